package lti

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// exponential returns exp(m·t) for the n by n matrix m, stored by rows. Up to 3
// by 3, where gonum's overhead is twenty times the arithmetic, it sums the Taylor
// series of a scaled matrix and squares the result.
func exponential(m []float64, n int, t float64) []float64 {
	m = slices.Clone(m)
	floats.Scale(t, m)
	norm := floats.Norm(m, 1)
	if n > 3 || !(norm < 1e4) {
		var e mat.Dense
		e.Exp(mat.NewDense(n, n, m))
		return e.RawMatrix().Data
	}
	_, halvings := math.Frexp(4 * norm)
	halvings = max(halvings, 0)
	var small matrix3
	for k, v := range m {
		small[k/n][k%n] = math.Ldexp(v, -halvings)
	}
	e := matrix3{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}
	for term := 11.0; term >= 1; term-- {
		e = small.times(&e, 1/term)
		e[0][0], e[1][1], e[2][2] = e[0][0]+1, e[1][1]+1, e[2][2]+1
	}
	for range halvings {
		e = e.times(&e, 1)
	}
	for k := range m {
		m[k] = e[k/n][k%n]
	}
	return m
}

type matrix3 [3][3]float64

// times returns scale·a·b.
func (a *matrix3) times(b *matrix3, scale float64) (c matrix3) {
	for i := range 3 {
		for j := range 3 {
			c[i][j] = scale * (a[i][0]*b[0][j] + a[i][1]*b[1][j] + a[i][2]*b[2][j])
		}
	}
	return c
}
