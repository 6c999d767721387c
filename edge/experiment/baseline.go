package experiment

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"doublestep/schemas"
)

const (
	// mostWindows is how many windows a baseline waits for steady state.
	mostWindows = 8
	// steadyShare is the share of max_deviation by which the means of a window's
	// halves may differ, beyond what noise explains.
	steadyShare = 0.03
	// clearance is the least room that an output needs, in standard deviations of its noise.
	clearance = 8
)

// baseline waits for steady state and measures the noise. Its window is a whole
// step time, so that a move made just before it began has come through.
type baseline struct {
	report
	plant   *schemas.Plant
	window  int // scans
	scans   int
	outputs [][]float64 // the good readings
	next    int         // the scan at which to judge again
}

func newBaseline(plant *schemas.Plant) *baseline {
	b := &baseline{plant: plant, window: 30, outputs: make([][]float64, len(plant.Outputs))}
	dt := plant.SampleInterval.Seconds()
	b.window = max(b.window, int(plant.Settling()/dt))
	for _, out := range plant.Outputs {
		b.window = max(b.window, int(6*out.UpdateInterval.Seconds()/dt))
	}
	b.next = b.window
	return b
}

func (b *baseline) Progress() schemas.Progress {
	return schemas.Progress{Phase: "waiting for steady state", Left: float64(b.next-b.scans) * b.plant.SampleInterval.Seconds()}
}

func (b *baseline) Step(scan *schemas.Scan, _ []float64) bool {
	if slices.ContainsFunc(scan.Outputs, math.IsNaN) || slices.ContainsFunc(scan.Inputs, math.IsNaN) {
		return false
	}
	for i, y := range scan.Outputs {
		b.outputs[i] = append(b.outputs[i], y)
	}
	if b.scans++; b.scans < b.next {
		return false
	}
	b.next += b.window / 4
	patient := b.scans < mostWindows*b.window

	found := schemas.Baseline{Inputs: slices.Clone(scan.Inputs)}
	for i, out := range b.plant.Outputs {
		all := b.outputs[i]
		y := all[len(all)-b.window:]
		hold, resolution, changes := texture(all)
		hold = max(hold, int(math.Round(float64(out.UpdateInterval)/float64(b.plant.SampleInterval))))
		resolution = max(resolution, out.Resolution)
		noise := noiseOf(y, hold)
		level := stat.Mean(y[len(y)/2:], nil)
		shift := level - stat.Mean(y[:len(y)/2], nil)
		allowed := steadyShare*out.MaxDeviation + 6*noise*math.Sqrt(float64(hold)/float64(len(y))) + resolution/2
		switch {
		case patient && (changes < 4 && out.Resolution == 0 || math.Abs(shift) > allowed):
			return false
		case changes == 0 && out.Resolution == 0:
			return b.fail(schemas.CauseFrozen, "output %q has read exactly %g for %d step times: repair the sensor or, "+
				"if it is only coarse or free of noise, give its resolution in the plant file", out.Name, level, mostWindows)
		case math.Abs(shift) > allowed:
			return b.fail(schemas.CauseUnsteady, "the plant does not settle: after %d step times output %q still moves by %.3g in half of one; "+
				"steady it by hand, or raise step_time", mostWindows, out.Name, shift)
		}
		if limits := out.Limits(level); limits.Room(level) <= max(clearance*noise, 2*resolution) {
			return b.fail(schemas.CauseNoRoom, "output %q, at %.5g with noise %.2g, has no room for a test between %.5g and %.5g: "+
				"move it away from its limit, or widen the limit", out.Name, level, noise, limits[0], limits[1])
		}
		found.Outputs, found.Noise = append(found.Outputs, level), append(found.Noise, noise)
		found.Hold, found.Resolution = append(found.Hold, hold), append(found.Resolution, resolution)
	}
	for j, in := range b.plant.Inputs {
		if !in.Range.Holds(found.Inputs[j]) {
			return b.fail(schemas.CauseNoRoom, "input %q stands at %g, outside its range %g to %g: correct the one or the other",
				in.Name, found.Inputs[j], in.Range[0], in.Range[1])
		}
	}
	b.findings.Summary, b.findings.Baseline = "the plant is steady", &found
	return true
}

// texture tells an analyser, which changes only every hold scans, from a coarse
// sensor, which changes at any scan but by whole steps of its resolution.
func texture(y []float64) (hold int, resolution float64, changes int) {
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

// noiseOf estimates the noise from the differences between successive results,
// which slow drift does not inflate.
func noiseOf(y []float64, hold int) float64 {
	sum, n := 0.0, 0.0
	for k := hold; k < len(y); k++ {
		d := y[k] - y[k-hold]
		sum, n = sum+d*d, n+1
	}
	return math.Sqrt(sum / (2 * max(n, 1)))
}
