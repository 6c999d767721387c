package activities

import (
	"context"
	"encoding/json"
	"fmt"
	"time"

	"doublestep/internal/wait"
	"doublestep/schemas"
)

// commandLife is the seconds for which a command stays good once it is sent.
const commandLife = 10

// waitedOut reports whether a refusal goes away by itself.
func waitedOut(c schemas.Cause) bool {
	return c == schemas.CauseExpired || c == schemas.CauseBusy || c.Passing()
}

// Plant returns the plant file that a plant's agent has.
func (a *Activities) Plant(ctx context.Context, plant string) (schemas.Plant, error) {
	return Ask[schemas.Plant](ctx, a, schemas.TopicPlant, plant, nil)
}

// Send gives an agent a command once, with an expiry on the agent's own clock.
func Send(ctx context.Context, a *Activities, plant string, c schemas.Command) (schemas.Outcome, error) {
	status, err := Ask[schemas.AgentStatus](ctx, a, schemas.TopicStatus, plant, nil)
	if err != nil {
		return schemas.Outcome{}, err
	}
	c.Version, c.Expires = schemas.Version, schemas.Expiry{Boot: status.Now.Boot, Uptime: status.Now.Uptime + commandLife}
	b, err := json.Marshal(c)
	if err != nil {
		return schemas.Outcome{}, final(err)
	}
	return Ask[schemas.Outcome](ctx, a, schemas.TopicCommand, plant, b)
}

// Command sees a command through to its end, however long the plant or the link
// takes. Its record, if that is of use, is then in the object store.
func (a *Activities) Command(ctx context.Context, plant string, c schemas.Command) (schemas.Outcome, error) {
	defer beat(ctx)()
	for {
		outcome, err := Send(ctx, a, plant, c)
		for err == nil && outcome.State == schemas.StateRunning {
			outcome, err = Ask[schemas.Outcome](ctx, a, schemas.TopicOutcome, plant, []byte(c.ID))
		}
		switch {
		case isFinal(err):
			return outcome, err
		case err != nil, outcome.State == schemas.StateUnknown:
		case outcome.State == schemas.StateRefused && waitedOut(outcome.Trouble.Cause):
		case c.Keeps(outcome):
			return outcome, a.fetch(ctx, plant, outcome)
		default:
			return outcome, nil
		}
		if !wait.For(ctx, 200*time.Millisecond) {
			return outcome, ctx.Err()
		}
	}
}

func (a *Activities) fetch(ctx context.Context, plant string, outcome schemas.Outcome) error {
	scans, whole, err := outcome.Record.Collect(func(rest schemas.Span) (schemas.Batch, error) {
		request, _ := json.Marshal(rest) // two numbers cannot fail
		return Ask[schemas.Batch](ctx, a, schemas.TopicRecord, plant, request)
	})
	if err != nil {
		return err
	} else if !whole {
		return final(fmt.Errorf("the agent no longer has the record of %s", outcome.ID))
	}
	return put(ctx, a, outcome.ID, schemas.Record{Version: schemas.Version, Experiment: outcome.ID, Scans: scans})
}
