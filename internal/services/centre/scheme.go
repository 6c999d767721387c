package centre

import (
	"context"
	"crypto/rand"

	"doublestep/activities"
	"doublestep/control/scheme"
	"doublestep/schemas"
)

// ChangeBlock sets a block's mode, set point or output, or gives it a laboratory result.
func (c *Centre) ChangeBlock(ctx context.Context, plant, by string, action scheme.Action) error {
	outcome, err := activities.Send(ctx, c.activities, plant, schemas.Command{ID: rand.Text(), By: by, Scheme: &action})
	if err == nil && outcome.Trouble != nil {
		return RefusedError(outcome.Trouble.Message)
	}
	return err
}
