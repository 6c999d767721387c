package experiment

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"doublestep/control/lti"
	"doublestep/edge/internal/adaptive"
	"doublestep/schemas"
)

const (
	// firstTogether of max_step is the largest first move. It is under firstShare, as these moves are reversed unseen.
	// Their effects add up, so the root of the sum of their squares is at most firstInAll.
	firstTogether, firstInAll = 0.1, 0.15
	// likelySize is the standard deviation of how far max_step takes an output, in max_deviations.
	likelySize = 2.0

	// A set point stays within setpointShare of its output's allowed deviation, and first moves by at most firstSetpoint of that.
	setpointShare, firstSetpoint = 0.75, 0.25
	// The first move of a set point may ask firstKick times as much of the input as a first move of the input
	// itself. What it asks is the proportional kick, and the integral action over firstIntegral step times.
	firstKick, firstIntegral = 1.5, 0.1
	// leastTravel of max_step is allowed to a loop whose input is at the end of its range, which only saturates it.
	leastTravel = 0.25
)

// handlesOf returns what an adaptive test moves, and the inputs that loops move meanwhile.
func handlesOf(plant *schemas.Plant, spec schemas.Experiment) (handles []handle, looped []int, err error) {
	if err := spec.Baseline.Fits(plant); err != nil || len(spec.Inputs) == 0 {
		return nil, nil, errors.New("an adaptive test needs inputs and a baseline that fits the plant")
	}
	running := &schemas.Baseline{}
	if spec.InAuto {
		running = spec.Baseline
	}
	for k, name := range spec.Inputs {
		j, loop := slices.Index(plant.InputNames(), name), running.LoopOn(name)
		switch {
		case j < 0 || slices.Contains(spec.Inputs[:k], name):
			return nil, nil, fmt.Errorf("the plant has no input %q, or it is named twice", name)
		case loop == nil:
			handles = append(handles, handle{input: j, origin: spec.Baseline.Inputs[j], unit: plant.Inputs[j].MaxStep})
		case !loop.Cascade:
			i := slices.Index(plant.OutputNames(), loop.Output)
			unit := min(setpointShare*marginOf(plant.Outputs[i])*plant.Outputs[i].MaxDeviation, mostMove(plant.Inputs[j])/kickOf(loop))
			handles = append(handles, handle{input: j, loop: loop, output: i, origin: loop.Setpoint, unit: unit})
		}
	}
	if len(handles) == 0 {
		return nil, nil, errors.New("an adaptive test needs an input that is no slave of a cascade")
	}
	for _, loop := range running.Loops {
		looped = append(looped, slices.Index(plant.InputNames(), loop.Input))
	}
	return handles, looped, nil
}

// kickOf returns how far a loop's input jumps for a unit step of its set point, at most.
func kickOf(loop *schemas.LoopStatus) float64 {
	kick := math.Abs(loop.Kc)
	if loop.DerivativeOnError && loop.Tf > 0 {
		kick *= 1 + loop.Td/loop.Tf
	}
	return kick
}

// plannerUnits states a plant in the planner's units.
type plannerUnits struct {
	*report
	plant    *schemas.Plant
	baseline *schemas.Baseline
	looped   []int
	cells    int // in a step time
	cellTime float64
}

func (u plannerUnits) setup(handles []handle) adaptive.Setup {
	timed := *u.plant
	timed.Test.Method = schemas.TestAdaptive // a retune's test is so, whatever the start-up's was
	limit, given := timed.TimeAllowed()
	s := adaptive.Setup{
		Cells: u.cells, Disturbances: len(u.plant.Disturbances), Accuracy: u.plant.Test.Accuracy, Shapes: plantShapes(),
		Limit: max(int(limit/u.cellTime), 1), Given: given || u.plant.Test.Accuracy > 0, Usual: timed.UsualTest(),
		Scan: u.plant.SampleInterval.Seconds() / u.cellTime, Derivative: u.plant.Tuning.Derivative != "none", Tightness: u.plant.Tuning.Tightness,
	}
	for i := range u.plant.Outputs {
		s.Outputs = append(s.Outputs, u.output(i))
	}
	for _, j := range u.looped {
		loop := u.baseline.LoopOn(u.plant.Inputs[j].Name)
		i := slices.Index(u.plant.OutputNames(), loop.Output)
		s.Outputs[i].Role = adaptive.Held
		s.Outputs = append(s.Outputs, u.loopedInput(j, i, loop))
	}
	if len(u.looped) > 0 {
		s.Shapes = append(s.Shapes, loopShapes()...)
	}
	first := min(firstTogether, firstInAll/math.Sqrt(float64(len(handles))))
	for _, h := range handles {
		if h.loop == nil {
			s.Inputs = append(s.Inputs, u.input(h.input, first))
		} else {
			s.Inputs = append(s.Inputs, u.setpoint(h, first))
		}
	}
	return s
}

// plantShapes returns the step responses that a plant may have.
func plantShapes() (all []lti.Transfer) {
	for _, g := range shapes() {
		all = append(all, g.Transfer)
	}
	// With many inputs moving, a slow tail on a quick response is easily put down to another input.
	for _, quick := range []float64{0.02, 0.06, 0.13} {
		for _, tail := range [][2]float64{{0.3, 0.5}, {0.65, 0.2}, {0.65, 0.5}} { // its lag and its share
			g := lti.Lag(1, 0, quick, tail[0])
			g.Num = []float64{tail[0] + tail[1]*(quick-tail[0]), 1}
			all = append(all, g)
		}
	}
	return all
}

