package workflows

import (
	"fmt"
	"math"
	"slices"

	"go.temporal.io/sdk/workflow"

	"doublestep/schemas"
)

// closeNext has the edge close and check the next loop or stage, of so many, which holds the
// output. The result is nil unless it has passed, and the step is then to start over.
func (s *startUp) closeNext(ctx workflow.Context, of int, title, output string, keep bool) (*schemas.CheckResult, error) {
	s.Stage, s.Done, s.Total = schemas.StageClose, s.next, of
	if s.current == nil {
		return nil, s.findRest(ctx)
	}
	i := slices.Index(s.PlantFile.OutputNames(), output)
	outcome, err := s.command(ctx, title, schemas.Command{Close: &schemas.Closing{
		Approval: *s.Approval, Design: s.Proposal.Design, Loop: s.next, Keep: keep, Baseline: *s.Baseline,
		Setpoint: s.current.Outputs[i], Target: new(s.target(i)),
	}})
	if err != nil || outcome.State != schemas.StateDone {
		return nil, err
	}
	for j, at := range outcome.Check.Left {
		if !math.IsNaN(at) {
			s.leave(j, at)
		}
	}
	s.next++
	return outcome.Check, nil
}

// target returns where a new loop is to hold output i: at the plant file's set point, or else
// at that of the loop which it replaces, or else at the operating point.
func (s *startUp) target(i int) float64 {
	out, point := s.PlantFile.Outputs[i], s.Baseline.Outputs[i]
	if out.Setpoint != nil || i >= len(s.current.Setpoints) || math.IsNaN(s.current.Setpoints[i]) {
		return out.Target(point)
	}
	held := s.current.Setpoints[i]
	if out.Limits(point).Share(point, held) > alarmingShift {
		s.warn("output %q was not at its set point of %.5g, so its new loop holds it where it was, at %.5g", out.Name, held, point)
		return point
	}
	return held
}

// toBeHeld reports whether the closing under way has a loop or a stage for an output.
func (s *startUp) toBeHeld(output string) bool {
	if s.Stage != schemas.StageClose {
		return false
	}
	for _, loop := range s.Proposal.Design.Loops {
		if loop.Output == output {
			return true
		}
	}
	for _, stage := range s.Proposal.Design.Stages {
		if stage.Output == output {
			return true
		}
	}
	return false
}

func (s *startUp) closeNextStage(ctx workflow.Context) error {
	design, first := s.Proposal.Design, s.next == 0
	stage := design.Stages[s.next]
	check, err := s.closeNext(ctx, len(design.Stages), fmt.Sprintf("check of block %s on %s", stage.Block, stage.Output), stage.Output, false)
	if check == nil {
		return err
	}
	if first {
		s.Loops, s.Scheme = nil, design.Blocks
	}
	if check.Detuned {
		s.Scheme, _ = schemas.Detuned(s.Scheme, stage.Block)
		s.warn("block %q did not follow its prediction, so it runs at half the proposed gain", stage.Block)
	}
	return nil
}

func (s *startUp) closeNextLoop(ctx workflow.Context) error {
	design := s.Proposal.Design
	loop := design.Loops[s.next]
	check, err := s.closeNext(ctx, len(design.Loops), fmt.Sprintf("check of the loop from %s to %s", loop.Input, loop.Output), loop.Output, s.inService())
	if check == nil {
		return err
	}
	if check.Detuned {
		loop.Kc /= 2
		s.warn("the loop on %q did not follow its prediction, so it runs at half the proposed gain", loop.Output)
	}
	gone := []string{loop.Input}
	for j, at := range check.Left {
		if !math.IsNaN(at) {
			gone = append(gone, s.PlantFile.Inputs[j].Name)
		}
	}
	before := s.Loops
	s.Loops = nil
	for _, other := range before {
		if !slices.Contains(gone, other.Input) && schemas.FindPair(design.Loops, schemas.PairOf(other)) >= 0 {
			s.Loops = append(s.Loops, other)
		}
	}
	s.Loops = append(s.Loops, loop)
	return nil
}

// leave takes the value at which an opened loop has left input j for its
// operating point. That loop may have been holding off a load, so putting the
// input back would upset the plant.
func (s *startUp) leave(j int, at float64) {
	if s.left == nil {
		s.left = slices.Repeat(schemas.Values{math.NaN()}, len(s.PlantFile.Inputs))
		s.origins = slices.Clone(s.left)
	}
	if math.IsNaN(s.origins[j]) {
		s.origins[j] = s.Baseline.Inputs[j]
	}
	baseline := *s.Baseline
	baseline.Inputs = slices.Clone(baseline.Inputs)
	s.Baseline, s.left[j], baseline.Inputs[j] = &baseline, at, at
}

// operatingPoint returns where an abort takes the inputs.
func (s *startUp) operatingPoint() schemas.Values {
	point := slices.Clone(s.Baseline.Inputs)
	for j, origin := range s.origins {
		if !math.IsNaN(origin) && point[j] == s.left[j] { // or a person has accepted a new point since
			point[j] = origin
		}
	}
	return point
}
