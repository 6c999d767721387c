// Package exit ties errors to the programs' exit codes.
package exit

import "errors"

// The exit codes.
const (
	Done         = 0
	Failed       = 1
	BadInput     = 2
	PersonNeeded = 3
)

type coded struct {
	error
	code int
}

func (c coded) Unwrap() error { return c.error }

// With makes err, unless it is nil, end the program with code.
func With(code int, err error) error {
	if err == nil {
		return nil
	}
	return coded{err, code}
}

// Code returns the exit code for err: Failed, unless With gave it another.
func Code(err error) int {
	var c coded
	switch {
	case err == nil:
		return Done
	case errors.As(err, &c):
		return c.code
	}
	return Failed
}
