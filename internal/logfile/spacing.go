package logfile

import (
	"math"
	"slices"

	"doublestep/control/numeric"
)

// intervals lists the distances between successive known values that differ.
func intervals(values []float64) []float64 {
	steps := make([]float64, 0, len(values))
	previous := math.NaN()
	for _, v := range values {
		if step := math.Abs(v - previous); step > 0 {
			steps = append(steps, step)
		}
		if isKnown(v) {
			previous = v
		}
	}
	return steps
}

// median gives the lower median, or 0 of nothing.
func median(values []float64) float64 { return quantile(sorted(values), 0.5) }

func sorted(values []float64) []float64 {
	values = slices.Clone(values)
	slices.Sort(values)
	return values
}

func quantile(ascending []float64, p float64) float64 {
	if len(ascending) == 0 {
		return 0
	}
	return ascending[int(p*float64(len(ascending)-1))]
}

// spacing describes the intervals between a set of stamps.
type spacing struct {
	// interval is the period if the stamps are regular, and otherwise a short
	// interval. It is 0 for a single stamp.
	interval float64
	// usual is the longest interval that is no sign of a gap.
	usual float64
	// irregular is whether much of the time passes in many intervals far longer than the shortest.
	irregular bool
}

func spacingOf(t []float64) spacing {
	steps := sorted(intervals(t))
	n := len(steps)
	if n == 0 {
		return spacing{}
	}
	middle, short := quantile(steps, 0.5), quantile(steps, 0.1)
	// The two longest may be gaps, whatever the rest are.
	body := steps[:max(1, n-2)]
	var total, inLong, inPeriod float64
	long, middling, periodic := 0, 0, 0
	for _, step := range body {
		if total += step; step > 3.5*short {
			long, inLong = long+1, inLong+step
			if step < 50*short {
				middling++
			}
		}
	}
	for _, step := range steps {
		if math.Abs(step-middle) < 0.7*middle {
			periodic, inPeriod = periodic+1, inPeriod+step
		}
	}
	// Shifts of regular logging, far apart, have no intervals of middling length.
	if long >= 3 && 3*middling >= long && 25*long >= n && inLong > 0.4*total && (10*periodic < 8*n || steps[n-3] > 3.5*middle) {
		return spacing{interval: numeric.Round(max(short, total/float64(50*n)), 3), usual: steps[n-3], irregular: true}
	}
	period := numeric.Round(roundTo(middle, 1e9), 6)
	if quantile(steps, 0.75)-quantile(steps, 0.25) > 1e-6 || math.Abs(inPeriod-period*float64(periodic)) > period/2 {
		period = roundPeriod(inPeriod/float64(periodic), periodic)
	} else if t[0] > 1e8 && middle > 1e-4 {
		// Seconds from 1970 are only good to a fraction of a microsecond.
		period = roundTo(middle, 1e6)
	}
	if period == 0 {
		period = middle
	}
	return spacing{interval: period, usual: period}
}

// roundPeriod gives the roundest period that stays within about half a sample
// of a jittery clock over n samples.
func roundPeriod(mean float64, n int) float64 {
	for digits := 1; digits < 10; digits++ {
		if period := numeric.Round(mean, digits); math.Abs(period/mean-1) <= min(0.02, 0.5/float64(n)) {
			return period
		}
	}
	return mean
}
