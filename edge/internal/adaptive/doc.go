// Package adaptive plans a test that moves many inputs at once.
//
// It reckons time in cells, about 32 to a step time, so its cost does not depend
// on the sample interval. Inputs are in max_steps from the operating point, and
// outputs in max_deviations from it.
//
// Its forecast has no structure, only a prior wide enough for any plant that the
// plant file allows. It is refitted after every cell, and says how far each output
// may go under a plan, which input is least known, and when to stop. The model that
// is tuned on is fitted afterwards, to the record.
package adaptive

import "doublestep/control/lti"

// Setup describes a test.
type Setup struct {
	// Cells is the number of cells in a step time.
	Cells   int
	Inputs  []Input
	Outputs []Output
	// Shapes are the step responses that a plant may have, with time in step times.
	Shapes []lti.Transfer
	// Accuracy is the width of the 95 % band around each output's step responses,
	// as a share of them, at which the test ends.
	Accuracy float64
	// Limit is the most cells in which inputs move, those of earlier records too.
	// If Stretch is set, it grows for a plant that is slower than its step time.
	Limit   int
	Stretch bool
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
}

// Output is an output under guard.
type Output struct {
	// Low and High are its limits, below and above 0.
	Low, High float64
	// Noise is the standard deviation of one reading.
	Noise float64
	// Weight is how much more than usual its accuracy counts.
	Weight float64
}

// Usage returns the share of its room that the output takes at y.
func (o Output) Usage(y float64) float64 { return max(y/o.High, y/o.Low) }

// Cell is what happened in one cell.
type Cell struct {
	// U is each input's mean. Y is the mean of each output's N fresh readings.
	U, Y []float64
	N    []int
}
