package method

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"doublestep/control/lti"
	"doublestep/control/numeric"
)

const (
	polynomialRows = 20 // in a settling time
	tailLags       = 6
	whitening      = 10 // the order of the filter that weights a test
	// worth is the χ² by which a coefficient must improve an equation. It is
	// about the 0.5 % point for one degree of freedom.
	worth = 8
)

// A polynomials is the delayed polynomial matrix model P(z)·y = Q(z)·u (Wassick
// 1987, §3.3 to §3.5). Each output has an equation in the past of all outputs
// and inputs, so modes that outputs share are counted once.
//
// Its structure comes from tests of linear dependence among shifted copies of
// the signals. Noise on the readings hides a dependence, and §3.5.3 gives two
// remedies: subtract the noise's covariance from the inner products, or pass the
// signals through a low-pass filter first.
//
// The thesis reads the smallest singular values by eye, and measures the noise
// with the plant held steady. Here the noise is what a long regression on the
// inputs leaves, and a singular value is judged against what that noise explains.
// Those tests are the same for both remedies, on signals filtered or not. The
// coefficients then come from the compensated inner products, or by ordinary
// least squares on the filtered signals.
// Inputs must be free of noise and not moved by feedback.

type polynomials struct {
	*table
	prefilter bool
	mostLag   int
	// signals holds each segment's outputs, inputs and noise on the outputs.
	signals [][][]float64
	plain   dependence
	// spent is the number of coefficients that the noise estimate used, and
	// free its degrees of freedom.
	spent, free float64
	noise       []float64 // each output's standard deviation
	equations   []equation
}

// fitPolynomial models all outputs together. If that fails, as when noise turns a
// mode that should cancel between equations unstable, it takes them one at a time.
func fitPolynomial(prefilter bool) func(context.Context, Record, *Estimate) error {
	return func(ctx context.Context, r Record, e *Estimate) error {
		var outputs []int
		for i, name := range r.Outputs {
			if newTable(r, []int{i}, polynomialRows).flat(0) {
				e.note("%s never changes, so no input acts on it.", name)
			} else {
				outputs = append(outputs, i)
			}
		}
		if len(outputs) > 1 {
			joint := Estimate{G: lti.NewMatrix(e.G.Dims())}
			if fitTogether(ctx, r, outputs, &joint, prefilter) == nil {
				e.G = joint.G
				e.add(joint)
				return nil
			}
			e.note("The outputs gave no usable model together, so each has an equation in its own past alone.")
		}
		for _, i := range outputs {
			if err := fitTogether(ctx, r, []int{i}, e, prefilter); err != nil {
				return err
			}
		}
		return nil
	}
}

func fitTogether(ctx context.Context, r Record, outputs []int, e *Estimate, prefilter bool) error {
	m, err := choosePolynomials(ctx, r, outputs, e, prefilter)
	if err != nil {
		return err
	}
	for j := range r.Inputs {
		for o, y := range m.stepResponses(j) {
			if err := m.element(ctx, e, o, j, y, m.noise[o]); err != nil {
				return err
			}
		}
	}
	return nil
}

func choosePolynomials(ctx context.Context, r Record, outputs []int, e *Estimate, prefilter bool) (*polynomials, error) {
	m := &polynomials{table: newTable(r, outputs, polynomialRows), prefilter: prefilter}
	m.describe(e)
	if err := m.measure(ctx, e); err != nil {
		return nil, err
	}
	if err := m.findEquations(ctx, e); err != nil {
		return nil, err
	}
	common := m.mostLag
	for o, q := range m.equations {
		e.note("%s: the delayed equation holds %s.", r.Outputs[outputs[o]], m.listTerms(q))
		for _, w := range q.u {
			if !w.empty() {
				common = min(common, w.first-1)
			}
		}
	}
	var names, indices, undelayed []string
	for o, q := range m.equations {
		names = append(names, r.Outputs[outputs[o]])
		indices, undelayed = append(indices, fmt.Sprint(q.index)), append(undelayed, fmt.Sprint(max(0, q.index-common)))
	}
	e.note("Kronecker indices of %s, from the smallest singular values: %s, in samples of %s.", strings.Join(names, ", "), strings.Join(indices, ", "), seconds(m.step))
	if common > 0 && common < m.mostLag {
		e.note("Without the delay of %s that all inputs share, the indices are %s.", seconds(float64(common)*m.step), strings.Join(undelayed, ", "))
	}
	return m, nil
}

