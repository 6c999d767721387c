package adaptive

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	// usualShare is the root mean square of the room that all inputs together aim to use.
	usualShare = 0.8
	// A move is held for about holdShare of its input's settling time. Loads that wander are
	// slow, and moves of restlessShare stand out of them better.
	holdShare, restlessShare = 0.45, 0.25
)

// growth is the share of a move that counts as tried at some age, in step times.
// At the longest dead time its effect has only begun to show.
var growth = []struct{ age, share float64 }{{latest, 0.35}, {1.05, 0.6}, {1.3, 1}}

// A move may be so many times larger than any that has been tried: from leastGrowth
// to mostGrowth before there is a model, and laterGrowth after. The forecast is
// linear, and a valve may not be.
const leastGrowth, mostGrowth, laterGrowth = 1.3, 4, 2.5

// withRamps returns the moves as the plant gets them: a rate limit delays the return.
func (p *Planner) withRamps(moves []move) []move {
	slowed := slices.Clone(moves)
	for j, m := range moves {
		slowed[j].until += p.ramp(j, m.level)
	}
	return slowed
}

func (p *Planner) ramp(input int, level float64) int {
	return int(math.Ceil(p.Inputs[input].Ramp*math.Abs(level)/2 - 0.1))
}

// keepSafe cuts back the moves under way if they now seem to near a limit. It
// leaves the outlook on what remains.
func (p *Planner) keepSafe(running []float64, moves []move) {
	o := p.outlook
	o.predict(running, p.withRamps(moves))
	before := o.excess()
	if before <= trimShare {
		return
	}
	o.predict(running, nil)
	trimmed := slices.Clone(moves)
	for _, group := range p.groups(moves) {
		c := o.consider(p.slowed(moves[group[0].input].until, 1, group), group...)
		part := c.largest(1)
		c.take(part)
		for _, s := range group {
			trimmed[s.input].level *= part
		}
	}
	if o.excess() >= before { // moves that offset one another are safer held than dropped
		o.predict(running, p.withRamps(moves))
		return
	}
	for j, m := range trimmed {
		if m != moves[j] {
			p.trims++
		}
		if moves[j] = m; m.level == 0 {
			moves[j] = move{}
		}
	}
}

// groups returns the moves under way, in a random order. Those of a joint move stay together.
func (p *Planner) groups(moves []move) (groups [][]share) {
	for _, j := range p.random.Perm(len(moves)) {
		if moves[j].level != 0 {
			groups = append(groups, []share{{j, moves[j].level}})
		}
	}
	if p.outlook.from < p.spell.until && len(groups) > 0 {
		return [][]share{slices.Concat(groups...)}
	}
	return groups
}

// slowed returns the cell in which a move that ends at until is back, under the rate limits.
func (p *Planner) slowed(until int, level float64, shares []share) int {
	late := 0
	for _, s := range shares {
		late = max(late, p.ramp(s.input, level*s.size))
	}
	return until + late
}

// hold returns the usual length of an input's moves in cells.
func (p *Planner) hold(input int) float64 {
	settling, share := p.settling(), holdShare
	if v := p.verdict; v.settling[input] > 0 {
		settling = min(max(v.settling[input], settling/2), settling)
	}
	if p.restless() {
		share = restlessShare
	}
	return max(share*settling, 2, 2*p.Inputs[input].Ramp*p.reached[input])
}

// restless reports whether loads that nobody measures make some output wander by much more than it drifts.
func (p *Planner) restless() bool {
	return slices.ContainsFunc(p.outlook.outputs, func(b belief) bool { return b.loads.Wander*b.loads.noise*b.loads.noise > 4*leastDrift*leastDrift })
}

// length draws the cells of a move that is usually held for so many. A move that lasts whole
// periods of an oscillation has no energy at its frequency.
func (p *Planner) length(usual float64) int {
	length := usual * (0.5 + p.random.Float64())
	if p.review != nil && p.review.period > 0 {
		if period := p.review.period; period < 1.5*usual {
			length = period * max(math.Round(length/period), 1)
		} else if period < 3*usual { // half a period is the worst length of all
			length = period * []float64{0.2, 0.25, 1}[p.random.IntN(3)]
		}
	}
	return max(int(length+0.5), 1)
}

