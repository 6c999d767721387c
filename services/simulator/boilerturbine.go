package simulator

import (
	"math"

	"doublestep/schemas"
)

// boilerTurbine is the 160 MW unit of Bell and Åström, Lund report TFRT-3192, 1987,
// at half load and without the valves' rate limits. The states are the drum's pressure,
// the power and the density of the drum's fluid. The balances and the operating point
// were checked against public Simulink and C++ models of it, and not against the report.
func boilerTurbine() Spec {
	b := &balances{
		unit: 1, longestStep: 2.5, x: []float64{108, 66.65, 428}, u: []float64{0.34, 0.69, 0.436},
		rates: func(dx, x, u []float64) {
			p, fuel, steam, feedwater := max(x[0], 0), u[0], u[1], u[2]
			p98 := math.Pow(p, 9.0/8)
			dx[0] = -0.0018*steam*p98 + 0.9*fuel - 0.15*feedwater
			dx[1] = (0.073*steam-0.016)*p98 - 0.1*x[1]
			dx[2] = (141*feedwater - (1.1*steam-0.19)*p) / 85
		},
		measure: func(x, u []float64) []float64 {
			p, rho := x[0], x[2]
			// The steam quality is a mass fraction, which its formula forgets in a dry or a flooded drum.
			quality := min(max((1-0.001538*rho)*(0.8*p-25.6)/(rho*(1.0394-0.0012304*p)), 0), 1)
			evaporation := (0.854*u[1]-0.147)*p + 45.59*u[0] - 2.514*u[2] - 2.096
			return []float64{p, x[1], 0.05 * (0.13073*rho + 100*quality + evaporation/9 - 67.975)}
		},
	}
	b.settle(&b.x[1], &b.u[0], &b.u[2])
	s := Spec{Sample: 10, StepTime: 1200, balances: b, Outputs: []Output{
		{Name: "pressure", Unit: "kg/cm2", MaxDeviation: 6, Range: schemas.Range{0, 200}},
		{Name: "power", Unit: "MW", MaxDeviation: 6, Range: schemas.Range{0, 160}},
		{Name: "drum_level", Unit: "m", MaxDeviation: 0.25, Range: schemas.Range{-1, 1}},
	}}
	for _, name := range []string{"fuel", "steam", "feedwater"} {
		s.Inputs = append(s.Inputs, Input{Name: name, MaxStep: 0.04, Range: schemas.Range{0, 1}})
	}
	return s
}
