package method

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"doublestep/control/lti"
)

// A shape is a step response to be matched by a continuous element. Time is in
// samples, and y[k] belongs to time k − shift.
//
// Matching the response, rather than mapping poles by a logarithm, copes with
// discrete poles at 0 or on the negative real axis, finds dead times between
// samples, and drops modes that do not show.
type shape struct {
	y           []float64
	shift       float64
	integrating bool
	settled     bool // the gain is known
	gain        float64
}

// A rational is an element exp(−θs)·N(s)/D(s). D is a product of factors
// τ²s² + 2ζτs + 1 and, for an odd order, one τs + 1, so it is stable for any
// x = (θ, ln τ, ln ζ, …, ln τ). For given x the best N is a linear fit.
type rational struct {
	x            []float64
	order, zeros int
	miss         float64 // root mean square
}

// reduce tries structures of rising order until one is within the tolerance, or
// higher orders stop helping.
func (s shape) reduce(tolerance float64) rational {
	var chosen rational
	byOrder, idle := map[int][]float64{}, 0
	for _, form := range [][2]int{{1, 0}, {2, 0}, {2, 1}, {3, 2}, {4, 3}, {5, 4}, {6, 5}} {
		r := rational{order: form[0], zeros: form[1]}
		if r.order > 1 && (2*(r.order+r.zeros+2) > len(s.y) || s.integrating && r.order == 6) {
			break
		}
		f := misfit(func(x []float64) []float64 {
			_, rest := s.numerator(x, r.zeros)
			return rest
		})
		x, loss := f.best(s.starts(r.order, byOrder), 2)
		r.x, r.miss, byOrder[r.order] = x, math.Sqrt(loss/float64(len(s.y))), x
		if idle++; chosen.x == nil || r.miss < max(0.75*chosen.miss, tolerance) && s.calm(r) {
			chosen, idle = r, 0
		}
		if chosen.miss <= tolerance || r.order > 3 && idle > 1 {
			break
		}
	}
	return chosen
}

// calm reports whether r stays near the samples between them too. Enough fast
// modes can pass through every sample and swing wildly in between.
func (s shape) calm(r rational) bool {
	const parts = 5
	g := s.transfer(r, 1)
	g.Delay += s.shift
	fine := g.Step(1.0/parts, parts*len(s.y))
	at := func(k int) float64 { return fine[parts*min(max(k, 0), len(s.y)-1)] }
	for k := range len(s.y) - 1 {
		bend := min(math.Abs(at(k-1)-2*at(k)+at(k+1)), math.Abs(at(k)-2*at(k+1)+at(k+2)))
		margin := 0.03 + bend/4
		between := fine[parts*k : parts*(k+1)]
		if !(slices.Max(between) <= max(at(k), at(k+1))+margin && slices.Min(between) >= min(at(k), at(k+1))-margin) {
			return false
		}
	}
	return true
}

// starts returns first guesses for an order, grown from the fits of lower order.
func (s shape) starts(order int, byOrder map[int][]float64) [][]float64 {
	var starts [][]float64
	n := float64(len(s.y))
	scales := geometric(1/math.Pi, n/3, 6)
	onset := float64(slices.IndexFunc(s.y, func(v float64) bool { return math.Abs(v) > 0.02*peak(s.y) }))
	half := float64(slices.IndexFunc(s.y, func(v float64) bool { return math.Abs(v) > 0.4*peak(s.y) }))
	onset, half = max(0, onset-0.9-s.shift), max(0, half-0.9-s.shift)
	if order == 1 {
		for _, tau := range scales {
			for _, delay := range []float64{onset, (onset + half) / 2, half} {
				starts = append(starts, []float64{delay, math.Log(tau)})
			}
		}
		return starts
	}
	lower := byOrder[order-1]
	for _, tau := range scales {
		for _, delay := range []float64{onset, lower[0]} {
			x := append([]float64{delay}, lower[1:]...)
			if order%2 == 1 {
				starts = append(starts, append(x, math.Log(tau)))
				continue
			}
			// Two lags make one factor of second order.
			other := math.Exp(x[order-1])
			mean := math.Sqrt(tau * other)
			starts = append(starts, append(x[:order-1], math.Log(mean), math.Log((tau+other)/(2*mean))))
		}
	}
	for _, tau := range geometric(1/math.Pi, n/4, 12) {
		for _, zeta := range []float64{0.15, 0.6} {
			x := []float64{onset, math.Log(tau), math.Log(zeta)}
			if order > 2 {
				x = append(x, byOrder[order-2][1:]...)
			}
			starts = append(starts, x)
		}
	}
	return starts
}

// denominator moves x into its bounds and returns D.
func (s shape) denominator(x []float64) []float64 {
	n := float64(len(s.y))
	within := func(p int, low, high float64) float64 {
		x[p] = min(max(x[p], math.Log(low)), math.Log(high))
		return math.Exp(x[p])
	}
	x[0] = min(max(x[0], 0), n)
	den := []float64{1}
	for p := 1; p < len(x); p += 2 {
		tau := within(p, 0.1, 20*n)
		if p+1 == len(x) {
			den = lti.Convolve(den, []float64{tau, 1})
		} else {
			den = lti.Convolve(den, []float64{tau * tau, 2 * within(p+1, 0.01, 30) * tau, 1})
		}
	}
	if s.integrating {
		den = append(den, 0)
	}
	return den
}

// numerator returns the best N for x, in rising powers, and the residuals.
func (s shape) numerator(x []float64, zeros int) (num, rest []float64) {
	den := s.denominator(x)
	terms := stepTerms(den, x[0]+s.shift, len(s.y))[:zeros+1]
	if !s.settled {
		return project(s.y, terms)
	}
	num, rest = project(floats.AddScaledTo(terms[0], s.y, -s.gain, terms[0]), terms[1:])
	return append([]float64{s.gain}, num...), rest
}

// transfer returns r in seconds, for samples dt apart.
func (s shape) transfer(r rational, dt float64) lti.Transfer {
	num, _ := s.numerator(r.x, r.zeros)
	slices.Reverse(num)
	den := s.denominator(r.x)
	return lti.Transfer{Num: num, Den: den, Delay: r.x[0]}.Stretch(dt)
}

// stepTerms returns the step responses of sᵖ·exp(−delay·s)/den(s) at times 0 to
// n−1, for each p below den's degree. They are the states of one system.
func stepTerms(den []float64, delay float64, n int) [][]float64 {
	order := len(den) - 1
	m := mat.NewDense(order+1, order+1, nil) // the step is the last state
	terms := make([][]float64, order)
	for p := range order {
		m.Set(p, p+1, 1)
		terms[p] = make([]float64, n)
	}
	for p := range order {
		m.Set(order-1, p, -den[order-p]/den[0])
	}
	first := int(delay) + 1
	var whole, part mat.Dense
	whole.Exp(m)
	m.Scale(float64(first)-delay, m)
	part.Exp(m)
	x, a := mat.Col(nil, order, &part), whole.RawMatrix()
	next := slices.Clone(x)
	for k := first; k < n; k++ {
		for p := range order {
			terms[p][k] = x[p] / den[0]
			sum := 0.0
			for q, v := range x {
				sum += a.Data[p*a.Stride+q] * v
			}
			next[p] = sum
		}
		x, next = next, x
	}
	return terms
}
