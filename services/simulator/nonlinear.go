package simulator

import "math"

// nonlinearPlant is a built-in plant that runs on its balances. It is built only
// when asked for, as its steady state and its linearisation must be computed.
type nonlinearPlant struct {
	Listing
	build func() Spec
}

var nonlinearPlants = []nonlinearPlant{
	{Listing{"quadruple-tank", "Nonlinear quadruple tank, minimum phase (Johansson 2000)"}, minimumPhaseTanks},
	{Listing{"quadruple-tank-nmp", "Nonlinear quadruple tank, non-minimum phase (Johansson 2000)"}, nonMinimumPhaseTanks},
	{Listing{"evaporator", "Nonlinear evaporator whose level integrates (Newell and Lee 1989)"}, evaporator},
	{Listing{"boiler-turbine", "Nonlinear drum boiler and turbine, with shrink and swell (Bell and Åström 1987)"}, boilerTurbine},
	{Listing{"van-de-vusse", "Nonlinear stirred reactor with an inverse response (Klatt and Engell 1993)"}, vanDeVusse},
	{Listing{"column-a", "Nonlinear, ill-conditioned column of high purity (Skogestad's column A)"}, columnA},
}

// Nonlinear returns the built-in plants that run on their published balances, with
// G their linearisation at the operating point. Changing G does not change how they
// move. Ranges, limits and noise are made up.
func Nonlinear() []Spec {
	var all []Spec
	for _, p := range nonlinearPlants {
		all = append(all, p.spec())
	}
	return all
}

// spec takes the signals' values from the balances' operating point, and adds noise as published does.
func (p nonlinearPlant) spec() Spec {
	s := p.build()
	b := s.balances
	s.Name, s.About, s.G = p.Name, p.About, b.linearise()
	for j, value := range b.u {
		s.Inputs[j].Value = value
	}
	for i, value := range b.measure(b.x, b.u) {
		out := &s.Outputs[i]
		out.Value, out.Noise, out.Drift = roundBeside(value, out.MaxDeviation), out.MaxDeviation/100, out.MaxDeviation/200
	}
	return s
}

// roundBeside rounds value at the third digit of limit, so that it reads well as a set point.
func roundBeside(value, limit float64) float64 {
	scale := math.Pow10(2 - int(math.Floor(math.Log10(limit))))
	return math.Round(value*scale) / scale
}
