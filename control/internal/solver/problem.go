// Package solver finds the point nearest to a target within linear limits, which
// is what a predictive controller asks at every step. With a weighted sum of
// distances that is a linear programme, and with a quadratic form a quadratic one.
//
// Both are made for a control loop. The problem is scaled first, the work is
// capped in iterations and in time, and an answer is returned only once its
// multipliers have proved it feasible and optimal.
package solver

import (
	"errors"
	"math"
	"time"

	"gonum.org/v1/gonum/floats"

	"doublestep/control/numeric"
)

// The ways in which a solver ends without an answer.
var (
	ErrInvalid    = errors.New("the problem holds a number that is missing or out of range")
	ErrInfeasible = errors.New("the limits cannot all be met")
	ErrIterations = errors.New("the solver reached its cap on iterations")
	ErrLate       = errors.New("the solver ran out of time")
	ErrInexact    = errors.New("the solver's answer failed its check")
)

// Row is the limit Low ≤ A·x ≤ High. Either side may be infinite.
type Row struct {
	A         []float64
	Low, High float64
	// Penalty, unless it is 0, lets a linear programme break the limit at this cost for each unit.
	Penalty float64
}

// Excess returns how far x is above High or, as a negative number, below Low.
func (r Row) Excess(x []float64) float64 { return excess(floats.Dot(r.A, x), r.Low, r.High) }

func excess(v, low, high float64) float64 { return max(v-high, 0) + min(v-low, 0) }

// Problem is a target and the limits. The solvers do not change it.
type Problem struct {
	Target []float64
	Rows   []Row
	// iterations caps the work; 0 means 20 for each variable and row.
	iterations int
	// Deadline, unless it is zero, is when the solver gives up.
	Deadline time.Time
}

func (p Problem) validate() error {
	if len(p.Target) == 0 || !numeric.Finite(floats.Sum(p.Target)) {
		return ErrInvalid
	}
	for _, r := range p.Rows {
		if len(r.A) != len(p.Target) || !numeric.Finite(floats.Sum(r.A)+r.Penalty) || r.Penalty < 0 ||
			!(r.Low <= r.High) || math.IsInf(r.Low, 1) || math.IsInf(r.High, -1) {
			return ErrInvalid
		}
	}
	return nil
}

// budget counts iterations against a problem's caps.
type budget struct {
	left     int
	deadline time.Time
}

func (p Problem) budget() budget {
	if p.iterations == 0 {
		p.iterations = 20 * (len(p.Target) + len(p.Rows))
	}
	return budget{p.iterations, p.Deadline}
}

func (b *budget) spend() error {
	if b.left--; b.left < 0 {
		return ErrIterations
	}
	return b.late()
}

func (b *budget) late() error {
	if !b.deadline.IsZero() && time.Now().After(b.deadline) {
		return ErrLate
	}
	return nil
}
