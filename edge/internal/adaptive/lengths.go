package adaptive

import (
	"math"
	"slices"
)

// A move is held for about one of these shares of its input's settling time.
const (
	holdShare = 0.22
	// A test of many elements is long, and so has switches to spare. Longer moves show the gains better.
	manyShare = 0.31
	// Until a review's accuracy is within roughDetail, the forecast cannot vouch for quick moves.
	firstShare, roughDetail = 0.28, 0.8
	// Loads that wander are slow, and quick moves stand out of them better.
	restlessShare = 0.15
	// A dead time shows only where an input switches.
	tuningShare = 0.12
	// A level shows only what has piled up. So while its need is above levelNeed, moves last at
	// least levelShare, and the longer the longer that its slopes stay uncertain.
	levelShare, levelNeed = 0.45, 0.7
	// Only a long move shows a slow tail. So some last longShare, unless wander or a level would hide it,
	// and more do where a review has had a hint of one.
	longShare, longChance, tailChance = 0.7, 0.2, 0.5
	// A loop takes time to carry a move of its set point to its input, so that is held for longer.
	setpointHold = 1.4
)

// hold returns the usual length of an input's moves in cells. An input that is quick where
// its effect has shown may yet have a slow one on the output that is known least well.
func (p *Planner) hold(input int) float64 {
	settling, share := p.settling(), holdShare
	if p.elements() > fewElements {
		share = manyShare
	}
	if v := p.assessment; v.settling[input] > 0 {
		settling = min(max(v.settling[input], v.neediest, settling/2), settling)
	}
	switch r := p.review; {
	case r != nil && r.levelNeed > levelNeed:
		share = min(max(float64(r.moved)/p.usual()/2, levelShare), 1)
	case r == nil || r.accuracy > roughDetail:
		share = max(share, firstShare)
	case p.want == Tuning:
		share = tuningShare
	case p.restless():
		share = restlessShare
	}
	if p.Inputs[input].Loop != nil {
		share *= setpointHold
	}
	return max(share*settling, 2, 2*p.Inputs[input].Ramp*p.reached[input])
}

// goesLong draws whether an input's next move is a long one. None is before there is a fitted model.
func (p *Planner) goesLong(input int) bool {
	chance := longChance
	switch r := p.review; {
	case r == nil || r.fit == nil || r.silent[input] || p.integrates():
		return false
	case r.tails[input]:
		chance = tailChance
	case p.restless():
		return false
	}
	return p.random.Float64() < chance
}

// restless reports whether loads that nobody measures make some output wander by much more than it drifts.
func (p *Planner) restless() bool {
	return slices.ContainsFunc(p.prediction.outputs, func(b posterior) bool {
		return b.Role != Moved && b.loads.Wander*b.loads.noise*b.loads.noise > 4*leastDrift*leastDrift
	})
}

// length draws the cells of a move that is usually held for so many. A move that lasts whole
// periods of an oscillation has no energy at its frequency.
func (p *Planner) length(usual float64) int {
	length := usual * math.Exp(p.random.Float64()-0.5)
	if p.review != nil && p.review.period > 0 {
		if period := p.review.period; period < 1.5*usual {
			length = period * max(math.Round(length/period), 1)
		} else if period < 3*usual { // half a period is the worst length of all
			length = period * []float64{0.2, 0.25, 1}[p.random.IntN(3)]
		}
	}
	return min(max(int(length+0.5), 1), p.Cells*4/3) // its end must be well within the prediction
}
