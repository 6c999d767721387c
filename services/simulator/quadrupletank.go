package simulator

import (
	"math"

	"doublestep/schemas"
)

func minimumPhaseTanks() Spec {
	return quadrupleTank(3, [2]float64{3.33, 3.35}, [2]float64{0.70, 0.60}, 300)
}

func nonMinimumPhaseTanks() Spec {
	return quadrupleTank(3.15, [2]float64{3.14, 3.29}, [2]float64{0.43, 0.34}, 400)
}

// quadrupleTank is from K. H. Johansson, IEEE Transactions on Control Systems
// Technology 8(3), 2000. Pump j delivers k[j] cm³/s per volt: the share gamma[j] to
// lower tank j, and the rest to the upper tank that drains into the other one.
//
// The areas and the minimum-phase point were checked against public Python code that
// cites the paper, and not against the paper. The other point was not checked
// against a source.
func quadrupleTank(volts float64, k, gamma [2]float64, stepTime float64) Spec {
	const gravity = 981 // cm/s²
	// In cm², for the lower tank on each side and the one above it alike.
	area, outlet := [2]float64{28, 32}, [2]float64{0.071, 0.057}
	b := &balances{
		unit: 1, longestStep: 1, x: []float64{12.5, 12.5, 2, 2}, u: []float64{volts, volts},
		rates: func(dh, h, v []float64) {
			for lower := range 2 {
				upper, other := lower+2, 1-lower
				outflow := func(tank int) float64 { return outlet[lower] * math.Sqrt(2*gravity*max(h[tank], 0)) }
				dh[lower] = (gamma[lower]*k[lower]*v[lower] + outflow(upper) - outflow(lower)) / area[lower]
				dh[upper] = ((1-gamma[other])*k[other]*v[other] - outflow(upper)) / area[lower]
			}
		},
		measure: func(h, _ []float64) []float64 { return h[:2] },
	}
	b.settleStates()
	s := Spec{Sample: 3, StepTime: stepTime, balances: b}
	for _, side := range []string{"1", "2"} {
		s.Inputs = append(s.Inputs, Input{Name: "pump" + side, Unit: "V", MaxStep: 0.5, Range: schemas.Range{0, 10}})
		s.Outputs = append(s.Outputs, Output{Name: "level" + side, Unit: "cm", MaxDeviation: 1.5, Range: schemas.Range{0, 20}})
	}
	return s
}
