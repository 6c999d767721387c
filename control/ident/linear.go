package ident

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// normal holds the normal equations of some columns. Their sizes may differ by
// any factor, and they may depend on one another.
type normal struct {
	n    int
	gram []float64
}

func newNormal(columns [][]float64) normal {
	e := normal{len(columns), make([]float64, len(columns)*len(columns))}
	for i, c := range columns {
		for j := range i + 1 {
			v := floats.Dot(c, columns[j])
			e.gram[i*e.n+j], e.gram[j*e.n+i] = v, v
		}
	}
	return e
}

// factored is the Cholesky factor of normal equations. Unlike gonum's it cannot
// fail: a column that is empty or left out gets the coefficient 0.
type factored struct {
	n     int
	lower []float64
}

// factor adds damping times the diagonal, and leaves out the columns marked in without, which may be nil.
func (e normal) factor(damping float64, without []bool) factored {
	n := e.n
	f := factored{n, make([]float64, n*n)}
	for i := range n {
		diagonal, row := e.gram[i*n+i], f.lower[i*n:i*n+i+1]
		if without != nil && without[i] || !(diagonal > 1e-250) || math.IsInf(diagonal, 0) {
			continue
		}
		for j := range i {
			if pivot := f.lower[j*n+j]; pivot > 0 {
				row[j] = (e.gram[i*n+j] - floats.Dot(row[:j], f.lower[j*n:j*n+j])) / pivot
			}
		}
		row[i] = math.Sqrt(max(diagonal*(1+damping)-floats.Dot(row[:i], row[:i]), diagonal*1e-13))
	}
	return f
}

// half returns L⁻¹·b. If b holds the columns' products with a vector, the square
// of its length is the part of that vector's that they explain.
func (f factored) half(b []float64) []float64 {
	x := make([]float64, f.n)
	for i := range x {
		if pivot := f.lower[i*f.n+i]; pivot > 0 {
			x[i] = (b[i] - floats.Dot(x[:i], f.lower[i*f.n:i*f.n+i])) / pivot
		}
	}
	return x
}

func (f factored) explained(b []float64) float64 { return squares(f.half(b)) }

func (f factored) solve(b []float64) []float64 {
	x := f.half(b)
	for i := f.n - 1; i >= 0; i-- {
		if pivot := f.lower[i*f.n+i]; pivot > 0 {
			x[i] /= pivot
			floats.AddScaled(x[:i], -x[i], f.lower[i*f.n:i*f.n+i])
		}
	}
	return x
}

func (f factored) logDeterminant() float64 {
	sum := 0.0
	for i := range f.n {
		if pivot := f.lower[i*f.n+i]; pivot > 0 {
			sum += 2 * math.Log(pivot)
		}
	}
	return sum
}

// slight is the damping that only keeps dependent columns apart.
const slight = 1e-10

// products returns each column's product with x.
func products(columns [][]float64, x []float64) []float64 {
	b := make([]float64, len(columns))
	for i, c := range columns {
		b[i] = floats.Dot(c, x)
	}
	return b
}

// regress returns the coefficients that best make x of the columns.
func regress(columns [][]float64, x []float64) []float64 {
	return newNormal(columns).factor(slight, nil).solve(products(columns, x))
}

func squares(x []float64) float64 { return floats.Dot(x, x) }

// project takes from x its part along an orthonormal basis.
func project(x []float64, basis [][]float64) {
	for _, q := range basis {
		floats.AddScaled(x, -floats.Dot(q, x), q)
	}
}

// extend adds to an orthonormal basis what is new in x, which it takes over.
func extend(basis [][]float64, x []float64) [][]float64 {
	before := squares(x)
	project(x, basis)
	if after := squares(x); after > 1e-10*before {
		floats.Scale(1/math.Sqrt(after), x)
		return append(basis, x)
	}
	return basis
}
