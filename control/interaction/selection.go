package interaction

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"doublestep/control/numeric"
)

// selection is the square part that is to have loops, and why the rest has none.
type selection struct {
	part
	// unpaired is the first part that had no pairing, if any had none.
	unpaired  part
	conflicts []Conflict
	findings  []string
}

// choose leaves out one signal at a time, until what remains is square, not known
// to be singular, and can be paired. It is greedy, with one step of look-ahead.
func (pl *plant) choose() selection {
	s := selection{part: part{plant: pl}, findings: []string{}}
	for i, row := range pl.k {
		if floats.Norm(row, 1) > 0 {
			s.rows = append(s.rows, i)
		} else {
			name := pl.Model.Outputs[i]
			s.record(Conflict{Cause: Unmoved, Outputs: []string{name}, Dropped: name, Text: fmt.Sprintf("no input moves output %q, so it has no loop", name)})
		}
	}
	for j, name := range pl.Model.Inputs {
		if slices.ContainsFunc(pl.k, func(row []float64) bool { return row[j] != 0 }) {
			s.columns = append(s.columns, j)
		} else {
			s.findings = append(s.findings, fmt.Sprintf("input %q has no lasting effect on any output, and stays in manual", name))
		}
	}
	for !s.empty() {
		switch w := s.weakness(); {
		case w.rank < len(s.rows):
			s.dropDependent(w)
		case len(s.rows) < len(s.columns):
			s.dropInput(w)
		case len(s.candidates()) == 0:
			s.dropUnpairable(w)
		default:
			return s
		}
	}
	s.rows, s.columns = nil, nil
	return s
}

func (s *selection) record(c Conflict) {
	s.conflicts, s.findings = append(s.conflicts, c), append(s.findings, c.Text)
}

// dropDependent leaves out an output that the others determine.
func (s *selection) dropDependent(w weakness) {
	a := s.outputToDrop(w.lost(w.u), func(rest part) bool { return rest.keeps(w.rank) })
	s.record(s.dependence(a))
	s.part = s.withoutRow(a)
}

// dropUnpairable leaves out an output of the weakest direction, which is where
// large and negative relative gains come from.
func (s *selection) dropUnpairable(w weakness) {
	if s.unpaired.plant == nil {
		s.unpaired = s.part
	}
	weakest := projector(w.u, []int{len(w.values) - 1})
	a := s.outputToDrop(weakest, func(rest part) bool { return rest.keeps(w.rank - 1) })
	s.record(s.unpairable(a))
	s.part = s.withoutRow(a)
}

// outputToDrop returns a row. An output that ramps outweighs any that settles,
// as it would run away without a loop.
func (s *selection) outputToDrop(lost [][]float64, harmless func(part) bool) int {
	weights := weightsOf(s.OutputWeights, len(s.Model.Outputs))
	heaviest := floats.Max(weights)
	k := s.view(s.k, s.balance())
	var options []option
	for a, i := range s.rows {
		main := s.columns[largest(len(s.columns), func(b int) float64 { return k.At(a, b) })]
		o := option{at: a, weight: weights[i], share: math.Sqrt(lost[a][a]), drawback: 1 + delayCost*s.lateness(i, main)}
		if s.integrates(i) {
			o.weight += heaviest
		}
		options = append(options, o)
	}
	return leastMissed(options, func(a int) bool { return harmless(s.withoutRow(a)) })
}

// dropInput leaves out an input that the others can stand in for, and sooner
// one that is slow or has little reach.
func (s *selection) dropInput(w weakness) {
	weights, lost := weightsOf(s.InputWeights, len(s.Model.Inputs)), w.lost(w.v)
	balanced, scaled := s.view(s.k, s.balance()), s.view(s.k, s.scale())
	var options []option
	for b, j := range s.columns {
		main := s.rows[largest(len(s.rows), func(a int) float64 { return balanced.At(a, b) })]
		o := option{at: b, weight: weights[j], share: math.Sqrt(lost[b][b]), drawback: 1 + delayCost*s.lateness(main, j)}
		if s.scaled {
			reach := 0.0
			for a := range s.rows {
				reach = max(reach, ratio(math.Abs(scaled.At(a, b)), floats.Norm(scaled.RawRowView(a), math.Inf(1))))
			}
			o.drawback = ratio(o.drawback, reach)
		}
		options = append(options, o)
	}
	b := leastMissed(options, func(b int) bool { return s.withoutColumn(b).keeps(w.rank) })
	s.findings = append(s.findings, fmt.Sprintf("input %q adds least to the others, and stays in manual", s.inputs()[b]))
	s.part = s.withoutColumn(b)
}

// keeps reports whether s still has the given rank and, if nothing more is to be left out, a pairing.
func (s part) keeps(rank int) bool {
	if s.weakness().rank < rank {
		return false
	}
	return s.empty() || len(s.rows) != rank || len(s.columns) != rank || len(s.candidates()) > 0
}

// option is a row or column that might be left out.
type option struct {
	at int
	// share is its part in the directions that are lost, and drawback multiplies that.
	weight, share, drawback float64
}

// leastMissed chooses among the options that take part in the lost directions:
// the lightest, and of those the one with most share. It passes over those
// whose loss would cost another loop, unless all would.
func leastMissed(options []option, harmless func(at int) bool) int {
	most := slices.MaxFunc(options, func(x, y option) int { return cmp.Compare(x.share, y.share) }).share
	options = slices.DeleteFunc(options, func(o option) bool { return o.share < takesPart*most })
	// Rounding makes equal shares tie, and then the signal listed last goes.
	slices.SortFunc(options, func(x, y option) int {
		return cmp.Or(cmp.Compare(x.weight, y.weight), cmp.Compare(tidy(y.share*y.drawback), tidy(x.share*x.drawback)), y.at-x.at)
	})
	return options[max(0, slices.IndexFunc(options, func(o option) bool { return harmless(o.at) }))].at
}

func weightsOf(given []float64, n int) []float64 {
	if len(given) != n {
		return ones(n)
	}
	return given
}

// largest returns the index of the value of greatest magnitude.
func largest(n int, value func(int) float64) int {
	return slices.MaxFunc(numeric.Span(0, n), func(x, y int) int { return cmp.Compare(math.Abs(value(x)), math.Abs(value(y))) })
}
