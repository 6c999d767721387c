package method

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"doublestep/control/lti"
)

// fitReactionCurve reads first order plus dead time from steps between steady
// states (Mulholland 2015, §4.1.1). The gain is the output's change over the
// input's, and the dead time ends where the steepest tangent meets the baseline.
//
// The lag runs from there to 63.2 % of the change. The tangent's own rise time,
// which the Ziegler-Nichols rules use, is too long a lag for an S-shaped curve;
// its slope is in the notes. Several steps are averaged by their squared size.
func fitReactionCurve(ctx context.Context, r Record, e *Estimate) error {
	for j, input := range r.Inputs {
		steps := slices.DeleteFunc(r.bumps(j, int(r.Settling/r.Sample/10)), func(b bump) bool {
			return math.Abs(b.net()) < max(0.8*peak(b.move()), 0.1*r.travel(j))
		})
		if len(steps) == 0 {
			return fmt.Errorf("input %q has no clean step: the reaction curve needs a step test, with one input moved from a steady state and all then held for at least %s", input, seconds(r.Settling/2))
		}
		for i := range r.Outputs {
			if err := ctx.Err(); err != nil {
				return err
			}
			if err := readSteps(r, e, i, steps); err != nil {
				return err
			}
		}
	}
	return nil
}

func readSteps(r Record, e *Estimate, i int, steps []bump) error {
	j := steps[0].input
	path := r.path(i, j)
	var (
		found            [][]float64
		weights          []float64
		quiet, unsettled int
	)
	for _, b := range steps {
		tr, ok := b.trace(i, r.Sample)
		if !ok {
			continue
		}
		n, size := len(tr.y), b.net()
		tail := max(2, n/8)
		change, before := stat.Mean(tr.y[n-tail:], nil), stat.Mean(tr.y[n-2*tail:n-tail], nil)
		if math.Abs(change) <= 4*tr.noise*math.Sqrt(1/float64(tail)+1/float64(tr.earlier)) {
			quiet++
			continue
		}
		if math.Abs(change-before) > 0.05*math.Abs(change)+4*tr.noise*math.Sqrt(2/float64(tail)) {
			unsettled++
			continue
		}
		if len(found) == 0 {
			e.draw(Curve{Title: path + ": reaction curve", XLabel: "time from the step (s)", YLabel: "output for a unit step", X: tr.t, Y: floats.ScaleTo(make([]float64, n), 1/size, tr.y)})
		}
		floats.Scale(1/change, tr.y)
		tr.noise /= math.Abs(change)
		delay, lag, slope := tr.tangent()
		// A step that was spread over samples counts from its middle.
		move := b.move()
		delay -= (float64(len(move)) - floats.Sum(move)/size) * r.Sample
		found, weights = append(found, []float64{change / size, max(0, delay), lag, slope * change / size}), append(weights, size*size)
	}
	switch {
	case len(found) > 0 && len(found) >= quiet:
		p := pool(found, weights)
		e.G[i][j] = lti.Lag(p[0], p[1], p[2])
		e.note("%s: gain %.4g, steepest slope %.3g a second for a unit step, dead time %s by the tangent, and 63 %% of the change %s later (steps used: %d).",
			path, p[0], p[3], seconds(p[1]), seconds(p[2]), len(found))
	case quiet > 0:
		e.note("%s: no lasting change stands out from the noise.", path)
	case unsettled > 0:
		return fmt.Errorf("%s has not settled by the end of any step: the reaction curve needs a step test held until it does, and cannot describe an integrator", path)
	default:
		return fmt.Errorf("%s has too few readings around its steps: the reaction curve needs a step test with a reading before the step and eight after it", path)
	}
	return nil
}

// tangent reads a step response that ends at 1.
func (tr trace) tangent() (delay, lag, slope float64) {
	const share = 1 - 1/math.E
	// About as many readings lie below a level as come before the curve crosses it.
	below := func(level float64) int {
		return len(slices.DeleteFunc(slices.Clone(tr.y), func(v float64) bool { return v >= level }))
	}
	// A line through 2h+1 readings has a slope error of σ·√(1.5/h³) a reading.
	// Keep that to 4 % of the slope. Coarse steps in the readings act as noise
	// that the calm tail does not show, hence the least reach.
	rise := float64(max(1, below(share)-below(0.1)))
	ratio := tr.noise / (0.04 * (share - 0.1) / rise)
	reach := math.Cbrt(1.5 * ratio * ratio)
	level, slopes := tr.smooth(max(1, int(min(max(reach, rise/8), rise/2))))

	k := max(1, slices.IndexFunc(level, func(v float64) bool { return v >= share }))
	at := tr.t[k]
	if level[k] > level[k-1] {
		at -= (tr.t[k] - tr.t[k-1]) * min(1, max(0, level[k]-share)/(level[k]-level[k-1]))
	}
	steepest := floats.MaxIdx(slopes[:k+1])
	slope = max(slopes[steepest], share/tr.t[k])
	delay = min(max(0, tr.t[steepest]-level[steepest]/slope), at)
	return delay, at - delay, slope
}
