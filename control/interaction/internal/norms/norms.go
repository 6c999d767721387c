// Package norms measures the size of a stable transfer function with dead
// time, from its controllability and observability Gramians P and Q.
package norms

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"doublestep/control/lti"
	"doublestep/control/numeric"
)

// Norms are sizes of an impulse response h(t), without the impulse that direct
// feed-through puts in it, which would make two of them infinite.
type Norms struct {
	// Hankel is the largest Hankel singular value, √λmax(P·Q).
	Hankel float64
	// Participation is the sum of their squares, trace(P·Q) = ∫ t·h² dt.
	Participation float64
	// H2 is √∫ h² dt, which dead time does not change.
	H2 float64
}

// Of returns the norms of g, and false if g does not settle. Participation and
// H2 are exact. Hankel takes the dead time by a Padé approximation, which is
// good to about 0.03 % on a first-order lag.
func Of(g lti.Transfer) (Norms, bool) {
	if g.IsZero() {
		return Norms{}, true
	}
	if !g.Stable() || g.Integrating() {
		return Norms{}, false
	}
	s, rate := realise(g)
	if s.a == nil {
		return Norms{}, true
	}
	p, q, ok := s.gramians()
	if !ok {
		return Norms{}, false
	}
	var product mat.Dense
	product.Mul(p, q)
	energy, delay := max(mat.Inner(s.c, p, s.c), 0), g.Delay*rate
	// Shifting h by the delay adds delay·∫ h² dt to ∫ t·h² dt.
	n := Norms{Participation: max(product.Trace(), 0) + delay*energy, H2: math.Sqrt(energy * rate)}
	if delay > 1e-6 {
		if p, q, ok = s.delayed(delay).gramians(); !ok {
			return Norms{}, false
		}
		product.Reset()
		product.Mul(p, q)
	}
	var eigen mat.Eigen
	if !numeric.Finite(mat.Sum(&product)) || !eigen.Factorize(&product, mat.EigenNone) {
		return Norms{}, false
	}
	for _, v := range eigen.Values(nil) {
		n.Hankel = max(n.Hankel, math.Sqrt(max(real(v), 0)))
	}
	return n, true
}

// system is dx/dt = a·x + b·u, y = c·x.
type system struct {
	a    *mat.Dense
	b, c *mat.VecDense
}

// realise returns the companion form of g without its delay and feed-through,
// or no system if nothing is left. Its time is multiplied by rate, the
// geometric mean of the poles, which keeps the coefficients near 1 and leaves
// Hankel singular values as they are.
func realise(g lti.Transfer) (s system, rate float64) {
	nonZero := func(v float64) bool { return v != 0 }
	num, den := g.Num[slices.IndexFunc(g.Num, nonZero):], g.Den[slices.IndexFunc(g.Den, nonZero):]
	for den[len(den)-1] == 0 { // cancelled, as g does not integrate
		num, den = num[:len(num)-1], den[:len(den)-1]
	}
	n := len(den) - 1
	if n == 0 {
		return system{}, 0
	}
	num = append(make([]float64, len(den)-len(num)), num...)
	rate = math.Pow(math.Abs(den[n]/den[0]), 1/float64(n))
	s = system{mat.NewDense(n, n, nil), mat.NewVecDense(n, nil), mat.NewVecDense(n, nil)}
	s.b.SetVec(0, 1)
	for k := range n {
		unit := den[0] * math.Pow(rate, float64(k+1))
		s.a.Set(0, k, -den[k+1]/unit)
		s.c.SetVec(k, (num[k+1]-num[0]/den[0]*den[k+1])/unit)
		if k > 0 {
			s.a.Set(k, k-1, 1)
		}
	}
	return s, rate
}

// delayed puts a Padé approximation before s. Its states are the Legendre
// coefficients of the input over the last delay, which are well conditioned
// where a companion form is not, and their sum is the oldest value.
func (s system) delayed(delay float64) system {
	const order = 8
	n := s.b.Len()
	d := system{mat.NewDense(n+order, n+order, nil), mat.NewVecDense(n+order, nil), mat.NewVecDense(n+order, nil)}
	d.a.Copy(s.a)
	d.c.CopyVec(s.c)
	sign := func(k int) float64 { return float64(1 - 2*(k%2)) }
	for i := range order {
		speed := float64(2*i+1) / delay
		d.b.SetVec(n+i, sign(i)*speed)
		for j := range order {
			d.a.Set(n+i, n+j, -sign(max(i-j, 0))*speed)
		}
		for k := range n {
			d.a.Set(k, n+i, s.b.AtVec(k))
		}
	}
	return d
}

func (s system) gramians() (p, q *mat.Dense, ok bool) {
	if p, ok = lyapunov(s.a, s.b); !ok {
		return nil, nil, false
	}
	q, ok = lyapunov(mat.DenseCopyOf(s.a.T()), s.c)
	return p, q, ok
}
