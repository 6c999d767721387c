package edge

import (
	"fmt"
	"math"
	"slices"
	"time"

	"doublestep/edge/driver"
	"doublestep/edge/internal/gate"
	"doublestep/edge/internal/plc"
	"doublestep/edge/internal/store"
	"doublestep/schemas"
)

// blockCycle is the wall time in which a PLC is taken to run its blocks. It
// paces what waits on them between scans.
const blockCycle = time.Second

func (a *Agent) newBlocks() (blocks []*plc.Block) {
	note := func(what string) { a.history.addNote(a.task.By, what) } // only a task writes to a block
	for j, in := range a.Plant.Inputs {
		if in.Block != nil {
			blocks = append(blocks, plc.New(a.Plant, j, a.layout.blocks[j], a.gate, note))
		}
	}
	return blocks
}

// blockOn returns the PLC block of input j, or nil.
func (a *Agent) blockOn(j int) *plc.Block {
	for _, b := range a.blocks {
		if b.Input == j {
			return b
		}
	}
	return nil
}

// readBlocks reads the blocks back. One that someone has put to work has the
// last word over the agent's own loops on its signals.
func (a *Agent) readBlocks(readings []driver.Reading, scanned bool) {
	fresh := scanned || a.health.passed.Sub(a.health.blocksRead) >= blockCycle
	if fresh {
		a.health.blocksRead = a.health.passed
	}
	for _, b := range a.blocks {
		a.interruptFor(b.Observe(readings, readings[len(a.Plant.Inputs)+b.Output].Value, fresh))
		if _, changing := b.Change(); changing || !b.Moves() {
			continue
		}
		if a.gate.Holder(b.Input) == gate.Restoring {
			a.gate.Hold(b.Input, gate.Nobody, math.NaN())
		}
		for k := range a.controller.Loops {
			if s := &a.controller.Loops[k]; s.Auto && (s.Input == b.Input || s.Output == b.Output) {
				a.openLoop(s.Input, fmt.Sprintf("the PLC's block of %q is not in manual", b.Pair().Input))
				a.gate.Hold(s.Input, gate.Nobody, math.NaN())
			}
		}
	}
}

// plan adds a change of a block to the task's intent, or passes on why there can be none.
func (t *task) plan(c store.Change, err error) *schemas.Trouble {
	if err != nil {
		return trouble(schemas.CauseBlock, err.Error())
	}
	t.Blocks = append(t.Blocks, c)
	return nil
}

// blocksAsPlanned refuses a task whose blocks are no longer as its intent has them.
func (a *Agent) blocksAsPlanned() *schemas.Trouble {
	for _, c := range a.task.Blocks {
		b := a.blockOn(c.Input)
		if now, _ := b.State(); now.Mode != c.Old.Mode || now.Gains != c.Old.Gains || b.Auto() && now.Setpoint != c.Old.Setpoint {
			return trouble(schemas.CauseOperator, fmt.Sprintf("someone else has just changed the block of %q; it is left so", b.Pair().Input))
		}
	}
	return nil
}

func (a *Agent) beginChanges() {
	for _, c := range a.task.Blocks {
		a.interruptFor(a.blockOn(c.Input).Begin(c))
	}
}

// engageBlocks takes the task's blocks a step further, and reports whether all are as it needs them.
func (a *Agent) engageBlocks() bool {
	all := true
	for _, b := range a.blocks {
		all = b.Engage() && all
	}
	a.journalChanges()
	return all
}

// revertBlocks takes the task's blocks a step back, and reports whether all are as they were.
func (a *Agent) revertBlocks() bool {
	all := true
	for _, b := range a.blocks {
		all = b.Revert() && all
	}
	a.journalChanges()
	return all
}

// journalChanges keeps the intent in step with the blocks. The old values are on disk already.
func (a *Agent) journalChanges() {
	t := a.task
	for k, was := range t.Blocks {
		if now, _ := a.blockOn(was.Input).Change(); now != was {
			t.Blocks = slices.Clone(t.Blocks) // a commit may be reading the old ones
			t.Blocks[k] = now
			intent := *a.journal.Open
			intent.Blocks = t.Blocks
			a.journal.Open = &intent
			signal(a.unsaved)
		}
	}
}

func (a *Agent) endChanges() {
	for _, b := range a.blocks {
		b.End()
	}
}

// withWritten adds the changes of a loop that has passed its check to those of
// its start-up. Each block keeps the state from before the first.
func withWritten(written, changes []store.Change) []store.Change {
	for _, c := range changes {
		if k := slices.IndexFunc(written, func(w store.Change) bool { return w.Input == c.Input }); k >= 0 {
			written[k].New = c.New
		} else if c.Old != c.New {
			written = append(written, c)
		}
	}
	return written
}
