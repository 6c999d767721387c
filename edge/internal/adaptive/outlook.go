package adaptive

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// ahead are the times at which an outlook predicts, in step times from the next cell.
var ahead = []float64{0, 0.06, 0.12, 0.18, 0.25, 0.32, 0.39, 0.46, 0.54, 0.62, 0.7, 0.8, 0.9, 1, 1.12, 1.25, 1.4, 1.6, 1.85, 2.2}

const (
	// sureness is the margin on every prediction, in standard deviations.
	sureness = 3
	// A move is sized to keep every output within planShare of its room, and cut back
	// when the prediction passes that by trimShare.
	planShare, trimShare = 0.68, 0.07
	// The rest of the room is kept for what the forecast has wrong. Disturbances that it
	// knows of may have loadShare of that. Where a load alone takes an output further, moves
	// may add leanShare to it, up to mostShare.
	loadShare, leanShare, mostShare = 0.14, 0.1, 0.8
	// reaction is the step times over which disturbances add up before the next plans can answer them.
	reaction = 0.5
)

// outlook is where the outputs may go under some moves, each of which is taken
// back in the end. Moves still inside a dead time count, and so does the taking back.
type outlook struct {
	*forecast
	from   int   // the cell in which the moves begin
	cells  []int // those predicted
	points [][]point
	// bounds are the lowest and highest to which moves may take each output.
	bounds [][2]float64
}

// point is the prediction of one output in one cell.
type point struct {
	// variance is that of the mean, and unforeseen what the disturbances to come add to it.
	mean, variance, unforeseen float64
	lever                      []float64 // the covariance times the regressors
}

// move is an input's level from the next cell up to, but not in, the cell until.
type move struct {
	level float64
	until int
}

func newOutlook(f *forecast) *outlook {
	o := &outlook{forecast: f, cells: make([]int, len(ahead)), points: make([][]point, len(f.outputs)), bounds: make([][2]float64, len(f.outputs))}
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
	x, own, measured := make([]float64, o.size()), make([]float64, len(o.knots)), o.inputs*len(o.knots)
	for i, b := range o.outputs {
		o.bounds[i] = [2]float64{planShare * b.Low, planShare * b.High}
	}
	for h, t := range ahead {
		o.cells[h] = o.from + int(math.Round(t*float64(o.forecast.cells)))
		o.past(x, o.cells[h], running)
		for j, m := range moves {
			o.pulse(own, o.cells[h], o.from, max(m.until, o.from))
			floats.AddScaled(o.block(x, j), m.level, own)
		}
		for i := range o.outputs {
			b, p := &o.outputs[i], &o.points[i][h]
			// The disturbances' state is that of the readings, less that of the responses.
			weights, variance := b.filter.Forecast(o.cells[h] - o.now() + 1)
			for k := range x {
				b.white[k] = x[k] - b.states[k].Dot(&weights)
			}
			if p.unforeseen = o.points[i][max(h-1, 0)].unforeseen; t <= reaction {
				p.unforeseen = variance*b.loads.noise*b.loads.noise + b.loads.measured*t*t/(0.6*0.6)
			}
			b.times(p.lever, b.white)
			p.mean, p.variance = floats.Dot(b.mean, b.white)+b.state.Dot(&weights), floats.Dot(p.lever, b.white)
			low, high := b.span(p.mean-floats.Dot(b.mean[:measured], x[:measured]), 0, p.unforeseen)
			o.bounds[i][0] = min(o.bounds[i][0], max(low+leanShare*b.Low, mostShare*b.Low))
			o.bounds[i][1] = max(o.bounds[i][1], min(high+leanShare*b.High, mostShare*b.High))
		}
	}
}

// span returns the lowest and highest that an output is planned to be.
func (b *belief) span(mean, variance, unforeseen float64) (low, high float64) {
	margin := sureness * math.Sqrt((max(variance, 0)+unforeseen)*max(b.surprise, 1))
	margin = max(margin-min(loadShare*min(b.High, -b.Low), math.Sqrt(2*unforeseen)), sureness*math.Sqrt(max(variance, 0)*max(b.surprise, 1)))
	return mean - margin, mean + margin
}

// extremes returns the lowest and highest that an output may get.
func (o *outlook) extremes(output int) (low, high float64) {
	low, high = math.Inf(1), math.Inf(-1)
	for _, p := range o.points[output] {
		l, h := o.outputs[output].span(p.mean, p.variance, p.unforeseen)
		low, high = min(low, l), max(high, h)
	}
	return low, high
}

// excess returns the largest share of its room by which any output may pass its bounds.
func (o *outlook) excess() float64 {
	worst := math.Inf(-1)
	for i, b := range o.outputs {
		low, high := o.extremes(i)
		worst = max(worst, (low-o.bounds[i][0])/b.Low, (high-o.bounds[i][1])/b.High)
	}
	return worst
}

// share is an input's part in a move.
type share struct {
	input int
	size  float64
}

// option is what a further move of some inputs would add to each point: the level
// times rise to its mean, and a quadratic in the level to its variance.
type option struct {
	*outlook
	shares     []share
	regressors [][]float64
	terms      [][]term
}

type term struct{ rise, cross, own float64 }

func (t term) variance(level float64) float64 { return level * (2*t.cross + level*t.own) }

// consider returns the option of moving some inputs in proportion, until some cell.
func (o *outlook) consider(until int, shares ...share) option {
	c := option{outlook: o, shares: shares, terms: make([][]term, len(o.outputs))}
	for h, cell := range o.cells {
		x := make([]float64, len(o.knots))
		o.pulse(x, cell, o.from, until)
		c.regressors = append(c.regressors, x)
		for i := range o.outputs {
			var t term
			for _, s := range shares {
				t.rise += s.size * floats.Dot(o.block(o.outputs[i].mean, s.input), x)
				t.cross += s.size * floats.Dot(o.block(o.points[i][h].lever, s.input), x)
				for _, other := range shares {
					t.own += s.size * other.size * o.outputs[i].together(s.input, other.input, x)
				}
			}
			c.terms[i] = append(c.terms[i], t)
		}
	}
	return c
}

// allows reports whether a level keeps every output within its bounds, or at least
// takes none further beyond them.
func (c option) allows(level float64) bool {
	for i, terms := range c.terms {
		b, bounds := &c.outputs[i], c.bounds[i]
		for h, t := range terms {
			p := &c.points[i][h]
			low, high := b.span(p.mean+level*t.rise, p.variance+t.variance(level), p.unforeseen)
			if low >= bounds[0] && high <= bounds[1] {
				continue
			}
			if was, is := b.span(p.mean, p.variance, p.unforeseen); !(low >= min(bounds[0], was-1e-3) && high <= max(bounds[1], is+1e-3)) {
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

// lesson returns how much a level would teach: the uncertainty that it adds to the
// predictions, each output's counted by its need.
func (c option) lesson(level float64, need []float64) float64 {
	sum := 0.0
	for i, terms := range c.terms {
		var before, added float64
		for h, t := range terms {
			before, added = before+c.points[i][h].variance+c.points[i][h].unforeseen, added+t.variance(level)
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
			for _, s := range c.shares {
				for k, v := range c.regressors[h] {
					if v != 0 {
						floats.AddScaled(p.lever, level*s.size*v, c.outputs[i].covariance[s.input*len(c.knots)+k])
					}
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
