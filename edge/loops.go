package edge

import (
	"fmt"
	"math"
	"slices"

	"doublestep/control/multiloop"
	"doublestep/control/numeric"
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
	if err := a.installScheme(c); err != nil {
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
		if loop.Auto && a.gate.Holder(s.Input) != gate.Restoring { // resumeLoops sees to that one
			a.gate.Hold(s.Input, gate.Loop, math.NaN())
		}
	}
	a.holdForScheme()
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
	for _, b := range a.blocks {
		if now, known := b.State(); known && b.Moves() {
			a.scan.Setpoints[b.Output] = now.Setpoint
		}
	}
	a.stepManual(dt)
	if a.health.frozen() || a.closing {
		a.controller.Reset()
		return
	}
	for k := range a.controller.Loops {
		s := &a.controller.Loops[k]
		a.want[s.Input], s.Resolution = a.gate.Value(s.Input), a.gate.Resolution(s.Input)
		s.Waits = a.screen.Withheld(s.Output)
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

// controls reports whether a loop or a block of the agent's is in auto on input j, even if a test has borrowed the input.
func (a *Agent) controls(j int) bool { return a.loopOn(j) || a.schemeMoves(j) }

func (a *Agent) loopOn(j int) bool {
	for k := range a.controller.Loops {
		if s := &a.controller.Loops[k]; s.Auto && s.Input == j {
			return true
		}
	}
	return false
}

// closed reports whether a loop moves input j, in the agent or in the PLC.
func (a *Agent) closed(j int) bool {
	b := a.blockOn(j)
	return a.gate.Holder(j) == gate.Loop || b != nil && b.Moves()
}

// resumeLoops gives the loops the inputs that a test has borrowed.
func (a *Agent) resumeLoops() {
	for j := range a.Plant.Inputs {
		if a.gate.Holder(j) == gate.Nobody && a.controls(j) {
			a.gate.Hold(j, gate.Loop, math.NaN())
			a.controller.Reset()
		}
	}
}

// average follows the inputs that loops move, over a quarter of a step time.
// One reading would not do for an operating point, as a loop passes noise on.
func (a *Agent) average() {
	weight := min(1, 4*a.clock.interval/a.Plant.StepTime.Seconds())
	for j, u := range a.scan.Inputs {
		switch {
		case math.IsNaN(u):
		case a.closed(j) && !math.IsNaN(a.usual[j]):
			near := a.Plant.Inputs[j].MaxStep / 2
			a.usual[j] = min(max(a.usual[j]+weight*(u-a.usual[j]), u-near), u+near)
		default:
			a.usual[j] = u
		}
	}
}

// markClosed tells a baseline, if there is one, which inputs loops are moving, and to what set points.
func (a *Agent) markClosed(b *schemas.Baseline) {
	if b == nil {
		return
	}
	if len(a.Plant.Scheme) > 0 {
		b.Disturbances = slices.Clone(a.scan.Disturbances)
	}
	if slices.ContainsFunc(a.scan.Setpoints, numeric.Finite) {
		b.Setpoints = slices.Clone(a.scan.Setpoints)
	}
	b.Closed = make([]bool, len(b.Inputs))
	for j := range b.Closed {
		if b.Closed[j] = a.closed(j); b.Closed[j] {
			b.Inputs[j] = a.usual[j]
		}
	}
}

// openLoop puts the loop on input j in manual, for good.
func (a *Agent) openLoop(j int, why string) {
	a.yieldScheme(j, why)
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

func describe(l multiloop.Loop) string {
	return fmt.Sprintf("the loop from %q to %q: kc %g, ti %g s, td %g s, tf %g s", l.Input, l.Output, l.Kc, l.Ti, l.Td, l.Tf)
}
