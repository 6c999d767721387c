package rules

import (
	"errors"
	"math"

	"doublestep/control/lti"
	"doublestep/control/pid"
)

// filtered gives a rule's ideal derivative the customary filter of a tenth.
func filtered(kc, ti, td float64) pid.Settings {
	return pid.Settings{Kc: kc, Ti: ti, Td: td, Tf: td / 10}
}

// ReactionCurve is Ziegler and Nichols's open-loop rule (Trans. ASME 64, 1942).
// The steepest tangent to the step response has the slope R and meets the time
// axis at L, to which the hold adds half of dt. PI is 0.9/(R·L) and L/0.3; PID
// is 1.2/(R·L), 2·L and L/2.
func ReactionCurve(g lti.Transfer, dt float64, derivative bool) (pid.Settings, error) {
	slope, delay := g.Gain(), g.ResidenceTime()
	if !g.Integrating() {
		const points = 2000
		undelayed := lti.Transfer{Num: g.Num, Den: g.Den}
		step := max(undelayed.SettlingTime(), dt) / points
		y := undelayed.Step(step, points)
		if math.Abs(y[1]) > 0.2*math.Abs(g.Gain()) {
			return pid.Settings{}, errors.New("its step response jumps, so has no tangent")
		}
		slope = 0
		for k := 1; k < points; k++ {
			if rise := (y[k] - y[k-1]) / step; (rise-slope)*g.Gain() > 0 {
				slope, delay = rise, g.Delay+float64(k)*step-y[k]/rise
			}
		}
	}
	delay = max(delay, 0) + dt/2
	if derivative {
		return filtered(1.2/(slope*delay), 2*delay, delay/2), nil
	}
	return filtered(0.9/(slope*delay), delay/0.3, 0), nil
}

// IMC is the internal model control rule of Panda's chapter (2012), §3.1 and §5, for one lag τ and a
// dead time D. PI is τ/(k·λ) and τ, with λ = max(1.7·D, 0.2·τ).
//
// PID matches three terms of the series of the ideal controller,
// (τ·s + 1)/(k·(λ·s + 1 − exp(−D·s))), with λ = max(0.25·D, 0.2·τ). With
// a = D²/(2·(λ + D)) they give ti = τ + a, kc = ti/(k·(λ + D)) and
// td = a·(1 − D/(3·ti)). Panda filters the whole PID by 1/(β·s + 1); written with
// the filter on the derivative alone, β drops out of all three.
//
// An integrator takes PI with λ = D·√10: ti = 2·λ + D and kc = ti/(k·(λ + D)²).
func IMC(g lti.Transfer, dt float64, derivative bool) (pid.Settings, error) {
	r, err := Reduce(g, 1, dt)
	switch {
	case err != nil:
		return pid.Settings{}, err
	case r.Integrating:
		lambda := r.Delay * math.Sqrt(10)
		ti := 2*lambda + r.Delay
		return filtered(ti/(r.Gain*(lambda+r.Delay)*(lambda+r.Delay)), ti, 0), nil
	case derivative:
		reach := max(0.25*r.Delay, 0.2*r.Lag) + r.Delay
		a := r.Delay * r.Delay / (2 * reach)
		ti := r.Lag + a
		return filtered(ti/(r.Gain*reach), ti, max(0, a*(1-r.Delay/(3*ti)))), nil
	}
	ti := max(r.Lag, dt/2)
	return filtered(ti/(r.Gain*max(1.7*r.Delay, 0.2*r.Lag)), ti, 0), nil
}

// SIMC is Skogestad's rule (J. Process Control 13, 2003), with the closed loop's
// time constant equal to the dead time θ: kc = τ/(2·k·θ), ti = min(τ, 8·θ). A
// second lag that is longer than θ becomes the derivative time of a series PID.
func SIMC(g lti.Transfer, dt float64, derivative bool) (pid.Settings, error) {
	r, err := Reduce(g, 2, dt)
	if err == nil && !(derivative && r.Second > r.Delay) {
		r, err = Reduce(g, 1, dt)
	}
	if err != nil {
		return pid.Settings{}, err
	}
	kc, ti := 1/(2*r.Gain*r.Delay), 8*r.Delay
	if !r.Integrating {
		lag := max(r.Lag, dt/2) // the standard form cannot hold a pure integral
		kc, ti = kc*lag, min(lag, ti)
	}
	series := 1 + r.Second/ti
	return filtered(kc*series, ti*series, r.Second/series), nil
}
