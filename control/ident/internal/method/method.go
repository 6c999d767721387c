package method

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"doublestep/control/lti"
	"doublestep/control/numeric"
)

// Segment is an unbroken stretch of samples in engineering units, with an
// operating point of its own. The plant need not be at rest when it begins.
type Segment struct {
	// U and Y are indexed [signal][sample]. U[j][k] first shows in Y[i][k+1].
	// U is never NaN; Y is NaN where there is no reading.
	U, Y [][]float64
}

// Record is what a method fits.
type Record struct {
	Inputs, Outputs []string
	// Sample is the interval, and Settling roughly how long the plant takes to
	// settle. Both are in seconds and above 0.
	Sample, Settling float64
	Segments         []Segment
}

// Curve is evidence to be drawn in a report. X and Y are equally long, finite,
// and above 0 on a logarithmic axis.
type Curve struct {
	Title, XLabel, YLabel string
	LogX, LogY            bool
	X, Y                  []float64
}

// Estimate is what a method found.
type Estimate struct {
	// G is in continuous time, and every element is valid.
	G lti.Matrix
	// Notes say in plain words what was chosen, and on what evidence.
	Notes  []string
	Curves []Curve
}

// Method is one way to identify a model.
type Method struct {
	Name, Summary string
	// Fit leaves the record unchanged. If the record does not suit the method,
	// the error says why and which test would.
	Fit func(context.Context, Record) (Estimate, error)
}

// All lists the methods.
var All = []Method{
	{"arx", "difference equation by least squares, with order and delays from F-tests", checked(fitARX)},
	{"recursive-arx", "the same one sample at a time, showing how the gains converge", checked(fitRecursive)},
	{"subspace", "state space by N4SID, with the order from singular values", checked(fitSubspace)},
	{"laguerre", "Laguerre series, shortened by balanced reduction", checked(fitLaguerre)},
	{"frequency", "first order plus dead time from the frequency response of a Laguerre series", checked(fitFrequency)},
	{"polynomial", "delayed polynomial matrices, with the noise's covariance subtracted", checked(fitPolynomial(false))},
	{"polynomial-filtered", "delayed polynomial matrices, with the noise filtered out first", checked(fitPolynomial(true))},
	{"fir", "step-response coefficients, with no order or delay assumed", checked(fitFIR)},
	{"reaction-curve", "first order plus dead time from the tangent to a step response", checked(fitReactionCurve)},
	{"sine", "Bode plot from sine tests, and a model through its points", checked(fitSine)},
	{"pulse", "residence-time distribution from a pulse, and tanks in series", checked(fitPulse)},
}

// checked guards both ends of a method: it gets a sound record and an estimate
// of zeros to fill, and its caller gets finite numbers.
func checked(fit func(context.Context, Record, *Estimate) error) func(context.Context, Record) (Estimate, error) {
	return func(ctx context.Context, r Record) (Estimate, error) {
		if err := ctx.Err(); err != nil {
			return Estimate{}, err
		}
		if err := r.validate(); err != nil {
			return Estimate{}, err
		}
		r.Segments = slices.DeleteFunc(slices.Clone(r.Segments), func(s Segment) bool { return len(s.U[0]) < 2 })
		// No record tells of times much longer than itself or shorter than a sample.
		r.Settling = min(max(r.Settling, 4*r.Sample), 2*float64(r.longest())*r.Sample)
		e := Estimate{G: lti.NewMatrix(len(r.Outputs), len(r.Inputs))}
		if err := fit(ctx, r, &e); err != nil {
			return Estimate{}, err
		}
		for i, row := range e.G {
			for j, g := range row {
				if err := g.Validate(); err != nil {
					return Estimate{}, fmt.Errorf("%s: the fit broke down: %w", r.path(i, j), err)
				}
			}
		}
		return e, nil
	}
}

// largest bounds a value so that sums of squares cannot overflow.
const largest = 1e100

