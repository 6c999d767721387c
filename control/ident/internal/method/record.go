package method

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"doublestep/control/numeric"
)

// Segment is an unbroken stretch of samples in engineering units, with an
// operating point of its own. The plant need not be at rest when it begins.
type Segment struct {
	// U and Y are indexed [signal][sample]. U[j][k] first shows in Y[i][k+1].
	// U is never NaN; Y is NaN where there is no reading.
	U, Y [][]float64
}

// Record is what a method fits.
type Record struct {
	Inputs, Outputs []string
	// Sample is the interval, and Settling roughly how long the plant takes to
	// settle. Both are in seconds and above 0.
	Sample, Settling float64
	Segments         []Segment
}

// largest bounds a value so that sums of squares cannot overflow.
const largest = 1e100

func (r Record) validate() error {
	if len(r.Inputs) == 0 || len(r.Outputs) == 0 {
		return errors.New("a record needs at least one input and one output")
	}
	if !(r.Sample > 1e-12 && r.Sample < 1e12 && r.Settling > 0) {
		return errors.New("the sample interval and the settling time must be numbers of seconds above 0")
	}
	for n, s := range r.Segments {
		if len(s.U) != len(r.Inputs) || len(s.Y) != len(r.Outputs) {
			return fmt.Errorf("segment %d does not hold one series for each input and output", n+1)
		}
		names := slices.Concat(r.Inputs, r.Outputs)
		for c, x := range slices.Concat(s.U, s.Y) {
			if len(x) != len(s.U[0]) {
				return fmt.Errorf("segment %d: %q and %q differ in length", n+1, names[c], names[0])
			}
			if slices.ContainsFunc(x, func(v float64) bool { return math.Abs(v) > largest || c < len(s.U) && math.IsNaN(v) }) {
				return fmt.Errorf("segment %d: %q holds a value that is not a usable number", n+1, names[c])
			}
		}
	}
	for i, name := range r.Outputs {
		const fewest = 12
		if n := r.readings(i); n < fewest {
			return fmt.Errorf("output %q has only %d readings, and at least %d are needed: record a longer test", name, n, fewest)
		}
	}
	for j, name := range r.Inputs {
		if r.travel(j) < 1/largest {
			return fmt.Errorf("input %q never moves: leave it out, or record a test that moves it", name)
		}
	}
	return nil
}

// readings counts the samples at which output i was read.
func (r Record) readings(i int) int {
	n := 0
	for _, s := range r.Segments {
		n += len(numeric.Readings(s.Y[i]))
	}
	return n
}

// travel returns the widest range that input j covers within a segment.
func (r Record) travel(j int) float64 {
	widest := 0.0
	for _, s := range r.Segments {
		if len(s.U[j]) > 0 {
			widest = max(widest, slices.Max(s.U[j])-slices.Min(s.U[j]))
		}
	}
	return widest
}

// longest returns the length of the longest segment.
func (r Record) longest() int {
	n := 0
	for _, s := range r.Segments {
		n = max(n, len(s.U[0]))
	}
	return n
}

// path names an element.
func (r Record) path(i, j int) string { return r.Inputs[j] + " to " + r.Outputs[i] }
