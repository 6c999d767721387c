package ident

import (
	"math"
	"slices"
)

const (
	// A spike stands so many standard deviations out from the readings beside it.
	spikeHeight = 4.5
	// widestSpike is the most readings in a row that can be wild.
	widestSpike = 2
)

// leaveOutSpikes sets y to the readings, less those at which x has a spike.
func (r *row) leaveOutSpikes(x []float64) {
	y, least := slices.Clone(r.read), max(2.5*resolutionOf(r.read), 0.05*math.Sqrt(r.spread(r.read)/float64(r.rows)))
	for _, s := range r.spans {
		for _, k := range spikesOf(s.of(x), least) {
			y[s.from+k] = math.NaN()
		}
	}
	r.y = y
}

// reconsiderSpikes looks for spikes again in the residual. There the small ones show, and
// a sharp response that was taken for one does not. It reports whether that matters.
func (r *row) reconsiderSpikes() bool {
	before, sigma := r.y, r.sigma
	r.y = r.read
	r.leaveOutSpikes(r.left()[:r.rows])
	r.setNoise(r.noise)
	if slices.EqualFunc(before, r.y, func(a, b float64) bool { return math.IsNaN(a) == math.IsNaN(b) }) {
		return false
	}
	r.refine(4)
	return math.Abs(math.Log(squares(r.residual()[:r.rows])/max(r.freedom, 1)/(sigma*sigma))) > 0.15
}

// spikes returns the number of readings that are left out.
func (r *row) spikes() (count int) {
	for k, v := range r.y {
		if math.IsNaN(v) && !math.IsNaN(r.read[k]) {
			count++
		}
	}
	return count
}

// resolutionOf returns the step of a coarse sensor, or one that is far below the noise.
func resolutionOf(y []float64) float64 {
	least := math.Inf(1)
	for k := 1; k < len(y); k++ {
		if step := math.Abs(y[k] - y[k-1]); step > 0 {
			least = min(least, step)
		}
	}
	if math.IsInf(least, 1) {
		return 0
	}
	return least
}

// spikesOf returns where x leaves the line between its neighbours by more than its noise
// explains, and by least, and comes back. So a step is no spike.
func spikesOf(x []float64, least float64) (spikes []int) {
	var at []int
	for k, v := range x {
		if !math.IsNaN(v) {
			at = append(at, k)
		}
	}
	if len(at) < 12 {
		return nil
	}
	bends := make([]float64, len(at)-2)
	for k := range bends {
		bends[k] = math.Abs(x[at[k+1]] - (x[at[k]]+x[at[k+2]])/2)
	}
	slices.Sort(bends)
	const upperQuartile = 1.15 // of the size of a normal deviate
	height := max(spikeHeight*bends[3*len(bends)/4]/upperQuartile, least)
	wild := func(before, after int) bool {
		low, high := x[at[before]], x[at[after]]
		return !slices.ContainsFunc(at[before+1:after], func(k int) bool {
			return math.Abs(x[k]-(low+high)/2) < max(height, 1.5*math.Abs(high-low))
		})
	}
	for before := 0; before < len(at); before++ {
		for after := before + 2; after <= min(before+1+widestSpike, len(at)-1); after++ {
			if wild(before, after) {
				spikes, before = append(spikes, at[before+1:after]...), after-1
				break
			}
		}
	}
	// A reading at either end has one neighbour, and is held against the two next to it.
	for _, end := range [][3]int{{0, 1, 2}, {len(at) - 1, len(at) - 2, len(at) - 3}} {
		own, next, beyond := x[at[end[0]]], x[at[end[1]]], x[at[end[2]]]
		if math.Abs(own-next) > max(1.5*height, 4*math.Abs(next-beyond)) {
			spikes = append(spikes, at[end[0]])
		}
	}
	return spikes
}
