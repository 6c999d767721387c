package experiment

import (
	"math"
	"sync"

	"doublestep/control/lti"
)

// The guard reckons time in cells, so its cost does not depend on the sample
// interval. A step time is about this many cells.
const (
	cellsPerStep = 50
	// lookAhead is how far a prediction runs past a plan's last move, in step times.
	lookAhead = 2
	// longest bounds an experiment, with its look ahead, in step times.
	longest = 14
	// slowest and latest bound the responses that the guard allows for: their
	// settling time and their dead time, in step times.
	slowest, latest = 2.2, 0.8
)

// shape is a step response without dead time, with time in step times.
type shape struct {
	lti.Transfer
	settling float64
}

// shapes spans what process responses look like: lags, S-curves, swings,
// inverse responses, overshoot through a lead, and integrators.
var shapes = sync.OnceValue(func() []shape {
	var all []shape
	add := func(num []float64, den ...float64) {
		g := lti.Transfer{Num: num, Den: den}
		all = append(all, shape{g, g.SettlingTime()})
	}
	one := []float64{1}
	for _, tau := range []float64{0.003, 0.02, 0.04, 0.07, 0.1, 0.14, 0.19, 0.25, 0.32, 0.41, 0.53, 0.7} {
		add(one, tau, 1)
	}
	for _, tau := range []float64{0.03, 0.06, 0.1, 0.15, 0.21, 0.29, 0.4} {
		add(one, tau*tau, 2*tau, 1)
		for _, lead := range []float64{-2, -1, -0.4, 3} {
			add([]float64{lead * tau, 1}, tau*tau, 2*tau, 1)
		}
	}
	for _, tau := range []float64{0.02, 0.03, 0.045, 0.06, 0.08, 0.1, 0.125, 0.155, 0.19, 0.24, 0.3} {
		for _, damping := range []float64{0.2, 0.35, 0.6} {
			add(one, tau*tau, 2*damping*tau, 1)
		}
	}
	for _, tau := range []float64{0.03, 0.1, 0.3} {
		add([]float64{0.5 * tau, 1}, tau, 1)
		add([]float64{3 * tau, 1}, tau, 1)
	}
	add(one, 1, 0)
	add(one, 0.1, 1, 0)
	add(one, 0.3, 1, 0)
	return all
})

// bank holds the response of every shape to the moves of one input. With a
// dead time, a shape is a candidate for the response of an output.
type bank struct {
	step       [][]float64 // [shape][cell]: to a unit step
	response   [][]float64 // the same to the moves so far, the input then held
	candidates []candidate
	latest     []float64 // each one's response in the last cell
	cells      int       // to a step time
	now        int       // cells that have ended
	level      float64

	// high and low are [shape][dead time]: the extremes to come under the last plan.
	high, low [][]float64
}

type candidate struct{ shape, delay int }

func newBank(cells int) *bank {
	b := &bank{cells: cells}
	delays := int(latest*float64(cells)) + 1
	for s, g := range shapes() {
		// A cell's readings are centred half a cell after it began.
		step := g.Step(0.5/float64(cells), 2*longest*cells)
		for k := range longest * cells {
			step[k] = step[2*k+1]
		}
		b.step, b.response = append(b.step, step[:longest*cells]), append(b.response, make([]float64, longest*cells))
		b.high, b.low = append(b.high, make([]float64, delays)), append(b.low, make([]float64, delays))
		for delay := 0; delay < delays && g.settling+float64(delay)/float64(cells) <= slowest; delay += 1 + min(delay/10, 1) {
			b.candidates = append(b.candidates, candidate{s, delay})
		}
	}
	b.latest = make([]float64, len(b.candidates))
	return b
}

// advance ends a cell, in which the input stood at level.
func (b *bank) advance(level float64) {
	if move := level - b.level; move != 0 {
		for s, response := range b.response {
			for k, v := range b.step[s][:len(response)-b.now] {
				response[b.now+k] += move * v
			}
		}
	}
	b.level = level
	b.now++
	for c, candidate := range b.candidates {
		b.latest[c] = b.at(candidate, b.now-1)
	}
}

// at returns a candidate's response in a cell.
func (b *bank) at(c candidate, cell int) float64 {
	if cell < c.delay {
		return 0
	}
	return b.response[c.shape][cell-c.delay]
}

// plan works out every candidate's extremes from now on if the input goes to
// level, stays for hold cells, and returns. Moves that are still inside a dead
// time are counted, and so is what the return itself does.
func (b *bank) plan(level float64, hold int) {
	for s, response := range b.response {
		step, high, low := b.step[s], math.Inf(-1), math.Inf(1)
		for h := min(hold+lookAhead*b.cells, len(response)-b.now) - 1; h >= 0; h-- {
			v := response[b.now+h] + (level-b.level)*step[h]
			if h >= hold {
				v -= level * step[h-hold]
			}
			high, low = widen(high, low, v)
		}
		for delay := range b.high[s] {
			v := b.at(candidate{s, delay}, b.now-1)
			high, low = widen(high, low, v)
			b.high[s][delay], b.low[s][delay] = high, low
		}
	}
}

// widen is max and min without their care for NaN, which would triple the guard's cost.
func widen(high, low, v float64) (float64, float64) {
	if v > high {
		high = v
	}
	if v < low {
		low = v
	}
	return high, low
}
