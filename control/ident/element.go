package ident

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"doublestep/control/lti"
)

// structure is a family of elements. Its dead time and the logarithms of its
// lags are searched for; the numerator then follows by linear least squares.
type structure struct {
	name       string
	lags       int // 2 means a2·s² + a1·s + 1, real or not, as √a2 and a1
	terms      int // in the numerator
	integrates bool
}

var (
	firstOrder = structure{"first order", 1, 1, false}
	withZero   = structure{"second order with a zero", 2, 2, false}
	richer     = []structure{
		{"first order with feed-through", 1, 2, false},
		{"second order", 2, 1, false},
		withZero,
		{"integrator", 0, 1, true},
		{"integrator with a lag", 1, 1, true},
	}
)

const (
	// A parameter must lower −2·log(likelihood) by price to be taken on, and an
	// element by existence to be other than zero. Both are well above the
	// textbook values, as dead time and lags are searched for among many.
	price, existence = 10, 24
	// usualDrift is the drift assumed until the residuals give a better figure.
	usualDrift = 0.005
)

func (s structure) cost() float64 {
	if s.integrates { // a false integrator misleads a design more than a false lag
		return price * (float64(s.lags+s.terms) + 1.5)
	}
	return price * float64(s.lags+s.terms)
}

// element is a fitted element.
type element struct {
	lti.Transfer
	shape         string
	gainDeviation float64
	// scale turns its gain into its effect on the output during the test.
	scale float64
	// missed and signal are the sums of squares of the residual and the readings.
	missed, signal float64
}

// fitElement picks the simplest structure that the data support.
func fitElement(p *problem, knownResidence float64) element {
	if len(p.white.rows) < 10 {
		return element{shape: "zero"}
	}
	base := p.refine(p.firstGuess(knownResidence))
	best := p.bestOf(base)
	if drift := p.likeliestDrift(best); drift != usualDrift {
		p.setDrift(drift)
		base = p.refine(p.try(firstOrder, base.x))
		if again := p.refine(p.try(best.structure, best.x)); drift < 20*usualDrift && p.score(again) < p.score(base) {
			best = again
		} else {
			best = p.bestOf(base)
		}
	}
	e := element{Transfer: p.transfer(best), shape: best.name, gainDeviation: p.gainDeviation(best), scale: p.largestStep}
	if p.score(best)+existence-price*2 > p.likelihood(floats.Dot(p.whiteY, p.whiteY)) {
		// What could be hiding there is judged on a response of ordinary speed.
		usual := p.try(firstOrder, []float64{0, math.Log(p.settling / 3)})
		return element{shape: "zero", gainDeviation: math.Hypot(p.linearDeviation(usual), usual.num[0]/2), scale: e.scale}
	}
	if best.integrates {
		e.scale *= p.settling / 2
	}
	if best.structure == firstOrder && e.Den[0] < 0.15*p.dt {
		e.Transfer, e.shape = lti.Lag(e.Gain(), p.dt*math.Floor((e.Delay+e.Den[0])/p.dt+0.1)), "direct"
	}
	e.missed, e.signal = p.spread(p.residual(best)), p.spread(p.y)
	return e
}

// firstGuess returns the best first-order start among the weighted moments and
// a coarse grid.
func (p *problem) firstGuess(knownResidence float64) trial {
	best := p.try(firstOrder, []float64{0, math.Log(p.dt / 2)})
	consider := func(delay, lag float64) {
		if t := p.try(firstOrder, []float64{delay / p.dt, math.Log(lag)}); t.squares < best.squares {
			best = t
		}
	}
	alpha := 2 * math.Log(20) / p.settling
	if knownResidence > 0 {
		alpha = 1 / knownResidence
	}
	if lag, delay, ok := moments(p.tests[0].u, p.fromRest(), p.dt, alpha); ok {
		consider(delay, lag)
	}
	for _, delay := range []float64{0.01, 0.08, 0.18, 0.3, 0.5, 0.75} {
		for _, lag := range []float64{0.03, 0.12, 0.4} {
			consider(delay*p.settling, lag*p.settling)
		}
	}
	return best
}

// bestOf tries the richer structures, starting from a first-order fit.
func (p *problem) bestOf(base trial) trial {
	best := base
	if p.score(base)-price*2+existence/2 > p.likelihood(floats.Dot(p.whiteY, p.whiteY)) {
		return best
	}
	delay, lag := base.x[0], math.Exp(base.x[1])
	whole := lag + delay*p.dt
	for _, s := range richer {
		var starts [][]float64
		switch {
		case s.lags == 0:
			starts = [][]float64{{delay}, {0}}
		case s.integrates:
			starts = [][]float64{{delay / 2, math.Log(delay*p.dt/2 + p.dt)}, {delay, math.Log(p.settling / 10)}}
		case s.lags == 1:
			starts = [][]float64{{math.Floor(delay), math.Log(lag)}, {0, math.Log(whole)}, {math.Floor(delay), math.Log(p.settling / 8)}, {0, math.Log(4 * p.dt)}}
		default:
			for _, kept := range []float64{1, 0.7, 0.3, 0} { // the share of the dead time that stays one
				rest := whole - kept*delay*p.dt + p.dt
				for _, form := range [][2]float64{{0.25, 1}, {0.5, 0.9}, {0.9, 0.6}, {1.5, 3.5}} {
					starts = append(starts, []float64{kept * delay, math.Log(form[0] * rest), math.Log(form[1] * rest)})
				}
			}
		}
		trials := make([]trial, len(starts))
		for k, x := range starts {
			trials[k] = p.try(s, x)
		}
		start := slices.MinFunc(trials, func(a, b trial) int { return int(math.Copysign(1, a.squares-b.squares)) })
		if s.integrates && p.score(start) > p.score(best)+float64(len(p.whiteY)) {
			continue
		}
		if t := p.refine(start); p.score(t) < p.score(best) {
			best = t
		}
	}
	// A first-order fit takes an inverse response for dead time, and the best of
	// the starts above tends to stay there. So begin once more from before the dip.
	if delay*p.dt > lag/5 {
		x := []float64{max(delay-0.45*lag/p.dt, 0), math.Log(0.45 * lag), math.Log(0.95 * lag)}
		if t := p.refine(p.try(withZero, x)); p.score(t) < p.score(best) {
			best = t
		}
	}
	return best
}

// likeliestDrift returns the drift that best explains what a fit leaves.
func (p *problem) likeliestDrift(t trial) float64 {
	residual, work := p.residual(t), make([]float64, len(p.y))
	// Less drift than usual is never assumed: the fit has absorbed some of it.
	best, least := usualDrift, p.likelihood(t.squares)-4
	for _, drift := range []float64{0.02, 0.08, 0.3, 1.5, 10} {
		w := newWhitener(p.readings, drift)
		white := w.apply(work, residual)
		if v := float64(len(white))*math.Log(floats.Dot(white, white)+p.floor) + w.level; v < least {
			best, least = drift, v
		}
	}
	return best
}
