// Package multiloop runs a set of PID loops on one plant.
package multiloop

import (
	"fmt"
	"slices"

	"doublestep/control/pid"
)

// Loop is a PID that moves Input to hold Output.
type Loop struct {
	Input  string `json:"input"`
	Output string `json:"output"`
	pid.Settings
}

// Design is a controller for a plant.
type Design struct {
	// Loops are in the order in which they are closed.
	Loops []Loop `json:"loops"`
}

// Controller is a Design at work. Its loops start in manual.
type Controller struct {
	// Loops go with the design's. Their Auto, Setpoint and Resolution are the caller's to set.
	Loops []State
	dt    float64
}

// State is one loop at work.
type State struct {
	// Input and Output are positions in the plant's signals.
	Input, Output int
	Auto          bool
	Setpoint      float64
	// Resolution is the most by which the plant rounds the input.
	Resolution float64
	pid        pid.Controller
}

// New returns a controller for a plant with the given signals, scanned every dt seconds.
func New(d Design, inputs, outputs []string, dt float64) (*Controller, error) {
	c := &Controller{dt: dt}
	for _, loop := range d.Loops {
		s := State{
			Input: slices.Index(inputs, loop.Input), Output: slices.Index(outputs, loop.Output),
			pid: pid.Controller{Settings: loop.Settings},
		}
		if s.Input < 0 || s.Output < 0 {
			return nil, fmt.Errorf("loop %q to %q: the plant has no such input or output", loop.Input, loop.Output)
		}
		if slices.ContainsFunc(c.Loops, func(o State) bool { return o.Input == s.Input || o.Output == s.Output }) {
			return nil, fmt.Errorf("loop %q to %q: another loop has its input or output", loop.Input, loop.Output)
		}
		if err := loop.Validate(); err != nil {
			return nil, fmt.Errorf("loop %q to %q: %w", loop.Input, loop.Output, err)
		}
		c.Loops = append(c.Loops, s)
	}
	return c, nil
}

// Step takes the outputs y and the inputs u as they really stand, and replaces
// in u the inputs of the loops in auto. It does not allocate.
func (c *Controller) Step(u, y []float64) {
	for k := range c.Loops {
		if s := &c.Loops[k]; s.Auto {
			u[s.Input] = s.pid.Step(s.Setpoint, y[s.Output], u[s.Input], s.Resolution, c.dt)
		} else {
			s.pid.Reset()
		}
	}
}

// Reset makes every loop start afresh from its input's value, as after a gap in the scans.
func (c *Controller) Reset() {
	for k := range c.Loops {
		c.Loops[k].pid.Reset()
	}
}
