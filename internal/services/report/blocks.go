package report

import (
	"slices"
	"strconv"

	"doublestep/control/scheme"
)

// Blocks returns a table of a scheme's blocks, headings first: those that are
// checked in the order of their stages, and then the rest.
func Blocks(blocks []scheme.Spec, stages []scheme.Stage) [][]string {
	place := func(b scheme.Spec) int {
		if k := slices.IndexFunc(stages, func(s scheme.Stage) bool { return s.Block == b.Name }); k >= 0 {
			return k
		}
		return len(stages)
	}
	table := [][]string{{"Check", "Block", "Kind", "Writes", "Settings"}}
	for _, b := range slices.SortedStableFunc(slices.Values(blocks), func(a, b scheme.Spec) int { return place(a) - place(b) }) {
		check := ""
		if place(b) < len(stages) {
			check = strconv.Itoa(place(b) + 1)
		}
		kind, settings := b.Describe()
		table = append(table, []string{check, b.Name, kind, b.To, settings})
	}
	return table
}
