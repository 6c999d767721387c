package workflows

import (
	"fmt"
	"slices"
	"strings"

	"go.temporal.io/sdk/workflow"

	"doublestep/schemas"
)

func (s *startUp) tested(input string) bool {
	return slices.ContainsFunc(s.Steps, func(step schemas.Step) bool {
		return step.Input == input || step.State == schemas.StateDone && slices.Contains(step.Inputs, input)
	})
}

func (s *startUp) needsTest(input string) bool {
	return slices.Contains(s.repeat, input) || slices.Contains(s.further, input) || !s.tested(input)
}

// partial reports whether some input has had no test yet.
func (s *startUp) partial() bool {
	return slices.ContainsFunc(s.PlantFile.InputNames(), func(input string) bool { return !s.tested(input) })
}

// untested returns the next input that needs an experiment, or "". Those of a
// sequential test's pairing come first.
func (s *startUp) untested() string {
	var order []string
	for _, loop := range s.PlantFile.Test.Pairing {
		order = append(order, loop.Input)
	}
	for _, input := range append(order, s.PlantFile.InputNames()...) {
		if s.needsTest(input) {
			return input
		}
	}
	return ""
}

func (s *startUp) records() []string {
	var keys []string
	for _, step := range s.Steps {
		if step.Input != "" || len(step.Inputs) > 0 {
			keys = append(keys, step.ID)
		}
	}
	return keys
}

// experimentOn returns the test of an input, and its title.
func (s *startUp) experimentOn(input string) (*schemas.Experiment, string) {
	e := &schemas.Experiment{Kind: schemas.ExperimentDoubleStep, Input: input, Baseline: s.Baseline, Suspend: s.closed(input)}
	for _, loop := range s.PlantFile.Test.Pairing {
		if loop.Input == input && loop.By == schemas.ByRelay {
			e.Kind, e.Relay = schemas.ExperimentRelay, &schemas.Relay{Output: loop.Output, Bias: loop.Bias, Hysteresis: loop.Hysteresis}
			return e, fmt.Sprintf("relay from %s to %s", loop.Output, input)
		}
	}
	return e, "double step on " + input
}

func (s *startUp) testNextInput(ctx workflow.Context) error {
	finished := slices.DeleteFunc(s.PlantFile.InputNames(), s.needsTest)
	s.Stage, s.Done, s.Total = schemas.StageTest, len(finished), len(s.PlantFile.Inputs)
	s.Proposal, s.Approval, s.Fit, s.stale = nil, nil, "", false
	if s.current == nil {
		return s.findRest(ctx)
	}
	if inputs := s.together(ctx); slices.ContainsFunc(inputs, s.needsTest) {
		return s.testTogether(ctx, inputs)
	}
	input, closed := s.untested(), s.current.Closed
	experiment, title := s.experimentOn(input)
	outcome, err := s.command(ctx, title, schemas.Command{Experiment: experiment})
	if err != nil || outcome.State != schemas.StateDone {
		return err
	}
	for k := range s.Steps { // a person's repeat takes the place of the old records
		if s.Steps[k].Input == input && slices.Contains(s.repeat, input) {
			s.Steps[k].Input = ""
		}
	}
	s.Steps[len(s.Steps)-1].Input = input
	same := func(name string) bool { return name == input }
	s.repeat, s.further = slices.DeleteFunc(s.repeat, same), slices.DeleteFunc(s.further, same)
	s.closedLoop = s.closedLoop || experiment.Relay != nil || slices.Contains(closed, true)
	if j := slices.Index(s.PlantFile.InputNames(), input); j < len(closed) && closed[j] {
		// Its loop has it again, and must settle. It needs no other to hold the plant meanwhile.
		s.current, s.dealtWith = nil, append(s.dealtWith, input)
	}
	return nil
}

// testFurther asks a fit which inputs need more tests, for it to be trusted or to decide
// the pairing, once in a start-up, and reports whether there are any.
func (s *startUp) testFurther(ctx workflow.Context, fit string) bool {
	change := "test-further"
	if s.Trusted {
		change = "test-further-to-pair"
	}
	if s.retested || s.partial() || workflow.GetVersion(ctx, change, workflow.DefaultVersion, 1) == workflow.DefaultVersion {
		return false
	}
	var inputs []string
	if err := workflow.ExecuteActivity(ctx, act.Retest, fit).Get(ctx, &inputs); err != nil {
		return false // the person who is asked next can repeat a test
	}
	if s.further = slices.DeleteFunc(inputs, func(input string) bool { return !s.tested(input) }); len(s.further) > 0 {
		why := "was not trusted"
		if s.Trusted {
			why = "left it open whether the loops can work together"
		}
		s.warn("the first model %s, so these inputs had a further test: %s", why, strings.Join(s.further, ", "))
	}
	s.retested = len(s.further) > 0 || !s.Trusted
	return len(s.further) > 0
}

// turn returns the loop of a sequential test that is to be closed before the
// next input is tested, or nil.
func (s *startUp) turn() *schemas.Pair {
	if !s.partial() {
		return nil
	}
	for _, loop := range s.PlantFile.Test.Pairing {
		if s.tested(loop.Input) && !slices.Contains(s.dealtWith, loop.Input) {
			return &loop.Pair
		}
	}
	return nil
}

// endTurn goes back to the tests, with the loops that have been closed.
func (s *startUp) endTurn() {
	for _, loop := range s.PlantFile.Test.Pairing {
		if s.tested(loop.Input) && !slices.Contains(s.dealtWith, loop.Input) {
			s.dealtWith = append(s.dealtWith, loop.Input)
		}
	}
	s.Proposal, s.Approval, s.current = nil, nil, nil
}
