package adaptive

import (
	"cmp"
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
	SlowTail    // whether a response has one
	SilentInput // whether an input has any effect
	Tuning      // what holds the loops back, which is mostly the dead times
	Nothing
)

// enough is what will do after so many usual lengths of testing. At first more data are cheap,
// and the test ends only if they would hardly improve the loops. Later they are dear, as it takes
// three times as long again to halve the uncertainty. In the end a model that can be trusted will do.
var enough = []struct{ spent, accuracy, margin float64 }{{0.8, 0.085, 5}, {1.1, 0.135, 3.7}, {4, 0.17, 3.2}}

const (
	// hopeless is the usual lengths after which a test with no accuracy or time of its own gives up.
	hopeless = 8
	// tailSearch is the usual lengths for which a hint of a slow tail keeps a test going.
	tailSearch = 1.3
	// Loops whose detuning is above mostDetuning keep a test going for tuningSearch usual lengths. Cells
	// time a response less well than the scans do, so the model that they are tuned on has about half of that excess.
	mostDetuning, tuningSearch = 1.6, 1.4
	// littleUsage is the share of the outputs' room under which the moves have been timid.
	littleUsage = 0.35
	// fewElements is the most for which enough holds as it stands.
	fewElements = 16
	// leastWorkable is the share of plausible plants on which the pairing must work.
	leastWorkable = 0.97
)

// usual returns the usual cells of testing. They follow the settling time that has been
// found. That is uncertain, so the step time counts for as long as it is near.
func (p *Planner) usual() float64 {
	return p.Usual * min(max(float64(p.Cells), p.settling()/1.4), 1.25*p.settling())
}

func (s Setup) elements() int { return len(s.Inputs) * len(s.measurements()) }

// limit returns the most cells of testing.
func (p *Planner) limit() int {
	if p.Given {
		return p.Limit
	}
	return min(max(int(hopeless*p.usual()), p.least), p.Limit)
}

// shortfall returns by what factor a review's uncertainty is above what would do after some cells
// of testing, and what is most wanted. With a factor up to 1, that is Nothing.
func (p *Planner) shortfall(r *review, moved float64) (float64, Want) {
	from, to := enough[0], enough[1]
	spent := moved / p.usual()
	if spent > to.spent {
		from, to = to, enough[2]
	}
	along := min(max((spent-from.spent)/(to.spent-from.spent), 0), 1)
	// The more elements there are, the further out is the worst of their errors.
	many := min(math.Pow(fewElements/float64(p.elements()), 0.2), 1)
	factor, want := r.accuracy/cmp.Or(p.Accuracy, many*(from.accuracy+along*(to.accuracy-from.accuracy))), Responses
	if own := (from.margin + along*(to.margin-from.margin)) / r.margin; own > factor {
		factor, want = own, WeakDirection
	}
	const unknown = 1.15 // for what cannot be foreseen
	switch {
	case factor > 1:
		return factor, want
	case r.workable < leastWorkable && moved < 2*p.usual():
		return unknown, Pairing
	case !r.trusted || moved < float64(p.least):
		return unknown, Responses
	case spent < tailSearch && (r.disputed || slices.Contains(r.tails, true) && !p.integrates()):
		return unknown, SlowTail
	case r.detuning > mostDetuning && spent < tuningSearch:
		return unknown, Tuning
	case p.untried(r) && moved < 2*p.usual():
		return unknown, SilentInput
	}
	return factor, Nothing
}

// untried reports whether some input has not been moved far, though it has shown nothing or
// no output has used much of its room. Its valve may stick.
func (p *Planner) untried(r *review) bool {
	for j, in := range p.Inputs {
		if (r.silent[j] || p.peakUsage < littleUsage) && p.reached[j] < 0.8*max(in.Up, in.Down) {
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
	for total := moved; total < float64(p.limit()); total *= 1.02 {
		if factor, _ := p.shortfall(r, total); factor*factor*(moved-slow) <= total-slow {
			return total
		}
	}
	return float64(p.limit())
}

// left estimates the cells to the end.
func (p *Planner) left(now int) int {
	if p.phase >= Settling {
		return max(p.began+p.rest()-now, 0)
	}
	total := min(p.usual(), float64(p.limit()))
	if r := p.review; r != nil && (r.accuracy < roughAim || float64(p.moved(now)) > total) { // a rough first model says little of the end
		total = p.needed(r)
	}
	return max(int(total)-p.moved(now), 0) + p.rest()
}
