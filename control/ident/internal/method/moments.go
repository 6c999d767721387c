package method

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"doublestep/control/lti"
	"doublestep/control/numeric"
)

// fitMoments fits a first-order element to each output, over the longest stretch
// that begins with an input's first move and in which no other moves.
func fitMoments(_ context.Context, r Record, e *Estimate) error {
	for j, input := range r.Inputs {
		segment, rest, alone := aloneIn(r, j)
		length := float64(alone.to-alone.from) * r.Sample
		if length < r.Settling/2 {
			return fmt.Errorf("input %q never moves alone for half a settling time: step one input at a time, or use least-squares", input)
		}
		u := slices.Clone(alone.of(segment.U[j]))
		floats.AddConst(-segment.U[j][0], u)
		// The weight must have died away by the end of the stretch.
		alpha := max(3/r.Settling, 12/length)
		for i, output := range r.Outputs {
			y := slices.Clone(alone.of(segment.Y[i]))
			if longestGap(y)*r.Sample > r.Settling/4 {
				return fmt.Errorf("output %q has a long gap after the step of %q: use least-squares", output, input)
			}
			floats.AddConst(-stat.Mean(numeric.Readings(rest.of(segment.Y[i])), nil), y)
			g, ok := moments(u, y, r.Sample, alpha)
			if e.G[i][j] = g; !ok {
				e.note("from %q to %q the moments give no positive time constant, so it is left at zero", input, output)
			}
		}
	}
	return nil
}

// longestGap returns the most readings that are missing in a row.
func longestGap(y []float64) float64 {
	var gap, longest float64
	for _, v := range y {
		if gap++; !math.IsNaN(v) {
			gap = 0
		}
		longest = max(longest, gap)
	}
	return longest
}

// aloneIn returns that stretch for input j, and the rows before it in which the plant is taken to rest.
func aloneIn(r Record, j int) (segment Segment, rest, alone stretch) {
	for _, s := range r.Segments {
		from := slices.IndexFunc(s.U[j], func(v float64) bool { return v != s.U[j][0] })
		if from < 0 {
			continue
		}
		to := from
		for to < len(s.U[j]) && !slices.ContainsFunc(slices.Delete(slices.Clone(s.U), j, j+1), func(u []float64) bool { return u[to] != u[to-1] }) {
			to++
		}
		if to-from > alone.to-alone.from {
			segment, rest, alone = s, stretch{max(from-int(r.Settling/r.Sample/4), 0), from + 1}, stretch{from, to}
		}
	}
	return segment, rest, alone
}

// moments estimates a first-order element by weighted moments (Johansson 1994,
// section 4). Weighting both signals by tⁿ·exp(−αt) gives their Laplace transforms
// and derivatives at α, and so G and the derivatives of log G, for which
//
//	(log G)″ = (T/(1 + αT))²   and   −(log G)′ = L + T/(1 + αT).
//
// Noise can make the root imaginary or T negative; ok is then false. u and y are
// from rest, and begin at the first move.
func moments(u, y []float64, dt, alpha float64) (g lti.Transfer, ok bool) {
	// The mean and variance of time under a signal's weight are minus the first
	// and plus the second derivative of the logarithm of its transform.
	cumulants := func(x []float64, offset float64) (transform, mean, variance float64) {
		var m [3]float64
		held := 0.0
		for k, v := range x {
			if !math.IsNaN(v) {
				held = v
			}
			t := (float64(k) + offset) * dt
			w := held * math.Exp(-alpha*t)
			m[0], m[1], m[2] = m[0]+w, m[1]+w*t, m[2]+w*t*t
		}
		return m[0], m[1] / m[0], m[2]/m[0] - m[1]*m[1]/(m[0]*m[0])
	}
	transformU, meanU, varianceU := cumulants(u, 0.5) // a held value is centred between samples
	transformY, meanY, varianceY := cumulants(y, 0)
	a := math.Sqrt(varianceY - varianceU)
	lag, delay := a/(1-alpha*a), max(meanY-meanU-a, 0)
	g = lti.Lag(transformY/transformU*(1+alpha*lag)*math.Exp(alpha*delay), delay, lag)
	if !(lag > 0) || g.Validate() != nil {
		return lti.Transfer{}, false
	}
	return g, true
}
