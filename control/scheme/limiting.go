package scheme

import (
	"fmt"
	"math"

	"doublestep/control/numeric"
)

// HighSelect passes on the highest of its signals.
type HighSelect struct {
	Of []string `json:"of"`
}

// Build implements [Kind].
func (s *HighSelect) Build(b *Builder) Block { return newSelect(b, s.Of, 1) }

// LowSelect passes on the lowest of its signals.
type LowSelect struct {
	Of []string `json:"of"`
}

// Build implements [Kind].
func (s *LowSelect) Build(b *Builder) Block { return newSelect(b, s.Of, -1) }

func newSelect(b *Builder, names []string, sign float64) Block {
	c := &selectBlock{sign: sign, out: b.Output()}
	b.Need(len(names) >= 2, "of", "must list at least two signals")
	for k, name := range names {
		in := b.Follow(fmt.Sprintf("of[%d]", k), name)
		in.like = c.out
		c.of, c.chosen = append(c.of, in), append(c.chosen, b.Flag(name+" is selected"))
		c.left = append(c.left, b.Flag(name+" is in manual, and left out"))
	}
	c.Memory.LeftOut = make([]bool, len(names))
	return c
}

// selectBlock takes its first controller for the usual one, whose output counts
// in any mode. It leaves out any other that is in manual, as that one's output
// would stand as a limit that nobody chose.
type selectBlock struct {
	Kept[struct {
		Chosen  int    `json:"chosen"`
		LeftOut []bool `json:"left_out"`
	}]
	of           []*In
	chosen, left []*Flag
	sign         float64
	out          *Out
}

func (c *selectBlock) Step(Tick) error {
	usual, best := false, -1
	for k, in := range c.of {
		if in.leftOut = usual && in.Steered && in.idle; in.leftOut != c.Memory.LeftOut[k] {
			c.Memory.LeftOut[k], c.out.Ease.Begun = in.leftOut, false
		}
		if usual = usual || in.Steered; !in.leftOut && (best < 0 || c.sign*in.Value > c.sign*c.of[best].Value) {
			best = k
		}
	}
	for k, in := range c.of {
		c.chosen[k].On, c.left[k].On = k == best, in.leftOut
	}
	c.Memory.Chosen, c.out.Value = best, c.of[best].Value
	return nil
}

func (c *selectBlock) Track(Tick) {
	for k, in := range c.of {
		c.chosen[k].On, c.left[k].On, in.leftOut = false, false, false
	}
}

func (c *selectBlock) Answer() {
	for k, in := range c.of {
		if in.Back = c.out.Back; k != c.Memory.Chosen {
			in.Back.Unselected, in.Back.Open = true, c.out.Open || c.Memory.LeftOut[k]
			in.Back.NoRise, in.Back.NoFall = false, false
		}
	}
}

// Clamp keeps a signal within limits of value and rate.
type Clamp struct {
	Of   string   `json:"of"`
	Low  *float64 `json:"low,omitempty"`
	High *float64 `json:"high,omitempty"`
	// MaxRate is the largest change per second.
	MaxRate float64 `json:"max_rate,omitempty"`
}

// Build implements [Kind].
func (l *Clamp) Build(b *Builder) Block {
	c := &clampBlock{
		of: b.Follow("of", l.Of), out: b.Output(), limits: Range{math.Inf(-1), math.Inf(1)}, rate: l.MaxRate,
		low: b.Flag("at its low limit"), high: b.Flag("at its high limit"), slow: b.Flag("at its rate limit"),
	}
	if c.of.like = c.out; l.Low != nil {
		c.limits[0] = *l.Low
	}
	if l.High != nil {
		c.limits[1] = *l.High
	}
	b.Need(l.Low != nil || l.High != nil || l.MaxRate != 0, "low", "must be given, or high or max_rate")
	b.Need(c.limits.Span() > 0, "low", "must be below high")
	b.Need(l.MaxRate >= 0, "max_rate", "must not be negative")
	return c
}

type clampBlock struct {
	memoryless
	of              *In
	out             *Out
	limits          Range
	rate            float64
	low, high, slow *Flag
}

func (c *clampBlock) Step(t Tick) error {
	within := c.limits.Clamp(c.of.Value)
	v := within
	if last := c.out.Value; c.rate > 0 && numeric.Finite(last) && (!c.out.Open || !c.of.Steered) {
		v = min(max(v, last-c.rate*t.DT), last+c.rate*t.DT)
	}
	c.out.Value, c.low.On, c.high.On, c.slow.On = v, c.of.Value < within, c.of.Value > within, v != within
	return nil
}

func (c *clampBlock) Answer() {
	c.of.Back = c.out.Back
	c.of.Back.NoRise = c.out.NoRise || c.out.Real >= c.limits[1]
	c.of.Back.NoFall = c.out.NoFall || c.out.Real <= c.limits[0]
}
