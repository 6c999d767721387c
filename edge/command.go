package edge

import (
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"doublestep/control/multiloop"
	"doublestep/edge/experiment"
	"doublestep/edge/internal/check"
	"doublestep/edge/internal/gate"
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
	a.mu.Lock()
	busy, owner := a.task != nil, a.journal.StartUp
	a.mu.Unlock()
	switch {
	case busy:
		return trouble(schemas.CauseBusy, "another command is running")
	case c.Loop != nil:
		return a.changeLoop(c)
	case c.Release != nil && owner != c.StartUp: // nothing of its own to give up
		return diskTrouble(a.commit(func(*store.Journal) {}, done(c.ID)))
	case c.StartUp == "" || owner != c.StartUp && (owner != "" || !c.Claim):
		return trouble(schemas.CauseOwned, fmt.Sprintf("the inputs belong to start-up %q, not %q", owner, c.StartUp))
	case c.Release != nil:
		return a.release(c)
	case c.Plant != a.digest:
		return trouble(schemas.CausePlantChanged, "the plant file has changed")
	case c.Claim:
		a.history.addNote(c.By, "began start-up "+c.StartUp)
		return diskTrouble(a.commit(func(j *store.Journal) {
			j.StartUp, j.Records, j.Before = c.StartUp, nil, j.Control.Clone()
		}, done(c.ID)))
	case c.Experiment != nil:
		return a.beginExperiment(c)
	case c.Close != nil:
		return a.beginTrial(c)
	}
	return invalid("the command asks for nothing")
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

// open journals a task's intent and only then, under the lock, calls start.
// prepare fills in the task under the lock, and may refuse it.
func (a *Agent) open(c schemas.Command, prepare func(*task) *schemas.Trouble, start func(*task)) *schemas.Trouble {
	t := newTask(store.Intent{Command: c.ID, By: c.By, Origins: slices.Repeat(schemas.Values{math.NaN()}, len(a.Plant.Inputs))})
	a.mu.Lock()
	t.First = a.history.newest() + 1
	refusal := prepare(t)
	a.mu.Unlock()
	if refusal != nil {
		return refusal
	}
	intent := t.Intent
	if err := a.commit(func(j *store.Journal) { j.Open = &intent }); err != nil {
		return diskTrouble(err)
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	// The plant was scanned meanwhile, so ask again. The operating point on disk must still hold.
	a.task, t.phase = t, running
	if refusal = prepare(t); refusal != nil {
		t.check = nil
		a.interruptFor(refusal)
		return nil
	}
	start(t)
	return nil
}

// undisturbed refuses work on a plant whose inputs are not as at the baseline,
// those of closed loops aside.
func (a *Agent) undisturbed(b *schemas.Baseline) *schemas.Trouble {
	if t := a.blocked(); t != nil {
		return t
	}
	for j, in := range a.Plant.Inputs {
		if now := a.gate.Value(j); a.gate.Holder(j) != gate.Loop && !a.gate.Same(j, now, b.Inputs[j]) {
			return trouble(schemas.CauseOperator, fmt.Sprintf("someone else set input %q to %g, where it was %g; it is left there", in.Name, now, b.Inputs[j]))
		}
	}
	return nil
}

func (a *Agent) beginExperiment(c schemas.Command) *schemas.Trouble {
	spec := *c.Experiment
	e, err := experiment.New(a.Plant, spec)
	if err != nil {
		return invalid("%v", err)
	}
	j := slices.Index(a.Plant.InputNames(), spec.Input)
	return a.open(c, func(t *task) *schemas.Trouble {
		t.experiment = e
		if spec.Kind == schemas.ExperimentBaseline {
			return a.blocked()
		}
		if a.gate.Holder(j) == gate.Loop {
			return trouble(schemas.CauseOwned, fmt.Sprintf("a loop moves input %q: put it in manual with doublestep loop", spec.Input))
		}
		t.Origins[j] = spec.Baseline.Inputs[j]
		return a.undisturbed(spec.Baseline)
	}, func(t *task) {
		if spec.Kind != schemas.ExperimentBaseline {
			t.limits = a.Plant.Limits(spec.Baseline)
			a.gate.Hold(j, gate.Test, t.Origins[j])
		}
	})
}

func (a *Agent) beginTrial(c schemas.Command) *schemas.Trouble {
	plan := c.Close
	if plan.Approval.By == "" || plan.Approval.Proposal != schemas.Digest(plan.Design) {
		return invalid("the approval does not name a person and this exact design")
	}
	controller, err := multiloop.New(plan.Design, a.Plant.InputNames(), a.Plant.OutputNames(), a.Plant.SampleInterval.Seconds())
	if err == nil {
		err = plan.Baseline.Fits(a.Plant)
	}
	if err != nil {
		return invalid("%v", err)
	}
	if plan.Loop < 0 || plan.Loop >= len(controller.Loops) || len(plan.Predicted) == 0 || slices.ContainsFunc(plan.Predicted, math.IsNaN) {
		return invalid("the design has no loop %d, or the check has no prediction", plan.Loop)
	}
	s := controller.Loops[plan.Loop]
	limits := a.Plant.Limits(&plan.Baseline)[s.Output]
	if !limits.Holds(plan.Setpoint) || !limits.Holds(plan.Setpoint+plan.Step) {
		return invalid("the set point %g or its step %g is outside %g to %g", plan.Setpoint, plan.Step, limits[0], limits[1])
	}
	return a.open(c, func(t *task) *schemas.Trouble {
		t.closing, t.check = plan, check.New(a.Plant, plan, s.Output)
		t.Origins[s.Input] = plan.Baseline.Inputs[s.Input]
		return a.undisturbed(&plan.Baseline)
	}, func(*task) {
		a.installTrial(a.trialControl(plan))
		a.history.addNote(plan.Approval.By, fmt.Sprintf("closed %s; set point %g, checked by a step of %g; proposal %s",
			describe(plan.Design.Loops[plan.Loop]), plan.Setpoint, plan.Step, plan.Approval.Proposal))
	})
}

// release ends a claim. A rollback is a task, as inputs may have to come back.
func (a *Agent) release(c schemas.Command) *schemas.Trouble {
	if !c.Release.Rollback {
		return diskTrouble(a.commit(func(j *store.Journal) { j.StartUp = "" }, done(c.ID)))
	}
	t := newTask(store.Intent{Command: c.ID, By: c.By, Origins: slices.Repeat(schemas.Values{math.NaN()}, len(a.Plant.Inputs))})
	a.mu.Lock()
	t.First = a.history.newest() + 1
	before := a.journal.Before
	for j, in := range a.Plant.Inputs {
		kept := false
		for k, loop := range before.Design.Loops {
			kept = kept || loop.Input == in.Name && before.Loops[k].Auto
		}
		if a.gate.Holder(j) == gate.Loop && !kept && j < len(c.Release.Restore) && in.Range.Holds(c.Release.Restore[j]) {
			t.Origins[j] = c.Release.Restore[j]
		}
	}
	a.mu.Unlock()
	err := a.commit(func(j *store.Journal) { j.StartUp, j.Control, j.Open = "", before.Clone(), &t.Intent })
	if err != nil {
		return diskTrouble(err)
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	a.task, t.phase = t, running
	a.unwind()
	a.reinstall(before)
	a.history.addNote(c.By, "put the loops back as they were before start-up "+c.StartUp)
	return nil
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
	if change.Auto != nil {
		loop.Auto, loop.Note = *change.Auto, ""
	}
	if change.Setpoint != nil {
		limits := a.Plant.Outputs[slices.Index(a.Plant.OutputNames(), change.Output)].Limits(loop.Setpoint)
		if !limits.Holds(*change.Setpoint) {
			return invalid("the set point must be from %g to %g: within the output's limits, and max_deviation from the present one", limits[0], limits[1])
		}
		loop.Setpoint = *change.Setpoint
	}
	if err := a.commit(func(j *store.Journal) { j.Control.Loops[k] = loop }, done(c.ID)); err != nil {
		return diskTrouble(err)
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	a.reinstall(a.journal.Control)
	a.history.addNote(c.By, fmt.Sprintf("set the loop on %q to auto %t, set point %g", change.Output, loop.Auto, loop.Setpoint))
	return nil
}
