// Package report writes a start-up as one HTML page that needs nothing else.
package report

import (
	_ "embed" // the page
	"fmt"
	"html/template"
	"io"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat"

	"doublestep/control/design"
	"doublestep/control/ident"
	"doublestep/schemas"
)

//go:embed report.html
var source string

var page = template.Must(template.New("report").Funcs(template.FuncMap{"seconds": Seconds, "outcome": Outcome}).Parse(source))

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

type view struct {
	StartUp
	Verdict  string
	Settings [][]string
	Model    [][]string
	RGA      [][]cell
	Trends   []trend
}

type cell struct {
	Text   string
	Paired bool
}

type trend struct {
	schemas.Step
	Charts []chart
}

// Write writes the report.
func Write(w io.Writer, s StartUp) error {
	v := view{StartUp: s, Verdict: strings.ReplaceAll(string(s.Status.Status), "_", " ")}
	if len(s.Result.Loops) > 0 {
		v.Settings = Settings(s.Status.PlantFile, s.Result.Loops)
	}
	if s.Fit != nil {
		v.Model = modelTable(s.Fit)
	}
	if p := s.Proposal; p != nil {
		for i, row := range p.Analysis.RGA {
			cells := []cell{{Text: p.Analysis.Outputs[i]}}
			for j, lambda := range row {
				paired := false
				for _, pair := range p.Pairing.Pairs {
					paired = paired || pair.Output == p.Analysis.Outputs[i] && pair.Input == p.Analysis.Inputs[j]
				}
				cells = append(cells, cell{fmt.Sprintf("%.2f", math.Round(100*lambda)/100+0), paired})
			}
			v.RGA = append(v.RGA, cells)
		}
	}
	for _, step := range s.Status.Steps {
		if record := s.Records[step.ID]; len(record.Scans) > 1 && s.Status.Baseline != nil {
			v.Trends = append(v.Trends, trend{step, s.charts(record)})
		}
	}
	return page.Execute(w, v)
}

func modelTable(fit *ident.Result) [][]string {
	table := [][]string{{"Input", "Output", "Shape", "Gain", "95 % interval", "Dead time", "Settles in"}}
	g := slices.Concat(fit.Model.Matrix()...)
	for k, e := range fit.Estimates {
		if g[k].IsZero() {
			continue
		}
		per := ""
		if g[k].Integrating() {
			per = " per s"
		}
		table = append(table, []string{
			e.Input, e.Output, e.Shape, fmt.Sprintf("%.3g%s", e.Gain.Value, per), fmt.Sprintf("%.3g to %.3g", e.Gain.Low, e.Gain.High),
			Seconds(math.Round(g[k].Delay*100) / 100), Seconds(g[k].SettlingTime()),
		})
	}
	return table
}

// charts draws the inputs that moved in a record, and every output with the
// model's answer to those moves.
func (s StartUp) charts(record schemas.Record) []chart {
	plant, baseline := s.Status.PlantFile, s.Status.Baseline
	data := plant.Data(baseline, []schemas.Record{record})
	if len(data.Segments) == 0 {
		return nil
	}
	segment := data.Segments[0]
	t := make([]float64, len(segment.U[0]))
	for k := range t {
		t[k] = float64(k) * data.Sample
	}
	title := func(s schemas.Signal) string { return strings.TrimSuffix(s.Name+", "+s.Unit, ", ") }
	var charts []chart
	moves := make([][]float64, len(segment.U))
	for j, u := range segment.U {
		for _, v := range u {
			moves[j] = append(moves[j], v-u[0])
		}
		if in, at := plant.Inputs[j], baseline.Inputs[j]; slices.Min(u) != slices.Max(u) {
			charts = append(charts, newChart(title(in.Signal), t, at, max(at-in.MaxStep, in.Range[0]), min(at+in.MaxStep, in.Range[1]), series{"input", u}))
		}
	}
	for i, limits := range plant.Limits(baseline) {
		all := []series{{"reading", segment.Y[i]}}
		if s.Fit != nil {
			modelled := make([]float64, len(t))
			for j, g := range s.Fit.Model.Matrix()[i] {
				g.Sample(data.Sample).Filter(modelled, moves[j])
			}
			var offsets []float64
			for k, y := range segment.Y[i] {
				if !math.IsNaN(y) {
					offsets = append(offsets, y-modelled[k])
				}
			}
			for k, offset := 0, stat.Mean(offsets, nil); k < len(t); k++ {
				modelled[k] += offset
			}
			all = append(all, series{"model", modelled})
		}
		charts = append(charts, newChart(title(plant.Outputs[i].Signal), t, baseline.Outputs[i], limits[0], limits[1], all...))
	}
	return charts
}
