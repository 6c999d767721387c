// Package rules holds the classical tuning rules. Their gains carry the sign of the plant's.
package rules

import (
	"cmp"
	"errors"
	"math"
	"math/cmplx"
	"slices"

	"doublestep/control/lti"
)

// Reduced is gain·exp(−delay·s)/((lag·s + 1)·(second·s + 1)). If it integrates,
// s stands for the first bracket and Gain is per second.
type Reduced struct {
	Gain, Delay, Lag, Second float64
	Integrating              bool
}

// Reduce keeps one or two lags of g by Skogestad's half rule (J. Process Control
// 13, 2003): half of the largest lag left out goes to the smallest one kept, and
// the rest to the dead time, as do inverse responses and half the sample interval
// dt. A well damped complex pair counts as two equal lags.
func Reduce(g lti.Transfer, order int, dt float64) (Reduced, error) {
	r := Reduced{Gain: g.Gain(), Delay: g.Delay + dt/2, Integrating: g.Integrating()}
	lags, damped := timeConstants(g.Den)
	leads, _ := timeConstants(g.Num)
	if !damped {
		return r, errors.New("it rings, and the rule is for lags")
	}
	if r.Integrating {
		lags = slices.Insert(lags, 0, math.Inf(1))
	}
	for _, lead := range leads {
		if lead < 0 {
			r.Delay -= lead
		}
	}
	for _, lead := range leads {
		if lead > 0 && len(lags) > 0 {
			lags = r.cancel(lead, lags)
		}
	}
	lags = append(lags, 0, 0, 0)
	lags[order-1] += lags[order] / 2
	r.Delay += lags[order] / 2
	for _, lag := range lags[order+1:] {
		r.Delay += lag
	}
	if r.Lag = lags[0]; order == 2 {
		r.Lag, r.Second = max(lags[0], lags[1]), min(lags[0], lags[1])
	}
	return r, nil
}

// cancel takes a lead against the nearest lag, by the same paper's rules T1 to T3.
func (r *Reduced) cancel(lead float64, lags []float64) []float64 {
	distance := func(lag float64) float64 { return math.Abs(math.Log(lag / lead)) }
	lag := slices.MinFunc(lags, func(a, b float64) int { return cmp.Compare(distance(a), distance(b)) })
	at := slices.Index(lags, lag)
	switch kept := min(lag, 5*r.Delay); {
	case math.IsInf(lag, 1):
		return lags
	case lead >= lag:
		r.Gain *= max(1, lead/max(lag, r.Delay))
	case lead >= kept:
		r.Gain *= lead / lag
	default:
		r.Gain *= kept / lag
		lags[at] = kept - lead
		slices.Sort(lags)
		slices.Reverse(lags)
		return lags
	}
	return slices.Delete(lags, at, at+1)
}

// timeConstants returns those of p's roots away from the origin, largest first,
// and whether every complex pair has a damping ratio of at least a half.
func timeConstants(p []float64) (times []float64, damped bool) {
	for len(p) > 0 && p[len(p)-1] == 0 {
		p = p[:len(p)-1]
	}
	damped = true
	for _, root := range lti.Roots(p) {
		times = append(times, -real(1/root))
		damped = damped && math.Abs(real(root)) >= cmplx.Abs(root)/2
	}
	slices.Sort(times)
	slices.Reverse(times)
	return times, damped
}
