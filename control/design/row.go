package design

import "doublestep/control/multiloop"

// Row is one method's part of a comparison.
type Row struct {
	Method string `json:"method"`
	Title  string `json:"title"`
	// Refusal says why the method cannot be chosen, and is empty if it can.
	Refusal string `json:"refusal,omitempty"`
	// Loops are its PID settings, and Links the number of links between them.
	Loops []multiloop.Loop `json:"loops,omitempty"`
	Links int              `json:"links,omitempty"`
	// Design is the whole of it, but for feedforward links. It is not stored.
	Design multiloop.Design `json:"-"`
	// Figures is nil if the method does not apply or its loops are unstable together.
	Figures *Figures `json:"figures,omitempty"`
}

// Figures say how a design does on the model.
type Figures struct {
	// Load is for a step at each loop's input in turn, of the largest size that
	// a test could use. Setpoint is for a step of each set point by its output's room.
	Load     Score `json:"load"`
	Setpoint Score `json:"setpoint"`
	// Overshoot is the largest after a set-point step, as a share of the step.
	Overshoot float64 `json:"overshoot"`
	// GainMargin is the least factor, up or down, and PhaseMargin the least angle
	// in degrees, that makes one loop unstable while the rest are closed. They
	// stop at 100 and 180.
	GainMargin  float64 `json:"gain_margin"`
	PhaseMargin float64 `json:"phase_margin"`
	// Sensitivity is the peak of the sensitivity matrix's diagonal and
	// eigenvalues, which no choice of units changes. SingularValue is the peak of
	// its largest singular value, with each output measured in its room.
	Sensitivity   float64 `json:"sensitivity"`
	SingularValue float64 `json:"singular_value"`
	// ValveNoise is the largest standard deviation that sensor noise gives an input, as a share of max_step.
	// For PID loops it is at least what their gain at the Nyquist frequency would give.
	ValveNoise float64 `json:"valve_noise"`
}

// Score sums a set of simulated steps over all loops. Errors are measured in
// the output's room, moves in the input's max_step, and time in seconds.
type Score struct {
	IAE    float64 `json:"iae"`
	ISE    float64 `json:"ise"`
	Travel float64 `json:"travel"`
}
