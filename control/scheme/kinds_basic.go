package scheme

// BasicKinds are the blocks that any control system has.
type BasicKinds struct{}
