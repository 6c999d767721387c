package simulator

import (
	"fmt"
	"math"
	"math/rand/v2"

	"doublestep/control/lti"
	"doublestep/schemas"
)

// randomSettling is about how long a random plant takes to settle, in its samples of one second.
const randomSettling = 100.0

// Random returns a made-up plant of 2 to 8 inputs that is hard to test safely.
// Its elements are lags, S-curves, inverse or underdamped responses, with dead
// times of up to two fifths of their settling time. Some outputs integrate and
// some are slow analysers. Each max_step is from 1 to 5 times too large, and the
// step time is wrong by up to a factor of two either way.
func Random(seed uint64) Spec {
	r := draws{rand.New(rand.NewPCG(seed, 2))}
	between := r.between
	// oftenExtreme gives each end of a range a quarter of the draws.
	oftenExtreme := func(low, high float64) float64 {
		return low * math.Pow(high/low, min(max(between(-0.5, 1.5), 0), 1))
	}
	const settling = randomSettling
	n := 2 + r.IntN(7)
	s := Spec{Name: fmt.Sprint("random-", seed), Sample: 1, StepTime: math.Round(settling * oftenExtreme(0.5, 2)), G: lti.NewMatrix(n, n)}
	for i := range n {
		out := Output{Name: fmt.Sprint("y", i+1), Value: 50, MaxDeviation: 5, Range: schemas.Range{0, 100}}
		out.Noise, out.Drift = 5*between(0.005, 0.03), 5*between(0, 0.02)
		if r.IntN(6) == 0 {
			out.Hold = 3 + r.IntN(6)
		}
		s.Outputs = append(s.Outputs, out)
		integrates := r.IntN(8) == 0
		for j := range n {
			if i != j && r.IntN(3) == 0 {
				continue
			}
			own, gain := settling*between(0.3, 1), between(0.05, 0.7)
			if i == j {
				own, gain = settling*between(0.7, 1), 1
			}
			delay := own * min(between(0, 0.5), 0.4)
			g := lti.Lag(1, 0, 1)
			switch kind := r.IntN(5); {
			case integrates:
				g = lti.Transfer{Num: []float64{1 / settling}, Den: []float64{between(1, 10), 1, 0}}
			case kind == 1:
				g = lti.Lag(1, 0, 1, between(0.2, 1))
			case kind == 2:
				g = lti.Lag(1, 0, 1, between(0.3, 1))
				g.Num = []float64{-between(0.3, 1.5), 1}
			case kind == 3:
				g.Den = []float64{1, 2 * between(0.2, 0.6), 1}
			}
			if !integrates {
				g = inUnits(g, (own-delay)/g.SettlingTime())
			}
			g.Delay = delay
			s.G[i][j] = g.Scale(math.Copysign(gain, between(-1, 1)))
		}
	}
	for j := range n {
		step := s.safeStep(j, 1.5*settling) * oftenExtreme(1, 5)
		s.Inputs = append(s.Inputs, Input{Name: fmt.Sprint("u", j+1), Value: 100, MaxStep: step, Range: schemas.Range{0, 200}})
	}
	return s
}

// inUnits returns g, whose times are in units of the given length, in seconds.
func inUnits(g lti.Transfer, unit float64) lti.Transfer {
	stretch := func(p []float64) []float64 {
		out := make([]float64, len(p))
		for k, c := range p {
			out[k] = c * math.Pow(unit, float64(len(p)-1-k))
		}
		return out
	}
	return lti.Transfer{Num: stretch(g.Num), Den: stretch(g.Den), Delay: g.Delay * unit}
}
