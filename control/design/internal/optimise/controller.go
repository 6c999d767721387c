package optimise

import (
	"math"
	"slices"

	"doublestep/control/design/internal/freq"
	"doublestep/control/numeric"
)

// Numbered is a controller of any structure: its feedback transfer function, scaled as the model is,
// for a few unbounded numbers in which a change of 1 is large.
type Numbered func(x []float64) freq.Response

// Controller returns the best numbers for a controller, from the best of some starts, in at most so many steps.
// Its valve noise is that over all frequencies, with the loops closed. What it does with an input in manual is left to the caller.
func (t Task) Controller(controller Numbered, starts [][]float64, steps int) ([]float64, error) {
	t.PartPeak = 0
	return within(t, controller, func(t Task) ([]float64, error) {
		c := t.newControllerCost()
		f := func(x, gradient []float64, ceiling float64) float64 {
			return c.numbered(controller, x, gradient, ceiling)
		}
		var x []float64
		c.penalty = soft
		least := math.Inf(1)
		for _, start := range starts {
			if value := f(start, nil, least); value < least {
				x, least = slices.Clone(start), value
			} else if x != nil {
				break
			}
		}
		if x == nil {
			return nil, errUnstable
		}
		descend(f, x, steps)
		c.penalty = stiff
		descend(f, x, steps)
		return x, nil
	})
}

// newControllerCost returns the cost of loops with a gain of 1, behind links that are the whole controller.
func (t Task) newControllerCost() *cost {
	c := t.newCostOf(t.Model.Zeros(t.Model.N), false)
	for at := range c.gains {
		c.gains[at] = 1
	}
	c.free()
	return c
}

// numbered is at for a Numbered controller, which stands in the place of the links. The cost's
// slope with its response is exact, and that of the response with each number a difference.
func (c *cost) numbered(controller Numbered, x, gradient []float64, ceiling float64) float64 {
	const nudge = 0.01
	c.links = controller(x)
	value := c.closeViews(ceiling, gradient != nil, c.closedNoisePenalty)
	if gradient == nil || !(value <= ceiling) {
		return value
	}
	for k := range x {
		nudged := slices.Clone(x)
		nudged[k] += nudge
		near, sum := controller(nudged), 0.0
		for p := range near.Z {
			here, slopes := c.links.At(p), c.linkSlopes.At(p)
			for at, v := range near.At(p) {
				sum += real(slopes[at] * (v - here[at]))
			}
		}
		if gradient[k] = sum / nudge; !numeric.Finite(sum) {
			gradient[k] = 0
		}
	}
	return value
}
