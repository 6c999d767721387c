package report

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"

	"doublestep/control/design"
	"doublestep/control/multiloop"
	"doublestep/schemas"
)

// Comparison returns a table of the methods that have figures, headings first.
// Those that cannot be chosen are in Refusals.
func Comparison(rows []design.Row) [][]string {
	table := [][]string{{"Method", "Load IAE", "ISE", "Travel", "Set-point IAE", "ISE", "Travel", "Overshoot", "Gain margin", "Phase margin", "Peak S", "Noise"}}
	for _, row := range rows {
		f, name := row.Figures, row.Method
		if f == nil {
			continue
		}
		if row.Refusal != "" {
			name += " (refused)"
		}
		table = append(table, []string{
			name, figure(f.Load.IAE), figure(f.Load.ISE), figure(f.Load.Travel),
			figure(f.Setpoint.IAE), figure(f.Setpoint.ISE), figure(f.Setpoint.Travel), percent(f.Overshoot),
			figure(f.GainMargin), fmt.Sprintf("%.0f°", f.PhaseMargin), fmt.Sprintf("%.2f", f.Sensitivity), percent(f.ValveNoise),
		})
	}
	return table
}

// Refusals says of each method that cannot be chosen why not.
func Refusals(rows []design.Row) []string {
	var lines []string
	for _, row := range rows {
		if row.Refusal != "" {
			lines = append(lines, fmt.Sprintf("%s cannot be chosen: %s.", row.Method, row.Refusal))
		}
	}
	return lines
}

// Links returns a table of the links of a decoupler or a centralised controller, headings first.
func Links(plant *schemas.Plant, links []multiloop.Link) [][]string {
	unit := func(name string) string {
		if j := slices.Index(plant.InputNames(), name); j >= 0 {
			return cmp.Or(plant.Inputs[j].Unit, name)
		}
		return name
	}
	table := [][]string{{"Moves of", "Also move", "In the end by", "At first by", "Lag", "Dead time"}}
	for _, l := range links {
		if l.Lag == 0 {
			l.Initial = l.Gain
		}
		per := unit(l.To) + "/" + unit(l.From)
		table = append(table, []string{
			l.From, l.To, fmt.Sprintf("%g %s", l.Gain, per), fmt.Sprintf("%g %s", l.Initial, per), fmt.Sprintf("%g s", l.Lag), fmt.Sprintf("%g s", l.Delay),
		})
	}
	return table
}

// figure writes three digits, with no exponent for the sizes that are usual.
func figure(v float64) string {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(v, 'g', 3, 64), 64)
	return strconv.FormatFloat(rounded, 'g', 7, 64)
}

func percent(share float64) string { return fmt.Sprintf("%.0f %%", 100*share) }
