package cyclic

import (
	"math"

	"doublestep/control/observer"
)

// The readings of an adsorber, in the order that its observer takes them.
const (
	ReadPressure = iota
	// ReadPurity is that of the tank.
	ReadPurity
	// ReadExhaust is the purity of the gas that is vented. It means nothing in the other steps.
	ReadExhaust
	Readings
)

// Observer returns an extended Kalman filter of the bed's whole state, which
// starts as state. Its one input is the step, and a scan is dt long.
//
// The bed's capacity is among the states. So it follows a bed that ages, and takes
// up what else the model has wrong, which keeps forecasts of purity free of offset.
func (a *Adsorber) Observer(state []float64, dt float64) (*observer.Kalman, error) {
	drift := math.Sqrt(dt / a.Uptake)
	states := []observer.State{
		Pressure:     {Doubt: a.Supply, Drift: 0.005 * a.Supply * drift, Low: 0.5, High: 2 * a.Supply},
		TankImpurity: {Doubt: 0.3, Drift: 0.0005 * drift, High: 1},
		Ageing:       {Doubt: 0.1, Drift: 0.005 * drift, Low: -1.5, High: 0.6},
	}
	for range a.Cells {
		states = append(states,
			observer.State{Doubt: 0.2, Drift: 0.005 * drift, High: 1},
			observer.State{Doubt: 0.2 * a.Supply, Drift: 0.001 * a.Supply * drift, High: 2 * a.Supply})
	}
	for k := range states {
		states[k].Start = state[k]
	}
	return observer.NewKalman(observer.Model{
		Advance: func(x, u []float64) { a.Advance(x, int(u[0]), dt) },
		Measure: func(reading int, x []float64) float64 {
			switch reading {
			case ReadPressure:
				return x[Pressure]
			case ReadPurity:
				return a.Quality(x)
			}
			return a.Exhaust(x)
		},
		States: states, Noise: []float64{ReadPressure: 0.01 * a.Supply, ReadPurity: 0.2, ReadExhaust: 3},
	})
}
