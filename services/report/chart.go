package report

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// A chart's drawing area, in the units of its view box.
const (
	left, right = 52.0, 352.0
	top, bottom = 8.0, 112.0
)

// series is a line of a chart. Its class is a style in the page.
type series struct {
	class string
	y     []float64
}

// chart is a trend, ready for the template.
type chart struct {
	Title    string
	Lines    []line
	Marks    []mark
	Duration string
}

type line struct{ Class, Points string }

// mark is a labelled level: the operating point, or a limit.
type mark struct {
	Class, Label string
	Y            float64
}

// newChart draws series over the times t, between two limits and around a level.
func newChart(title string, t []float64, level, low, high float64, all ...series) chart {
	least, most := low, high
	for _, s := range all {
		for _, y := range s.y {
			if !math.IsNaN(y) {
				least, most = min(least, y), max(most, y)
			}
		}
	}
	span := max(t[len(t)-1]-t[0], 1e-9)
	height := func(y float64) float64 { return math.Round(10*(bottom-(bottom-top)*(y-least)/(most-least))) / 10 }
	c := chart{Title: title, Duration: Seconds(span)}
	for k, y := range []float64{level, low, high} {
		c.Marks = append(c.Marks, mark{[]string{"level", "limit", "limit"}[k], strconv.FormatFloat(y, 'g', 4, 64), height(y)})
	}
	for _, s := range all {
		var points strings.Builder
		for _, k := range thinned(s.y) {
			fmt.Fprintf(&points, "%.1f,%g ", left+(right-left)*(t[k]-t[0])/span, height(s.y[k]))
		}
		c.Lines = append(c.Lines, line{s.class, points.String()})
	}
	return c
}

// thinned returns the indexes of a few hundred points that keep y's extremes.
func thinned(y []float64) []int {
	var kept []int
	for start, width := 0, len(y)/150+1; start < len(y); start += width {
		low, high := -1, -1
		for k := start; k < min(start+width, len(y)); k++ {
			if !math.IsNaN(y[k]) && (low < 0 || y[k] < y[low]) {
				low = k
			}
			if !math.IsNaN(y[k]) && (high < 0 || y[k] >= y[high]) {
				high = k
			}
		}
		if low >= 0 {
			kept = append(kept, min(low, high), max(low, high))
		}
	}
	return kept
}
