package centre

import (
	"context"

	"doublestep/activities"
	"doublestep/control/design"
	"doublestep/schemas"
)

// Preview returns the proposal that an approval with the order's pairs, method
// and tightness would ask for. The status must have a proposal. Nothing changes.
func (c *Centre) Preview(ctx context.Context, status schemas.StartUpStatus, order schemas.Order) (design.Proposal, error) {
	return activities.Preview(ctx, c.activities,
		activities.Basis{Plant: *status.PlantFile, Baseline: *status.Baseline, Fit: status.Fit, Method: order.Method, Tightness: order.Tightness},
		activities.Brief{Pairs: order.Pairs, Insist: true, InsistOnMethod: true, Interim: status.Proposal.Interim, Running: status.Loops})
}
