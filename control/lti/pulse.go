package lti

import (
	"errors"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"

	"doublestep/control/numeric"
)

// Pulse is a pulse transfer function, in rising powers of the backward shift q:
//
//	q^Delay·(Num[0] + Num[1]·q + …)/(Den[0] + Den[1]·q + …)
//
// A plant's has a Delay of at least 1, as a move first shows in the next reading.
// Methods other than Validate assume a valid one.
type Pulse struct {
	Num   []float64 `json:"num"`
	Den   []float64 `json:"den"`
	Delay int       `json:"delay"`
}

// Pulse returns g behind a zero-order hold, sampled every dt seconds. g must not be zero.
func (g Transfer) Pulse(dt float64) Pulse {
	poles := Roots(g.Den)
	for k, p := range poles {
		poles[k] = cmplx.Exp(p * complex(dt, 0))
	}
	whole, part := math.Modf(g.Delay/dt + 1e-9)
	p := Pulse{Den: FromRoots(poles), Delay: int(min(whole, math.MaxInt32)) + 1}
	if g.Delay = part * dt; part < 1e-8 {
		g.Delay = 0
	}
	steps := g.Step(dt, len(p.Den)+1)
	p.Num = Convolve(floats.SubTo(make([]float64, len(p.Den)), steps[1:], steps[:len(p.Den)]), p.Den)[:len(p.Den)]
	for len(p.Num) > 1 && math.Abs(p.Num[len(p.Num)-1]) <= 1e-9*floats.Norm(p.Num, 1) {
		p.Num = p.Num[:len(p.Num)-1]
	}
	return p
}

// FromRoots returns the monic polynomial with these roots, whose complex ones come in pairs.
func FromRoots(roots []complex128) []float64 {
	c := append(make([]complex128, 0, len(roots)+1), 1)
	for _, root := range roots {
		c = append(c, 0)
		for k := len(c) - 1; k > 0; k-- {
			c[k] -= root * c[k-1]
		}
	}
	p := make([]float64, len(c))
	for k := range p {
		p[k] = real(c[k])
	}
	return p
}

// Validate says why p cannot be run, if it cannot.
func (p Pulse) Validate() error {
	switch sum := floats.Norm(p.Num, 1) + floats.Norm(p.Den, 1); {
	case !numeric.Finite(sum):
		return errors.New("num and den must be finite numbers")
	case len(p.Num) == 0 || len(p.Den) == 0 || p.Num[0] == 0 || p.Den[0] == 0:
		return errors.New("num and den must each start with a coefficient that is not 0")
	case p.Delay < 0 || p.Delay > 10000 || max(len(p.Num), len(p.Den)) > 64:
		return errors.New("delay must be from 0 to 10000 samples, and num and den at most 64 long")
	}
	return nil
}

// Gain returns where the unit step response of a stable p settles.
func (p Pulse) Gain() float64 { return floats.Sum(p.Num) / floats.Sum(p.Den) }

// Stable reports whether every pole lies inside the unit circle.
func (p Pulse) Stable() bool {
	return !slices.ContainsFunc(Roots(p.Den), func(z complex128) bool { return !(cmplx.Abs(z) < 1-1e-9) })
}

// Mul returns p and h in series.
func (p Pulse) Mul(h Pulse) Pulse {
	return Pulse{Convolve(p.Num, h.Num), Convolve(p.Den, h.Den), p.Delay + h.Delay}
}

// Rest returns the state of p at rest.
func (p Pulse) Rest() []float64 { return make([]float64, p.Delay+max(len(p.Num), len(p.Den))) }

// Next takes this sample's input, moves state on, and returns this sample's output.
func (p Pulse) Next(state []float64, u float64) float64 {
	if waiting := state[:p.Delay]; p.Delay > 0 {
		oldest := waiting[0]
		copy(waiting, waiting[1:])
		waiting[p.Delay-1], u = u, oldest
	}
	sums := state[p.Delay:]
	floats.AddScaled(sums[:len(p.Num)], u, p.Num)
	y := sums[0] / p.Den[0]
	floats.AddScaled(sums[:len(p.Den)], -y, p.Den)
	copy(sums, sums[1:])
	sums[len(sums)-1] = 0
	return y
}

// Peek returns what Next would, and leaves state as it is.
func (p Pulse) Peek(state []float64, u float64) float64 {
	if p.Delay > 0 {
		u = state[0]
	}
	return (state[p.Delay] + p.Num[0]*u) / p.Den[0]
}

// Step returns the unit step response at samples 0 to n−1.
func (p Pulse) Step(n int) []float64 {
	y, state := make([]float64, n), p.Rest()
	for k := range y {
		y[k] = p.Next(state, 1)
	}
	return y
}
