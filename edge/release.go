package edge

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"doublestep/edge/internal/gate"
	"doublestep/edge/internal/store"
	"doublestep/schemas"
)

// release ends a claim, with the start-up's work either kept or taken back.
func (a *Agent) release(c schemas.Command) *schemas.Trouble {
	if !c.Release.Rollback {
		return diskTrouble(a.commit(func(j *store.Journal) {
			j.StartUp, j.Undo, j.Written = "", &store.Undo{StartUp: c.StartUp, Before: j.Before, Written: j.Written}, nil
		}, done(c.ID)))
	}
	a.mu.Lock()
	undo := store.Undo{StartUp: c.StartUp, Before: a.journal.Before, Written: a.journal.Written}
	a.mu.Unlock()
	return a.takeBack(c, undo, func(j *store.Journal) { j.StartUp, j.Written = "", nil })
}

// rollback undoes the last start-up that finished.
func (a *Agent) rollback(c schemas.Command, owner string) *schemas.Trouble {
	a.mu.Lock()
	undo, blocked := a.journal.Undo, a.blocked()
	a.mu.Unlock()
	switch {
	case c.By == "":
		return invalid("a rollback must name the person who asks for it")
	case owner != "":
		return trouble(schemas.CauseOwned, fmt.Sprintf("%s is not over: abort takes its work back", claimName(owner)))
	case undo == nil:
		return invalid("there is no finished start-up to roll back")
	case blocked != nil && blocked.Cause == schemas.CauseConnection:
		return blocked
	}
	return a.takeBack(c, *undo, func(j *store.Journal) { j.Undo, j.RolledBack = nil, undo.StartUp })
}

// takeBack puts loops and blocks back as they were before a start-up. It is a
// task, as they and the inputs take time to come back.
func (a *Agent) takeBack(c schemas.Command, undo store.Undo, edit func(*store.Journal)) *schemas.Trouble {
	undo.Before = a.sparingOperators(undo)
	a.mu.Lock()
	t := a.taskFor(c)
	refusal := a.planUndo(t, c, undo)
	a.mu.Unlock()
	if refusal != nil {
		return refusal
	}
	intent := t.Intent
	err := a.commit(func(j *store.Journal) {
		j.Control, j.Open = undo.Before.Clone(), &intent
		edit(j)
	})
	if err != nil {
		return diskTrouble(err)
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	t.Origins = slices.Clone(t.Origins) // the journal has the first
	for j := range t.Origins {
		if !a.movedByStartUp(j, c.Release, undo) { // someone has taken it meanwhile
			t.Origins[j] = math.NaN()
		}
	}
	a.task = t
	a.unwind()
	a.beginChanges()
	what := "put the loops back as they were before " + claimName(undo.StartUp)
	if len(undo.Written) == 0 && schemas.Digest(a.live.Design) == schemas.Digest(undo.Before.Design) && slices.Equal(a.live.Loops, undo.Before.Loops) {
		what = "ended " + claimName(undo.StartUp) + ", with the loops' settings as they were"
	}
	a.reinstall(undo.Before)
	a.history.addNote(c.By, what)
	return nil
}

func (a *Agent) planUndo(t *task, c schemas.Command, undo store.Undo) *schemas.Trouble {
	for _, written := range undo.Written {
		b := a.blockOn(written.Input)
		if _, known := b.State(); !known {
			return trouble(schemas.CauseConnection, fmt.Sprintf("the block of %q has not been read yet", b.Pair().Input))
		}
		change, kept := b.ToUndo(written, c.Rollback)
		if t.Blocks = append(t.Blocks, change); len(kept) > 0 {
			t.outcome.Warnings = append(t.outcome.Warnings, fmt.Sprintf(
				"someone has changed the block of %q, so these were left as they are: %s", b.Pair().Input, strings.Join(kept, ", ")))
		}
	}
	for j, in := range a.Plant.Inputs {
		if a.movedByStartUp(j, c.Release, undo) && j < len(c.Release.Restore) && in.Range.Holds(c.Release.Restore[j]) {
			t.Origins[j] = c.Release.Restore[j]
		}
	}
	return nil
}

// movedByStartUp reports whether input j stands where a start-up's loop has put
// it, and no loop will move it once that start-up is released.
func (a *Agent) movedByStartUp(j int, r *schemas.Release, undo store.Undo) bool {
	if r == nil || slices.Contains(undo.Before.Moves, a.Plant.Inputs[j].Name) {
		return false
	}
	for k, loop := range undo.Before.Design.Loops {
		if loop.Input == a.Plant.Inputs[j].Name && undo.Before.Loops[k].Auto {
			return false
		}
	}
	for _, w := range undo.Written {
		switch {
		case w.Input != j:
		case w.Old.Mode != a.Plant.Inputs[j].Block.Mode.Manual:
			return false
		case a.blockOn(j).Auto():
			return w.New.Mode != w.Old.Mode
		}
	}
	return a.gate.Holder(j) == gate.Loop || !a.closed(j) && j < len(r.Left) && a.gate.Same(j, a.gate.Value(j), r.Left[j])
}
