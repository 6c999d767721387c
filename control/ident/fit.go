// Package ident fits a model with exact dead times to tests and logs, and says
// how far it can be believed.
//
// Each output is fitted to all inputs by least squares on its simulated response.
// The noise, which may drift and be coloured, is estimated with it, so that it
// neither biases the fit nor shrinks the intervals. The other methods are judged
// and given their intervals by this one.
package ident

import (
	"context"
	"errors"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	"gonum.org/v1/gonum/floats"

	"doublestep/control/lti"
)

// Fit identifies every element. An error other than the context's means that the
// data or the options are unfit, and says why.
func Fit(ctx context.Context, data Data, o Options) (Result, error) {
	rec, err := newRecord(data, o)
	if err != nil {
		return Result{}, err
	}
	if o.Method == "" {
		o.Method = leastSquares
	}
	if err := checkMethod(o.Method); err != nil {
		return Result{}, err
	}
	f := &fitting{record: rec, options: o, outputs: make([]*row, len(data.Outputs))}
	if err := f.each(func(i int) error {
		f.outputs[i] = newRow(rec, i, o)
		return f.outputs[i].fit(ctx)
	}); err != nil {
		return Result{}, err
	}
	f.result = Result{Trusted: true, Warnings: []string{}, Sample: data.Sample, Detail: &Detail{}}
	best, err := f.choose(ctx, f.own())
	if err != nil {
		return Result{}, err
	}
	f.state(best)
	f.judge()
	if err := f.result.Model.Validate(); err != nil {
		return Result{}, err
	}
	f.setDisturbancesApart()
	return f.result, ctx.Err()
}

func (f *fitting) setDisturbancesApart() {
	if len(f.options.Disturbances) == 0 {
		return
	}
	whole := f.result
	part := func(measured bool) (lti.Model, []Estimate) {
		other := func(input string) bool { return slices.Contains(f.options.Disturbances, input) != measured }
		return lti.Model{
			Inputs: slices.DeleteFunc(slices.Clone(f.Inputs), other), Outputs: f.Outputs,
			Elements: slices.DeleteFunc(slices.Clone(whole.Model.Elements), func(e lti.Element) bool { return other(e.Input) }),
		}, slices.DeleteFunc(slices.Clone(whole.Estimates), func(e Estimate) bool { return other(e.Input) })
	}
	f.result.Model, f.result.Estimates = part(false)
	f.result.Disturbances = &Disturbances{}
	f.result.Disturbances.Model, f.result.Disturbances.Estimates = part(true)
}

// fitting is a Fit in progress.
type fitting struct {
	*record
	options Options
	outputs []*row
	result  Result
}

// candidate is one method's model with its scores.
type candidate struct {
	method string
	g      lti.Matrix
	fits   []OutputFit
	notes  []string
	curves []Curve
}

// each calls do for every output, on every core.
func (f *fitting) each(do func(output int) error) error {
	workers := runtime.GOMAXPROCS(0)
	if f.options.Interim {
		workers = 1
	}
	var group sync.WaitGroup
	var next atomic.Int64
	failures := make([]error, len(f.outputs))
	for range min(workers, len(f.outputs)) {
		group.Go(func() {
			for i := int(next.Add(1)) - 1; i < len(f.outputs); i = int(next.Add(1)) - 1 {
				failures[i] = do(i)
			}
		})
	}
	group.Wait()
	return errors.Join(slices.CompactFunc(failures, errors.Is)...)
}

// own returns the model of least squares.
func (f *fitting) own() candidate {
	c := candidate{method: leastSquares, fits: make([]OutputFit, len(f.outputs))}
	for _, r := range f.outputs {
		c.g = append(c.g, r.transfers())
	}
	_ = f.each(func(i int) error {
		r := f.outputs[i]
		run := r.freeRun(c.g[i])
		if !f.options.Interim {
			run = r.heldOutRun(r.refitWithout)
		}
		c.fits[i] = OutputFit{f.Outputs[i], r.score(run, c.g[i]), !f.options.Interim}
		return nil
	})
	return c
}

// settling returns the time in which the plant's strong responses settle.
func (f *fitting) settling() float64 {
	longest := 0.0
	for _, r := range f.outputs {
		if slices.ContainsFunc(r.elements, func(e element) bool { return e.terms > 0 }) {
			longest = max(longest, r.settling)
		}
	}
	if longest == 0 {
		return max(f.outputs[0].settling, f.Sample)
	}
	return longest
}

// state puts a model in the result, with its doubts.
func (f *fitting) state(c candidate) {
	result, detail := &f.result, f.result.Detail
	detail.Interval, detail.Curves = 1.5*f.settling()/(stepPoints-1), c.curves
	detail.Predicted = make([][]float64, len(f.outputs))
	doubts := make([][]doubt, len(f.outputs))
	_ = f.each(func(i int) error {
		doubts[i], detail.Predicted[i] = f.outputs[i].doubts(detail.Interval), f.outputs[i].freeRun(c.g[i])
		return nil
	})
	for i, output := range f.Outputs {
		var row []Estimate
		strongest := 0.0
		for j, d := range doubts[i] {
			if c.method != leastSquares {
				d = d.instead(c.g[i][j], detail.Interval)
			}
			c.g[i][j], row = d.Transfer, append(row, d.estimate(f.Inputs[j], output))
			strongest = max(strongest, row[j].Size*f.size(j))
			floats.Scale(z95, d.band)
			detail.Steps, detail.Bands = append(detail.Steps, d.step), append(detail.Bands, d.band)
		}
		for j, e := range row {
			if row[j].Grade = grade(e.Error, e.Size); c.g[i][j].IsZero() && f.moved(j) {
				row[j].Grade = grade(e.Error*f.size(j), strongest)
			}
		}
		result.Estimates = append(result.Estimates, row...)
	}
	result.Model, result.Fits, result.Method = c.g.Model(f.Inputs, f.Outputs), c.fits, c.method
	result.Notes = append(result.Notes, c.notes...)
}
