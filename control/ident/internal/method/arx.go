package method

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"doublestep/control/numeric"
)

const (
	arxRows      = 40 // in a settling time
	arxMostOrder = 10
	// significant is the level of the F-tests and of the test for whiteness.
	significant = 0.01
)

// An arx is the difference equation of one output,
//
//	y[k] = Σ a[l]·y[k−l] + Σⱼ Σ bⱼ[l]·uⱼ[k−l] + offset + e[k],
//
// fitted by least squares (Wassick 1987, §3.6.2 and §3.6.3; Panda 2012, §2.1.1).
// It is unbiased if e is white. Noise on the readings is not, and the tests then
// choose a higher order than the plant's, which models the noise as well.
//
// Column 0 of the regression is y[k], the next mostOrder are its past, and then
// each input has columns for lags 1 to mostLag.
type arx struct {
	blocks             []block
	gram               gram
	mostOrder, mostLag int
	steady             bool // the inputs were assumed steady before each segment

	order int
	taps  []window
	solution
}

// A window is the lags first to last. It is empty if last is below first.
type window struct{ first, last int }

func (w window) empty() bool { return w.last < w.first }

func fitARX(ctx context.Context, r Record, e *Estimate) error {
	return eachOutput(r, e, arxRows, func(t *table, _ int) error {
		m, err := chooseRate(ctx, t, e)
		if err != nil {
			return err
		}
		return m.elements(ctx, t, e)
	})
}

// chooseRate is chooseARX, on a coarser table that replaces t if the order comes
// out near the highest. That is the mark of noisy readings, which bias the fit
// less when more of them are averaged.
func chooseRate(ctx context.Context, t *table, e *Estimate) (arx, error) {
	var evidence Estimate
	m, err := chooseARX(ctx, t, &evidence)
	if err == nil && m.order >= arxMostOrder-2 && m.deviation() > 0.02 {
		if coarser := newTable(t.record, t.outputs, arxRows/2); coarser.step > t.step {
			*t = *coarser
			return chooseARX(ctx, t, e)
		}
	}
	e.add(evidence)
	return m, err
}

// chooseARX fits each order with the delays that leave the least residual. It
// takes the lowest order that no higher one beats in an F-test, or the next with
// white residuals if there is one, and then drops the input terms that do nothing.
func chooseARX(ctx context.Context, t *table, e *Estimate) (arx, error) {
	m, err := newARX(ctx, t)
	if err != nil {
		return arx{}, err
	}
	var fits []arx
	for m.order = 1; m.order <= m.mostOrder; m.order++ {
		if err := ctx.Err(); err != nil {
			return arx{}, err
		}
		m.placeTaps()
		fits = append(fits, m)
	}
	n := slices.IndexFunc(fits, func(low arx) bool {
		return !slices.ContainsFunc(fits[low.order:], func(high arx) bool { return fTest(low.solution, high.solution) < significant })
	})
	reason := "no higher order passes an F-test at 1 %"
	if n == len(fits)-1 {
		reason = "the highest that was tried"
	} else if _, p := fits[n].whiteness(); p < significant {
		if more := slices.IndexFunc(fits[n+1:], func(m arx) bool { _, p := m.whiteness(); return p >= significant }); more >= 0 {
			n, reason = n+1+more, "the lowest with white residuals"
		}
	}
	m = fits[n]
	m.trimTaps()

	name := t.record.Outputs[t.outputs[0]]
	rho, p := m.whiteness()
	verdict := "look white"
	if p < significant {
		verdict = "are not white, so the model may be biased"
	}
	e.note("%s: order %d, %s. By their autocorrelation the residuals %s (p = %.2g).", name, m.order, reason, verdict, p)
	e.note("%s: delays with the least residual: %s.", name, t.listDelays(m.taps))
	if m.steady {
		e.note("The record has few moves, so the inputs are taken to have been steady before it began.")
	}
	var deviations []float64
	for _, fit := range fits {
		deviations = append(deviations, fit.deviation()*t.yScale[0])
	}
	e.draw(Curve{Title: name + ": residual against order", XLabel: "order", YLabel: "standard deviation", LogY: true, X: evenly(1, 1, len(fits)), Y: deviations})
	e.draw(Curve{Title: name + ": autocorrelation of the residuals", XLabel: "lag (s)", YLabel: "correlation", X: evenly(t.step, t.step, len(rho)), Y: rho})
	return m, nil
}

// listDelays describes each input's whole rows of delay.
func (t *table) listDelays(taps []window) string {
	var parts []string
	for j, w := range taps {
		if w.empty() {
			parts = append(parts, fmt.Sprintf("no significant effect from %s", t.record.Inputs[j]))
		} else {
			parts = append(parts, fmt.Sprintf("%s from %s", seconds(float64(w.first-1)*t.step), t.record.Inputs[j]))
		}
	}
	return strings.Join(parts, ", ")
}

