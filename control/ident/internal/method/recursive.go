package method

import (
	"context"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// fitRecursive estimates the coefficients of the structure that chooseARX finds
// by recursive least squares (Wassick 1987, equations 3.71 to 3.73):
//
//	K = Pφ/(1 + φᵀPφ),  θ ← θ + K·(y − φᵀθ),  P ← P − KφᵀP.
//
// Nothing is forgotten, so the last estimate is the batch one. What it adds is
// the path there: a gain that still wanders at the end is not yet known.
func fitRecursive(ctx context.Context, r Record, e *Estimate) error {
	return eachOutput(r, e, arxRows, func(t *table, i int) error {
		m, err := chooseRate(ctx, t, e)
		if err != nil {
			return err
		}
		times, gains, err := m.recurse(ctx, t)
		if err != nil {
			return err
		}
		for j, w := range m.taps {
			if !w.empty() {
				floats.Scale(t.yScale[0]/t.uScale[j], gains[j])
				e.draw(Curve{Title: r.path(i, j) + ": recursive estimate", XLabel: "time in the record (s)", YLabel: "gain", X: times, Y: gains[j]})
			}
		}
		return m.elements(ctx, t, e)
	})
}

// recurse replaces the coefficients, and returns each input's gain over time.
func (m *arx) recurse(ctx context.Context, t *table) (times []float64, gains [][]float64, err error) {
	const unknown = 1e7 // prior variance, for signals of unit size
	columns := m.columns(-1)
	n := len(columns) + 1 // the offset is last
	theta, phi, k := mat.NewVecDense(n, nil), mat.NewVecDense(n, nil), mat.NewVecDense(n, nil)
	p := mat.NewSymDense(n, nil)
	for c := range n {
		p.SetSym(c, c, unknown)
	}
	m.theta, gains = make([]float64, len(m.theta)), make([][]float64, len(m.taps))
	start, used := 0, 0
	for _, b := range m.blocks {
		// Each segment has an offset of its own, so that alone is learnt anew.
		for c := range n {
			p.SetSym(c, n-1, 0)
		}
		p.SetSym(n-1, n-1, unknown)
		row := make([]float64, b.width())
		for at := b.from; at < b.end(); at++ {
			if err := ctx.Err(); err != nil {
				return nil, nil, err
			}
			if !b.row(row, at) {
				continue
			}
			for c, position := range columns {
				phi.SetVec(c, row[position])
			}
			phi.SetVec(n-1, 1)
			k.MulVec(p, phi)
			weight := 1 / (1 + mat.Dot(phi, k))
			theta.AddScaledVec(theta, weight*(row[0]-mat.Dot(phi, theta)), k)
			p.SymRankOne(p, -weight, k)
			for c, position := range columns {
				m.theta[position] = theta.AtVec(c)
			}
			if used++; used < 2*n {
				continue // the first estimates are arbitrary
			}
			times = append(times, float64(start+at)*t.step)
			leak := 1 - floats.Sum(m.theta[1:m.order+1])
			for j := range gains {
				gains[j] = append(gains[j], floats.Sum(m.theta[m.column(j, 1):][:m.mostLag])/leak)
			}
		}
		start += b.end()
	}
	return times, gains, nil
}
