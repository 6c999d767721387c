package workflows

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"doublestep/activities"
	"doublestep/schemas"
)

const (
	// mostTests are made before a fit that is not trusted is given up.
	mostTests = 2
	// proposalLife is how long a proposal waits, after which its model is too old.
	proposalLife = 7 * 24 * time.Hour
	// New settings are worse if their error exceeds the old ones', or what was predicted if that is more, by this factor.
	worseFactor = 1.15
)

// outcome is an error that ends a retune with a verdict.
type outcome struct {
	verdict schemas.Verdict
	why     string
}

func (o outcome) Error() string { return o.why }

func outcomeOf(err error) outcome {
	if o, ok := errors.AsType[outcome](err); ok {
		return o
	}
	if failure, ok := errors.AsType[*temporal.ApplicationError](err); ok && schemas.Verdict(failure.Type()).Known() {
		return outcome{schemas.Verdict(failure.Type()), failure.Message()}
	}
	return outcome{schemas.VerdictFailed, cause(err)}
}

type retune struct {
	schemas.RetuneStatus
	pausedBy string
	held     bool  // by its campaign
	queued   bool  // approved, and waiting for its campaign to give it a turn
	idle     bool  // waiting, with no claim on the plant
	ended    error // once someone has aborted or rejected it
	notes    []workflow.Future

	visits int
	// owed is a visit whose plant could not be handed back.
	owed *handBack
	// found is the plant as the tests found it.
	found activities.Standing
}

// Retune tests a commissioned plant with its loops running, and proposes new
// settings beside the old. Once they are approved it applies them, checks them,
// and takes them back if they do worse. Cancelling it is an abort.
func Retune(ctx workflow.Context, in schemas.Retune) (schemas.RetuneStatus, error) {
	r := &retune{RetuneStatus: schemas.RetuneStatus{Retune: in, Stage: schemas.StageConnect}}
	if err := workflow.SetQueryHandler(ctx, schemas.QueryStatus, func() (schemas.RetuneStatus, error) { return r.status(), nil }); err != nil {
		return r.RetuneStatus, err
	}
	cancelled, ctx := ctx.Done(), steadily(ctx, fleetPulse)
	r.listen(ctx, cancelled)
	err := r.propose(ctx)
	if err == nil {
		err = r.awaitApproval(ctx)
	}
	if err == nil {
		r.Stage = schemas.StageClose
		err = r.visit(ctx, r.apply)
	}
	return r.end(ctx, err)
}

func (r *retune) propose(ctx workflow.Context) error {
	if r.To != 0 {
		err := r.visit(ctx, func(_ workflow.Context, _ activities.Visit, s activities.Standing) (bool, error) {
			r.found, r.Revision = s, s.Revision.Number
			return false, nil
		})
		if err != nil {
			return err
		}
		return workflow.ExecuteActivity(ctx, fleet.Recall, r.found, r.To).Get(ctx, &r.Proposal)
	}
	var records []string
	var found activities.Reconsidered
	for found.Change == nil {
		if len(records) == mostTests {
			return outcome{schemas.VerdictFailed, "the new model is not trusted, even after a second test: " + found.Doubt}
		}
		r.Stage = schemas.StageTest
		err := r.visit(ctx, func(ctx workflow.Context, v activities.Visit, s activities.Standing) (bool, error) {
			r.found, r.Revision, r.Detail = s, s.Revision.Number, "pulsing the set points, with the old settings"
			o, err := step(ctx, schemas.VerdictFailed, workflow.ExecuteActivity(ctx, fleet.ProbeLoops, v, s, s.Revision, []schemas.Pulse(nil)))
			if err == nil {
				records, r.Before = append(records, o.ID), o.Pulses
			}
			return false, err
		})
		if err != nil {
			return err
		}
		r.Stage, r.Detail = schemas.StageIdentify, "fitting the model, and tuning"
		if err := workflow.ExecuteActivity(ctx, fleet.Reconsider, r.found, records, r.Claim(r.visits)+"-fit", r.Tightness).Get(ctx, &found); err != nil {
			return err
		}
	}
	if r.Proposal, r.Warnings = found.Change, append(r.Warnings, found.Warnings...); found.Worthwhile {
		return nil
	}
	// The model is kept, or the plant would be found to have left the old one again and again.
	same := r.found.Revision
	same.Time, same.By, same.What, same.Source, same.Fit = workflow.Now(ctx).UTC(), r.By, "new model, same settings", r.ID, r.Proposal.Fit
	if err := workflow.ExecuteActivity(ctx, fleet.Enact, r.Plant, same).Get(ctx, &r.Made); err != nil {
		return err
	}
	return outcome{schemas.VerdictUnchanged, "new settings would bring too little: " + r.Proposal.Gain}
}

