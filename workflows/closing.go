package workflows

import (
	"fmt"
	"math"
	"slices"

	"go.temporal.io/sdk/workflow"

	"doublestep/schemas"
)

func (s *startUp) closeNextLoop(ctx workflow.Context) error {
	design := s.Proposal.Design
	s.Stage, s.Done, s.Total = schemas.StageClose, s.next, len(design.Loops)
	if s.current == nil {
		return s.findRest(ctx)
	}
	loop := design.Loops[s.next]
	outcome, err := s.command(ctx, fmt.Sprintf("check of the loop from %s to %s", loop.Input, loop.Output), schemas.Command{Close: &schemas.Closing{
		Approval: *s.Approval, Design: design, Loop: s.next, Keep: s.inService(), Baseline: *s.Baseline,
		Setpoint: s.current.Outputs[slices.Index(s.PlantFile.OutputNames(), loop.Output)],
	}})
	if err != nil || outcome.State != schemas.StateDone {
		return err
	}
	if outcome.Check.Detuned {
		loop.Kc /= 2
		s.warn("the loop on %q did not follow its prediction, so it runs at half the proposed gain", loop.Output)
	}
	gone := []string{loop.Input}
	for j, at := range outcome.Check.Left {
		if !math.IsNaN(at) {
			gone = append(gone, s.PlantFile.Inputs[j].Name)
			s.leave(j, at)
		}
	}
	before := s.Loops
	s.Loops = nil
	for _, other := range before {
		if !slices.Contains(gone, other.Input) && schemas.FindPair(design.Loops, schemas.PairOf(other)) >= 0 {
			s.Loops = append(s.Loops, other)
		}
	}
	s.Loops, s.next = append(s.Loops, loop), s.next+1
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
