// Package workflows holds the procedures that Temporal runs. They hold
// decisions and references to records, never samples, and wait on the edge,
// never on a timer that stands for plant time.
//
// Workflows in flight must replay under every later release: guard any change
// to the order of activities with workflow.GetVersion, unless it hangs on a field
// that no earlier history can hold.
package workflows

import (
	"errors"
	"time"

	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"doublestep/activities"
)

// These only name activities, and are never called.
var (
	act   *activities.Activities
	fleet *activities.Fleet
)

// An activity that has been silent for so long goes to another worker. A fleet's workers are busier.
const startUpPulse, fleetPulse = 5 * time.Second, 15 * time.Second

// steadily returns a context that is never cancelled, whose activities are tried until they succeed or fail for good.
func steadily(ctx workflow.Context, pulse time.Duration) workflow.Context {
	ctx, _ = workflow.NewDisconnectedContext(ctx)
	return workflow.WithActivityOptions(ctx, workflow.ActivityOptions{
		StartToCloseTimeout: 365 * 24 * time.Hour, HeartbeatTimeout: pulse,
		RetryPolicy: &temporal.RetryPolicy{InitialInterval: 200 * time.Millisecond, MaximumInterval: pulse * 3 / 5},
	})
}

// cause returns an activity's own message, without Temporal's wrapping.
func cause(err error) string {
	if failure, ok := errors.AsType[*temporal.ApplicationError](err); ok {
		return failure.Message()
	}
	return err.Error()
}