func (r Record) validate() error {
	if len(r.Inputs) == 0 || len(r.Outputs) == 0 {
		return errors.New("a record needs at least one input and one output")
	}
	if !(r.Sample > 1e-12 && r.Sample < 1e12 && r.Settling > 0) {
		return errors.New("the sample interval and the settling time must be numbers of seconds above 0")
	}
	for n, s := range r.Segments {
		if len(s.U) != len(r.Inputs) || len(s.Y) != len(r.Outputs) {
			return fmt.Errorf("segment %d does not hold one series for each input and output", n+1)
		}
		names := slices.Concat(r.Inputs, r.Outputs)
		for c, x := range slices.Concat(s.U, s.Y) {
			if len(x) != len(s.U[0]) {
				return fmt.Errorf("segment %d: %q and %q differ in length", n+1, names[c], names[0])
			}
			if slices.ContainsFunc(x, func(v float64) bool { return math.Abs(v) > largest || c < len(s.U) && math.IsNaN(v) }) {
				return fmt.Errorf("segment %d: %q holds a value that is not a usable number", n+1, names[c])
			}
		}
	}
	for i, name := range r.Outputs {
		const fewest = 12
		if n := r.readings(i); n < fewest {
			return fmt.Errorf("output %q has only %d readings, and at least %d are needed: record a longer test", name, n, fewest)
		}
	}
	for j, name := range r.Inputs {
		if r.travel(j) < 1/largest {
			return fmt.Errorf("input %q never moves: leave it out, or record a test that moves it", name)
		}
	}
	return nil
}

// readings counts the samples at which output i was read.
func (r Record) readings(i int) int {
	n := 0
	for _, s := range r.Segments {
		for _, v := range s.Y[i] {
			if !math.IsNaN(v) {
				n++
			}
		}
	}
	return n
}

// travel returns the widest range that input j covers within a segment.
func (r Record) travel(j int) float64 {
	widest := 0.0
	for _, s := range r.Segments {
		if len(s.U[j]) > 0 {
			widest = max(widest, slices.Max(s.U[j])-slices.Min(s.U[j]))
		}
	}
	return widest
}

// longest returns the length of the longest segment.
func (r Record) longest() int {
	n := 0
	for _, s := range r.Segments {
		n = max(n, len(s.U[0]))
	}
	return n
}

// path names an element.
func (r Record) path(i, j int) string { return r.Inputs[j] + " to " + r.Outputs[i] }

func (e *Estimate) note(format string, args ...any) {
	if text := fmt.Sprintf(format, args...); !slices.Contains(e.Notes, text) {
		e.Notes = append(e.Notes, text)
	}
}

// add takes over the notes and curves of other.
func (e *Estimate) add(other Estimate) {
	for _, text := range other.Notes {
		e.note("%s", text)
	}
	e.Curves = append(e.Curves, other.Curves...)
}

// draw adds c, thinned to a size that suits a chart and without the points that
// its axes cannot show.
func (e *Estimate) draw(c Curve) {
	const most = 400
	shown := func(v float64, log bool) bool { return numeric.Finite(v) && (!log || v > 0) }
	x, y := c.X, c.Y
	c.X, c.Y = nil, nil
	stride := (len(y) + most - 1) / most
	for k := range y {
		if (k%stride == 0 || k == len(y)-1) && shown(x[k], c.LogX) && shown(y[k], c.LogY) {
			c.X, c.Y = append(c.X, x[k]), append(c.Y, y[k])
		}
	}
	if len(c.X) > 0 {
		e.Curves = append(e.Curves, c)
	}
}

// evenly returns n numbers that start at first and are step apart.
func evenly(first, step float64, n int) []float64 {
	x := make([]float64, n)
	for k := range x {
		x[k] = first + step*float64(k)
	}
	return x
}

// peak returns the largest magnitude in x.
func peak(x []float64) float64 {
	size := 0.0
	for _, v := range x {
		size = max(size, math.Abs(v))
	}
	return size
}

// seconds formats a time for a note.
func seconds(t float64) string {
	if math.Abs(t) >= 100 {
		return fmt.Sprintf("%.0f s", t)
	}
	return fmt.Sprintf("%.3g s", t)
}
