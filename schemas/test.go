package schemas

import (
	"cmp"
	"fmt"
	"math"
	"slices"
)

// Test says how the plant is tested.
type Test struct {
	// Method is TestAdaptive if it is empty.
	Method TestMethod `json:"method,omitempty"`
	// Accuracy ends an adaptive test: it is the width of the 95 % band around each output's
	// step responses, as a share of them. If it is 0, the test ends when the pairing is
	// certain and more data would hardly improve the loops.
	Accuracy float64 `json:"accuracy,omitempty"`
	// MaxTime is the longest that it may move inputs. If it is 0, it is twelve times Plant.UsualTest step times.
	MaxTime Duration `json:"max_time,omitempty"`
	// OneAtATime names inputs that it leaves out, and that get a double step each.
	// So does every input of high criticality.
	OneAtATime []string `json:"one_at_a_time,omitempty"`
	// Pairing lists the loops of a sequential test, in the order of their closing.
	Pairing []TestLoop `json:"pairing,omitempty"`
}

// TestMethod is a way through the start-up.
type TestMethod string

// The test methods.
const (
	TestAdaptive   TestMethod = "adaptive"    // all inputs at once, all loops open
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

// AccuracyAsked returns Accuracy, or 0.1 if that is 0.
//
// Deprecated: use Accuracy. A test that has none ends by a rule of its own.
func (t Test) AccuracyAsked() float64 { return cmp.Or(t.Accuracy, 0.1) }

// Together returns the names of the inputs that an adaptive test moves.
func (p *Plant) Together() []string {
	var names []string
	for _, in := range p.Inputs {
		if cmp.Or(p.Test.Method, TestAdaptive) == TestAdaptive && in.Criticality != CriticalityHigh && !slices.Contains(p.Test.OneAtATime, in.Name) {
			names = append(names, in.Name)
		}
	}
	return names
}

// UsualTest returns the settling times that an adaptive test takes on a quiet plant: 0.7 + 1.7·√n for n inputs.
func (p *Plant) UsualTest() float64 {
	return math.Round(7+17*math.Sqrt(float64(len(p.Together())))) / 10
}

// TimeAllowed returns the most seconds for which an adaptive test may move inputs, and whether the
// plant file gives them. The default allows for disturbances, and for a step time that is too short.
func (p *Plant) TimeAllowed() (seconds float64, given bool) {
	return cmp.Or(p.Test.MaxTime.Seconds(), math.Round(12*p.UsualTest())*p.Settling()), p.Test.MaxTime > 0
}

// defaults fills in what t leaves out, and says what it chose. A plant file
// without a test block must keep its Digest, so its fields are left empty.
func (t *Test) defaults(p *Plant) []Default {
	var chosen []Default
	if t.Method == "" {
		chosen = append(chosen, Default{"test.method", string(TestAdaptive), "it takes the least plant time"})
	}
	if seconds, given := p.TimeAllowed(); !given && len(p.Together()) > 0 {
		chosen = append(chosen, Default{"test.max_time", Seconds(seconds).String(), "a ceiling: the test ends as soon as its model will do"})
	}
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
	s.need(slices.Contains([]TestMethod{"", TestAdaptive, TestDoubleStep, TestSequential}, t.Method), "method", "must be adaptive, double-step or sequential")
	adaptive, step := cmp.Or(t.Method, TestAdaptive) == TestAdaptive, p.Settling()
	s.need(t.Accuracy == 0 || Range{0.005, 0.2}.Holds(t.Accuracy), "accuracy", "must be from 0.005 to 0.2, which is 20 %%")
	s.need(t.MaxTime == 0 || Range{2 * step, 200 * step}.Holds(t.MaxTime.Seconds()), "max_time", "must be from 2 to 200 times step_time")
	s.need(adaptive || t.Accuracy == 0, "accuracy", "needs method: adaptive")
	s.need(adaptive || t.MaxTime == 0, "max_time", "needs method: adaptive")
	s.need(adaptive || len(t.OneAtATime) == 0, "one_at_a_time", "needs method: adaptive")
	for _, name := range t.OneAtATime {
		s.need(slices.Contains(p.InputNames(), name), "one_at_a_time", "names %q, which is not one of %q", name, p.InputNames())
	}
	s.need(t.Method != TestSequential || len(t.Pairing) > 0, "pairing", "must list the loops, each with an input and an output, in the order of their closing")
	s.need(t.Method == TestSequential || len(t.Pairing) == 0, "pairing", "needs method: sequential")
	for k, loop := range t.Pairing {
		s := scope{s.validator, fmt.Sprintf("test.pairing[%d].", k), "test.pairing: "}
		s.oneOf("input", loop.Input, p.InputNames())
		s.oneOf("output", loop.Output, p.OutputNames())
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
