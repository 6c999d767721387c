// Package method holds the named identification methods. Each turns a Record
// into a continuous model with dead time, and says which orders and delays it
// chose and why. Scoring and confidence intervals are left to the caller.
//
// The regression methods share three steps: a table of scaled and thinned
// samples, least squares on its inner products, and the reduction of each
// discrete step response to an element of low order. The methods for a
// particular test (step, pulse, sine) read the record as it stands.
package method
