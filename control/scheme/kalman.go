package scheme

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"

	"doublestep/control/numeric"
	"doublestep/control/observer"
	"doublestep/control/scheme/internal/formula"
)

// Kalman is an extended Kalman filter on differential equations. Other blocks read
// each estimate as BLOCK.STATE, and its standard deviation as BLOCK.STATE_doubt.
type Kalman struct {
	States []KalmanState `json:"states"`
	// Per is the unit of time of the rates and drifts. It defaults to a second.
	Per Seconds `json:"per,omitempty"`
	// Substeps is the number of Runge-Kutta steps in a scan, 2 by default. Each must be shorter than the fastest time constant.
	Substeps int `json:"substeps,omitempty"`
}

// KalmanState is a state or, without a Rate, a parameter.
type KalmanState struct {
	Name string `json:"name"`
	Unit string `json:"unit,omitempty"`
	// Rate is its rate of change, as arithmetic on the states and any signals.
	Rate string `json:"rate,omitempty"`
	// Measure is the signal that reads it, and Noise that signal's standard deviation.
	Measure string  `json:"measure,omitempty"`
	Noise   float64 `json:"noise,omitempty"`
	// Start is the first estimate, and Doubt its standard deviation. They default to the first reading and to Noise.
	Start *float64 `json:"start,omitempty"`
	Doubt float64  `json:"doubt,omitempty"`
	// Drift is how far it may wander from its equation in one unit of time, as a standard deviation.
	Drift float64 `json:"drift,omitempty"`
	Range Range   `json:"range,omitzero"`
}

// surpriseName is the indicator by which a DMC finds its filter.
const surpriseName = "surprise"

func (p *Kalman) build(b *builder) block {
	n := len(p.States)
	c := &kalmanBlock{spec: p, surprise: b.indicator(surpriseName, "σ"), astray: b.flag("the readings disagree with the model")}
	if !b.need(n > 0 && n <= 20, "states", "must list from 1 to 20") || !b.need(p.Substeps >= 0 && p.Substeps <= 100, "substeps", "must be from 1 to 100") {
		return nil
	}
	scan := b.interval() / cmp.Or(float64(p.Per), 1)
	model, rates := observer.Model{Measure: func(r int, x []float64) float64 { return x[c.measured[r]] }}, make([]formula.Formula, n)
	state := func(name string) int {
		return slices.IndexFunc(p.States, func(s KalmanState) bool { return s.Name == name })
	}
	for i, s := range p.States {
		key := fmt.Sprintf("states[%d].", i)
		b.need(s.Name != "" && s.Name != surpriseName && state(s.Name) == i, key+"name", "must be given, once, and not be %q", surpriseName)
		b.need(s.Measure != "" || s.Start != nil && s.Doubt > 0, key+"start", "and doubt must be given for a state that is not measured")
		b.need((s.Measure != "") == (s.Noise > 0), key+"noise", "must be above 0 for a state that is measured, and left out for any other")
		b.need(s.Doubt >= 0 && s.Drift >= 0, key+"drift", "and doubt must not be negative")
		b.needRange(key+"range", s.Range)
		var err error
		rates[i], err = formula.Parse(cmp.Or(s.Rate, "0"), func(name string) int {
			if at := state(name); at >= 0 {
				return at
			}
			if named(c.signals, name) < 0 {
				c.signals = append(c.signals, b.read(key+"rate", name))
			}
			return n + named(c.signals, name)
		})
		b.need(err == nil, key+"rate", "cannot be read: %v", err)
		if s.Measure != "" {
			c.measured, c.readings, model.Noise = append(c.measured, i), append(c.readings, b.optional(key+"measure", s.Measure)), append(model.Noise, s.Noise)
		}
		model.States = append(model.States, observer.State{
			Start: *cmp.Or(s.Start, new(0.0)), Doubt: cmp.Or(s.Doubt, s.Noise), Drift: s.Drift * math.Sqrt(scan), Low: s.Range[0], High: s.Range[1],
		})
		c.shown = append(c.shown, [2]*indicator{b.indicator(s.Name, s.Unit), b.indicator(s.Name+"_doubt", s.Unit)})
	}
	b.need(len(c.readings) > 0, "states", "must include one that is measured")
	variables := make([]float64, n+len(c.signals))
	model.Advance = observer.Integrate(func(into, x, u []float64) {
		copy(variables[copy(variables, x):], u)
		for i, rate := range rates {
			into[i] = rate(variables)
		}
	}, n, cmp.Or(p.Substeps, 2), scan)
	c.u, c.y = make([]float64, len(c.signals)), make([]float64, len(c.readings))
	if !slices.ContainsFunc(*b.faults, func(err error) bool { f, ok := errors.AsType[*Fault](err); return ok && f.Block == b.node.index }) {
		var err error
		c.Kalman, err = observer.NewKalman(model)
		b.accept("", err)
	}
	return c
}

// named returns the position of the wire from a signal, or −1.
func named(ins []*inlet, name string) int {
	return slices.IndexFunc(ins, func(in *inlet) bool { return in.Name == name })
}

type kalmanBlock struct {
	*observer.Kalman
	spec              *Kalman
	signals, readings []*inlet
	measured          []int // each reading's state
	u, y              []float64
	shown             [][2]*indicator
	surprise          *indicator
	astray            *Flag
	// started says that the states have their first values, and skipped counts the scans that the model has yet to run.
	started bool
	skipped int
}

var errNoFirstReading = errors.New("it is waiting for a first reading")

func (c *kalmanBlock) Step(t tick) error {
	for at, in := range c.signals {
		c.u[at] = in.Value
	}
	for r, in := range c.readings {
		c.y[r] = in.Value
		if i := c.measured[r]; !c.started && c.spec.States[i].Start == nil {
			if !numeric.Finite(in.Value) {
				return errNoFirstReading
			}
			c.Estimate()[i] = in.Value
		}
	}
	for scans := min(1+c.skipped+t.Missed, 1000); c.started && scans > 0; scans-- {
		if err := c.Predict(c.u); err != nil {
			return err
		}
	}
	c.started, c.skipped, c.surprise.Value = true, 0, c.Correct(c.y)
	c.astray.On = c.surprise.Value > 5
	for i, shown := range c.shown {
		shown[0].Value, shown[1].Value = c.Estimate()[i], c.Doubt(i)
	}
	return nil
}

func (c *kalmanBlock) Track(t tick) { c.skipped += 1 + t.Missed }

type kalmanMemory struct {
	observer.KalmanMemory
	Started bool `json:"started"`
	Skipped int  `json:"skipped"`
}

func (c *kalmanBlock) Save() ([]byte, error) {
	return json.Marshal(kalmanMemory{c.Kalman.Save(), c.started, c.skipped})
}

func (c *kalmanBlock) Restore(saved []byte) error {
	return restoreJSON(saved, func(m kalmanMemory) error {
		c.started, c.skipped = m.Started, m.Skipped
		return c.Kalman.Restore(m.KalmanMemory)
	})
}
