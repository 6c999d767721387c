package lti

import (
	"errors"
	"math"
	"math/cmplx"
	"slices"

	"doublestep/control/numeric"
)

// Transfer is the transfer function Num(s)/Den(s)·exp(−Delay·s). The zero
// value is the zero function. Methods other than Validate assume a valid one.
type Transfer struct {
	Num   []float64 `json:"num"`
	Den   []float64 `json:"den"`
	Delay float64   `json:"delay"`
}

// Lag returns gain·exp(−delay·s)/Π(τ·s + 1) over the time constants τ.
func Lag(gain, delay float64, timeConstants ...float64) Transfer {
	den := []float64{1}
	for _, tau := range timeConstants {
		if tau != 0 {
			den = Convolve(den, []float64{tau, 1})
		}
	}
	return Transfer{Num: []float64{gain}, Den: den, Delay: delay}
}

// IsZero reports whether g passes nothing.
func (g Transfer) IsZero() bool { return len(trim(g.Num)) == 0 }

// Validate says why g cannot be simulated, if it cannot.
func (g Transfer) Validate() error {
	for _, v := range slices.Concat(g.Num, g.Den, []float64{g.Delay}) {
		if !numeric.Finite(v) {
			return errors.New("num, den and delay must be finite numbers")
		}
	}
	switch {
	case g.Delay < 0:
		return errors.New("delay must not be negative")
	case g.IsZero():
		return nil
	case len(trim(g.Den)) == 0:
		return errors.New("den must have a coefficient that is not 0")
	case len(trim(g.Num)) > len(trim(g.Den)):
		return errors.New("num must not be of higher degree than den")
	}
	return nil
}

// Mul returns g and h in series.
func (g Transfer) Mul(h Transfer) Transfer {
	if g.IsZero() || h.IsZero() {
		return Transfer{}
	}
	return Transfer{Convolve(g.Num, h.Num), Convolve(g.Den, h.Den), g.Delay + h.Delay}
}

// Scale returns k·g.
func (g Transfer) Scale(k float64) Transfer { return g.Mul(Lag(k, 0)) }

// Stretch returns g with its time constants and its dead time multiplied by k, which is g(k·s).
func (g Transfer) Stretch(k float64) Transfer {
	g = Transfer{slices.Clone(g.Num), slices.Clone(g.Den), g.Delay * k}
	for _, p := range [][]float64{g.Num, g.Den} {
		for at := range p {
			p[at] *= math.Pow(k, float64(len(p)-1-at))
		}
	}
	return g
}

// At returns the value of g at s.
func (g Transfer) At(s complex128) complex128 {
	if g.IsZero() {
		return 0
	}
	return horner(g.Num, s) / horner(g.Den, s) * cmplx.Exp(-s*complex(g.Delay, 0))
}

// reduced returns g's polynomials without their roots at the origin, and the
// number of poles there less the number of zeros.
func (g Transfer) reduced() (num, den []float64, integrators int) {
	num, den = trim(g.Num), trim(g.Den)
	for ; num[len(num)-1] == 0; integrators-- {
		num = num[:len(num)-1]
	}
	for ; den[len(den)-1] == 0; integrators++ {
		den = den[:len(den)-1]
	}
	return num, den, integrators
}

// Integrating reports whether a step makes g's output ramp for ever.
func (g Transfer) Integrating() bool {
	if g.IsZero() {
		return false
	}
	_, _, integrators := g.reduced()
	return integrators > 0
}

// Gain returns where the unit step response settles or, if g is integrating,
// its final slope per second.
func (g Transfer) Gain() float64 {
	if g.IsZero() {
		return 0
	}
	num, den, integrators := g.reduced()
	if integrators < 0 {
		return 0
	}
	return num[len(num)-1] / den[len(den)-1]
}

// ResidenceTime returns the dead time plus the lags less the leads, leaving
// integrators aside. It is negative when leads dominate.
func (g Transfer) ResidenceTime() float64 {
	if g.IsZero() {
		return 0
	}
	sum := func(p []float64) float64 {
		if len(p) < 2 {
			return 0
		}
		return p[len(p)-2] / p[len(p)-1]
	}
	num, den, _ := g.reduced()
	return g.Delay + sum(den) - sum(num)
}

// Stable reports whether every pole lies in the open left half plane, but for
// a single integrator.
func (g Transfer) Stable() bool {
	if g.IsZero() {
		return true
	}
	_, den, integrators := g.reduced()
	return integrators <= 1 && !slices.ContainsFunc(Roots(den), func(p complex128) bool { return !(real(p) < 0) })
}

// Step returns the unit step response at times 0, dt, …, (n−1)·dt.
func (g Transfer) Step(dt float64, n int) []float64 {
	y := make([]float64, n)
	g.Sample(dt).Filter(y, slices.Repeat([]float64{1}, n))
	return y
}

// SettlingTime returns the time from which the step response stays within 5 %
// of its largest value around its final one. For an integrating g it is the
// slope that settles. It is +Inf for an unstable g.
func (g Transfer) SettlingTime() float64 {
	if g.IsZero() {
		return 0
	}
	if !g.Stable() {
		return math.Inf(1)
	}
	_, den, integrators := g.reduced()
	h := Transfer{Num: g.Num, Den: trim(g.Den)}
	if integrators > 0 {
		h.Den = h.Den[:len(h.Den)-1]
	}
	span := 0.0
	for _, p := range Roots(den) {
		span -= 6 / real(p)
	}
	if span == 0 || h.Validate() != nil {
		return g.Delay + span/2
	}
	const points = 600
	y, final, size := h.Step(span/points, points), h.Gain(), 0.0
	for _, v := range y {
		size = max(size, math.Abs(v))
	}
	k := points
	for k > 0 && math.Abs(y[k-1]-final) <= 0.05*size {
		k--
	}
	return g.Delay + float64(k)*span/points
}
