// Package report writes a start-up, or a design made from a model, as one HTML
// page that needs nothing else. Its tables also serve the terminal.
package report

import (
	"cmp"
	"embed"
	"fmt"
	"html/template"
	"io"
	"strings"
	"unicode"
	"unicode/utf8"

	"doublestep/control/design"
	"doublestep/control/ident"
	"doublestep/control/interaction"
	"doublestep/control/multiloop"
	"doublestep/internal/chart"
	"doublestep/internal/fitreport"
	"doublestep/schemas"
)

//go:embed *.html
var sources embed.FS

var pages = template.Must(template.New("").Funcs(template.FuncMap{
	"seconds": Seconds, "outcome": Outcome, "sentence": sentence, "figure": figure, "percent": percent,
	"comparison": Comparison, "refusals": Refusals, "besides": besides, "style": func() template.CSS { return chart.Style },
	"grades": func() string { return fitreport.Grades },
}).ParseFS(sources, "*.html"))

// StartUp is what a report shows. Status.PlantFile is needed; the rest may be missing.
type StartUp struct {
	Status   schemas.StartUpStatus
	Result   schemas.Result
	Fit      *ident.Result
	Proposal *design.Proposal
	// Records are by the id of their step.
	Records map[string]schemas.Record
	Audit   []schemas.AuditEntry
}

// Write writes the report of a start-up.
func Write(w io.Writer, s StartUp) error {
	plant := s.Status.PlantFile
	v := struct {
		StartUp
		Verdict string
		Tuning  tuning
		Pairing *pairing
		Model   [][]string
		Trends  []trend
	}{StartUp: s, Verdict: strings.ReplaceAll(string(s.Status.Status), "_", " "), Trends: s.trends()}
	v.Tuning = newTuning(plant, multiloop.Design{Loops: s.Result.Loops, Links: s.Result.Links, Blocks: s.Result.Scheme}, s.Proposal)
	var problem interaction.Problem
	if s.Fit != nil {
		v.Model, problem.Model = modelTable(*s.Fit), s.Fit.Model
	}
	if s.Proposal != nil {
		for _, in := range plant.Inputs {
			problem.InputScales = append(problem.InputScales, in.MaxStep)
		}
		for _, out := range plant.Outputs {
			problem.OutputScales = append(problem.OutputScales, out.MaxDeviation)
		}
		v.Pairing = newPairing(problem, s.Proposal)
	}
	return pages.ExecuteTemplate(w, "startup.html", v)
}

// Design is a proposal made from a model, away from the plant.
type Design struct {
	Name string
	// Plant names the model's signals and gives their units.
	Plant    *schemas.Plant
	Problem  interaction.Problem
	Fit      ident.Result
	Proposal design.Proposal
	// Failure says why there are no settings, if there are none.
	Failure               string
	Warnings, Assumptions []string
}

// WriteDesign writes the report of a design.
func WriteDesign(w io.Writer, d Design) error {
	return pages.ExecuteTemplate(w, "design.html", struct {
		Design
		Tuning  tuning
		Pairing *pairing
		Model   [][]string
	}{
		d, newTuning(d.Plant, d.Proposal.Design, &d.Proposal),
		newPairing(d.Problem, &d.Proposal), modelTable(d.Fit),
	})
}

// modelTable describes a fit, or a model that came with no estimates.
func modelTable(fit ident.Result) [][]string {
	inputs, outputs := fit.Model.Inputs, fit.Model.Outputs
	inOrder := len(fit.Estimates) == len(inputs)*len(outputs)
	for at, e := range fit.Estimates {
		inOrder = inOrder && e.Input == inputs[at%len(inputs)] && e.Output == outputs[at/len(inputs)]
	}
	if inOrder {
		fit.Sample = cmp.Or(fit.Sample, 1) // a result file has none, and it only rounds the dead times
		return fitreport.Table(fit, Seconds)
	}
	table := [][]string{{"Input", "Output", "Gain", "Dead time", "Settles in"}}
	for _, e := range fit.Model.Elements {
		gain := fmt.Sprintf("%.3g", e.Gain())
		if e.Integrating() {
			gain += " per s"
		}
		table = append(table, []string{e.Input, e.Output, gain, Seconds(e.Delay), Seconds(e.SettlingTime())})
	}
	return table
}

// sentence gives a finding a capital and a full stop.
func sentence(text string) string {
	first, size := utf8.DecodeRuneInString(text)
	if size == 0 {
		return ""
	}
	return string(unicode.ToUpper(first)) + strings.TrimSuffix(text[size:], ".") + "."
}
