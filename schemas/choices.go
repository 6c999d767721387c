package schemas

import (
	"cmp"
	"errors"
	"slices"
)

// Choices are an operator's inputs for one start-up. They narrow the limits in
// the agent's plant file, and never widen them. What is left out stays as it is.
type Choices struct {
	// StepTime may only be longer than the plant file's. Each input's grows in proportion.
	StepTime Duration       `json:"step_time,omitempty"`
	Inputs   []InputChoice  `json:"inputs,omitempty"`
	Outputs  []OutputChoice `json:"outputs,omitempty"`
	// Test and Tuning each take the place of the plant file's, but for its max_time and one_at_a_time.
	Test   *Test   `json:"test,omitempty"`
	Tuning *Tuning `json:"tuning,omitempty"`
}

// InputChoice narrows one input. Its criticality may only rise.
type InputChoice struct {
	Name        string      `json:"name"`
	MaxStep     *float64    `json:"max_step,omitempty"`
	Criticality Criticality `json:"criticality,omitempty"`
}

// OutputChoice narrows one output. Its criticality may only rise.
type OutputChoice struct {
	Name         string      `json:"name"`
	MaxDeviation *float64    `json:"max_deviation,omitempty"`
	Low          *float64    `json:"low,omitempty"`
	High         *float64    `json:"high,omitempty"`
	Criticality  Criticality `json:"criticality,omitempty"`
}

// With returns p, which has its defaults, as c narrows it; a nil c changes
// nothing. The error joins a *KeyError for each fault, by its key in the plant file.
func (p *Plant) With(c *Choices) (*Plant, error) {
	if c == nil {
		return p, nil
	}
	q := *p
	q.Inputs, q.Outputs = slices.Clone(p.Inputs), slices.Clone(p.Outputs)
	top := scope{validator: &validator{}}
	if c.StepTime != 0 {
		top.need(c.StepTime >= p.StepTime, "step_time", "must be at least the plant file's %s", p.StepTime)
		q.StepTime = c.StepTime
		for j, in := range p.Inputs {
			if q.Inputs[j].StepTime = c.StepTime; in.StepTime != p.StepTime {
				q.Inputs[j].StepTime = Seconds(in.StepTime.Seconds() * c.StepTime.Seconds() / p.StepTime.Seconds())
			}
		}
	}
	for _, choice := range c.Inputs {
		j := slices.Index(p.InputNames(), choice.Name)
		if top.need(j >= 0, "inputs", "has no %q; it has %q", choice.Name, p.InputNames()); j < 0 {
			continue
		}
		s, in := top.of("input", j, choice.Name), &q.Inputs[j]
		s.shrink("max_step", &in.MaxStep, choice.MaxStep)
		s.raise(&in.Criticality, choice.Criticality)
		in.FirstStep = min(in.FirstStep, in.MaxStep)
	}
	for _, choice := range c.Outputs {
		i := slices.Index(p.OutputNames(), choice.Name)
		if top.need(i >= 0, "outputs", "has no %q; it has %q", choice.Name, p.OutputNames()); i < 0 {
			continue
		}
		s, out := top.of("output", i, choice.Name), &q.Outputs[i]
		s.shrink("max_deviation", &out.MaxDeviation, choice.MaxDeviation)
		s.raise(&out.Criticality, choice.Criticality)
		allowed := out.bounds()
		s.within("low", &out.Low, choice.Low, allowed)
		s.within("high", &out.High, choice.High, allowed)
	}
	q.startSmaller(p)
	if c.Test != nil {
		q.Test = *c.Test
		if limit := p.Test.MaxTime; limit > 0 && len(q.Together()) > 0 {
			top.need(q.Test.MaxTime <= limit, "test.max_time", "must be at most the plant file's %s", limit)
			q.Test.MaxTime = cmp.Or(q.Test.MaxTime, limit)
		}
		for _, name := range p.Test.OneAtATime { // a caution of the plant file's, so it stays
			if len(q.Together()) > 0 && !slices.Contains(q.Test.OneAtATime, name) {
				q.Test.OneAtATime = append(slices.Clone(q.Test.OneAtATime), name)
			}
		}
	}
	if c.Tuning != nil {
		q.Tuning = *c.Tuning
	}
	if len(top.errs) > 0 {
		return nil, errors.Join(top.errs...)
	}
	q, _ = q.WithDefaults()
	if err := q.Validate(); err != nil {
		return nil, err
	}
	return &q, nil
}

// startSmaller shrinks the first moves by as much as any max_deviation has shrunk
// from the plant file's, for which max_step and first_step were chosen.
func (p *Plant) startSmaller(file *Plant) {
	share := 1.0
	for i, out := range p.Outputs {
		share = min(share, out.MaxDeviation/file.Outputs[i].MaxDeviation)
	}
	for j, was := range file.Inputs {
		switch in := &p.Inputs[j]; {
		case was.FirstStep > 0:
			in.FirstStep = min(in.FirstStep, share*was.FirstStep)
		case share*was.MaxStep < in.MaxStep:
			in.FirstStep = share * was.MaxStep / 10
		}
	}
}

func (s scope) shrink(key string, limit, chosen *float64) {
	if chosen != nil {
		s.need(*chosen > 0 && *chosen <= *limit, key, "must be above 0 and at most the plant file's %g", *limit)
		*limit = *chosen
	}
}

func (s scope) within(key string, limit **float64, chosen *float64, allowed Range) {
	if chosen != nil && (*limit == nil || **limit != *chosen) {
		s.need(allowed.Holds(*chosen), key, "must be within the plant file's %g to %g", allowed[0], allowed[1])
		*limit = chosen
	}
}

func (s scope) raise(c *Criticality, chosen Criticality) {
	if chosen != "" {
		rank := map[Criticality]int{CriticalityLow: 1, "": 2, CriticalityNormal: 2, CriticalityHigh: 3}
		s.need(rank[chosen] >= rank[*c], "criticality", "must be low, normal or high, and no lower than the plant file's")
		*c = chosen
	}
}
