package ident

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"doublestep/control/numeric"
)

func (r *row) setNoise(m noise) {
	r.noise, r.white, r.freedom = m, nil, 0
	for _, s := range r.spans {
		w := newWhitener(s.of(r.y), m)
		r.white, r.freedom = append(r.white, w), r.freedom+r.worth*float64(w.freedom())
	}
}

// fullNoise returns the noise with every shape that the data can tell from a response.
func (r *row) fullNoise() noise {
	m := r.noise
	m.transient, m.ramp = 0, false
	if r.options.Logged {
		if r.movesAfter(r.settling/2) && (r.longest() > 8*r.settling || !r.startsAtRest()) {
			m.transient = r.settling / r.Sample
		}
		m.ramp = m.transient > 0 || r.ramps()
	}
	return m
}

// ramps reports whether the output integrates inputs that did not start in balance.
func (r *row) ramps() bool { return r.integrates && !r.startsAtRest() }

// startsAtRest reports whether the output is level before each segment's first move.
func (r *row) startsAtRest() bool {
	size := math.Sqrt(r.spread(r.y) / float64(len(numeric.Readings(r.y))))
	for s, rows := range r.spans {
		var t, y []float64
		for k := 0; k < rows.to-rows.from && !slices.ContainsFunc(r.moves, func(u [][]float64) bool { return k > 0 && u[s] != nil && u[s][k-1] != 0 }); k++ {
			if v := r.y[rows.from+k]; !math.IsNaN(v) {
				t, y = append(t, float64(k)*r.Sample), append(y, v)
			}
		}
		if len(y) < 3 {
			return false
		}
		_, slope := stat.LinearRegression(t, y, nil, false)
		if change := math.Abs(slope); change*r.settling/3 > size/4 && change*(t[len(t)-1]-t[0]) > 4*r.scatter() {
			return false
		}
	}
	return true
}

// leastDrift is the variance that a plant under test is taken to drift by in a settling
// time, over that of its white noise. A short test's many elements can absorb such a
// drift, and the rest of it would then be fitted as weak paths that are not there.
const leastDrift = 0.4

// chooseNoise finds the noise that best explains what the elements leave, by
// restricted maximum likelihood: that allows for the slow noise which the elements
// have absorbed. Shapes that do not earn their place are dropped.
func (r *row) chooseNoise() {
	if r.plain {
		r.discount()
		return
	}
	left := r.left()
	// Data without noise leave only a smooth misfit, and whitening that would fit
	// the fastest motion alone. So every output is given a thousandth of noise.
	dither, size := rand.New(rand.NewPCG(1, 1)), 1e-3*math.Sqrt(r.spread(r.y)/float64(r.rows))
	for k := range r.rows {
		left[k] += size * dither.NormFloat64()
	}
	slopes, _ := r.jacobian()
	columns := make([][]float64, len(slopes))
	// judge returns the sum of squares that a refit would leave, and the restricted −2·log(likelihood).
	judge := func(m noise) (sum, criterion float64) {
		r.setNoise(m)
		for k, c := range slopes {
			columns[k] = r.whiten(append(columns[k][:0], c...))
		}
		residual, f := r.whiten(slices.Clone(left)), newNormal(columns).factor(1e-8, nil)
		sum = max(squares(residual)-f.explained(products(columns, residual)), 0) + r.floor
		criterion = (r.freedom-float64(len(columns)))*math.Log(sum) + f.logDeterminant() +
			float64(len(m.colour.predictors))*math.Log(r.freedom+1)
		for _, w := range r.white {
			criterion += w.level + w.shapes
		}
		return sum, criterion
	}

	m := r.noise
	// A record is too short to rule out a little drift, so among drifts that explain
	// it about equally well the largest is taken. On a long record, where each
	// try is dear, the walk from the drift so far stops at the first that is worse.
	const tolerance, factor = 1, 5
	rows, thorough := r.longest()/r.Sample, r.rows*len(slopes) < 100_000
	criteria, models := []float64{}, []noise{}
	try := func(drift float64) (criterion float64) {
		m.drift, m.colour = drift, colour{}
		r.setNoise(m)
		innovations, stretches := r.whiten(slices.Clone(left)), make([][]float64, len(r.spans))
		for s, w := range r.white {
			stretches[s] = r.spans[s].of(innovations)[:len(w.rows)]
		}
		m.colour = colourOf(stretches)
		_, criterion = judge(m)
		criteria, models = append(criteria, criterion), append(models, m)
		return criterion
	}
	least := 0.0
	if !r.options.Logged {
		least = leastDrift * r.Sample / r.settling
	}
	if try(max(m.drift, least)); least > 0 && m.drift > 1.5*least {
		try(least)
	}
	for drift := models[0].drift / factor; drift*rows*rows > 2 && drift > least; drift /= factor {
		if try(drift) > slices.Min(criteria) && !thorough {
			break
		}
	}
	for drift := models[0].drift * factor; drift < 100 && (thorough || criteria[0] < slices.Min(criteria)+tolerance); drift *= factor {
		if try(drift) > slices.Min(criteria)+tolerance && !thorough {
			break
		}
	}
	best := models[floats.MinIdx(criteria)]
	for k, criterion := range criteria {
		if criterion < slices.Min(criteria)+tolerance && models[k].drift > best.drift {
			best = models[k]
		}
	}
	if r.noise = best; r.fullNoise().ramp {
		best = r.fullNoise()
		drop := func(fewer noise) {
			with, _ := judge(best)
			freedom := r.freedom
			if without, _ := judge(fewer); r.freedom*math.Log(without/with) < 8+4*(r.freedom-freedom) {
				best = fewer
			}
		}
		drop(noise{best.drift, best.colour, best.transient, r.ramps()})
		drop(noise{best.drift, best.colour, 0, best.ramp})
	}
	r.setNoise(best)
	r.sigma = math.Sqrt((squares(r.residual()[:r.rows]) + r.floor) / max(r.freedom-float64(len(slopes)), 1))
}

// scatter returns a first figure for the noise, from the readings' second differences.
func (r *row) scatter() float64 {
	y, sum := numeric.Readings(r.y), 0.0
	for k := 2; k < len(y); k++ {
		sum += math.Abs(y[k] - 2*y[k-1] + y[k-2])
	}
	return sum / float64(2*len(y)+1)
}

// level adds to a response each segment's level and the noise's shapes, as they
// best fit the readings.
func (r *row) level(response []float64) {
	for _, s := range r.spans {
		own, n := s.of(response), s.to-s.from
		shapes := append(r.noise.shapes(n), slices.Repeat([]float64{1}, n))
		left, seen := floats.SubTo(make([]float64, n), s.of(r.y), own), make([][]float64, len(shapes))
		for c := range seen {
			seen[c] = slices.Clone(shapes[c])
		}
		for k, v := range left {
			if math.IsNaN(v) {
				left[k] = 0
				for _, c := range seen {
					c[k] = 0
				}
			}
		}
		for c, size := range regress(seen, left) {
			floats.AddScaled(own, size, shapes[c])
		}
	}
}
