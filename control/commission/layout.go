package commission

import (
	"slices"

	"doublestep/control/scheme"
)

// loop is a PID block in its place in the wiring.
type loop struct {
	name string
	at   int // in the specs
	// output is the plant output that it measures, through filters or not.
	output string
	// depth counts the controllers between it and the plant.
	depth int
	// overrides is the selector at which it is not the first controller, if there is one.
	overrides string
}

// layout is how a scheme's blocks hang together.
type layout []scheme.Faceplate

func (l layout) block(name string) scheme.Faceplate {
	if k := slices.IndexFunc(l, func(f scheme.Faceplate) bool { return f.Name == name }); k >= 0 {
		return l[k]
	}
	return scheme.Faceplate{}
}

// controller reports whether a block holds a measurement at a set point.
func controller(f scheme.Faceplate) bool {
	return f.Mode != "" && slices.ContainsFunc(f.Setpoints, func(sp scheme.ShownSetpoint) bool { return sp.Of != "" })
}

// masters returns, for each block, the nearest controllers that give its demands, in the order of its wires.
func (l layout) masters() map[string][]string {
	masters := map[string][]string{}
	for _, f := range l {
		for _, in := range f.Inputs {
			from := masters[in.From]
			if controller(l.block(in.From)) {
				from = []string{in.From}
			}
			for _, name := range from {
				if in.Demand && !slices.Contains(masters[f.Name], name) {
					masters[f.Name] = append(masters[f.Name], name)
				}
			}
		}
	}
	return masters
}

// loops returns the scheme's PID blocks.
func (l layout) loops(blocks []scheme.Spec) []loop {
	masters, depths, overrides := l.masters(), map[string]int{}, map[string]string{}
	for _, f := range slices.Backward(l) {
		for k, name := range masters[f.Name] {
			if controller(f) {
				depths[name] = max(depths[name], depths[f.Name]+1)
				if overrides[f.Name] != "" {
					overrides[name] = overrides[f.Name]
				}
			} else if k > 0 && (f.Kind == "high_select" || f.Kind == "low_select") {
				overrides[name] = f.Name
			}
		}
	}
	var loops []loop
	for at, b := range blocks {
		if b.PID != nil {
			loops = append(loops, loop{b.Name, at, l.block(b.Name).Setpoints[0].Holds, depths[b.Name], overrides[b.Name]})
		}
	}
	return loops
}
