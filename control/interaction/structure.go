package interaction

import (
	"cmp"
	"fmt"
	"math/cmplx"
	"slices"
	"strings"

	"doublestep/control/numeric"
)

// Structure is how a pairing's loops hang together. Loops are named by their outputs.
type Structure struct {
	// Blocks do not disturb each other, so each can be commissioned alone.
	Blocks []Block `json:"blocks"`
	// Feedforwards cancel one-way couplings: the strongest first, and at most ten.
	Feedforwards []Feedforward `json:"feedforwards,omitempty"`
	Cascades     []Cascade     `json:"cascades,omitempty"`
	Text         string        `json:"text"`
}

// Block is a set of loops that are coupled, directly or through others.
type Block struct {
	// Stages are sets of loops that all disturb each other. None disturbs an
	// earlier one, so a block of several stages is triangular.
	Stages [][]string `json:"stages"`
}

// negligible is the strength under which a coupling does not count.
const negligible = 0.05

// couplings returns how strongly loop b disturbs loop a, or 0 if negligibly.
// That is the most, at any frequency, that a's input must move to cancel a
// move of b's, both scaled. A weak coupling still counts if it closes a strong
// circle, as its relative gain shows; and without scales, all count.
func (s part) couplings(responses []response) [][]float64 {
	return table(len(s.rows), len(s.rows), func(a, b int) float64 {
		if a == b {
			return 0
		}
		strength, circle := 0.0, 0.0
		for _, r := range responses {
			strength = max(strength, ratio(cmplx.Abs(r.direct[a][b]), cmplx.Abs(r.direct[a][a])))
			circle = max(circle, cmplx.Abs(r.relativeGain(a, b)))
		}
		if s.scaled && max(strength, circle) < negligible {
			return 0
		}
		return strength
	})
}

// closure reports whether a chain of links leads from b to a, by Warshall's method.
func closure(n int, linked func(a, b int) bool) [][]bool {
	reached := table(n, n, func(a, b int) bool { return a == b || linked(a, b) })
	for via := range n {
		for a := range n {
			for b := range n {
				reached[a][b] = reached[a][b] || reached[a][via] && reached[via][b]
			}
		}
	}
	return reached
}

// classes splits items by an equivalence, keeping their order.
func classes(items []int, alike func(a, b int) bool) [][]int {
	var all [][]int
	for _, item := range items {
		if at := slices.IndexFunc(all, func(class []int) bool { return alike(class[0], item) }); at >= 0 {
			all[at] = append(all[at], item)
		} else {
			all = append(all, []int{item})
		}
	}
	return all
}

// structure takes the connected components of the couplings for blocks, and
// the strongly connected ones for stages.
func (s part) structure(responses []response) Structure {
	n, strength := len(s.rows), s.couplings(responses)
	disturbed := closure(n, func(a, b int) bool { return strength[a][b] > 0 })
	connected := closure(n, func(a, b int) bool { return strength[a][b]+strength[b][a] > 0 })
	// A loop is disturbed by more loops than is any loop upstream of it.
	sources := func(a int) int {
		return len(slices.DeleteFunc(numeric.Span(0, n), func(b int) bool { return !disturbed[a][b] }))
	}
	st := Structure{Cascades: s.cascades()}
	for _, loops := range classes(numeric.Span(0, n), func(a, b int) bool { return connected[a][b] }) {
		slices.SortStableFunc(loops, func(a, b int) int { return cmp.Compare(sources(a), sources(b)) })
		var block Block
		for _, stage := range classes(loops, func(a, b int) bool { return disturbed[a][b] && disturbed[b][a] }) {
			block.Stages = append(block.Stages, pick(s.outputs(), stage))
		}
		st.Blocks = append(st.Blocks, block)
	}
	st.Feedforwards = s.feedforwards(strength, disturbed)
	st.Text = st.words(n)
	return st
}

func (st Structure) words(loops int) string {
	switch {
	case loops == 1:
		return "there is one loop, so none interact"
	case len(st.Blocks) == loops:
		return "the loops do not disturb each other, so each can be tuned and switched alone"
	case len(st.Blocks) == 1 && len(st.Blocks[0].Stages) == 1:
		return "every loop disturbs every other, directly or through a third, so the plant does not split into parts"
	}
	var blocks, orders []string
	for _, block := range st.Blocks {
		blocks = append(blocks, list(slices.Concat(block.Stages...)))
		if len(block.Stages) > 1 {
			var stages []string
			for _, stage := range block.Stages {
				stages = append(stages, list(stage))
			}
			orders = append(orders, strings.Join(stages, ", then "))
		}
	}
	var words []string
	if len(blocks) > 1 {
		words = append(words, fmt.Sprintf("the plant splits into %d parts that do not disturb each other (%s)", len(blocks), strings.Join(blocks, "; ")))
	}
	for _, order := range orders {
		words = append(words, "disturbance runs one way only in the order "+order+", so a later loop cannot upset an earlier one")
	}
	return strings.Join(words, "; ")
}
