package adaptive

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// growth is the share of a move that counts as tried at some age, in step times.
// At the longest dead time its effect has only begun to show.
var growth = []struct{ age, share float64 }{{latest, 0.35}, {1.05, 0.6}, {1.3, 1}}

// A move may be so many times larger than any that has been tried: from leastGrowth
// to mostGrowth before there is a model, and laterGrowth after. The forecast is
// linear, and a valve may not be.
const leastGrowth, mostGrowth, laterGrowth = 1.3, 4, 2.5

// longSize is the most of the largest move so far that a long one may have.
const longSize = 0.75

// noteReach takes note of how far the inputs have been tried, by the last of the cells.
func (p *Planner) noteReach(cells []Cell) {
	for i, y := range cells[len(cells)-1].Y {
		p.peakUsage = max(p.peakUsage, p.Outputs[i].Usage(y))
	}
	for j := range p.reached {
		stepTime := float64(p.Cells)
		if r := p.review; r != nil && r.fit != nil && !r.silent[j] { // its effect has shown, so its dead times are known
			stepTime = min(stepTime, r.latest[j]+r.settling/4)
		}
		for _, g := range growth {
			if k := len(cells) - 1 - int(g.age*stepTime); k >= 0 {
				p.reached[j] = max(p.reached[j], g.share*math.Abs(cells[k].U[j]))
			}
		}
	}
}

// Loads begin to confound a rough forecast when their size is slightLoad of an output's room, and do so fully at twice that.
// Moves are then sized for confoundedShare of the room.
const slightLoad, confoundedShare = 0.025, 0.55

// share returns how much of an output's room the next moves are sized for. A load that came with a move
// can pass for its effect, or hide it, and the forecast is then wrong by more than it knows.
func (p *Planner) share() float64 {
	if p.inAuto() {
		return loopShare
	}
	if p.review != nil && p.review.trusted {
		return planShare
	}
	largest := 0.0
	for _, b := range p.prediction.outputs {
		l := b.loads
		largest = max(largest, math.Sqrt(l.noise*l.noise*(l.Wander+l.Oscillation+l.Drift*float64(p.Cells))+l.measured))
	}
	confounded := min(max(largest/slightLoad-1, 0), 1) * min(p.assessment.accuracy, 1)
	return planShare - (planShare-confoundedShare)*confounded
}

// growthLimit returns the largest move that experience allows, whatever the forecast
// says. Until there is a first model, moves grow only as far as the outputs, growing
// in proportion, would stay within their room.
func (p *Planner) growthLimit(input int) float64 {
	factor := laterGrowth
	if p.phase == Probing {
		factor = min(max(p.prediction.share/p.peakUsage, leastGrowth), mostGrowth)
	}
	first := p.Inputs[input].First
	return min(max(first, factor*p.reached[input]), max(first/2, p.resonance.ceilings[input]))
}

// holdLimitShare of an output's room is the most that one move may take if it is held for a settling time.
const holdLimitShare = 0.9

// holdLimit returns the largest level at which some inputs could be left for a settling time. A short
// pulse could be far larger, but it would rest on the forecast's finest detail, and on ending on time.
func (p *Planner) holdLimit(shares ...share) float64 {
	o, most := p.prediction, 0.0
	x := make([]float64, len(o.knots))
	for k := range 8 {
		o.pulse(x, int(max(p.settling(), float64(p.Cells))*float64(k+1)/8), 0, math.MaxInt32)
		for i := range o.outputs {
			b := &o.outputs[i]
			mean, variance := b.effect(shares, x)
			most = max(most, math.Sqrt(mean*mean+variance)/min(b.High, -b.Low))
		}
	}
	return holdLimitShare / most
}

// fairSizes shares the outputs' room among the inputs, as a root sum of squares, with more for those least known.
func (p *Planner) fairSizes() []float64 {
	sizes, effects := make([]float64, len(p.Inputs)), make([][]float64, len(p.Inputs))
	for j := range sizes {
		effects[j] = p.prediction.effects(j, int(p.hold(j)+0.5))
		sizes[j] = math.Sqrt(max(p.uncertainty(j), 0.1)) / floats.Max(effects[j])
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
			sizes[j] = min(size/load, max(p.Inputs[j].Up, p.Inputs[j].Down))
		}
	}
	// A valve that sticks is stepped well over its stiction.
	for j, v := range p.prediction.valves {
		sizes[j] = max(sizes[j], 1.5*v.Stiction, 1.5*v.Backlash)
	}
	return sizes
}
