package pid

import (
	"math"
	"math/cmplx"
	"testing"
)

func near(t *testing.T, what string, got, want float64) {
	t.Helper()
	if !(math.Abs(got-want) < 1e-9) {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func TestStepMatchesAt(t *testing.T) {
	c, z := Controller{Settings: Settings{Kc: -2, Ti: 7, Td: 2, Tf: 0.5}}, cmplx.Rect(1.1, 0.4)
	u, y := c.Step(0, 0, 0, 0, 0.5), -1.0
	var sum complex128
	for k := range 400 {
		u, y = c.Step(0, y, u, 0, 0.5), 0
		sum += complex(u, 0) * cmplx.Pow(z, complex(-float64(k), 0))
	}
	near(t, "distance from At", cmplx.Abs(sum-c.At(z, 0.5)), 0)
}

func TestSetpointKick(t *testing.T) {
	for want, s := range map[float64]Settings{
		2.2: {Kc: 2, Ti: 10, Td: 3, Tf: 1},
		0.2: {Kc: 2, Ti: 10, SetpointWeight: new(float64)},
		5.2: {Kc: 2, Ti: 10, Td: 3, Tf: 1, DerivativeOnError: true},
	} {
		c := Controller{Settings: s}
		near(t, "first move", c.Step(1, 0, c.Step(0, 0, 0, 0, 1), 0, 1), want)
	}
}

func TestNoWindup(t *testing.T) {
	c := Controller{Settings: Settings{Kc: 1, Ti: 10}}
	for range 1000 {
		c.Step(1, 0, 5, 0, 1)
	}
	near(t, "on leaving the limit", c.Step(1, 1, 5, 0, 1), 4)
}

func TestNoBumps(t *testing.T) {
	c := Controller{Settings: Settings{Kc: 1, Ti: 10, Td: 2}}
	near(t, "on closing", c.Step(3, 2, 40, 0, 1), 40.1)
	c.Kc, c.Td = 5, 4
	near(t, "on retuning", c.Step(3, 2, 40.1, 0, 1), 40.6)
	near(t, "on a bad reading", c.Step(3, math.NaN(), 40.6, 0, 1), 40.6)
	near(t, "after it", c.Step(3, 3, 40.6, 0, 1), 40.6)
}

func TestCoarseRoundingDoesNotStall(t *testing.T) {
	c, u := Controller{Settings: Settings{Kc: 1, Ti: 100}}, 0.0
	for range 300 {
		u = math.Round(c.Step(1, 0, u, 0.5, 1))
	}
	near(t, "input", u, 3)
}
