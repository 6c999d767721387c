// Package stepcheck holds the rules that size and time the set-point step with
// which a new loop, or a stage of a scheme, is checked on the plant.
package stepcheck

import (
	"math"

	"doublestep/control/lti"
)

// Share is the share of any output's room that a check is sized to use.
const Share = 0.35

// Longest returns the number of scans, dt apart, in which any loop on g should have settled.
func Longest(g lti.Matrix, dt float64) int { return int(1.5*max(g.SettlingTime(), 60*dt)/dt) + 1 }

// Hold returns the scans for which to hold a step: a quarter longer than its
// response takes to stay within a tenth of it, and no longer than the response.
func Hold(response []float64, step float64) int {
	hold := len(response)
	for hold > 20 && math.Abs(response[hold-1]/step-1) < 0.1 {
		hold--
	}
	return min(len(response), hold*5/4)
}

// Reach returns how far a check may move an input towards an end of its range:
// by maxStep, or most of the way. An input that is at the end may touch it, as
// the loop does not wind up.
func Reach(maxStep, toEnd float64) float64 { return min(maxStep, max(0.8*toEnd, maxStep/10)) }
