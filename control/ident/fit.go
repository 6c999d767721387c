// Package ident fits a model with exact dead times to step tests.
//
// Each element is fitted by least squares on its simulated response, from a
// start given by weighted moments and by a coarse search. Noise is taken to be
// white plus a random walk, so slow drift neither biases the fit nor shrinks
// its intervals.
package ident

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"doublestep/control/lti"
)

// Fit identifies every element from segments in which one input moves at a time.
func Fit(ctx context.Context, data Data, o Options) (Result, error) {
	tests, err := testsOf(data)
	if err != nil {
		return Result{}, err
	}
	if !(o.Settling > 0) {
		return Result{}, errors.New("a fit needs a rough settling time")
	}
	g := lti.NewMatrix(len(data.Outputs), len(data.Inputs))
	result := Result{Trusted: true, Warnings: []string{}, Sample: data.Sample}
	for i, output := range data.Outputs {
		row := make([]element, len(data.Inputs))
		for j, input := range data.Inputs {
			if err := ctx.Err(); err != nil {
				return Result{}, err
			}
			var prior Prior
			if k := slices.IndexFunc(o.Priors, func(p Prior) bool { return p.Input == input && p.Output == output }); k >= 0 {
				prior = o.Priors[k]
			}
			row[j] = fitElement(newProblem(tests[j], i, data.Sample, o.Settling), prior.ResidenceTime)
			g[i][j] = row[j].Transfer
			gain, half := row[j].Gain(), 1.96*row[j].gainDeviation
			result.Estimates = append(result.Estimates, Estimate{input, output, Interval{gain, gain - half, gain + half}, row[j].shape})
			result.comparePrior(prior, row[j])
		}
		result.judge(output, row)
	}
	for j, input := range data.Inputs {
		if !slices.ContainsFunc(g, func(row []lti.Transfer) bool { return !row[j].IsZero() }) {
			result.Warnings = append(result.Warnings, fmt.Sprintf("input %q moved no output: see whether its valve follows, or raise max_step", input))
		}
	}
	result.Model = g.Model(data.Inputs, data.Outputs)
	return result, nil
}

// test is a segment with its one moving input, from its value at rest.
type test struct {
	u []float64
	y [][]float64
}

// testsOf sorts the segments by the input that moves in them.
func testsOf(data Data) ([][]test, error) {
	if !(data.Sample > 0) {
		return nil, errors.New("the sample interval must be above 0")
	}
	tests := make([][]test, len(data.Inputs))
	for s, segment := range data.Segments {
		if len(segment.U) != len(data.Inputs) || len(segment.Y) != len(data.Outputs) || len(segment.U) == 0 || len(segment.U[0]) == 0 ||
			slices.ContainsFunc(slices.Concat(segment.U, segment.Y), func(c []float64) bool { return len(c) != len(segment.U[0]) }) {
			return nil, fmt.Errorf("segment %d must have equally long columns for all inputs and outputs", s+1)
		}
		moving := -1
		for j, u := range segment.U {
			if sum := floats.Sum(u); math.IsNaN(sum) || math.IsInf(sum, 0) {
				return nil, fmt.Errorf("segment %d: input %q is not a number everywhere", s+1, data.Inputs[j])
			}
			if floats.Max(u) == floats.Min(u) {
				continue
			}
			if moving >= 0 {
				return nil, fmt.Errorf("segment %d: inputs %q and %q both move, and the fit needs one at a time", s+1, data.Inputs[moving], data.Inputs[j])
			}
			moving, u = j, slices.Clone(u)
			floats.AddConst(-u[0], u)
			tests[j] = append(tests[j], test{u, segment.Y})
		}
	}
	for j, own := range tests {
		if len(own) == 0 {
			return nil, fmt.Errorf("input %q never moves", data.Inputs[j])
		}
	}
	return tests, nil
}

func (r *Result) distrust(format string, args ...any) {
	r.Trusted = false
	r.Warnings = append(r.Warnings, fmt.Sprintf(format, args...))
}

func (r *Result) comparePrior(prior Prior, e element) {
	gain := e.Gain()
	switch off := math.Abs(gain - prior.Gain); {
	case prior.Gain == 0 || e.Integrating() || off <= 3*e.gainDeviation:
	case gain*prior.Gain < 0:
		r.distrust("the gain from %q to %q is %.3g, against the sign of the known %g: check the tags", prior.Input, prior.Output, gain, prior.Gain)
	case off > math.Abs(prior.Gain)/2:
		r.Warnings = append(r.Warnings, fmt.Sprintf("the gain from %q to %q is %.3g, far from the known %g", prior.Input, prior.Output, gain, prior.Gain))
	}
}

// An output's model is trusted if the deviation of its gains, weighted by the
// test's steps, is under mostDoubt of their size, and it explains leastFit.
const mostDoubt, leastFit = 0.1, 0.5

func (r *Result) judge(output string, row []element) {
	var size, doubt, missed, signal float64
	for _, e := range row {
		size = math.Hypot(size, e.Gain()*e.scale)
		doubt = math.Hypot(doubt, e.gainDeviation*e.scale)
		if !e.IsZero() {
			missed, signal = missed+e.missed, signal+e.signal
		}
	}
	fit := 0.0
	if signal > 0 {
		fit = 1 - math.Sqrt(missed/signal)
	}
	r.Fits = append(r.Fits, OutputFit{output, fit})
	switch {
	case size == 0:
		r.Warnings = append(r.Warnings, fmt.Sprintf("no input moves output %q beyond its noise, so it can have no loop", output))
	case doubt > mostDoubt*size:
		r.distrust("the gains to output %q are known only to within %.0f %%: repeat the tests, or allow larger steps", output, 196*doubt/size)
	case fit < leastFit:
		r.distrust("the model explains only %.0f %% of output %q: look for a disturbance or a sticking valve, and repeat the tests", 100*max(fit, 0), output)
	}
}
