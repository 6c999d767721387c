package edge

import (
	"fmt"
	"math"

	"doublestep/control/multiloop"
	"doublestep/edge/internal/check"
	"doublestep/edge/internal/gate"
	"doublestep/edge/internal/store"
	"doublestep/schemas"
)

// install makes c the running control. No input moves for it.
func (a *Agent) install(c store.Control) error {
	controller, err := multiloop.New(c.Design, a.Plant.InputNames(), a.Plant.OutputNames(), a.Plant.SampleInterval.Seconds())
	if err != nil {
		return err
	}
	a.live, a.controller = c.Clone(), controller
	for j := range a.Plant.Inputs {
		if holder := a.gate.Holder(j); holder == gate.Loop || holder == gate.Check {
			a.gate.Hold(j, gate.Nobody, math.NaN())
		}
	}
	for k, loop := range c.Loops {
		s := &controller.Loops[k]
		s.Auto, s.Setpoint = loop.Auto, loop.Setpoint
		if loop.Auto {
			a.gate.Hold(s.Input, gate.Loop, math.NaN())
		}
	}
	return nil
}

// reinstall installs a control whose design has been installed before, and so is valid.
func (a *Agent) reinstall(c store.Control) {
	if err := a.install(c); err != nil {
		a.Log.Error("cannot run the loops", "error", err)
	}
}

// stepLoops gives the loops their scan.
func (a *Agent) stepLoops(dt float64) {
	for i := range a.scan.Setpoints {
		a.scan.Setpoints[i] = math.NaN()
	}
	if a.health.frozen() || a.closing {
		a.controller.Reset()
		return
	}
	for k := range a.controller.Loops {
		s := &a.controller.Loops[k]
		a.want[s.Input], s.Resolution = a.gate.Value(s.Input), a.gate.Resolution(s.Input)
	}
	a.controller.Step(a.want, a.scan.Outputs)
	for k := range a.controller.Loops {
		s := &a.controller.Loops[k]
		if holder := a.gate.Holder(s.Input); s.Auto && (holder == gate.Loop || holder == gate.Check) {
			a.scan.Setpoints[s.Output] = s.Setpoint
			a.gate.Move(s.Input, holder, a.want[s.Input], dt)
		}
	}
}

// openLoop puts the loop on input j in manual, for good.
func (a *Agent) openLoop(j int, why string) {
	for _, c := range []*store.Control{&a.live, &a.journal.Control} {
		for k, loop := range c.Design.Loops {
			if loop.Input == a.Plant.Inputs[j].Name {
				c.Loops[k].Auto, c.Loops[k].Note = false, why
			}
		}
	}
	for k := range a.controller.Loops {
		if s := &a.controller.Loops[k]; s.Input == j {
			s.Auto = false
		}
	}
	a.history.addNote("agent", "put a loop in manual: "+why)
	signal(a.unsaved)
}

// trialControl returns the control under which a closing's loop is tried.
func (a *Agent) trialControl(c *schemas.Closing) store.Control {
	trial := store.Control{Proposal: c.Approval.Proposal, Design: c.Design, Loops: make([]store.Loop, len(c.Design.Loops))}.Clone()
	if old := a.journal.Control; old.Proposal == trial.Proposal {
		copy(trial.Loops, old.Loops[:c.Loop])
		copy(trial.Design.Loops, old.Design.Loops[:c.Loop]) // they may have been detuned
	}
	trial.Loops[c.Loop] = store.Loop{Closed: true, Auto: true, Setpoint: c.Setpoint}
	return trial
}

// stepTrial judges the loop on trial. One that swings or strays gets half the
// gain and one more try; otherwise it goes back to what it was.
func (a *Agent) stepTrial() {
	t := a.task
	k := t.closing.Loop
	if a.scan.Time == t.start {
		return // the loop closes at its set point, so the step is seen as one
	}
	setpoint, verdict := t.check.Step(&a.scan)
	a.controller.Loops[k].Setpoint = setpoint
	loop := &a.live.Design.Loops[k]
	switch {
	case verdict == check.Running:
	case verdict == check.Passed:
		t.outcome.Check = t.check.Result()
		a.journal.Control = a.live.Clone()
		// The loop stays on the grid until its outcome is saved, as a crash before then undoes it.
		a.finish()
	case verdict == check.NearsLimit:
		a.interrupt(schemas.CauseCheck, fmt.Sprintf("output %q neared its limit in the check of the loop on %q, which was put back",
			a.Plant.Outputs[t.check.Culprit()].Name, loop.Output))
	case !t.check.Result().Detuned:
		loop.Kc /= 2
		a.history.addNote("agent", "detuned "+describe(*loop))
		a.installTrial(a.live)
		t.check.Again(a.scan.Time)
	default:
		a.interrupt(schemas.CauseCheck, fmt.Sprintf(
			"the loop on %q swung or strayed from its prediction, also at half the gain, and was put back", loop.Output))
	}
}

// installTrial installs c with the task's loop held as on trial.
func (a *Agent) installTrial(c store.Control) {
	a.reinstall(c)
	j := a.controller.Loops[a.task.closing.Loop].Input
	a.gate.Hold(j, gate.Check, a.task.Origins[j])
}

func describe(l multiloop.Loop) string {
	return fmt.Sprintf("the loop from %q to %q: kc %g, ti %g s, td %g s, tf %g s", l.Input, l.Output, l.Kc, l.Ti, l.Td, l.Tf)
}
