package scheme

// OptimiserKinds are the blocks that steer other loops towards a better place.
type OptimiserKinds struct {
	AveragingLevel *AveragingLevel `json:"averaging_level,omitempty"`
	ValvePosition  *ValvePosition  `json:"valve_position,omitempty"`
	Pusher         *Pusher         `json:"pusher,omitempty"`
	Cycle          *Cycle          `json:"cycle,omitempty"`
}
