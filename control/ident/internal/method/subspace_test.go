package method

import (
	"math"
	"testing"

	"doublestep/control/lti"
)

// Table 2.1 of Panda (2012) has the subspace model's gains within 0.0103 % and
// its time constants within 0.46 %, from random inputs, with no noise mentioned.
func TestSubspaceRecoversWoodBerry(t *testing.T) {
	for _, hold := range []int{1, 7} {
		rng := seeded(5)
		e := mustFit(t, "subspace", record(1, 70, simulate(rng, woodBerry, 1, binary(rng, 2, 1200, hold), 0, 200)))
		for i, row := range woodBerry {
			for j, want := range row {
				got := e.G[i][j]
				gain, lag, delay := math.Abs(got.Gain()/want.Gain()-1), math.Abs(got.Den[0]/want.Den[0]-1), math.Abs(got.Delay-want.Delay)
				t.Logf("errors: gain %.1g, time constant %.1g, dead time %.1g", gain, lag, delay)
				if len(got.Den) != 2 || gain > 1e-5 || lag > 1e-3 || delay > 0.01 {
					t.Errorf("element %d,%d is %v, want %v", i, j, got, want)
				}
			}
		}
		checkNote(t, e, "y1: the singular values above the noise number 2")
	}
}

// At the paper's interval of 0.1 the samples are averaged, which is not exact.
func TestSubspaceOnFastInputs(t *testing.T) {
	rng := seeded(5)
	e := mustFit(t, "subspace", record(0.1, 70, simulate(rng, woodBerry, 0.1, binary(rng, 2, 12000, 1), 0, 0)))
	checkSteps(t, e, woodBerry, 150, 0.005)
}

func TestSubspaceReadsTheOrderInNoise(t *testing.T) {
	rng := seeded(6)
	g := lti.Matrix{{lti.Lag(1, 0, 8).Mul(lti.Transfer{Num: []float64{2}, Den: []float64{9, 1.5, 1}, Delay: 5})}}
	e := mustFit(t, "subspace", record(1, 50, simulate(rng, g, 1, binary(rng, 1, 2000, 4), 0.02, 100)))
	checkSteps(t, e, g, 100, 0.01)
	checkNote(t, e, "order 3 has the best")
}
