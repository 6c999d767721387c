package method

import (
	"context"
	"math"
	"slices"

	"doublestep/control/numeric"
)

// A freeRun is a regression of an output on filtered inputs alone. No past
// output is among its terms, so noise of any colour leaves it unbiased as long
// as the inputs were not moved by feedback.
type freeRun struct {
	blocks []block
	gram   gram
}

// newFreeRun regresses the table's output on the terms that a segment gives.
// The transients, which span what is left of moves before a segment, are
// allowed for when the record has moves to spare, or shows them plainly before
// its first move. Beside a single early step they could not be told from its
// response, and the plant is taken to start at rest.
func newFreeRun(ctx context.Context, t *table, terms func(Segment) []column, transients [][]float64) (freeRun, error) {
	var rest freeRun
	for _, s := range t.segments {
		rest.blocks = append(rest.blocks, block{columns: append([]column{{s.Y[0], 0}}, terms(s)...)})
	}
	n := len(rest.blocks[0].columns)
	if err := t.afford(n); err != nil {
		return freeRun{}, err
	}
	moving := freeRun{blocks: slices.Clone(rest.blocks)}
	busy := t.busy(t.settling)
	for k, s := range t.segments {
		if !busy && 3*firstMove(s) < t.settling {
			continue
		}
		for _, x := range transients {
			moving.blocks[k].own = append(moving.blocks[k].own, column{x, 0})
		}
	}
	var err error
	if moving.gram, err = accumulate(ctx, moving.blocks); err != nil {
		return freeRun{}, err
	}
	if busy && moving.gram.free > 2*n {
		return moving, nil
	}
	if rest.gram, err = accumulate(ctx, rest.blocks); err != nil {
		return freeRun{}, err
	}
	with, without := moving.gram.regress(numeric.Span(1, n)), rest.gram.regress(numeric.Span(1, n))
	if 2*with.deviation() < without.deviation() && fTest(without, with) < significant {
		return moving, nil
	}
	return rest, nil
}

// schwarz returns Schwarz's criterion for a fit, with extra parameters that were
// found outside it. Less is better. The residuals are taken to be autoregressive
// of first order, or slow disturbances would be fitted as if they were dynamics.
func (f freeRun) schwarz(s solution, extra int) float64 {
	rho, count := autocorrelation(residuals(f.blocks, s.theta), 1)
	n, r := float64(count), min(max(0, rho[0]), 0.99)
	if s.loss <= negligible*f.gram.size[0] {
		r = 0.99 // nothing is left but rounding
	}
	return math.Log(s.loss/n*(1-r*r)) + float64(count-s.free+extra)*math.Log(n)/n
}

// impulse returns a unit impulse as long as the longest segment.
func (t *table) impulse() []float64 {
	n := 1
	for _, s := range t.segments {
		n = max(n, len(s.U[0]))
	}
	x := make([]float64, n)
	x[0] = 1
	return x
}
