package centre

import (
	"context"
	"crypto/rand"
	"fmt"

	"doublestep/activities"
	"doublestep/control/scheme"
	"doublestep/schemas"
)

// Agent returns the state of the plant's agent.
func (c *Centre) Agent(ctx context.Context, plant string) (schemas.AgentStatus, error) {
	return activities.Ask[schemas.AgentStatus](ctx, c.activities, schemas.TopicStatus, plant, nil)
}

// ChangeLoop sets the mode or the set point of a commissioned loop.
func (c *Centre) ChangeLoop(ctx context.Context, plant, by string, change schemas.LoopChange) error {
	return c.command(ctx, plant, schemas.Command{By: by, Loop: &change})
}

// ChangeBlock sets a block's mode, set point or output, or gives it a laboratory result.
func (c *Centre) ChangeBlock(ctx context.Context, plant, by string, action scheme.Action) error {
	return c.command(ctx, plant, schemas.Command{By: by, Scheme: &action})
}

// command sends a command that the agent carries out at once.
func (c *Centre) command(ctx context.Context, plant string, command schemas.Command) error {
	command.ID = rand.Text()
	outcome, err := activities.Send(ctx, c.activities, plant, command)
	if err == nil && outcome.Trouble != nil {
		return RefusedError(outcome.Trouble.Message)
	}
	return err
}

// Rollback undoes the plant's last finished start-up or retune, and waits until its
// loops and PLC blocks are back. It returns what had to be left as it is.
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
