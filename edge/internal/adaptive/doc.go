// Package adaptive plans a test that moves many inputs at once.
//
// It reckons time in cells, about 32 to a step time, so its cost does not depend
// on the sample interval. Inputs are in max_steps from the operating point, and
// outputs in max_deviations from it.
//
// Where a loop runs, the test moves its set point in place of its input. The forecast is then one of
// the closed loops, in which the loop's input is one more output to guard. The reviews still fit
// the plant itself, from the inputs as the loops have moved them (direct identification).
//
// Two models serve it. The forecast has no structure, only a prior wide enough for
// any plant that the plant file allows. It is refitted after every cell, and says how
// far each output may go under a plan. From time to time a review fits the model that
// the loops will be tuned on. That says what is still missing, and when to stop.
package adaptive

import (
	"slices"

	"doublestep/control/lti"
	"doublestep/control/numeric"
)

// Setup describes a test.
type Setup struct {
	// Cells is the number of cells in a step time.
	Cells int
	// Scan is the sample interval in cells. Derivative and Tightness are those that the loops will be tuned with.
	Scan       float64
	Derivative bool
	Tightness  *float64

	Inputs  []Input
	Outputs []Output
	// Disturbances is the number of those that are measured.
	Disturbances int
	// Shapes are the step responses that a plant may have, with time in step times.
	Shapes []lti.Transfer
	// Accuracy, unless it is 0, is the width of the 95 % band around each output's
	// step responses, as a share of them, at which the test ends.
	Accuracy float64
	// Limit is the most cells in which inputs move, those of earlier records too.
	// Unless it or Accuracy is Given, a test that gets nowhere ends sooner.
	Limit int
	Given bool
	// Usual is the settling times that a test of a quiet plant takes.
	Usual float64
	// Further says that the earlier records did not give a trusted model, whatever a review makes of them.
	Further bool
}

// Input is an input under test.
type Input struct {
	// Down and Up are how far it may go, both at least 0.
	Down, Up float64
	// Size[i] is the standard deviation of how far a unit step takes output i.
	Size []float64
	// First is its largest first move.
	First float64
	// Ramp is the cells that a move of 1 takes under its rate limit.
	Ramp float64
	// Loop is set if what is moved is the set point of the input's loop. Down, Up, Size and First are then the set point's.
	Loop *Loop
}

// Loop is a loop that runs through the test.
type Loop struct {
	// Input is the position among the Outputs of what the loop moves. Its readings come Late by so many cells.
	Input int
	Late  float64
}

// Role is what an Output is to the loops that run.
type Role uint8

// The roles. Outputs that are Moved come last.
const (
	Free  Role = iota
	Held       // a loop holds it at a set point
	Moved      // it is an input that a loop moves, in max_steps
)

// inAuto reports whether any loop runs.
func (s Setup) inAuto() bool { return len(s.measurements()) < len(s.Outputs) }

// measurements returns the plant's own outputs.
func (s Setup) measurements() []Output {
	if first := slices.IndexFunc(s.Outputs, func(o Output) bool { return o.Role == Moved }); first >= 0 {
		return s.Outputs[:first]
	}
	return s.Outputs
}

// Output is an output under guard.
type Output struct {
	// Low and High are its limits, below and above 0.
	Low, High float64
	// Noise is the standard deviation of one reading, and Wander that of its disturbances so far.
	Noise, Wander float64
	// Readings is the usual number of them in a cell that has any.
	Readings float64
	// Weight is how much more than usual its accuracy counts.
	Weight      float64
	Integrating bool
	Role        Role
}

// Usage returns the share of its room that the output takes at y.
func (o Output) Usage(y float64) float64 { return numeric.Range{o.Low, o.High}.Share(0, y) }

// Cell is what happened in one cell.
type Cell struct {
	// U is each input's mean, and D each measured disturbance's in its own unit.
	// Y is the mean of each output's N fresh readings.
	U, D, Y []float64
	N       []int
}
