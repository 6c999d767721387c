package solver

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"doublestep/control/numeric"
)

// Backend is a way to solve linear programmes. Default is Simplex, or lp_solve
// in a build with the tag lpsolve.
type Backend interface {
	// minimise returns the z with the least Σ weights·|z| and penalties, and each row's multiplier.
	minimise(s *scaled, weights []float64) (z, multipliers []float64, err error)
}

// Linear returns the x within the hard limits that minimises
//
//	Σ weights·|x − Target| + Σ Penalty·|Excess(x)|
//
// The weights must be above 0.
func Linear(b Backend, p Problem, weights []float64) ([]float64, error) {
	if p.validate() != nil || len(weights) != len(p.Target) || !numeric.Finite(floats.Sum(weights)) || floats.Min(weights) <= 0 {
		return nil, ErrInvalid
	}
	s, err := p.scale()
	if err != nil {
		return nil, err
	} else if s == nil {
		return slices.Clone(p.Target), nil
	}
	w := floats.MulTo(make([]float64, len(weights)), weights, s.unit)
	usual := math.Sqrt(floats.Min(w) * floats.Max(w))
	floats.Scale(1/usual, w)
	for i := range s.rows {
		s.rows[i].penalty /= usual
	}
	z, multipliers, err := b.minimise(s, w)
	if err == nil {
		err = s.late()
	}
	if err != nil {
		return nil, err
	}
	if !s.provesLinear(z, multipliers, w) {
		return nil, ErrInexact
	}
	return s.unscale(z), nil
}

// provesLinear checks that the multipliers are feasible for the dual programme,
// and that its cost meets z's.
func (s *scaled) provesLinear(z, multipliers, weights []float64) bool {
	a, ok := s.audit(z, multipliers)
	cost, noise := a.penalties, 1e-3*floats.Max(a.size)
	for j, w := range weights {
		cost += w * math.Abs(z[j])
		ok = ok && math.Abs(a.pull[j]) <= w+accuracy*(w+a.size[j]+noise)
	}
	return ok && math.Abs(cost+a.bound) <= accuracy*(cost+floats.Min(weights))+100*a.boundSize
}
