package disturbance

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/dsp/fourier"
)

// Search estimates a Model by maximum likelihood. Times are in samples.
type Search struct {
	// Cost returns −2·log(likelihood) of a model, but for a constant.
	Cost func(Model) float64
	// Residuals are unbroken stretches of what the inputs leave unexplained, NaN where there is no reading.
	Residuals [][]float64
	// Noise is the standard deviation of the sensor's noise, and Settling the plant's settling time.
	Noise, Settling float64
	// LeastDrift is the drift that is assumed whatever the readings say.
	LeastDrift float64
}

// A wander and an oscillation must each lower the cost by so much. That of the
// oscillation is high, as its period is searched for among many.
const wanderPrice, oscillationPrice = 4, 18

// Price returns what m's parts must earn in −2·log(likelihood).
func (m Model) Price() (price float64) {
	if m.Wander > 0 {
		price += wanderPrice
	}
	if m.Oscillation > 0 {
		price += oscillationPrice
	}
	return price
}

// scored is a model with its cost, prices included.
type scored struct {
	Model
	cost float64
}

// From returns the best model that it finds near m, or with a part more or less than m has.
func (s Search) From(m Model) Model {
	best := s.score(m)
	if m.Oscillation == 0 {
		best = s.addOscillation(best)
	}
	if m.Wander == 0 {
		best = s.addWander(best)
	}
	best = s.refine(best)
	if m.Oscillation == 0 && best.Oscillation == 0 && best.Wander > 0 { // a wander may have hidden it, or stand for it
		if with := s.addOscillation(best); with.Oscillation > 0 {
			best = s.refine(with)
		}
	}
	if without := best.Model; without.Oscillation > 0 {
		without.Oscillation, without.Period, without.Coherence = 0, 0, 0
		best = s.better(best, without)
	}
	if without := best.Model; without.Wander > 0 {
		without.Wander, without.WanderTime = 0, 0
		best = s.better(best, without)
	}
	return best.Model
}

func (s Search) score(m Model) scored {
	if m.Drift = min(max(m.Drift, s.LeastDrift), 1e3); m.Wander > 0 {
		m.Wander, m.WanderTime = min(m.Wander, 1e7), min(max(m.WanderTime, 1), 2*s.Settling)
	}
	if m.Oscillation > 0 {
		m.Period, m.Coherence = max(m.Period, 2.5), min(max(m.Coherence, m.Period), 100*s.Settling)
	}
	return scored{m, s.Cost(m) + m.Price()}
}

func (s Search) better(best scored, m Model) scored {
	if other := s.score(m); other.cost < best.cost {
		return other
	}
	return best
}

// addWander tries a wander as large as the residuals, in place of the drift.
func (s Search) addWander(best scored) scored {
	var sum, n float64
	for _, r := range s.Residuals {
		mean, count := meanOf(r)
		for _, v := range r {
			if !math.IsNaN(v) {
				sum += (v - mean) * (v - mean)
			}
		}
		n += count
	}
	m := best.Model
	if m.Drift, m.Wander = s.LeastDrift, sum/max(n, 1)/(s.Noise*s.Noise)-1-m.Oscillation; !(m.Wander > 0.3) {
		return best
	}
	with := scored{cost: math.Inf(1)}
	for _, share := range []float64{0.04, 0.12, 0.35} {
		m.WanderTime = share * s.Settling
		with = s.better(with, m)
	}
	if with.cost < best.cost+2*wanderPrice { // refining may yet win
		if with = s.refine(with); with.cost < best.cost {
			return with
		}
	}
	return best
}

// addOscillation tries a cycle at the highest peak of the innovations' periodogram.
func (s Search) addOscillation(best scored) scored {
	period, amplitude := s.peak(best.Model)
	if period == 0 {
		return best
	}
	m := best.Model
	m.Oscillation, m.Period = amplitude*amplitude/2/(s.Noise*s.Noise), period
	for _, cycles := range []float64{3, 30} {
		m.Coherence = cycles * period
		best = s.better(best, m)
	}
	if best.Oscillation > 0 { // whatever stood for it can go
		m = best.Model
		m.Drift, m.Wander, m.WanderTime = s.LeastDrift, 0, 0
		best = s.better(best, m)
	}
	return best
}

// outstanding is how many times its mean the periodogram must reach for a cycle to be tried.
const outstanding = 7

// peak returns the cycle that stands out most in the longest residual, once that is
// whitened by m. Its period is 0 if none does. It must have gone round twice.
func (s Search) peak(m Model) (period, amplitude float64) {
	r := slices.MaxFunc(s.Residuals, func(a, b []float64) int { return len(a) - len(b) })
	size := 1 << int(math.Ceil(math.Log2(float64(3*len(r)+1))))
	w, white, spread := NewWhitener(m, r), slices.Clone(r), make([]float64, size)
	w.Apply(white)
	total, gap := 0.0, float64(len(r))/float64(max(w.Len(), 1))
	for k, row := range w.rows {
		spread[row.at], total = white[k], total+white[k]*white[k]
	}
	highest := outstanding * total
	for k, c := range fourier.NewFFT(size).Coefficients(nil, spread) {
		own := float64(size) / float64(k)
		if power := real(c)*real(c) + imag(c)*imag(c); power > highest && own > 2.4*gap && own < min(float64(len(r))/2, 3*s.Settling) {
			highest, period = power, own
		}
	}
	if period == 0 {
		return 0, 0
	}
	var sum complex128
	mean, count := meanOf(r)
	for k, v := range r {
		if !math.IsNaN(v) {
			sum += cmplx.Rect(v-mean, 2*math.Pi*float64(k)/period)
		}
	}
	return period, 2 * cmplx.Abs(sum) / count
}

func meanOf(x []float64) (mean, count float64) {
	for _, v := range x {
		if !math.IsNaN(v) {
			mean, count = mean+v, count+1
		}
	}
	return mean / max(count, 1), count
}

// refine is a pattern search on the logarithms of the parameters.
func (s Search) refine(best scored) scored {
	moves := []func(m *Model, factor float64){func(m *Model, f float64) { m.Drift *= f * f }}
	if best.Wander > 0 {
		moves = append(moves,
			func(m *Model, f float64) { m.Wander *= f },
			// The readings show the fast part of a wander best, and that stays as it is.
			func(m *Model, f float64) { m.Wander, m.WanderTime = m.Wander*f, m.WanderTime*math.Pow(f, 0.4) })
	}
	if best.Oscillation > 0 {
		moves = append(moves,
			func(m *Model, f float64) { m.Oscillation *= f },
			func(m *Model, f float64) { m.Coherence *= f * f },
			func(m *Model, f float64) { m.Period *= math.Pow(f, min(0.1*math.Sqrt(m.Period/m.Coherence), 0.05)) })
	}
	for range 4 {
		before := best.cost
		for _, move := range moves {
			best = s.walk(best, move)
		}
		if best.cost > before-2 {
			break
		}
	}
	return best
}

// walk repeats a move, either way, for as long as it helps.
func (s Search) walk(best scored, move func(m *Model, factor float64)) scored {
	for _, factor := range []float64{1.8, 1 / 1.8} {
		start := best
		for range 8 {
			m := best.Model
			if move(&m, factor); m.Drift < s.LeastDrift && best.Drift == s.LeastDrift {
				break
			}
			next := s.score(m)
			if !(next.cost < best.cost-0.05) {
				break
			}
			best = next
		}
		if best != start {
			break
		}
	}
	return best
}
