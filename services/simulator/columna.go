package simulator

import (
	"math"

	"doublestep/schemas"
)

// columnA is the binary column of Skogestad and Morari, 1988, in minutes and kmol. It
// is run on reflux and boilup, with both levels held perfectly. The data were checked
// against public copies of Skogestad's colamod.m, and the gains against the examples
// for Skogestad and Postlethwaite's Multivariable Feedback Control.
//
// The states are the light component's mole fraction on each stage, from the reboiler
// up to the total condenser, and then the holdup of each tray between those two.
func columnA() Spec {
	const (
		stages, feedStage = 41, 20
		condenser         = stages - 1
		volatility        = 1.5
		holdup, liquidLag = 0.5, 0.063
		feed, feedLight   = 1.0, 0.5 // saturated liquid
		reflux, boilup    = 2.70629, 3.20629
	)
	equilibrium := func(x float64) float64 { return volatility * x / (1 + (volatility-1)*x) }
	b := &balances{
		unit: 60, longestStep: 0.04, u: []float64{reflux, boilup},
		rates: func(dx, x, u []float64) {
			// Going down the column, liquid is what falls on a stage, and light the net flow of that component into it from above.
			liquid, vapour := u[0], u[1]
			dx[condenser] = vapour * (equilibrium(x[condenser-1]) - x[condenser]) / holdup
			light := liquid*x[condenser] - vapour*equilibrium(x[condenser-1])
			for n := condenser - 1; n > 0; n-- {
				m := x[condenser+n]
				leaving := reflux + (m-holdup)/liquidLag
				if n <= feedStage {
					leaving += feed
				}
				if n == feedStage {
					liquid, light = liquid+feed, light+feed*feedLight
				}
				lightLeaving := leaving*x[n] - vapour*equilibrium(x[n-1])
				dx[condenser+n] = liquid - leaving
				dx[n] = (light - lightLeaving - x[n]*dx[condenser+n]) / m
				liquid, light = leaving, lightLeaving
			}
			dx[0] = (light - (liquid-vapour)*x[0]) / holdup
		},
		measure: func(x, _ []float64) []float64 { return []float64{100 * x[condenser], 100 * x[0]} },
	}
	// The first guess has the same separation on every stage, from 1 % to 99 %.
	for n := range stages {
		b.x = append(b.x, 1/(1+math.Pow(99, 1-2*float64(n)/condenser)))
	}
	for range stages - 2 {
		b.x = append(b.x, holdup)
	}
	b.settleStates()
	return Spec{
		Sample: 5 * 60, StepTime: 600 * 60, balances: b,
		Inputs: []Input{
			{Name: "reflux", Unit: "kmol/min", MaxStep: 0.01, Range: schemas.Range{2.5, 2.9}},
			{Name: "boilup", Unit: "kmol/min", MaxStep: 0.01, Range: schemas.Range{3, 3.4}},
		},
		Outputs: []Output{
			{Name: "top", Unit: "mol %", MaxDeviation: 0.3, Range: schemas.Range{90, 100}},
			{Name: "bottom", Unit: "mol %", MaxDeviation: 0.3, Range: schemas.Range{0, 10}},
		},
	}
}
