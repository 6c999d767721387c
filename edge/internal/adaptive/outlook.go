package adaptive

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// ahead are the times at which an outlook predicts, in step times from the next cell.
var ahead = []float64{0, 0.06, 0.12, 0.18, 0.25, 0.32, 0.39, 0.46, 0.54, 0.62, 0.7, 0.8, 0.9, 1, 1.12, 1.25, 1.4, 1.6, 1.85, 2.2}

// sureness is the margin on every prediction, in standard deviations.
const sureness = 3

// outlook is where the outputs may go under some moves, each of which is taken
// back in the end. Moves still inside a dead time count, and so does the taking back.
type outlook struct {
	*forecast
	from   int   // the cell in which the moves begin
	cells  []int // those predicted
	points [][]point
}

// point is the prediction of one output in one cell.
type point struct {
	mean, variance float64
	lever          []float64 // the covariance times the regressors
}

// move is an input's level from the next cell up to, but not in, the cell until.
type move struct {
	level float64
	until int
}

func newOutlook(f *forecast) *outlook {
	o := &outlook{forecast: f, cells: make([]int, len(ahead)), points: make([][]point, len(f.outputs))}
	for i := range o.points {
		for range ahead {
			o.points[i] = append(o.points[i], point{lever: make([]float64, f.size())})
		}
	}
	return o
}

// predict starts afresh, with the inputs at running in this cell and then making the moves.
func (o *outlook) predict(running []float64, moves []move) {
	o.from = o.now() + 1
	x, own := make([]float64, o.size()), make([]float64, len(o.knots))
	for h, t := range ahead {
		o.cells[h] = o.from + int(math.Round(t*float64(o.forecast.cells)))
		o.past(x, o.cells[h], running)
		for j, m := range moves {
			o.pulse(own, o.cells[h], o.from, max(m.until, o.from))
			floats.AddScaled(o.block(x, j), m.level, own)
		}
		for i := range o.outputs {
			b, p := &o.outputs[i], &o.points[i][h]
			b.times(p.lever, x)
			p.mean, p.variance = floats.Dot(b.mean, x), floats.Dot(p.lever, x)+b.drift()*min(t, 0.5)
		}
	}
}

// span returns the lowest and highest that an output with this mean and variance may be.
func (b *belief) span(mean, variance float64) (low, high float64) {
	margin := sureness * math.Sqrt(max(variance, 0)*max(b.surprise, 1))
	return mean - margin, mean + margin
}

// extremes returns the lowest and highest that an output may get.
func (o *outlook) extremes(output int) (low, high float64) {
	low, high = math.Inf(1), math.Inf(-1)
	for _, p := range o.points[output] {
		l, h := o.outputs[output].span(p.mean, p.variance)
		low, high = min(low, l), max(high, h)
	}
	return low, high
}

// usage returns the largest share of its room that any output may take.
func (o *outlook) usage() float64 {
	worst := 0.0
	for i := range o.outputs {
		low, high := o.extremes(i)
		worst = max(worst, o.outputs[i].Usage(low), o.outputs[i].Usage(high))
	}
	return worst
}

// option is what a further move of one input would add to each point: the level
// times rise to its mean, and a quadratic in the level to its variance.
type option struct {
	*outlook
	input      int
	regressors [][]float64
	terms      [][]term
}

type term struct{ rise, cross, own float64 }

func (t term) variance(level float64) float64 { return level * (2*t.cross + level*t.own) }

// consider returns the option of moving an input until some cell.
func (o *outlook) consider(input, until int) option {
	c := option{outlook: o, input: input, terms: make([][]term, len(o.outputs))}
	for h, cell := range o.cells {
		x := make([]float64, len(o.knots))
		o.pulse(x, cell, o.from, until)
		c.regressors = append(c.regressors, x)
		for i := range o.outputs {
			rise, own := o.outputs[i].element(input, x)
			c.terms[i] = append(c.terms[i], term{rise, floats.Dot(o.block(o.points[i][h].lever, input), x), own})
		}
	}
	return c
}

// allows reports whether a level keeps every output within planShare of its room,
// or at least takes none further beyond it.
func (c option) allows(level float64) bool {
	for i, terms := range c.terms {
		b := &c.outputs[i]
		for h, t := range terms {
			p := c.points[i][h]
			low, high := b.span(p.mean+level*t.rise, p.variance+t.variance(level))
			if low >= planShare*b.Low && high <= planShare*b.High {
				continue
			}
			if was, is := b.span(p.mean, p.variance); !(low >= min(planShare*b.Low, was-1e-3) && high <= max(planShare*b.High, is+1e-3)) {
				return false
			}
		}
	}
	return true
}

// largest returns the largest part of a level that is allowed.
func (c option) largest(level float64) float64 {
	for part := 1.0; part > 0.05; part *= 0.9 {
		if c.allows(part * level) {
			return part * level
		}
	}
	return 0
}

// lesson returns how much a level would teach: the doubt that it adds to the
// predictions, each output's counted by its need.
func (c option) lesson(level float64, need []float64) float64 {
	sum := 0.0
	for i, terms := range c.terms {
		var before, added float64
		for h, t := range terms {
			before, added = before+c.points[i][h].variance, added+t.variance(level)
		}
		sum += need[i] * added / before
	}
	return sum
}

// take adds the move to the outlook.
func (c option) take(level float64) {
	for i, terms := range c.terms {
		for h, t := range terms {
			p := &c.points[i][h]
			p.mean, p.variance = p.mean+level*t.rise, p.variance+t.variance(level)
			for k, v := range c.regressors[h] {
				if v != 0 {
					floats.AddScaled(p.lever, level*v, c.outputs[i].covariance[c.input*len(c.knots)+k])
				}
			}
		}
	}
}

// effects returns how far, in rooms, a move of 1 that is held for some cells may take each output.
func (f *forecast) effects(input, hold int) []float64 {
	effects, x := make([]float64, len(f.outputs)), make([]float64, len(f.knots))
	for _, t := range ahead {
		f.pulse(x, int(t*float64(f.cells)), 0, hold)
		for i := range f.outputs {
			b := &f.outputs[i]
			mean, variance := b.element(input, x)
			effects[i] = max(effects[i], math.Sqrt(mean*mean+4*variance)/min(b.High, -b.Low))
		}
	}
	return effects
}
