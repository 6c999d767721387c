package scheme

import (
	"fmt"
	"slices"

	"doublestep/control/numeric"
)

// Mode says who sets a block's output and set point.
type Mode string

// The modes.
const (
	// Manual leaves the output to a person.
	Manual Mode = "manual"
	// Auto works to the set point that a person gave.
	Auto Mode = "auto"
	// Remote works to the set point that another block gives.
	Remote Mode = "remote"
)

// ModeOf returns the mode of a loop that has only two.
func ModeOf(auto bool) Mode {
	if auto {
		return Auto
	}
	return Manual
}

func (n *node) modes() []Mode {
	switch {
	case n.mode == "":
		return nil
	case slices.ContainsFunc(n.ins, func(in *inlet) bool { return in.use == remote }):
		return []Mode{Manual, Auto, Remote}
	}
	return []Mode{Manual, Auto}
}

// fit says why a block, or one that it would take along, cannot leave manual.
func (n *node) fit(done map[*node]bool) error {
	if n.unfit != nil || done[n] {
		return n.unfit
	}
	done[n] = true
	for _, out := range n.outs {
		for _, in := range out.takers {
			if err := in.node.fit(done); err != nil {
				return fmt.Errorf("block %q after it: %w", in.node.Name, err)
			}
		}
	}
	return nil
}

// lead sets a block's mode and, unless that is manual, closes the paths from it to the plant.
func (n *node) lead(mode Mode) { n.leadOnce(mode, map[*node]bool{}) }

func (n *node) leadOnce(mode Mode, done map[*node]bool) {
	if n.mode != "" && n.mode != mode {
		n.mode = mode
		for _, sp := range n.setpoints {
			sp.pinned = false
		}
		for _, out := range n.outs {
			out.Target = Number(nan)
		}
	}
	if mode == Manual || done[n] {
		return
	}
	done[n] = true
	for _, out := range n.outs {
		for _, in := range out.takers {
			if in.use == remote || in.node.mode == Remote {
				in.node.leadOnce(Remote, done)
			} else {
				in.node.leadOnce(Auto, done)
			}
		}
	}
}

// settle puts in manual each block whose outputs the modes after it shut out.
func (s *Scheme) settle() {
	for _, n := range slices.Backward(s.nodes) {
		n.wanted = len(n.outs) == 0 || slices.ContainsFunc(n.outs, (*outlet).wanted)
		if !n.wanted {
			n.lead(Manual)
		}
	}
}

// wanted reports whether the modes leave a path from an output to the plant.
func (out *outlet) wanted() bool {
	return out.input >= 0 || len(out.takers) == 0 || slices.ContainsFunc(out.takers, func(in *inlet) bool { return in.node.wanted && in.node.accepts(in) })
}

// Writer returns the name of the block that writes a plant input, if any, and
// whether it may do so in the next scan.
func (s *Scheme) Writer(input int) (block string, active bool) {
	for _, n := range s.nodes {
		for _, out := range n.outs {
			if out.input == input {
				return n.Name, n.mode != Manual || numeric.Finite(float64(out.Target))
			}
		}
	}
	return "", false
}

// Release puts in manual the block that writes a plant input, and so those that depend on it.
func (s *Scheme) Release(input int) {
	if name, _ := s.Writer(input); name != "" {
		n := s.node(name)
		n.lead(Manual)
		for _, out := range n.outs {
			out.Target = Number(nan)
		}
		s.settle()
	}
}
