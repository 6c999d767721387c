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
}

// Check plans the check of loop k with the loops before it closed. The step is
// sized so that no output, closed or open, uses more than a third of its room,
// and no input more than max_step or most of its range.
func Check(p Problem, d multiloop.Design, k int) (CheckPlan, error) {
	g := p.Delayed()
	longest := stepcheck.Longest(g, p.Sample)
	long, err := p.setpointStep(g, d, k, longest, longest)
	if err != nil {
		return CheckPlan{}, err
	}
	hold := stepcheck.Hold(long.own, 1)
	run, err := p.setpointStep(g, d, k, hold, 2*hold+longest)
	plan := CheckPlan{Step: run.up, Hold: float64(hold) * p.Sample, Predicted: run.own[:2*hold]}
	if run.down > 1.01*run.up {
		plan.Step = -run.down
	}
	for at := range plan.Predicted {
		plan.Predicted[at] *= plan.Step
	}
	return plan, err
}

// stepRun is the response to a unit set-point step, with the largest steps up and down that it allows.
type stepRun struct {
	own      []float64
	up, down float64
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
	run := stepRun{up: math.Inf(1), down: math.Inf(1)}
	for at := range samples {
		run.own = append(run.own, y[c.Loops[k].Output])
		if c.Loops[k].Setpoint = 0; at < hold {
			c.Loops[k].Setpoint = 1
		}
		c.Step(u, y)
		sim.Step(y, u)
		for i, out := range p.Outputs {
			most := stepcheck.Share * out.Room / math.Abs(y[i])
			run.up, run.down = min(run.up, most), min(run.down, most)
		}
		for j, in := range p.Inputs {
			along, against := in.Up, in.Down
			if u[j] < 0 {
				along, against = against, along
			}
			reach := func(room float64) float64 { return stepcheck.Reach(in.MaxStep, room) / math.Abs(u[j]) }
			run.up, run.down = min(run.up, reach(along)), min(run.down, reach(against))
		}
	}
	most := stepcheck.Share * p.Outputs[c.Loops[k].Output].Room
	run.up, run.down = min(run.up, most), min(run.down, most)
	return run, nil
}
