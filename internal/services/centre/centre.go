// Package centre is how programs reach a start-up: it joins Temporal and NATS,
// runs the worker, and gathers results.
package centre

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/serviceerror"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/log"
	"go.temporal.io/sdk/worker"
	"go.temporal.io/sdk/workflow"

	"doublestep/activities"
	"doublestep/internal/natslink"
	"doublestep/schemas"
	"doublestep/workflows"
)

// Servers says where Temporal and NATS are.
type Servers struct {
	Temporal string `json:"temporal"`
	NATS     string `json:"nats"`
}

// Centre is a connection to both.
type Centre struct {
	// Tuner is for plants that are commissioned.
	Tuner *Tuner

	temporal   client.Client
	nc         *nats.Conn
	activities *activities.Activities
}

// ErrNoStartUp is returned for a plant that has never had a start-up.
var ErrNoStartUp = errors.New("the plant has no start-up")

// RefusedError is an order or a command that was understood and not taken.
type RefusedError string

func (e RefusedError) Error() string { return string(e) }

// Connect joins the servers.
func Connect(ctx context.Context, s Servers, logger *slog.Logger) (*Centre, error) {
	nc, err := natslink.Connect(s.NATS, "doublestep centre", logger)
	if err != nil {
		return nil, fmt.Errorf("cannot reach NATS: %w", err)
	}
	c, err := Join(ctx, nc, client.Options{HostPort: s.Temporal}, 1)
	if err != nil {
		nc.Close()
	}
	return c, err
}

// Join is Connect with a NATS connection, which Close closes, and Temporal's own
// options. Streams that are not there yet get that many replicas.
func Join(ctx context.Context, nc *nats.Conn, temporal client.Options, replicas int) (c *Centre, err error) {
	ctx, cancel := context.WithTimeout(ctx, 20*time.Second)
	defer cancel()
	c = &Centre{nc: nc}
	if c.activities, err = activities.NewReplicated(ctx, nc, replicas); err != nil {
		return nil, fmt.Errorf("cannot use NATS with JetStream: %w", err)
	}
	c.Tuner = newTuner(c)
	temporal.Namespace = schemas.Namespace
	temporal.Logger = log.NewStructuredLogger(slog.New(slog.DiscardHandler)) // it reports every retry, and retries are routine
	if c.temporal, err = client.DialContext(ctx, temporal); err != nil {
		return nil, fmt.Errorf("cannot reach Temporal: %w", err)
	}
	return c, nil
}

// Healthy returns an error unless Temporal answers.
func (c *Centre) Healthy(ctx context.Context) error {
	_, err := c.temporal.CheckHealth(ctx, &client.CheckHealthRequest{})
	return err
}

// Close leaves the servers.
func (c *Centre) Close() {
	c.temporal.Close()
	c.nc.Close()
}

// StartWorker runs workflows and activities in this process until stop is called.
func (c *Centre) StartWorker() (stop func(), err error) {
	w := worker.New(c.temporal, schemas.TaskQueue, worker.Options{
		StickyScheduleToStartTimeout: time.Second, DeadlockDetectionTimeout: 10 * time.Second, MaxHeartbeatThrottleInterval: time.Second,
	})
	w.RegisterWorkflowWithOptions(workflows.StartUp, workflow.RegisterOptions{Name: schemas.WorkflowStartUp})
	w.RegisterActivity(c.activities)
	c.Tuner.register(w)
	return w.Stop, w.Start()
}

// Start begins a start-up, unless one is running on the plant.
func (c *Centre) Start(ctx context.Context, plant, by string) error {
	return c.StartWith(ctx, plant, by, nil)
}

