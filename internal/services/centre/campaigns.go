package centre

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/serviceerror"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/converter"
	"go.temporal.io/sdk/temporal"

	"doublestep/schemas"
	"doublestep/services/api"
)

// Launch begins a campaign, and returns its first state.
func (t *Tuner) Launch(ctx context.Context, by string, plan schemas.CampaignPlan) (schemas.CampaignStatus, error) {
	in := schemas.CampaignStatus{Version: schemas.Version, ID: newID(), By: by, Plan: plan.WithDefaults()}
	err := begin(ctx, t, schemas.CampaignPrefix+in.ID, schemas.WorkflowCampaign, in)
	in.Status, in.Detail = schemas.StatusRunning, "waiting for a worker"
	return in, err
}

// Progress returns a campaign's state. The archive has that of one that is over, for longer than Temporal may.
func (t *Tuner) Progress(ctx context.Context, id string) (schemas.CampaignStatus, error) {
	if id == "" || len(id) > 200 {
		return schemas.CampaignStatus{}, ErrNotFound
	}
	if filed, err := t.Campaign(ctx, id); err != nil || filed.Status.Over() {
		return filed, err
	}
	return query[schemas.CampaignStatus](ctx, t, schemas.CampaignPrefix+id)
}

// OrderCampaign is Centre.Order for a campaign.
func (t *Tuner) OrderCampaign(ctx context.Context, id string, action schemas.Action, order schemas.Order) error {
	return t.order(ctx, schemas.CampaignPrefix+id, action, order)
}

// Latest returns the state of every campaign, newest first.
func (t *Tuner) Latest(ctx context.Context) ([]schemas.CampaignStatus, error) {
	all, err := t.Campaigns(ctx)
	for k, filed := range all {
		if filed.Status.Over() {
			continue
		}
		if now, err := query[schemas.CampaignStatus](ctx, t, schemas.CampaignPrefix+filed.ID); err == nil {
			all[k] = now
		} else {
			all[k].Detail = "no worker answers for it; last known: " + filed.Detail
		}
	}
	slices.SortFunc(all, func(a, b schemas.CampaignStatus) int { return b.Started.Compare(a.Started) })
	return append([]schemas.CampaignStatus{}, all...), err
}

// Account returns a campaign with what has come of each plant.
func (t *Tuner) Account(ctx context.Context, id string) (c api.Campaign, err error) {
	if c.CampaignStatus, err = t.Progress(ctx, id); err != nil {
		return c, err
	}
	roster, err := t.Roster(ctx, id)
	if err != nil && !errors.Is(err, jetstream.ErrObjectNotFound) { // it is still choosing
		return c, err
	}
	filed, err := t.Retunes(ctx, id)
	retunes := map[string]*schemas.RetuneStatus{}
	for k, r := range filed {
		retunes[r.Plant] = &filed[k]
	}
	for _, plant := range c.Working {
		if r, err := t.Retuning(ctx, plant); err == nil && r.Campaign == id {
			retunes[plant] = &r
		}
	}
	c.Plants = []api.CampaignPlant{}
	for _, candidate := range roster {
		c.Plants = append(c.Plants, api.CampaignPlant{ID: schemas.Token(candidate.Plant), Candidate: candidate, Retune: retunes[candidate.Plant]})
	}
	return c, err
}

// scheduleMemo is the key under which a Temporal schedule holds its api.Schedule.
const scheduleMemo = "doublestep.v1.schedule"

// Schedule has Temporal begin a campaign at the given times. A time is passed over
// while the last campaign is not over, or if the servers are down for long.
func (t *Tuner) Schedule(ctx context.Context, s api.Schedule) error {
	id := schemas.CampaignPrefix + schemas.Token(s.Name)
	_, err := t.centre.temporal.ScheduleClient().Create(ctx, client.ScheduleOptions{
		ID: id, Spec: client.ScheduleSpec{CronExpressions: []string{s.Cron}, TimeZoneName: s.Plan.Zone},
		Overlap: enums.SCHEDULE_OVERLAP_POLICY_SKIP, CatchupWindow: 10 * time.Minute, Memo: map[string]any{scheduleMemo: s},
		Action: &client.ScheduleWorkflowAction{
			ID: id, Workflow: schemas.WorkflowCampaign, TaskQueue: schemas.TaskQueue,
			Args: []any{schemas.CampaignStatus{Version: schemas.Version, By: s.By, Plan: s.Plan}},
		},
	})
	if _, invalid := errors.AsType[*serviceerror.InvalidArgument](err); invalid {
		return &schemas.KeyError{Key: "cron", Message: fmt.Sprintf("cron must have five fields, such as \"0 22 * * SAT\": %v", err)}
	} else if errors.Is(err, temporal.ErrScheduleAlreadyRunning) {
		return RefusedError(fmt.Sprintf("there is a schedule %q; remove it first", s.Name))
	}
	return err
}

// Unschedule removes a schedule.
func (t *Tuner) Unschedule(ctx context.Context, name string) error {
	err := t.centre.temporal.ScheduleClient().GetHandle(ctx, schemas.CampaignPrefix+schemas.Token(name)).Delete(ctx)
	if _, missing := errors.AsType[*serviceerror.NotFound](err); missing {
		return ErrNotFound
	}
	return err
}

// Schedules lists the schedules. The list is a moment behind.
func (t *Tuner) Schedules(ctx context.Context) ([]api.Schedule, error) {
	all := []api.Schedule{}
	entries, err := t.centre.temporal.ScheduleClient().List(ctx, client.ScheduleListOptions{})
	for err == nil && entries.HasNext() {
		var entry *client.ScheduleListEntry
		var s api.Schedule
		if entry, err = entries.Next(); err != nil || !strings.HasPrefix(entry.ID, schemas.CampaignPrefix) ||
			converter.GetDefaultDataConverter().FromPayload(entry.Memo.GetFields()[scheduleMemo], &s) != nil || s.Name == "" {
			continue
		}
		if len(entry.NextActionTimes) > 0 {
			s.Next = entry.NextActionTimes[0]
		}
		all = append(all, s)
	}
	slices.SortFunc(all, func(a, b api.Schedule) int { return cmp.Compare(a.Name, b.Name) })
	return all, err
}
