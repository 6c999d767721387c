package simulator

import "doublestep/schemas"

// evaporator is the forced-circulation evaporator of Newell and Lee, Applied Process
// Control, 1989, in the book's symbols and in minutes. The balances and constants were
// checked against several public MATLAB models of it, and not against the book.
func evaporator() Spec {
	const (
		f1, x1, t1 = 10.0, 5.0, 40.0 // the feed: kg/min, % and °C
		f3, t200   = 50.0, 25.0      // the circulation in kg/min, and the cooling water in °C
		cp, lambda = 0.07, 38.5      // heat capacity in kW·min/(kg·K), and latent heat in kW·min/kg
		ua2        = 6.84            // the condenser, kW/K
		rhoA, m, c = 20.0, 20.0, 4.0 // holdups: kg/m in the separator, kg of liquid, kg/kPa of vapour
	)
	b := &balances{
		unit: 60, longestStep: 0.5, x: []float64{1, 25, 50.5}, u: []float64{2, 194.7, 208},
		rates: func(dx, x, u []float64) {
			x2, p2, f2, p100, f200 := x[1], x[2], u[0], u[1], u[2]
			t2, t3, t100 := 0.5616*p2+0.3126*x2+48.43, 0.507*p2+55, 0.1538*p100+90
			q100, q200 := 0.16*(f1+f3)*(t100-t2), ua2*(t3-t200)/(1+ua2/(2*cp*f200))
			f4, f5 := (q100-f1*cp*(t2-t1))/lambda, q200/lambda // vapour and condensate
			dx[0], dx[1], dx[2] = (f1-f4-f2)/rhoA, (f1*x1-f2*x2)/m, (f4-f5)/c
		},
		measure: func(x, _ []float64) []float64 { return x },
	}
	// Any level is steady, but only at the right steam pressure.
	b.settle(&b.x[1], &b.x[2], &b.u[1])
	return Spec{
		Sample: 45, StepTime: 80 * 60, balances: b,
		Inputs: []Input{
			{Name: "product_flow", Unit: "kg/min", MaxStep: 0.15, Range: schemas.Range{0, 4}},
			{Name: "steam_pressure", Unit: "kPa", MaxStep: 20, Range: schemas.Range{0, 400}},
			{Name: "cooling_water", Unit: "kg/min", MaxStep: 50, Range: schemas.Range{0, 400}},
		},
		Outputs: []Output{
			{Name: "level", Unit: "m", MaxDeviation: 0.4, Range: schemas.Range{0, 2}},
			{Name: "composition", Unit: "%", MaxDeviation: 1.5, Range: schemas.Range{0, 50}},
			{Name: "pressure", Unit: "kPa", MaxDeviation: 2.5, Range: schemas.Range{0, 100}},
		},
	}
}
