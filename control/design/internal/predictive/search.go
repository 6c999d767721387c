package predictive

import (
	"math"
	"slices"

	"doublestep/control/design/internal/freq"
	"doublestep/control/design/internal/optimise"
	"doublestep/control/dmc"
	"doublestep/control/internal/estimator"
	"doublestep/control/lti"
)

// A DMC's tuning is searched as groups of unbounded numbers. All but the shares are logarithms. Those that are cheapest to change come first.
const (
	filtered     = iota // the logit of each output's share that passes the filter
	filter              // its time constant, against the loops' dead times
	loads               // at each input, against the sensors' noise
	drifts              // at each output, likewise
	suppressions        // of each input
	weights             // of each output, against its criticality
	groups
)

const (
	// usualSuppression is small: the estimator, not the plan, is what makes the loop robust.
	usualSuppression = 1e-4
	// mostUntied is the most loops whose numbers in a group are searched one by one.
	mostUntied = 5
)

// Search tunes a square DMC for a task. The outputs without a set point come last in its design.
type Search struct {
	task      optimise.Task
	design    dmc.Design
	transform *transform
	deadTime  float64
	// sizes has the count of each group's numbers: one for each loop, one for all, or none.
	sizes [groups]int
	x     []float64

	// The last regulator and loop are kept, as most changes of the numbers leave them as they are.
	regulator               *regulator
	loop                    *loop
	regulatorFrom, loopFrom []float64
}

// NewSearch returns the search for a design without a tuning, on the plant g. The task's contour is at the design's interval.
func NewSearch(task optimise.Task, d dmc.Design, g lti.Matrix) (*Search, error) {
	law, err := dmc.LawOf(d, d.Interval)
	if err != nil {
		return nil, err
	}
	s, n := &Search{task: task, design: d, transform: newTransform(task.Model.Contour, law.Points)}, len(g)
	for k := range g {
		s.deadTime += (g[k][k].Delay + 1.5*d.Interval) / float64(n)
	}
	if n > mostUntied {
		n = 1
	}
	s.sizes = [groups]int{loads: n, drifts: n, filtered: n, filter: 1, suppressions: 1}
	return s, nil
}

// Run searches for at most so many steps, from where the last run ended. At first it starts from the best of ever slower estimators.
func (s *Search) Run(steps int) error {
	starts := [][]float64{s.x}
	if s.x == nil {
		starts = nil
		for level := 4.0; level > -9; level-- {
			var x []float64
			for group, size := range s.sizes {
				value := map[int]float64{loads: level, drifts: level, suppressions: max(0, -level/2)}[group]
				x = append(x, slices.Repeat([]float64{value}, size)...)
			}
			starts = append(starts, x)
		}
	}
	x, err := s.task.Controller(s.response, starts, steps)
	if err == nil {
		s.x = x
	}
	return err
}

// Widen gives each input a suppression and each output a weight of its own, from the next run on.
func (s *Search) Widen() {
	n := s.task.Model.N
	s.x = slices.Concat(s.x[:s.start(suppressions)], s.group(s.x, suppressions), s.group(s.x, weights))
	s.sizes[suppressions], s.sizes[weights] = n, n
}

// Design returns the design as a run has tuned it.
func (s *Search) Design() dmc.Design { return s.tuned(s.x) }

// Response returns that design's feedback transfer function.
func (s *Search) Response() freq.Response { return s.response(s.x) }

func (s *Search) start(group int) (at int) {
	for _, size := range s.sizes[:group] {
		at += size
	}
	return at
}

// group returns a group's number for each loop.
func (s *Search) group(x []float64, group int) []float64 {
	n, own := s.task.Model.N, x[s.start(group):][:s.sizes[group]]
	if len(own) == 0 {
		return make([]float64, n)
	}
	return slices.Repeat(own, n/len(own))
}

// tuned returns the design that x stands for. Each setting levels off towards the ends of its useful range.
func (s *Search) tuned(x []float64) dmc.Design {
	factor := func(group, k int, most float64) float64 {
		return math.Exp(most * math.Tanh(s.group(x, group)[k]/most))
	}
	d, t := s.design, s.task
	d.Inputs, d.Outputs = slices.Clone(d.Inputs), slices.Clone(d.Outputs)
	d.Filter = min(2*s.deadTime*factor(filter, 0, 4), t.Settling)
	noise := 0.0 // the geometric mean of the sensors', in rooms
	for k := range d.Inputs {
		noise += math.Log(t.Noise[k]/t.Room[k]) / float64(len(d.Inputs))
	}
	noise = math.Exp(noise)
	for k := range d.Inputs {
		in, out := &d.Inputs[k], &d.Outputs[k]
		in.Load, out.Drift, out.Noise = noise*t.Load[k]*factor(loads, k, 12), 0.2*noise*t.Room[k]*factor(drifts, k, 12), t.Noise[k]
		out.Filtered = 1 / (1 + math.Exp(-s.group(x, filtered)[k]))
		in.Suppression, out.Weight = max(usualSuppression*math.Pow(factor(suppressions, k, 6), 2), 1e-6), out.Weight*factor(weights, k, 2.5)
	}
	return d
}

func (s *Search) response(x []float64) freq.Response {
	d, n := s.tuned(x), s.task.Model.N
	if from := x[s.start(suppressions):]; !slices.Equal(from, s.regulatorFrom) {
		law, err := dmc.LawOf(d, d.Interval)
		if err != nil {
			return s.task.Model.Zeros(n) // which holds nothing, and so is never the best
		}
		r := s.transform.regulator(law, s.task.Room)
		if !r.stable() {
			return s.task.Model.Zeros(n)
		}
		s.regulator, s.regulatorFrom, s.loopFrom = r, slices.Clone(from), nil
	}
	var v estimator.Variation
	var held []float64
	for k, out := range d.Outputs[:n] {
		v.Loads, v.Drifts, v.Noise = append(v.Loads, d.Inputs[k].Load), append(v.Drifts, out.Drift), append(v.Noise, out.Noise)
		held = append(held, out.Filtered)
	}
	if from := x[s.start(loads):]; !slices.Equal(from, s.loopFrom) {
		s.loop, s.loopFrom = s.regulator.with(v), slices.Clone(from)
	}
	return s.loop.response(held, math.Exp(-d.Interval/d.Filter))
}
