package interaction

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// list returns names as `"a", "b" and "c"`.
func list(names []string) string {
	quoted := make([]string, len(names))
	for k, name := range names {
		quoted[k] = strconv.Quote(name)
	}
	return joined(quoted)
}

func joined(items []string) string {
	if len(items) < 2 {
		return strings.Join(items, "")
	}
	return strings.Join(items[:len(items)-1], ", ") + " and " + items[len(items)-1]
}

func pairWords(pairs []Pair) string {
	var words []string
	for _, pair := range pairs {
		words = append(words, fmt.Sprintf("%q on %q", pair.Input, pair.Output))
	}
	return joined(words)
}

// figure writes three digits, with no exponent for numbers of ordinary size.
func figure(v float64) string {
	if size := math.Abs(v); size >= 999.5 && size < 1e7 {
		return strconv.FormatFloat(v, 'f', 0, 64)
	}
	return strconv.FormatFloat(v, 'g', 3, 64)
}

// percent rounds down, so that 100 % means all.
func percent(share float64) string { return fmt.Sprintf("%.0f %%", math.Floor(100*share+1e-9)) }

func duration(seconds float64) string {
	switch {
	case seconds >= 2*3600:
		return figure(seconds/3600) + " h"
	case seconds >= 2*60:
		return figure(seconds/60) + " min"
	}
	return figure(seconds) + " s"
}

// period words a frequency as what an engineer sees on a trend.
func period(frequency float64) string { return duration(2 * math.Pi / frequency) }

// distinct drops empty and repeated sentences.
func distinct(sentences []string) []string {
	kept := []string{}
	for _, s := range sentences {
		if s != "" && !slices.Contains(kept, s) {
			kept = append(kept, s)
		}
	}
	return kept
}
