// Package experiment holds the tests that the agent runs on a plant, and the
// guard that keeps them inside its limits. It does no I/O and reads no clock.
package experiment

import "doublestep/schemas"

// Experiment decides test moves, one scan at a time. Its methods are for one
// goroutine.
//
// The caller deals with bad readings, operators and lost connections: it drops
// the experiment and restores the inputs. The caller's gate also has the last
// word on every move, so an input may lag or differ slightly from what was asked.
type Experiment interface {
	// Step takes a scan's readings, in which Inputs are the values that have
	// held since the last scan, and sets want[j] for each input j that the
	// experiment may move. It reports whether the experiment is over, by which
	// time those inputs are back at the operating point. Scans may have been
	// missed, and up to two in a row may have NaN among their outputs or
	// disturbances. Step is quick, does not allocate, and keeps none of the slices.
	Step(scan *schemas.Scan, want []float64) (done bool)

	// Work returns a slow job, such as a fit, or nil. The caller asks after a
	// Step unless a job is still running, and runs the job on another goroutine
	// while Step goes on. The plant stays safe however late a job ends.
	Work() func()

	// Progress fills in p, reusing its slices. It does not allocate once they
	// have their size.
	Progress(p *schemas.Progress)

	// Findings is for when Step has reported the end. It may allocate.
	Findings() schemas.Findings
}
