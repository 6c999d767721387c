// Package lti holds linear time-invariant models with exact dead time, and
// the simulator that identification, design, tests and the demo all share.
//
// Times are seconds and polynomials are in falling powers of s.
//
// Sampling follows a controller's scan, which reads and then writes: the input
// written at sample k is held for one interval and first shows in the output
// read at sample k+1, even through direct feed-through.
package lti
