package workflows

import (
	"fmt"
	"slices"

	"go.temporal.io/sdk/workflow"

	"doublestep/schemas"
)

const keptReceipts = 50

// takeOrders handles signals one at a time, for as long as the workflow lives.
func (s *startUp) takeOrders(ctx workflow.Context, cancelled workflow.ReceiveChannel) {
	workflow.Go(ctx, func(ctx workflow.Context) {
		cancelled.Receive(ctx, nil)
		s.take(ctx, schemas.ActionAbort, schemas.Order{By: "Temporal"})
	})
	selector := workflow.NewSelector(ctx)
	for _, action := range schemas.Actions() {
		selector.AddReceive(workflow.GetSignalChannel(ctx, string(action)), func(c workflow.ReceiveChannel, _ bool) {
			var order schemas.Order
			if c.ReceiveAsync(&order) { // false if it could not be decoded
				s.take(ctx, action, order)
			}
		})
	}
	for {
		selector.Select(ctx)
	}
}

func (s *startUp) take(ctx workflow.Context, action schemas.Action, order schemas.Order) {
	if order.ID != "" && slices.ContainsFunc(s.Receipts, func(r schemas.Receipt) bool { return r.ID == order.ID }) {
		return
	}
	refusal := s.refusal(action, order)
	proposal, retune := s.Proposal, order.Method != "" || order.Tightness != nil
	if refusal == "" && action == schemas.ActionApprove && (len(order.Pairs) > 0 || retune) {
		var err error
		if proposal, err = s.tune(ctx, s.choice.with(order), order.Method != ""); err != nil && retune {
			refusal = "that tuning cannot be used: " + cause(err)
		} else if err != nil {
			refusal = "that pairing cannot be used: " + cause(err)
		}
	}
	s.Receipts = append(s.Receipts[max(0, len(s.Receipts)-keptReceipts):], schemas.Receipt{ID: order.ID, Refusal: refusal})
	if refusal != "" {
		return
	}

	s.by = order.By
	var what string
	switch action {
	case schemas.ActionApprove:
		if s.choice = s.choice.with(order); retune { // nobody has seen these settings yet
			s.offer(proposal)
			what = fmt.Sprintf("asked for another tuning than %s, which is proposal %s", order.Proposal, proposal.ID)
			break
		}
		s.Proposal, s.Approval, s.next = proposal, &schemas.Approval{Proposal: proposal.ID, By: order.By}, proposal.Running
		if what = "approved proposal " + proposal.ID; proposal.ID != order.Proposal {
			what += ", their own pairing, in place of " + order.Proposal
		}
	case schemas.ActionReject:
		s.ended, what = errRejected, "rejected proposal "+order.Proposal
	case schemas.ActionAbort:
		s.ended, what = errAborted, "aborted the start-up"
	case schemas.ActionPause:
		s.paused, what = true, "paused the start-up"
	case schemas.ActionResume:
		s.mayShift, what = s.trouble != "", "resumed the start-up"
		s.paused, s.trouble, s.setbacks = false, "", 0
	case schemas.ActionRepeat:
		s.repeat, what = append(s.repeat, order.Input), fmt.Sprintf("asked to test %q again", order.Input)
		if s.Stage == schemas.StageIdentify {
			s.trouble, s.current = "", nil
		}
	}
	entry := schemas.AuditEntry{Time: workflow.Now(ctx).UTC(), By: order.By, What: what}
	s.notes = append(s.notes, workflow.ExecuteActivity(ctx, act.Note, s.Plant, entry))
}

// refusal says why an order cannot be taken now, or returns "".
func (s *startUp) refusal(action schemas.Action, order schemas.Order) string {
	deciding := action == schemas.ActionApprove || action == schemas.ActionReject
	switch {
	case order.By == "":
		return "an order must name the person who gives it"
	case s.ended != nil || s.Stage == schemas.StageEnd:
		return "the start-up is ending"
	case deciding && s.Approval != nil:
		return fmt.Sprintf("%s has already approved proposal %s", s.Approval.By, s.Approval.Proposal)
	case deciding && !s.awaitingApproval():
		return "no proposal is waiting"
	case deciding && order.Proposal != s.Proposal.ID:
		return fmt.Sprintf("the proposal that waits is %s, not %q", s.Proposal.ID, order.Proposal)
	case action == schemas.ActionApprove && order.Tightness != nil && !(schemas.Range{0, 1}).Holds(*order.Tightness):
		return "the tightness must be from 0, gentle, to 1, tight"
	case action == schemas.ActionPause && s.awaitingApproval():
		return "nothing moves while the proposal waits"
	case action == schemas.ActionResume && !s.paused && s.trouble == "":
		return "the start-up is not paused"
	case action != schemas.ActionRepeat:
	case s.Approval != nil && !s.Proposal.Interim:
		return "the tests are over, as a proposal has been approved"
	case slices.Contains(s.repeat, order.Input):
		return fmt.Sprintf("%q is already to be tested again", order.Input)
	case order.Input == "" || !s.tested(order.Input):
		return fmt.Sprintf("no input %q has been tested", order.Input)
	}
	return ""
}
