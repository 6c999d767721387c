package workflows

import (
	"fmt"
	"math"
	"slices"

	"go.temporal.io/sdk/workflow"

	"doublestep/schemas"
)

// closeNextStage is closeNextLoop for a design of blocks.
func (s *startUp) closeNextStage(ctx workflow.Context) error {
	design := s.Proposal.Design
	s.Stage, s.Done, s.Total = schemas.StageClose, s.next, len(design.Stages)
	if s.current == nil {
		return s.findRest(ctx)
	}
	stage := design.Stages[s.next]
	outcome, err := s.command(ctx, fmt.Sprintf("check of block %s on %s", stage.Block, stage.Output), schemas.Command{Close: &schemas.Closing{
		Approval: *s.Approval, Design: design, Loop: s.next, Baseline: *s.Baseline,
		Setpoint: s.current.Outputs[slices.Index(s.PlantFile.OutputNames(), stage.Output)],
	}})
	if err != nil || outcome.State != schemas.StateDone {
		return err
	}
	if s.next == 0 {
		s.Loops, s.Scheme = nil, design.Blocks
	}
	if outcome.Check.Detuned {
		s.Scheme, _ = schemas.Detuned(s.Scheme, stage.Block)
		s.warn("block %q did not follow its prediction, so it runs at half the proposed gain", stage.Block)
	}
	for j, at := range outcome.Check.Left {
		if !math.IsNaN(at) {
			s.leave(j, at)
		}
	}
	s.next++
	return nil
}
