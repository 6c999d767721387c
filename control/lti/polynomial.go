package lti

import (
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/mat"

	"doublestep/control/numeric"
)

// Convolve returns the product of two polynomials.
func Convolve(a, b []float64) []float64 {
	if len(a) == 0 || len(b) == 0 {
		return nil
	}
	c := make([]float64, len(a)+len(b)-1)
	for i, x := range a {
		for j, y := range b {
			c[i+j] += x * y
		}
	}
	return c
}

// Roots returns the roots of p, as the eigenvalues of its companion matrix.
// They are NaN if the coefficients span more than a float64 can.
func Roots(p []float64) []complex128 {
	p = trim(p)
	n := len(p) - 1
	if n < 1 {
		return nil
	}
	failed := slices.Repeat([]complex128{cmplx.NaN()}, n)
	companion := mat.NewDense(n, n, nil)
	for i := range n {
		v := -p[i+1] / p[0]
		if !numeric.Finite(v) {
			return failed
		}
		companion.Set(0, i, v)
		if i > 0 {
			companion.Set(i, i-1, 1)
		}
	}
	var eigen mat.Eigen
	if !eigen.Factorize(companion, mat.EigenNone) {
		return failed
	}
	return eigen.Values(nil)
}

// trim drops leading zeros.
func trim(p []float64) []float64 {
	for len(p) > 0 && p[0] == 0 {
		p = p[1:]
	}
	return p
}

func horner(p []float64, s complex128) complex128 {
	var v complex128
	for _, c := range p {
		v = v*s + complex(c, 0)
	}
	return v
}

// resolvent returns det(sI − a), and the matrices that are the coefficients of
// adj(sI − a), by the Faddeev-LeVerrier recursion. It suits the low orders of
// process models; beyond mostOrder states it loses accuracy.
func resolvent(a *mat.Dense) (det []float64, adjugate []*mat.Dense) {
	n, _ := a.Dims()
	det = []float64{1}
	product := mat.NewDense(n, n, nil)
	for k := range n {
		m := mat.DenseCopyOf(product)
		for i := range n {
			m.Set(i, i, m.At(i, i)+det[k])
		}
		adjugate = append(adjugate, m)
		product.Mul(a, m)
		det = append(det, -product.Trace()/float64(k+1))
	}
	return det, adjugate
}
