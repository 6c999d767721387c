package observer

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"sort"

	"doublestep/control/lti"
	"doublestep/control/numeric"
)

// SmithSettings are a predictor's model and tuning. Times are seconds, and zero values are the defaults.
type SmithSettings struct {
	// Paths lead from each signal to the quality. They must settle.
	Paths []lti.Transfer
	// Start is the quality at the first scan. Without it there is no estimate before the first result.
	Start *float64
	// Trust is the share of a result's error that is taken, 1 by default. The first is taken whole.
	Trust float64
	// Smoothing is the time constant with which a correction comes in.
	Smoothing float64
	// Oldest is the greatest age of a sample whose result can be used: a day by default.
	Oldest float64
	// MaxError, unless it is 0, refuses a result that is further from the estimate for its time.
	MaxError float64
}

// Smith predicts a quality from a model, and corrects it by results that come late
// and at any times. Each is compared with what the model said for the time of its sample.
type Smith struct {
	settings      SmithSettings
	dt            float64
	late, prompt  []lti.Pulse
	memory        SmithMemory
	missingSignal bool
}

// SmithMemory is what a Smith keeps from scan to scan. It encodes as JSON.
type SmithMemory struct {
	Version int          `json:"version"`
	Paths   []pathMemory `json:"paths"`
	// Past holds the model's output, thinned, and ends with that of the last scan.
	Past []moment `json:"past"`
	// Ahead is the model's output without its dead times.
	Ahead float64 `json:"ahead"`
	// Bias is added to the model's output, and makes its way to Target, which was Before until the last result.
	Known  bool    `json:"known"`
	Bias   float64 `json:"bias"`
	Target float64 `json:"target"`
	Before float64 `json:"before"`
	// Results counts those taken. The last was Sampled then, and had this Error.
	Results int     `json:"results"`
	Sampled float64 `json:"sampled"`
	Error   float64 `json:"error"`
}

type pathMemory struct {
	Seen   bool      `json:"seen"`
	Origin float64   `json:"origin"`
	Change float64   `json:"change"`
	Late   []float64 `json:"late"`
	Prompt []float64 `json:"prompt"`
}

// moment is a time and a value.
type moment [2]float64

// pastPoints bounds the moments that are kept.
const pastPoints = 600

// NewSmith returns a predictor that is scanned every dt seconds.
func NewSmith(s SmithSettings, dt float64) (*Smith, error) {
	s.Trust, s.Oldest = cmp.Or(s.Trust, 1), cmp.Or(s.Oldest, 86400)
	if !numeric.Finite(s.Smoothing+s.Oldest+s.MaxError) || min(s.Smoothing, s.Oldest, s.MaxError) < 0 || !(s.Trust > 0 && s.Trust <= 1) || s.Start != nil && !numeric.Finite(*s.Start) {
		return nil, errors.New("trust must be above 0 and at most 1, and smoothing, oldest and max_error must not be negative")
	}
	p := &Smith{settings: s, dt: dt, memory: SmithMemory{Version: memoryVersion, Past: make([]moment, 0, pastPoints+3)}}
	for at, g := range s.Paths {
		if g.Validate() != nil || g.IsZero() || g.Integrating() || !g.Stable() {
			return nil, fmt.Errorf("path %d must settle", at+1)
		}
		late := g.Pulse(dt)
		g.Delay = 0
		prompt := g.Pulse(dt)
		if err := cmp.Or(late.Validate(), prompt.Validate()); err != nil {
			return nil, fmt.Errorf("path %d, sampled: %w", at+1, err)
		}
		// Each scan brings the signals of the interval that has just ended.
		late.Delay, prompt.Delay = late.Delay-1, 0
		p.late, p.prompt = append(p.late, late), append(p.prompt, prompt)
		p.memory.Paths = append(p.memory.Paths, pathMemory{Late: late.Rest(), Prompt: prompt.Rest()})
	}
	if s.Start != nil {
		p.memory.Known, p.memory.Bias, p.memory.Target = true, *s.Start, *s.Start
	}
	return p, nil
}

// Step is the scan at a plant time, with one signal for each path. A missing one is
// taken to be where it last was, as they all are in scans that were left out.
func (p *Smith) Step(time float64, signals []float64) {
	m := &p.memory
	if n := len(m.Past); n > 0 {
		last := m.Past[n-1][0]
		if time < last { // the clock was set back
			for at := range m.Past {
				m.Past[at][0] += time - p.dt - last
			}
			m.Sampled += time - p.dt - last
		}
		for left := min(math.Round((time-last)/p.dt)-1, 100000); left > 0; left-- {
			p.advance(time - left*p.dt)
		}
	}
	p.missingSignal = false
	for at, v := range signals {
		path := &m.Paths[at]
		if !numeric.Finite(v) {
			p.missingSignal = true
			continue
		}
		if !path.Seen {
			path.Seen, path.Origin = true, v
		}
		path.Change = v - path.Origin
	}
	p.advance(time)
}

