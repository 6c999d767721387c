package method

import (
	"context"
	"math"
	"math/cmplx"

	"doublestep/control/lti"
)

// fitFrequency reads first order plus dead time from the frequency response of a
// Laguerre series (Choi et al. 2000, §3.1.1).
func fitFrequency(ctx context.Context, r Record, e *Estimate) error {
	return eachOutput(r, e, laguerreRows, func(t *table, i int) error {
		s, err := chooseSeries(ctx, t, e)
		if err != nil {
			return err
		}
		for j := range r.Inputs {
			response := func(omega float64) complex128 {
				scale := cmplx.Rect(t.yScale[0]/t.uScale[j], omega*t.shift[0])
				return s.at(j, omega*t.step) * scale / hold(omega, t.step)
			}
			omegas := geometric(0.02/r.Settling, 1/t.step, 200)
			g, low, high := firstOrder(response, omegas)
			if e.G[i][j] = g; g.IsZero() {
				continue
			}
			e.note("%s: lag and dead time are averages from %.3g to %.3g rad/s.", r.path(i, j), low, high)
			var values []complex128
			miss := 0.0
			for _, omega := range omegas {
				values = append(values, response(omega))
				if omega <= high {
					miss = max(miss, cmplx.Abs(response(omega)-g.At(complex(0, omega)))/math.Abs(g.Gain()))
				}
			}
			if miss > 0.25 {
				e.note("%s: first order plus dead time is a poor match, off by up to %.0f %% of the gain.", r.path(i, j), 100*miss)
			}
			e.drawBode(r.path(i, j), omegas, values, g)
		}
		return nil
	})
}

// hold returns the frequency response of a zero-order hold of dt seconds. Well
// below the sampling frequency, a sampled plant's response is its own times this.
func hold(omega, dt float64) complex128 {
	half := omega * dt / 2
	return cmplx.Rect(math.Sin(half)/half, -half)
}

// firstOrder returns K·exp(−θs)/(τs + 1) for a stable frequency response G, by
// equation 9 of Choi et al. (2000):
//
//	K = G(0),  τ = mean of √((K/|G|)² − 1)/ω,  θ = mean of (−arg(G/K) − atan τω)/ω.
//
// omegas, in rad/s, must rise from near 0 in steps small enough to follow the
// phase. The means are over low to high: high is where the phase lag reaches
// 360° or the amplitude falls to a third, or else the last of omegas, and low is
// a quarter of it. The result is zero if G(0) is.
func firstOrder(response func(omega float64) complex128, omegas []float64) (g lti.Transfer, low, high float64) {
	if len(omegas) == 0 {
		return g, 0, 0
	}
	gain := real(response(1e-6 * omegas[0]))
	if gain == 0 {
		return g, 0, 0
	}
	var amplitudes, phases []float64
	phase := 0.0
	for _, omega := range omegas {
		v := response(omega) / complex(gain, 0)
		phase += math.Remainder(cmplx.Phase(v)-phase, 2*math.Pi)
		amplitudes, phases, high = append(amplitudes, cmplx.Abs(v)), append(phases, phase), omega
		if phase <= -2*math.Pi || cmplx.Abs(v) <= 1.0/3 {
			break
		}
	}
	low = high / 4
	mean := func(f func(k int) float64) float64 {
		sum, count := 0.0, 0.0
		for k := range phases {
			if omegas[k] >= low {
				sum, count = sum+f(k)/omegas[k], count+1
			}
		}
		return max(0, sum/count)
	}
	tau := mean(func(k int) float64 { return math.Sqrt(max(0, math.Pow(max(amplitudes[k], 1e-6), -2)-1)) })
	delay := mean(func(k int) float64 { return -phases[k] - math.Atan(tau*omegas[k]) })
	return lti.Lag(gain, delay, tau), low, high
}

// drawBode adds the amplitude and phase of measured values. Points may be more
// than a turn apart, so the phase is unwrapped to lie nearest to that of g.
func (e *Estimate) drawBode(path string, omegas []float64, values []complex128, g lti.Transfer) {
	var amplitudes, phases []float64
	for k, omega := range omegas {
		rational := g
		rational.Delay = 0
		guide := -omega * g.Delay
		if !g.IsZero() {
			guide += cmplx.Phase(rational.At(complex(0, omega)) / complex(g.Gain(), 0))
		}
		if g.Gain() < 0 {
			guide += math.Pi
		}
		amplitudes = append(amplitudes, cmplx.Abs(values[k]))
		phases = append(phases, (guide+math.Remainder(cmplx.Phase(values[k])-guide, 2*math.Pi))*180/math.Pi)
	}
	const label = "frequency (rad/s)"
	e.draw(Curve{Title: path + ": amplitude ratio", XLabel: label, YLabel: "amplitude ratio", LogX: true, LogY: true, X: omegas, Y: amplitudes})
	e.draw(Curve{Title: path + ": phase", XLabel: label, YLabel: "degrees", LogX: true, X: omegas, Y: phases})
}
