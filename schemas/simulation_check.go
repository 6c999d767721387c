package schemas

import (
	"cmp"
	"fmt"
	"slices"

	"doublestep/control/scheme"
)

const mostScans, mostVariants = 200_000, 8

// OnlySimulated reports whether p is a scenario with no connection to a plant.
func (p *Plant) OnlySimulated() bool { return p.Simulation != nil && p.Connection.Driver == "" }

// Blocks returns the scheme that a variant runs, given the file's.
func (v Variant) Blocks(file []scheme.Spec) []scheme.Spec {
	blocks, _ := v.blocks(file, "")
	return blocks
}

// blocks also returns the key of each block, for a variant at that path.
func (v Variant) blocks(file []scheme.Spec, path string) (blocks []scheme.Spec, keys []string) {
	for k, spec := range file {
		if !slices.Contains(v.Without, spec.Name) && !slices.ContainsFunc(v.Scheme, func(own scheme.Spec) bool { return own.Name == spec.Name }) {
			blocks, keys = append(blocks, spec), append(keys, schemeKey(k))
		}
	}
	for k, spec := range v.Scheme {
		blocks, keys = append(blocks, spec), append(keys, path+schemeKey(k))
	}
	return blocks, keys
}

// validateSimulation checks what can be told without building the simulated plant.
func (p *Plant) validateSimulation(top scope) {
	sim := p.Simulation
	if sim == nil || len(top.errs) > 0 {
		return
	}
	s := scope{top.validator, "simulation.", "simulation: "}
	s.duration(sim.Duration)
	s.need(len(sim.Variants) <= mostVariants, "variants", "must list at most %d variants", mostVariants)
	s.need((sim.Process == "") != (len(sim.Model) == 0), "process", "must be given, or else model, but not both")
	for k, e := range sim.Model {
		_, err := e.Transfer()
		key := fmt.Sprintf("model[%d]", k)
		s.need(err == nil, key, "is not valid: %v", err)
		s.need(float64(e.Delay) <= 100_000*p.SampleInterval.Seconds(), key+".delay", "must be at most 100,000 scans")
	}
	readings := slices.Concat(p.OutputNames(), p.DisturbanceNames())
	for k, sensor := range sim.Sensors {
		key := fmt.Sprintf("sensors[%d].", k)
		s.oneOf(key+"signal", sensor.Signal, readings)
		s.need(!slices.ContainsFunc(sim.Sensors[:k], func(o Sensor) bool { return o.Signal == sensor.Signal }), key+"signal", "has a sensor already")
		s.need(sensor.Noise >= 0, key+"noise", "must not be negative")
	}
	for k, lab := range sim.Laboratory {
		key := fmt.Sprintf("laboratory[%d].", k)
		s.need(float64(lab.Every) >= p.SampleInterval.Seconds(), key+"every", "must be at least sample_interval")
		s.need(lab.Jitter >= 0 && lab.Jitter < 1, key+"jitter", "must be from 0 to below 1")
		s.need(lab.Noise >= 0, key+"noise", "must not be negative")
	}
	s.events(sim.Events, readings, sim.Duration)
	for k, v := range sim.Variants {
		s := scope{top.validator, fmt.Sprintf("simulation.variants[%d].", k), fmt.Sprintf("variant %q: ", v.Name)}
		s.name(v.Name)
		s.need(!slices.ContainsFunc(sim.Variants[:k], func(o Variant) bool { return o.Name == v.Name }), "name", "is used twice")
		for _, name := range v.Without {
			s.need(slices.ContainsFunc(p.Scheme, func(b scheme.Spec) bool { return b.Name == name }), "without", "names %q, which is not in the file's scheme", name)
		}
		if blocks, keys := v.blocks(p.Scheme, s.path); len(v.Scheme)+len(v.Without) > 0 {
			s.wire(blocks, func(block int) string { return keys[block] })
		}
		duration := cmp.Or(v.Duration, sim.Duration)
		s.duration(duration)
		s.events(v.Events, readings, duration)
	}
}

func (s scope) duration(d scheme.Seconds) {
	scans := float64(d) / s.plant.SampleInterval.Seconds()
	s.need(scans >= 2 && scans <= mostScans, "duration", "must be 2 to %d times sample_interval", mostScans)
}

func (s scope) events(events []SimulatedEvent, readings []string, end scheme.Seconds) {
	for k, e := range events {
		key := fmt.Sprintf("events[%d]", k)
		block := e.Mode != "" || e.Setpoint != nil || e.Output != nil
		set := e.To != nil || e.Amplitude != 0 || e.Over+e.Period > 0
		switch {
		case e.Block != "" && e.Set+e.Fail == "":
			s.need(block && !set && e.For == 0, key, "must give its block a mode, a setpoint or an output, and nothing else")
		case e.Set != "" && e.Block+e.Fail == "":
			s.need(!block && e.Of == "" && (e.To != nil && e.Amplitude == 0 && e.Period == 0 || e.To == nil && e.Over == 0 && e.Amplitude != 0 && e.Period > 0),
				key, "must have to, or else amplitude and period")
		case e.Fail != "" && e.Block+e.Set == "":
			s.need(!block && !set && e.Of == "", key, "may have only at and for beside fail")
			s.oneOf(key+".fail", e.Fail, readings)
		default:
			s.need(false, key, "must have exactly one of block, set and fail")
		}
		s.need(e.At < end, key+".at", "must be before the end, at %s", end)
	}
}
