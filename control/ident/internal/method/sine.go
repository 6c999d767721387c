package method

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"

	"doublestep/control/lti"
	"doublestep/control/numeric"
)

// A point is a measured frequency response, with its standard error.
type point struct {
	omega float64 // rad/s
	value complex128
	error float64
}

// fitSine measures amplitude ratio and phase at each frequency of a sine test
// (Mulholland 2015, §3.1), and fits one or two lags with dead time to them. The
// sines may follow one another or be summed, and inputs may move together at
// different frequencies. The gain is an extrapolation from the lowest frequency.
func fitSine(ctx context.Context, r Record, e *Estimate) error {
	points := make([][][]point, len(r.Outputs))
	for i := range points {
		points[i] = make([][]point, len(r.Inputs))
	}
	travel := make([]float64, len(r.Inputs))
	for j := range travel {
		travel[j] = r.travel(j)
	}
	for _, s := range r.Segments {
		if measureSines(ctx, r, s, stretch{0, len(s.U[0])}, travel, -1, points) {
			continue
		}
		for j, u := range s.U {
			for _, part := range steadyPeriods(u, travel[j]) {
				measureSines(ctx, r, s, part, travel, j, points)
			}
		}
	}
	for i, row := range points {
		for j, p := range row {
			if err := ctx.Err(); err != nil {
				return err
			}
			slices.SortFunc(p, func(a, b point) int { return cmp.Compare(a.omega, b.omega) })
			distinct := len(slices.CompactFunc(slices.Clone(p), func(a, b point) bool { return math.Abs(a.omega/b.omega-1) < 0.05 }))
			if distinct < 3 {
				return fmt.Errorf("%s: found sines at %d frequencies: this method needs a sine test at three or more for each input, each for at least two periods with four readings in a period", r.path(i, j), distinct)
			}
			var omegas []float64
			var values []complex128
			for _, q := range p {
				omegas, values = append(omegas, q.omega), append(values, q.value)
			}
			if slices.ContainsFunc(p, func(q point) bool { return cmplx.Abs(q.value) > 4*q.error }) {
				e.G[i][j] = throughPoints(p, distinct, r.Settling)
				e.note("%s: sines at %d frequencies from %.3g to %.3g rad/s, matched by order %d with dead time.", r.path(i, j), distinct, omegas[0], omegas[len(p)-1], len(e.G[i][j].Den)-1)
				if g := e.G[i][j]; cmplx.Abs(g.At(complex(0, omegas[0]))) < 0.7*math.Abs(g.Gain()) {
					e.note("%s: no sine is slow enough to show the gain, which is extrapolated.", r.path(i, j))
				}
			} else {
				e.note("%s: no response stands out from the noise.", r.path(i, j))
			}
			e.drawBode(r.path(i, j), omegas, values, e.G[i][j])
		}
	}
	return nil
}

