package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"doublestep/control/multiloop"
	"doublestep/schemas"
)

// Seconds writes a span of time in the unit that suits it.
func Seconds(s float64) string {
	switch {
	case math.Abs(s) >= 7200:
		return fmt.Sprintf("%.3g h", s/3600)
	case math.Abs(s) >= 180:
		return fmt.Sprintf("%.3g min", s/60)
	}
	return fmt.Sprintf("%.3g s", s)
}

// Settings returns a table of loops, headings first, with a unit on every number.
func Settings(plant *schemas.Plant, loops []multiloop.Loop) [][]string {
	table := [][]string{{"Input", "Controls", "Gain kc", "Integral ti", "Derivative td", "Filter tf", "When the output rises"}}
	for _, l := range loops {
		in := plant.Inputs[slices.Index(plant.InputNames(), l.Input)]
		out := plant.Outputs[slices.Index(plant.OutputNames(), l.Output)]
		action := "the input falls"
		if l.Kc < 0 {
			action = "the input rises"
		}
		table = append(table, []string{
			l.Input, l.Output, fmt.Sprintf("%g %s/%s", l.Kc, cmp.Or(in.Unit, in.Name), cmp.Or(out.Unit, out.Name)),
			fmt.Sprintf("%g s", l.Ti), fmt.Sprintf("%g s", l.Td), fmt.Sprintf("%g s", l.Tf), action,
		})
	}
	return table
}

// Outcome says in a line how a step went.
func Outcome(step schemas.Step) string {
	switch {
	case step.Trouble != nil:
		return "interrupted: " + step.Trouble.Message
	case step.Check != nil && step.Check.Detuned:
		return "passed at half the gain"
	case step.Check != nil:
		return fmt.Sprintf("passed; the prediction explains %.0f %% of the readings, noise included", 100*max(step.Check.Fit, 0))
	}
	return step.Summary
}
