package interaction

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"doublestep/control/numeric"
)

// part is some of a plant's outputs and inputs, in an order. In a paired part,
// each row's loop is on the diagonal. In this package i and j count the
// plant's outputs and inputs, and a and b a part's rows and columns.
type part struct {
	*plant
	rows, columns []int
}

func (pl *plant) all() part {
	return part{pl, numeric.Span(0, len(pl.Model.Outputs)), numeric.Span(0, len(pl.Model.Inputs))}
}

func (s part) outputs() []string { return pick(s.Model.Outputs, s.rows) }
func (s part) inputs() []string  { return pick(s.Model.Inputs, s.columns) }
func (s part) empty() bool       { return len(s.rows) == 0 || len(s.columns) == 0 }

// paired returns s with column columns[a] moved to place a.
func (s part) paired(columns []int) part { return part{s.plant, s.rows, pick(s.columns, columns)} }

func (s part) withoutRow(a int) part {
	return part{s.plant, slices.Delete(slices.Clone(s.rows), a, a+1), s.columns}
}

func (s part) withoutColumn(b int) part {
	return part{s.plant, s.rows, slices.Delete(slices.Clone(s.columns), b, b+1)}
}

// scaling multiplies each row and each column of a part.
type scaling struct{ rows, columns []float64 }

// view returns s's share of an array over the whole plant, scaled.
func (s part) view(array [][]float64, by scaling) *mat.Dense {
	m := mat.NewDense(len(s.rows), len(s.columns), nil)
	for a, i := range s.rows {
		for b, j := range s.columns {
			m.Set(a, b, bounded(by.rows[a]*array[i][j]*by.columns[b]))
		}
	}
	return m
}

// balance returns the scaling that brings the rows and columns of the gains
// to about unit length, by Sinkhorn's alternation, so that units hardly matter.
// It stops early on purpose: the limit would erase one-way couplings.
func (s part) balance() scaling {
	const sweeps = 8
	by := scaling{ones(len(s.rows)), ones(len(s.columns))}
	normalise := func(factor *float64, n int, gain func(int) float64) {
		length := 0.0
		for at := range n {
			length = math.Hypot(length, gain(at))
		}
		if length > 0 {
			*factor = bounded(1 / length)
		}
	}
	for range sweeps {
		for a, i := range s.rows {
			normalise(&by.rows[a], len(s.columns), func(b int) float64 { return s.k[i][s.columns[b]] * by.columns[b] })
		}
		for b, j := range s.columns {
			normalise(&by.columns[b], len(s.rows), func(a int) float64 { return s.k[s.rows[a]][j] * by.rows[a] })
		}
	}
	return by
}

// scale returns the scaling that makes each signal's allowed move 1, or the
// balance if those are not known.
func (s part) scale() scaling {
	if !s.scaled {
		return s.balance()
	}
	by := scaling{pick(s.OutputScales, s.rows), pick(s.InputScales, s.columns)}
	for a, room := range by.rows {
		by.rows[a] = 1 / room
	}
	return by
}
