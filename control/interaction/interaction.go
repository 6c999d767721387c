// Package interaction says which input should control which output, from the
// relative gain array and the Niederlinski index.
package interaction

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"doublestep/control/lti"
)

// Problem is a valid model, with what is known about its signals.
type Problem struct {
	Model lti.Model
	// Doubt is the standard deviation of each gain, as [output][input]. It may be nil.
	Doubt [][]float64
	// InputWeights and OutputWeights say which to keep when not all can have a
	// loop; the heavier stay. Either may be nil.
	InputWeights, OutputWeights []float64
}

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
}

// Analysis is what the steady-state gains say.
type Analysis struct {
	// Inputs and Outputs are those that can have loops, and index RGA as [output][input].
	Inputs  []string    `json:"inputs"`
	Outputs []string    `json:"outputs"`
	RGA     [][]float64 `json:"rga"`
	// Pairings are the workable ones, best first.
	Pairings []Pairing `json:"pairings"`
	// Findings say why a signal has no loop.
	Findings []string `json:"findings"`
}

const (
	mostPairings = 5
	// A direction of the gain matrix is real if its singular value is this many
	// times its own standard deviation.
	sureDirection = 3
	// leastDoubt is the share of a gain that is always in doubt.
	leastDoubt = 0.01
)

// gains is the part of a gain matrix that is still in play.
type gains struct {
	Problem
	k             [][]float64
	rows, columns []int
}

// gainsOf takes an integrator's gain at a time far beyond all lags, which gives
// the relative gains their limit at low frequency.
func gainsOf(p Problem) *gains {
	g := p.Model.Matrix()
	long := 3*g.SettlingTime() + 1
	s := &gains{Problem: p}
	s.Doubt = nil
	for i, row := range g {
		k, doubt := make([]float64, len(row)), make([]float64, len(row))
		for j, element := range row {
			if k[j] = element.Gain(); p.Doubt != nil {
				doubt[j] = p.Doubt[i][j]
			}
			if element.Integrating() {
				k[j], doubt[j] = k[j]*long, doubt[j]*long
			}
			doubt[j] = math.Hypot(doubt[j], leastDoubt*k[j])
		}
		s.k, s.Doubt = append(s.k, k), append(s.Doubt, doubt)
	}
	return s
}

// scaled returns the gains in play and their doubt, with rows and columns
// scaled to about unit length, so that no unit of measure matters.
func (s *gains) scaled() (k, doubt *mat.Dense) {
	k, doubt = mat.NewDense(len(s.rows), len(s.columns), nil), mat.NewDense(len(s.rows), len(s.columns), nil)
	for a, i := range s.rows {
		for b, j := range s.columns {
			k.Set(a, b, s.k[i][j])
			doubt.Set(a, b, s.Doubt[i][j])
		}
	}
	for range 16 { // an even number of transposes
		rows, _ := k.Dims()
		for a := range rows {
			if norm := floats.Norm(k.RawRowView(a), 2); norm > 0 {
				floats.Scale(1/norm, k.RawRowView(a))
				floats.Scale(1/norm, doubt.RawRowView(a))
			}
		}
		k, doubt = mat.DenseCopyOf(k.T()), mat.DenseCopyOf(doubt.T())
	}
	return k, doubt
}

// Analyse ranks the pairings of as many loops as can surely be held together.
func Analyse(p Problem) Analysis {
	s, a := gainsOf(p), Analysis{Findings: []string{}}
	for i, row := range s.k {
		if floats.Norm(row, 1) > 0 {
			s.rows = append(s.rows, i)
		} else {
			a.Findings = append(a.Findings, fmt.Sprintf("no input moves output %q, so it has no loop", p.Model.Outputs[i]))
		}
	}
	for j := range p.Model.Inputs {
		if slices.ContainsFunc(s.k, func(row []float64) bool { return row[j] != 0 }) {
			s.columns = append(s.columns, j)
		}
	}
	for len(s.rows) > 0 && len(s.columns) > 0 {
		k, doubt := s.scaled()
		var svd mat.SVD
		var u, v mat.Dense
		if !svd.Factorize(k, mat.SVDFull) {
			break
		}
		svd.UTo(&u)
		svd.VTo(&v)
		// The last singular vectors are the directions that are weakest, or absent.
		left, right := mat.Col(nil, len(s.rows)-1, &u), mat.Col(nil, len(s.columns)-1, &v)
		why := "there are too few inputs"
		if len(s.rows) == len(s.columns) {
			spread := 0.0
			for i, l := range left {
				for j, r := range right {
					spread = math.Hypot(spread, l*r*doubt.At(i, j))
				}
			}
			why = "their gains are dependent, as far as the tests can tell"
			if svd.Values(nil)[len(left)-1] > sureDirection*spread {
				if s.pair(&a, k); len(a.Pairings) > 0 {
					return a
				}
				why = "no pairing of them has positive relative gains and a positive Niederlinski index"
			}
		}
		rows, columns := len(s.rows), len(s.columns)
		if rows >= columns {
			var together []string
			for at, i := range s.rows {
				if math.Abs(left[at]) > 0.25*floats.Norm(left, math.Inf(1)) {
					together = append(together, p.Model.Outputs[i])
				}
			}
			i := drop(&s.rows, left, p.OutputWeights)
			a.Findings = append(a.Findings, fmt.Sprintf("%d loops cannot work: outputs %q cannot be held together, as %s; %q is left without a loop",
				rows, together, why, p.Model.Outputs[i]))
		} else {
			j := drop(&s.columns, right, p.InputWeights)
			a.Findings = append(a.Findings, fmt.Sprintf("input %q adds least to the others, and stays in manual", p.Model.Inputs[j]))
		}
	}
	return Analysis{Findings: a.Findings}
}

