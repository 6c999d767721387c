package adaptive

import (
	"math"
	"slices"
)

// Want is what a test still has to learn.
type Want uint8

// The wants. With Nothing the test may end.
const (
	FirstModel Want = iota
	Responses       // the step responses, more closely
	WeakDirection
	Pairing     // a gain's sign, or another thing that the pairing rests on
	SilentInput // whether an input has any effect
	Nothing
)

// Early in a test more data are cheap, and by its usual length they are dear: to halve
// the uncertainty takes three times as long again. So what will do runs from the first
// figure of each pair, at which more data would hardly improve the loops, to the second,
// at which the model can be trusted and the pairing is certain.
var (
	accuracies = [2]float64{0.055, 0.085}
	margins    = [2]float64{8, 4}
)

const (
	// leastWorkable is the share of plausible plants on which the pairing must work.
	leastWorkable = 0.97
	// leastTest is the step times before which a path with the longest dead time may not have shown.
	leastTest = 1.5
)

// usual returns the usual cells of testing, for the dynamics that have been found.
func (p *Planner) usual() float64 { return p.Usual * p.settling() }

// shortfall returns by what factor a review's uncertainty is above what would do after some cells
// of testing, and what is most wanted. With a factor up to 1, that is Nothing.
func (p *Planner) shortfall(r *review, moved float64) (float64, Want) {
	spent := min(max(2*moved/p.usual()-1, 0), 1)
	between := func(ends [2]float64) float64 { return ends[0] + spent*(ends[1]-ends[0]) }
	accuracy := p.Accuracy
	if accuracy == 0 {
		accuracy = between(accuracies)
	}
	factor, want := r.accuracy/accuracy, Responses
	if own := between(margins) / r.margin; own > factor {
		factor, want = own, WeakDirection
	}
	const unknown = 1.15 // for what cannot be foreseen
	switch {
	case factor > 1:
		return factor, want
	case r.workable < leastWorkable && moved < 2*p.usual():
		return unknown, Pairing
	case !r.trusted:
		return unknown, Responses
	case p.untried(r) && moved < 2*p.usual():
		return unknown, SilentInput
	}
	return factor, Nothing
}

// untried reports whether some input has shown nothing, and has not been moved far. Its valve may stick.
func (p *Planner) untried(r *review) bool {
	for j, in := range p.Inputs {
		if r.silent[j] && p.reached[j] < 0.8*max(in.Up, in.Down) {
			return true
		}
	}
	return false
}

// needed estimates the cells of testing after which a review will be content. Uncertainty
// falls as the root of the time spent at full size, which the first step time or so was not.
func (p *Planner) needed(r *review) float64 {
	moved := float64(r.moved)
	slow := min(float64(p.Cells), moved/2)
	for total := moved; total < float64(p.Limit); total *= 1.02 {
		if factor, _ := p.shortfall(r, total); factor*factor*(moved-slow) <= total-slow {
			return total
		}
	}
	return float64(p.Limit)
}

// scheduleReview decides after how many cells of testing the next review is due.
func (p *Planner) scheduleReview() {
	moved := float64(p.review.moved)
	due := min(max(p.needed(p.review), 1.08*moved, moved+float64(p.Cells)/4), 1.7*moved)
	if usual := p.usual(); moved < 0.97*usual && due > usual {
		due = usual
	} else if moved > usual {
		due = max(due, 1.15*moved)
	}
	p.reviewAt = int(due)
}

// consult starts a review when one is due, and takes up one that has ended.
func (p *Planner) consult(cells []Cell) {
	if p.reviewing && p.reviewer.Idle() {
		if err := p.reviewer.Fault(); err != nil {
			panic(err) // the planner's own job reports it
		}
		p.takeUp(p.draft)
	}
	if moved := p.moved(len(cells)); !p.reviewing && p.phase <= Refining && moved >= p.reviewAt && moved < p.Limit {
		var records [][]Cell
		for _, r := range p.outlook.records {
			records = append(records, r.cells)
		}
		p.reviewing, p.reviewNext = true, func() { p.draft = reviewOf(p.Setup, records, moved) }
		p.reviewer.Start()
	}
}

func (p *Planner) takeUp(r review) {
	p.review, p.reviewing = &r, false
	_, p.want = p.shortfall(&r, float64(r.moved))
	p.scheduleReview()
	if r.valves != nil && !slices.Equal(r.valves, p.outlook.valves) {
		p.outlook.valves = r.valves
		p.outlook.rebuild()
	}
}

// left estimates the cells to the end.
func (p *Planner) left(now int) int {
	if p.phase >= Settling {
		return max(p.began+p.rest()-now, 0)
	}
	total := math.Min(0.75*p.usual(), float64(p.Limit))
	if p.review != nil {
		total = p.needed(p.review)
	}
	return max(int(total)-p.moved(now), 0) + p.rest()
}