// measureSines adds the points that a stretch gives for one input, or for all if
// that is −1. It reports whether every input there is steady or a sum of sines.
func measureSines(ctx context.Context, r Record, s Segment, part stretch, travel []float64, only int, points [][][]point) bool {
	n := part.to - part.from
	var omegas []float64
	var owners []int
	var phasors []complex128
	for j, u := range s.U {
		u = slices.Clone(u[part.from:part.to])
		if slices.Max(u)-slices.Min(u) < 0.03*travel[j] {
			continue
		}
		floats.AddConst(-u[0], u)
		found := tones(ctx, u)
		if found == nil {
			return false
		}
		theta, _ := project(u, sinusoids(found, n))
		for k, omega := range found {
			omegas, owners = append(omegas, omega), append(owners, j)
			phasors = append(phasors, complex(theta[1+2*k], -theta[2+2*k]))
		}
	}
	if len(omegas) == 0 {
		return true
	}

	// The start of the stretch is left out, and decays take up what remains of
	// the transient.
	settling := r.Settling / r.Sample
	terms := sinusoids(omegas, n)[1:]
	from := min(int(settling), n/3)
	var decays []column
	for _, tau := range []float64{settling / 2, settling / 5} {
		x := make([]float64, n)
		for k := from; k < min(n, from+int(40*tau)); k++ {
			x[k] = math.Exp(-float64(k-from) / tau)
		}
		decays = append(decays, column{x, 0})
	}
	for i, y := range s.Y {
		y = slices.Clone(y[part.from:part.to])
		floats.AddConst(-y[max(0, slices.IndexFunc(y, isReading))], y)
		b := block{columns: []column{{y, 0}}, own: decays, from: from}
		for _, x := range terms {
			b.columns = append(b.columns, column{x, 0})
		}
		g, err := accumulate(ctx, []block{b})
		if err != nil {
			return false
		}
		fit := g.regress(numeric.Span(1, len(g.a)))
		for k, omega := range omegas {
			// What the other terms leave of this pair says how well it is known.
			// That is nothing if two inputs share the frequency.
			own := []int{1 + 2*k, 2 + 2*k}
			pair := g.given(slices.Delete(numeric.Span(1, len(g.a)), 2*k, 2*k+2), own)
			strength, _ := principal(pair.a)
			if only >= 0 && owners[k] != only || fit.free < 3 || strength[1]*strength[1] < 0.05*float64(g.free) {
				continue
			}
			input := phasors[k] * hold(omega, 1)
			points[i][owners[k]] = append(points[i][owners[k]], point{
				omega: omega / r.Sample,
				value: complex(fit.theta[own[0]], -fit.theta[own[1]]) / input,
				error: max(fit.deviation()/strength[1]/cmplx.Abs(input), 1/largest),
			})
		}
	}
	return true
}

// throughPoints fits K·exp(−θs)/(τs + 1), or a denominator of second order if
// that halves the misfit and four frequencies support it. Each point is weighted
// by its standard error plus 2 % of its size, for what the form cannot match.
func throughPoints(points []point, frequencies int, settling float64) lti.Transfer {
	highest := points[len(points)-1].omega
	// x is the dead time in radians at the highest frequency, ln τ and perhaps ln ζ.
	model := func(x []float64) (lti.Transfer, []float64) {
		x[0] = min(max(x[0], 0), 2*settling*highest)
		x[1] = min(max(x[1], math.Log(0.01/highest)), math.Log(100/points[0].omega))
		tau := math.Exp(x[1])
		g := lti.Lag(1, x[0]/highest, tau)
		if len(x) > 2 {
			x[2] = min(max(x[2], -4), 4)
			g.Den = []float64{tau * tau, 2 * math.Exp(x[2]) * tau, 1}
		}
		var want, unit []float64
		for _, p := range points {
			weight := complex(1/(p.error+0.02*cmplx.Abs(p.value)), 0)
			a, b := p.value*weight, g.At(complex(0, p.omega))*weight
			want, unit = append(want, real(a), imag(a)), append(unit, real(b), imag(b))
		}
		gain, rest := project(want, [][]float64{unit})
		g.Num = gain
		return g, rest
	}
	f := misfit(func(x []float64) []float64 {
		_, rest := model(x)
		return rest
	})
	// The misfit has a minimum for every turn of phase, so dead times are scanned.
	var first, second [][]float64
	reach := settling * highest
	for _, delay := range evenly(0, max(0.4, reach/300), int(min(reach/0.4, 300))+1) {
		for _, tau := range geometric(0.3/highest, 3/points[0].omega, 7) {
			first = append(first, []float64{delay, math.Log(tau)})
			second = append(second, []float64{delay, math.Log(tau), 0.3}, []float64{delay, math.Log(tau), -1})
		}
	}
	x, loss := f.best(first, 4)
	if frequencies >= 4 && loss > 0.05*float64(len(points)) {
		if other, l := f.best(second, 4); l < loss/4 {
			x = other
		}
	}
	g, _ := model(x)
	return g
}
