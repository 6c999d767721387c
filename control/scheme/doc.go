// Package scheme runs blocks that are wired into a control scheme: PIDs in
// cascade, ratios, selectors, feedforward, and multivariable controllers. The
// agent and the simulate command run the same code.
//
// A scan makes two passes. The first runs against the wiring, from the plant's
// inputs to the outermost block, and tells each block what became of its last
// output: the value that was really taken, and whether anything listens. The
// second runs with the wiring and works out new outputs. As every block starts
// from what was really taken, none winds up and no change of mode bumps
// (Mulholland, chapters 1 and 6).
//
// A kind of block is a field of [Spec] that implements [kind].
package scheme