// excite gives each input whose move has ended a new one. That makes generalised
// binary noise: moves of random length, either way. Of the two ways it takes the
// one that teaches more, which keeps the inputs uncorrelated in what is still unknown.
func (p *Planner) excite(running []float64, moves []move) {
	if p.moveTogether(running, moves) {
		return
	}
	var sizes, lean []float64
	for _, j := range p.random.Perm(len(moves)) {
		if moves[j].until != 0 {
			continue
		}
		if sizes == nil {
			sizes, lean = p.fairSizes(), p.lean(running)
		}
		in, most := p.Inputs[j], p.warranted(j)
		size, until, own := min(sizes[j], most), p.outlook.from+p.length(p.hold(j)), share{j, 1}
		c := p.outlook.consider(until+p.ramp(j, size), own)
		up, down := c.largest(min(lean[j]+size, most, in.Up)), c.largest(max(lean[j]-size, -most, -in.Down))
		// An integrator is kept near its level by undoing what has piled up.
		level := down
		if area := p.area(j) + running[j]; p.integrates() && lean[j] == 0 && math.Abs(area) > size*p.hold(j)/2 {
			if area < 0 {
				level = up
			}
		} else if lean[j] != 0 {
			if running[j] < (up+down)/2 {
				level = up
			}
		} else if w, other := c.lesson(up, p.need()), c.lesson(down, p.need()); down == 0 || up != 0 && (w > other || w == other && p.random.IntN(2) == 0) {
			level = up
		}
		// A move far under its due would only block the input: wait a little for room.
		if lean[j] == 0 && math.Abs(level) < 0.3*min(size, max(in.Up, in.Down)) {
			until = min(until, p.outlook.from+max(p.Cells/10, 1))
			c = p.outlook.consider(until+p.ramp(j, level), own)
			level = c.largest(level)
		}
		c.take(level)
		moves[j] = move{level, until}
	}
}

// need returns how much each output has yet to be learnt.
func (p *Planner) need() []float64 {
	if p.review == nil || p.review.need == nil {
		return p.verdict.need
	}
	return p.review.need
}

// doubt returns an input's share in what is not known.
func (p *Planner) doubt(input int) float64 {
	if p.review == nil || p.review.doubt == nil {
		return p.verdict.doubt[input]
	}
	return (p.review.doubt[input] + p.verdict.doubt[input]) / 2
}

// warranted returns the largest move that experience allows, whatever the forecast
// says. Until there is a first model, moves grow only as far as the outputs, growing
// in proportion, would stay within their room.
func (p *Planner) warranted(input int) float64 {
	factor := laterGrowth
	if p.phase == Probing {
		factor = min(max(planShare/p.swing, leastGrowth), mostGrowth)
	}
	return max(p.Inputs[input].First, factor*p.reached[input])
}

// fairSizes shares the outputs' room among the inputs, with more for those least known.
func (p *Planner) fairSizes() []float64 {
	sizes, effects := make([]float64, len(p.Inputs)), make([][]float64, len(p.Inputs))
	for j := range sizes {
		effects[j] = p.outlook.effects(j, int(p.hold(j)+0.5))
		sizes[j] = math.Sqrt(max(p.doubt(j), 0.1)) / floats.Max(effects[j])
	}
	loads := make([]float64, len(p.Outputs))
	for range 4 {
		clear(loads)
		for j, size := range sizes {
			for i, effect := range effects[j] {
				loads[i] = math.Hypot(loads[i], size*effect)
			}
		}
		for j, size := range sizes {
			load := 1e-9 // of the outputs that this input bears on
			for i, effect := range effects[j] {
				if effect > floats.Max(effects[j])/2 {
					load = max(load, loads[i])
				}
			}
			sizes[j] = min(size*usualShare/load, max(p.Inputs[j].Up, p.Inputs[j].Down))
		}
	}
	// A valve that sticks is stepped well over its stiction.
	for j, v := range p.outlook.valves {
		sizes[j] = max(sizes[j], 1.5*v.Stiction, 1.5*v.Backlash)
	}
	return sizes
}
