package scenario

import (
	"encoding/csv"
	"io"
	"math"
	"strconv"
	"strings"
)

// WriteCSV writes every scan of every run: the plant's readings and inputs, and the signals that the file shows.
func (r *Result) WriteCSV(w io.Writer) error {
	// A spreadsheet takes a cell that begins so for a formula.
	text := func(s string) string {
		if strings.IndexAny(s, "=+-@") == 0 {
			return "'" + s
		}
		return s
	}
	out, signals, row := csv.NewWriter(w), r.shown(), []string{"time", "variant"}
	for _, s := range signals {
		row = append(row, text(s.Name))
	}
	_ = out.Write(row) // Error reports it
	for _, run := range r.Runs {
		for k, time := range run.Time {
			row = append(row[:0], strconv.FormatFloat(time, 'g', 12, 64), text(run.Variant))
			for _, s := range signals {
				series, cell := run.read[s.Name], ""
				if series == nil {
					series = run.series[s.Name]
				}
				if series != nil && !math.IsNaN(series[k]) {
					cell = strconv.FormatFloat(series[k], 'g', 8, 64)
				}
				row = append(row, cell)
			}
			_ = out.Write(row)
		}
	}
	out.Flush()
	return out.Error()
}
