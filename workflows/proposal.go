package workflows

import (
	"cmp"
	"errors"

	"go.temporal.io/sdk/workflow"

	"doublestep/activities"
	"doublestep/schemas"
)

// choice is what people have asked for at an approval. The pairs hold for one
// model, and the rest for the whole start-up.
type choice struct {
	method    string
	tightness *float64
	pairs     []schemas.Pair
}

// with returns c as an order changes it.
func (c choice) with(order schemas.Order) choice {
	c.method, c.tightness = cmp.Or(order.Method, c.method), cmp.Or(order.Tightness, c.tightness)
	if len(order.Pairs) > 0 {
		c.pairs = order.Pairs
	}
	return c
}

func (s *startUp) basis() activities.Basis {
	return activities.Basis{Plant: *s.PlantFile, Baseline: *s.Baseline, Fit: s.Fit, ClosedLoop: s.closedLoop, Partial: s.partial()}
}

// wanted returns the pairing that the plant file gives: a sequential test's, or
// that of the PLC's blocks if every input has one.
func (s *startUp) wanted() []schemas.Pair {
	var pairs []schemas.Pair
	if turn := s.turn(); turn != nil {
		for _, loop := range s.Loops {
			if loop.Input != turn.Input && loop.Output != turn.Output {
				pairs = append(pairs, schemas.PairOf(loop))
			}
		}
		return append(pairs, *turn)
	}
	for _, loop := range s.PlantFile.Test.Pairing {
		pairs = append(pairs, loop.Pair)
	}
	if len(pairs) > 0 {
		return pairs
	}
	for _, in := range s.PlantFile.Inputs {
		if in.Block == nil {
			return nil
		}
		pairs = append(pairs, schemas.Pair{Input: in.Name, Output: in.Block.Controls})
	}
	return pairs
}

// inService reports whether loops may be running that a closing should spare.
func (s *startUp) inService() bool {
	return s.PlantFile.Test.Method == schemas.TestSequential || s.PlantFile.HasBlocks() || len(s.dealtWith) > 0
}

// tune makes a proposal from the fit. If asked is set, a person is waiting for
// just that method, and nothing else will do.
func (s *startUp) tune(ctx workflow.Context, c choice, asked bool) (proposal *schemas.ProposalRef, err error) {
	basis := s.basis()
	basis.Method, basis.Tightness = c.method, c.tightness
	if !s.inService() && basis.Tuning().Method == "" && basis.Tuning().Tightness == nil {
		err = workflow.ExecuteActivity(ctx, act.Propose, basis, c.pairs).Get(ctx, &proposal)
		return proposal, err
	}
	brief := activities.Brief{Pairs: c.pairs, Insist: len(c.pairs) > 0, InsistOnMethod: asked, Interim: basis.Partial, Running: s.Loops}
	if !brief.Insist {
		brief.Pairs = s.wanted()
	}
	err = workflow.ExecuteActivity(ctx, act.ProposeTo, basis, brief).Get(ctx, &proposal)
	return proposal, err
}

func (s *startUp) propose(ctx workflow.Context) error {
	s.Stage, s.Detail, s.Done, s.Total = schemas.StageIdentify, "fitting the model", 0, 0
	s.Proposal, s.Approval, s.Fit, s.stale, s.choice.pairs = nil, nil, "", false, nil
	basis, turn := s.basis(), s.turn()
	basis.Fit = s.nextID()
	err := workflow.ExecuteActivity(ctx, act.Identify, basis, s.records()).Get(ctx, &s.Trusted)
	if err == nil && s.testFurther(ctx, basis.Fit) {
		return nil
	}
	if err == nil {
		s.Fit, s.Detail = basis.Fit, "pairing and tuning"
		s.Proposal, err = s.tune(ctx, s.choice, false)
		if err != nil && turn != nil { // the whole model will show what to do instead
			s.warn("the loop from %q to %q stayed open while the tests went on: %s", turn.Input, turn.Output, cause(err))
			s.endTurn()
			return nil
		}
	}
	if err != nil { // the experiments are worth keeping, so the start-up stays open
		s.needPerson(cause(err) + "; repeat an experiment, or abort")
		return s.awaitGoAhead(ctx)
	}
	return nil
}

func (s *startUp) offer(proposal *schemas.ProposalRef) {
	s.Proposal, s.Detail = proposal, "waiting for approval of proposal "+proposal.ID
	if proposal.Interim {
		s.Detail += ", whose loops hold the plant while the tests go on"
	}
}

func (s *startUp) awaitApproval(ctx workflow.Context) error {
	s.Stage = schemas.StageApprove
	s.offer(s.Proposal)
	err := workflow.Await(ctx, func() bool { return s.Approval != nil || len(s.repeat) > 0 || s.ended != nil })
	s.current = nil // days may have passed
	return errors.Join(err, s.ended)
}
