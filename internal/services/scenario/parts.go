package scenario

import "math"

// lagTowards moves x towards a target through a first-order lag of tau seconds.
func lagTowards(x *float64, target, tau, dt float64) {
	*x -= math.Expm1(-dt/max(tau, 1e-9)) * (target - *x)
}

// inSteps makes a plant take steps of at most longest seconds.
func inSteps(longest float64, step func(dt float64)) func(dt float64) {
	return func(dt float64) {
		n := min(math.Ceil(dt/longest), 1000)
		for range int(n) {
			step(dt / n)
		}
	}
}

// signedRoot is the flow through a restriction, for a difference of pressure either way.
func signedRoot(x float64) float64 { return math.Copysign(math.Sqrt(math.Abs(x)), x) }
