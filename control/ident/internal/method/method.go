package method

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"doublestep/control/lti"
	"doublestep/control/numeric"
)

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
	{"moments", "weighted moments, from steps of one input at a time", checked(fitMoments)},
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
func peak(x []float64) float64 { return floats.Norm(x, math.Inf(1)) }

// seconds formats a time for a note.
func seconds(t float64) string {
	if math.Abs(t) >= 100 {
		return fmt.Sprintf("%.0f s", t)
	}
	return fmt.Sprintf("%.3g s", t)
}
