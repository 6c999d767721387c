package schemas

import (
	"fmt"
	"slices"
)

// Test says how the plant is tested.
type Test struct {
	// Method is TestDoubleStep if it is empty.
	Method TestMethod `json:"method,omitempty"`
	// Pairing lists the loops of a sequential test, in the order of their closing.
	Pairing []TestLoop `json:"pairing,omitempty"`
}

// TestMethod is a way through the start-up.
type TestMethod string

// The test methods.
const (
	TestDoubleStep TestMethod = "double-step" // each input in turn, all loops open
	TestSequential TestMethod = "sequential"  // each loop in turn, the earlier ones closed
)

// TestLoop is one loop of a sequential test.
type TestLoop struct {
	Pair `json:",inline"`
	// By is "step", the default, or "relay".
	By string `json:"by,omitempty"`
	// Bias makes one side of a relay 1 + Bias times its size, and the other 1 − Bias.
	Bias float64 `json:"bias,omitempty"`
	// Hysteresis is how far the output must pass its level for a relay to switch.
	// If it is 0, it follows from the noise.
	Hysteresis float64 `json:"hysteresis,omitempty"`
}

// The ways to test one loop of a sequential test.
const (
	ByStep  = "step"
	ByRelay = "relay"
)

// defaults fills in what t leaves out, and says what it chose. A plant file
// without a test block must keep its Digest, so Method is left empty.
func (t *Test) defaults(*Plant) []Default {
	var chosen []Default
	t.Pairing = slices.Clone(t.Pairing)
	for k := range t.Pairing {
		if loop := &t.Pairing[k]; loop.By == "" {
			loop.By = ByStep
			chosen = append(chosen, Default{fmt.Sprintf("test.pairing[%d].by", k), ByStep, "it shows the gains best"})
		}
	}
	return chosen
}

func (t Test) validate(s scope, p *Plant) {
	s.need(slices.Contains([]TestMethod{"", TestDoubleStep, TestSequential}, t.Method), "method", "must be double-step or sequential")
	s.need(t.Method != TestSequential || len(t.Pairing) > 0, "pairing", "must list the loops, each with an input and an output, in the order of their closing")
	s.need(t.Method == TestSequential || len(t.Pairing) == 0, "pairing", "needs method: sequential")
	for k, loop := range t.Pairing {
		s := scope{s.validator, fmt.Sprintf("test.pairing[%d].", k), "test.pairing: "}
		s.need(slices.Contains(p.InputNames(), loop.Input), "input", "must be one of %q", p.InputNames())
		s.need(slices.Contains(p.OutputNames(), loop.Output), "output", "must be one of %q", p.OutputNames())
		s.need(!slices.ContainsFunc(t.Pairing[:k], func(l TestLoop) bool { return l.Input == loop.Input }), "input", "%q is in two loops", loop.Input)
		s.need(!slices.ContainsFunc(t.Pairing[:k], func(l TestLoop) bool { return l.Output == loop.Output }), "output", "%q is in two loops", loop.Output)
		s.need(loop.By == ByStep || loop.By == ByRelay, "by", "must be step or relay")
		s.need(Range{0, 0.8}.Holds(loop.Bias), "bias", "must be from 0, an ideal relay, to 0.8")
		s.need(loop.By == ByRelay || loop.Bias == 0, "bias", "needs by: relay")
		s.need(loop.By == ByRelay || loop.Hysteresis == 0, "hysteresis", "needs by: relay")
		if i := slices.Index(p.OutputNames(), loop.Output); i >= 0 && loop.Hysteresis != 0 {
			s.need(Range{0, p.Outputs[i].MaxDeviation / 4}.Holds(loop.Hysteresis), "hysteresis", "must be from 0 to a quarter of the output's max_deviation")
		}
	}
}
