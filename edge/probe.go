package edge

import (
	"fmt"
	"math"
	"slices"

	"doublestep/edge/experiment"
	"doublestep/edge/internal/plc"
	"doublestep/edge/internal/store"
	"doublestep/schemas"
)

// probe carries a closed-loop test's offsets to the set points. The journal keeps
// the set points as they were, so a restarted agent has nothing else to undo.
type probe struct {
	*experiment.ClosedLoop
	agent   *Agent
	targets []target
}

// target is a loop under test: a PLC block, or else one of the agent's.
type target struct {
	block               *plc.Block
	loop, input, output int
	setpoint, origin    float64
}

func (a *Agent) beginProbe(c schemas.Command) *schemas.Trouble {
	test, err := experiment.NewClosedLoop(a.Plant, *c.Probe)
	if err != nil {
		return invalid("%v", err)
	}
	p := &probe{ClosedLoop: test, agent: a}
	return a.open(c, steps{
		allowed: func() *schemas.Trouble {
			if t := a.undisturbed(&c.Probe.Baseline); t != nil {
				return t
			}
			return p.aim(c.Probe)
		},
		plan: func(t *task) *schemas.Trouble {
			for k, at := range p.targets {
				if at.block != nil {
					if refusal := t.plan(at.block.ToProbe(c.Probe.Loops[k].Step)); refusal != nil {
						return refusal
					}
				}
			}
			return nil
		},
		start: func(t *task) {
			t.experiment, t.limits = p, a.Plant.Limits(&c.Probe.Baseline)
			for _, l := range c.Probe.Loops {
				a.history.addNote(c.By, fmt.Sprintf("began to pulse the set point of %q by up to %.5g", l.Output, l.Step))
			}
		},
	})
}

// aim finds the loops, which must be in auto at the set points that the test was planned for.
func (p *probe) aim(spec *schemas.Probe) *schemas.Trouble {
	a := p.agent
	p.targets = nil
	for _, l := range spec.Loops {
		at := target{output: slices.Index(a.Plant.OutputNames(), l.Output), setpoint: math.NaN()}
		for k, s := range a.controller.Loops {
			if s.Auto && s.Output == at.output {
				at.loop, at.input, at.setpoint = k, s.Input, s.Setpoint
			}
		}
		for _, b := range a.blocks {
			if now, known := b.State(); known && b.Auto() && b.Output == at.output {
				at.block, at.input, at.setpoint = b, b.Input, now.Setpoint
			}
		}
		if planned := spec.Baseline.Outputs[at.output]; !(math.Abs(at.setpoint-planned) <= a.Plant.Outputs[at.output].MaxDeviation/100) {
			return trouble(schemas.CauseOperator, fmt.Sprintf("the loop on %q is no longer in auto at %.7g", l.Output, planned))
		}
		at.origin = a.usual[at.input]
		p.targets = append(p.targets, at)
	}
	return nil
}

// Step implements experiment.Experiment.
func (p *probe) Step(scan *schemas.Scan, want []float64) bool {
	done := p.ClosedLoop.Step(scan, want)
	for _, at := range p.targets {
		if setpoint := at.setpoint + p.Offset(at.output); at.block != nil {
			at.block.Aim(setpoint)
		} else {
			p.agent.controller.Loops[at.loop].Setpoint = setpoint
		}
	}
	return done
}

// endProbe puts the set points of a closed-loop test back, if the task is one, and
// the loops then bring their inputs back. Where they cannot act, the gate does.
func (a *Agent) endProbe() {
	t := a.task
	p, ok := t.experiment.(*probe)
	if !ok {
		return
	}
	t.outcome.Pulses = p.Pulses()
	helpless := t.outcome.Trouble != nil &&
		slices.Contains([]schemas.Cause{schemas.CauseEmergency, schemas.CauseBadReading, schemas.CauseFrozen, schemas.CauseRestart}, t.outcome.Trouble.Cause)
	t.Origins = slices.Clone(t.Origins) // the journal has the first
	for _, at := range p.targets {
		if at.block != nil {
			continue
		}
		if a.controller.Loops[at.loop].Setpoint = at.setpoint; helpless && !math.IsNaN(t.start) {
			t.Origins[at.input] = at.origin
		}
	}
}

// sparingOperators returns the control that undoing a claim goes back to. A retune
// changes only settings, so its undoing leaves modes and set points as people have them.
func (a *Agent) sparingOperators(undo store.Undo) store.Control {
	if !schemas.IsRetune(undo.StartUp) {
		return undo.Before
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	before, now := undo.Before.Clone(), a.journal.Control
	for k, loop := range before.Design.Loops {
		if at := schemas.FindPair(now.Design.Loops, schemas.PairOf(loop)); at >= 0 && now.Loops[at].Closed && now.Loops[at].InBlock == before.Loops[k].InBlock {
			before.Loops[k] = now.Loops[at]
		}
	}
	return before
}
