package interaction

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"doublestep/control/interaction/internal/norms"
	"doublestep/control/lti"
	"doublestep/control/numeric"
)

// Gramians give each scaled element's share of the plant's dynamics over all
// frequencies, so each array adds up to 1. Unlike relative gains they see
// one-way coupling, but they depend on the scaling, and the first two grow with
// dead time. So they inform, and do not rank. Direct feed-through is left out.
type Gramians struct {
	// Hankel is the Hankel interaction index array (Wittenmark and Salgado 2002).
	Hankel [][]float64 `json:"hankel"`
	// Participation is the participation matrix (Conley and Salgado 2000).
	Participation [][]float64 `json:"participation"`
	// H2 is the array of H2 norms (Birk and Medvedev 2003).
	H2   [][]float64 `json:"h2"`
	Text string      `json:"text"`
}

// Coverage is how much of each of the Gramians' arrays a pairing's loops hold,
// among the signals that have loops.
type Coverage struct {
	Hankel        float64 `json:"hankel"`
	Participation float64 `json:"participation"`
	H2            float64 `json:"h2"`
	// Rival holds the pairs that differ in a pairing that covers more in all three arrays.
	Rival []Pair `json:"rival,omitempty"`
	Text  string `json:"text"`
}

// elementNorms returns nil if an element is unstable. An integrator is made a
// lag as slow as the horizon, which gives it the same gain as everywhere else.
func (pl *plant) elementNorms() [][]norms.Norms {
	all := true
	sizes := table(len(pl.Model.Outputs), len(pl.Model.Inputs), func(i, j int) norms.Norms {
		g := pl.g[i][j]
		if g.Integrating() {
			g = g.Mul(lti.Transfer{Num: []float64{1, 0}, Den: []float64{1, 1 / pl.horizon}})
		}
		n, ok := norms.Of(g)
		all = all && ok
		return n
	})
	if !all {
		return nil
	}
	return sizes
}

func (s part) gramians() *Gramians {
	sizes, by := s.norms(), s.scale()
	if sizes == nil {
		return nil
	}
	shares := func(size func(n norms.Norms, scale float64) float64) [][]float64 {
		t := table(len(s.rows), len(s.columns), func(a, b int) float64 {
			return bounded(size(sizes[s.rows[a]][s.columns[b]], by.rows[a]*by.columns[b]))
		})
		sum := floats.Sum(slices.Concat(t...))
		return table(len(s.rows), len(s.columns), func(a, b int) float64 { return tidy(t[a][b] / sum) })
	}
	g := &Gramians{
		Hankel:        shares(func(n norms.Norms, scale float64) float64 { return n.Hankel * scale }),
		Participation: shares(func(n norms.Norms, scale float64) float64 { return n.Participation * scale * scale }),
		H2:            shares(func(n norms.Norms, scale float64) float64 { return n.H2 * scale }),
	}
	flat := slices.Concat(g.Participation...)
	at := floats.MaxIdx(flat)
	if flat[at] == 0 {
		return nil
	}
	g.Text = fmt.Sprintf("the path from %q to %q carries more of the plant's dynamics than any other, with %s of the participation matrix",
		s.inputs()[at%len(s.columns)], s.outputs()[at/len(s.columns)], percent(flat[at]))
	return g
}

func (s part) coverage() *Coverage {
	g, n := s.gramians(), len(s.rows)
	if g == nil {
		return nil
	}
	covered := func(columns []int) (sums [3]float64) {
		for a, b := range columns {
			floats.Add(sums[:], []float64{g.Hankel[a][b], g.Participation[a][b], g.H2[a][b]})
		}
		return sums
	}
	own := covered(numeric.Span(0, n))
	c := &Coverage{Hankel: tidy(own[0]), Participation: tidy(own[1]), H2: tidy(own[2])}
	c.Text = fmt.Sprintf("the loops' own paths carry %s of the dynamics by the Hankel array, %s by participation and %s by the H2 array; the rest is interaction",
		percent(own[0]), percent(own[1]), percent(own[2]))

	const clearly = 0.02
	rival := cheapest(table(n, n, func(a, b int) float64 { return -g.Hankel[a][b] - g.Participation[a][b] - g.H2[a][b] })).columns
	if sums := covered(rival); min(sums[0]-own[0], sums[1]-own[1], sums[2]-own[2]) > clearly {
		c.Rival = s.moved(rival)
		c.Text += fmt.Sprintf(". By size alone, which says nothing of stability, all three favour %s", pairWords(c.Rival))
	}
	return c
}
