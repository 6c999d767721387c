package adaptive

import (
	"math"
	"slices"
)

// An underdamped plant, or a loop that is tuned too tightly, rings for many cycles. Moves that fall in step
// with those add up, and the forecast cannot follow all of that. So there is a second guard, which needs no model.
const (
	// loopShare takes the place of planShare where loops run.
	loopShare = 0.62
	// If an output goes beyond alarmShare all the same, or loopAlarmShare where loops run, moves are held to backOff of those that took it there.
	// That happens at most once in a step time, and never takes them under leastCeiling of the largest so far.
	alarmShare, loopAlarmShare, backOff, leastCeiling = 0.85, 0.68, 0.55, 0.25
	// They may grow again by recovery in each step time that the outputs stay within calmShare.
	recovery, calmShare = 1.2, 0.5
)

// resonanceGuard holds a ceiling on each input's moves.
type resonanceGuard struct {
	ceilings []float64
	// Of the cells so far, backedOff is that in which they were last lowered, and stirred the last in which an output was not calm.
	cells, backedOff, stirred int
}

func newResonanceGuard(inputs int) resonanceGuard {
	return resonanceGuard{ceilings: slices.Repeat([]float64{math.Inf(1)}, inputs), backedOff: math.MinInt32}
}

// heedResonance moves the ceilings, by the last cell of a record. It must see each cell of each record once.
func (p *Planner) heedResonance(cells []Cell) {
	p.resonance.cells++
	g, now, used, alarm := &p.resonance, p.resonance.cells, 0.0, alarmShare
	if p.inAuto() {
		alarm = loopAlarmShare
	}
	for i, o := range p.measurements() {
		used = max(used, o.Usage(cells[len(cells)-1].Y[i]))
	}
	if used > calmShare {
		g.stirred = now
	}
	switch {
	case used > alarm && now > g.backedOff+p.Cells:
		g.backedOff = now
		for j := range g.ceilings {
			recent := 0.0
			for _, c := range cells[max(len(cells)-3*p.Cells, 0):] {
				recent = max(recent, math.Abs(c.U[j]))
			}
			g.ceilings[j] = max(backOff*min(recent, g.ceilings[j]), leastCeiling*p.reached[j])
		}
	case now > g.stirred+p.Cells:
		for j := range g.ceilings {
			g.ceilings[j] *= math.Pow(recovery, 1/float64(p.Cells))
		}
	}
}
