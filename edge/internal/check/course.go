package check

import (
	"math"

	"doublestep/schemas"
)

// rampShare of max_deviation is how far the set point ramps in half of a step's hold.
const rampShare = 0.35

// course is what a check does to the set point, and what the output should make
// of it. Values count from the final set point, and times are in scans.
type course struct {
	from       float64
	ramp, hold int
	predicted  []float64
}

// newCourse puts a ramp from a set point before a plan's step. The loop is linear,
// so its response to the ramp is the moving average of that to a step.
func newCourse(plan *schemas.Closing, from, maxDeviation, dt float64) course {
	c := course{from: from - plan.Setpoint, hold: max(int(math.Round(plan.Hold/dt)), 1), predicted: plan.Predicted}
	if c.from == 0 {
		return c
	}
	halves := min(math.Abs(c.from)/maxDeviation, 1) / rampShare
	c.ramp = max(int(math.Ceil(halves*float64(min(c.hold, len(plan.Predicted)))/2)), 1)
	unit := unitResponse(plan, c.hold)
	c.predicted = make([]float64, c.ramp+len(unit))
	sum := 0.0
	for k := range c.predicted {
		if sum += unit[min(k, len(unit)-1)]; k >= c.ramp {
			sum -= unit[k-c.ramp]
			c.predicted[k] = plan.Predicted[k-c.ramp]
		}
		c.predicted[k] += c.from * (1 - sum/float64(c.ramp))
	}
	return c
}

// unitResponse returns the response to a unit step that stays, from that to the plan's step and its return.
func unitResponse(plan *schemas.Closing, hold int) []float64 {
	unit := make([]float64, len(plan.Predicted))
	for k, y := range plan.Predicted {
		switch {
		case plan.Step == 0: // nothing is known of the loop, so it is taken to be prompt
			unit[k] = 1
		case k < hold:
			unit[k] = y / plan.Step
		default:
			unit[k] = y/plan.Step + unit[k-hold]
		}
	}
	return unit
}

// offset returns the set point at scan k.
func (c course) offset(k int, step float64) float64 {
	switch {
	case k < c.ramp:
		return c.from * float64(c.ramp-k-1) / float64(c.ramp)
	case k < c.ramp+c.hold:
		return step
	}
	return 0
}
