package dmc

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"doublestep/control/internal/solver"
)

// checkpoint is a step of the horizon at which an output's limits are applied.
type checkpoint struct {
	step int
	// span is the number of steps that it stands for.
	span int
	// early says that a move has little of its effect by then. To undo an excess so soon would
	// take violent moves, on the part of the model that is least sure. So the plan
	// need only do no worse than the last one would.
	early bool
}

// checkpoints takes how much the first moves can do at each step. They thin out
// towards the horizon, as every step is checked once it draws near.
func checkpoints(reach []float64) (points []checkpoint) {
	much := 0.15 * floats.Max(reach)
	firm := slices.IndexFunc(reach, func(r float64) bool { return r >= much })
	for k, span := 0, 1; k < len(reach); k += span {
		if reach[k] > 0 || len(points) > 0 {
			points = append(points, checkpoint{k, span, k < firm})
		}
		span = max(1, min(1+(k-firm)/5, len(reach)-1-k))
	}
	return points
}

// The ranks that come before every output's.
const (
	hardRank = iota - 1
	combinationRank
)

// limit says what a row of the plan stands for.
type limit struct {
	of   *Binding
	rank int
	span int // as a checkpoint's
	rate bool
}

// shapes are the coefficients of the limits on inputs.
type shapes struct {
	// moves and totals are by variable: the move itself, and its input's moves up to it.
	moves, totals [][]float64
	// sums is indexed [combination][move], and is nil for one with no input in auto.
	sums [][][]float64
	// factors is indexed [combination][input or disturbance], and sizes makes each sum's first row 1 long.
	factors [][]float64
	sizes   []float64
}

func (c *Controller) newShapes() shapes {
	var s shapes
	p := &c.plan
	n, free := len(p.best), len(p.free)
	for v := range n {
		move, total := make([]float64, n), make([]float64, n)
		for w := v; w >= 0; w -= free {
			total[w] = 1
		}
		move[v] = 1
		s.moves, s.totals = append(s.moves, move), append(s.totals, total)
	}
	signals := c.design.Model().Inputs
	for _, combination := range c.design.Combinations {
		factors, each := make([]float64, len(signals)), make([]float64, free)
		for j, name := range signals {
			factors[j] = combination.Of[name]
		}
		for f, j := range p.free {
			each[f] = factors[j] * p.units[f]
		}
		size := floats.Norm(each, 2)
		var sums [][]float64
		for m := 0; m < c.design.Moves && size > 0; m++ {
			sum := make([]float64, n)
			for v := range (m + 1) * free {
				sum[v] = each[v%free] / size
			}
			sums = append(sums, sum)
		}
		s.sums, s.factors, s.sizes = append(s.sums, sums), append(s.factors, factors), append(s.sizes, size)
	}
	return s
}

func (p *plan) add(l limit, a []float64, low, high float64) {
	if !math.IsInf(low, -1) || !math.IsInf(high, 1) {
		p.limits, p.rows = append(p.limits, l), append(p.rows, solver.Row{A: a, Low: low, High: high})
	}
}

// gatherLimits writes the limits as they now stand as rows of the plan.
func (c *Controller) gatherLimits() {
	p := &c.plan
	p.limits, p.rows = p.limits[:0], p.rows[:0]
	for v := range p.best {
		f := v % len(p.free)
		in, u, most := &c.Inputs[p.free[f]], c.standing(p.free[f]), math.Inf(1)
		if in.Binding = (Binding{}); in.MaxRate > 0 {
			most = in.MaxRate * c.interval
		}
		p.add(limit{of: &in.Binding, rank: hardRank, rate: true}, p.shapes.moves[v], -most/p.units[f], most/p.units[f])
		// An input that is found outside its range comes back as fast as it may.
		reach := most * float64(v/len(p.free)+1)
		p.add(limit{of: &in.Binding, rank: hardRank}, p.shapes.totals[v], min(in.Low-u, reach)/p.units[f], max(in.High-u, -reach)/p.units[f])
	}
	for at, combination := range c.design.Combinations {
		c.Combinations[at] = Binding{}
		low, high := combination.limits()
		now, size := 0.0, p.shapes.sizes[at]
		for j, factor := range p.shapes.factors[at] {
			now += factor * c.standing(j)
		}
		for _, sum := range p.shapes.sums[at] {
			p.add(limit{of: &c.Combinations[at], rank: combinationRank, span: 1}, sum, (low-now)/size, (high-now)/size)
		}
	}
	for h, i := range p.held {
		out, tuning := &c.Outputs[i], c.design.Outputs[i]
		out.Binding = Binding{}
		for _, point := range p.checkpoints[h] {
			y, effects := p.coasting[h][point.step], p.effects[h][point.step]
			low, high := (out.Low-y)/tuning.Scale, (out.High-y)/tuning.Scale
			if point.early {
				last := floats.Dot(effects, p.rest)
				low, high = min(low, last), max(high, last)
			}
			p.add(limit{of: &out.Binding, rank: tuning.Rank, span: point.span}, effects, low, high)
		}
	}
}

// noteBinding marks the limits that the plan x touches.
func (c *Controller) noteBinding(x []float64) {
	const touching = 1e-7
	for at, row := range c.plan.rows {
		l, v := c.plan.limits[at], floats.Dot(row.A, x)
		low, high := v < row.Low+touching, v > row.High-touching
		if l.rate {
			l.of.Rate = l.of.Rate || low || high
		} else {
			l.of.Low, l.of.High = l.of.Low || low, l.of.High || high
		}
	}
}