// measure estimates the noise, filters if asked, and forms the inner products.
func (m *polynomials) measure(ctx context.Context, e *Estimate) error {
	inputs, outputs := len(m.uScale), len(m.outputs)
	m.mostLag = min(max(m.settling, 8), 24) + 1
	long := max(min(5*m.settling/4, 60), m.mostLag+4)
	const mostColumns = 400
	if n := (2*outputs + inputs) * (m.mostLag + 1); n > mostColumns {
		return fmt.Errorf("the problem is too large for this method (%d terms, of at most %d): choose fewer signals", n, mostColumns)
	}
	if err := m.afford(outputs * (inputs*long + m.mostLag)); err != nil {
		return err
	}
	if !m.busy(long + tailLags + m.mostLag) {
		return errors.New("polynomial matrices need every input to keep moving for several settling times: record a pseudo-random binary sequence, or use arx or laguerre")
	}

	// Old readings stand in for the response beyond the last input lag. Their
	// coefficients are small, so they bring little of their own noise.
	noise := make([][][]float64, outputs)
	for o := range outputs {
		var blocks []block
		for _, s := range m.segments {
			b := block{columns: append(lags(s.Y[o], 0, 0), lags(s.Y[o], long-tailLags+1, long)...), from: long}
			for _, u := range s.U {
				b.columns = append(b.columns, lags(u, 1, long)...)
			}
			blocks = append(blocks, b)
		}
		g, err := accumulate(ctx, blocks)
		if err != nil {
			return err
		}
		if needed := 2 * len(g.a); g.free < needed {
			return m.tooShort(g.free, needed)
		}
		fit := g.regress(numeric.Span(1, len(g.a)))
		m.spent, m.free, noise[o] = float64(g.free-fit.free), float64(fit.free), residuals(blocks, fit.theta)
		m.noise = append(m.noise, fit.deviation())
		if !m.prefilter {
			e.note("%s: noise of standard deviation %.3g is compensated by subtracting its covariance.", m.record.Outputs[m.outputs[o]], fit.deviation()*m.yScale[o])
		}
	}

	filter := func(x []float64) []float64 { return x }
	if m.prefilter {
		cutoff := m.cutoff()
		filter = func(x []float64) []float64 { return butterworth(x, cutoff) }
		e.note("All signals pass a second-order Butterworth filter at %.3g rad/s, above which the outputs have little power.", cutoff/m.step)
	}
	for n, s := range m.segments {
		signals := slices.Concat(s.Y, s.U)
		for o := range outputs {
			signals = append(signals, noise[o][n])
		}
		for c, x := range signals {
			signals[c] = filter(x)
		}
		m.signals = append(m.signals, signals)
	}
	var err error
	if m.plain, err = newDependence(ctx, m.signals, m.mostLag, []float64{1}); err != nil {
		return err
	}
	if needed := 2*(inputs+1)*m.mostLag + whitening*len(m.segments); m.plain.gram.free < needed {
		return m.tooShort(m.plain.gram.free, needed)
	}
	return nil
}

// weighted returns inner products in which the noise of q is white. The filter
// needs coefficients and they need the filter, so the two are found in turn.
func (m *polynomials) weighted(ctx context.Context, q equation) (dependence, error) {
	d := m.plain
	for range 2 {
		q.theta = d.solve(q, d.compensated(q))
		filter, err := whitener(ctx, m.signals, q, whitening)
		if err != nil {
			return d, err
		}
		if d, err = newDependence(ctx, m.signals, q.index, filter); err != nil {
			return d, err
		}
	}
	return d, nil
}

// dependent returns the gap up to which vectors count as dependent. The noise
// estimate misses the part of the noise that its own coefficients fitted, which
// leaves a gap of about spent/free with the spread of a χ² variable.
func (m *polynomials) dependent() float64 {
	return m.spent / m.free * (1 + 5/math.Sqrt(m.spent))
}

// findEquations is phase 1. It takes the vectors in the order y₁[k], …, u₁[k], …,
// y₁[k+1], …, and an output's index is the shift at which it first depends on
// those before it. Its later shifts are passed over.
func (m *polynomials) findEquations(ctx context.Context, e *Estimate) error {
	m.equations = make([]equation, len(m.outputs))
	gaps := make([][]float64, len(m.outputs))
	for shift := range m.mostLag {
		for o := range m.outputs {
			if m.equations[o].found() {
				continue
			}
			gap, err := m.try(ctx, o, shift)
			if err != nil {
				return err
			}
			gaps[o] = append(gaps[o], math.Sqrt(gap))
		}
	}
	for o, i := range m.outputs {
		name := m.record.Outputs[i]
		if !m.equations[o].found() {
			return fmt.Errorf("output %q depends on no %d past samples of the record: give a longer settling time, or use another method", name, m.mostLag-1)
		}
		e.draw(Curve{Title: name + ": order test", XLabel: "shift (samples)", YLabel: "smallest singular value over the noise's", LogY: true, X: evenly(0, 1, len(gaps[o])), Y: gaps[o]})
	}
	return nil
}

