package design

import (
	"math"

	"doublestep/control/internal/stepcheck"
	"doublestep/control/lti"
	"doublestep/control/multiloop"
)

// CheckPlan is a set-point step and its return, with which a new loop is checked.
type CheckPlan struct {
	Step float64
	// Hold is the seconds until the return, which lasts as long.
	Hold float64
	// Predicted is the output's change at each sample from the step on.
	Predicted []float64
	// Allowance is how far disturbances and valves may take the output from that.
	Allowance float64
}

// Check is [Situation.Check] on a quiet plant.
func Check(p Problem, d multiloop.Design, k int) (CheckPlan, error) {
	return Situation{}.Check(p, d, k)
}

// Check plans the check of loop k with the loops before it closed. The step is sized so
// that it moves no output, closed or open, by more than a third of its room or by more than
// is left of that, and no input by more than max_step or most of its range.
func (s Situation) Check(p Problem, d multiloop.Design, k int) (CheckPlan, error) {
	g := p.Delayed()
	longest := stepcheck.Longest(g, p.Sample)
	long, err := p.setpointStep(g, d, k, longest, longest)
	if err != nil {
		return CheckPlan{}, err
	}
	hold := stepcheck.Hold(long.own, 1)
	run, err := p.setpointStep(g, d, k, hold, 2*hold+longest)
	if err != nil {
		return CheckPlan{}, err
	}
	up, down := math.Inf(1), math.Inf(1)
	fit := func(e extremes, below, above float64) {
		up = min(up, above/math.Abs(e.high), below/math.Abs(e.low))
		down = min(down, below/math.Abs(e.high), above/math.Abs(e.low))
	}
	for i, e := range run.outputs {
		below, above := s.Left(p, i, run.output, long.last[i])
		fit(e, below, above)
	}
	for j, in := range p.Inputs {
		fit(run.inputs[j], stepcheck.Reach(in.MaxStep, in.Down), stepcheck.Reach(in.MaxStep, in.Up))
	}
	plan := CheckPlan{Step: up, Hold: float64(hold) * p.Sample, Predicted: run.own[:2*hold], Allowance: s.Allowance(p, run.output, hold)}
	if down > 1.01*up {
		plan.Step = -down
	}
	for at := range plan.Predicted {
		plan.Predicted[at] *= plan.Step
	}
	return plan, nil
}

// extremes are the least and the greatest value of a signal that began at 0.
type extremes struct{ low, high float64 }

func (e *extremes) add(v float64) { e.low, e.high = min(e.low, v), max(e.high, v) }

// stepRun is the response to a unit step of the set point of one output.
type stepRun struct {
	output          int
	own             []float64
	outputs, inputs []extremes
	last            []float64 // the outputs at its end
}

func (p Problem) setpointStep(g lti.Matrix, d multiloop.Design, k, hold, samples int) (stepRun, error) {
	c, err := multiloop.New(d, p.Model.Inputs, p.Model.Outputs, p.Sample)
	if err != nil {
		return stepRun{}, err
	}
	for at := range k + 1 {
		c.Loops[at].Auto = true
	}
	sim, u, y := lti.NewSimulator(g, p.Sample), make([]float64, len(p.Inputs)), make([]float64, len(p.Outputs))
	c.Step(u, y) // closed at rest, before the step
	run := stepRun{output: c.Loops[k].Output, outputs: make([]extremes, len(y)), inputs: make([]extremes, len(u)), last: y}
	run.outputs[run.output].add(1) // the set point must have room too
	for at := range samples {
		run.own = append(run.own, y[run.output])
		if c.Loops[k].Setpoint = 0; at < hold {
			c.Loops[k].Setpoint = 1
		}
		c.Step(u, y)
		sim.Step(y, u)
		for i, v := range y {
			run.outputs[i].add(v)
		}
		for j, v := range u {
			run.inputs[j].add(v)
		}
	}
	return run, nil
}
