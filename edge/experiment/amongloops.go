package experiment

import "doublestep/schemas"

// amongLoops is a double step while other loops may be closed. The guard's
// evidence holds only as long as those loops can act. So the step is taken back
// when one of them drives its input to the end of its range.
type amongLoops struct{ *doubleStep }

func (a amongLoops) Step(scan *schemas.Scan, want []float64) bool {
	for j := range a.plant.Inputs {
		if in := &a.plant.Inputs[j]; j != a.input && a.offset() != 0 && saturated(in, a.baseline.Inputs[j], scan.Inputs[j]) {
			a.abandon(0)
			a.early = in.Name
			break
		}
	}
	return a.doubleStep.Step(scan, want)
}
