package centre

import (
	"context"
	"encoding/json"
	"errors"
	"slices"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"doublestep/activities"
	"doublestep/control/design"
	"doublestep/control/ident"
	"doublestep/control/lti"
	"doublestep/control/multiloop"
	"doublestep/schemas"
)

// Findings is a start-up's status with the model and the proposal that it refers to, once there are any.
type Findings struct {
	schemas.StartUpStatus
	Model    *ident.Result
	Proposed *design.Proposal
}

// Findings fetches what a status refers to.
func (c *Centre) Findings(ctx context.Context, status schemas.StartUpStatus) (f Findings, err error) {
	f.StartUpStatus = status
	if status.Fit != "" {
		f.Model, err = activities.Get[*ident.Result](ctx, c.activities, status.Fit)
	}
	if status.Proposal != nil && err == nil {
		f.Proposed, err = activities.Get[*design.Proposal](ctx, c.activities, status.Proposal.Key)
	}
	return f, err
}

// Result returns the findings as the result file has them.
func (f Findings) Result() schemas.Result {
	r := schemas.Result{
		Version: schemas.Version, Status: f.Status, Stage: f.Stage, Scheme: f.Scheme,
		Model: lti.Model{Inputs: []string{}, Outputs: []string{}, Elements: []lti.Element{}},
		Loops: append([]multiloop.Loop{}, f.Loops...), Warnings: append([]string{}, f.Warnings...),
	}
	if f.Model != nil {
		r.Sample = f.Model.Sample
		r.Model, r.Trusted, r.Estimates, r.Warnings = f.Model.Model, f.Model.Trusted, f.Model.Estimates, append(r.Warnings, f.Model.Warnings...)
	}
	if p := f.Proposed; p != nil {
		r.Proposal, r.Analysis = f.Proposal.ID, &p.Analysis
		r.Warnings = append(append(r.Warnings, p.Analysis.Findings...), p.Warnings...)
		if f.Status == schemas.StatusAwaitingApproval {
			r.Loops, r.Scheme = append([]multiloop.Loop{}, p.Design.Loops...), p.Design.Blocks
		}
		r.Links, r.Method = schemas.LinksAmong(p.Design.Links, r.Loops), p.Method
	}
	return r
}

// Record returns the scans of a step that moved the plant and is done.
func (c *Centre) Record(ctx context.Context, step schemas.Step) (schemas.Record, error) {
	return activities.Get[schemas.Record](ctx, c.activities, step.ID)
}

// Batches calls each for every batch that the centre holds of a plant's topic, oldest first.
func (c *Centre) Batches(ctx context.Context, plant string, topic schemas.Topic, each func(schemas.Batch)) error {
	js, err := jetstream.New(c.nc)
	if err != nil {
		return err
	}
	name := schemas.StreamAudit
	if topic == schemas.TopicScans {
		name = schemas.StreamScans
	}
	stream, err := js.Stream(ctx, name)
	if err != nil {
		return err
	}
	for seq := uint64(1); seq <= stream.CachedInfo().State.LastSeq; {
		m, err := stream.GetMsg(ctx, seq, jetstream.WithGetMsgSubject(topic.Subject(plant)))
		if errors.Is(err, jetstream.ErrMsgNotFound) {
			break
		} else if err != nil {
			return err
		}
		var batch schemas.Batch
		if err := json.Unmarshal(m.Data, &batch); err != nil {
			return err
		}
		each(batch)
		seq = m.Sequence + 1
	}
	return nil
}

// Note adds what a person has decided to a plant's audit trail.
func (c *Centre) Note(ctx context.Context, plant, by, what string) error {
	return c.activities.Note(ctx, plant, schemas.AuditEntry{Time: time.Now().UTC(), By: by, What: what})
}

// Audit returns a plant's audit trail, oldest first.
func (c *Centre) Audit(ctx context.Context, plant string) ([]schemas.AuditEntry, error) {
	var trail []schemas.AuditEntry
	add := func(b schemas.Batch) { trail = append(trail, b.Audit...) }
	err := errors.Join(c.Batches(ctx, plant, schemas.TopicDecisions, add), c.Batches(ctx, plant, schemas.TopicAudit, add))
	slices.SortStableFunc(trail, func(a, b schemas.AuditEntry) int { return a.Time.Compare(b.Time) })
	return slices.Compact(trail), err // a decision whose acknowledgement was lost is there twice
}
