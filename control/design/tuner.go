package design

import (
	"cmp"
	"math"
	"slices"

	"doublestep/control/design/internal/freq"
	"doublestep/control/design/internal/optimise"
	"doublestep/control/interaction"
	"doublestep/control/lti"
	"doublestep/control/multiloop"
	"doublestep/control/numeric"
)

// tuner is one pairing of a problem, as a square plant with loop k on element
// (k, k) and the loops in closing order. After prepare it is only read.
type tuner struct {
	Problem
	dt              float64
	pairs           []interaction.Pair
	inputs, outputs []string
	g               lti.Matrix
	task            optimise.Task
	// fine is g at more points than the search uses, for judging its result.
	fine freq.Response
	// best is the default method's design, and covered the share of the model's uncertainty that it allows for.
	best    multiloop.Design
	covered float64
}

func newTuner(p Problem, pairs []interaction.Pair) *tuner {
	whole := p.Delayed()
	// The fastest loop is the one that can be tuned tightest: the least dead time and lag together.
	slowness := func(pair interaction.Pair) float64 {
		i, j := p.position(pair)
		return (whole[i][j].Delay + p.Sample) * (math.Abs(whole[i][j].ResidenceTime()) + p.Sample)
	}
	pairs = slices.SortedStableFunc(slices.Values(pairs), func(a, b interaction.Pair) int { return cmp.Compare(slowness(a), slowness(b)) })

	t := &tuner{Problem: p, dt: p.Sample, pairs: pairs, g: lti.NewMatrix(len(pairs), len(pairs))}
	task := optimise.Task{Derivative: p.Derivative, Limits: p.limits(), Settling: 20 * p.Sample}
	for a, pair := range pairs {
		i, own := p.position(pair)
		for b, other := range pairs {
			_, j := p.position(other)
			t.g[a][b] = whole[i][j]
		}
		in, out, weight := p.Inputs[own], p.Outputs[i], 1.0
		if p.OutputWeights != nil {
			weight = p.OutputWeights[i]
		}
		if element := t.g[a][a]; element.Integrating() {
			// An integrator answers a move in the time that it takes to cross its room.
			crossing := out.Room / math.Abs(element.Gain()*in.MaxStep)
			task.Settling = max(task.Settling, min(crossing, mostSamples*p.Sample), 10*element.ResidenceTime())
		}
		t.inputs, t.outputs = append(t.inputs, pair.Input), append(t.outputs, pair.Output)
		task.Room, task.MaxStep = append(task.Room, out.Room), append(task.MaxStep, in.MaxStep)
		task.Noise, task.Weight = append(task.Noise, max(out.Noise, out.Room/1000)), append(task.Weight, weight)
	}
	task.Settling = max(task.Settling, t.g.SettlingTime())
	// The loads must not depend on the pairing, or two pairings' errors could not be compared.
	settling := max(20*p.Sample, t.g.SettlingTime())
	for j, load := range task.MaxStep {
		for i, row := range t.g {
			for _, y := range row[j].Step(settling/100, 150) {
				load = min(load, task.Room[i]/math.Abs(y))
			}
		}
		task.Load = append(task.Load, load)
	}
	task.Model = freq.NewContour(t.g, t.dt, task.Settling, 1).Plant(t.g, task.Room)
	t.task, t.fine = task, freq.NewContour(t.g, t.dt, task.Settling, 3).Plant(t.g, task.Room)
	return t
}

// limits turns the knob into bounds. By default the model's peak sensitivity is
// 1.7, which leaves the gap up to 2 for its error.
func (p Problem) limits() optimise.Limits {
	knob := 2*p.tightness() - 1
	excess := 0.7 * math.Pow(1.8, knob)
	perturbed := 1.06 + 1.2*excess
	if p.SingularValue > 0 {
		excess = p.SingularValue - 1
		perturbed = max(perturbed, 1.06+1.4*excess)
	}
	return optimise.Limits{
		Peak: 1 + excess, Complementary: 1 + excess, Singular: p.SingularValue,
		PerturbedPeak: perturbed, PartPeak: 1.5 + excess, ValveNoise: 0.135 * math.Pow(2, knob),
	}
}

// prepare finds the default design, allowing for as much of the model's uncertainty as any tuning can.
func (t *tuner) prepare() (err error) {
	for _, share := range []float64{1, 0.5, 0.2, 0} {
		t.cover(share)
		t.best, err = t.optimised(func(task optimise.Task) (multiloop.Design, error) {
			return task.PID(multiloop.Design{Loops: t.loops()})
		})
		if err == nil {
			break
		}
	}
	return err
}

// cover makes the perturbed models for a share of the model's uncertainty.
func (t *tuner) cover(share float64) { t.covered, t.task = share, t.allowingFor(t.task, share) }

// allowingFor returns a task with the plants that stand for a share of the model's uncertainty.
func (t *tuner) allowingFor(task optimise.Task, share float64) optimise.Task {
	task.Perturbed, task.Corners, task.CornerPeak = nil, nil, t.cornerPeak()
	for _, g := range t.perturbed(share) {
		task.Perturbed = append(task.Perturbed, task.Model.Plant(g, task.Room))
	}
	for _, g := range t.corners(share) {
		task.Corners = append(task.Corners, task.Model.Plant(g, task.Room))
	}
	return task
}

// loadError returns the IAE after loads of the default design, or +Inf if that must not run.
func (t *tuner) loadError() float64 {
	figures, err := t.judge(t.best)
	if err != nil {
		return math.Inf(1)
	}
	return figures.Load.IAE
}

// predictedLoadError is loadError from the frequency response, with the outputs' weights. It takes no simulation.
func (t *tuner) predictedLoadError() float64 {
	return t.task.LoadError(t.task.Model.Controller(t.best, t.task.Room))
}

// loops returns the pairs, with what the problem asks of every loop but no gains.
func (t *tuner) loops() []multiloop.Loop {
	loops := make([]multiloop.Loop, len(t.pairs))
	for k, pair := range t.pairs {
		loops[k].Input, loops[k].Output, loops[k].SetpointWeight = pair.Input, pair.Output, t.SetpointWeight
	}
	return loops
}

// tidied rounds d, so that the settings shown are exactly those that run. Links
// keep a digit more, as strongly coupled loops rest on their differences.
func (t *tuner) tidied(d multiloop.Design) multiloop.Design {
	d.Loops, d.Links = slices.Clone(d.Loops), slices.Clone(d.Links)
	for k := range d.Loops {
		s := &d.Loops[k]
		s.Kc, s.Ti, s.Td, s.Tf = numeric.Round(s.Kc, 3), numeric.Round(s.Ti, 3), numeric.Round(s.Td, 3), numeric.Round(s.Tf, 3)
		s.DerivativeOnError = t.DerivativeOnError && s.Td > 0
	}
	for at := range d.Links {
		l := &d.Links[at]
		l.Gain, l.Initial, l.Lag, l.Delay = numeric.Round(l.Gain, 4), numeric.Round(l.Initial, 4), numeric.Round(l.Lag, 3), numeric.Round(l.Delay, 6)
	}
	return d
}
