package method

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"doublestep/control/numeric"
)

const firRows = 30 // in a settling time

// fitFIR estimates the step-response coefficients that dynamic matrix control
// uses (Mulholland 2015, chapter 7), assuming no order or delay:
//
//	y[k] = Σⱼ Σₗ hⱼ[l]·uⱼ[k−l] + offset,  sⱼ[n] = hⱼ[1] + … + hⱼ[n].
//
// A few steps cannot fix so many coefficients, so h has a Gaussian prior that
// makes it smooth and lets it decay: h[l] − h[l+1] has a variance in proportion
// to αˡ. The prior's weight and α maximise the marginal likelihood, and the
// prior fades as the data improve. The plant must settle.
func fitFIR(ctx context.Context, r Record, e *Estimate) error {
	inputs := len(r.Inputs)
	return eachOutput(r, e, firRows, func(t *table, i int) error {
		n := min(2*t.settling, max(20, 480/inputs), len(t.impulse())-1)
		if err := t.afford(n * inputs); err != nil {
			return err
		}
		if 2*n < t.settling {
			return fmt.Errorf("%d coefficients %s apart cannot cover the settling time: record a longer test, or choose fewer inputs", n, seconds(t.step))
		}
		run, err := newFreeRun(ctx, t, func(s Segment) (terms []column) {
			for _, u := range s.U {
				terms = append(terms, lags(u, 1, n)...)
			}
			return terms
		}, t.transients(6))
		if err != nil {
			return err
		}
		if needed := max(12, n*inputs/4); run.gram.free < needed {
			return t.tooShort(run.gram.free, needed)
		}
		fit, err := smoothest(ctx, run.gram, n)
		if err != nil {
			return err
		}
		e.note("%s: %d step-response coefficients %s apart for each input, smoothed as far as the marginal likelihood favours.", r.Outputs[i], n, seconds(t.step))
		for j := range inputs {
			y := make([]float64, max(t.horizon(), 2*n))
			copy(y[1:], fit.theta[1+j*n:][:n])
			floats.CumSum(y, y)
			if math.Abs(y[n]-y[3*n/4]) > 0.1*peak(y) && peak(y) > fit.deviation() {
				e.note("%s is still moving at the last coefficients, so its gain is not known: give a longer settling time.", r.path(i, j))
			}
			e.draw(Curve{
				Title: r.path(i, j) + ": step-response coefficients", XLabel: "time (s)", YLabel: "output for a unit step",
				X: evenly(t.step-t.shift[0], t.step, n), Y: floats.ScaleTo(make([]float64, n), t.yScale[0]/t.uScale[j], y[1:n+1]),
			})
			if err := t.element(ctx, e, 0, j, y, fit.deviation()); err != nil {
				return err
			}
		}
		return nil
	})
}

// smoothest fits n coefficients for each input under the most likely prior,
// found by a pattern search in the logarithms of its weight and rate of decay.
func smoothest(ctx context.Context, g gram, n int) (solution, error) {
	type prior struct{ weight, decay int }
	at := prior{0, 6}
	best, least := penalised(g, n, 1, 8)
	tried := map[prior]bool{at: true}
	for queue := []prior{at}; len(queue) > 0; queue = queue[1:] {
		at = queue[0]
		for _, p := range []prior{{at.weight + 1, at.decay}, {at.weight - 1, at.decay}, {at.weight, at.decay + 1}, {at.weight, at.decay - 1}} {
			if err := ctx.Err(); err != nil {
				return solution{}, err
			}
			if tried[p] || p.weight < -12 || p.weight > 12 || p.decay < 0 || p.decay > 13 {
				continue
			}
			tried[p] = true
			if s, cost := penalised(g, n, math.Pow(5, float64(p.weight)), math.Pow(math.Sqrt2, float64(p.decay))); cost < least {
				best, least, queue = s, cost, append(queue[:1], p)
			}
		}
	}
	return best, nil
}

// penalised adds weight·Σ exp(decay·l/n)·(h[l] − h[l+1])² to the loss, with h 0
// beyond its end. The cost is −2 ln of the marginal likelihood, less a constant.
func penalised(g gram, n int, weight, decay float64) (s solution, cost float64) {
	h := gram{size: g.size, free: g.free}
	for _, row := range g.a {
		h.a = append(h.a, slices.Clone(row))
	}
	for c := 1; c < len(h.a); c++ {
		l := (c - 1) % n
		w := weight * math.Exp(decay*float64(l)/float64(n))
		h.a[c][c] += w
		if l+1 < n {
			h.a[c+1][c+1] += w
			h.a[c][c+1] -= w
			h.a[c+1][c] -= w
		}
		cost -= math.Log(w)
	}
	s = h.regress(numeric.Span(1, len(h.a)))
	if g.free-s.free < len(h.a)-1 {
		return s, math.Inf(1) // the prior is lost in rounding
	}
	s.free = g.free
	return s, cost + s.logDet + float64(g.free)*math.Log(s.loss)
}
