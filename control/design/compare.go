package design

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"doublestep/control/design/internal/freq"
	"doublestep/control/internal/parallel"
	"doublestep/control/lti"
	"doublestep/control/multiloop"
	"doublestep/control/numeric"
)

// compare makes and judges every method's design, side by side. Alone, that is only the default's and the chosen one's.
func (t *tuner) compare() []Row {
	rows := make([]Row, len(methods))
	parallel.Each(len(methods), func(at int) {
		m := methods[at]
		if t.Alone && at > 0 && m.name != t.Method {
			return
		}
		row := Row{Method: m.name, Title: m.title}
		d, err := m.make(t)
		if err == nil {
			_, err = multiloop.New(d, t.inputs, t.outputs, t.dt)
		}
		if err == nil {
			row.Design, row.Loops, row.Links = d, d.Loops, len(d.Links)
			row.Figures, err = t.judge(d)
		}
		if err != nil {
			row.Refusal = err.Error()
		}
		rows[at] = row
	})
	return rows
}

var errUnstable = errors.New("its loops are unstable together")

// stability returns d's sensitivity, with an error unless it is stable with all
// loops closed, with any one in manual, and at each stage of closing.
func (t *tuner) stability(d multiloop.Design) (freq.Response, error) {
	n, c := len(d.Loops), t.fine.Controller(d, t.task.Room)
	s, stable := t.fine.Mul(c).Sensitivity()
	if !stable {
		return s, errUnstable
	}
	holds := func(loops []int) bool {
		_, stable := t.fine.Only(loops).Mul(c.Only(loops)).Sensitivity()
		return stable
	}
	for k := range n {
		if !holds(freq.AllBut(n, k)) {
			return s, fmt.Errorf("it is unstable with the loop on %q in manual", t.outputs[k])
		}
		if k < n-2 && !holds(numeric.Span(0, k+1)) {
			return s, fmt.Errorf("it is unstable on the way, once the loop on %q is closed", t.outputs[k])
		}
	}
	return s, nil
}

// worstPeak returns d's peak sensitivity over all of the model's uncertainty, or +Inf if it is unstable somewhere in it.
func (t *tuner) worstPeak(d multiloop.Design) (worst float64) {
	peak := t.peakOn(d)
	for _, g := range slices.Concat(t.perturbed(1), t.corners(1)) {
		worst = max(worst, peak(g))
	}
	return worst
}

// peakOn returns a function that gives d's peak sensitivity on a plant, or +Inf if it is unstable there.
func (t *tuner) peakOn(d multiloop.Design) func(lti.Matrix) float64 {
	if len(d.Blocks) > 0 {
		return t.blockPeakOn(d)
	}
	c := t.fine.Controller(d, t.task.Room)
	return func(g lti.Matrix) float64 {
		if s, stable := t.fine.Plant(g, t.task.Room).Mul(c).Sensitivity(); stable {
			return s.Peak()
		}
		return math.Inf(1)
	}
}

// judge returns d's figures unless its loops are unstable together, and an error if it must not run.
func (t *tuner) judge(d multiloop.Design) (*Figures, error) {
	if len(d.Blocks) > 0 {
		return t.judgeBlock(d)
	}
	s, err := t.stability(d)
	if errors.Is(err, errUnstable) {
		return nil, err
	}
	f := &Figures{Sensitivity: s.Peak(), SingularValue: s.PeakSingular()}
	f.GainMargin, f.PhaseMargin = s.Margins()
	c := t.task.Model.Controller(d, t.task.Room)
	f.ValveNoise = max(t.task.HighFrequencyNoise(c), t.task.ClosedLoopNoise(c))
	if !t.scoreSteps(d, f) {
		return nil, errUnstable
	}
	return f, err
}

// scoreSteps adds the simulated steps to f, rounds it, and reports whether all of it is finite.
func (t *tuner) scoreSteps(d multiloop.Design, f *Figures) bool {
	for k := range t.g {
		t.simulate(d, k, loadStep, &f.Load, func(_, _ []float64) {})
		t.simulate(d, k, setpointStep, &f.Setpoint, func(y, _ []float64) { f.Overshoot = max(f.Overshoot, y[k]-1) })
	}
	for _, v := range []*float64{
		&f.Load.IAE, &f.Load.ISE, &f.Load.Travel, &f.Setpoint.IAE, &f.Setpoint.ISE, &f.Setpoint.Travel,
		&f.Overshoot, &f.GainMargin, &f.PhaseMargin, &f.Sensitivity, &f.SingularValue, &f.ValveNoise,
	} {
		if *v = numeric.Round(*v, 4); !numeric.Finite(*v) {
			return false
		}
	}
	return true
}
