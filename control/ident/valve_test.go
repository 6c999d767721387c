package ident

import (
	"math/rand/v2"
	"testing"

	"doublestep/control/lti"
	"doublestep/control/pid"
)

// inAuto returns a test of g by set-point moves, under a slow PI loop that acts through a valve.
func inAuto(r *rand.Rand, g lti.Matrix, v Valve) Data {
	setpoints := binary(r, 4000, 150)
	data := respond(g, make([]float64, len(setpoints)))
	u, y := data.Segments[0].U[0], data.Segments[0].Y[0]
	clear(u)
	clear(y)
	disturb(r, y, 0, 0.02)
	disturb(r, y, 0.99, 0.01)
	c, sim := pid.Controller{Settings: pid.Settings{Kc: 0.06, Ti: 17}}, lti.NewSimulator(g, 1)
	position, response, size := []float64{0}, []float64{0}, 0.6
	for k, setpoint := range setpoints {
		if setpoint != setpoints[max(k-1, 0)] {
			size = 0.7 * r.Float64()
		}
		y[k] += response[0]
		u[k] = c.Step(size*setpoint, y[k], u[max(k-1, 0)], 0, 1)
		position[0] = v.Follow(position[0], u[k])
		sim.Step(response, position)
	}
	return data
}

// Under a loop's smooth moves, a valve that sticks looks like more dead time and lag. A fit that misses it is 35 to 45 % off.
func TestAStickingValveIsFoundUnderFeedback(t *testing.T) {
	g, o := lti.Matrix{{lti.Lag(1, 34, 17)}}, Options{Settling: 100, ClosedLoop: true}
	for seed := range uint64(6) {
		result := fit(t, inAuto(rand.New(rand.NewPCG(seed, 27)), g, Valve{Stiction: 0.09, Backlash: 0.06}), o)
		if len(result.Valves) != 1 || stepError(result, g) > 0.25 {
			t.Errorf("seed %d: found %+v, with an error of %.3f", seed, result.Valves, stepError(result, g))
		}
		if sound := fit(t, inAuto(rand.New(rand.NewPCG(seed, 27)), g, Valve{}), o); sound.Valves != nil {
			t.Errorf("seed %d: a sound valve is found as %+v", seed, sound.Valves)
		}
	}
}