// loopShapes returns what closed loops add to those: an input's kick, which integral action
// then adds to or takes back, a loop that rings, and the passing upset of an output that another loop holds.
func loopShapes() (all []lti.Transfer) {
	for _, lag := range []float64{0.08, 0.2, 0.33, 0.5, 0.8, 1.2} {
		for _, kick := range []float64{0.2, 0.6, 2} {
			all = append(all, lti.Transfer{Num: []float64{kick * lag, 1}, Den: []float64{lag, 1}})
		}
		all = append(all, lti.Transfer{Num: []float64{lag, 0}, Den: []float64{lag, 1}})
		all = append(all, lti.Transfer{Num: []float64{1}, Den: []float64{lag * lag / 4, 0.15 * lag, 1}})
		for _, damping := range []float64{0.15, 0.4, 1, 2} {
			all = append(all, lti.Transfer{Num: []float64{(1 + damping) * lag, 0}, Den: []float64{lag * lag, 2 * damping * lag, 1}})
		}
	}
	return all
}

func (u plannerUnits) output(i int) adaptive.Output {
	out, b := u.plant.Outputs[i], u.baseline
	limits, scale := out.Limits(b.Outputs[i]), 1/out.MaxDeviation
	o := adaptive.Output{
		Noise: max(b.Noise[i], b.Resolution[i]/2, limits.Span()/4000) * scale, Wander: b.WanderOf(i) * scale,
		Readings: max(u.cellTime/u.plant.SampleInterval.Seconds()/float64(b.Hold[i]), 1), Weight: 1, Integrating: out.Integrating,
	}
	if scale *= marginOf(out); out.Criticality == schemas.CriticalityLow {
		o.Weight = 0.5
	}
	o.Low, o.High = min((limits[0]-b.Outputs[i])*scale, -1e-9), max((limits[1]-b.Outputs[i])*scale, 1e-9)
	return o
}

// loopedInput returns input j, which a loop on output i moves, as one more output. The moves are vetoed at its max_step.
func (u plannerUnits) loopedInput(j, i int, loop *schemas.LoopStatus) adaptive.Output {
	in, origin, b := u.plant.Inputs[j], u.baseline.Inputs[j], u.baseline
	most, gain := mostMove(in), math.Abs(loop.Kc)/in.MaxStep
	limit := func(room float64) float64 { return min(max(room, leastTravel*most), most) / in.MaxStep / lastShare }
	noiseGain := gain * (1 + loop.Td/(loop.Tf+u.plant.SampleInterval.Seconds()))
	return adaptive.Output{
		Role: adaptive.Moved, Low: -limit(origin - in.Range[0]), High: limit(in.Range[1] - origin),
		Noise: max(noiseGain*max(b.Noise[i], b.Resolution[i]/2), 0.002), Wander: 2 * gain * b.WanderOf(i),
		Readings: max(u.cellTime/u.plant.SampleInterval.Seconds(), 1),
	}
}

// guarded returns the number of signals under guard.
func (u plannerUnits) guarded() int { return len(u.plant.Outputs) + len(u.looped) }

func (u plannerUnits) input(j int, first float64) adaptive.Input {
	in := u.plant.Inputs[j]
	down, up := u.reachOf(in, u.baseline.Inputs[j])
	own, size := adaptive.Input{Down: down / in.MaxStep, Up: up / in.MaxStep, First: first}, likelySize
	if in.FirstStep > 0 {
		own.First, size = in.FirstStep/in.MaxStep, in.MaxStep/in.FirstStep/3
	}
	if in.MaxRate > 0 {
		own.Ramp = in.MaxStep / in.MaxRate / u.cellTime
		most := float64(u.cells) / 4 / own.Ramp // so that it is back within a quarter of a step time
		own.Down, own.Up = min(own.Down, most), min(own.Up, most)
	}
	own.Size = slices.Repeat([]float64{size}, u.guarded())
	for _, known := range u.plant.Known {
		if i := slices.Index(u.plant.OutputNames(), known.Output); known.Input == in.Name {
			own.Size[i] = max(size, math.Abs(known.Gain)*in.MaxStep/u.plant.Outputs[i].MaxDeviation)
		}
	}
	return own
}

// setpoint returns the set point of a loop, of whose input a first move would be the share first of max_step.
func (u plannerUnits) setpoint(h handle, first float64) adaptive.Input {
	in, out, level := u.plant.Inputs[h.input], u.plant.Outputs[h.output], u.baseline.Outputs[h.output]
	target, limits := out.Target(level), out.Limits(level)
	bound := func(limit float64) float64 { return target + setpointShare*marginOf(out)*(limit-target) }
	asks := kickOf(h.loop)
	if h.loop.Ti > 0 {
		asks += math.Abs(h.loop.Kc) * firstIntegral * u.plant.Settling() / h.loop.Ti
	}
	late := 0.0
	if h.loop.InBlock { // until its lag is known, its output is taken to answer the same scan's reading
		late = -u.plant.SampleInterval.Seconds() / u.cellTime
	}
	return adaptive.Input{
		Down: min(max(h.origin-bound(limits[0]), 0)/h.unit, 1), Up: min(max(bound(limits[1])-h.origin, 0)/h.unit, 1),
		First: min(firstSetpoint, firstKick*cmp.Or(in.FirstStep, first*in.MaxStep)/(asks*h.unit)),
		Size:  slices.Repeat([]float64{1}, u.guarded()),
		Loop:  &adaptive.Loop{Input: len(u.plant.Outputs) + slices.Index(u.looped, h.input), Late: late},
	}
}
