package monitor

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"doublestep/control/numeric"
)

// regression explains a prediction error e by signals z:
//
//	e = Σ δⱼ·zⱼ + v,   v(k) = c + Σ aₗ·φₗ(v, k) + white noise
//
// where each φ is a filter of v's past. Under feedback the inputs answer v, so
// plain least squares would blame a valve for every disturbance that its loop
// holds off. The white part of v is news to the controller, so this fit does so
// only as far as the filters fall short, and then it makes gains too low.
type regression struct {
	change, deviation []float64 // δ
	filter            []float64 // a
	// variance is that of the white noise, over so many readings.
	variance float64
	readings int
}

// memories are the filters' time constants, in readings.
var memories = []float64{1.7, 4, 10, 25, 60}

// pastOf returns x and its filters φ, about their means, from reading lead on. A
// period, in readings, adds a resonator, with which v can hold a steady swing.
func pastOf(x []float64, lead int, period float64) (rows [][]float64) {
	add := func(next func(last float64) float64) {
		row := make([]float64, len(x))
		for k := 1; k < len(x); k++ {
			row[k] = next(x[k-1] - x[0])
		}
		rows = append(rows, row)
	}
	rows = append(rows, append([]float64(nil), x...))
	add(func(last float64) float64 { return last })
	for _, memory := range memories {
		state := 0.0
		add(func(last float64) float64 { state += (last - state) / memory; return state })
	}
	if period > 4 {
		pole := cmplx.Rect(math.Exp(-1/period), 2*math.Pi/period)
		for _, turn := range []complex128{1, 1i} {
			var state complex128
			add(func(last float64) float64 { state = pole*state + complex(last/period, 0); return real(state * turn) })
		}
	}
	for r := range rows {
		rows[r] = rows[r][lead:]
		floats.AddConst(-stat.Mean(rows[r], nil), rows[r])
	}
	return rows
}

// priorChange is the standard deviation of δ before any data are seen.
const priorChange = 2

// regress fits by Gauss-Newton from δ = 0. The residual is a bilinear form in
// (1, −δ) and (1, −a), so one pass over the data serves every iteration.
func regress(e []float64, z [][]float64, lead int, period float64) regression {
	var rows [][]float64
	for _, x := range append([][]float64{e}, z...) {
		rows = append(rows, pastOf(x, lead, period)...)
	}
	m, width, n := len(z), len(rows)/(len(z)+1), len(e)-lead
	gram := mat.NewSymDense(len(rows), nil)
	for a := range rows {
		for b := range a + 1 {
			gram.SetSym(a, b, floats.Dot(rows[a], rows[b]))
		}
	}
	// The unknowns are δ, then a. Row 0 of the result is the residual, and the rest its slopes, negated.
	unknowns := m + width - 1
	normal := func(x []float64) *mat.Dense {
		forms := mat.NewDense(unknowns+1, len(rows), nil)
		for s := range m + 1 {
			for l := range width {
				signal, filter := 1.0, 1.0
				if s > 0 {
					signal = -x[s-1]
				}
				if l > 0 {
					filter = -x[m+l-1]
					forms.Set(m+l, s*width+l, signal)
				}
				if forms.Set(0, s*width+l, signal*filter); s > 0 {
					forms.Set(s, s*width+l, filter)
				}
			}
		}
		var product mat.Dense
		product.Product(forms, gram, forms.T())
		return &product
	}

	fit := regression{change: make([]float64, m), deviation: make([]float64, m), readings: n}
	floats.AddConst(priorChange, fit.deviation)
	x := make([]float64, unknowns)
	at := normal(x)
	fit.variance = at.At(0, 0) / float64(n)
	for iteration := range 40 {
		prior := fit.variance / (priorChange * priorChange)
		if iteration == 0 { // the noise first, with the model taken for right
			prior = 1e12 * mat.Trace(gram)
		}
		curvature, slope := mat.NewSymDense(unknowns, nil), mat.NewVecDense(unknowns, nil)
		for a := range unknowns {
			for b := range a {
				curvature.SetSym(a, b, at.At(a+1, b+1))
			}
			curvature.SetSym(a, a, at.At(a+1, a+1)*(1+1e-10))
			if slope.SetVec(a, at.At(0, a+1)); a < m {
				curvature.SetSym(a, a, curvature.At(a, a)+prior)
				slope.SetVec(a, slope.AtVec(a)-prior*x[a])
			}
		}
		var factors mat.Cholesky
		var step mat.VecDense
		var covariance mat.SymDense
		if !factors.Factorize(curvature) {
			break
		}
		_, _ = factors.SolveVecTo(&step, slope), factors.InverseTo(&covariance) // they only warn of the scaling
		if step.IsEmpty() || covariance.IsEmpty() || !numeric.Finite(mat.Sum(&step)) {
			break
		}
		cost := func(at *mat.Dense, x []float64) float64 { return at.At(0, 0) + prior*floats.Dot(x[:m], x[:m]) }
		before := cost(at, x)
		for share := 1.0; share > 0.01; share /= 2 {
			trial := floats.AddScaledTo(make([]float64, unknowns), x, share, step.RawVector().Data)
			if there := normal(trial); cost(there, trial) <= before {
				x, at = trial, there
				break
			}
		}
		fit.variance = max(at.At(0, 0), 1e-14*gram.At(0, 0)) / float64(n)
		for j := 0; j < m && iteration > 0; j++ {
			fit.change[j], fit.deviation[j] = x[j], math.Sqrt(fit.variance*covariance.At(j, j))
		}
		if iteration > 0 && before-cost(at, x) < 0.01*fit.variance {
			break
		}
	}
	fit.filter = x[m:]
	return fit
}

// evidenceOver returns by how much r lowers −2·log(likelihood) from other's.
func (r regression) evidenceOver(other regression) float64 {
	return float64(r.readings) * math.Log(other.variance/r.variance)
}