// drop takes out the signal that is most part of a weak direction, for its weight.
func drop(indexes *[]int, direction, weights []float64) int {
	share := make([]float64, len(direction))
	for at, index := range *indexes {
		if share[at] = math.Abs(direction[at]); weights != nil {
			share[at] /= weights[index]
		}
	}
	at := floats.MaxIdx(share)
	index := (*indexes)[at]
	*indexes = slices.Delete(*indexes, at, at+1)
	return index
}

// pair fills in the relative gains and the pairings of the square matrix k. A
// pair costs the distance of its relative gain from 1 on a logarithmic scale,
// and a little for its share of dead time.
func (s *gains) pair(a *Analysis, k *mat.Dense) {
	a.Inputs, a.Outputs, a.RGA, a.Pairings = nil, nil, relativeGains(k), nil
	g := s.Model.Matrix()
	cost := cloned(a.RGA)
	for at, row := range cost {
		a.Inputs, a.Outputs = append(a.Inputs, s.Model.Inputs[s.columns[at]]), append(a.Outputs, s.Model.Outputs[s.rows[at]])
		for b, lambda := range row {
			element := g[s.rows[at]][s.columns[b]]
			if row[b] = forbidden; lambda > 0.02 {
				row[b] = math.Abs(math.Log(lambda)) + 0.3*element.Delay/cmp.Or(element.SettlingTime(), 1)
			}
		}
	}
	if len(cost) == 0 {
		return
	}
	for _, candidate := range ranked(cost, 4*mostPairings) {
		pairing := Pairing{Niederlinski: niederlinski(k, candidate.columns)}
		for i, j := range candidate.columns {
			pairing.Pairs = append(pairing.Pairs, Pair{a.Inputs[j], a.Outputs[i], a.RGA[i][j]})
		}
		if pairing.Niederlinski > 0 && len(a.Pairings) < mostPairings {
			a.Pairings = append(a.Pairings, pairing)
		}
	}
}

// relativeGains returns k times the transpose of its inverse, element by
// element, or nil if k is singular.
func relativeGains(k *mat.Dense) [][]float64 {
	var inverse mat.Dense
	if inverse.Inverse(k) != nil {
		return nil
	}
	inverse.MulElem(k, mat.DenseCopyOf(inverse.T()))
	n, _ := k.Dims()
	rga := make([][]float64, n)
	for i := range rga {
		rga[i] = mat.Row(nil, i, &inverse)
	}
	return rga
}

// niederlinski returns det(k)/Π k[i][i], once column columns[i] is moved to
// place i. If it is negative, loops with integral action cannot all be stable.
func niederlinski(k *mat.Dense, columns []int) float64 {
	n := len(columns)
	ordered := mat.NewDense(n, n, nil)
	for i := range n {
		for b, j := range columns {
			ordered.Set(i, b, k.At(i, j)/k.At(i, columns[i]))
		}
	}
	return mat.Det(ordered)
}

// Judge works out the figures of a pairing that an engineer chose, or says why it cannot work.
func Judge(p Problem, pairs []Pair) (Pairing, error) {
	s := gainsOf(p)
	var diagonal []int
	for at, pair := range pairs {
		i, j := slices.Index(p.Model.Outputs, pair.Output), slices.Index(p.Model.Inputs, pair.Input)
		switch {
		case i < 0 || j < 0:
			return Pairing{}, fmt.Errorf("%q=%q is not an input and an output: the inputs are %q and the outputs %q",
				pair.Input, pair.Output, p.Model.Inputs, p.Model.Outputs)
		case slices.Contains(s.rows, i) || slices.Contains(s.columns, j):
			return Pairing{}, fmt.Errorf("%q or %q is in two pairs", pair.Input, pair.Output)
		case s.k[i][j] == 0:
			return Pairing{}, fmt.Errorf("input %q does not move output %q", pair.Input, pair.Output)
		}
		s.rows, s.columns, diagonal = append(s.rows, i), append(s.columns, j), append(diagonal, at)
	}
	if len(pairs) == 0 {
		return Pairing{}, errors.New("a pairing needs at least one pair")
	}
	k, _ := s.scaled()
	pairing, rga := Pairing{Pairs: slices.Clone(pairs), Niederlinski: niederlinski(k, diagonal)}, relativeGains(k)
	if rga == nil || pairing.Niederlinski <= 0 {
		return Pairing{}, fmt.Errorf("its Niederlinski index is %.3g, so no tuning with integral action is stable", pairing.Niederlinski)
	}
	for at, pair := range pairs {
		if pairing.Pairs[at].RelativeGain = rga[at][at]; rga[at][at] <= 0 {
			return Pairing{}, fmt.Errorf("the relative gain of %q to %q is %.3g, so putting a loop in manual would make others unstable",
				pair.Input, pair.Output, rga[at][at])
		}
	}
	return pairing, nil
}
