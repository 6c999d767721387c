package method

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/integrate"
	"gonum.org/v1/gonum/stat"

	"doublestep/control/lti"
)

// fitPulse finds the residence-time distribution E(t) = y(t)/∫y dt from a pulse
// (Mulholland 2015, §2.1.1). Means and variances add along a chain, so those of
// a pulse of any shape are subtracted, and the gain is the ratio of the areas.
//
// The model is plug flow for a time θ and then n equal stirred tanks of time τ,
// which has mean θ + nτ and variance nτ². Of n from 1 to 6 it takes the one that
// follows the readings best. The output must return to its baseline, and not
// cross it: an inverse response is no distribution.
func fitPulse(ctx context.Context, r Record, e *Estimate) error {
	for j, input := range r.Inputs {
		pulses := slices.DeleteFunc(r.bumps(j, int(r.Settling/r.Sample/2)), func(b bump) bool {
			move := b.move()
			return math.Abs(b.net()) > 0.02*peak(move) || peak(move) < 0.1*r.travel(j) || math.Abs(floats.Sum(move)) < 0.8*floats.Norm(move, 1)
		})
		if len(pulses) == 0 {
			return fmt.Errorf("input %q has no clean pulse: this method needs a pulse test, with one input moved from a steady state and back within %s, and all then held until the outputs return", input, seconds(r.Settling/2))
		}
		for i := range r.Outputs {
			if err := readPulses(ctx, r, e, i, pulses); err != nil {
				return err
			}
		}
	}
	return nil
}

const mostTanks = 6

func readPulses(ctx context.Context, r Record, e *Estimate, i int, pulses []bump) error {
	j := pulses[0].input
	path := r.path(i, j)
	var (
		found   [][]float64
		weights []float64
		used    []bump
		traces  []trace
		quiet   int
	)
	problem := "has too few readings around its pulses: this method needs a pulse test with a reading before the pulse and eight after it"
	for _, b := range pulses {
		tr, ok := b.trace(i, r.Sample)
		if !ok {
			continue
		}
		tr, responds, returns := tr.excursion()
		if !responds {
			quiet++
			continue
		}
		if !returns {
			problem = "does not return to its baseline: this method needs a pulse test held until it does, and cannot describe an integrator"
			continue
		}
		// Each sample of the pulse is a rectangle, with a variance of its own.
		move := b.move()
		move = move[:len(move)-1]
		size := floats.Sum(move) * r.Sample
		middle, spread := stat.PopMeanVariance(evenly(r.Sample/2, r.Sample, len(move)), move)
		area, mean, variance := tr.moments()
		mean, variance = mean-middle, variance-spread-r.Sample*r.Sample/12
		if !(mean > 0 && variance > -0.05*spread-r.Sample*r.Sample) {
			problem = "is no distribution of residence times, for it has a negative mean or variance: use a shorter and larger pulse, or another method"
			continue
		}
		if len(found) == 0 {
			e.draw(Curve{Title: path + ": residence-time distribution", XLabel: "time from the pulse (s)", YLabel: "E (1/s)", X: tr.t, Y: floats.ScaleTo(make([]float64, len(tr.y)), 1/area, tr.y)})
		}
		found, weights = append(found, []float64{area / size, mean, max(0, variance)}), append(weights, size*size)
		used, traces = append(used, b), append(traces, tr)
	}
	if quiet > len(found) {
		e.note("%s: no response stands out from the noise.", path)
		return nil
	}
	if len(found) == 0 {
		return fmt.Errorf("%s %s", path, problem)
	}

	p := pool(found, weights)
	gain, mean, variance := p[0], p[1], max(p[2], 1e-4*r.Sample*r.Sample)
	tanks, least := 0, math.Inf(1)
	for n := 1; n <= mostTanks; n++ {
		if err := ctx.Err(); err != nil {
			return err
		}
		tau := min(math.Sqrt(variance/float64(n)), mean/float64(n))
		g := lti.Lag(gain, max(0, mean-float64(n)*tau), slices.Repeat([]float64{tau}, n)...)
		sampled, loss := g.Sample(r.Sample), 0.0
		for k, b := range used {
			u, y := make([]float64, b.after-b.start), make([]float64, b.after-b.start)
			copy(u, b.move()[:b.stop-b.start])
			sampled.Filter(y, u)
			for at, t := range traces[k].t {
				loss += math.Pow(traces[k].y[at]-y[int(math.Round(t/r.Sample))], 2)
			}
		}
		if loss < least {
			e.G[i][j], tanks, least = g, n, loss
		}
	}
	e.note("%s: mean residence time %s with a standard deviation of %s, as of %.1f tanks in series (pulses used: %d). The best match is plug flow for %s and then %d in series.",
		path, seconds(mean), seconds(math.Sqrt(variance)), mean*mean/variance, len(found), seconds(e.G[i][j].Delay), tanks)
	return nil
}

// excursion cuts a pulse response where it has sunk into the noise, since later
// readings add only noise to the moments, and with great leverage. What follows
// the cut improves the baseline.
func (tr trace) excursion() (cut trace, responds, returns bool) {
	n := len(tr.y)
	reach := max(1, n/60)
	level, _ := tr.smooth(reach)
	size := peak(level)
	noise := tr.noise * math.Sqrt(1/float64(2*reach+1)+1/float64(tr.earlier))
	if size <= 6*noise {
		return tr, false, false
	}
	tail := max(2, n/10)
	if math.Abs(stat.Mean(tr.y[n-tail:], nil)) > 0.05*size+3*noise {
		return tr, true, false
	}
	top := slices.IndexFunc(level, func(v float64) bool { return math.Abs(v) == size })
	last := n - 1
	for last > top && math.Abs(level[last]) < max(0.1*size, 4*noise) {
		last--
	}
	// An exponential tail takes equally long for each factor by which it falls.
	fallen := math.Log(size / max(0.1*size, 4*noise))
	wanted := math.Log(size / max(1e-5*size, 0.1*noise))
	end := min(n, top+2+int(float64(last+1-top)*wanted/fallen))
	offset := floats.Sum(tr.y[end:]) / float64(n-end+tr.earlier)
	tr.t, tr.y = tr.t[:end], tr.y[:end]
	floats.AddConst(-offset, tr.y[1:])
	return tr, true, true
}

// moments returns the area under the trace, and its mean and variance in time.
func (tr trace) moments() (area, mean, variance float64) {
	var m [3]float64
	weighted := slices.Clone(tr.y)
	for power := range m {
		m[power] = integrate.Trapezoidal(tr.t, weighted)
		floats.Mul(weighted, tr.t)
	}
	mean = m[1] / m[0]
	return m[0], mean, m[2]/m[0] - mean*mean
}