// StartWith is Start with an operator's choices.
func (c *Centre) StartWith(ctx context.Context, plant, by string, choices *schemas.Choices) error {
	_, err := c.temporal.ExecuteWorkflow(ctx, client.StartWorkflowOptions{
		ID: schemas.WorkflowID(plant), TaskQueue: schemas.TaskQueue, WorkflowTaskTimeout: 5 * time.Second,
		WorkflowIDConflictPolicy: enums.WORKFLOW_ID_CONFLICT_POLICY_FAIL, WorkflowExecutionErrorWhenAlreadyStarted: true,
	}, schemas.WorkflowStartUp, schemas.StartUp{Version: schemas.Version, ID: strings.ToLower(rand.Text()[:8]), Plant: plant, By: by, Choices: choices})
	var running *serviceerror.WorkflowExecutionAlreadyStarted
	if errors.As(err, &running) {
		return RefusedError(fmt.Sprintf("a start-up is already running on %q", plant))
	}
	return err
}

// Status returns the state of the plant's latest start-up.
func (c *Centre) Status(ctx context.Context, plant string) (schemas.StartUpStatus, error) {
	return c.StatusOf(ctx, plant, "")
}

// Agent returns the state of the plant's agent.
func (c *Centre) Agent(ctx context.Context, plant string) (schemas.AgentStatus, error) {
	return activities.Ask[schemas.AgentStatus](ctx, c.activities, schemas.TopicStatus, plant, nil)
}

// Order signals the start-up and waits until it has taken or refused the order.
// After a pause, an abort or a rejection it also waits until the inputs are back.
func (c *Centre) Order(ctx context.Context, plant string, action schemas.Action, order schemas.Order) error {
	order.ID = rand.Text()
	err := c.temporal.SignalWorkflow(ctx, schemas.WorkflowID(plant), "", string(action), order)
	var missing *serviceerror.NotFound
	if errors.As(err, &missing) {
		return RefusedError("no start-up is running on the plant")
	} else if err != nil {
		return err
	}
	waits := action == schemas.ActionPause || action == schemas.ActionAbort || action == schemas.ActionReject
	for heard := time.Now(); ; {
		status, err := c.Status(ctx, plant)
		if err == nil {
			heard = time.Now()
		} else if time.Since(heard) > 45*time.Second {
			return fmt.Errorf("the order was sent, but what came of it is not known: %w", err)
		}
		switch k := slices.IndexFunc(status.Receipts, func(r schemas.Receipt) bool { return r.ID == order.ID }); {
		case k >= 0 && status.Receipts[k].Refusal != "":
			return RefusedError(status.Receipts[k].Refusal)
		case k >= 0 && (!waits || status.Status != schemas.StatusRunning):
			return nil
		case status.Status.Over():
			return RefusedError("the start-up has ended")
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(50 * time.Millisecond):
		}
	}
}

// ChangeLoop sets the mode or the set point of a commissioned loop.
func (c *Centre) ChangeLoop(ctx context.Context, plant, by string, change schemas.LoopChange) error {
	outcome, err := activities.Send(ctx, c.activities, plant, schemas.Command{ID: rand.Text(), By: by, Loop: &change})
	if err == nil && outcome.Trouble != nil {
		return RefusedError(outcome.Trouble.Message)
	}
	return err
}

// Rollback undoes the plant's last finished start-up, and waits until its loops
// and PLC blocks are back. It returns what had to be left as it is.
func (c *Centre) Rollback(ctx context.Context, plant, by string) (warnings []string, err error) {
	id := rand.Text()
	outcome, err := activities.Send(ctx, c.activities, plant, schemas.Command{ID: id, By: by, Rollback: true})
	for err == nil && outcome.State == schemas.StateRunning {
		outcome, err = activities.Ask[schemas.Outcome](ctx, c.activities, schemas.TopicOutcome, plant, []byte(id))
	}
	switch {
	case err != nil:
		return nil, fmt.Errorf("%w; an agent that has begun a rollback finishes it by itself", err)
	case outcome.State == schemas.StateRefused:
		return nil, RefusedError(outcome.Trouble.Message)
	case outcome.Trouble != nil:
		return append(outcome.Warnings, outcome.Trouble.Message), nil
	}
	return outcome.Warnings, nil
}
