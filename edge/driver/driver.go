// Package driver is what the agent asks of a connection to a plant.
package driver

import (
	"context"
	"errors"
	"fmt"
	"math"

	"doublestep/control/numeric"
	"doublestep/schemas"
)

// Tag is one value in the plant.
type Tag struct {
	Address string
	// Writable asks Dial to refuse a tag that cannot be written.
	Writable bool
	// Raw maps onto Range, unless Raw is zero. Values that pass through a Conn
	// are in engineering units.
	Raw, Range schemas.Range
}

// FromRaw returns what the tag holds in engineering units.
func (t Tag) FromRaw(raw float64) float64 {
	if t.Raw == (schemas.Range{}) {
		return raw
	}
	return t.Range[0] + (raw-t.Raw[0])*t.Range.Span()/t.Raw.Span()
}

// ToRaw is the inverse of FromRaw.
func (t Tag) ToRaw(value float64) float64 {
	if t.Raw == (schemas.Range{}) {
		return value
	}
	return t.Raw[0] + (value-t.Range[0])*t.Raw.Span()/t.Range.Span()
}

// Reading returns the reading of a tag that holds raw.
func (t Tag) Reading(raw float64) Reading {
	if value := t.FromRaw(raw); numeric.Finite(value) {
		return Reading{Value: value}
	}
	return Bad("not a number")
}

// Bad returns a reading that is not good, for the given reason.
func Bad(status string) Reading { return Reading{Value: math.NaN(), Status: status} }

// ErrUnfit is the Err of a Write whose value is no number, or is beyond the tag's type.
var ErrUnfit = errors.New("the tag's type cannot hold it")

// Reading is a tag's value. It is NaN unless Status is empty.
type Reading struct {
	Value float64
	// Status says why the value is not good.
	Status string
}

// Write is one value to write, and what came of it.
type Write struct {
	// Tag is an index into the tags given to Dial.
	Tag   int
	Value float64
	// Err is set by Conn.Write if the plant refused the value.
	Err error
}

// Conn is one connection to a plant, for one goroutine. It does not reconnect:
// after an error, Close it and dial again.
type Conn interface {
	// Read fills in a reading for every tag.
	Read(ctx context.Context, into []Reading) error
	// Write writes in order, so the last value does not arrive before the
	// others. After an error any of the values may or may not have been written.
	Write(ctx context.Context, writes []Write) error
	// Nearest returns what a tag would read back after value was written to
	// it, given its type and scaling. It does no I/O and does not allocate.
	Nearest(tag int, value float64) float64
	Close(ctx context.Context) error
}

// Dial connects to a plant and checks the tags, without writing. Tags that
// cannot be used are reported as one *TagError each, joined by errors.Join.
type Dial func(ctx context.Context, tags []Tag) (Conn, error)

// TagError is a tag that is absent, read-only or no number.
type TagError struct {
	// Tag is an index into the tags given to Dial.
	Tag     int
	Address string
	// Problem says what is wrong and what to do.
	Problem string
}

func (e *TagError) Error() string { return fmt.Sprintf("tag %q %s", e.Address, e.Problem) }

// ConfigError is a failure to connect that trying again cannot mend, such as a
// wrong password or a server certificate other than the pinned one.
type ConfigError struct {
	// Key is the key under "connection" in the plant file that is at fault.
	Key     string
	Problem string
}

func (e *ConfigError) Error() string { return fmt.Sprintf("connection.%s: %s", e.Key, e.Problem) }
