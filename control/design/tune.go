package design

import (
	"errors"
	"math"
	"math/cmplx"

	"doublestep/control/pid"
)

const (
	// ownPeak bounds each loop's sensitivity and complementary sensitivity on
	// what it sees, and jointPeak the sensitivity of all loops together. The gap
	// from jointPeak to 2 is for the model's error.
	ownPeak, jointPeak = 1.5, 1.7
	// noiseShare is the share of max_step by which sensor noise may move an input.
	noiseShare = 0.09
)

// loopTuner tunes one loop on one or more views of its plant.
type loopTuner struct {
	r          response
	sign       float64
	mostGain   float64 // at the Nyquist frequency, for noise
	settling   float64
	derivative bool
}

// tune returns the settings with the most integral gain, and so the least
// integrated error after a load, that keep within ownPeak on every view.
// Derivative action has to earn its place by a fifth more.
func (t loopTuner) tune(views ...[]complex128) (best pid.Settings, ok bool) {
	most := 0.0
	for _, share := range []float64{0, 0.1, 0.25} {
		if share > 0 && !t.derivative {
			break
		}
		worth := 1.0
		if share > 0 {
			worth = 1 / 1.2
		}
		for ti := t.r.dt / 2; ti < 8*t.settling; ti *= 1.25 {
			s := pid.Settings{Kc: t.sign, Ti: ti, Td: share * ti, Tf: share * ti / 4}
			if share > 0 && s.Td < t.r.dt {
				continue
			}
			if gain := t.largestGain(s, most*ti/worth, views); gain > 0 {
				s.Kc *= gain
				best, most = s, worth*gain/ti
			}
		}
	}
	return best, most > 0
}

// largestGain returns the largest acceptable multiple of s above least, or 0.
func (t loopTuner) largestGain(s pid.Settings, least float64, views [][]complex128) float64 {
	c := t.r.controller(s)
	ceiling := t.mostGain / cmplx.Abs(c[len(c)-1])
	loops := make([][]complex128, len(views))
	for v, g := range views {
		loops[v] = make([]complex128, len(g))
		for p := range g {
			loops[v][p] = g[p] * c[p]
		}
	}
	for gain := ceiling; gain > max(least, ceiling*1e-5); gain /= 1.06 {
		if t.acceptable(loops, complex(gain, 0)) {
			return gain
		}
	}
	return 0
}

func (t loopTuner) acceptable(loops [][]complex128, gain complex128) bool {
	square := func(v complex128) float64 { return real(v)*real(v) + imag(v)*imag(v) }
	for _, loop := range loops {
		for p := len(loop) - 1; p > 0; p-- {
			if l := gain * loop[p]; ownPeak*ownPeak*square(1+l) < max(1, 1.2*square(l)) {
				return false
			}
		}
	}
	for _, loop := range loops {
		if math.Abs(phaseGain(loop, gain)) > 1 {
			return false
		}
	}
	return true
}

var errUnstable = errors.New("no tuning of this pairing is stable on the model, with all loops and with any one in manual")

// tuneAll tunes each loop with the earlier ones closed, and again with all the
// others closed. Then it eases all of them until they are robust together, at
// every stage of closing, and stable with any one in manual. It returns the
// peak sensitivity of the whole.
func tuneAll(r response, tuners []loopTuner) ([]pid.Settings, float64, error) {
	loops := make([]pid.Settings, r.n)
	for pass := range 3 {
		for k, tuner := range tuners {
			earlier, _ := r.closed(loops, func(o int) bool { return o < k })
			views := [][]complex128{earlier.element(k), r.element(k)}
			if others, stable := r.closed(loops, func(o int) bool { return pass > 0 && o != k }); stable {
				views = append(views, others.element(k))
			}
			if settings, ok := tuner.tune(views...); ok {
				loops[k] = settings
			} else if pass == 0 {
				return nil, 0, errUnstable
			}
		}
	}
	for range 40 {
		if peak, ok := robust(r, loops); ok {
			return loops, peak, nil
		}
		for k := range loops {
			loops[k].Kc /= 1.07
			loops[k].Ti *= 1.09
		}
	}
	return nil, 0, errUnstable
}

func robust(r response, loops []pid.Settings) (peak float64, ok bool) {
	if peak = r.sensitivity(loops, func(int) bool { return true }); !(peak <= jointPeak) {
		return peak, false
	}
	for k := range loops {
		if _, stable := r.closed(loops, func(o int) bool { return o != k }); !stable {
			return peak, false
		}
		if k > 1 && !(r.sensitivity(loops, func(o int) bool { return o < k }) <= 2) {
			return peak, false
		}
	}
	return peak, true
}
