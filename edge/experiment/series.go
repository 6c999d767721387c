package experiment

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
)

// texture tells an analyser, which changes only every hold scans, from a coarse
// sensor, which changes at any scan but by whole steps of its resolution.
func texture(y []float64) (hold int, resolution float64, changes int) {
	y = withoutBlips(y)
	var gaps []int
	smallest, last := math.Inf(1), -1
	for k := 1; k < len(y); k++ {
		if y[k] != y[k-1] {
			if last >= 0 {
				gaps = append(gaps, k-last)
			}
			smallest, last = min(smallest, math.Abs(y[k]-y[k-1])), k
			changes++
		}
	}
	if changes == 0 {
		return 1, 0, 0
	}
	hold = 1
	if len(gaps) >= 3 {
		slices.Sort(gaps)
		// An analyser's gaps are alike, but for a scan of jitter.
		if usual := gaps[len(gaps)/2]; gaps[len(gaps)/10] >= max(2, usual-1) {
			hold = usual
		}
	}
	if float64((changes+1)*hold) < 0.9*float64(len(y)) {
		resolution = smallest
	}
	return hold, resolution, changes
}

// noiseOf estimates the noise from the second differences of successive results, which
// wander and oscillation hardly inflate. Those beyond 4 standard deviations, as their median
// gives that, are left out: they come from spikes and steps.
func noiseOf(y []float64, hold int, resolution float64) float64 {
	var sizes []float64
	for k := 2 * hold; k < len(y); k++ {
		sizes = append(sizes, math.Abs(y[k]-2*y[k-hold]+y[k-2*hold]))
	}
	if len(sizes) == 0 {
		return 0
	}
	slices.Sort(sizes)
	const medianSize = 0.6745 // of a standard normal variable
	most, sum, n := max(4*sizes[len(sizes)/2]/medianSize, 4.5*resolution), 0.0, 0.0
	for _, size := range sizes {
		if size <= most {
			sum, n = sum+size*size, n+1
		}
	}
	return math.Sqrt(sum / (6 * n))
}

// batches is an output's readings, averaged a few at a time. That takes out most of the noise.
type batches struct {
	means []float64
	noise float64 // the variance that noise leaves in one mean
}

// batchesOf averages y in runs of size, of which the last ends with y.
func batchesOf(y []float64, size, hold int, noise float64) batches {
	b := batches{noise: noise * noise * min(1, float64(hold)/float64(size))}
	for k := len(y) % size; k < len(y); k += size {
		b.means = append(b.means, stat.Mean(y[k:k+size], nil))
	}
	return b
}

func (b batches) last(n int) batches { return batches{b.means[max(len(b.means)-n, 0):], b.noise} }

// spread returns the standard deviation, beyond what the noise explains.
func (b batches) spread() float64 { return math.Sqrt(max(stat.Variance(b.means, nil)-b.noise, 0)) }

// trend fits a straight line. It returns its slope per batch, less three times what
// noise may add to that, and the spread about it.
func (b batches) trend() (slope, spread float64) {
	n := float64(len(b.means))
	squares := n * (n*n - 1) / 12
	for k, y := range b.means {
		slope += (float64(k) - (n-1)/2) * y / squares
	}
	unexplained := (stat.Variance(b.means, nil)*(n-1) - slope*slope*squares) / (n - 2)
	return math.Copysign(max(math.Abs(slope)-3*math.Sqrt(b.noise/squares), 0), slope), math.Sqrt(max(unexplained-b.noise, 0))
}

// settled leaves out a transient at the start, and keeps at least so many batches. It cuts where
// the variance of the mean of the rest is least (the marginal standard error rule), but only
// if that is several times less: otherwise it would keep just the calmest part of a wander.
func (b batches) settled(least int) batches {
	const clearly = 5
	best, kept := stat.Variance(b.means, nil)/float64(len(b.means))/clearly, b
	for n := len(b.means) - 1; n >= least; n-- {
		if v := stat.Variance(b.last(n).means, nil) / float64(n); v < best {
			best, kept = v, b.last(n)
		}
	}
	return kept
}

// withoutBlips returns y less the single readings that interrupt a held value, if those are few.
// They are then spikes too small for the screen, where a coarse sensor's would be many.
func withoutBlips(y []float64) []float64 {
	clean, blips := slices.Clone(y), 0
	for k := 1; k < len(y)-1; k++ {
		if y[k] != y[k-1] && y[k] != y[k+1] && (y[k-1] == y[k+1] || k > 1 && k < len(y)-2 && y[k-2] == y[k-1] && y[k+1] == y[k+2]) {
			clean[k], blips = clean[k-1], blips+1
		}
	}
	if 4*blips > len(slices.Compact(slices.Clone(clean))) {
		return y
	}
	return clean
}
