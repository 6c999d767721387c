package schemas

import (
	"bytes"
	"cmp"
	"encoding/json"
	"slices"

	"doublestep/control/multiloop"
	"doublestep/control/scheme"
)

// PairOf returns a loop's signals.
func PairOf(l multiloop.Loop) Pair { return Pair{Input: l.Input, Output: l.Output} }

// FindPair returns the position of the loop on a pair, or −1.
func FindPair(loops []multiloop.Loop, pair Pair) int {
	return slices.IndexFunc(loops, func(l multiloop.Loop) bool { return PairOf(l) == pair })
}

// Coupled reports whether a design is more than single loops.
func Coupled(d multiloop.Design) bool { return len(d.Links)+len(d.Blocks) > 0 }

// Spares reports whether another loop, which runs now on pair, goes on as it is
// through the closing. A loop in a PLC block is also spared if the design has
// no use for its signals.
func (c *Closing) Spares(pair Pair, inBlock bool) bool {
	if len(c.Design.Blocks) > 0 {
		return inBlock && !c.touches(pair)
	}
	loops := c.Design.Loops
	if k := FindPair(loops, pair); k >= 0 {
		return (k < c.Loop || c.Keep && k > c.Loop) && (!inBlock || !Coupled(c.Design))
	}
	return inBlock && !slices.ContainsFunc(loops, func(l multiloop.Loop) bool { return l.Input == pair.Input || l.Output == pair.Output })
}

// Goal returns Target, or without one Setpoint.
func (c *Closing) Goal() float64 { return *cmp.Or(c.Target, &c.Setpoint) }

// touches reports whether a design's blocks name a pair's input, or hold its output.
func (c *Closing) touches(pair Pair) bool {
	settings, _ := json.Marshal(c.Design.Blocks) // an approved design has a digest, so this works
	input, _ := json.Marshal(pair.Input)
	return bytes.Contains(settings, input) || slices.ContainsFunc(c.Design.Stages, func(s scheme.Stage) bool { return s.Output == pair.Output })
}

// LinksAmong returns those of a design's links that join two of the loops.
func LinksAmong(links []multiloop.Link, loops []multiloop.Loop) []multiloop.Link {
	has := func(input string) bool {
		return slices.ContainsFunc(loops, func(l multiloop.Loop) bool { return l.Input == input })
	}
	return slices.DeleteFunc(slices.Clone(links), func(l multiloop.Link) bool { return !has(l.From) || !has(l.To) })
}
