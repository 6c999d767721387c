package edge

import (
	"context"
	"fmt"
	"slices"
	"time"

	"doublestep/control/multiloop"
	"doublestep/control/scheme"
	"doublestep/edge/internal/store"
	"doublestep/schemas"
)

// Do begins a command, and returns its outcome so far. A command that has been
// seen before gets its first outcome, and has no further effect. A refusal is
// not remembered, as nothing was done.
func (a *Agent) Do(c schemas.Command) schemas.Outcome {
	a.commands.Lock()
	defer a.commands.Unlock()
	refuse := func(t *schemas.Trouble) schemas.Outcome {
		return schemas.Outcome{Version: schemas.Version, ID: c.ID, State: schemas.StateRefused, Findings: schemas.Findings{Trouble: t}}
	}
	if c.Version != schemas.Version || c.ID == "" || len(c.ID) > 1024 {
		return refuse(trouble(schemas.CauseInvalid, "a command needs version 1 and an id of at most 1024 bytes"))
	}
	if outcome, _ := a.outcome(c.ID); outcome.State != schemas.StateUnknown {
		return outcome
	}
	if c.Expires.Boot != a.boot || !(time.Since(a.started).Seconds() <= c.Expires.Uptime) {
		return refuse(trouble(schemas.CauseExpired, "the command came too late"))
	}
	if t := a.begin(c); t != nil {
		return refuse(t)
	}
	if c.Loop != nil || c.Scheme != nil { // whoever hears that a loop is in manual may move its input at once
		a.awaitWrites()
	}
	outcome, _ := a.outcome(c.ID)
	return outcome
}

// outcome returns what has come of a command and, if it is running, a channel
// that closes at its end.
func (a *Agent) outcome(id string) (schemas.Outcome, <-chan struct{}) {
	a.mu.Lock()
	t := a.task
	a.mu.Unlock()
	if t != nil && t.Command == id {
		return schemas.Outcome{Version: schemas.Version, ID: id, State: schemas.StateRunning}, t.saved
	}
	outcome, err := a.store.Outcome(id)
	if err != nil {
		outcome.State, outcome.Trouble = schemas.StateRefused, diskTrouble(err)
	}
	return outcome, nil
}

// Await returns a command's outcome once it has ended, or as it stands when ctx ends.
func (a *Agent) Await(ctx context.Context, id string) schemas.Outcome {
	outcome, ended := a.outcome(id)
	if ended != nil {
		select {
		case <-ended:
			outcome, _ = a.outcome(id)
		case <-ctx.Done():
		}
	}
	return outcome
}

func diskTrouble(err error) *schemas.Trouble {
	if err == nil {
		return nil
	}
	return trouble(schemas.CauseDisk, "the journal cannot be used: "+err.Error())
}

func invalid(format string, args ...any) *schemas.Trouble {
	return trouble(schemas.CauseInvalid, fmt.Sprintf(format, args...))
}

func done(id string) schemas.Outcome {
	return schemas.Outcome{Version: schemas.Version, ID: id, State: schemas.StateDone}
}

func (a *Agent) begin(c schemas.Command) *schemas.Trouble {
	if c.Stop != "" {
		return a.stop(c)
	}
	if c.Scheme != nil {
		return a.changeScheme(c)
	}
	a.mu.Lock()
	busy, owner := a.task != nil, a.journal.StartUp
	a.mu.Unlock()
	switch {
	case busy:
		return trouble(schemas.CauseBusy, "another command is running")
	case c.Loop != nil:
		return a.changeLoop(c)
	case c.Rollback:
		return a.rollback(c, owner)
	case c.Release != nil && owner != c.StartUp: // nothing of its own to give up
		return diskTrouble(a.commit(func(*store.Journal) {}, done(c.ID)))
	case c.StartUp == "" || owner != c.StartUp && (owner != "" || !c.Claim):
		return trouble(schemas.CauseOwned, fmt.Sprintf("the inputs belong to %s, not %q; if that one has ended, abort this one, and abort again to free them", claimName(owner), c.StartUp))
	case c.Release != nil:
		return a.release(c)
	case !a.narrow(c):
		return trouble(schemas.CausePlantChanged, "the plant file has changed")
	case c.Claim:
		a.history.addNote(c.By, "began "+claimName(c.StartUp))
		return diskTrouble(a.commit(func(j *store.Journal) {
			j.StartUp, j.Records, j.Before, j.Written = c.StartUp, nil, j.Control.Clone(), nil
		}, done(c.ID)))
	case c.Experiment != nil:
		return a.beginExperiment(c)
	case c.Probe != nil:
		return a.beginProbe(c)
	case c.Close != nil:
		return a.beginTrial(c)
	}
	return invalid("the command asks for nothing")
}

