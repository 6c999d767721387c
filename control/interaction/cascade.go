package interaction

import (
	"fmt"
	"math/cmplx"
	"slices"
)

// Cascade is an input that seems to act on Outer by way of Inner, which
// answers much sooner (Johansson 1994, example 2). Only one of the two can be
// held, but a fast loop on Inner can serve a slow one on Outer.
type Cascade struct {
	Input string `json:"input"`
	Inner string `json:"inner"`
	Outer string `json:"outer"`
	Text  string `json:"text"`
}

const (
	// An inner loop is worth having if it is this many times faster.
	cascadeSpeed = 3
	// Two inputs agree on the path from Inner to Outer if they differ by no more than this share.
	cascadeAgreement = 0.25
)

// cascades tries each output that has no loop with each that has one, both
// ways round, and proposes at most one cascade for each input and each output.
func (s part) cascades() []Cascade {
	var proposed []Cascade
	used := slices.Clone(s.rows)
	for a, held := range s.rows {
		j := s.columns[a]
		for spare := range s.Model.Outputs {
			inner, outer := spare, held
			if s.leadsTo(held, spare, j) {
				inner, outer = held, spare
			}
			if slices.Contains(used, spare) || !s.leadsTo(inner, outer, j) {
				continue
			}
			c := Cascade{Input: s.Model.Inputs[j], Inner: s.Model.Outputs[inner], Outer: s.Model.Outputs[outer]}
			c.Text = fmt.Sprintf("%q seems to reach %q by way of %q, which answers much sooner. If the process is built that way, use a cascade: a fast loop from %[3]q to %[1]q, with its set point from a slow loop on %[2]q",
				c.Input, c.Outer, c.Inner)
			proposed, used = append(proposed, c), append(used, spare)
			break
		}
	}
	return proposed
}

// leadsTo reports whether the model factorises as outer = h·inner, for an h
// that is causal and slow. Every input that moves inner must then show the same
// h. With one such input, a path in parallel would look no different.
func (pl *plant) leadsTo(inner, outer, input int) bool {
	fast, slow := pl.g[inner][input], pl.g[outer][input]
	if pl.k[inner][input] == 0 || pl.k[outer][input] == 0 || fast.Integrating() || slow.Delay < fast.Delay-cascadeAgreement*fast.Delay {
		return false
	}
	lag := slow.ResidenceTime()
	if slow.Integrating() {
		lag = max(lag, pl.horizon)
	}
	if lag <= cascadeSpeed*max(fast.ResidenceTime(), 0) {
		return false
	}
	for j, other := range pl.g[inner] {
		for _, s := range []complex128{complex(0, 0.1/lag), complex(0, 1/lag)} {
			if !other.IsZero() && !(cmplx.Abs(pl.g[outer][j].At(s)/other.At(s)*fast.At(s)/slow.At(s)-1) <= cascadeAgreement) {
				return false
			}
		}
	}
	return true
}
