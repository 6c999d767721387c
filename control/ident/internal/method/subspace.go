package method

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"doublestep/control/numeric"
)

// fitSubspace is N4SID (Panda 2012, §2.2.1), in the form that weights the
// oblique projection by the complement of the future inputs.
//
// With the future inputs projected out of both, the projection of the future
// outputs on the past is Γ·X: the observability matrix times the states. Its
// singular values give the order, its singular vectors give Γ, and shifting Γ by
// a row gives A and C. B, D and the initial states are then linear in the free run.
//
// Each output has a state of its own, driven by all inputs. Dead time would cost
// a state for each sample, so the inputs are first delayed by what ARX finds.
// Inputs moved by feedback bias the projection.
func fitSubspace(ctx context.Context, r Record, e *Estimate) error {
	return eachOutput(r, e, arxRows, func(t *table, i int) error {
		delays, err := chooseARX(ctx, t, &Estimate{})
		if err != nil {
			return err
		}
		name := r.Outputs[i]
		for j, w := range delays.taps {
			if w.empty() {
				delays.taps[j] = window{1, 1} // the free run may show what ARX missed
			}
		}
		e.note("%s: delays taken out first, from an ARX fit: %s.", name, t.listDelays(delays.taps))
		values, gamma, floor, err := observability(ctx, t, delays.taps)
		if err != nil {
			return err
		}
		e.draw(Curve{Title: name + ": singular values", XLabel: "order", YLabel: "singular value", LogY: true, X: evenly(1, 1, len(values)), Y: values})
		const mostOrder = 10
		order := 1
		for order < min(mostOrder, len(values)-2) && values[order] > floor {
			order++
		}

		// Some of the modes may be the noise's, or lie outside the unit circle.
		var best *realisation
		least := math.Inf(1)
		for n := order; n >= 1; n-- {
			m, err := realise(ctx, t, gamma, n, delays.taps)
			if err != nil {
				return err
			}
			if m == nil {
				continue
			}
			if cost := m.run.schwarz(m.solution, n); best == nil || cost <= least {
				best, least = m, cost
			}
		}
		if best == nil {
			return fmt.Errorf("output %q: every subspace model is unstable: record a longer test in open loop, such as a pseudo-random binary sequence", name)
		}
		e.note("%s: the singular values above the noise number %d (the last %.3g, the next %.3g). Up to that, order %d has the best free run for its size.",
			name, order, values[order-1], values[order], len(best.c))
		return best.elements(ctx, t, e, delays.taps)
	})
}

// observability returns the singular values and vectors of the projection, and
// the size up to which noise alone would give a singular value.
func observability(ctx context.Context, t *table, taps []window) (values []float64, gamma *mat.Dense, floor float64, err error) {
	const shortest, longest = 4, 20
	signals, delay := 1+len(taps), 0
	for _, w := range taps {
		delay = max(delay, w.first)
	}
	var g gram
	f := max(shortest, min(longest, t.settling/2, t.rows/(6*signals))) // rows of past, and of future
	for ; ; f = max(shortest, 2*f/3) {
		if err := t.afford(2 * f * signals); err != nil {
			return nil, nil, 0, err
		}
		var blocks []block
		busy := t.busy(f + delay)
		for _, s := range t.segments {
			b := block{columns: lags(s.Y[0], 1-f, f), from: f + delay}
			if !busy {
				b.from = min(f, firstMove(s)-f)
			}
			for j, w := range taps {
				b.columns = append(b.columns, lags(s.U[j], w.first+1-f, w.first+f)...)
			}
			blocks = append(blocks, b)
		}
		if g, err = accumulate(ctx, blocks); err != nil {
			return nil, nil, 0, err
		}
		if g.free >= 4*f*signals {
			break
		}
		if f == shortest {
			return nil, nil, 0, t.tooShort(g.free, 4*f*signals)
		}
	}

	// Each signal has f columns of future, latest first, and then f of past.
	outputs := numeric.Span(0, f)
	slices.Reverse(outputs)
	var futureInputs, past []int
	for c := range signals {
		past = append(past, numeric.Span((2*c+1)*f, (2*c+2)*f)...)
		if c > 0 {
			futureInputs = append(futureInputs, numeric.Span(2*c*f, (2*c+1)*f)...)
		}
	}
	whole, rest := g.given(futureInputs, outputs), g.given(slices.Concat(futureInputs, past), outputs)
	for i := range f {
		floats.Sub(whole.a[i], rest.a[i])
		floats.Scale(1/float64(g.free), whole.a[i])
	}
	values, gamma = principal(whole.a)

	// An f by p matrix of noise σ has singular values up to σ·(√f + √p).
	noise := math.Sqrt(max(0, rest.a[0][0]) / float64(rest.free*g.free))
	floor = noise * (math.Sqrt(float64(f)) + math.Sqrt(float64(whole.free-rest.free)))
	return values, gamma, max(floor, 1e-5*values[0]), nil
}

