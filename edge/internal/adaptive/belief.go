package adaptive

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

const (
	// wander is how far an output is taken to drift by itself in a step time.
	wander = 0.02
	// roughness is the share of a response by which straight lines between knots may miss it.
	roughness = 0.03
	// levelPrecision is one over the variance of an output's level before any reading.
	levelPrecision = 4
)

// belief is what is known of one output's parameters, the last of which is its level.
type belief struct {
	Output
	// A Kalman filter keeps the mean and the covariance.
	mean       []float64
	covariance [][]float64
	// An information filter keeps what the data alone say, so that the priors can be changed.
	// Its matrix is a lower triangle.
	information [][]float64
	shift       []float64
	// priors holds the inverse of each element's prior covariance.
	priors []*mat.SymDense
	// surprise is the recent mean square of the prediction errors over what was expected of them.
	surprise float64
	work     []float64
}

func newBelief(out Output, priors []*mat.SymDense) belief {
	n := len(priors)*priors[0].SymmetricDim() + 1
	b := belief{
		Output: out, mean: make([]float64, n), shift: make([]float64, n), work: make([]float64, n), surprise: 1,
		covariance: slices.Collect(slices.Chunk(make([]float64, n*n), n)),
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
	b.information[n-1][n-1], b.covariance[n-1][n-1] = levelPrecision, 1.0/levelPrecision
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

// drift returns the variance that the level gains in a step time.
func (b *belief) drift() float64 {
	size := min(wander, 2*b.Noise)
	return size * size
}

// loosen adds some variance to the level.
func (b *belief) loosen(variance float64) {
	level := len(b.mean) - 1
	b.covariance[level][level] += variance
	copy(b.work, b.information[level])
	gain := 1 / (b.work[level] + 1/variance)
	floats.AddScaled(b.shift, -gain*b.shift[level], b.work)
	for k, row := range b.information {
		floats.AddScaled(row, -gain*b.work[k], b.work[:k+1])
	}
}

// learn takes in y, the mean of n readings with regressors x.
func (b *belief) learn(x []float64, y float64, n int) {
	b.times(b.work, x)
	predicted := floats.Dot(b.mean, x)
	rough := roughness * (predicted - b.mean[len(x)-1])
	noise := b.Noise*b.Noise/float64(n) + rough*rough
	variance, miss := floats.Dot(x, b.work)+noise, y-predicted
	b.surprise += (min(miss*miss/variance, 100) - b.surprise) / 12
	floats.AddScaled(b.mean, miss/variance, b.work)
	floats.AddScaled(b.shift, y/noise, x)
	for k, row := range b.covariance {
		floats.AddScaled(row, -b.work[k]/variance, b.work)
		floats.AddScaled(b.information[k], x[k]/noise, x[:k+1])
	}
}

// rethink gives each element the prior that suits what the data say of it, while
// the others are as uncertain as they are. sizes are those of Input.Size. If the
// arithmetic fails, the belief stays as it was.
func (b *belief) rethink(p *prior, sizes []float64) {
	n, k := len(b.mean), b.priors[0].SymmetricDim()
	whole, priors := mat.NewSymDense(n, nil), slices.Clone(b.priors)
	for row, values := range b.information {
		for column, v := range values {
			whole.SetSym(row, column, v)
		}
	}
	for j, old := range b.priors {
		own := mat.NewSymDense(k, nil)
		for row := range k {
			copy(own.RawSymmetric().Data[row*k:], b.covariance[j*k+row][j*k:][:k])
		}
		precision := inverse(own)
		if precision == nil {
			return
		}
		var shift mat.VecDense
		shift.MulVec(precision, mat.NewVecDense(k, b.mean[j*k:][:k]))
		own.ScaleSym(-1, old)
		precision.AddSym(precision, own)
		if priors[j] = inverse(p.covariance(sizes[j], precision, shift.RawVector().Data)); priors[j] == nil {
			return
		}
		block := whole.SliceSym(j*k, (j+1)*k).(*mat.SymDense)
		block.AddSym(block, priors[j])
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
func (b *belief) times(dst, x []float64) {
	for k, row := range b.covariance {
		dst[k] = floats.Dot(row, x)
	}
}

// element returns the mean of an input's effect with regressors x, and its variance.
func (b *belief) element(input int, x []float64) (mean, variance float64) {
	from := input * len(x)
	for k, v := range x {
		if v != 0 {
			variance += v * floats.Dot(b.covariance[from+k][from:from+len(x)], x)
		}
	}
	return floats.Dot(b.mean[from:from+len(x)], x), max(variance, 0)
}
