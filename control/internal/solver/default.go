//go:build !lpsolve

package solver

// Default is the backend that controllers use.
var Default Backend = Simplex{}
