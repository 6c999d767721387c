package monitor

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"doublestep/control/lti"
)

// stick returns where a valve stands that stays until u is band away, and then
// makes up a share slip of the gap. With no slip that is backlash. The valve
// is taken to have moved when u was highest among the first lead scans.
func stick(u []float64, band, slip float64, lead int) []float64 {
	first := floats.MaxIdx(u[:lead+1])
	valve, at := make([]float64, len(u)), u[first]-band*(1-slip)
	for k, v := range u {
		if gap := v - at; k > first && math.Abs(gap) > band {
			at = v - math.Copysign(band*(1-slip), gap)
		}
		valve[k] = at
	}
	return valve
}

// A fault must lower −2·log(likelihood) by faultEvidence, and take away faultShare of the noise.
const faultEvidence, faultShare = 50, 0.04

// leastChange bounds the gain that goes with a fault. The model without the fault
// has no bound, so a bias towards low gains counts against finding one.
const leastChange = -0.4

func (r regression) beats(other regression) bool {
	return r.evidenceOver(other) > faultEvidence && r.variance < (1-faultShare)*other.variance
}

// examine tries a sticking valve on input j against the model, and against the
// model made slower, as a valve's lag in a swing can pass for either. It returns
// the band if the valve sticks, or else the seconds by which the plant is slower.
func (w Window) examine(p *prediction, j int, g lti.Transfer) (band, later float64) {
	if !slices.Contains(p.inputs, j) {
		return 0, 0
	}
	u := w.U[j]
	linear := w.instead(p, j, g, u, math.Inf(-1))
	rival := linear
	for extra := w.Sample; extra < w.Settling/3; extra = max(1.5*extra, w.Settling/100) {
		for _, slower := range []lti.Transfer{lti.Lag(1, extra), lti.Lag(1, 0, extra)} {
			if fit := w.instead(p, j, g.Mul(slower), u, leastChange); fit.variance < rival.variance {
				rival, later = fit, extra
			}
		}
	}
	if !rival.beats(linear) || later < (g.Delay+w.Sample)/3 {
		later = 0
	}

	best, slip, travel := rival, 0.0, floats.Max(u)-floats.Min(u)
	try := func(b, s float64) {
		if fit := w.instead(p, j, g, stick(u, b, s, w.lead()), leastChange); fit.variance < best.variance {
			best, band, slip = fit, b, s
		}
	}
	for _, s := range []float64{0, 0.5, 1} {
		for b := travel / 50; b < travel; b *= 1.4 - 0.3*s { // the further it slips, the sharper the minimum
			try(b, s)
		}
	}
	for stride := 0.12; band > 0 && stride > 0.003; stride /= 2 {
		b, s := band, slip
		try(b*(1+stride), s)
		try(b/(1+stride), s)
		try(band, min(s+2*stride, 1))
		try(band, max(s-2*stride, 0))
	}
	if band > 0 && best.beats(rival) {
		return band, 0
	}
	return 0, later
}
