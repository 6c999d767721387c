package design_test

import (
	"testing"

	"doublestep/control/design"
	"doublestep/control/lti"
	"doublestep/control/multiloop"
	"doublestep/services/simulator"
)

// The steady gains favour the couplings, with a relative gain of 0.64, but those are slow and late.
func TestAPairingIsChosenByItsTunedResult(t *testing.T) {
	spec := simulator.Builtins()[0]
	spec.Outputs[1], spec.Inputs[1].MaxStep = spec.Outputs[0], spec.Inputs[0].MaxStep
	spec.Outputs[1].Name = "bottom"
	spec.G = lti.Matrix{
		{lti.Lag(9, 30, 200), lti.Lag(12, 600, 1200)},
		{lti.Lag(-12, 600, 1200), lti.Lag(9, 30, 200)},
	}
	p := problemOf(spec)
	proposal, err := design.Propose(p, nil)
	if err != nil {
		t.Fatal(err)
	}
	steady, err := design.Propose(p, proposal.Analysis.Pairings[0].Pairs)
	if err != nil {
		t.Fatal(err)
	}
	diagonal := func(l multiloop.Loop) bool { return (l.Input == "reflux") == (l.Output == "top") }
	if own, other := proposal.Comparison[0].Figures.Load.IAE, steady.Comparison[0].Figures.Load.IAE; !diagonal(proposal.Design.Loops[0]) || diagonal(steady.Design.Loops[0]) || own > other/2 {
		t.Errorf("%+v leaves %g, and %+v leaves %g", proposal.Design.Loops, own, steady.Design.Loops, other)
	}
}
