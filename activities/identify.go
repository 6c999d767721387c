package activities

import (
	"context"

	"doublestep/control/ident"
)

// Identify fits a model to the records, stores it, and reports whether it is trusted.
func (a *Activities) Identify(ctx context.Context, b Basis, keys []string) (trusted bool, err error) {
	defer beat(ctx)()
	defer survive(&err)
	records, err := a.records(ctx, keys)
	if err != nil {
		return false, err
	}
	options := b.Plant.FitOptions()
	options.Partial, options.ClosedLoop = b.Partial, b.ClosedLoop
	fit, err := ident.Fit(ctx, b.Plant.Data(&b.Baseline, records), options)
	if ctx.Err() != nil {
		return false, ctx.Err()
	} else if err != nil {
		return false, final(err)
	}
	return fit.Trusted, put(ctx, a, b.Fit, fit)
}

// Retest returns the inputs of which a further test could make a stored fit trusted, or decide its pairing.
func (a *Activities) Retest(ctx context.Context, fit string) ([]string, error) {
	result, err := Get[ident.Result](ctx, a, fit)
	return result.Retest, err
}
