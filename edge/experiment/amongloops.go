package experiment

import "doublestep/schemas"

// amongLoops is a double step while other loops may be closed. The guard's
// evidence holds only as long as those loops can act. So the step is taken back
// when one of them drives its input to the end of its range.
type amongLoops struct{ *doubleStep }

func (a amongLoops) Step(scan *schemas.Scan, want []float64) bool {
	if j := a.saturated(scan); j >= 0 && a.level != 0 {
		a.cutShort(0)
		a.early = a.plant.Inputs[j].Name
	}
	return a.doubleStep.Step(scan, want)
}

// saturated returns another input that has gone to an end of its range, or −1.
// One that rests so near the end that noise takes it there does not count.
func (a amongLoops) saturated(scan *schemas.Scan) int {
	for j := range a.plant.Inputs {
		in := &a.plant.Inputs[j]
		if j != a.input && room(in.Range, scan.Inputs[j]) < in.MaxStep/100 && room(in.Range, a.baseline.Inputs[j]) > in.MaxStep/4 {
			return j
		}
	}
	return -1
}
