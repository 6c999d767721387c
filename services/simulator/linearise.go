package simulator

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"doublestep/control/lti"
)

// reducedOrder is the order to which an element with more states is reduced.
const reducedOrder = 8

// linearise returns the transfer functions at the operating point, in seconds.
func (b *balances) linearise() lti.Matrix {
	states, outputs := len(b.x), len(b.measure(b.x, b.u))
	a := jacobian(states, func(dx, x []float64) { b.rates(dx, x, b.u) }, b.x)
	inputs := jacobian(states, func(dx, u []float64) { b.rates(dx, b.x, u) }, b.u)
	sensors := jacobian(outputs, func(y, x []float64) { copy(y, b.measure(x, b.u)) }, b.x)
	direct := jacobian(outputs, func(y, u []float64) { copy(y, b.measure(b.x, u)) }, b.u)
	g := lti.NewMatrix(outputs, len(b.u))
	for i := range g {
		for j := range g[i] {
			g[i][j] = stateSpace{a, inputs.ColView(j), sensors.RowView(i), direct.At(i, j)}.transfer().Stretch(b.unit)
		}
	}
	return g
}

// stateSpace is dx/dt = a·x + b·u and y = c·x + d·u, for one input and one output.
type stateSpace struct {
	a    mat.Matrix
	b, c mat.Vector
	d    float64
}

func (s stateSpace) transfer() lti.Transfer {
	// Only the states that lie between the input and the output count.
	observed := connected(s.a.T(), s.c)
	between := slices.DeleteFunc(connected(s.a, s.b), func(k int) bool { return !slices.Contains(observed, k) })
	if len(between) == 0 {
		return lti.Lag(s.d, 0)
	}
	basis := mat.NewDense(s.b.Len(), len(between), nil)
	for column, k := range between {
		basis.Set(k, column, 1)
	}
	if s = s.project(basis); len(between) > reducedOrder {
		s = s.project(s.krylovBasis(reducedOrder))
	}
	g := lti.FromStateSpace(mat.DenseCopyOf(s.a), mat.DenseCopyOf(s.b), mat.DenseCopyOf(s.c.T()), mat.NewDense(1, 1, []float64{s.d}))[0][0]
	// A state on which no rate depends is an integrator, whose pole rounding must not move.
	for k := range s.b.Len() {
		if !g.IsZero() && !slices.ContainsFunc(mat.Col(nil, k, s.a), func(v float64) bool { return v != 0 }) {
			g.Den[len(g.Den)-1] = 0
		}
	}
	return g
}

// connected returns the states that are not 0 in from, and those that they drive through a.
func connected(a mat.Matrix, from mat.Vector) []int {
	var found []int
	add := func(weight func(k int) float64) {
		for k := range from.Len() {
			if weight(k) != 0 && !slices.Contains(found, k) {
				found = append(found, k)
			}
		}
	}
	add(from.AtVec)
	for next := 0; next < len(found); next++ { //nolint:intrange // found grows in the loop
		add(func(k int) float64 { return a.At(k, found[next]) })
	}
	return found
}

// project returns s in the space that the orthonormal columns of basis span.
func (s stateSpace) project(basis *mat.Dense) stateSpace {
	var a mat.Dense
	var b, c mat.VecDense
	a.Product(basis.T(), s.a, basis)
	b.MulVec(basis.T(), s.b)
	c.MulVec(basis.T(), s.c)
	return stateSpace{&a, &b, &c, s.d}
}

// krylovBasis spans a⁻¹·b, a⁻²·b and so on, by Arnoldi's iteration. A projection on it
// keeps the gain and the first moments of the impulse response. s must not integrate.
func (s stateSpace) krylovBasis(order int) *mat.Dense {
	var lu mat.LU
	lu.Factorize(s.a)
	basis, last := mat.NewDense(s.b.Len(), order, nil), s.b
	for column := range order {
		var v mat.VecDense
		_ = lu.SolveVecTo(&v, false, last) // it fails only on an integrator
		for k := range column {
			v.AddScaledVec(&v, -mat.Dot(&v, basis.ColView(k)), basis.ColView(k))
		}
		v.ScaleVec(1/v.Norm(2), &v)
		basis.SetCol(column, v.RawVector().Data)
		last = &v
	}
	return basis
}
