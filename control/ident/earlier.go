package ident

import (
	"context"
	"slices"
)

// An earlier fit of an output may have taken a wrong turn. So it is not started from if its uncertainty
// is above roughStart, or above fairStart and the record has grown by freshGrowth since the last fresh start.
const roughStart, fairStart, freshGrowth = 0.5, 0.12, 2

// earlier returns the fit that Options.Earlier rests on, if it is of the beginning of these data.
func (f *fitting) earlier() *fitting {
	if f.options.Earlier == nil {
		return nil
	}
	e := f.options.Earlier.fitting
	if e == nil || !slices.Equal(e.Inputs, f.Inputs) || !slices.Equal(e.Outputs, f.Outputs) || e.Sample != f.Sample || len(e.spans) > len(f.spans) {
		return nil
	}
	for s, rows := range e.spans {
		if rows.from != f.spans[s].from || rows.to > f.spans[s].to {
			return nil
		}
	}
	return e
}

// fitRow fits an output, from where an earlier fit has left it if there is one.
func (f *fitting) fitRow(ctx context.Context, i int, earlier *fitting) error {
	r := newRow(f.record, i, f.options)
	f.outputs[i] = r
	if earlier == nil {
		return r.fit(ctx)
	}
	was, uncertainty := earlier.outputs[i].clone(), earlier.result.Fits[i].Uncertainty
	if was.empty() || uncertainty > roughStart || uncertainty > fairStart && float64(r.rows) > freshGrowth*float64(was.fresh) {
		return r.fit(ctx)
	}
	r.fresh = was.fresh
	r.elements, r.beliefs, r.settling, r.integrates, r.sigma = was.elements, was.beliefs, was.settling, was.integrates, was.sigma
	r.setNoise(was.noise)
	r.refine(6)
	r.chooseNoise(true)
	if err := r.finish(ctx); err != nil {
		return err
	}
	return r.tryOtherKind(ctx)
}
