package interaction

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"doublestep/control/numeric"
)

// Pair is an input, the output that it controls, and their relative gain.
type Pair struct {
	Input        string  `json:"input"`
	Output       string  `json:"output"`
	RelativeGain float64 `json:"relative_gain,omitempty"`
}

// Pairing is a set of loops.
type Pairing struct {
	Pairs        []Pair  `json:"pairs"`
	Niederlinski float64 `json:"niederlinski"`
	// Confidence says how the pairing fares within the model's uncertainty.
	Confidence *Confidence `json:"confidence,omitempty"`
}

const (
	mostPairings = 5
	// mostCandidates is how many pairings are tried, in order of cost.
	mostCandidates = 4 * mostPairings
	// A pair with a relative gain under leastRelativeGain is not proposed.
	leastRelativeGain = 0.02
	// delayCost is the cost of a pair that is all dead time.
	delayCost = 0.3
)

// cost is the distance of a pair's relative gain from 1 on a logarithmic
// scale, and a little for its share of dead time.
func (s part) cost(a, b int, relativeGain float64) float64 {
	if relativeGain <= leastRelativeGain {
		return forbidden
	}
	return math.Abs(math.Log(relativeGain)) + delayCost*s.lateness(s.rows[a], s.columns[b])
}

// candidates returns the column for each row in the cheapest pairings of a
// square part that have positive relative gains and Niederlinski index.
func (s part) candidates() [][]int {
	k := s.view(s.k, s.balance())
	rga := relativeGains(k)
	if rga == nil {
		return nil
	}
	var found [][]int
	for _, c := range ranked(table(len(rga), len(rga), func(a, b int) float64 { return s.cost(a, b, rga[a][b]) }), mostCandidates) {
		if niederlinski(k, c.columns) > 0 {
			found = append(found, c.columns)
		}
	}
	return found
}

// pairings describes the first n candidates, with the rest as their rivals.
func (s part) pairings(candidates [][]int, n int) []Pairing {
	k := s.view(s.k, s.balance())
	rga, confidences := relativeGains(k), s.confidences(candidates, n)
	pairings := make([]Pairing, n)
	for rank, columns := range candidates[:n] {
		pairings[rank] = Pairing{Pairs: s.paired(columns).pairs(), Niederlinski: niederlinski(k, columns), Confidence: &confidences[rank]}
		for a, b := range columns {
			pairings[rank].Pairs[a].RelativeGain = rga[a][b]
		}
	}
	return pairings
}

// pairs names the diagonal of a paired part.
func (s part) pairs() []Pair {
	pairs := make([]Pair, len(s.rows))
	for a, i := range s.rows {
		pairs[a] = Pair{Input: s.Model.Inputs[s.columns[a]], Output: s.Model.Outputs[i]}
	}
	return pairs
}

// moved names the pairs in which columns differs from the diagonal of a paired part.
func (s part) moved(columns []int) []Pair {
	var pairs []Pair
	for a, pair := range s.paired(columns).pairs() {
		if columns[a] != a {
			pairs = append(pairs, pair)
		}
	}
	return pairs
}

// find returns the paired part that has these pairs on its diagonal.
func (pl *plant) find(pairs []Pair) (part, error) {
	s := part{plant: pl}
	if len(pairs) == 0 {
		return s, errors.New("a pairing needs at least one pair")
	}
	for _, pair := range pairs {
		i, j := slices.Index(pl.Model.Outputs, pair.Output), slices.Index(pl.Model.Inputs, pair.Input)
		switch {
		case i < 0 || j < 0:
			return s, fmt.Errorf("%q=%q is not an input and an output: the inputs are %q and the outputs %q",
				pair.Input, pair.Output, pl.Model.Inputs, pl.Model.Outputs)
		case slices.Contains(s.rows, i) || slices.Contains(s.columns, j):
			return s, fmt.Errorf("%q or %q is in two pairs", pair.Input, pair.Output)
		case pl.k[i][j] == 0:
			return s, fmt.Errorf("input %q does not move output %q", pair.Input, pair.Output)
		}
		s.rows, s.columns = append(s.rows, i), append(s.columns, j)
	}
	return s, nil
}

// Judge works out the figures of a pairing that an engineer chose, or says why it cannot work.
func Judge(p Problem, pairs []Pair) (Pairing, error) {
	s, err := newPlant(p).find(pairs)
	if err != nil {
		return Pairing{}, err
	}
	return s.judge()
}

func (s part) judge() (Pairing, error) {
	k, diagonal := s.view(s.k, s.balance()), numeric.Span(0, len(s.rows))
	index, rga := niederlinski(k, diagonal), relativeGains(k)
	if rga == nil || index <= 0 {
		return Pairing{}, fmt.Errorf("its Niederlinski index is %.3g, so no tuning with integral action is stable", index)
	}
	for a, pair := range s.pairs() {
		if rga[a][a] <= 0 {
			return Pairing{}, fmt.Errorf("the relative gain of %q to %q is %.3g, so putting a loop in manual would make others unstable",
				pair.Input, pair.Output, rga[a][a])
		}
	}
	rivals := slices.DeleteFunc(s.candidates(), func(columns []int) bool { return slices.Equal(columns, diagonal) })
	return s.pairings(slices.Insert(rivals, 0, diagonal), 1)[0], nil
}
