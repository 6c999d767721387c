package schemas

import (
	"fmt"
	"math"
	"time"

	"doublestep/control/numeric"
)

// Duration is a span of time, written with its unit: "30s", "1h30m".
type Duration time.Duration

// Seconds returns a Duration of s seconds.
func Seconds(s float64) Duration { return Duration(math.Round(s * float64(time.Second))) }

// Seconds returns d in seconds.
func (d Duration) Seconds() float64 { return time.Duration(d).Seconds() }

// String leaves out the units that are zero at the end: "1h", not "1h0m0s".
func (d Duration) String() string { return numeric.Duration(time.Duration(d)) }

// MarshalText implements encoding.TextMarshaler.
func (d Duration) MarshalText() ([]byte, error) { return []byte(d.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (d *Duration) UnmarshalText(text []byte) error {
	v, err := time.ParseDuration(string(text))
	if err != nil {
		return fmt.Errorf("%q is not a time with a unit, such as 30s, 5m or 1h30m", text)
	}
	*d = Duration(v)
	return nil
}
