package logfile

import (
	"math"
	"slices"
)

// jitterReach is the longest step, in intervals, that is a late reading rather
// than a lost one.
const jitterReach = 1.7

// grid is the n sample times of one segment.
type grid struct {
	span
	origin, sample float64
	n              int
}

// newGrid lays samples over a span, in step with the readings of the fullest
// signal. It returns the number of samples apart, as that may be beyond an int.
func newGrid(within span, sample float64, fullest *series) (grid, float64) {
	g := grid{span: within, origin: within.from, sample: sample}
	if i, _ := slices.BinarySearch(fullest.t, within.from); i < len(fullest.t) && !fullest.irregular && fullest.t[i] <= within.to {
		step := min(sample, fullest.interval)
		g.origin = fullest.t[i] - step*math.Floor((fullest.t[i]-within.from)/step+0.25)
	}
	reach := 0.5
	if sample > 1.1*fullest.interval {
		reach = 0.5 * fullest.interval / sample
	}
	n := max(1, math.Floor((within.to-g.origin)/sample+reach)+1)
	if n > maxGridSamples {
		return g, n
	}
	g.n = int(n)
	// Under jitter the last reading's sample need not be its nearest.
	if first, end := g.indexes(fullest.t); end > first && g.matches(fullest) && within.to-fullest.t[end-1] < sample/2 {
		k := -1
		for i := first; i < end; i++ {
			k = g.slot(fullest, i, k)
		}
		g.n = k + 1
	}
	return g, n
}

// matches reports whether a series has about one reading for each sample.
func (g grid) matches(s *series) bool {
	return !s.irregular && !s.onChange && math.Abs(s.interval/g.sample-1) <= 0.1
}

// slot gives the sample of reading i, given that of the reading before, or -1.
// Readings that match the grid take successive samples until they are well out
// of step, so that jitter neither doubles nor skips any.
func (g grid) slot(s *series, i, previous int) int {
	position := (s.t[i] - g.origin) / g.sample
	k := int(math.Round(position))
	if previous >= 0 && g.matches(s) {
		if s.t[i] == s.t[i-1] {
			return previous
		}
		if math.Abs(position-float64(previous+1)) < 0.75 {
			k = previous + 1
		}
	}
	return max(k, previous, 0)
}

// input holds an input from each reading to the next. On a coarser grid it
// gives the mean over each interval, which keeps the effect of a brief move.
func (g grid) input(s *series) []float64 {
	first, end := g.indexes(s.t)
	held := math.NaN()
	for i := first - 1; i >= 0 && math.IsNaN(held); i-- {
		held = s.v[i]
	}
	for i := first; i < len(s.v) && math.IsNaN(held); i++ {
		held = s.v[i]
	}
	if !s.onChange && s.interval > 0 && g.sample > 1.1*s.interval {
		return g.means(s.t[first:end], s.v[first:end], held)
	}
	u := make([]float64, g.n)
	next, k := 0, -1
	for i := first; i < end; i++ {
		k = g.slot(s, i, k)
		for ; next < min(k, g.n); next++ {
			u[next] = held
		}
		if isKnown(s.v[i]) {
			held = s.v[i]
		}
	}
	for ; next < g.n; next++ {
		u[next] = held
	}
	return u
}

func (g grid) means(t, v []float64, held float64) []float64 {
	u := make([]float64, g.n)
	i := 0
	for k := range u {
		// Summing the moves, not the levels, leaves a steady input exact.
		u[k] = held
		for ; i < len(t); i++ {
			left := float64(k+1) - roundTo((t[i]-g.origin)/g.sample, 1e5)
			if left <= 0 {
				break
			}
			if isKnown(v[i]) {
				if left >= 1 {
					u[k] = v[i]
				} else {
					u[k] += (v[i] - held) * left
				}
				held = v[i]
			}
		}
	}
	return u
}

// output gives each sample the nearest reading, or NaN.
func (g grid) output(s *series) []float64 {
	y := make([]float64, g.n)
	for k := range y {
		y[k] = math.NaN()
	}
	first, end := g.indexes(s.t)
	// Where readings are plentiful, one far from its sample is not worth the error in time.
	plentiful := !s.irregular && s.interval > 0 && 2*countKnown(s.v[first:end]) > end-first
	k, nearest := -1, 0.0
	for i := first; i < end; i++ {
		previous := k
		if k = g.slot(s, i, k); k >= g.n {
			break
		}
		distance := math.Abs(s.t[i] - g.origin - float64(k)*g.sample)
		tooFar := plentiful && distance > 1.5*s.interval
		if math.IsNaN(s.v[i]) || tooFar || isKnown(y[k]) && distance >= nearest {
			continue
		}
		y[k], nearest = s.v[i], distance
		// A slow clock slips a sample now and then, with no reading lost.
		if previous >= 0 && k == previous+2 && g.matches(s) && s.t[i]-s.t[i-1] <= jitterReach*s.interval {
			y[k-1] = (s.v[i-1] + s.v[i]) / 2
		}
	}
	return y
}
