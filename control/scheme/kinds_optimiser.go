package scheme

// OptimiserKinds are the blocks that steer other loops towards a better place.
type OptimiserKinds struct{}