func (p *Smith) advance(time float64) {
	m, now := &p.memory, 0.0
	m.Ahead = 0
	for at, path := range m.Paths {
		now += p.late[at].Next(path.Late, path.Change)
		m.Ahead += p.prompt[at].Next(path.Prompt, path.Change)
	}
	m.Bias += (m.Target - m.Bias) * (1 - math.Exp(-p.dt/p.settings.Smoothing))
	if n := len(m.Past); n > 1 && m.Past[n-1][0]-m.Past[n-2][0] < p.settings.Oldest/pastPoints {
		m.Past = m.Past[:n-1]
	}
	if len(m.Past) > 1 && m.Past[1][0] < time-p.settings.Oldest {
		m.Past = slices.Delete(m.Past, 0, 1)
	}
	m.Past = append(m.Past, moment{time, now})
}

// Estimates returns the quality now, and as it would be without dead time, which is
// the one to control. They are NaN while a signal is missing or nothing is known.
func (p *Smith) Estimates() (now, ahead float64) {
	m := &p.memory
	if !m.Known || p.missingSignal || len(m.Past) == 0 {
		return math.NaN(), math.NaN()
	}
	return m.Past[len(m.Past)-1][1] + m.Bias, m.Ahead + m.Bias
}

// Last returns when the last result was sampled and how far it was above the
// estimate for that time. They are NaN before the first.
func (p *Smith) Last() (sampled, miss float64) {
	if p.memory.Results == 0 {
		return math.NaN(), math.NaN()
	}
	return p.memory.Sampled, p.memory.Error
}

// Result takes the value of a sample drawn at a plant time. A second result for the
// latest sample replaces the first. With an error nothing has changed.
func (p *Smith) Result(value, sampled float64) error {
	m := &p.memory
	if !numeric.Finite(value + sampled) {
		return errors.New("a result and its time must be numbers")
	}
	switch n := len(m.Past); {
	case n == 0 || sampled < m.Past[0][0]-p.dt/2 || sampled < m.Past[n-1][0]-p.settings.Oldest:
		return fmt.Errorf("the sample is older than the predictor remembers, which is since it started and at most %g s", p.settings.Oldest)
	case sampled > m.Past[n-1][0]+p.dt:
		return errors.New("the sample's time is in the future")
	case m.Results > 0 && sampled < m.Sampled:
		return errors.New("the result of a later sample is already in use")
	}
	before, results := m.Target, m.Results
	if results > 0 && sampled == m.Sampled {
		before, results = m.Before, results-1
	}
	estimate, share := p.modelAt(sampled)+before, p.settings.Trust
	if vouched := results > 0 || p.settings.Start != nil; vouched && p.settings.MaxError > 0 && math.Abs(value-estimate) > p.settings.MaxError {
		return fmt.Errorf("%g is more than max_error from %.4g, the estimate for that time", value, estimate)
	} else if results == 0 {
		share = 1
	}
	m.Before, m.Target, m.Results, m.Sampled, m.Error = before, before+share*(value-estimate), results+1, sampled, value-estimate
	if !m.Known {
		m.Known, m.Bias, m.Error = true, m.Target, 0
	}
	return nil
}

func (p *Smith) modelAt(time float64) float64 {
	past := p.memory.Past
	at := sort.Search(len(past)-1, func(k int) bool { return past[k][0] >= time })
	if at == 0 || time >= past[at][0] {
		return past[at][1]
	}
	a, b := past[at-1], past[at]
	return a[1] + (b[1]-a[1])*(time-a[0])/(b[0]-a[0])
}

func (m SmithMemory) clone() SmithMemory {
	m.Past, m.Paths = append(make([]moment, 0, pastPoints+3), m.Past...), slices.Clone(m.Paths)
	for at, path := range m.Paths {
		m.Paths[at].Late, m.Paths[at].Prompt = slices.Clone(path.Late), slices.Clone(path.Prompt)
	}
	return m
}

// Save returns a copy of the predictor's memory.
func (p *Smith) Save() SmithMemory { return p.memory.clone() }

// Restore takes up a memory that was saved with the same paths.
func (p *Smith) Restore(m SmithMemory) error {
	same := func(a, b pathMemory) bool { return len(a.Late) == len(b.Late) && len(a.Prompt) == len(b.Prompt) }
	if m.Version != memoryVersion || !slices.EqualFunc(m.Paths, p.memory.Paths, same) {
		return errOtherMemory
	}
	p.memory = m.clone()
	return nil
}
