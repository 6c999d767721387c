package schemas

import (
	"encoding/json"
	"math"
	"slices"
	"strconv"

	"doublestep/control/numeric"
)

// Values are signals in the plant file's order. A Bad or missing reading is
// NaN, and null in JSON.
type Values []float64

// MarshalJSON implements json.Marshaler.
func (v Values) MarshalJSON() ([]byte, error) {
	b := append(make([]byte, 0, 2+20*len(v)), '[')
	for k, x := range v {
		if k > 0 {
			b = append(b, ',')
		}
		if !numeric.Finite(x) {
			b = append(b, "null"...)
		} else {
			b = strconv.AppendFloat(b, x, 'g', -1, 64)
		}
	}
	return append(b, ']'), nil
}

// UnmarshalJSON implements json.Unmarshaler.
func (v *Values) UnmarshalJSON(b []byte) error {
	var read []*float64
	if err := json.Unmarshal(b, &read); err != nil {
		return err
	}
	*v = slices.Repeat(Values{math.NaN()}, len(read))
	for k, x := range read {
		if x != nil {
			(*v)[k] = *x
		}
	}
	return nil
}

// Scan is what the agent read and wrote at one sample.
type Scan struct {
	// Seq numbers an agent's scans from 1.
	Seq uint64 `json:"seq"`
	// Time is plant time in seconds. Scans can be missed, so it may jump.
	Time float64 `json:"time"`
	// Inputs are as this scan left them, and hold until the next.
	Inputs Values `json:"inputs"`
	// Outputs were read before the inputs were written.
	Outputs Values `json:"outputs"`
	// Setpoints go with Outputs, and are NaN where no loop is closed.
	Setpoints Values `json:"setpoints,omitempty"`
	// Disturbances were read with Outputs.
	Disturbances Values `json:"disturbances,omitempty"`
}

// Record is the scans of one experiment.
type Record struct {
	Version    int    `json:"version"`
	Experiment string `json:"experiment"`
	Scans      []Scan `json:"scans"`
}
