// Package pid is the PID controller that runs on the edge and in every design
// simulation:
//
//	u = kc·(b·r − y + (r − y)/(ti·s) + td·s/(tf·s + 1)·(c·r − y))
//
// with s taken as the backward difference (1 − 1/z)/dt.
//
// It works in increments from the input's real value. So it cannot wind up
// behind a limit of range or rate, and no change of mode or tuning bumps.
package pid

import (
	"errors"
	"math"

	"doublestep/control/numeric"
)

// Settings are in engineering units and seconds, with the sign in Kc.
type Settings struct {
	Kc float64 `json:"kc"`
	// Ti of 0 means no integral action.
	Ti float64 `json:"ti"`
	Td float64 `json:"td"`
	// Tf is the time constant of the derivative's filter.
	Tf float64 `json:"tf"`
	// SetpointWeight is b; nil means 1.
	SetpointWeight *float64 `json:"setpoint_weight,omitempty"`
	// DerivativeOnError makes c 1, where it is otherwise 0.
	DerivativeOnError bool `json:"derivative_on_error,omitempty"`
}

func (s Settings) weight() float64 {
	if s.SetpointWeight == nil {
		return 1
	}
	return *s.SetpointWeight
}

// Validate says why s cannot run, if it cannot.
func (s Settings) Validate() error {
	if sum := s.Kc + s.Ti + s.Td + s.Tf + s.weight(); !numeric.Finite(sum) {
		return errors.New("the settings must be finite numbers")
	}
	if s.Kc == 0 || min(s.Ti, s.Td, s.Tf, s.weight()) < 0 {
		return errors.New("kc must not be 0, and ti, td, tf and setpoint_weight must not be negative")
	}
	return nil
}

// At returns the feedback transfer function at z, for a sample interval dt.
func (s Settings) At(z complex128, dt float64) complex128 {
	d := (1 - 1/z) / complex(dt, 0)
	v := 1 + complex(s.Td, 0)*d/(complex(s.Tf, 0)*d+1)
	if s.Ti > 0 {
		v += 1 / (complex(s.Ti, 0) * d)
	}
	return complex(s.Kc, 0) * v
}

// Controller is one PID. Settings may be changed between steps.
type Controller struct {
	Settings

	last Memory
	move float64
}

// Memory is what a Controller keeps from one step to the next. The zero value
// is that of one that has yet to run.
type Memory struct {
	Running  bool    `json:"running"`
	Setpoint float64 `json:"setpoint"`
	Output   float64 `json:"output"`
	// Slope is the filtered derivative of c·r − y.
	Slope float64 `json:"slope"`
	// Asked is the value that the input was given.
	Asked float64 `json:"asked"`
}

// Save returns the controller's memory.
func (c *Controller) Save() Memory { return c.last }

// Restore makes the next step follow on from the one after which m was saved.
func (c *Controller) Restore(m Memory) { c.last = m }

// Reset makes the next step start afresh from the input's value, as after manual.
func (c *Controller) Reset() { c.last, c.move = Memory{}, 0 }

// Step returns the next value of the input. u is its real value now, and
// resolution the most by which rounding can make that differ from what was
// asked; a greater difference is taken for a limit. If a number is missing or
// the result would not be finite, the input is held.
func (c *Controller) Step(setpoint, y, u, resolution, dt float64) float64 {
	last := c.last
	if !last.Running {
		last = Memory{Setpoint: setpoint, Output: y, Asked: u}
	}
	if math.Abs(u-last.Asked) > resolution {
		last.Asked = u
	}
	dr, dy := setpoint-last.Setpoint, y-last.Output
	change := -dy
	if c.DerivativeOnError {
		change += dr
	}
	slope := (c.Tf*last.Slope + change) / (c.Tf + dt)
	move := c.weight()*dr - dy + c.Td*(slope-last.Slope)
	if c.Ti > 0 {
		move += (setpoint - y) * dt / c.Ti
	}
	next := last.Asked + c.Kc*move
	if math.IsNaN(next+u) || math.IsInf(next, 0) {
		c.Reset()
		return u
	}
	c.last, c.move = Memory{true, setpoint, y, slope, next}, c.Kc*move
	return next
}

// Move returns the increment that the last step worked out.
func (c *Controller) Move() float64 { return c.move }

// Add puts a feedforward increment on top of the last step's result u, so that
// the next step does not take it for a limit, and returns the sum. An input that
// the step held stays held, and a sum that is not finite is left out.
func (c *Controller) Add(u, increment float64) float64 {
	if sum := u + increment; c.last.Running && numeric.Finite(sum) {
		c.last.Asked = sum
		return sum
	}
	return u
}