// A realisation is y = Σⱼ (C·(zI − A)⁻¹·Bⱼ + Dⱼ + Eⱼ·z)·vⱼ, where vⱼ is input j
// delayed to its first effect. Eⱼ makes up for a delay found one row too long.
// The transposed system, driven by vⱼ, has the terms of Bⱼ as its states.
type realisation struct {
	transposed *mat.Dense
	c          []float64
	run        freeRun
	solution
}

// realise returns the model of order n, or nil if it is unstable.
func realise(ctx context.Context, t *table, gamma *mat.Dense, n int, taps []window) (*realisation, error) {
	f, _ := gamma.Dims()
	var a mat.Dense
	solved := a.Solve(gamma.Slice(0, f-1, 0, n), gamma.Slice(1, f, 0, n)) == nil
	// An integrator's pole falls a little to either side of 1.
	if !solved || spectralRadius(&a) > 1+0.1/float64(t.settling) {
		return nil, nil
	}
	a.Scale(1/max(1, spectralRadius(&a)), &a)
	m := &realisation{transposed: mat.DenseCopyOf(a.T()), c: gamma.RawRowView(0)[:n]}
	var err error
	m.run, err = newFreeRun(ctx, t, func(s Segment) (terms []column) {
		for j, w := range taps {
			terms = append(terms, m.terms(s.U[j], w)...)
		}
		return terms
	}, m.transients(t, taps))
	if err != nil {
		return nil, err
	}
	m.solution = m.run.gram.regress(numeric.Span(1, len(m.run.gram.a)))
	return m, nil
}

func (m *realisation) terms(u []float64, w window) []column {
	terms := lags(u, max(1, w.first-1), w.first)
	for _, x := range states(m.transposed, m.c, u) {
		terms = append(terms, column{x, w.first})
	}
	return terms
}

// transients returns the model's modes as a step excites them, which includes the
// ramp of an integrator that starts out of balance. They are NaN, which leaves
// rows out, while unknown earlier moves may still be on their way through a delay.
func (m *realisation) transients(t *table, taps []window) [][]float64 {
	modes := states(m.transposed, m.c, slices.Repeat([]float64{1}, len(t.impulse())))
	for _, w := range taps {
		for k := range min(w.first+1, len(modes[0])) {
			modes[0][k] = math.NaN()
		}
	}
	return modes
}

func (m *realisation) elements(ctx context.Context, t *table, e *Estimate, taps []window) error {
	theta := m.theta[1:]
	for j, w := range taps {
		y := make([]float64, t.horizon()+w.first)
		for _, term := range m.terms(slices.Repeat([]float64{1}, len(y)), w) {
			floats.AddScaled(y[term.lag:], theta[0], term.x[:len(y)-term.lag])
			theta = theta[1:]
		}
		if err := t.element(ctx, e, 0, j, y, m.deviation()); err != nil {
			return err
		}
	}
	return nil
}
