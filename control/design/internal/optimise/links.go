package optimise

import (
	"math"
	"slices"

	"doublestep/control/internal/cmat"
	"doublestep/control/multiloop"
)

// A link's settings are searched as three numbers, after all the loops': its gain and its first move, each
// as a share of the loads at its two inputs, and the logarithm of its lag. One without a lag has only its gain.
const (
	linkGainAt = iota
	linkInitialAt
	linkLagAt
	perLink
)

// linkPrice is the share of a loop's error that a link which moves an input as far as its load must save.
const linkPrice = 0.002

// tunedLink is a link whose settings are searched.
type tunedLink struct {
	multiloop.Link
	from, to int
	// unit is the gain that a number of 1 stands for, and delayed its dead time at each point, scaled as the model is.
	unit    float64
	delayed []complex128
}

// Decoupled returns d with the best settings for its loops and its links together. The links keep their dead times. The
// search starts from the links as they are, and from none with the loops' settings, which must be stable alone.
func (t Task) Decoupled(d multiloop.Design) (multiloop.Design, error) {
	return within(t, t.controllerOf, func(t Task) (multiloop.Design, error) {
		n, c := len(d.Loops), t.newCost(d)
		steps := max(12, min(50, 160/n))
		c.penalty = soft
		given, stable := c.start(-1.5)
		c.tuneLinks(d)
		signs, derivative := slices.Clone(c.signs), slices.Clone(c.derivative)

		x := append(c.numbersOf(d.Loops), c.linkNumbers(0)...)
		least := descend(c.at, x, steps)
		if stable && n <= mostExactLinked {
			aloneSigns, aloneDerivative := c.signs, c.derivative
			c.signs, c.derivative = signs, derivative
			given = append(given, c.linkNumbers(1)...)
			if value := descend(c.at, given, steps); value < least {
				x, least = given, value
			} else {
				c.signs, c.derivative = aloneSigns, aloneDerivative
			}
		}
		if math.IsInf(least, 1) {
			return d, errUnstable
		}
		c.dropIdleDerivatives(x)
		c.penalty = stiff
		descend(c.at, x, steps)
		tuned := c.withSettings(d, x)
		c.setLinks(x[n*perLoop:], nil)
		tuned.Links = nil
		for _, l := range c.tuned {
			tuned.Links = append(tuned.Links, l.Link)
		}
		return tuned, nil
	})
}

// tuneLinks makes the settings of d's links part of the search.
func (c *cost) tuneLinks(d multiloop.Design) {
	c.free()
	for _, link := range d.Links {
		l := tunedLink{Link: link}
		l.from = slices.IndexFunc(d.Loops, func(loop multiloop.Loop) bool { return loop.Input == link.From })
		l.to = slices.IndexFunc(d.Loops, func(loop multiloop.Loop) bool { return loop.Input == link.To })
		l.unit = c.Load[l.to] / c.Load[l.from]
		for _, z := range c.Model.Z {
			l.delayed = append(l.delayed, multiloop.Link{Gain: c.Room[l.from] / c.Room[l.to], Delay: link.Delay}.At(z, c.Model.Dt))
		}
		c.given, c.tuned = append(c.given, link), append(c.tuned, l)
	}
}

// linkNumbers returns the numbers for a share of the links as they were given.
func (c *cost) linkNumbers(share float64) (x []float64) {
	for at, l := range c.given {
		unit := c.tuned[at].unit
		x = append(x, share*l.Gain/unit, share*l.Initial/unit, math.Log(max(l.Lag, c.Model.Dt)))
	}
	return x
}

// setLinks gives the links the settings that x stands for, and returns their price. It adds the price's slope to gradient, unless that is nil.
func (c *cost) setLinks(x, gradient []float64) (price float64) {
	for at := range c.tuned {
		l, own := &c.tuned[at], x[at*perLink:]
		gain, initial, outside := own[linkGainAt], 0.0, 0.0
		if l.Gain = l.unit * gain; l.Lag > 0 {
			// The lag keeps between a scan and the settling time.
			initial, outside = own[linkInitialAt], own[linkLagAt]-min(max(own[linkLagAt], math.Log(c.Model.Dt)), math.Log(c.Settling))
			l.Initial, l.Lag = l.unit*initial, math.Exp(own[linkLagAt])
		}
		price += linkPrice*(gain*gain+initial*initial) + 10*outside*outside
		if gradient != nil {
			copy(gradient[at*perLink:], []float64{2 * linkPrice * gain, 2 * linkPrice * initial, 20 * outside})
		}
		for p, rate := range c.rates {
			lagged := cmat.Reciprocal(complex(l.Lag, 0)*rate + 1)
			c.links.At(p)[l.to*c.Model.N+l.from] = (complex(l.Initial, 0) + complex(l.Gain-l.Initial, 0)*lagged) * l.delayed[p]
		}
	}
	return price
}

// addLinkSlopes adds the slope of the last evaluation with the links' numbers.
func (c *cost) addLinkSlopes(gradient []float64) {
	for at, l := range c.tuned {
		own := gradient[at*perLink:]
		for p, rate := range c.rates {
			slope := c.linkSlopes.At(p)[l.to*c.Model.N+l.from] * l.delayed[p]
			lagged := cmat.Reciprocal(complex(l.Lag, 0)*rate + 1)
			own[linkGainAt] += l.unit * real(slope*lagged)
			own[linkInitialAt] += l.unit * real(slope*(1-lagged))
			own[linkLagAt] -= (l.Gain - l.Initial) * real(slope*lagged*(1-lagged))
		}
	}
}
