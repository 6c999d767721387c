package schemas

import (
	"time"

	"doublestep/control/monitor"
)

// WorkflowWatch is the name and the id of the workflow that keeps every Condition fresh.
const WorkflowWatch = "Watch"

// The advice for a plant that could not be judged.
const (
	AdviceOffline monitor.Advice = "offline"
	AdviceUnknown monitor.Advice = "unknown"
)

// Condition is how a plant's loops were doing when they were last judged.
type Condition struct {
	Plant   string    `json:"plant"`
	Checked time.Time `json:"checked"`
	// Revision is the version that they were held against, over Window seconds of plant time.
	Revision int     `json:"revision,omitempty"`
	Window   float64 `json:"window,omitempty"`
	// Advice, Need and Reason are those of the neediest loop.
	Advice monitor.Advice `json:"advice"`
	Need   int            `json:"need"`
	Reason string         `json:"reason"`
	monitor.Assessment
}
