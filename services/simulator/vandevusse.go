package simulator

import (
	"math"

	"doublestep/schemas"
)

// vanDeVusse runs the reactor below the flow of best yield, where more flow first
// washes the product out and then makes more of it.
func vanDeVusse() Spec {
	return Spec{
		Sample: 10, StepTime: 900, balances: vanDeVusseBalances(130, 18.83, -4495.7),
		Inputs: []Input{
			{Name: "feed", Unit: "1/h", MaxStep: 3, Range: schemas.Range{5, 35}},
			{Name: "jacket_heat", Unit: "kJ/h", MaxStep: 1500, Range: schemas.Range{-8500, 0}},
		},
		Outputs: []Output{
			{Name: "product", Unit: "mol/l", MaxDeviation: 0.04, Range: schemas.Range{0, 2}},
			{Name: "temperature", Unit: "°C", MaxDeviation: 2, Range: schemas.Range{100, 160}},
		},
	}
}

// vanDeVusseBalances is Klatt and Engell's cooled tank, in which A → B → C and 2A → D,
// in hours. It is steady at a feed temperature in °C, a feed in volumes an hour and a
// heat flow into the jacket in kJ/h. The constants, and the steady state of Chen,
// Kremling and Allgöwer (European Control Conference, 1995), were checked against
// public Python, MATLAB and C++ models of it, and not against the papers.
func vanDeVusseBalances(feedTemperature, feed, heat float64) *balances {
	const (
		feedA                = 5.1                   // mol/l
		hAB, hBC, hAD        = 4.2, -11.0, -41.85    // enthalpies of reaction, kJ/mol
		rhoCp, volume        = 0.9342 * 3.01, 10     // kJ/(l·K) and l
		wall, jacketCapacity = 4032 * 0.215, 5 * 2.0 // kJ/(h·K) and kJ/K
	)
	b := &balances{
		unit: 3600, longestStep: 0.001, x: []float64{1.5, 1, feedTemperature + 5, feedTemperature}, u: []float64{feed, heat},
		rates: func(dx, x, u []float64) {
			a, product, temperature, jacket := x[0], x[1], x[2], x[3]
			kelvin := temperature + 273.15
			k1, k3 := 1.287e12*math.Exp(-9758.3/kelvin), 9.043e9*math.Exp(-8560/kelvin)
			ab, bc, ad, cooling := k1*a, k1*product, k3*a*a, wall*(temperature-jacket)
			dx[0] = u[0]*(feedA-a) - ab - ad
			dx[1] = -u[0]*product + ab - bc
			dx[2] = u[0]*(feedTemperature-temperature) - (ab*hAB+bc*hBC+ad*hAD+cooling/volume)/rhoCp
			dx[3] = (u[1] + cooling) / jacketCapacity
		},
		measure: func(x, _ []float64) []float64 { return x[1:3] },
	}
	b.settleStates()
	return b
}
