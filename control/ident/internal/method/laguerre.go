package method

import (
	"context"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"doublestep/control/numeric"
)

const (
	laguerreRows  = 60 // in a settling time
	laguerreTerms = 16
)

// A series is one output's responses as sums of discrete Laguerre filters,
//
//	Gⱼ(z) = Σᵢ cⱼ[i]·Lᵢ(z),  Lᵢ(z) = √(1 − p²)/(z − p)·((1 − p·z)/(z − p))ⁱ.
//
// The filters are orthonormal and stable, and the coefficients enter linearly
// (Choi et al. 2000, §3.1.1). The paper fits a step response with continuous
// filters; filtering the inputs instead admits any test. A series cannot hold an
// integrator, and needs many terms for a long dead time.
type series struct {
	pole  float64
	c     [][]float64
	noise float64
}

// laguerreFilters returns the state equation whose n states are the outputs of
// L₀ to Lₙ₋₁. Its controllability Gramian is the identity.
func laguerreFilters(p float64, n int) (a *mat.Dense, b []float64) {
	a = mat.NewDense(n, n, nil)
	for i := range n {
		a.Set(i, i, p)
		for j := range i {
			a.Set(i, j, (1-p*p)*math.Pow(-p, float64(i-j-1)))
		}
		b = append(b, math.Sqrt(1-p*p)*math.Pow(-p, float64(i)))
	}
	return a, b
}

// laguerreStates returns u through L₀ to Lₙ₋₁, each an all-pass stage after the last.
func laguerreStates(p float64, n int, u []float64) [][]float64 {
	x := make([][]float64, n)
	for i := range x {
		now, before := -p, 1.0
		if i == 0 {
			now, before = 0, math.Sqrt(1-p*p)
		}
		x[i] = make([]float64, len(u))
		for k := 1; k < len(u); k++ {
			if v := p*x[i][k-1] + now*u[k] + before*u[k-1]; math.Abs(v) > 1/largest {
				x[i][k] = v
			}
		}
		u = x[i]
	}
	return x
}

// transients returns n smooth decays that last about a settling time.
func (t *table) transients(n int) [][]float64 {
	x := t.impulse()
	return append(laguerreStates(math.Exp(-8/float64(t.settling)), n-1, x), x)
}

// chooseSeries picks the pole and the number of terms by Schwarz's criterion.
func chooseSeries(ctx context.Context, t *table, e *Estimate) (series, error) {
	inputs := len(t.uScale)
	most := max(1, min(laguerreTerms, t.rows/(4*inputs)))
	type candidate struct {
		pole float64
		run  freeRun
		solution
	}
	closest := make([]candidate, most+1) // for each number of terms
	scales := geometric(float64(t.settling)/48, float64(t.settling)/1.5, 11)
	if err := t.afford(3 * most * inputs); err != nil { // as much work as all the scales
		return series{}, err
	}
	for _, scale := range scales {
		pole := math.Exp(-1 / scale)
		run, err := newFreeRun(ctx, t, func(s Segment) []column {
			terms := make([]column, most*inputs)
			for j, u := range s.U {
				for i, x := range laguerreStates(pole, most, u) {
					terms[i*inputs+j] = column{x, 0}
				}
			}
			return terms
		}, t.transients(6))
		if err != nil {
			return series{}, err
		}
		if run.gram.free < 6*inputs {
			return series{}, t.tooShort(run.gram.free, 6*inputs)
		}
		// Term i peaks near 2i time scales, and none should outlast half the record.
		reach := int(float64(min(3*t.settling, t.rows/2))/(2*scale)) + 1
		for n := 1; n <= min(most, reach, run.gram.free/(3*inputs)); n++ {
			if s := run.gram.regress(numeric.Span(1, 1+n*inputs)); closest[n].theta == nil || s.deviation() < closest[n].deviation() {
				closest[n] = candidate{pole, run, s}
			}
		}
	}
	terms, least := 1, math.Inf(1)
	for n, c := range closest {
		if c.theta == nil {
			continue
		}
		if cost := c.run.schwarz(c.solution, 0); cost < least {
			terms, least = n, cost
		}
	}
	best := closest[terms]
	s := series{pole: best.pole, c: make([][]float64, inputs), noise: best.deviation()}
	for k, v := range best.theta[1 : 1+terms*inputs] {
		s.c[k%inputs] = append(s.c[k%inputs], v)
	}
	e.note("%s: a Laguerre series of %d terms for each input with a time scale of %s, chosen by Schwarz's criterion.",
		t.record.Outputs[t.outputs[0]], terms, seconds(-t.step/math.Log(best.pole)))
	return s, nil
}

