package method

import (
	"math"
	"math/cmplx"
	"testing"

	"doublestep/control/lti"
)

// waves returns n samples of a sum of unit sines with the periods given in samples.
func waves(n int, periods ...float64) []float64 {
	u := make([]float64, n)
	for k := range u {
		for _, period := range periods {
			u[k] += math.Sin(2 * math.Pi * float64(k) / period)
		}
	}
	return u
}

func TestSteppedSinesGiveTheBodePlot(t *testing.T) {
	g := lti.Matrix{{lti.Lag(-2, 6.5, 20, 8)}}
	periods := []float64{400, 150, 61.3, 25}
	var u []float64
	var segments []Segment
	rng := seeded(13)
	for _, period := range periods {
		part := waves(int(period*max(3, math.Ceil(300/period))), period)
		u, segments = append(u, part...), append(segments, simulate(rng, g, 1, [][]float64{part}, 0.01, 0))
	}
	for _, r := range []Record{record(1, 90, segments...), record(1, 90, simulate(rng, g, 1, [][]float64{u}, 0.005, 0))} {
		e := mustFit(t, "sine", r)
		checkSteps(t, e, g, 200, 0.02)
		amplitude, phase := e.Curves[0], e.Curves[1]
		if len(amplitude.X) != len(periods) {
			t.Fatalf("found frequencies %v", amplitude.X)
		}
		for k, period := range periods {
			omega := 2 * math.Pi / period
			degrees := 180 - (6.5*omega+math.Atan(20*omega)+math.Atan(8*omega))*180/math.Pi
			if math.Abs(amplitude.Y[k]/cmplx.Abs(g[0][0].At(complex(0, omega)))-1) > 0.02 || math.Abs(phase.Y[k]-degrees) > 1 {
				t.Errorf("period %g: amplitude %g, phase %g, want phase %g", period, amplitude.Y[k], phase.Y[k], degrees)
			}
		}
	}
}

func TestSummedSinesOnTwoInputs(t *testing.T) {
	s := simulate(seeded(14), woodBerry, 0.5, [][]float64{waves(3000, 700, 130, 41), waves(3000, 440, 97, 29)}, 0.05, 0)
	thin(s.Y[1], 3)
	checkSteps(t, mustFit(t, "sine", record(0.5, 70, s)), woodBerry, 150, 0.02)
}