func (r *retune) awaitApproval(ctx workflow.Context) error {
	switch factor := r.Proposal.Factor; {
	case r.ended != nil:
		return r.ended
	case r.To != 0:
		r.approve(ctx, r.By, fmt.Sprintf(", which is version %d", r.To))
		return nil
	case factor > 0 && factor <= r.Within:
		r.approve(ctx, r.By, fmt.Sprintf(" in advance, as its factor of %.3g is within %g", factor, r.Within))
		return nil
	case r.Within > 0:
		r.Warnings = append(r.Warnings, fmt.Sprintf("the settings change by more than a factor of %g, so a person must approve them", r.Within))
	}
	r.Stage, r.Detail, r.queued = schemas.StageApprove, "waiting for approval of proposal "+r.Proposal.ID, r.Campaign != ""
	if r.Campaign != "" {
		if err := workflow.ExecuteActivity(ctx, fleet.FileRetune, r.status()).Get(ctx, nil); err != nil {
			return err
		}
		r.tell(ctx, news{Proposal: r.Proposal.ID})
	}
	decided, err := workflow.AwaitWithTimeout(ctx, proposalLife, func() bool { return r.Approval != nil || r.ended != nil })
	if err == nil && !decided {
		err = outcome{schemas.VerdictRejected, "nobody approved the proposal within a week"}
	}
	if err = cmp.Or(err, r.ended); err == nil {
		r.Detail = "approved; waiting for its turn"
		r.tell(ctx, news{Ready: true})
	}
	return err
}

func (r *retune) approve(ctx workflow.Context, by, how string) {
	r.Approval = &schemas.Approval{Proposal: r.Proposal.ID, By: by}
	r.note(ctx, by, "approved proposal "+r.Proposal.ID+how)
}

// apply closes each loop on its new settings, and measures them all as the old ones were.
func (r *retune) apply(ctx workflow.Context, v activities.Visit, s activities.Standing) (keep bool, err error) {
	if s.Revision.Number != r.Revision || schemas.Digest(s.Plant) != schemas.Digest(r.found.Plant) {
		return false, outcome{schemas.VerdictSkipped, "the settings or the plant file have changed since the proposal"}
	}
	c := r.Proposal
	next := schemas.Revision{By: r.Approval.By, What: "retune", Source: r.ID, Design: c.Design, Fit: c.Fit, Method: c.Method, Tightness: c.Tightness, Baseline: s.Baseline}
	for k, loop := range c.Design.Loops {
		r.Detail = "checking the new settings of the loop on " + loop.Output
		o, err := step(ctx, schemas.VerdictRolledBack, workflow.ExecuteActivity(ctx, fleet.ApplyLoop, v, s, next, *r.Approval, k))
		if err != nil {
			return false, err
		}
		if next.From = o.Record.Last; o.Check.Detuned {
			return false, outcome{schemas.VerdictRolledBack, fmt.Sprintf("the loop on %q did not follow its prediction with the approved settings", loop.Output)}
		}
		// A loop that went to manual for this check has left its input off the baseline, which is no operator's move.
		s.Baseline.Inputs = slices.Clone(s.Baseline.Inputs)
		for j, at := range o.Check.Left {
			if !math.IsNaN(at) {
				s.Baseline.Inputs[j] = at
			}
		}
	}
	if r.To != 0 {
		next.What = fmt.Sprintf("back to version %d", r.To)
	} else {
		r.Detail = "pulsing the set points, with the new settings"
		o, err := step(ctx, schemas.VerdictRolledBack, workflow.ExecuteActivity(ctx, fleet.ProbeLoops, v, s, next, r.Before))
		if err != nil {
			return false, err
		}
		r.After, next.From = o.Pulses, o.Record.Last
		if why := r.worse(); why != "" {
			return false, outcome{schemas.VerdictRolledBack, why}
		}
	}
	ctx = steadily(ctx, fleetPulse) // the settings have passed, and stay whatever is ordered now
	next.Time = workflow.Now(ctx).UTC()
	err = workflow.ExecuteActivity(ctx, fleet.Enact, r.Plant, next).Get(ctx, &r.Made)
	return err == nil, err
}

