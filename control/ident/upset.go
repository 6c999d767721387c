package ident

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// upset is a load that strikes at some row, and stays. The output follows it
// through a lag, in samples, or ramps.
type upset struct {
	row   int
	lag   float64
	ramps bool
}

const (
	// upsetPrice is what an upset must lower −2·log(likelihood) by. It is high, as
	// its time is searched for among all.
	upsetPrice = 24
	mostUpsets = 4
)

// shapes returns the columns that span the upset's effect on its segment.
func (u upset) shapes(s span) [][]float64 {
	slower := u
	slower.lag, slower.ramps = 2.5*u.lag, false
	return [][]float64{u.response(s), slower.response(s)}
}

func (u upset) response(s span) []float64 {
	x, keep := make([]float64, s.to-s.from), math.Exp(-1/u.lag)
	felt, sum := 0.0, 0.0
	for k := u.row - s.from; k < len(x); k++ {
		felt = 1 - keep*(1-felt)
		if sum += felt; u.ramps {
			x[k] = sum / u.lag
		} else {
			x[k] = felt
		}
	}
	return x
}

// withUpsets returns best, which costs least, with the upsets that earn their place.
func (n *noiseFit) withUpsets(best noise, least float64) noise {
	n = n.quick()
	for k := len(best.upsets) - 1; k >= 0; k-- {
		other := best
		other.upsets = slices.Delete(slices.Clone(best.upsets), k, k+1)
		if n.cost(other) < least+2*upsetPrice { // a drift may stand in for it
			if other, cost := n.withDisturbances(other); cost < least {
				best, least = other, cost
				continue
			}
		}
		best, least = n.placeUpset(best, k)
	}
	for len(best.upsets) < mostUpsets {
		u, found := n.likeliestUpset(best)
		if !found {
			break
		}
		other := best
		other.upsets = append(slices.Clone(best.upsets), u)
		other, _ = n.placeUpset(other, len(best.upsets))
		other, _ = n.withDisturbances(other)
		other, cost := n.placeUpset(other, len(best.upsets))
		if !(cost < least) {
			break
		}
		best, least = other, cost
	}
	return best
}

// likeliestUpset returns the upset that would explain most of what the noise m leaves,
// if that is enough to be worth a closer look.
func (n *noiseFit) likeliestUpset(m noise) (best upset, found bool) {
	n.setNoise(m)
	residual, settling := n.whiten(slices.Clone(n.residual)), n.settling/n.Sample
	most := upsetPrice / 2 * squares(residual) / max(n.freedom, 1)
	kinds := []upset{{lag: 0.3}, {lag: settling / 20}, {lag: settling / 6}}
	if n.integrates {
		kinds = append(kinds, upset{lag: settling / 20, ramps: true})
	}
	for at, s := range n.spans {
		w := n.white[at]
		weights := w.transposed(s.of(residual))
		for _, u := range kinds {
			// Run backwards, the upset's own filter gives its product with the residual from every row at once.
			keep, felt, sum, ramp, largest := math.Exp(-1/u.lag), 0.0, 0.0, 0.0, 0.0
			for k := len(weights) - 1; k > 0; k-- {
				felt = keep*felt + (1-keep)*weights[k]
				sum += felt
				ramp += sum
				product := sum
				if u.ramps {
					product = ramp
				}
				if math.Abs(product) > largest {
					largest, u.row = math.Abs(product), s.from+k
				}
			}
			if largest == 0 {
				continue
			}
			x := u.response(s)
			w.apply(x)
			if along := floats.Dot(x, s.of(residual)); along*along > most*squares(x) && squares(x) > 1e-9 {
				best, found, most = u, true, along*along/squares(x)
			}
		}
	}
	return best, found
}

// placeUpset refines the time and the lag of m's kth upset, and returns m with its cost.
func (n *noiseFit) placeUpset(m noise, k int) (noise, float64) {
	least := n.cost(m)
	s := n.spans[slices.IndexFunc(n.spans, func(s span) bool { return s.holds(m.upsets[k].row) })]
	try := func(later int, factor float64) bool {
		other := m
		other.upsets = slices.Clone(m.upsets)
		u := &other.upsets[k]
		if u.row, u.lag = u.row+later, u.lag*factor; !s.holds(u.row-1) || !s.holds(u.row) || u.lag < 0.2 || u.lag > n.settling/n.Sample {
			return false
		}
		cost := n.cost(other)
		if !(cost < least-0.1) {
			return false
		}
		m, least = other, cost
		return true
	}
	for stride := int(m.upsets[k].lag/3) + 1; stride > 0; stride /= 3 {
		for try(stride, 1) || try(-stride, 1) || try(0, 1.6) || try(0, 1/1.6) {
			continue
		}
	}
	return m, least
}
