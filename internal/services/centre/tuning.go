package centre

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/serviceerror"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/worker"
	"go.temporal.io/sdk/workflow"

	"doublestep/activities"
	"doublestep/internal/services/register"
	"doublestep/schemas"
	"doublestep/workflows"
)

// Tuner watches and retunes commissioned plants, one at a time or in campaigns.
type Tuner struct {
	*activities.Archive
	// Fleet's methods that only look may be called directly.
	Fleet  *activities.Fleet
	centre *Centre
}

// ErrNotFound is returned for a retune, a campaign or a schedule that there is none of.
var ErrNotFound = errors.New("not found")

func newTuner(c *Centre) *Tuner {
	archive := activities.NewArchive(c.activities)
	return &Tuner{archive, activities.NewFleet(archive, site{c}), c}
}

func (t *Tuner) register(w worker.Worker) {
	w.RegisterWorkflowWithOptions(workflows.Retune, workflow.RegisterOptions{Name: schemas.WorkflowRetune})
	w.RegisterWorkflowWithOptions(workflows.Campaign, workflow.RegisterOptions{Name: schemas.WorkflowCampaign})
	w.RegisterWorkflowWithOptions(workflows.Watch, workflow.RegisterOptions{Name: schemas.WorkflowWatch})
	w.RegisterActivity(t.Fleet)
}

// site implements activities.Site.
type site struct{ *Centre }

func (s site) Members(ctx context.Context) (map[string]map[string]string, error) {
	js, err := jetstream.New(s.nc)
	if err != nil {
		return nil, err
	}
	plants, err := register.ReadPlants(ctx, js)
	members := map[string]map[string]string{}
	for _, p := range plants {
		if p.Agent != "" && p.File != nil {
			members[p.Name] = p.File.Labels
		}
	}
	return members, err
}

func (s site) Finished(ctx context.Context, plant string) (*schemas.StartUpStatus, error) {
	status, err := s.Status(ctx, plant)
	switch {
	case errors.Is(err, ErrNoStartUp):
		return nil, nil
	case err == nil && status.Stage == schemas.StageEnd && !status.Status.Over():
		return nil, fmt.Errorf("the start-up of %q is just ending", plant)
	case err != nil || status.Status != schemas.StatusDone:
		return nil, err
	}
	return &status, nil
}

// Watch sees to it that the workflow runs which judges every plant now and then.
func (t *Tuner) Watch(ctx context.Context) error {
	_, err := t.centre.temporal.ExecuteWorkflow(ctx, client.StartWorkflowOptions{
		ID: schemas.WorkflowWatch, TaskQueue: schemas.TaskQueue, WorkflowIDConflictPolicy: enums.WORKFLOW_ID_CONFLICT_POLICY_USE_EXISTING,
	}, schemas.WorkflowWatch)
	return err
}

func newID() string { return strings.ToLower(rand.Text()[:8]) }

func begin[T any](ctx context.Context, t *Tuner, id, name string, in T) error {
	_, err := t.centre.temporal.ExecuteWorkflow(ctx, client.StartWorkflowOptions{
		ID: id, TaskQueue: schemas.TaskQueue, WorkflowIDConflictPolicy: enums.WORKFLOW_ID_CONFLICT_POLICY_FAIL, WorkflowExecutionErrorWhenAlreadyStarted: true,
	}, name, in)
	return err
}

func query[T any](ctx context.Context, t *Tuner, id string) (status T, err error) {
	ctx, cancel := context.WithTimeout(ctx, 20*time.Second)
	defer cancel()
	answer, err := t.centre.temporal.QueryWorkflow(ctx, id, "", schemas.QueryStatus)
	if _, missing := errors.AsType[*serviceerror.NotFound](err); missing {
		return status, ErrNotFound
	} else if err != nil {
		return status, err
	}
	err = answer.Get(&status)
	return status, err
}

// Retune begins a plant's retune, unless one is running.
func (t *Tuner) Retune(ctx context.Context, r schemas.Retune) error {
	r.Version, r.ID = schemas.Version, newID()
	err := begin(ctx, t, schemas.RetuneID(r.Plant), schemas.WorkflowRetune, r)
	if _, running := errors.AsType[*serviceerror.WorkflowExecutionAlreadyStarted](err); running {
		return RefusedError(fmt.Sprintf("a retune of %q is not over", r.Plant))
	}
	return err
}

// Retuning returns the state of a plant's latest retune.
func (t *Tuner) Retuning(ctx context.Context, plant string) (schemas.RetuneStatus, error) {
	return query[schemas.RetuneStatus](ctx, t, schemas.RetuneID(plant))
}

// OrderRetune is Centre.Order for a plant's retune.
func (t *Tuner) OrderRetune(ctx context.Context, plant string, action schemas.Action, order schemas.Order) error {
	return t.order(ctx, schemas.RetuneID(plant), action, order)
}

// order signals a retune or a campaign, and waits until that has taken or refused
// the order. After one that stops the work, it also waits until that has stopped.
func (t *Tuner) order(ctx context.Context, id string, action schemas.Action, order schemas.Order) error {
	order.ID = rand.Text()
	err := t.centre.temporal.SignalWorkflow(ctx, id, "", string(action), order)
	if _, missing := errors.AsType[*serviceerror.NotFound](err); missing {
		return RefusedError("it is not running")
	} else if err != nil {
		return err
	}
	for {
		heard, _ := query[struct {
			Status   schemas.Status
			Receipts []schemas.Receipt
		}](ctx, t, id) // it is asked again
		switch k := slices.IndexFunc(heard.Receipts, func(r schemas.Receipt) bool { return r.ID == order.ID }); {
		case k >= 0 && heard.Receipts[k].Refusal != "":
			return RefusedError(heard.Receipts[k].Refusal)
		case k >= 0 && (action != schemas.ActionPause && action != schemas.ActionAbort || heard.Status != schemas.StatusRunning):
			return nil
		case heard.Status.Over():
			return RefusedError("it has ended")
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(100 * time.Millisecond):
		}
	}
}
