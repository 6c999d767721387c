package method

import (
	"math"
	"testing"

	"doublestep/control/lti"
)

func TestARXFindsOrderAndDelays(t *testing.T) {
	rng := seeded(1)
	e := mustFit(t, "arx", record(1, 70, simulate(rng, woodBerry, 1, binary(rng, 2, 900, 5), 0, 100)))
	checkSteps(t, e, woodBerry, 150, 1e-4)
	checkNote(t, e, "y2: order 2, no higher order")
	checkNote(t, e, "7 s from u1, 3 s from u2")
}

func TestARXWithWhiteEquationError(t *testing.T) {
	rng := seeded(2)
	u, y := binary(rng, 2, 1500, 2), make([]float64, 1500)
	for k := 5; k < len(y); k++ {
		y[k] = 0.8*y[k-1] + 0.4*u[0][k-5] + 0.05*rng.NormFloat64()
	}
	e := mustFit(t, "arx", record(1, 20, Segment{U: u, Y: [][]float64{y}}))
	checkSteps(t, e, lti.Matrix{{lti.Lag(2, 4, -1/math.Log(0.8)), {}}}, 40, 0.02)
	checkNote(t, e, "order 1,")
	checkNote(t, e, "look white")
	checkNote(t, e, "no significant effect from u2")
}

func TestRecursiveEndsAtTheBatchEstimate(t *testing.T) {
	rng := seeded(3)
	g := lti.Matrix{{lti.Lag(-3, 4.5, 12, 3)}}
	r := record(1, 45, simulate(rng, g, 1, binary(rng, 1, 600, 8), 0.03, 50), simulate(rng, g, 1, binary(rng, 1, 600, 8), 0.03, 50))
	batch, e := mustFit(t, "arx", r), mustFit(t, "recursive-arx", r)
	checkSteps(t, e, batch.G, 100, 1e-3)
	gains := e.Curves[len(e.Curves)-1].Y
	if last := gains[len(gains)-1]; math.Abs(last+3) > 0.06 || len(gains) < 100 {
		t.Errorf("%d recursive gains end at %g, want −3", len(gains), last)
	}
}
