package scheme

// ModelKinds are the blocks that work from a model of the plant.
type ModelKinds struct{}
