package method

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// states returns, for each state of x[k+1] = a·x[k] + b·u[k], its course from rest.
func states(a *mat.Dense, b, u []float64) [][]float64 {
	x, now := make([][]float64, len(b)), make([]float64, len(b))
	for i := range x {
		x[i] = make([]float64, len(u))
	}
	for k := 1; k < len(u); k++ {
		for i := range x {
			now[i] = x[i][k-1]
		}
		for i := range x {
			// Arithmetic on subnormal numbers is slow, and decays end in them.
			if v := floats.Dot(a.RawRowView(i), now) + b[i]*u[k-1]; math.Abs(v) > 1/largest {
				x[i][k] = v
			}
		}
	}
	return x
}

// combine returns Σ c[i]·x[i].
func combine(c []float64, x [][]float64) []float64 {
	y := make([]float64, len(x[0]))
	for i := range x {
		floats.AddScaled(y, c[i], x[i])
	}
	return y
}

// spectralRadius returns the largest modulus of a's eigenvalues.
func spectralRadius(a *mat.Dense) float64 {
	var eigen mat.Eigen
	if !(math.Abs(mat.Sum(a)) < largest) || !eigen.Factorize(a, mat.EigenNone) {
		return math.Inf(1)
	}
	radius := 0.0
	for _, v := range eigen.Values(nil) {
		radius = max(radius, cmplx.Abs(v))
	}
	return radius
}

// principal returns the square roots of a symmetric matrix's eigenvalues, largest
// first, and the eigenvectors as columns. For W·Wᵀ they are W's singular values
// and left singular vectors. The values are 0 if the iteration fails.
func principal(a [][]float64) (values []float64, vectors *mat.Dense) {
	n := len(a)
	sym := mat.NewSymDense(n, nil)
	for i := range n {
		for j := i; j < n; j++ {
			sym.SetSym(i, j, a[i][j])
		}
	}
	values, vectors = make([]float64, n), mat.NewDense(n, n, nil)
	var eigen mat.EigenSym
	if !eigen.Factorize(sym, true) {
		return values, vectors
	}
	var rising mat.Dense
	eigen.VectorsTo(&rising)
	for i, v := range eigen.Values(nil) {
		values[n-1-i] = math.Sqrt(max(0, v))
		vectors.SetCol(n-1-i, mat.Col(nil, i, &rising))
	}
	return values, vectors
}
