package adaptive

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"doublestep/control/ident"
)

// knots are where a forecast's step response may bend, in step times. After the
// last it goes on as a straight line, level or not.
var knots = []float64{0, 0.03, 0.06, 0.1, 0.14, 0.19, 0.25, 0.32, 0.4, 0.48, 0.57, 0.68, 0.8, 0.95, 1.15, 1.4, 1.75, 2.3}

// Closed loops can ring on for much longer than their plant takes to settle. Their forecast has these further knots, and points ahead.
var loopKnots, loopsAhead = []float64{2.8, 3.3, 3.9, 4.5, 5.2, 6}, []float64{2.6, 3, 3.5, 4, 4.6}

// forecast is a Bayesian linear model of every output. Its parameters are the rise
// of each step response between knots, and its last slope. The responses are to
// its channels: the inputs, and then the measured disturbances.
type forecast struct {
	cells, inputs int
	knots         []int
	ahead         []float64 // the times of a prediction's points
	outputs       []posterior
	records       []record // the last is this test's
	// valves and details are as a review has found them. ranges scale the measured disturbances.
	valves  []ident.Valve
	details [][]detail
	ranges  []float64

	prior *prior
	unit  *mat.SymDense // the prior of an element of size 1, before any data
	sizes [][]float64   // [output][channel]
	// Outputs are relearnt in turn, ever more seldom as the cells add up.
	learnt, turn int
	due          float64
	relearnt     []int // by output: the cells learnt by then
	random       *rand.Rand
}

// record is an unbroken run of cells, which began at rest.
type record struct {
	cells   []Cell
	sums    [][]float64 // [channel][cell]: of the channel before that cell
	changes [][]change  // by input
	// By cell: the regressors, and the readings less their fine parts.
	regressors, smooth [][]float64
}

// measuredSize is the standard deviation of how far a measured disturbance takes an output, over its range so far.
const measuredSize = 0.15

func newForecast(s Setup) *forecast {
	f := &forecast{
		cells: s.Cells, inputs: len(s.Inputs), sizes: make([][]float64, len(s.Outputs)), relearnt: make([]int, len(s.Outputs)),
		valves: make([]ident.Valve, len(s.Inputs)), ranges: make([]float64, s.Disturbances), random: rand.New(rand.NewPCG(1, 2)),
	}
	times := knots
	if f.ahead = ahead; s.inAuto() {
		times, f.ahead = slices.Concat(knots, loopKnots), slices.Concat(ahead, loopsAhead)
	}
	for _, knot := range times {
		f.knots = append(f.knots, int(math.Round(knot*float64(s.Cells))))
	}
	f.knots = slices.Compact(f.knots)
	f.prior = newPrior(s, f.knots)
	f.unit = f.prior.covariance(1, nil, nil)
	for i, out := range s.Outputs {
		for _, in := range s.Inputs {
			f.sizes[i] = append(f.sizes[i], in.Size[i])
		}
		f.sizes[i] = append(f.sizes[i], slices.Repeat([]float64{measuredSize}, s.Disturbances)...)
		var priors []*mat.SymDense
		for _, size := range f.sizes[i] {
			priors = append(priors, f.firstPrior(size))
		}
		f.outputs = append(f.outputs, newPosterior(out, priors, s.Cells))
	}
	f.restart()
	return f
}

func (f *forecast) firstPrior(size float64) *mat.SymDense {
	var prior mat.SymDense
	prior.ScaleSym(size*size, f.unit)
	return &prior
}

// size returns the number of parameters of an output.
func (f *forecast) size() int { return (f.inputs + len(f.ranges)) * len(f.knots) }

// block returns the part of x that belongs to an input.
func (f *forecast) block(x []float64, input int) []float64 {
	return x[input*len(f.knots):][:len(f.knots)]
}

func (f *forecast) current() *record { return &f.records[len(f.records)-1] }

// now returns the number of cells learnt since the restart.
func (f *forecast) now() int { return len(f.current().cells) }

// restart begins a record: the plant is at rest, at levels not yet known.
func (f *forecast) restart() {
	f.records = append(f.records, f.newRecord())
	for i := range f.outputs {
		f.outputs[i].restart()
	}
}

func (f *forecast) newRecord() record {
	r := record{sums: make([][]float64, f.inputs+len(f.ranges)), changes: make([][]change, f.inputs)}
	for j := range r.sums {
		r.sums[j] = []float64{0}
	}
	return r
}

// last returns a channel's value in the last cell.
func (r *record) last(channel int) float64 {
	sums := r.sums[channel]
	return sums[len(sums)-1] - sums[max(len(sums)-2, 0)]
}

