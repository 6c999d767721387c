package schemas

// TopicPacing takes a PacingChange and answers with a Pacing. Only a scenario that runs live answers it.
const TopicPacing Topic = "pacing"

// Pacing is how a live scenario runs. Times are seconds of plant time.
type Pacing struct {
	Variant string `json:"variant"`
	// Time goes on past Duration, with no more events.
	Time     float64 `json:"time"`
	Duration float64 `json:"duration"`
	// Speed is how many times as fast as life it is to run, unless it is Frozen.
	Speed  float64 `json:"speed"`
	Frozen bool    `json:"frozen"`
	// Loads are the variables that the scenario's events set, and that a person may.
	Loads map[string]float64 `json:"loads"`
	// Refusal says why a change was not made.
	Refusal string `json:"refusal,omitempty"`
}

// PacingChange changes how a live scenario runs. The zero value changes nothing.
type PacingChange struct {
	Speed  *float64 `json:"speed,omitempty"`
	Frozen *bool    `json:"frozen,omitempty"`
	// Step runs on for so many seconds, and then freezes.
	Step float64 `json:"step,omitempty"`
	// Loads sets variables.
	Loads map[string]float64 `json:"loads,omitempty"`
}
