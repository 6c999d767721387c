package simulator

import (
	"math"
	"math/rand/v2"

	"doublestep/control/lti"
)

// Upset is a load that strikes once, and stays.
type Upset struct {
	// Size is how far it moves the output in the end, through a lag of Lag seconds.
	Size, Lag float64
	// At is the plant time at which it strikes or, with AfterFirstMove, the time
	// from the first move of any input.
	At             float64
	AfterFirstMove bool
}

// Oscillation is a sine wave on an output, such as a badly tuned loop nearby makes.
type Oscillation struct {
	// Phase is in radians.
	Amplitude, Period, Phase float64
	// Jitter is the standard deviation of the radians that the phase slips in one period.
	Jitter float64
}

// Disturbance is a load that is measured.
type Disturbance struct {
	Name, Unit string
	// It wanders around Value as an output does; see Output.Wander.
	Value, Wander, WanderTime float64
	// Paths has its transfer function to each output. Those left off the end are zero.
	Paths []lti.Transfer
}

// wander is white noise through two equal lags, scaled to a standard deviation.
// Its zero value stays at 0.
type wander struct {
	pole, scale   float64
	first, second float64
}

// newWander draws a stationary state, and shifts it so that it begins at 0.
func newWander(deviation, lag, dt float64, random *rand.Rand) wander {
	if deviation == 0 {
		return wander{}
	}
	a := math.Exp(-dt / max(lag, 0))
	first := random.NormFloat64()
	second := (first + a*random.NormFloat64()) / (1 + a)
	return wander{pole: a, scale: deviation * (1 + a) / math.Hypot(1, a), first: first - second}
}

func (w *wander) next(random *rand.Rand) float64 {
	if w.scale == 0 {
		return 0
	}
	w.first = w.pole*w.first + math.Sqrt(1-w.pole*w.pole)*random.NormFloat64()
	w.second = w.pole*w.second + (1-w.pole)*w.first
	return w.scale * w.second
}

// at returns what the upset has done by time now, if an input first moved at firstMove.
func (u Upset) at(now, firstMove float64) float64 {
	since := now - u.At
	if u.AfterFirstMove {
		since -= firstMove
	}
	if since <= 0 {
		return 0
	}
	return -u.Size * math.Expm1(-since/max(u.Lag, 0))
}

// loads is the state of all that moves a plant's outputs besides its inputs and its drift.
type loads struct {
	random *rand.Rand
	// firstMove is the plant time at which an input first moved, and +Inf until then.
	firstMove float64

	// For each output: its wander, how far its oscillation's phase has slipped, and the sum of its loads.
	unmeasured []wander
	slip, sum  []float64

	// For each measured disturbance: its wander, and how far it is from its Value.
	measured  []wander
	deviation []float64
	paths     *lti.Simulator
}

func newLoads(s Spec, random *rand.Rand) *loads {
	outputs := len(s.Outputs)
	l := &loads{
		random: random, firstMove: math.Inf(1),
		slip: make([]float64, outputs), sum: make([]float64, outputs), deviation: make([]float64, len(s.Disturbances)),
	}
	for _, out := range s.Outputs {
		l.unmeasured = append(l.unmeasured, newWander(out.Wander, out.WanderTime, s.Sample, random))
	}
	paths := lti.NewMatrix(outputs, len(s.Disturbances))
	for k, d := range s.Disturbances {
		l.measured = append(l.measured, newWander(d.Wander, d.WanderTime, s.Sample, random))
		for i, path := range d.Paths {
			paths[i][k] = path
		}
	}
	l.paths = lti.NewSimulator(paths, s.Sample)
	return l
}

// step moves the loads on by one sample, to time now. A measured disturbance holds
// between samples as an input does, so a reading first shows in the next outputs.
func (l *loads) step(s *Spec, now float64) {
	clear(l.sum)
	l.paths.Step(l.sum, l.deviation)
	for k := range l.measured {
		l.deviation[k] = l.measured[k].next(l.random)
	}
	for i := range s.Outputs {
		out := &s.Outputs[i]
		l.sum[i] += l.unmeasured[i].next(l.random) + out.Upset.at(now, l.firstMove)
		if o := out.Oscillation; o.Period > 0 {
			l.slip[i] += o.Jitter * math.Sqrt(s.Sample/o.Period) * l.random.NormFloat64()
			l.sum[i] += o.Amplitude * math.Sin(2*math.Pi*now/o.Period+o.Phase+l.slip[i])
		}
	}
}
