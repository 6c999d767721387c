package design

// Methods returns the names of the tuning methods, the default first.
func Methods() []string { return []string{"optimised"} }
