package norms

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"doublestep/control/numeric"
)

// lyapunov solves a·x + x·aᵀ + b·bᵀ = 0 for a stable a, by Smith's squaring
// (1968). With m = (I − a)⁻¹ and f = 2·m − I, x is the sum over k of
// fᵏ·(2·m·b·bᵀ·mᵀ)·fᵏᵀ, and each pass doubles the number of terms.
func lyapunov(a *mat.Dense, b *mat.VecDense) (*mat.Dense, bool) {
	identity := mat.NewDiagDense(b.Len(), slices.Repeat([]float64{1}, b.Len()))
	var shifted, f, x, half, term, square mat.Dense
	shifted.Sub(identity, a)
	if !numeric.Finite(mat.Sum(&shifted)) || f.Inverse(&shifted) != nil {
		return nil, false
	}
	var mb mat.VecDense
	mb.MulVec(&f, b)
	x.Outer(2, &mb, &mb)
	f.Scale(2, &f)
	f.Sub(&f, identity)
	for range 64 {
		half.Mul(&f, &x)
		term.Mul(&half, f.T())
		x.Add(&x, &term)
		square.Mul(&f, &f)
		if f.Copy(&square); f.Norm(1) < 1e-9 {
			return &x, numeric.Finite(mat.Sum(&x))
		}
	}
	return nil, false
}
