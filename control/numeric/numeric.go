// Package numeric tests, rounds and writes numbers, and makes plain lists of them.
package numeric

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Z95 is the half width of a 95 % interval in standard deviations.
const Z95 = 1.96

// Finite reports whether v is neither NaN nor infinite. A sum is not finite if
// any of its terms is not, so one call can test several.
func Finite(v float64) bool { return v-v == 0 }

// Positive reports whether v is finite and above 0.
func Positive(v float64) bool { return v > 0 && Finite(v) }

// Round rounds v to so many significant digits.
func Round(v float64, digits int) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(v, 'g', digits, 64), 64) // a formatted float always parses
	return rounded
}

// Duration writes d without the units that are zero at the end: "1h", not "1h0m0s".
func Duration(d time.Duration) string {
	text := d.String()
	if strings.HasSuffix(text, "m0s") {
		text = strings.TrimSuffix(text, "0s")
	}
	if strings.HasSuffix(text, "h0m") {
		text = strings.TrimSuffix(text, "0m")
	}
	return text
}

// Change writes how far now is from old, in whole per cent: "+12 %", "-3 %" or "0 %".
func Change(old, now float64) string {
	percent := math.Round(100 * (now/old - 1))
	if percent == 0 {
		return "0 %"
	}
	return fmt.Sprintf("%+.0f %%", percent)
}

// Counted writes a number of things whose plural ends in s: "1 row", "2 rows".
func Counted(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return strconv.Itoa(n) + " " + noun
}

// Span returns the integers from first up to, but without, end.
func Span(first, end int) []int {
	x := make([]int, 0, max(0, end-first))
	for k := first; k < end; k++ {
		x = append(x, k)
	}
	return x
}

// Readings returns a copy of x without its NaNs.
func Readings(x []float64) []float64 { return slices.DeleteFunc(slices.Clone(x), math.IsNaN) }