// newARX sets up the regression, with as high an order as leaves four rows for
// each coefficient.
func newARX(ctx context.Context, t *table) (arx, error) {
	inputs := len(t.uScale)
	needed := func(order int) int { return 4 * (order + inputs*(order+1)) }
	mostDelay := min(max(t.settling, 8), 60, t.rows/len(t.segments)/3)
	for order := arxMostOrder; ; order-- {
		if order > 1 && needed(order) > t.rows {
			continue
		}
		m := arx{mostOrder: order, mostLag: mostDelay + order + 1}
		if err := t.afford(1 + order + inputs*m.mostLag); err != nil {
			return arx{}, err
		}
		m.steady = !t.busy(m.mostLag)
		for _, s := range t.segments {
			b := block{columns: lags(s.Y[0], 0, order), from: m.mostLag}
			if m.steady {
				b.from = min(order, firstMove(s))
			}
			for _, u := range s.U {
				b.columns = append(b.columns, lags(u, 1, m.mostLag)...)
			}
			m.blocks = append(m.blocks, b)
		}
		var err error
		if m.gram, err = accumulate(ctx, m.blocks); err != nil {
			return arx{}, err
		}
		if m.gram.free >= needed(order) {
			m.taps = slices.Repeat([]window{{1, 0}}, inputs)
			return m, nil
		}
		if order == 1 {
			return arx{}, t.tooShort(m.gram.free, needed(1))
		}
	}
}

// column returns the position of input j at a lag.
func (m *arx) column(j, lag int) int { return m.mostOrder + j*m.mostLag + lag }

// columns returns those in use, leaving out the input without.
func (m *arx) columns(without int) []int {
	columns := numeric.Span(1, m.order+1)
	for j, w := range m.taps {
		if j != without {
			columns = append(columns, numeric.Span(m.column(j, w.first), m.column(j, w.last)+1)...)
		}
	}
	return columns
}

// alone returns a function that fits any window of input j, with the rest of the
// structure as it is.
func (m *arx) alone(j int) func(window) solution {
	g := m.gram.given(m.columns(j), append([]int{0}, numeric.Span(m.column(j, 1), m.column(j, m.mostLag)+1)...))
	return func(w window) solution { return g.regress(numeric.Span(w.first, w.last+1)) }
}

// placeTaps gives each input order+1 lags, the extra one for a dead time between
// samples, and slides them one input at a time to where the residual is least.
func (m *arx) placeTaps() {
	m.taps = slices.Clone(m.taps)
	for range 3 {
		before := slices.Clone(m.taps)
		for j := range m.taps {
			fit, least := m.alone(j), math.Inf(1)
			for first := 1; first <= m.mostLag-m.mostOrder; first++ {
				w := window{first, first + m.order}
				if loss := fit(w).loss; loss < least {
					m.taps[j], least = w, loss
				}
			}
		}
		if slices.Equal(before, m.taps) {
			break
		}
	}
	m.solution = m.gram.regress(m.columns(-1))
}

// trimTaps narrows each window from both ends while an F-test sees no loss.
func (m *arx) trimTaps() {
	m.taps = slices.Clone(m.taps)
	for j, w := range m.taps {
		fit := m.alone(j)
		whole := fit(w)
		for !w.empty() {
			late, early := window{w.first + 1, w.last}, window{w.first, w.last - 1}
			next := late
			if fit(early).loss < fit(late).loss {
				next = early
			}
			if s := fit(next); min(fTest(s, whole), fTest(s, fit(w))) < significant {
				break
			}
			w = next
		}
		// The window is the best of many, so chance has had many tries.
		if none := (window{1, 0}); fTest(fit(none), fit(w)) > significant/float64(m.mostLag) {
			w = none
		}
		m.taps[j] = w
	}
	m.solution = m.gram.regress(m.columns(-1))
}

// whiteness returns the residuals' autocorrelation, and the probability of one
// so large in white noise (the portmanteau test of Box and Pierce).
func (m *arx) whiteness() (rho []float64, p float64) {
	const lags = 20
	rho, n := autocorrelation(residuals(m.blocks, m.theta), lags)
	if m.loss <= negligible*m.gram.size[0] {
		return make([]float64, lags), 1
	}
	return rho, distuv.ChiSquared{K: float64(lags - m.order)}.Survival(float64(n) * floats.Dot(rho, rho))
}

// elements makes the output's row of the model.
func (m *arx) elements(ctx context.Context, t *table, e *Estimate) error {
	for j, w := range m.taps {
		y := make([]float64, t.horizon()+m.mostLag)
		for k := range y {
			for lag := 1; lag <= min(k, m.order); lag++ {
				y[k] += m.theta[lag] * y[k-lag]
			}
			for lag := w.first; lag <= min(k, w.last); lag++ {
				y[k] += m.theta[m.column(j, lag)]
			}
		}
		if err := t.element(ctx, e, 0, j, y, m.deviation()); err != nil {
			return err
		}
	}
	return nil
}
