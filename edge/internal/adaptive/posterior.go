package adaptive

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"doublestep/control/disturbance"
)

// roughness is the share of a response by which straight lines between knots may miss it.
const roughness = 0.03

// posterior is what is known of one output's step responses and of its disturbances.
//
// It is a two-stage Kalman filter (Friedland 1969). The disturbances' own filter runs on
// the readings and on every regressor, and the parameters are fitted to the innovations.
type posterior struct {
	Output
	mean       []float64
	covariance [][]float64
	// An information filter keeps what the data alone say, so that the priors can be changed.
	// Its matrix is a lower triangle.
	information [][]float64
	shift       []float64
	// priors holds the inverse of each element's prior covariance.
	priors []*mat.SymDense

	loads loads
	// filter has made state of the readings, and states of the regressors.
	filter disturbance.Filter
	state  disturbance.State
	states []disturbance.State

	// errorRatio is the recent mean square of the prediction errors over what was expected of them.
	// lastingRatio is the same over a longer time.
	errorRatio, lastingRatio float64
	white, work              []float64
}

func newPosterior(out Output, priors []*mat.SymDense, cells int) posterior {
	n := len(priors) * priors[0].SymmetricDim()
	b := posterior{
		Output: out, mean: make([]float64, n), shift: make([]float64, n), white: make([]float64, n), work: make([]float64, n), errorRatio: 1, lastingRatio: 1,
		covariance: slices.Collect(slices.Chunk(make([]float64, n*n), n)), loads: firstLoads(out, cells), states: make([]disturbance.State, n),
	}
	for k := range n {
		b.information = append(b.information, make([]float64, k+1))
	}
	for j, prior := range priors {
		k := prior.SymmetricDim()
		for row := range k {
			for column := range k {
				b.covariance[j*k+row][j*k+column] = prior.At(row, column)
			}
		}
		b.priors = append(b.priors, inverse(prior))
	}
	return b
}

// inverse returns the inverse of a positive definite matrix, or nil if it is not one.
func inverse(m *mat.SymDense) *mat.SymDense {
	var factors mat.Cholesky
	var result mat.SymDense
	if !factors.Factorize(m) {
		return nil
	}
	_ = factors.InverseTo(&result) // it only warns of the condition, which the priors bound
	return &result
}

// restart begins a record, at a level not yet known.
func (b *posterior) restart() {
	b.filter, b.state = disturbance.NewFilter(b.loads.Model), disturbance.State{}
	clear(b.states)
}

// gather takes y, the mean of n readings with regressors x, into the information filter.
// It returns y's innovation and the variance of that, and leaves those of x in white.
func (b *posterior) gather(x []float64, y float64, n int) (innovation, variance float64) {
	unit, own := b.loads.noise*b.loads.noise, math.Inf(1)
	if n > 0 {
		rough := roughness * floats.Dot(b.mean, x)
		own = max((b.Noise*b.Noise/float64(n)+rough*rough)/unit, 1)
	}
	gain := b.filter.Next(own)
	for k, v := range x {
		b.white[k] = b.filter.Update(&b.states[k], &gain, v)
	}
	innovation, variance = b.filter.Update(&b.state, &gain, y), unit*gain.Variance
	if !math.IsInf(variance, 1) {
		floats.AddScaled(b.shift, innovation/variance, b.white)
		for k, row := range b.information {
			floats.AddScaled(row, b.white[k]/variance, b.white[:k+1])
		}
	}
	return innovation, variance
}

// learn takes in y, the mean of n readings with regressors x.
func (b *posterior) learn(x []float64, y float64, n int) {
	innovation, variance := b.gather(x, y, n)
	if math.IsInf(variance, 1) {
		return
	}
	b.times(b.work, b.white)
	variance += floats.Dot(b.white, b.work)
	miss := innovation - floats.Dot(b.mean, b.white)
	b.errorRatio += (min(miss*miss/variance, 100) - b.errorRatio) / 12
	b.lastingRatio += (min(miss*miss/variance, 12) - b.lastingRatio) / 48
	floats.AddScaled(b.mean, miss/variance, b.work)
	for k, row := range b.covariance {
		floats.AddScaled(row, -b.work[k]/variance, b.work)
	}
}

