package fitreport

import (
	"fmt"
	"slices"

	"doublestep/control/ident"
	"doublestep/control/lti"
)

// Element is an estimate with its transfer function.
type Element struct {
	ident.Estimate
	G lti.Transfer
}

// Elements returns a fit's elements, those of its disturbances last.
func Elements(fit ident.Result) []Element {
	estimates, g := fit.Estimates, slices.Concat(fit.Model.Matrix()...)
	if d := fit.Disturbances; d != nil {
		estimates, g = slices.Concat(estimates, d.Estimates), slices.Concat(g, slices.Concat(d.Model.Matrix()...))
	}
	elements := make([]Element, len(estimates))
	for k, e := range estimates {
		elements[k] = Element{e, g[k]}
	}
	return elements
}

// Table returns a table of the elements that are not zero, headings first.
// seconds writes a span of time.
func Table(fit ident.Result, seconds func(float64) string) [][]string {
	table := [][]string{{"Input", "Output", "Grade", "Gain", "95 % interval", "Dead time", "95 % interval", "Settles in", "Shape"}}
	for _, e := range Elements(fit) {
		if e.G.IsZero() {
			continue
		}
		gain, delay, per, delays := e.Gain, e.Delay, "", ""
		if e.G.Integrating() {
			per = " per s"
		}
		// A hundredth of a sample is as fine as a dead time is known.
		round := func(t float64) string { return seconds(float64(int(100*t/fit.Sample+0.5)) * fit.Sample / 100) }
		if delay.High > 0 {
			delays = round(delay.Low) + " to " + round(delay.High)
		}
		table = append(table, []string{
			e.Input, e.Output, string(e.Grade), fmt.Sprintf("%.4g%s", gain.Value, per), fmt.Sprintf("%.4g to %.4g", gain.Low, gain.High),
			round(e.G.Delay), delays, seconds(e.G.SettlingTime()), e.Shape,
		})
	}
	return table
}

// Grades explains the grades.
const Grades = "A grade is the width of the 95 % band around a step response: A within 10 %, B 25 %, C 50 %, D hardly known. " +
	"An element that is not listed is lost in the noise, and taken as zero."

// Score says how well an output is explained.
func Score(fit ident.OutputFit) string {
	on := "the fitted data"
	if fit.HeldOut {
		on = "held-out data"
	}
	return fmt.Sprintf("a free run explains %.0f %% on %s", 100*fit.Fit, on)
}
