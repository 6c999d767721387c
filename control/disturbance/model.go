// Package disturbance describes what an output does that no input explains, and
// filters it out of readings.
//
// The model is a structural time series (Harvey 1989): a level that drifts as a
// random walk, a smooth wander and a stochastic cycle, under white sensor noise.
// Its Kalman filter gives the innovations, on which least squares is unbiased and
// has honest intervals, and forecasts what the disturbances will do next.
package disturbance

import "math"

// Model is an output's disturbances. Times are in samples, and variances are over
// that of the sensor's noise. The zero value is white noise about an unknown level.
type Model struct {
	// Drift is the variance that the level gains in a sample.
	Drift float64
	// Wander is the variance of noise that has passed two lags of WanderTime.
	Wander, WanderTime float64
	// Oscillation is the variance of a cycle, which forgets its phase in Coherence.
	Oscillation, Period, Coherence float64
}

// The parts of a State. An output is the sum of level, wander and cycle.
const (
	level = iota
	load
	wander
	cycle
	quadrature
	states
)

// State is an estimate of the disturbances at one sample. It begins as the zero value.
type State [states]float64

func (s *State) output() float64 { return s[level] + s[wander] + s[cycle] }

// Dot returns the sum of the products of two states' parts.
func (s *State) Dot(w *State) float64 {
	return s[0]*w[0] + s[1]*w[1] + s[2]*w[2] + s[3]*w[3] + s[4]*w[4]
}

// transition takes a state from one sample to the next.
type transition struct{ keep, cos, sin float64 }

func (m Model) transition() transition {
	var t transition
	if m.Wander > 0 {
		t.keep = math.Exp(-1 / m.WanderTime)
	}
	if m.Oscillation > 0 {
		t.sin, t.cos = math.Sincos(2 * math.Pi / m.Period)
		decay := math.Exp(-1 / m.Coherence)
		t.sin, t.cos = decay*t.sin, decay*t.cos
	}
	return t
}

func (t transition) forward(s *State) {
	s[load], s[wander] = t.keep*s[load], t.keep*s[wander]+(1-t.keep)*s[load]
	s[cycle], s[quadrature] = t.cos*s[cycle]+t.sin*s[quadrature], t.cos*s[quadrature]-t.sin*s[cycle]
}

// backward is the transpose of forward.
func (t transition) backward(s *State) {
	s[load], s[wander] = t.keep*s[load]+(1-t.keep)*s[wander], t.keep*s[wander]
	s[cycle], s[quadrature] = t.cos*s[cycle]-t.sin*s[quadrature], t.cos*s[quadrature]+t.sin*s[cycle]
}

// covariance is that of a State.
type covariance [states]State

// stationary returns the covariance that wander and cycle have when nothing is known of them.
func (m Model) stationary(t transition) covariance {
	var p covariance
	p[wander][wander], p[cycle][cycle], p[quadrature][quadrature] = m.Wander, m.Oscillation, m.Oscillation
	p[load][load] = m.Wander * (1 + t.keep) * (1 + t.keep) / (1 + t.keep*t.keep)
	p[load][wander] = p[load][load] * t.keep / (1 + t.keep)
	p[wander][load] = p[load][wander]
	return p
}

// times returns the covariance times w.
func (p *covariance) times(w *State) State {
	return State{p[0].Dot(w), p[1].Dot(w), p[2].Dot(w), p[3].Dot(w), p[4].Dot(w)}
}
