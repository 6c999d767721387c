package adaptive

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	// A move is sized to keep every output within planShare of its room, and cut
	// back when the prediction passes keepShare.
	planShare, keepShare = 0.68, 0.75
	// usualShare is the root mean square of the room that all inputs together aim to use.
	usualShare = 0.8
	// A move is held for about holdShare of its input's settling time.
	holdShare = 0.45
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
	before := o.usage()
	if before <= keepShare {
		return
	}
	o.predict(running, nil)
	trimmed := slices.Clone(moves)
	for _, j := range p.random.Perm(len(moves)) {
		if m := moves[j]; m.level != 0 {
			c := o.consider(j, m.until+p.ramp(j, m.level))
			trimmed[j].level = c.largest(m.level)
			c.take(trimmed[j].level)
		}
	}
	if o.usage() >= before { // moves that offset one another are safer held than dropped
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

// hold returns the usual length of an input's moves in cells.
func (p *Planner) hold(input int) float64 {
	settling := p.settling()
	if v := p.verdict; v.settling[input] > 0 {
		settling = min(max(v.settling[input], settling/2), settling)
	}
	return max(holdShare*settling, 2, 2*p.Inputs[input].Ramp*p.reached[input])
}

// excite gives each input whose move has ended a new one. That makes generalised
// binary noise: moves of random length, either way. Of the two ways it takes the
// one that teaches more, which keeps the inputs uncorrelated in what is still
// unknown. A move that offsets the others can be larger, so the weak directions of
// an ill-conditioned plant are tested hardest.
func (p *Planner) excite(running []float64, moves []move) {
	var sizes []float64
	for _, j := range p.random.Perm(len(moves)) {
		if moves[j].until != 0 {
			continue
		}
		if sizes == nil {
			sizes = p.fairSizes()
		}
		in, hold := p.Inputs[j], p.hold(j)*(0.5+p.random.Float64())
		size := min(sizes[j], p.warranted(j))
		until := p.outlook.from + max(int(hold+0.5), 1)
		c := p.outlook.consider(j, until+p.ramp(j, size))
		up, down := c.largest(min(size, in.Up)), c.largest(-min(size, in.Down))
		// An integrator is kept near its level by undoing what has piled up.
		level := down
		if area := p.area(j) + running[j]; p.verdict.integrates && math.Abs(area) > size*p.hold(j)/2 {
			if area < 0 {
				level = up
			}
		} else if w, other := c.lesson(up, p.verdict.need), c.lesson(down, p.verdict.need); down == 0 || up != 0 && (w > other || w == other && p.random.IntN(2) == 0) {
			level = up
		}
		// A move far under its due would only block the input: wait a little for room.
		if math.Abs(level) < 0.3*min(size, max(in.Up, in.Down)) {
			until = min(until, p.outlook.from+max(p.Cells/10, 1))
			c = p.outlook.consider(j, until+p.ramp(j, level))
			level = c.largest(level)
		}
		c.take(level)
		moves[j] = move{level, until}
	}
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
		sizes[j] = math.Sqrt(max(p.verdict.doubt[j], 0.1)) / floats.Max(effects[j])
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
	return sizes
}

// area returns the sum of an input over this test's cells.
func (p *Planner) area(input int) float64 { return p.outlook.sums[input][p.outlook.now()] }

// displaced reports whether the moves so far will leave an integrating output
// more than a share of its room from where it began.
func (p *Planner) displaced(share float64) bool {
	o := p.outlook
	x := make([]float64, o.size())
	o.past(x, o.now()+4*p.Cells, make([]float64, len(p.Inputs)))
	x[len(x)-1] = 0
	return slices.ContainsFunc(o.outputs, func(b belief) bool {
		b.times(b.work, x)
		left := floats.Dot(b.mean, x)
		return b.Usage(left) > share && (p.verdict.integrates || left*left > 16*floats.Dot(b.work, x))
	})
}

// areas returns each input's sum up to the end of the running cell, and the fewest cells in which all can be undone.
func (p *Planner) areas(running []float64) (areas []float64, cells float64) {
	areas, cells = make([]float64, len(running)), 1
	for j, in := range p.Inputs {
		reach, area := in.Up, p.area(j)+running[j]
		if area > 0 {
			reach = in.Down
		}
		if reach = min(reach, p.warranted(j)); reach > p.warranted(j)/20 {
			areas[j], cells = area, max(cells, math.Abs(area)/reach)
		}
	}
	return areas, cells
}

// bringBack takes every input's area towards 0, all in step, which brings any
// integrating output back whatever its gains are.
func (p *Planner) bringBack(running []float64, moves []move) {
	areas, cells := p.areas(running)
	o := p.outlook
	o.predict(running, nil)
	allowed := max(o.usage(), planShare)
	for cells = math.Ceil(cells); cells < float64(4*p.Cells); cells = math.Ceil(1.4 * cells) {
		for j, area := range areas {
			moves[j] = move{-area / cells, o.from + int(cells)}
		}
		if o.predict(running, p.withRamps(moves)); o.usage() <= allowed+0.01 {
			return
		}
	}
	clear(moves)
	o.predict(running, nil)
}