// claimName says what has a claim on the plant.
func claimName(claim string) string {
	switch {
	case claim == "":
		return "nobody"
	case schemas.IsRetune(claim):
		return claim
	}
	return "start-up " + claim
}

// narrow applies a command's choices, and reports whether that gives the plant file that its sender has in mind.
func (a *Agent) narrow(c schemas.Command) bool {
	var err error
	a.narrowed, err = a.Plant.With(c.Choices)
	return err == nil && c.Plant == schemas.Digest(*a.narrowed)
}

// stop ends a command, or sees to it that it never begins.
func (a *Agent) stop(c schemas.Command) *schemas.Trouble {
	outcomes := []schemas.Outcome{done(c.ID)}
	message := "stopped by " + c.By
	a.mu.Lock()
	if a.task != nil && a.task.Command == c.Stop {
		a.interrupt(schemas.CauseStopped, message)
	}
	a.mu.Unlock()
	if target, _ := a.outcome(c.Stop); target.State == schemas.StateUnknown {
		target.State, target.Trouble = schemas.StateInterrupted, trouble(schemas.CauseStopped, message)
		outcomes = append(outcomes, target)
	}
	return diskTrouble(a.commit(func(*store.Journal) {}, outcomes...))
}

func (a *Agent) changeLoop(c schemas.Command) *schemas.Trouble {
	change := c.Loop
	a.mu.Lock()
	control := a.journal.Control.Clone()
	a.mu.Unlock()
	k := slices.IndexFunc(control.Design.Loops, func(l multiloop.Loop) bool { return l.Output == change.Output })
	if k < 0 || !control.Loops[k].Closed {
		return invalid("no commissioned loop controls %q", change.Output)
	}
	loop := control.Loops[k]
	if loop.InBlock {
		return invalid("the loop on %q runs in the PLC: change it there", change.Output)
	}
	if change.Auto != nil {
		loop.Auto, loop.Note = *change.Auto, ""
	}
	if input := control.Design.Loops[k].Input; slices.Contains(control.Moves, input) {
		return trouble(schemas.CauseOwned, fmt.Sprintf("a block moves input %q: put it in manual with doublestep block", input))
	}
	if change.Setpoint != nil {
		if refusal := checkSetpoint(a.Plant.Outputs[slices.Index(a.Plant.OutputNames(), change.Output)], loop.Setpoint, *change.Setpoint); refusal != nil {
			return refusal
		}
		loop.Setpoint = *change.Setpoint
	}
	if change.Value != nil {
		if refusal := a.checkManual(control.Design.Loops[k].Input, loop.Auto, *change.Value); refusal != nil {
			return refusal
		}
	}
	if err := a.commit(func(j *store.Journal) { j.Control.Loops[k] = loop }, done(c.ID)); err != nil {
		return diskTrouble(err)
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	memory := a.controller.Save() // so that links keep the moves that are on their way
	a.reinstall(a.journal.Control)
	_ = a.controller.Restore(memory) // failing that it starts afresh, without a bump
	if change.Auto != nil || change.Setpoint != nil {
		a.history.addNote(c.By, fmt.Sprintf("put the loop on %q in %s, with set point %.7g", change.Output, scheme.ModeOf(loop.Auto), loop.Setpoint))
	}
	if change.Value != nil {
		a.setManual(c.By, control.Design.Loops[k].Input, *change.Value)
	}
	return nil
}