// candidate returns the equation of output o at a shift, with every vector that
// comes before it.
func (m *polynomials) candidate(o, shift int) equation {
	q := equation{output: o, index: shift, u: slices.Repeat([]window{{1, shift}}, len(m.uScale))}
	for other, known := range m.equations {
		w := window{1, shift}
		if known.found() {
			w.first = shift - known.index + 1
		} else if other < o {
			w.first = 0
		}
		q.y = append(q.y, w)
	}
	return q
}

// try returns the gap of output o at a shift, and sets its equation if it is
// dependent there. Near the noise a small gap is weak evidence, so a shift is
// still passed over if the delayed equation of the next one fits clearly better.
func (m *polynomials) try(ctx context.Context, o, shift int) (gap float64, err error) {
	q := m.candidate(o, shift)
	if gap = m.plain.gap(q); gap > 2*m.dependent() {
		return gap, ctx.Err()
	}
	d, err := m.weighted(ctx, q)
	if err != nil {
		return 0, err
	}
	if gap = d.gap(q); gap > m.dependent() {
		return gap, nil
	}
	next, misfit, err := m.findDelays(ctx, m.candidate(o, shift+1))
	if err != nil || m.free*(d.misfit(q)-misfit) > worth*float64(1+max(0, next.terms()-q.terms())) {
		return gap, err
	}
	m.equations[o], _, err = m.findDelays(ctx, q)
	return gap, err
}

// findDelays is phase 2. It removes vectors from the ends of each signal's run
// for as long as the dependence holds: an input's newest go as its delay, and
// the oldest as the order that delays had added. It returns what is left, with
// its coefficients, and its misfit.
//
// In noise the order of removal matters, so the few best equations of each size
// are followed, and the misfit plus a price for each coefficient picks the size.
func (m *polynomials) findDelays(ctx context.Context, q equation) (equation, float64, error) {
	d, err := m.weighted(ctx, q)
	if err != nil {
		return q, 0, err
	}
	type trial struct {
		equation
		cost float64
	}
	score := func(q equation) trial { return trial{q, m.free*d.misfit(q) + worth*float64(q.terms())} }
	best := score(q)
	beam := min(16, 1+5000/(1+q.terms()*q.terms())) // a long equation is costly to score
	for front := []trial{best}; len(front) > 0; {
		var next []trial
		for _, from := range front {
			if err := ctx.Err(); err != nil {
				return q, 0, err
			}
			for _, smaller := range from.narrower() {
				if !slices.ContainsFunc(next, func(t trial) bool { return slices.Equal(t.y, smaller.y) && slices.Equal(t.u, smaller.u) }) {
					next = append(next, score(smaller))
				}
			}
		}
		next = slices.DeleteFunc(next, func(t trial) bool { return !(t.cost < best.cost+5*worth) })
		slices.SortStableFunc(next, func(a, b trial) int { return cmp.Compare(a.cost, b.cost) })
		if front = next[:min(beam, len(next))]; len(front) > 0 && front[0].cost < best.cost {
			best = front[0]
		}
	}
	q = best.equation
	if d, err = m.weighted(ctx, q); err != nil {
		return q, 0, err
	}
	if q.theta = d.solve(q, d.unbiased(q)); m.prefilter {
		q.theta = m.plain.solve(q, m.plain.raw(q))
	}
	return q, d.misfit(q), nil
}

// stepResponses returns every output's response to a step in input j. An
// equation holds the newest samples only of outputs before its own.
func (m *polynomials) stepResponses(j int) [][]float64 {
	n := m.horizon()
	y := make([][]float64, len(m.outputs))
	for o := range y {
		y[o] = make([]float64, n)
	}
	for k := range n {
		for o, q := range m.equations {
			sum := 0.0
			for lag := range min(k, q.index) + 1 {
				sum += q.theta[len(y)+j][lag]
				for other := range y {
					sum += q.theta[other][lag] * y[other][k-lag]
				}
			}
			y[o][k] = sum
		}
	}
	return y
}

func (m *polynomials) listTerms(q equation) string {
	var names, parts []string
	for _, i := range m.outputs {
		names = append(names, m.record.Outputs[i])
	}
	names = append(names, m.record.Inputs...)
	for signal, w := range slices.Concat(q.y, q.u) {
		if w.first == w.last {
			parts = append(parts, fmt.Sprintf("%s at lag %d", names[signal], w.first))
		} else if !w.empty() {
			parts = append(parts, fmt.Sprintf("%s at lags %d to %d", names[signal], w.first, w.last))
		}
	}
	if len(parts) == 0 {
		return "nothing that stands out from the noise"
	}
	return strings.Join(parts, ", ")
}
