package schemas

// Experiment is a whole, bounded test for the edge to run.
type Experiment struct {
	Kind ExperimentKind `json:"kind"`
	// Inputs names the inputs that it may move.
	Inputs []string `json:"inputs,omitempty"`
	// Output names the output that switches a relay.
	Output string `json:"output,omitempty"`
	// Baseline is what the last baseline found. Every other kind needs it.
	Baseline *Baseline `json:"baseline,omitempty"`
	// Earlier names experiments whose records this one may learn from.
	Earlier []string `json:"earlier,omitempty"`
	// Seed makes random signals repeatable.
	Seed uint64 `json:"seed,omitempty"`
}

// ExperimentKind says what an experiment does.
type ExperimentKind string

// The kinds of experiment.
const (
	ExperimentBaseline   ExperimentKind = "baseline" // moves nothing: waits for steady state, measures the noise
	ExperimentDoubleStep ExperimentKind = "double-step"
	ExperimentAdaptive   ExperimentKind = "adaptive"
	ExperimentRelay      ExperimentKind = "relay"
)

// Baseline is the plant at rest.
type Baseline struct {
	// Inputs and Outputs are the operating point.
	Inputs  Values `json:"inputs"`
	Outputs Values `json:"outputs"`
	// Noise is each output's standard deviation from sample to sample.
	Noise Values `json:"noise"`
}

// Progress is how far a running experiment has come.
type Progress struct {
	// Phase says in a few words what is going on.
	Phase string `json:"phase"`
	// Elapsed and Left are seconds of plant time; Left is an estimate.
	Elapsed float64 `json:"elapsed"`
	Left    float64 `json:"left"`
	// Peaks is the value furthest towards a limit that each output is predicted to reach.
	Peaks Values `json:"peaks,omitempty"`
}

// Findings is what an experiment has to say when it ends.
type Findings struct {
	// Summary says what was done, and why it stopped.
	Summary string `json:"summary,omitempty"`
	// Trouble is set if the experiment could not do its job.
	Trouble *Trouble `json:"trouble,omitempty"`
	// Warnings did not stop it, but belong in the result.
	Warnings []string  `json:"warnings,omitempty"`
	Baseline *Baseline `json:"baseline,omitempty"`
}

// Trouble is why work on the plant stopped.
type Trouble struct {
	Cause Cause `json:"cause"`
	// Message names the signal and the remedy.
	Message string `json:"message"`
}

// Cause is the kind of a Trouble.
type Cause string

// The causes that an experiment finds by itself.
const (
	CauseUnsteady Cause = "unsteady" // the plant does not settle
	CauseFrozen   Cause = "frozen"   // a reading no longer changes
	CauseNoRoom   Cause = "no_room"  // a signal has no room between its limits
	CauseLimit    Cause = "limit"    // an output neared its limit in a way no test move explains
)
