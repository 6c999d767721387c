package adaptive

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// knots are where a forecast's step response may bend, in step times. After the
// last it goes on as a straight line, level or not.
var knots = []float64{0, 0.03, 0.06, 0.1, 0.14, 0.19, 0.25, 0.32, 0.4, 0.48, 0.57, 0.68, 0.8, 0.95, 1.15, 1.4, 1.75, 2.3}

// forecast is a Bayesian linear model of every output. Its parameters are the rise
// of each step response between knots, its last slope, and the output's level,
// which drifts.
type forecast struct {
	cells   int
	knots   []int
	sums    [][]float64 // [input][cell]: of the input before that cell
	outputs []belief

	prior *prior
	sizes [][]float64 // [output][input]
	// Outputs have their priors renewed in turn, ever more seldom as the cells add up.
	learnt, turn int
	due          float64
}

func newForecast(s Setup) *forecast {
	f := &forecast{cells: s.Cells, sums: make([][]float64, len(s.Inputs)), sizes: make([][]float64, len(s.Outputs))}
	for _, knot := range knots {
		f.knots = append(f.knots, int(math.Round(knot*float64(s.Cells))))
	}
	f.knots = slices.Compact(f.knots)
	f.prior = newPrior(s, f.knots)
	unit := f.prior.covariance(1, nil, nil)
	for i, out := range s.Outputs {
		priors := make([]*mat.SymDense, len(s.Inputs))
		for j, in := range s.Inputs {
			priors[j], f.sizes[i] = &mat.SymDense{}, append(f.sizes[i], in.Size[i])
			priors[j].ScaleSym(in.Size[i]*in.Size[i], unit)
		}
		f.outputs = append(f.outputs, newBelief(out, priors))
	}
	f.restart()
	return f
}

// size returns the number of parameters of an output.
func (f *forecast) size() int { return len(f.sums)*len(f.knots) + 1 }

// block returns the part of x that belongs to an input.
func (f *forecast) block(x []float64, input int) []float64 {
	return x[input*len(f.knots):][:len(f.knots)]
}

// now returns the number of cells learnt since the restart.
func (f *forecast) now() int { return len(f.sums[0]) - 1 }

// restart begins a record: the plant is at rest, at levels not yet known.
func (f *forecast) restart() {
	for j := range f.sums {
		f.sums[j] = []float64{0}
	}
	for i := range f.outputs {
		f.outputs[i].loosen(1.0 / levelPrecision)
	}
}

// regressors fills in what one input's parameters are multiplied by in a cell.
// sum returns the sum of the input before a cell.
func (f *forecast) regressors(x []float64, cell int, sum func(cell int) float64) {
	later := sum(cell + 1)
	for k, knot := range f.knots[1:] {
		earlier := sum(cell + 1 - knot)
		x[k], later = (later-earlier)/float64(knot-f.knots[k]), earlier
	}
	x[len(x)-1] = later / float64(f.cells)
}

// past fills in all regressors of a cell, if the inputs stand at next in the cell
// that is running and rest after it. next may be nil.
func (f *forecast) past(x []float64, cell int, next []float64) {
	for j, sums := range f.sums {
		f.regressors(f.block(x, j), cell, func(c int) float64 {
			if c > f.now() {
				return sums[f.now()] + next[j]
			}
			return sums[max(c, 0)]
		})
	}
	x[len(x)-1] = 1
}

// pulse fills in one input's regressors of a cell, for a move of 1 that lasts from one cell to another.
func (f *forecast) pulse(x []float64, cell, from, to int) {
	f.regressors(x, cell, func(c int) float64 { return float64(min(max(c, from), to) - from) })
}

// learn takes in the next cell.
func (f *forecast) learn(c Cell) {
	for j, u := range c.U {
		f.sums[j] = append(f.sums[j], f.sums[j][len(f.sums[j])-1]+u)
	}
	x := make([]float64, f.size())
	f.past(x, f.now()-1, nil)
	for i := range f.outputs {
		b := &f.outputs[i]
		if b.loosen(b.drift() / float64(f.cells)); c.N[i] > 0 {
			b.learn(x, c.Y[i], c.N[i])
		}
	}
	f.learnt++
}

// rethink renews the priors whose turn has come, if a round of them all is to take
// a share of the cells learnt so far.
func (f *forecast) rethink(share float64) {
	for f.due += float64(len(f.outputs)) / max(30*share, share*float64(f.learnt)); f.due >= 1; f.due-- {
		f.outputs[f.turn].rethink(f.prior, f.sizes[f.turn])
		f.turn = (f.turn + 1) % len(f.outputs)
	}
}