// at returns the response to input j at ω radians a row.
func (s series) at(j int, omega float64) complex128 {
	z, p := cmplx.Rect(1, omega), complex(s.pole, 0)
	term, sum := cmplx.Sqrt(1-p*p)/(z-p), 0i
	for _, c := range s.c[j] {
		sum += complex(c, 0) * term
		term *= (1 - p*z) / (z - p)
	}
	return sum
}

// fitLaguerre fits a series and shortens each element by balanced reduction.
func fitLaguerre(ctx context.Context, r Record, e *Estimate) error {
	return eachOutput(r, e, laguerreRows, func(t *table, i int) error {
		s, err := chooseSeries(ctx, t, e)
		if err != nil {
			return err
		}
		for j := range r.Inputs {
			y, hankel, order := s.balanced(j, t.horizon())
			e.note("%s: balanced reduction keeps %d of %d states, by their Hankel singular values.", r.path(i, j), order, len(hankel))
			floats.Scale(t.yScale[0]/t.uScale[j], hankel)
			e.draw(Curve{Title: r.path(i, j) + ": Hankel singular values", XLabel: "order", YLabel: "singular value", LogY: true, X: evenly(1, 1, len(hankel)), Y: hankel})
			if err := t.element(ctx, e, 0, j, y, s.noise); err != nil {
				return err
			}
		}
		return nil
	})
}

// balanced returns n rows of the step response of element j after balanced
// reduction, with the Hankel singular values and how many states are kept: those
// above 1 % of the first, six at most.
//
// The controllability Gramian is the identity, so the eigenvectors of the
// observability Gramian balance the system but for a scaling that changes
// nothing. The weak states are replaced by their steady values, not dropped,
// which keeps the gain.
func (s series) balanced(j, n int) (y, hankel []float64, order int) {
	c := s.c[j]
	terms := len(c)
	a, b := laguerreFilters(s.pole, terms)

	// Q = Σ (Aᵀ)ᵏ·cᵀc·Aᵏ, doubling the number of terms each time.
	var q, more mat.Dense
	q.Outer(1, mat.NewVecDense(terms, c), mat.NewVecDense(terms, c))
	for power := mat.DenseCopyOf(a); mat.Norm(power, 1) > 1e-9; power.Mul(power, power) {
		more.Product(power.T(), &q, power)
		q.Add(&q, &more)
	}
	hankel, v := principal(slices.Collect(slices.Chunk(q.RawMatrix().Data, terms)))
	for order = 1; order < min(6, terms) && hankel[order] > 0.01*hankel[0]; {
		order++
	}
	step := slices.Repeat([]float64{1}, n)
	if order == terms {
		return combine(c, states(a, b, step)), hankel, order
	}

	// In the system matrix [A B; C 0] the weak states x₂ = A₂₁x₁ + A₂₂x₂ + B₂u go
	// by Gaussian elimination. A₂₂ is stable, so no pivot is 0.
	m := mat.NewDense(terms+1, terms+1, nil)
	m.Slice(0, terms, 0, terms).(*mat.Dense).Product(v.T(), a, v)
	for k := range terms {
		direction := mat.Col(nil, k, v)
		m.Set(k, terms, floats.Dot(direction, b))
		m.Set(terms, k, floats.Dot(direction, c))
	}
	for weak := order; weak < terms; weak++ {
		for k := range terms + 1 {
			if k < order || k > weak {
				floats.AddScaled(m.RawRowView(k), m.At(k, weak)/(1-m.At(weak, weak)), m.RawRowView(weak))
			}
		}
	}
	kept := mat.DenseCopyOf(m.Slice(0, order, 0, order))
	y = combine(m.RawRowView(terms), states(kept, mat.Col(nil, terms, m)[:order], step))
	floats.AddConst(m.At(terms, terms), y[1:])
	return y, hankel, order
}
