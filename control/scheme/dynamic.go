package scheme

import (
	"math"

	"doublestep/control/numeric"
)

// Feedforward passes a signal through Gain·(Lead·s + 1)/(Lag·s + 1)·exp(−Delay·s).
type Feedforward struct {
	Of    string  `json:"of"`
	Gain  float64 `json:"gain"`
	Lead  Seconds `json:"lead,omitempty"`
	Lag   Seconds `json:"lag,omitempty"`
	Delay Seconds `json:"delay,omitempty"`
}

const mostDelayScans = 10_000

func (f *Feedforward) build(b *builder) block {
	b.need(f.Gain != 0, "gain", "must not be 0")
	b.need(f.Lead <= 20*f.Lag, "lag", "must be at least a twentieth of lead, or a step would kick the output")
	scans := math.Round(float64(f.Delay) / b.interval())
	if !b.need(scans <= mostDelayScans, "delay", "must be at most %d scans", mostDelayScans) {
		return nil
	}
	c := &feedforwardBlock{of: b.read("of", f.Of), out: b.output(), gain: f.Gain, direct: 1}
	if f.Lag > 0 {
		c.direct, c.rate = float64(f.Lead/f.Lag), -math.Expm1(-b.interval()/float64(f.Lag))
	}
	c.Memory.Past = make([]float64, int(scans)+1)
	return c
}

type feedforwardBlock struct {
	kept[struct {
		Begun  bool      `json:"begun"`
		Past   []float64 `json:"past"`
		At     int       `json:"at"`
		Lagged float64   `json:"lagged"`
	}]
	of                 *inlet
	out                *outlet
	gain, direct, rate float64
}

// Step is exact at the samples for a signal that is held between them.
func (c *feedforwardBlock) Step(t tick) error {
	m := &c.Memory
	if !m.Begun || t.Missed > mostMissed {
		m.Begun, m.Lagged = true, c.of.Value
		for k := range m.Past {
			m.Past[k] = c.of.Value
		}
	}
	for range min(t.Missed, mostMissed) + 1 {
		m.Past[m.At] = c.of.Value
		m.At = (m.At + 1) % len(m.Past)
		x := m.Past[m.At]
		c.out.Value = c.gain * (c.direct*x + (1-c.direct)*m.Lagged)
		m.Lagged += c.rate * (x - m.Lagged)
	}
	return nil
}

// Track forgets the past, so that a reading that comes back elsewhere does not kick the lead.
func (c *feedforwardBlock) Track(tick) { c.Memory.Begun = false }

// Filter is a first-order lag, for a measurement or a demand.
type Filter struct {
	Of  string  `json:"of"`
	Lag Seconds `json:"lag"`
}

func (f *Filter) build(b *builder) block {
	b.need(f.Lag > 0, "lag", "must be above 0")
	c := &filterBlock{of: b.follow("of", f.Of), out: b.output(), lag: float64(f.Lag)}
	c.of.like = c.out
	return c
}

type filterBlock struct {
	memoryless
	of  *inlet
	out *outlet
	lag float64
}

func (c *filterBlock) Step(t tick) error {
	if !numeric.Finite(c.out.Value) || c.out.Open && c.of.Steered {
		c.out.Value = c.of.Value
	}
	c.out.Value -= math.Expm1(-t.DT*float64(t.Missed+1)/c.lag) * (c.of.Value - c.out.Value)
	return nil
}

// Answer takes its own lag for no limit.
func (c *filterBlock) Answer() {
	if c.of.reply = c.out.reply; !c.out.Open && !c.out.Unselected {
		c.of.reply = c.out.kept(c.of, 1)
	}
}
