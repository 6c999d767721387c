package scheme

import (
	"fmt"
	"math"
	"reflect"
	"strings"
	"time"

	"doublestep/control/lti"
	"doublestep/control/numeric"
)

// Spec is one block of a plant file's scheme. It has exactly one kind.
type Spec struct {
	Name  string `json:"name"`
	About string `json:"about,omitempty"`
	// To names the plant input that a block with one output writes.
	To string `json:"to,omitempty"`
	// Unit and Range are those of the output. They default to those of what it feeds.
	Unit  string `json:"unit,omitempty"`
	Range Range  `json:"range,omitzero"`
	// Ease is the time over which a calculation takes over from the value that
	// it finds. It defaults to 20 scans.
	Ease Seconds `json:"ease,omitempty"`

	BasicKinds     `json:",inline"`
	ModelKinds     `json:",inline"`
	OptimiserKinds `json:",inline"`
}

// Kind is the settings of one kind of block.
type Kind interface {
	// Build checks the settings, declares the block's wires to b and returns the
	// block. After any fault that b was told of, the result is not used.
	Build(b *Builder) Block
}

// kinds returns the keys of all kinds, and the keys and settings of those that s gives.
func (s Spec) kinds() (all, keys []string, given []Kind) {
	v := reflect.ValueOf(s)
	for _, field := range reflect.VisibleFields(v.Type()) {
		if kind, ok := v.FieldByIndex(field.Index).Interface().(Kind); ok && field.Type.Kind() == reflect.Pointer {
			key, _, _ := strings.Cut(field.Tag.Get("json"), ",")
			if all = append(all, key); !v.FieldByIndex(field.Index).IsNil() {
				keys, given = append(keys, key), append(given, kind)
			}
		}
	}
	return all, keys, given
}

// Range is a low and a high value. The zero value sets no limit.
type Range [2]float64

// Span returns high less low.
func (r Range) Span() float64 { return r[1] - r[0] }

// Clamp returns the value within r that is nearest to v.
func (r Range) Clamp(v float64) float64 {
	if r == (Range{}) {
		return v
	}
	return min(max(v, r[0]), r[1])
}

// Seconds is a span of time, which files write with its unit: "30s", "1h30m".
type Seconds float64

// MarshalText implements encoding.TextMarshaler.
func (s Seconds) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// String leaves out the units that are zero at the end: "1h", not "1h0m0s".
func (s Seconds) String() string {
	return numeric.Duration(time.Duration(math.Round(float64(s) * 1e9)))
}

// UnmarshalText implements encoding.TextUnmarshaler.
func (s *Seconds) UnmarshalText(text []byte) error {
	d, err := time.ParseDuration(string(text))
	if err != nil || d < 0 {
		return fmt.Errorf("%q is not a time from 0 up with a unit, such as 30s, 5m or 1h30m", text)
	}
	*s = Seconds(d.Seconds())
	return nil
}

// Element is the path from one signal to another, as a plant file gives it:
// either by gain and time constants, or by polynomials in s with time in seconds.
type Element struct {
	Input  string    `json:"input"`
	Output string    `json:"output"`
	Gain   float64   `json:"gain,omitempty"`
	Lags   []Seconds `json:"lags,omitempty"`
	Leads  []Seconds `json:"leads,omitempty"`
	// Integrator makes Gain a rate, per second.
	Integrator bool      `json:"integrator,omitempty"`
	Num        []float64 `json:"num,omitempty"`
	Den        []float64 `json:"den,omitempty"`
	Delay      Seconds   `json:"delay,omitempty"`
}

// Transfer returns e's transfer function, or says why it has none.
func (e Element) Transfer() (lti.Transfer, error) {
	g := lti.Transfer{Num: e.Num, Den: e.Den, Delay: float64(e.Delay)}
	switch byGain := e.Gain != 0 || len(e.Lags)+len(e.Leads) > 0 || e.Integrator; {
	case byGain == (len(e.Num)+len(e.Den) > 0) || byGain && e.Gain == 0:
		return g, fmt.Errorf("the path from %q to %q needs a gain that is not 0, or else num and den", e.Input, e.Output)
	case max(len(e.Lags), len(e.Leads), len(e.Num), len(e.Den)) > 12:
		return g, fmt.Errorf("the path from %q to %q may have at most 12 time constants or coefficients", e.Input, e.Output)
	case byGain:
		g.Num, g.Den = []float64{e.Gain}, []float64{1}
		for _, tau := range e.Leads {
			g.Num = lti.Convolve(g.Num, []float64{float64(tau), 1})
		}
		for _, tau := range e.Lags {
			g.Den = lti.Convolve(g.Den, []float64{float64(tau), 1})
		}
		if e.Integrator {
			g.Den = append(g.Den, 0)
		}
	}
	if err := g.Validate(); err != nil {
		return g, fmt.Errorf("the path from %q to %q: %w", e.Input, e.Output, err)
	}
	return g, nil
}
