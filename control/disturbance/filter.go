package disturbance

import "math"

// Filter is a Model's Kalman filter, one sample at a time. Its gains do not depend
// on the readings, so one filter serves a signal and all its regressors, each with
// a State of its own.
type Filter struct {
	transition
	drift      float64
	stationary covariance
	shocks     State // the variance that each part gains in a sample
	p          covariance
	started    bool // a reading has shown the level
}

// NewFilter returns a filter that knows nothing of the level.
func NewFilter(m Model) Filter {
	f := Filter{transition: m.transition(), drift: m.Drift}
	f.stationary = m.stationary(f.transition)
	cycleShock := m.Oscillation * (1 - f.cos*f.cos - f.sin*f.sin)
	f.shocks = State{level: m.Drift, load: f.stationary[load][load] * (1 - f.keep*f.keep), cycle: cycleShock, quadrature: cycleShock}
	return f
}

// Gain is what one sample does to a State.
type Gain struct {
	gain State
	// Variance is that of the innovation. It is +Inf for a missing reading, and for
	// the first, which only shows the level.
	Variance float64
}

// Next moves on by a sample, whose reading has some variance: 1, less for a mean of
// several, or +Inf if there is none.
func (f *Filter) Next(variance float64) Gain {
	p, observed := &f.p, State{level: 1, wander: 1, cycle: 1}
	if !f.started {
		if f.started = !math.IsInf(variance, 1); !f.started {
			return Gain{Variance: variance}
		}
		*p = f.stationary
		with := p.times(&observed)
		for k, v := range with {
			p[level][k], p[k][level] = -v, -v
		}
		p[level][level] = with.output() + variance
		return Gain{State{level: 1}, math.Inf(1)}
	}
	for k := range p {
		f.forward(&p[k])
	}
	for k := range states {
		p[load][k], p[wander][k] = f.keep*p[load][k], f.keep*p[wander][k]+(1-f.keep)*p[load][k]
		p[cycle][k], p[quadrature][k] = f.cos*p[cycle][k]+f.sin*p[quadrature][k], f.cos*p[quadrature][k]-f.sin*p[cycle][k]
	}
	for k, v := range f.shocks {
		p[k][k] += v
	}
	if math.IsInf(variance, 1) {
		return Gain{Variance: variance}
	}
	with := State{p[0].output(), p[1].output(), p[2].output(), p[3].output(), p[4].output()}
	g := Gain{Variance: with.output() + variance}
	inverse := 1 / g.Variance
	for k, v := range with {
		g.gain[k] = v * inverse
		for l := range k + 1 {
			p[k][l] -= g.gain[k] * with[l]
			p[l][k] = p[k][l]
		}
	}
	return g
}

// Update takes a signal's value at the sample of g into its state, and returns the
// innovation. For a missing reading, any finite value will do.
func (f *Filter) Update(s *State, g *Gain, value float64) (innovation float64) {
	f.forward(s)
	innovation = value - s.output()
	s[0], s[1], s[2], s[3], s[4] = s[0]+g.gain[0]*innovation, s[1]+g.gain[1]*innovation, s[2]+g.gain[2]*innovation,
		s[3]+g.gain[3]*innovation, s[4]+g.gain[4]*innovation
	return innovation
}

// Forecast returns the weights whose Dot with a state is the disturbance so many
// samples after the last, and the variance of that forecast.
func (f *Filter) Forecast(samples int) (weights State, variance float64) {
	now := State{level: 1, wander: 1, cycle: 1}
	weights = now
	for range samples {
		f.backward(&weights)
	}
	known, whole, kept := f.p.times(&weights), f.stationary.times(&now), f.stationary.times(&weights)
	return weights, known.Dot(&weights) + whole.Dot(&now) - kept.Dot(&weights) + f.drift*float64(samples)
}