// inflation returns the factor on the variance of the responses' effect. Errors that stay too large for
// long show a model that is wrong, and not just unlucky. Each reading makes up for much of that one cell
// ahead, where the errors are taken, so further ahead they are too large by much more.
func (b *posterior) inflation() float64 {
	return max(b.errorRatio, min(b.lastingRatio*b.lastingRatio, 6), 1)
}

// keptPrior is that part of a prior's first width which collinear inputs keep, for the first earlyTest step times.
const keptPrior, earlyTest = 0.5, 3.5

// renewedPriors returns for each element the prior that suits what the data say of it, while
// the others are as uncertain as they are. Where the arithmetic fails, the prior stays as it was.
//
// Two large effects that have offset each other look like two small ones, and priors that
// narrow in turn can settle on that. So each always allows for what the last review has found,
// and early in a test it keeps a part of its first width for as long as its input has moved in step with another.
func (f *forecast) renewedPriors(output int) []*mat.SymDense {
	b := &f.outputs[output]
	k, priors := b.priors[0].SymmetricDim(), slices.Clone(b.priors)
	for j, old := range b.priors {
		own := mat.NewSymDense(k, nil)
		for row := range k {
			copy(own.RawSymmetric().Data[row*k:], b.covariance[j*k+row][j*k:][:k])
		}
		precision := inverse(own)
		if precision == nil {
			continue
		}
		var shift mat.VecDense
		shift.MulVec(precision, mat.NewVecDense(k, b.mean[j*k:][:k]))
		own.ScaleSym(-1, old)
		precision.AddSym(precision, own)
		covariance := f.prior.covariance(f.sizes[output][j], precision, shift.RawVector().Data)
		if j < f.inputs && f.details != nil && f.details[output][j].rises != nil {
			covariance.SymRankOne(covariance, 1, mat.NewVecDense(k, f.details[output][j].rises))
		}
		if j < f.inputs && f.learnt <= int(earlyTest*float64(f.cells)) {
			covariance.AddSym(covariance, f.firstPrior(keptPrior*f.collinearity(j)*f.sizes[output][j]))
		}
		if renewed := inverse(covariance); renewed != nil {
			priors[j] = renewed
		}
	}
	return priors
}

// solve works out the mean and the covariance from the information and some priors.
// If the arithmetic fails, they stay as they were.
func (b *posterior) solve(priors []*mat.SymDense) {
	n, k := len(b.mean), priors[0].SymmetricDim()
	whole := mat.NewSymDense(n, nil)
	for row, values := range b.information {
		for column, v := range values {
			whole.SetSym(row, column, v)
		}
	}
	for j, prior := range priors {
		block := whole.SliceSym(j*k, (j+1)*k).(*mat.SymDense)
		block.AddSym(block, prior)
	}
	covariance := inverse(whole)
	if covariance == nil {
		return
	}
	b.priors = priors
	for row := range n {
		for column := range n {
			b.covariance[row][column] = covariance.At(row, column)
		}
	}
	b.times(b.mean, b.shift)
}

// times sets dst to the covariance times x.
func (b *posterior) times(dst, x []float64) {
	for k, row := range b.covariance {
		dst[k] = floats.Dot(row, x)
	}
}

// element returns the mean of an input's effect with regressors x, and its variance.
func (b *posterior) element(input int, x []float64) (mean, variance float64) {
	return b.effect([]share{{input, 1}}, x)
}

// effect is element for inputs that move in proportion.
func (b *posterior) effect(shares []share, x []float64) (mean, variance float64) {
	n := len(x)
	for _, s := range shares {
		mean += s.size * floats.Dot(b.mean[s.input*n:][:n], x)
		for _, other := range shares {
			for k, v := range x {
				if v != 0 {
					variance += s.size * other.size * v * floats.Dot(b.covariance[s.input*n+k][other.input*n:][:n], x)
				}
			}
		}
	}
	return mean, max(variance, 0)
}
