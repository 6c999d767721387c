package design

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"sort"

	"doublestep/control/lti"
	"doublestep/control/multiloop"
	"doublestep/control/scheme"
)

// A model-based design is searched for in families, each of which runs from bold at
// level 0 to cautious at levels−1.
const levels = 15

type family func(level int) scheme.Spec

var errNotRobust = errors.New("no tuning of it is robust enough on this model")

// blockDesign returns a design of one block on the pairs, which is checked set point by set point.
func (t *tuner) blockDesign(spec scheme.Spec) multiloop.Design {
	taken := slices.Concat(t.Model.Inputs, t.Model.Outputs)
	for _, d := range t.Disturbances {
		taken = append(taken, d.Name)
	}
	for slices.Contains(taken, spec.Name) {
		spec.Name += "_"
	}
	d := multiloop.Design{Loops: []multiloop.Loop{}, Blocks: []scheme.Spec{spec}}
	for _, output := range t.outputs {
		d.Stages = append(d.Stages, scheme.Stage{Block: spec.Name, Setpoint: output, Output: output})
	}
	if len(d.Stages) == 1 {
		d.Stages[0].Setpoint = ""
	}
	return d
}

// blockModel returns the paths from some inputs to some outputs for a block, and if it feeds forward those from the disturbances that are
// known well enough. It keeps the age of the readings as dead time, but not the lag of a rate limit, which the block knows for what it is.
func (t *tuner) blockModel(inputs, outputs []string, feedsForward bool) (model []scheme.Element) {
	whole := t.Model.Matrix()
	for _, output := range outputs {
		i := slices.Index(t.Model.Outputs, output)
		add := func(from string, g lti.Transfer) {
			if !g.IsZero() {
				model = append(model, scheme.Element{Input: from, Output: output, Num: g.Num, Den: g.Den, Delay: scheme.Seconds(math.Round(1e3*t.late(g, i).Delay) / 1e3)})
			}
		}
		for _, input := range inputs {
			add(input, whole[i][slices.Index(t.Model.Inputs, input)])
		}
		for _, d := range t.Disturbances {
			// A path that ramps is of use only to an output that can be made to ramp back.
			if feedsForward && d.Known[i] && (!d.Paths[i].Integrating() || slices.ContainsFunc(whole[i], lti.Transfer.Integrating)) {
				add(d.Name, d.Paths[i])
			}
		}
	}
	return model
}

// spanning returns a bench whose interval, a whole number of scans, fits so many times into the settling time.
func (t *tuner) spanning(steps int) bench {
	return t.newBench(t.dt * math.Ceil(t.task.Settling/(float64(steps)*t.dt)))
}

// mostNoise is the limit on a block's valve noise. The default PID's limit is on its gain at high frequencies. With an integral time
// of a few scans the noise that it passes in all is more than that, and a block may then pass as much.
func (t *tuner) mostNoise() float64 {
	return max(t.task.ValveNoise, t.task.ClosedLoopNoise(t.task.Model.Controller(t.best, t.task.Room)))
}

// first returns the lowest level of f that passes, or levels if none does.
func (b bench) first(f family, passes func(*blockRig) bool) (level int, err error) {
	return sort.Search(levels, func(level int) bool {
		r, fault := b.newBlockRig(b.blockDesign(f(level)), b.interval)
		err = cmp.Or(err, fault)
		return fault != nil || passes(r)
	}), err
}

// calmest returns the lowest level of f with which set-point steps make the inputs travel at most twice as far as under
// the default PID. Tightness changes that. It is no slower than it takes to lose its lead over the PID.
func (b bench) calmest(f family) (int, error) {
	var pid Score
	for k := range b.g {
		b.simulate(b.best, k, setpointStep, &pid, func(_, _ []float64) {})
	}
	level, err := b.first(f, func(r *blockRig) bool {
		own := b.score(r, setpointStep)
		return own.Travel <= pid.Travel*math.Pow(2, 2*b.tightness()) || own.IAE > quickerBy*pid.IAE
	})
	return min(level, levels-1), err
}

// quickerBy is the share of the PID's error after set-point steps, beyond which no more is given up for calm inputs.
const quickerBy = 0.6
