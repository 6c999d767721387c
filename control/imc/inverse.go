package imc

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"doublestep/control/lti"
	"doublestep/control/numeric"
)

// Method is a way to invert a model approximately.
type Method string

// The methods. Each leaves out the dead time and inverts the gain exactly.
const (
	// Factorised inverts all that can be, with zeros outside the unit circle reflected into it.
	Factorised Method = "factorised"
	// Predictive makes the first move of a least-squares plan.
	Predictive Method = "predictive"
	// Reduced inverts a first-order model, which is gentle on the valve.
	Reduced Method = "reduced"
)

// Inverse says how a loop's model is inverted.
type Inverse struct {
	// Method defaults to Reduced.
	Method Method `json:"method,omitempty"`
	// Lag is Reduced's time constant. By default it is fitted to the step response.
	Lag float64 `json:"lag,omitempty"`
	// Horizon, Moves and Suppression are Predictive's, as in DMC: by default the
	// settling time, 2 and 0.05.
	Horizon     int     `json:"horizon,omitempty"`
	Moves       int     `json:"moves,omitempty"`
	Suppression float64 `json:"suppression,omitempty"`
}

const mostHorizon = 5000

// of returns the inverse of a valid g, sampled every dt seconds.
func (v Inverse) of(g lti.Pulse, dt float64) (inverse lti.Pulse, err error) {
	g.Delay = 0
	switch method := cmp.Or(v.Method, Reduced); {
	case !numeric.Finite(v.Lag+v.Suppression) || min(v.Lag, v.Suppression) < 0 || v.Horizon < 0 || v.Horizon > mostHorizon || v.Moves < 0 || v.Moves > 20:
		err = fmt.Errorf("lag and suppression must not be negative, horizon must be from 1 to %d, and moves from 1 to 20", mostHorizon)
	case v.Lag != 0 && method != Reduced || (v.Horizon != 0 || v.Moves != 0 || v.Suppression != 0) && method != Predictive:
		err = fmt.Errorf("lag goes with the %s inverse, and horizon, moves and suppression with the %s one", Reduced, Predictive)
	case method == Factorised:
		inverse = lti.Pulse{Num: g.Den, Den: invertible(g.Num)}
	case method == Predictive:
		inverse, err = v.predictive(g)
	case method == Reduced:
		pole := math.Exp(-dt / v.Lag)
		if v.Lag == 0 {
			pole = fitPole(g)
		}
		inverse = lti.Pulse{Num: []float64{1, -pole}, Den: []float64{1}}
	default:
		err = fmt.Errorf("the inverse must be %s, %s or %s", Factorised, Predictive, Reduced)
	}
	if err != nil {
		return inverse, err
	}
	floats.Scale(inverse.Gain()*g.Gain(), inverse.Den)
	if inverse.Validate() != nil || !inverse.Stable() {
		err = errors.New("the inverse is unstable: try fewer moves, a longer horizon, or the reduced inverse")
	}
	return inverse, err
}

// invertible returns num with its zeros inside the unit circle. It drops those that
// would make the valve ring: any on the circle, and the real ones below 0.
func invertible(num []float64) []float64 {
	var zeros []complex128
	for _, z := range lti.Roots(num) {
		if cmplx.Abs(z) > 1 {
			z = 1 / z
		}
		if (imag(z) != 0 || real(z) > 0) && (cmplx.Abs(z) < 0.999 || imag(z) == 0) {
			zeros = append(zeros, z)
		}
	}
	return lti.FromRoots(zeros)
}

// settling returns the samples in which g's slowest pole dies away.
func settling(g lti.Pulse) int {
	slowest := 0.0
	for _, p := range lti.Roots(g.Den) {
		slowest = max(slowest, cmplx.Abs(p))
	}
	return len(g.Num) + len(g.Den) + int(min(-4/math.Log(slowest), mostHorizon))
}

// fitPole returns the pole of the first-order lag whose step response is nearest to g's.
func fitPole(g lti.Pulse) float64 {
	steps, gain := g.Step(settling(g)), g.Gain()
	miss := func(logLag float64) (sum float64) {
		pole, left := math.Exp(-math.Exp(-logLag)), 1.0
		for _, y := range steps {
			left *= pole
			sum += (y/gain - 1 + left) * (y/gain - 1 + left)
		}
		return sum
	}
	low, high := -3.0, math.Log(1e7)
	for range 45 {
		if third := (high - low) / 3; miss(low+third) < miss(high-third) {
			high -= third
		} else {
			low += third
		}
	}
	return math.Exp(-math.Exp(-low))
}

// predictive returns the inverse but for its gain. With s the step response and k
// the first row of the least-squares solution, the move is
//
//	Δu = Σₙ kₙ·(e − Σᵢ sₙ₊ᵢ·qⁱ·Δu)
//
// and the endless sum over i, times (1 − q)·Den, is a polynomial.
func (v Inverse) predictive(g lti.Pulse) (lti.Pulse, error) {
	horizon, terms := cmp.Or(v.Horizon, settling(g)), max(len(g.Num), len(g.Den))+1
	moves, steps := min(cmp.Or(v.Moves, 2), horizon), g.Step(horizon+terms)
	dynamic := mat.NewDense(horizon, moves, nil)
	for m := range moves {
		dynamic.SetCol(m, slices.Concat(make([]float64, m), steps[:horizon-m]))
	}
	var form, gains mat.Dense
	form.Mul(dynamic.T(), dynamic)
	suppression := cmp.Or(v.Suppression, 0.05) * form.At(0, 0)
	for m := range moves {
		form.Set(m, m, form.At(m, m)+suppression)
	}
	if err := gains.Solve(&form, dynamic.T()); err != nil {
		return lti.Pulse{}, errors.New("the predictive inverse needs more suppression")
	}
	series := []float64{1}
	for i := 1; i < terms; i++ {
		series = append(series, floats.Dot(gains.RawRowView(0), steps[i:i+horizon]))
	}
	return lti.Pulse{Num: g.Den, Den: lti.Convolve(series, lti.Convolve(g.Den, []float64{1, -1}))[:terms]}, nil
}

// compensator returns the feedforward that cancels a disturbance's path as far as
// the inverse can. It waits out the dead time that the path has to spare, given
// that the signal is already so many samples old.
func compensator(path, model, inverse lti.Pulse, age int) lti.Pulse {
	c := path.Mul(inverse)
	floats.Scale(-1, c.Num)
	c.Delay = max(0, path.Delay-model.Delay-age)
	return c
}
