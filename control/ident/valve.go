package ident

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"doublestep/control/internal/parallel"
)

// flaw is a way in which a valve fails to follow its input.
type flaw struct {
	name string
	// follow returns where the valve goes from at when the input is u. width is the flaw's size.
	follow func(at, u, width, reach float64) float64
}

var (
	// Backlash trails the input by half its width.
	backlash = flaw{"backlash", func(at, u, width, _ float64) float64 { return min(max(at, u-width/2), u+width/2) }}
	// A sticking valve stays until the input is its width away, and then jumps to it.
	sticking = flaw{"sticking", func(at, u, width, _ float64) float64 {
		if math.Abs(u-at) > width {
			return u
		}
		return at
	}}
	// A curved characteristic is no fault, but would pass for one if it were not tried too.
	curve = flaw{"curve", func(_, u, width, reach float64) float64 { return u + width*u*u/(reach*reach) }}
)

const (
	// A flaw must lower −2·log(likelihood) by flawEvidence, and remove flawShare of what the model leaves.
	flawEvidence, flawShare = 40, 0.03
	// From badFlaw of the input's largest move, a linear model misleads.
	badFlaw = 0.15
)

// examineValves tries each flaw on each input, at the output that shows the input best.
func (f *fitting) examineValves() {
	witness := make([]int, len(f.Inputs))
	for j := range f.Inputs {
		clearest := 0.0
		witness[j] = -1
		for i, r := range f.outputs {
			if e := f.estimates(i)[j]; r.elements[j].terms > 0 && !f.measured(j) && e.Size > clearest*e.Error {
				witness[j], clearest = i, e.Size/e.Error
			}
		}
	}
	flaws, widths := make([]string, len(f.Inputs)), make([]float64, len(f.Inputs))
	parallel.Each(len(f.outputs), func(i int) {
		var columns [][]float64
		var equations factored
		for j := range witness {
			if witness[j] != i {
				continue
			}
			if columns == nil {
				columns, _ = f.outputs[i].jacobian()
				equations = newNormal(f.outputs[i].whitenAll(columns)).factor(slight, nil)
			}
			flaws[j], widths[j] = f.outputs[i].likeliestFlaw(j, columns, equations)
		}
	})
	for j, name := range f.Inputs {
		switch share := widths[j] / f.size(j); {
		case flaws[j] == curve.name && math.Abs(share) >= badFlaw:
			f.result.warn("the gain of input %q changes with its value: the model holds near the middle of these moves", name)
		case flaws[j] == "" || flaws[j] == curve.name:
		case share >= badFlaw:
			f.result.distrust("the valve of input %q shows %s of about %.2g, %.0f %% of its largest move: repair it, as a loop on it will cycle",
				name, flaws[j], widths[j], 100*share)
		default:
			f.result.warn("the valve of input %q shows slight %s, of about %.2g", name, flaws[j], widths[j])
		}
	}
}

// likeliestFlaw returns the flaw of input j that the data show, if any, with its
// width. columns are the whitened jacobian, by which a refit is allowed for.
func (r *row) likeliestFlaw(j int, columns [][]float64, equations factored) (name string, width float64) {
	residual, reach := r.residual(), r.size(j)
	left := func(x []float64) float64 { return max(squares(x)-equations.explained(products(columns, x)), 0) }
	sound, sampled := left(residual), r.elements[j].transfer(r.Sample).Sample(r.Sample)
	least := min(sound*(1-flawShare), (sound+r.floor)*math.Exp(-flawEvidence/r.freedom)-r.floor)
	for _, candidate := range []flaw{curve, backlash, sticking} {
		shares := []float64{0.02, 0.04, 0.07, 0.11, 0.16, 0.22, 0.3, 0.4, 0.55, 0.75}
		if candidate.name == curve.name {
			shares = []float64{-0.4, -0.25, -0.15, -0.08, -0.03, 0.03, 0.08, 0.15, 0.25, 0.4}
		}
		for _, share := range shares {
			x := make([]float64, len(residual))
			for s, u := range r.moves[j] {
				lost, at := make([]float64, len(u)), 0.0
				for k, v := range u {
					at = candidate.follow(at, v, share*reach, reach)
					lost[k] = v - at
				}
				if u != nil {
					sampled.Filter(r.spans[s].of(x), lost)
				}
			}
			// The fitted gain has shrunk to make up for the flaw, so its effect may be larger than this.
			r.whiten(x)
			moved := equations.half(products(columns, x))
			own := squares(x) - squares(moved)
			along := floats.Dot(x, residual) - floats.Dot(moved, equations.half(products(columns, residual)))
			if !(own > 1e-9*squares(x)) {
				continue
			}
			factor := min(max(-along/own, 0.8), 1.6)
			if v := sound + 2*factor*along + factor*factor*own; v < least {
				least, name, width = v, candidate.name, share*reach
			}
		}
	}
	return name, width
}
