package commission

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"doublestep/control/design"
	"doublestep/control/interaction"
	"doublestep/control/scheme"
)

// MethodStructure asks a start-up for the scheme of [Structure], tuned by the default method.
const MethodStructure = "structure"

// Structure wires a proposal's pairing with the cascades and the feedforwards
// that its analysis suggests. The PID blocks are left for [Tune].
func Structure(p Problem, plain design.Proposal) ([]scheme.Spec, error) {
	assessment := cmp.Or(plain.Assessment, plain.Analysis.Best)
	if assessment == nil || len(assessment.Structure.Cascades)+len(assessment.Structure.Feedforwards) == 0 {
		return nil, errors.New("the analysis suggests no cascade and no feedforward for this pairing")
	}
	structure := assessment.Structure
	var taken []string
	for _, signal := range slices.Concat(p.Plant.Inputs, p.Plant.Readings) {
		taken = append(taken, signal.Name)
	}
	fresh := func(of, what string) string {
		stem := strings.ToValidUTF8(strings.ReplaceAll(of, ".", "_")[:min(len(of), 80)], "") + "-" + what
		name := stem
		for k := 2; slices.Contains(taken, name); k++ {
			name = fmt.Sprint(stem, k)
		}
		taken = append(taken, name)
		return name
	}

	var blocks []scheme.Spec
	writers := map[string]int{} // by input
	for _, pair := range plain.Pairing.Pairs {
		inner := &scheme.PID{Measure: pair.Output}
		if k := slices.IndexFunc(structure.Cascades, func(c interaction.Cascade) bool { return c.Input == pair.Input }); k >= 0 {
			c := structure.Cascades[k]
			inner.Measure, inner.Remote = c.Inner, fresh(c.Outer, "pid")
			blocks = append(blocks, scheme.Spec{Name: inner.Remote, PID: &scheme.PID{Measure: c.Outer}})
		}
		writers[pair.Input] = len(blocks)
		blocks = append(blocks, scheme.Spec{Name: fresh(inner.Measure, "pid"), To: pair.Input, PID: inner})
	}
	// An inner loop would undo a move that is added after it, and needs no help.
	feedforwards := slices.DeleteFunc(slices.Clone(structure.Feedforwards), func(f interaction.Feedforward) bool {
		return blocks[writers[f.To]].PID.Remote != ""
	})
	for _, f := range feedforwards {
		if loop := &blocks[writers[f.To]]; loop.Sum == nil {
			loop.To, writers[f.To] = "", len(blocks)
			blocks = append(blocks, scheme.Spec{Name: fresh(f.To, "sum"), To: f.To, Sum: &scheme.Sum{Of: []string{loop.Name}}})
		}
	}
	for _, f := range feedforwards {
		// It reads the demand, not the input, which would be a scan late.
		name, sum := fresh(f.From, "feedforward"), blocks[writers[f.To]].Sum
		sum.Of = append(sum.Of, name)
		blocks = append(blocks, scheme.Spec{Name: name, Feedforward: &scheme.Feedforward{
			Of: blocks[writers[f.From]].Name, Gain: f.Gain, Lead: scheme.Seconds(f.Lead), Lag: scheme.Seconds(f.Lag), Delay: scheme.Seconds(f.Delay),
		}})
	}
	return blocks, nil
}