// extend adds a cell to a record, and returns its regressors and smooth readings.
func (f *forecast) extend(r *record, c Cell) (x, y []float64) {
	r.cells = append(r.cells, c)
	x = make([]float64, f.size())
	for j := range r.sums {
		value := 0.0
		if j < f.inputs {
			value = f.valves[j].Follow(r.last(j), c.U[j])
			if size := value - r.last(j); math.Abs(size) > 1e-9 {
				r.changes[j] = append(r.changes[j], change{len(r.cells) - 1, size})
			}
		} else if d := j - f.inputs; f.ranges[d] > 0 {
			value = (c.D[d] - r.cells[0].D[d]) / f.ranges[d]
		}
		r.sums[j] = append(r.sums[j], r.sums[j][len(r.cells)-1]+value)
		f.regressors(f.block(x, j), len(r.cells)-1, func(cell int) float64 { return r.sums[j][max(cell, 0)] })
	}
	smooth := f.fine(r)
	r.regressors, r.smooth = append(r.regressors, x), append(r.smooth, floats.SubTo(smooth, c.Y, smooth))
	return x, smooth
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

// past fills in all regressors of a cell to come, if the inputs stand at next in the cell that is
// running and rest after it. A measured disturbance is expected to go back toward its mean.
func (f *forecast) past(x []float64, cell int, next []float64) {
	r, now, fading := f.current(), f.now(), float64(f.cells)/2
	for j, sums := range r.sums {
		mean := sums[now] / float64(max(now, 1))
		f.regressors(f.block(x, j), cell, func(c int) float64 {
			switch later := float64(c - now); {
			case c <= now:
				return sums[max(c, 0)]
			case j < f.inputs:
				return sums[now] + next[j]
			default:
				return sums[now] + later*mean + (r.last(j)-mean)*fading*(1-math.Exp(-later/fading))
			}
		})
	}
}

// pulse fills in one input's regressors of a cell, for a move of 1 that lasts from one cell to another.
func (f *forecast) pulse(x []float64, cell, from, to int) {
	f.regressors(x, cell, func(c int) float64 { return float64(min(max(c, from), to) - from) })
}

// learn takes in the next cell.
func (f *forecast) learn(c Cell) {
	for d, value := range c.D {
		if r := f.current(); len(r.cells) > 0 && math.Abs(value-r.cells[0].D[d]) > 2*f.ranges[d] {
			f.ranges[d] = math.Abs(value - r.cells[0].D[d])
			f.rebuild(f.inputs + d)
		}
	}
	x, y := f.extend(f.current(), c)
	for i := range f.outputs {
		f.outputs[i].learn(x, y[i], c.N[i])
	}
	f.learnt++
}

// rebuild works everything out anew, after a change in how the channels are reckoned.
// What was believed of the shapes of some channels is forgotten.
func (f *forecast) rebuild(forgotten ...int) {
	for at, old := range f.records {
		f.records[at] = f.newRecord()
		for _, c := range old.cells {
			f.extend(&f.records[at], c)
		}
	}
	for i := range f.outputs {
		b := &f.outputs[i]
		priors := slices.Clone(b.priors)
		for _, j := range forgotten {
			priors[j] = inverse(f.firstPrior(f.sizes[i][j]))
		}
		f.regather(i)
		b.solve(priors)
	}
}

// regather runs an output's information filter over all cells again.
func (f *forecast) regather(i int) {
	b := &f.outputs[i]
	clear(b.shift)
	for _, row := range b.information {
		clear(row)
	}
	for _, r := range f.records {
		b.restart()
		for k, c := range r.cells {
			b.gather(r.regressors[k], r.smooth[k][i], c.N[i])
		}
	}
}

// relearnRatio is the errorRatio at which an output is relearnt out of turn.
const relearnRatio = 3

// relearn renews the priors and the disturbances of the outputs whose turn has come, if a
// round of them all is to take a share of the cells learnt so far.
func (f *forecast) relearn(share float64) {
	for f.due += float64(len(f.outputs)) / max(30*share, share*float64(f.learnt)); f.due >= 1; f.due-- {
		f.relearnOutput(f.turn)
		f.turn = (f.turn + 1) % len(f.outputs)
	}
	for i := range f.outputs {
		if f.outputs[i].errorRatio > relearnRatio && f.learnt-f.relearnt[i] > f.cells/4 {
			f.relearnOutput(i)
		}
	}
}

func (f *forecast) relearnOutput(i int) {
	b := &f.outputs[i]
	priors := f.renewedPriors(i)
	if f.relearnt[i] = f.learnt; f.learnt >= f.cells*3/4 {
		before := b.loads
		if b.loads = f.estimateLoads(i, f.random); b.loads.Model != before.Model || b.loads.noise != before.noise {
			f.regather(i)
		}
	}
	b.solve(priors)
}

// collinearity returns the largest squared cosine between an input's moves and another's, of those
// that have had time to show behind the longest dead time. It is 1 while an input has no such moves.
func (f *forecast) collinearity(input int) (most float64) {
	var shown []Cell
	for _, r := range f.records[:len(f.records)-1] {
		shown = append(shown, r.cells...)
	}
	shown = append(shown, f.current().cells[:max(f.now()-int(latest*float64(f.cells)), 0)]...)
	for other := range f.inputs {
		var shared, own, others float64
		for _, c := range shown {
			shared, own, others = shared+c.U[input]*c.U[other], own+c.U[input]*c.U[input], others+c.U[other]*c.U[other]
		}
		switch {
		case other == input:
		case own*others == 0:
			return 1
		default:
			most = max(most, shared*shared/(own*others))
		}
	}
	return most
}
