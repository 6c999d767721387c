package adaptive

import (
	"slices"

	"doublestep/control/design"
	"doublestep/control/ident"
	"doublestep/control/numeric"
)

// finestScan is the shortest scan that loops are tuned for, in cells. A fit to cells shows nothing finer.
const finestScan = 1.0 / 16

// detuning returns [design.Detuning] for a fit to the cells, or 1 if no loops can be tuned on it.
//
// On a plant with next to no dead time, step responses that are known to a few
// per cent can still leave the loops at half the gain that they could have.
func (s Setup) detuning(fit ident.Result) float64 {
	p := design.Problem{Problem: fit.Problem(), Sample: max(s.Scan, finestScan), Derivative: s.Derivative, Tightness: s.Tightness}
	// A cell's readings are centred half a cell before its end, which the fit takes for dead time.
	p.Model.Elements = slices.Clone(p.Model.Elements)
	for k, e := range p.Model.Elements {
		p.Model.Elements[k].Delay = max(e.Delay-(1-s.Scan)/2, 0)
	}
	for _, in := range s.Inputs {
		p.Inputs = append(p.Inputs, design.Input{MaxStep: 1, Down: in.Down, Up: in.Up})
	}
	for i, out := range s.measurements() {
		p.Outputs = append(p.Outputs, design.Output{Room: 1, Noise: out.Noise})
		p.DelayDoubt = append(p.DelayDoubt, nil)
		for _, e := range fit.Estimates[i*len(s.Inputs):][:len(s.Inputs)] {
			p.DelayDoubt[i] = append(p.DelayDoubt[i], (e.Delay.High-e.Delay.Value)/numeric.Z95)
		}
	}
	detuning, err := design.Detuning(p)
	if err != nil || !numeric.Finite(detuning) {
		return 1
	}
	return detuning
}
