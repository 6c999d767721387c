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
	if sum := s.Kc + s.Ti + s.Td + s.Tf + s.weight(); math.IsNaN(sum) || math.IsInf(sum, 0) {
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

	running     bool
	setpoint, y float64 // at the last step
	slope       float64 // the filtered derivative of c·r − y
	asked       float64
}

// Reset makes the next step start afresh from the input's value, as after manual.
func (c *Controller) Reset() { c.running = false }

// Step returns the next value of the input. u is its real value now, and
// resolution the most by which rounding can make that differ from what was
// asked; a greater difference is taken for a limit. If a number is missing or
// the result would not be finite, the input is held.
func (c *Controller) Step(setpoint, y, u, resolution, dt float64) float64 {
	if !c.running {
		c.setpoint, c.y, c.slope, c.asked = setpoint, y, 0, u
	}
	if math.Abs(u-c.asked) > resolution {
		c.asked = u
	}
	dr, dy := setpoint-c.setpoint, y-c.y
	change := -dy
	if c.DerivativeOnError {
		change += dr
	}
	slope := (c.Tf*c.slope + change) / (c.Tf + dt)
	move := c.weight()*dr - dy + c.Td*(slope-c.slope)
	if c.Ti > 0 {
		move += (setpoint - y) * dt / c.Ti
	}
	next := c.asked + c.Kc*move
	if c.running = !math.IsNaN(next+u) && !math.IsInf(next, 0); !c.running {
		return u
	}
	c.setpoint, c.y, c.slope, c.asked = setpoint, y, slope, next
	return next
}
