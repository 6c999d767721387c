package method

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"doublestep/control/numeric"
)

// A misfit returns the residuals at x. It may move x into its bounds.
type misfit func(x []float64) []float64

// best screens the starts, runs descend from the few that fit best, and returns
// the best result with its sum of squares.
func (f misfit) best(starts [][]float64, few int) (x []float64, loss float64) {
	losses, order := make([]float64, len(starts)), make([]int, len(starts))
	for k, start := range starts {
		losses[k] = sumOfSquares(f(start))
	}
	floats.ArgsortStable(losses, order)
	x, loss = starts[order[0]], losses[0]
	for _, k := range order[:min(few, len(order))] {
		if end, l := f.descend(starts[k]); l < loss {
			x, loss = end, l
		}
	}
	return x, loss
}

// descend is the Levenberg-Marquardt method with forward differences, for a few
// parameters of about unit scale. It stops when a step gains under 0.2 %.
func (f misfit) descend(x []float64) ([]float64, float64) {
	const steps, h = 40, 1e-6
	n, r, damping := len(x), f(x), 1e-3
	loss := sumOfSquares(r)
	for range steps {
		vectors := [][]float64{r}
		for p := range n {
			moved := slices.Clone(x)
			moved[p] += h
			slope := f(moved)
			floats.Sub(slope, r)
			floats.Scale(-1/h, slope)
			vectors = append(vectors, slope)
		}
		g, before := gramOf(vectors), loss
		for ; loss == before && damping < 1e6; damping *= 8 {
			for p := 1; p <= n; p++ {
				g.a[p][p] = g.size[p] + damping*(g.size[p]+loss)
			}
			next := floats.AddTo(make([]float64, n), x, g.regress(numeric.Span(1, n+1)).theta[1:])
			if floats.HasNaN(next) {
				continue
			}
			if e := f(next); sumOfSquares(e) < loss {
				x, r, loss, damping = next, e, sumOfSquares(e), damping/64
			}
		}
		if !(loss < 0.998*before) {
			break
		}
	}
	return x, loss
}

// sumOfSquares is +Inf where it would be NaN, so that it can be ranked.
func sumOfSquares(x []float64) float64 {
	if sum := floats.Dot(x, x); !math.IsNaN(sum) {
		return sum
	}
	return math.Inf(1)
}

// gramOf returns the inner products of equally long vectors.
func gramOf(vectors [][]float64) gram {
	g := newGram(len(vectors))
	g.free = len(vectors[0])
	for i, x := range vectors {
		for j := range i + 1 {
			g.a[i][j] = floats.Dot(x, vectors[j])
			g.a[j][i] = g.a[i][j]
		}
		g.size[i] = g.a[i][i]
	}
	return g
}

// project returns the least-squares coefficients of the terms for y, and what
// they leave of it.
func project(y []float64, terms [][]float64) (theta, rest []float64) {
	theta = gramOf(append([][]float64{y}, terms...)).regress(numeric.Span(1, len(terms)+1)).theta[1:]
	rest = slices.Clone(y)
	for k, term := range terms {
		floats.AddScaled(rest, -theta[k], term)
	}
	return theta, rest
}

// geometric returns n numbers from first to last with a constant ratio.
func geometric(first, last float64, n int) []float64 {
	return floats.LogSpan(make([]float64, n), first, last)
}
