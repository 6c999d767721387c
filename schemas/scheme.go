package schemas

import (
	"errors"
	"fmt"

	"doublestep/control/scheme"
)

// NewScheme wires blocks to p's signals, all in manual.
func (p *Plant) NewScheme(blocks []scheme.Spec) (*scheme.Scheme, error) {
	plant := scheme.Plant{Interval: p.SampleInterval.Seconds()}
	for _, in := range p.Inputs {
		plant.Inputs = append(plant.Inputs, scheme.Signal{Name: in.Name, Unit: in.Unit, Range: scheme.Range(in.Range), MaxRate: in.MaxRate})
	}
	for _, out := range p.Outputs {
		plant.Readings = append(plant.Readings, scheme.Signal{Name: out.Name, Unit: out.Unit, Range: scheme.Range(out.Range)})
	}
	for _, d := range p.Disturbances {
		plant.Readings = append(plant.Readings, scheme.Signal{Name: d.Name, Unit: d.Unit})
	}
	return scheme.New(blocks, plant)
}

// wire builds blocks, and reports each fault at the key that keyOf gives its block.
func (s scope) wire(blocks []scheme.Spec, keyOf func(block int) string) *scheme.Scheme {
	wired, err := s.plant.NewScheme(blocks)
	var faults interface{ Unwrap() []error }
	if errors.As(err, &faults) {
		for _, err := range faults.Unwrap() {
			if fault := (*scheme.Fault)(nil); errors.As(err, &fault) {
				s.errs = append(s.errs, &KeyError{keyOf(fault.Block) + "." + fault.Key, s.title + fault.Message})
			}
		}
	}
	return wired
}

func schemeKey(block int) string { return fmt.Sprintf("scheme[%d]", block) }

func (p *Plant) validateScheme(top scope) {
	wired := top.wire(p.Scheme, schemeKey)
	if wired == nil {
		return
	}
	for j, in := range p.Inputs {
		writer, _ := wired.Writer(j)
		s := scope{top.validator, fmt.Sprintf("inputs[%d].", j), fmt.Sprintf("input %q: ", in.Name)}
		s.need(writer == "" || in.Block == nil, "block", "is the PLC's writer of an input that the scheme's block %q writes too; keep one of the two", writer)
	}
}
