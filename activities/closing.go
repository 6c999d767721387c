package activities

import (
	"context"

	"doublestep/control/design"
	"doublestep/schemas"
)

// CloseLoop sizes the check of a closing's loop on the model, and has the agent carry it out.
func (a *Activities) CloseLoop(ctx context.Context, b Basis, c schemas.Command) (schemas.Outcome, error) {
	defer beat(ctx)()
	problem, err := a.problem(ctx, b)
	if err != nil {
		return schemas.Outcome{}, err
	}
	closing := c.Close
	plan, err := design.Check(problem, closing.Design, closing.Loop)
	if err != nil {
		return schemas.Outcome{}, final(err)
	}
	closing.Step, closing.Hold, closing.Predicted = plan.Step, plan.Hold, plan.Predicted
	return a.Command(ctx, b.Plant.Name, c)
}