// worse says how the new settings did worse than the old, or returns "". Settings
// that were approved to be safer may be slower, by as much as was predicted.
func (r *retune) worse() string {
	allowed := 1.0
	if c := r.Proposal; c.Old != nil {
		allowed = max(1, c.New.Setpoint.IAE/c.Old.Setpoint.IAE)
	}
	if before, after := schemas.MeanError(r.Before), schemas.MeanError(r.After); after > worseFactor*allowed*before {
		return fmt.Sprintf("the new settings did worse: the error of a set-point step went from %.3g s to %.3g s", before, after)
	}
	return ""
}

func (r *retune) end(ctx workflow.Context, reason error) (schemas.RetuneStatus, error) {
	o := outcome{schemas.VerdictRetuned, fmt.Sprintf("version %d has the settings of version %d", r.Made, r.To)}
	if reason != nil {
		o = outcomeOf(reason)
	} else if r.To == 0 {
		o.why = fmt.Sprintf("version %d; the error of a set-point step went from %.3g s to %.3g s", r.Made, schemas.MeanError(r.Before), schemas.MeanError(r.After))
	}
	r.Stage, r.Verdict, r.Detail, r.Ended = schemas.StageEnd, o.verdict, o.why, workflow.Now(ctx).UTC()
	if r.visits > 0 {
		r.note(ctx, "retune "+r.ID, o.verdict.Words()+": "+o.why)
	}
	if r.owed != nil {
		r.Warnings = append(r.Warnings, "the plant could not be handed back at once; that is done as soon as it answers")
	}
	if r.Campaign != "" {
		r.notes = append(r.notes, workflow.ExecuteActivity(ctx, fleet.FileRetune, r.status()))
	}
	for _, note := range r.notes {
		if err := note.Get(ctx, nil); err != nil {
			r.Warnings = append(r.Warnings, "something is missing from the audit trail or the report: "+cause(err))
		}
	}
	if owed := r.owed; owed != nil {
		r.tell(ctx, news{Verdict: r.Verdict, Detail: r.Detail})
		for owed.Patience = schemas.Duration(30 * 24 * time.Hour); r.handBack(ctx, *owed) != nil; {
			_ = workflow.Sleep(ctx, time.Minute) // the context is never cancelled
		}
	}
	return r.status(), nil
}

func (r *retune) status() schemas.RetuneStatus {
	s := r.RetuneStatus
	s.Warnings = slices.Compact(slices.Clone(s.Warnings))
	switch {
	case s.Verdict != "":
		s.Status = schemas.StatusDone
	case r.ended != nil:
		s.Status, s.Detail = schemas.StatusRunning, "ending: handing the plant back"
	case r.awaitingApproval():
		s.Status = schemas.StatusAwaitingApproval
	case r.idle && r.pausedBy != "":
		s.Status, s.Detail = schemas.StatusPaused, "paused by "+r.pausedBy
	case r.idle && r.held:
		s.Status, s.Detail = schemas.StatusPaused, "held by its campaign"
	default:
		s.Status = schemas.StatusRunning
	}
	return s
}

func (r *retune) awaitingApproval() bool {
	return r.Stage == schemas.StageApprove && r.Approval == nil && r.ended == nil
}

func (r *retune) note(ctx workflow.Context, by, what string) {
	r.notes = append(r.notes, note(ctx, r.Plant, by, what))
}
