package activities

import "doublestep/schemas"

// Basis is what a model and a design rest on.
type Basis struct {
	Plant    schemas.Plant    `json:"plant"`
	Baseline schemas.Baseline `json:"baseline"`
	// Fit is the key of the ident.Result.
	Fit string `json:"fit"`
	// Method and Tightness, where they are set, take the place of the plant file's.
	Method    string   `json:"method,omitempty"`
	Tightness *float64 `json:"tightness,omitempty"`
	// Partial is set while some inputs have not been tested yet.
	Partial bool `json:"partial,omitempty"`
	// ClosedLoop is set if loops were closed during some of the records.
	ClosedLoop bool `json:"closed_loop,omitempty"`
}

// Tuning returns the plant file's tuning, with what was asked for in its place.
func (b Basis) Tuning() schemas.Tuning {
	t := b.Plant.Tuning
	if b.Method != "" {
		t.Method = b.Method
	}
	if b.Tightness != nil {
		t.Tightness = b.Tightness
	}
	return t
}
