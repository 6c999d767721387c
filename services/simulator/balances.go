package simulator

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// balances is a nonlinear process with states x and inputs u, in absolute values.
type balances struct {
	// unit is the seconds in the balances' unit of time, and longestStep the most
	// of those units that can be integrated at once.
	unit, longestStep float64
	// x and u are the operating point.
	x, u    []float64
	rates   func(dx, x, u []float64)
	measure func(x, u []float64) []float64
}

// settle makes the operating point a steady state by Newton's method. It changes
// only the unknowns, which point into x and u and must begin near their solution.
func (b *balances) settle(unknowns ...*float64) {
	at := make([]float64, len(unknowns))
	for k, v := range unknowns {
		at[k] = *v
	}
	residual := func(dx, at []float64) {
		for k, v := range unknowns {
			*v = at[k]
		}
		b.rates(dx, b.x, b.u)
	}
	dx := make([]float64, len(b.x))
	for range 30 {
		slopes := jacobian(len(dx), residual, at)
		residual(dx, at)
		var step mat.VecDense
		if floats.Norm(dx, math.Inf(1)) < 1e-11 || step.SolveVec(slopes, mat.NewVecDense(len(dx), dx)) != nil {
			return
		}
		floats.Sub(at, step.RawVector().Data)
	}
}

// settleStates is settle with every state unknown.
func (b *balances) settleStates() {
	unknowns := make([]*float64, len(b.x))
	for k := range b.x {
		unknowns[k] = &b.x[k]
	}
	b.settle(unknowns...)
}

// jacobian is exactly 0 where a value of f does not depend on an argument.
func jacobian(values int, f func(y, x []float64), at []float64) *mat.Dense {
	slopes := mat.NewDense(values, len(at), nil)
	fd.Jacobian(slopes, f, at, &fd.JacobianSettings{Formula: fd.Central})
	return slopes
}

// rungeKutta steps balances as an lti.Simulator does a linear model, in deviations
// from the operating point, by the classical method of the fourth order.
type rungeKutta struct {
	*balances
	inputs []Input
	// A sample is that many steps, of length h.
	steps int
	h     float64

	rest, state, applied, trial []float64
	slopes                      [4][]float64
}

func newRungeKutta(b *balances, inputs []Input, sample float64) *rungeKutta {
	steps := math.Ceil(sample / b.unit / b.longestStep)
	r := &rungeKutta{
		balances: b, inputs: inputs, steps: int(steps), h: sample / b.unit / steps,
		rest: b.measure(b.x, b.u), state: slices.Clone(b.x), applied: slices.Clone(b.u), trial: slices.Clone(b.x),
	}
	for k := range r.slopes {
		r.slopes[k] = make([]float64, len(b.x))
	}
	return r
}

// Step keeps each input within its range, beyond which the balances may mean nothing.
func (r *rungeKutta) Step(y, moved []float64) {
	for j, in := range r.inputs {
		r.applied[j] = r.u[j] + min(max(moved[j], in.Range[0]-in.Value), in.Range[1]-in.Value)
	}
	for range r.steps {
		r.rates(r.slopes[0], r.state, r.applied)
		for k, ahead := range [...]float64{0.5, 0.5, 1} {
			r.rates(r.slopes[k+1], floats.AddScaledTo(r.trial, r.state, ahead*r.h, r.slopes[k]), r.applied)
		}
		for k, weight := range [...]float64{1, 2, 2, 1} {
			floats.AddScaled(r.state, weight*r.h/6, r.slopes[k])
		}
	}
	floats.SubTo(y, r.measure(r.state, r.applied), r.rest)
}
