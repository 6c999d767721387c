package formula

import (
	"slices"
	"strings"
	"testing"
)

func TestFormulas(t *testing.T) {
	names, values := []string{"a", "FC.setpoint", "feed rate", "inf"}, []float64{2, 3, 5, 7}
	place := func(name string) int { return slices.Index(names, name) }
	for text, want := range map[string]float64{
		"1 - 2 - 3": -4, "8/a/a": 2, "1 + a*FC.setpoint": 7, "-a^2": -4, "a^3^a": 512, "a^-1": 0.5, "(1+a) * [feed rate]": 15,
		"sqrt(abs(-4e2)) + log(exp(0))": 20, ".5*inf": 3.5,
	} {
		if f, err := Parse(text, place); err != nil || f(values) != want {
			t.Errorf("%s: %v, want %g", text, err, want)
		}
	}
	for text, want := range map[string]string{
		"": "the end", "a +": "the end", "2a": "an operator", "(a": `")"`, "sin(a)": "abs, exp", "1,5": `","`, "1e999": "a number", "a ** 2": `"*"`,
		"[a": `"["`, strings.Repeat("(", 2000): "long",
	} {
		if _, err := Parse(text, place); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}
