package schemas

import "doublestep/control/scheme"

// Simulation makes a plant file a scenario for the simulate command.
//
// The simulated plant is a set of named variables. Those that the file lists as
// inputs, outputs or disturbances are wired to the scheme; the rest are its
// parameters, unmeasured loads and hidden states.
type Simulation struct {
	// About is one line on what the scenario shows.
	About    string         `json:"about,omitempty"`
	Duration scheme.Seconds `json:"duration"`
	Seed     int            `json:"seed,omitempty"`
	// Process names a built-in nonlinear plant. Model is a linear one, in
	// deviations from Start. A file gives one or the other.
	Process string           `json:"process,omitempty"`
	Model   []scheme.Element `json:"model,omitempty"`
	// Start gives variables their first values.
	Start   map[string]float64 `json:"start,omitempty"`
	Sensors []Sensor           `json:"sensors,omitempty"`
	// Laboratory sends late results to blocks.
	Laboratory []Laboratory `json:"laboratory,omitempty"`
	// Events happen in every variant.
	Events   []SimulatedEvent `json:"events,omitempty"`
	Variants []Variant        `json:"variants,omitempty"`
	// Show lists further signals for the figures and the report: hidden
	// variables, blocks' outputs, and BLOCK.NAME.
	Show []string `json:"show,omitempty"`
	// Studies names analyses to make of each run.
	Studies []Study `json:"studies,omitempty"`
}

// Sensor says how a reading differs from the truth.
type Sensor struct {
	Signal string `json:"signal"`
	// Noise is a standard deviation.
	Noise float64 `json:"noise,omitempty"`
	// Every is the time between an analyser's results, and Delay their age.
	Every scheme.Seconds `json:"every,omitempty"`
	Delay scheme.Seconds `json:"delay,omitempty"`
}

// Laboratory draws samples of a variable and gives the results to a block. In a
// variant without the block it does nothing.
type Laboratory struct {
	Sensor `json:",inline"`
	Block  string `json:"block"`
	// Jitter is the share, from 0 to below 1, by which Every and Delay vary.
	Jitter float64 `json:"jitter,omitempty"`
}

// SimulatedEvent is one thing that happens: to a block, a variable or a sensor.
type SimulatedEvent struct {
	At scheme.Seconds `json:"at,omitempty"`

	// Block gets a mode, a set point or an output. Of says which of several.
	Block    string      `json:"block,omitempty"`
	Mode     scheme.Mode `json:"mode,omitempty"`
	Setpoint *float64    `json:"setpoint,omitempty"`
	Output   *float64    `json:"output,omitempty"`
	Of       string      `json:"of,omitempty"`

	// Set names a variable. It goes To a value, on a ramp if Over is given, or
	// swings about where it is by Amplitude, as a sine of this Period.
	Set       string         `json:"set,omitempty"`
	To        *float64       `json:"to,omitempty"`
	Over      scheme.Seconds `json:"over,omitempty"`
	Amplitude float64        `json:"amplitude,omitempty"`
	Period    scheme.Seconds `json:"period,omitempty"`

	// Fail names a reading that goes bad.
	Fail string `json:"fail,omitempty"`
	// For is how long a Set or a Fail lasts; 0 is to the end.
	For scheme.Seconds `json:"for,omitempty"`
}

// Variant is one run of a scenario. A scenario without variants runs once, as it stands.
type Variant struct {
	Name  string `json:"name"`
	About string `json:"about,omitempty"`
	// Scheme replaces the file's blocks of the same names, and adds the rest.
	Scheme []scheme.Spec `json:"scheme,omitempty"`
	// Without removes blocks, and the file's events for them.
	Without []string           `json:"without,omitempty"`
	Start   map[string]float64 `json:"start,omitempty"`
	Events  []SimulatedEvent   `json:"events,omitempty"`
	// Duration replaces the simulation's, and Studies add to its.
	Duration scheme.Seconds `json:"duration,omitempty"`
	Studies  []Study        `json:"studies,omitempty"`
}

// Study is an analysis of a run that adds figures to it.
type Study struct {
	Kind    string   `json:"kind"`
	Input   string   `json:"input,omitempty"`
	Outputs []string `json:"outputs,omitempty"`
}
