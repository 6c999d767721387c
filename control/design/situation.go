package design

import (
	"math"

	"doublestep/control/internal/stepcheck"
)

// Situation is what a check meets on a plant in production. Each list is in the
// model's order, or nil for zeros, so the zero value is a quiet plant at its targets.
type Situation struct {
	// Off is how far each output is from the point whence its Room counts. For
	// one that a loop holds or is about to, it is how far its set point is.
	Off []float64
	// Ramp is how far the new loop's set point moves before the step.
	Ramp float64
	// Wander is the standard deviation of what disturbances do to each output in open loop.
	Wander []float64
	// DeadBand is how far each input may move before its valve does.
	DeadBand []float64
}

const (
	// A check's step, with what is in the way and wanderReserve standard deviations of wander, may fill
	// mostFilled of an output's room. However little that leaves, it may use leastShare.
	mostFilled, wanderReserve, leastShare = 0.7, 2, 0.12
	// Feedback may double an oscillation, whose amplitude is √2 standard deviations.
	wanderAllowance = 2 * math.Sqrt2
)

func entry(list []float64, k int) float64 {
	if k >= len(list) {
		return 0
	}
	return list[k]
}

// Left returns how far down and up a check may move output i, which follows the
// checked output, own, by the given ratio in the steady state.
func (s Situation) Left(p Problem, i, own int, ratio float64) (down, up float64) {
	room, off, wander := p.Outputs[i].Room, entry(s.Off, i), entry(s.Wander, i)
	if i != own { // the new loop passes on what it takes out of its own output
		off, wander = off+ratio*s.Ramp, math.Hypot(wander, ratio*entry(s.Wander, own))
	}
	left := func(off float64) float64 {
		return min(max(mostFilled*room-off-wanderReserve*wander, leastShare*room), stepcheck.Share*room)
	}
	return left(-off), left(off)
}

// Allowance returns how far disturbances and valves may take an output that a good loop
// holds from its prediction, when the step is held for so many scans.
func (s Situation) Allowance(p Problem, output, hold int) float64 {
	valves := 0.0
	for j, g := range p.Model.Matrix()[output] {
		if band := entry(s.DeadBand, j); band > 0 {
			valves = max(valves, band*math.Abs(g.Step(p.Sample, hold+1)[hold]))
		}
	}
	return math.Hypot(wanderAllowance*entry(s.Wander, output), valves)
}
