package workflows

import (
	"errors"
	"fmt"
	"slices"

	"go.temporal.io/sdk/workflow"

	"doublestep/schemas"
)

var (
	errAborted  = errors.New("aborted")
	errRejected = errors.New("rejected")
)

type startUp struct {
	schemas.StartUpStatus
	ids int // commands and keys given out

	paused  bool
	idle    bool              // waiting for a go-ahead, with the inputs back
	trouble string            // what a person must look at before the work goes on
	ended   error             // errAborted or errRejected, once someone has said so
	by      string            // who last gave an order
	notes   []workflow.Future // audit entries on their way

	// current is the plant as last found at rest. It is nil when that must be done again.
	current *schemas.Baseline
	// mayShift is true once a person has seen a trouble, and so accepts a new operating point.
	mayShift bool
	setbacks int      // the weight of the interruptions since the last progress
	repeat   []string // inputs to test again
	stale    bool     // the plant file has changed since the proposal

	further    []string // inputs to test once more, beside their earlier records
	retested   bool
	closedLoop bool     // some record was made while a loop was closed
	dealtWith  []string // inputs of a sequential test whose loops have had their turn
	choice     choice
	next       int // the loop of the approved design that is to be closed
	// left is where closings have left the inputs of loops that they opened, and
	// origins the operating point that these had before. Both are NaN elsewhere.
	left, origins schemas.Values
}

// StartUp commissions one plant: test, identify, propose, wait for approval, and
// close the loops one at a time. A sequential test goes through all that for
// each loop before it tests the next.
func StartUp(ctx workflow.Context, in schemas.StartUp) (schemas.StartUpStatus, error) {
	s := &startUp{by: in.By}
	s.StartUp, s.Stage = in, schemas.StageConnect
	if err := workflow.SetQueryHandler(ctx, schemas.QueryStatus, func() (schemas.StartUpStatus, error) { return s.status(), nil }); err != nil {
		return s.StartUpStatus, err
	}

	cancelled, ctx := ctx.Done(), steadily(ctx, startUpPulse)
	obey(ctx, cancelled, &s.Receipts, s.take)

	err := s.commission(ctx)
	if err == nil {
		err = s.ended
	}
	s.Stage, s.Done, s.Total, s.paused, s.trouble = schemas.StageEnd, 0, 0, false, ""
	return s.end(ctx, err)
}

func (s *startUp) commission(ctx workflow.Context) error {
	s.Detail = "waiting for the agent"
	if err := s.connect(ctx); err != nil {
		return err
	}
	for {
		var err error
		switch approved := s.Approval != nil && !s.stale; {
		case approved && s.next < len(s.Proposal.Design.Loops):
			err = s.closeNextLoop(ctx)
		case approved && s.next < len(s.Proposal.Design.Stages):
			err = s.closeNextStage(ctx)
		case approved && !s.Proposal.Interim:
			return nil
		case approved:
			s.endTurn()
		case len(s.repeat)+len(s.further) > 0 || s.partial() && s.turn() == nil:
			err = s.testNextInput(ctx)
		case s.Proposal == nil || s.stale:
			err = s.propose(ctx)
		default:
			err = s.awaitApproval(ctx)
		}
		if err != nil {
			return err
		}
	}
}

// connect waits for the agent, and claims the plant's inputs.
func (s *startUp) connect(ctx workflow.Context) error {
	for claimed := false; !claimed; {
		waiting, giveUp := workflow.WithCancel(ctx)
		plant := s.fetchPlant(waiting)
		err := workflow.Await(ctx, func() bool { return plant.IsReady() || s.ended != nil })
		giveUp()
		if err := errors.Join(err, s.ended); err != nil {
			return err
		}
		if err := plant.Get(ctx, &s.PlantFile); err != nil {
			return err
		}
		outcome, err := s.command(ctx, "", schemas.Command{Claim: true})
		if err != nil {
			return err
		}
		claimed = outcome.State == schemas.StateDone
	}
	return nil
}

// end gives the plant up. Unless the start-up succeeded, its loops are taken back.
func (s *startUp) end(ctx workflow.Context, reason error) (schemas.StartUpStatus, error) {
	if s.PlantFile != nil {
		release := &schemas.Release{Rollback: reason != nil}
		if s.Baseline != nil {
			release.Restore, release.Left = s.operatingPoint(), s.left
		}
		s.Detail = "handing the plant back"
		var outcome schemas.Outcome
		if err := workflow.ExecuteActivity(ctx, act.Command, s.Plant, s.sign(schemas.Command{Release: release})).Get(ctx, &outcome); err != nil {
			return s.StartUpStatus, err
		}
		if t := outcome.Trouble; t != nil && t.Cause == schemas.CauseOperator {
			s.warn("%s", t.Message)
		}
		for _, warning := range outcome.Warnings {
			s.warn("%s", warning)
		}
	}
	for _, note := range s.notes {
		if err := note.Get(ctx, nil); err != nil {
			s.warn("a decision is missing from the audit trail: %s", cause(err))
		}
	}
	switch {
	case reason == nil:
		s.Status, s.Detail = schemas.StatusDone, "the loops are closed and checked"
		return s.StartUpStatus, nil
	case errors.Is(reason, errAborted):
		s.Status, s.Detail = schemas.StatusAborted, "aborted by "+s.by
	case errors.Is(reason, errRejected):
		s.Status, s.Detail = schemas.StatusRejected, "rejected by "+s.by
	default:
		s.Status, s.Detail = schemas.StatusFailed, cause(reason)
	}
	s.Loops, s.Scheme = nil, nil
	return s.StartUpStatus, nil
}

func (s *startUp) status() schemas.StartUpStatus {
	status := s.StartUpStatus
	if p := s.PlantFile; p != nil && len(p.Together()) > 0 {
		status.MaxTestTime, _ = p.TimeAllowed()
	}
	switch {
	case status.Status.Over():
	case s.ended != nil:
		status.Status, status.Detail = schemas.StatusRunning, "ending: bringing the inputs back"
	case s.trouble != "":
		status.Status, status.Detail = schemas.StatusNeedsPerson, s.trouble
	case s.paused && s.idle:
		status.Status, status.Detail = schemas.StatusPaused, "paused by "+s.by
	case s.awaitingApproval():
		status.Status = schemas.StatusAwaitingApproval
	default:
		status.Status = schemas.StatusRunning
	}
	return status
}

func (s *startUp) awaitingApproval() bool {
	return s.Stage == schemas.StageApprove && s.Approval == nil && len(s.repeat) == 0 && s.ended == nil
}

func (s *startUp) warn(format string, args ...any) {
	if warning := fmt.Sprintf(format, args...); !slices.Contains(s.Warnings, warning) {
		s.Warnings = append(s.Warnings, warning)
	}
}
