// Package fitreport shows an identified model: as a table, and as one HTML page
// that sets it against its data.
package fitreport

import (
	_ "embed" // the page
	"fmt"
	"html/template"
	"io"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"doublestep/control/ident"
	"doublestep/internal/chart"
	"doublestep/internal/logfile"
)

//go:embed page.html
var source string

var page = template.Must(template.New("page").Parse(source))

type view struct {
	ident.Result
	File, Grades   string
	Style          template.CSS
	Table          [][]string
	Inputs         []string
	Trends, Curves []chart.Chart
	Residuals      [][]chart.Chart
	Matrix         []matrixRow
}

type matrixRow struct {
	Output string
	Cells  []matrixCell
}

type matrixCell struct {
	chart.Chart
	Grade ident.Grade
}

// Write writes the page for a fit, fresh from ident.Fit, to a record of a file.
func Write(w io.Writer, file string, record logfile.Record, fit ident.Result, seconds func(float64) string) error {
	data := record.Data
	v := view{Result: fit, File: file, Grades: Grades, Style: chart.Style, Table: Table(fit, seconds), Inputs: data.Inputs}
	// Segments are laid end to end, with a row between them that breaks the line.
	var t []float64
	for s, segment := range data.Segments {
		own := chart.Times(len(segment.U[0]), data.Sample)
		floats.AddConst(record.Offsets[s], own)
		t = append(append(t, own...), math.NaN())
	}
	lay := func(of func(ident.Segment) []float64) (x []float64) {
		for _, segment := range data.Segments {
			x = append(append(x, of(segment)...), math.NaN())
		}
		return x
	}
	trend := func(title string, lines ...chart.Line) chart.Chart {
		return chart.Chart{Title: title, Seconds: true, Wide: true, Lines: lines}
	}
	for i, name := range data.Outputs {
		rest := fit.Detail.Predicted[i]
		y := lay(func(s ident.Segment) []float64 { return s.Y[i] })
		predicted := lay(func(s ident.Segment) (own []float64) {
			own, rest = rest[:len(s.Y[i])], rest[len(s.Y[i]):]
			return own
		})
		v.Trends = append(v.Trends, trend(titled(name, record.OutputUnits[i])+": "+Score(fit.Fits[i]),
			chart.Line{Class: chart.Reading, X: t, Y: y}, chart.Line{Class: chart.Model, X: t, Y: predicted}))
		residual := floats.SubTo(make([]float64, len(y)), y, predicted)
		v.Residuals = append(v.Residuals, []chart.Chart{
			{Title: name + ": reading less model", Seconds: true, Lines: []chart.Line{{Class: chart.Reading, X: t, Y: residual}}},
			correlation(name, residual, data.Sample),
		})
		v.Matrix = append(v.Matrix, stepRow(data, fit, i))
	}
	for j, name := range data.Inputs {
		u := lay(func(s ident.Segment) []float64 { return s.U[j] })
		v.Trends = append(v.Trends, trend(titled(name, record.InputUnits[j]), chart.Line{Class: chart.Input, X: t, Y: u}))
	}
	for _, c := range fit.Detail.Curves {
		class := chart.Model
		if len(c.X) <= 30 {
			class = chart.Dots
		}
		v.Curves = append(v.Curves, chart.Chart{
			Title: titled(c.Title, c.YLabel), XLabel: c.XLabel, LogX: c.LogX, LogY: c.LogY, Lines: []chart.Line{{Class: class, X: c.X, Y: c.Y}},
		})
	}
	return page.Execute(w, v)
}

func titled(name, unit string) string {
	if unit == "" {
		return name
	}
	return name + ", " + unit
}

// stepRow draws one output's step responses. From five inputs on they are too small for labels.
func stepRow(data ident.Data, fit ident.Result, i int) matrixRow {
	row, elements := matrixRow{Output: data.Outputs[i]}, Elements(fit)
	for j, input := range data.Inputs {
		step, band := fit.Detail.Steps[i*len(data.Inputs)+j], fit.Detail.Bands[i*len(data.Inputs)+j]
		t := chart.Times(len(step), fit.Detail.Interval)
		e := elements[slices.IndexFunc(elements, func(e Element) bool { return e.Input == input && e.Output == row.Output })]
		row.Cells = append(row.Cells, matrixCell{Grade: e.Grade, Chart: chart.Chart{
			Title: fmt.Sprintf("gain %.3g, %s", e.Gain.Value, e.Shape), Seconds: true, Bare: len(data.Inputs) > 4,
			Lines:  []chart.Line{{Class: chart.Model, X: t, Y: step}},
			Bands:  []chart.Band{{X: t, Low: floats.SubTo(slices.Clone(step), step, band), High: floats.AddTo(slices.Clone(step), step, band)}},
			Levels: []chart.Level{{Class: chart.Reading}},
		}})
	}
	return row
}

// correlation draws a residual's autocorrelation.
func correlation(name string, residual []float64, dt float64) chart.Chart {
	lags := min(len(residual)/4, 100) + 1
	r := make([]float64, lags)
	for lag := range r {
		var sum, n float64
		for k, v := range residual[lag:] {
			if product := v * residual[k]; !math.IsNaN(product) {
				sum, n = sum+product, n+1
			}
		}
		r[lag] = sum / n
	}
	floats.Scale(1/r[0], r)
	return chart.Chart{
		Title: name + ": autocorrelation of the residual", Seconds: true, Levels: []chart.Level{{Class: chart.Reading}},
		Lines: []chart.Line{{Class: chart.Model, X: chart.Times(lags, dt), Y: r}},
	}
}
