package optimise

import (
	"math"
	"slices"

	"doublestep/control/design/internal/freq"
	"doublestep/control/multiloop"
	"doublestep/control/numeric"
	"doublestep/control/pid"
)

// mostExactLinked is the most loops with links whose parts get views of their
// own. Beyond it, opening a loop is taken to leave the links into its input
// running, which is only near the truth: the caller must check the result.
const mostExactLinked = 5

// cost is n·ln(error) plus the penalties, for loops behind links.
type cost struct {
	Task
	penalty    float64
	loops      []pid.Settings
	signs      []float64
	derivative []bool
	// views[0] is the model with all loops closed.
	views  []*view
	errors []*loadErrors
	// rates is s as a backward difference at each point. gains is each loop's PID
	// there, and slopes the cost's slope with its logarithm, as [point][loop].
	rates, gains, slopes []complex128

	// links is the matrix between the loops and the plant. linkSlopes, once that is free to change, is the cost's slope with it.
	links, linkSlopes freq.Response
	given             []multiloop.Link
	tuned             []tunedLink
}

func (t Task) newCost(d multiloop.Design) *cost {
	return t.newCostOf(t.Model.Links(d, t.Room), len(d.Links) > 0 && len(d.Loops) <= mostExactLinked)
}

// newCostOf returns the cost behind a matrix of links. exact gives each part of the loops a view of its own.
func (t Task) newCostOf(links freq.Response, exact bool) *cost {
	n, points := links.N, len(t.Model.Z)
	c := &cost{
		Task: t, loops: make([]pid.Settings, n), signs: make([]float64, n), derivative: slices.Repeat([]bool{t.Derivative}, n),
		gains: make([]complex128, points*n), slopes: make([]complex128, points*n), links: links,
	}
	own := 1.0
	for _, other := range t.Others {
		own -= other.Share
	}
	for _, steps := range append([]Steps{{t.Model, t.Load, own}}, t.Others...) {
		c.errors = append(c.errors, newLoadErrors(t, steps))
	}
	for _, z := range t.Model.Z {
		c.rates = append(c.rates, (1-1/z)/complex(t.Model.Dt, 0))
	}
	add := func(plant freq.Response, loops []int, limits Limits) {
		if len(loops) < n {
			plant = plant.Only(loops)
		}
		v := newView(plant, loops, limits)
		v.link(links)
		c.views = append(c.views, v)
	}
	whole := t.Limits
	if exact {
		whole.PartPeak = 0
	}
	add(t.Model, numeric.Span(0, n), whole)
	for _, plant := range t.Perturbed {
		add(plant, numeric.Span(0, n), Limits{Peak: t.PerturbedPeak})
	}
	for _, plant := range t.Corners {
		add(plant, numeric.Span(0, n), Limits{Peak: t.CornerPeak})
	}
	for k := 0; exact && k < n; k++ {
		add(t.Model, freq.AllBut(n, k), Limits{Peak: t.PartPeak})
		if k > 0 && k < n-1 {
			add(t.Model, numeric.Span(0, k), Limits{Peak: t.PartPeak})
		}
	}
	return c
}

// free lets the links change between evaluations.
func (c *cost) free() { c.linkSlopes = c.Model.Zeros(c.Model.N) }

// evaluate returns the cost of c.loops, which is +Inf if any view is unstable or
// it exceeds ceiling. If it is neither and sloped is set, it fills in the slopes.
func (c *cost) evaluate(ceiling float64, sloped bool) float64 {
	n := len(c.loops)
	for p, z := range c.Model.Z {
		for k, s := range c.loops {
			c.gains[p*n+k] = s.At(z, c.Model.Dt)
		}
	}
	return c.closeViews(ceiling, sloped, c.noisePenalty)
}

// closeViews is evaluate for the gains and links as they stand. The penalty on noise is asked for once the model's view is closed.
func (c *cost) closeViews(ceiling float64, sloped bool, noisePenalty func() float64) (total float64) {
	free := c.linkSlopes.N > 0
	clear(c.slopes)
	c.linkSlopes.Clear()
	for at, v := range c.views {
		if free {
			v.link(c.links)
		}
		total += v.close(c, sloped)
		if at == 0 && !math.IsInf(total, 1) {
			total += noisePenalty()
			for _, e := range c.errors {
				total += e.measure(v.s)
			}
		}
		if !(total <= ceiling) || math.IsInf(total, 0) {
			return math.Inf(1)
		}
	}
	if sloped {
		for _, e := range c.errors {
			e.addSlope(c.views[0].slope)
		}
		for _, v := range c.views {
			if v.carryBack(c); free {
				v.carryToLinks(c)
			}
		}
	}
	return total
}
