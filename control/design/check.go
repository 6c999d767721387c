package design

import (
	"math"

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

// checkShare is the share of any output's room that a check is sized to use.
const checkShare = 0.35

// Check plans the check of loop k with the loops before it closed. The step is
// sized so that no output, closed or open, uses more than a third of its room,
// and no input more than max_step or most of its range.
func Check(p Problem, d multiloop.Design, k int) (CheckPlan, error) {
	g := p.matrix()
	longest := int(1.5*max(g.SettlingTime(), 60*p.Sample)/p.Sample) + 1
	long, err := p.setpointStep(g, d, k, longest, longest)
	if err != nil {
		return CheckPlan{}, err
	}
	hold := longest
	for hold > 20 && math.Abs(long.own[hold-1]-1) < 0.1 {
		hold--
	}
	hold = min(longest, hold*5/4)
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
			most := checkShare * out.Room / math.Abs(y[i])
			run.up, run.down = min(run.up, most), min(run.down, most)
		}
		for j, in := range p.Inputs {
			along, against := in.Up, in.Down
			if u[j] < 0 {
				along, against = against, along
			}
			// An input at the end of its range may touch it: the loop does not wind up.
			reach := func(room float64) float64 { return min(in.MaxStep, max(0.8*room, in.MaxStep/10)) / math.Abs(u[j]) }
			run.up, run.down = min(run.up, reach(along)), min(run.down, reach(against))
		}
	}
	most := checkShare * p.Outputs[c.Loops[k].Output].Room
	run.up, run.down = min(run.up, most), min(run.down, most)
	return run, nil
}
