package ident

import "math"

// moments estimates the time constant and dead time of a first-order element by
// weighted moments (Johansson 1994, section 4). Weighting both signals by
// tⁿ·exp(−αt) gives their Laplace transforms and derivatives at α, and so those
// of log G, for which
//
//	(log G)″ = (T/(1 + αT))²   and   −(log G)′ = L + T/(1 + αT).
//
// Noise can make the root imaginary or T negative; ok is then false. u and y are
// from rest, and time runs from the first move.
func moments(u, y []float64, dt, alpha float64) (lag, delay float64, ok bool) {
	first := 0
	for first < len(u) && u[first] == 0 {
		first++
	}
	// The mean and variance of time under a signal's weight are minus the first
	// and plus the second derivative of the logarithm of its transform.
	cumulants := func(x []float64, offset float64) (mean, variance float64) {
		var m [3]float64
		held := 0.0
		for k, v := range x[first:] {
			if !math.IsNaN(v) {
				held = v
			}
			t := (float64(k) + offset) * dt
			w := held * math.Exp(-alpha*t)
			m[0], m[1], m[2] = m[0]+w, m[1]+w*t, m[2]+w*t*t
		}
		return m[1] / m[0], m[2]/m[0] - m[1]*m[1]/(m[0]*m[0])
	}
	meanU, varianceU := cumulants(u, 0.5) // a held value is centred between samples
	meanY, varianceY := cumulants(y, 0)
	a := math.Sqrt(varianceY - varianceU)
	lag = a / (1 - alpha*a)
	return lag, max(meanY-meanU-a, 0), lag > 0 && !math.IsInf(lag, 0)
}
