// Package spike keeps wild readings from whatever acts on a plant's outputs.
//
// A reading that jumps further from the last good one and its trend than the
// output's usual changes explain is withheld, and the last good one stands in for
// it. A real jump is accepted on its second scan if that agrees with the first,
// and on its third whatever comes.
package spike

import (
	"math"
	"slices"

	"doublestep/control/numeric"
	"doublestep/schemas"
)

const (
	// A reading may be this many mean absolute changes off: 4.5 standard deviations of normal noise.
	tolerance = 5.6
	// It may always be leastShare of max_deviation off, and before any change has been seen firstShare.
	leastShare, firstShare = 0.1, 0.25
	// The mean change is taken over about scaleScans changes, and the trend over trendScans.
	scaleScans, trendScans = 32, 4
	// The first guess weighs as much as firstChanges changes.
	firstChanges = 4
	mostWithheld = 2
	// A jump may be expectedExcess times the step that caused it, and expectedFade of that in each later scan.
	expectedExcess, expectedFade = 1.5, 0.8
	// A withheld reading is counted if it is this many times too far off, which noise never is.
	countedExcess = 1.5
)

// Screen follows a plant's outputs. It is for one goroutine.
type Screen struct{ outputs []output }

type output struct {
	least float64 // the jump that is always accepted
	room  float64 // max_deviation. A jump of half of it would stop no test if it were accepted wrongly.
	// expected is what a set-point step may add to a jump.
	expected float64
	// scale is the mean absolute change beyond the trend, with wild ones clipped. Readings that
	// repeat do not count, so it is that of an analyser's results, or of a coarse sensor's steps.
	scale   float64
	changes int

	good, trend float64 // good is NaN if there is none to go by
	withheld    int     // readings in a row
	suspect     float64 // the last of them
	wild        uint64  // those of them that count, unless the jump proves real
	count       uint64
}

// New returns a screen for the outputs of a valid plant file.
func New(outputs []schemas.Output) *Screen {
	s := &Screen{}
	for _, out := range outputs {
		s.outputs = append(s.outputs, output{
			least: max(leastShare*out.MaxDeviation, 2.5*out.Resolution), room: out.MaxDeviation,
			scale: firstShare * out.MaxDeviation / tolerance, changes: firstChanges, good: math.NaN(),
		})
	}
	return s
}

// Apply takes one scan's readings, and puts the last good value in the place of
// each that it withholds. A bad reading, NaN, stays. It does not allocate.
func (s *Screen) Apply(readings []float64) {
	for i := range min(len(readings), len(s.outputs)) {
		readings[i] = s.outputs[i].screen(readings[i])
	}
}

// Withheld reports whether an output's last reading was withheld. A loop should then wait for the next.
func (s *Screen) Withheld(output int) bool { return s.outputs[output].withheld > 0 }

// Expect lets a jump of some share of max_deviation pass on every output, for the next few scans.
// A tight loop answers a step of its set point with one.
func (s *Screen) Expect(share float64) {
	for i := range s.outputs {
		o := &s.outputs[i]
		o.expected = max(o.expected, expectedExcess*share*o.room)
	}
}

// Restart accepts the next readings as they come, as the last are out of date.
func (s *Screen) Restart() {
	for i := range s.outputs {
		s.outputs[i].good = math.NaN()
	}
}

// Counts returns the number of wild readings of each output so far, or nil if there has been none.
func (s *Screen) Counts() []uint64 {
	if !slices.ContainsFunc(s.outputs, func(o output) bool { return o.count > 0 }) {
		return nil
	}
	counts := make([]uint64, len(s.outputs))
	for i, o := range s.outputs {
		counts[i] = o.count
	}
	return counts
}

func (o *output) screen(y float64) float64 {
	if !numeric.Finite(y - o.good) {
		return o.accept(y, 0)
	}
	allowed, scans := max(tolerance*o.scale, o.least)+o.expected, float64(o.withheld+1)
	if o.expected *= expectedFade; o.expected < o.least/10 {
		o.expected = 0
	}
	change, drift := y-o.good, o.trend*scans
	if change != 0 {
		o.changes = min(o.changes+1, scaleScans)
		o.scale += (min(math.Abs(change-drift), allowed) - o.scale) / float64(o.changes)
	}
	off := beyond(change, drift)
	switch {
	case off <= allowed:
		if math.Abs(change) < math.Abs(y-o.suspect) { // it came back
			o.count += o.wild
		}
		return o.accept(y, o.trend+(change/scans-o.trend)/trendScans)
	case o.withheld == mostWithheld, o.withheld > 0 && o.agrees(y, allowed/2):
		return o.accept(y, y-o.suspect)
	case off > countedExcess*allowed:
		o.wild++
	}
	o.withheld, o.suspect = o.withheld+1, y
	return o.good
}

// beyond returns how far a change is from those in which a drift goes on, slows or stops.
func beyond(change, drift float64) float64 { return max(change-max(drift, 0), min(drift, 0)-change) }

// agrees reports whether y bears out the withheld reading. A small jump may also go on, as the
// answer to a move does. Two spikes in a row can look like that, so a large one may not.
func (o *output) agrees(y, allowed float64) bool {
	drift := 0.0
	if math.Abs(y-o.good) < o.room/2 {
		drift = o.suspect - o.good
	}
	return beyond(y-o.suspect, drift) <= allowed
}

func (o *output) accept(y, trend float64) float64 {
	o.good, o.trend, o.withheld, o.wild = y, trend, 0, 0
	return y
}
