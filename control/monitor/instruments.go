package monitor

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"doublestep/control/numeric"
)

// instrumental is regress by instrumental variables. outside[j] is the part of
// z[j] that moves of set points, and moves by hand, would cause on the model. It
// owes nothing to disturbances, so this fit has no bias however poor the noise
// model is. Without such moves it learns nothing, and its deviations say so.
func instrumental(e []float64, z, outside [][]float64, lead int, period float64) regression {
	m, n := len(z), len(e)-lead
	fit := regression{change: make([]float64, m), deviation: make([]float64, m), readings: n}
	floats.AddConst(priorChange, fit.deviation)
	for pass := 0; pass < 3 && m > 0; pass++ {
		left := append([]float64(nil), e...)
		for j := range z {
			floats.AddScaled(left, -fit.change[j], z[j])
		}
		noise := regress(left, nil, lead, period)
		whiten := func(signals ...[]float64) *mat.Dense {
			white := mat.NewDense(len(signals), n, nil)
			for s, x := range signals {
				past := pastOf(x, lead, period)
				for l, a := range noise.filter {
					floats.AddScaled(past[0], -a, past[l+1])
				}
				white.SetRow(s, past[0])
			}
			return white
		}
		instruments := whiten(outside...)
		var own, curvature mat.SymDense
		var onSignals, onError, weighted, normal, slope, step mat.Dense
		var factors mat.Cholesky
		own.SymOuterK(1, instruments)
		for j := range m {
			own.SetSym(j, j, own.At(j, j)*(1+1e-9)+1e-9*noise.variance)
		}
		if !factors.Factorize(&own) {
			break
		}
		onSignals.Mul(instruments, whiten(z...).T())
		onError.Mul(instruments, whiten(e).T())
		_ = factors.SolveTo(&weighted, &onSignals) // these only warn of the scaling
		normal.Mul(weighted.T(), &onSignals)
		slope.Mul(weighted.T(), &onError)
		for j := range m {
			normal.Set(j, j, normal.At(j, j)+noise.variance/(priorChange*priorChange))
		}
		if !factors.Factorize(mat.NewSymDense(m, normal.RawMatrix().Data)) {
			break
		}
		_, _ = factors.SolveTo(&step, &slope), factors.InverseTo(&curvature)
		if step.IsEmpty() || curvature.IsEmpty() || !numeric.Finite(mat.Sum(&step)) {
			break
		}
		for j := range m {
			fit.change[j], fit.deviation[j] = step.At(j, 0), math.Sqrt(noise.variance*curvature.At(j, j))
		}
	}
	return fit
}
