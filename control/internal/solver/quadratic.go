package solver

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"doublestep/control/numeric"
)

// Quadratic returns the x within the limits that minimises
//
//	(x − Target)ᵀ·h·(x − Target)
//
// by the dual active-set method of Goldfarb and Idnani. h must be positive
// definite, and no row may have a penalty.
func Quadratic(p Problem, h *mat.SymDense) ([]float64, error) {
	n := len(p.Target)
	if p.validate() != nil || h.SymmetricDim() != n || slices.ContainsFunc(p.Rows, func(r Row) bool { return r.Penalty != 0 }) {
		return nil, ErrInvalid
	}
	s, err := p.scale()
	if err != nil {
		return nil, err
	} else if s == nil {
		return slices.Clone(p.Target), nil
	}
	form := mat.NewSymDense(n, nil)
	for i := range n {
		for j := i; j < n; j++ {
			form.SetSym(i, j, h.At(i, j)*s.unit[i]*s.unit[j])
		}
	}
	var factor mat.Cholesky
	if !numeric.Finite(mat.Sum(form)) || !factor.Factorize(form) {
		return nil, ErrInvalid
	}
	var inverse mat.TriDense
	if inverse.InverseTri(factor.RawU()) != nil {
		return nil, ErrInexact
	}
	set := activeSet{scaled: s, z: make([]float64, n), multipliers: make([]float64, len(s.rows))}
	for k := range n {
		set.axes = append(set.axes, mat.Col(nil, k, &inverse))
	}
	if err := set.solve(); err != nil {
		return nil, err
	}
	if !s.provesQuadratic(set.z, set.multipliers, form) {
		return nil, ErrInexact
	}
	return s.unscale(set.z), s.late()
}

// provesQuadratic checks the Karush-Kuhn-Tucker conditions.
func (s *scaled) provesQuadratic(z, multipliers []float64, form *mat.SymDense) bool {
	a, ok := s.audit(z, multipliers)
	var gradient mat.VecDense
	gradient.MulVec(form, mat.NewVecDense(len(z), z))
	slope := gradient.RawVector().Data
	cost := floats.Dot(slope, z)
	return ok && floats.Distance(slope, floats.ScaleTo(a.pull, -1, a.pull), math.Inf(1)) <= accuracy*floats.Max(a.size) &&
		math.Abs(cost+a.bound) <= accuracy*cost+100*a.boundSize
}

// activeSet holds the limits that bind, in axes on which the cost is a plain sum
// of squares. The first axes span the binding rows, and the rest leave them as they are.
type activeSet struct {
	*scaled
	z, multipliers []float64
	axes           [][]float64
	binding        []binding
}

type binding struct {
	row   int
	sense float64
	// along is the row, times its sense, on the axes: a column of an upper triangle.
	along []float64
}

func (a *activeSet) solve() error {
	for {
		worst, by := -1, 0.0
		for i := range a.rows {
			r := &a.rows[i]
			if over := excess(r.dot(a.z), r.low, r.high); math.Abs(over) > max(math.Abs(by), r.slack) && a.multipliers[i] == 0 {
				worst, by = i, over
			}
		}
		if worst < 0 {
			return nil
		}
		if err := a.bind(worst, math.Copysign(1, by), math.Abs(by)); err != nil {
			return err
		}
	}
}

// bind moves z to a limit that it is over by so much, and lets go of those that cease to bind on the way.
func (a *activeSet) bind(row int, sense, over float64) error {
	along := make([]float64, len(a.z))
	for {
		if err := a.spend(); err != nil {
			return err
		}
		q := len(a.binding)
		for k, axis := range a.axes {
			along[k] = sense * a.rows[row].dot(axis)
		}
		// shares are the parts of the row that the binding ones make up.
		shares, partial, leaving := slices.Clone(along[:q]), math.Inf(1), -1
		for k, b := range slices.Backward(a.binding) {
			shares[k] /= b.along[k]
			floats.AddScaled(shares[:k], -shares[k], b.along[:k])
			if step := b.sense * a.multipliers[b.row] / shares[k]; shares[k] > 1e-11 && step < partial {
				partial, leaving = max(step, 0), k
			}
		}
		free, full := floats.Dot(along[q:], along[q:]), math.Inf(1)
		if free > 1e-20*floats.Dot(along, along) {
			full = over / free
		}
		step := min(partial, full)
		if !numeric.Finite(step) {
			return ErrInfeasible
		}
		if numeric.Finite(full) {
			for k := q; k < len(along); k++ {
				floats.AddScaled(a.z, -step*along[k], a.axes[k])
			}
			over -= step * free
		}
		a.multipliers[row] += sense * step
		for k, b := range a.binding {
			a.multipliers[b.row] -= b.sense * step * shares[k]
		}
		if full <= partial {
			for k := len(along) - 1; k > q; k-- {
				a.rotate(k-1, along)
			}
			a.binding = append(a.binding, binding{row, sense, along})
			return nil
		}
		a.multipliers[a.binding[leaving].row] = 0
		a.binding = slices.Delete(a.binding, leaving, leaving+1)
		for k := leaving; k < q-1; k++ {
			a.rotate(k, a.binding[k].along)
		}
	}
}

// rotate turns axes k and k+1 so that v has no part along the second.
func (a *activeSet) rotate(k int, v []float64) {
	if v[k+1] == 0 {
		return
	}
	length := math.Hypot(v[k], v[k+1])
	c, s := v[k]/length, v[k+1]/length
	first, second := a.axes[k], a.axes[k+1]
	for j, f := range first {
		first[j], second[j] = c*f+s*second[j], c*second[j]-s*f
	}
	for _, b := range a.binding[min(k+1, len(a.binding)):] {
		b.along[k], b.along[k+1] = c*b.along[k]+s*b.along[k+1], c*b.along[k+1]-s*b.along[k]
	}
	v[k], v[k+1] = length, 0
}
