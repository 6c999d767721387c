package design

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"doublestep/control/design/internal/freq"
	"doublestep/control/lti"
	"doublestep/control/multiloop"
	"doublestep/control/scheme"
)

// blockRig runs a design of one block without limits, in changes from the operating point. Its callers see only the
// paired signals, in the tuner's order: the rig itself adds to the outputs what the block's spare inputs do.
type blockRig struct {
	*scheme.Scheme
	stages   []scheme.Stage
	dt, time float64
	rest     []byte
	// inputs and readings are all of the scheme's, the paired ones first. disturbances is the end of readings.
	inputs, readings, disturbances []float64

	spare  lti.Matrix
	sim    *lti.Simulator
	spared []float64
}

// newBlockRig returns d in auto at rest, scanned every dt seconds.
func (t *tuner) newBlockRig(d multiloop.Design, dt float64) (*blockRig, error) {
	n, whole := len(t.g), t.Delayed()
	r, plant := &blockRig{dt: dt, spare: make(lti.Matrix, n), spared: make([]float64, n)}, scheme.Plant{Interval: dt}
	others := func(all, paired []string) []string {
		return slices.DeleteFunc(slices.Clone(all), func(name string) bool { return slices.Contains(paired, name) })
	}
	for _, name := range slices.Concat(t.inputs, others(t.Model.Inputs, t.inputs)) {
		plant.Inputs = append(plant.Inputs, scheme.Signal{Name: name, Range: scheme.Range{-1e100, 1e100}})
	}
	for _, name := range slices.Concat(t.outputs, others(t.Model.Outputs, t.outputs)) {
		plant.Readings = append(plant.Readings, scheme.Signal{Name: name})
	}
	var measured []string
	for _, disturbance := range t.Disturbances {
		measured, plant.Readings = append(measured, disturbance.Name), append(plant.Readings, scheme.Signal{Name: disturbance.Name})
	}
	for a, pair := range t.pairs {
		i, _ := t.position(pair)
		for _, in := range plant.Inputs[n:] {
			r.spare[a] = append(r.spare[a], whole[i][slices.Index(t.Model.Inputs, in.Name)])
		}
		r.stages = append(r.stages, d.Stages[slices.IndexFunc(d.Stages, func(s scheme.Stage) bool { return s.Output == pair.Output })])
	}
	r.inputs, r.readings = make([]float64, len(plant.Inputs)), make([]float64, len(plant.Readings))
	r.disturbances, r.sim = r.readings[len(t.Model.Outputs):], lti.NewSimulator(r.spare, dt)
	var err error
	if r.Scheme, err = scheme.New([]scheme.Spec{unlimited(d.Blocks[0].Feeding(measured))}, plant); err != nil {
		return nil, err
	}
	r.step(make([]float64, n), make([]float64, n), r.spared)
	for _, stage := range r.stages {
		err = errors.Join(err, r.Engage(stage, 0))
	}
	r.step(make([]float64, n), make([]float64, n), r.spared)
	r.rest, _ = r.Save() // all is 0
	return r, err
}

// unlimited returns a block without what ties it to an operating point.
func unlimited(spec scheme.Spec) scheme.Spec {
	if spec.DMC == nil {
		return spec
	}
	c := *spec.DMC
	spec.DMC, c.Inputs, c.Outputs = &c, slices.Clone(c.Inputs), slices.Clone(c.Outputs)
	for j, in := range c.Inputs {
		if in.Rest != nil {
			c.Inputs[j].Rest = new(0.0)
		}
	}
	for i := range c.Outputs {
		c.Outputs[i].Low, c.Outputs[i].High = nil, nil
	}
	return spec
}

// rewind puts r back at rest.
func (r *blockRig) rewind() {
	_, _ = r.Restore(r.rest) // which it saved itself
	r.time, r.sim = 2*r.dt, lti.NewSimulator(r.spare, r.dt)
	clear(r.inputs)
	clear(r.spared)
}

// step is a scan. It moves u, and adds the spare inputs' effects to y.
func (r *blockRig) step(u, y, setpoints []float64) {
	for k, stage := range r.stages {
		r.Aim(stage, setpoints[k])
	}
	floats.Add(y, r.spared)
	copy(r.inputs, u)
	copy(r.readings, y)
	for j, v := range r.Step(r.time, r.inputs, r.readings) {
		if !math.IsNaN(v) {
			r.inputs[j] = v
		}
	}
	copy(u, r.inputs)
	r.sim.Step(r.spared, r.inputs[len(u):])
	r.time += r.dt
}

// bench tries designs of one block, scanned at the block's own interval. Such a
// block has no formula for its frequency response, which is found from steps instead.
type bench struct {
	*tuner
	interval float64
	steps    int
	contour  *freq.Contour
}

func (t *tuner) newBench(interval float64) bench {
	return bench{t, interval, int(4*t.task.Settling/interval) + 20, freq.NewContour(t.g, interval, t.task.Settling, 1)}
}

// run puts r on plant g through a step at each loop in turn. It returns the outputs
// in their rooms and the inputs in their max_steps, indexed [loop][signal][step].
func (b bench) run(r *blockRig, g lti.Matrix, kind upset) (ys, us [][][]float64) {
	n := len(g)
	for k := range n {
		r.rewind()
		sim := lti.NewSimulator(g, b.interval)
		u, y, loaded, setpoints := make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)
		ys, us = append(ys, make([][]float64, n)), append(us, make([][]float64, n))
		for range b.steps {
			switch kind {
			case setpointStep:
				setpoints[k] = b.task.Room[k]
			case offsetStep:
				y[k] += b.task.Room[k]
			}
			r.step(u, y, setpoints)
			for i := range n {
				ys[k][i], us[k][i] = append(ys[k][i], (y[i]-setpoints[i])/b.task.Room[i]), append(us[k][i], u[i]/b.task.MaxStep[i])
			}
			if copy(loaded, u); kind == loadStep {
				loaded[k] += b.task.Load[k]
			}
			sim.Step(y, loaded)
		}
	}
	return ys, us
}

// moves returns the norm of a curve's changes from 0: for the order 1, its travel.
func moves(curve []float64, order float64) float64 {
	return floats.Distance(curve, slices.Concat([]float64{0}, curve[:len(curve)-1]), order)
}

// score returns the summed errors and travels of r on the model.
func (b bench) score(r *blockRig, kind upset) (s Score) {
	ys, us := b.run(r, b.g, kind)
	for k := range ys {
		for i, curve := range ys[k] {
			s.IAE, s.Travel = s.IAE+b.task.Weight[i]*floats.Norm(curve, 1)*b.interval, s.Travel+moves(us[k][i], 1)
		}
	}
	return s
}

// sensitivity returns that of r on plant g and the valve noise, unless some error fails to die away.
func (b bench) sensitivity(r *blockRig, g lti.Matrix) (s freq.Response, noise float64, stable bool) {
	ys, us := b.run(r, g, offsetStep)
	var earlier, later float64
	for _, curve := range slices.Concat(ys...) {
		earlier = max(earlier, floats.Norm(curve[b.steps/2:b.steps*3/4], math.Inf(1)))
		later = max(later, floats.Norm(curve[b.steps*3/4:], math.Inf(1)))
	}
	if !(later < 1e-3 || later < min(0.95*earlier, 1)) {
		return s, 0, false
	}
	for j := range g {
		deviation := 0.0
		for k := range g {
			deviation = math.Hypot(deviation, moves(us[k][j], 2)*b.task.Noise[k]/b.task.Room[k])
		}
		noise = max(noise, deviation)
	}
	return b.contour.FromSteps(ys), noise, true
}

// robust reports whether r keeps to the limits on sensitivity and noise that the
// default PID does, on the model and on the perturbed models. They are widened by a factor.
func (b bench) robust(r *blockRig, perturbed []lti.Matrix, factor float64) bool {
	s, noise, stable := b.sensitivity(r, b.g)
	if limits := b.task.Limits; !stable || noise > factor*b.mostNoise() || s.Peak() > factor*limits.Peak || limits.Singular > 0 && s.PeakSingular() > factor*limits.Singular {
		return false
	}
	return b.holds(r, perturbed, factor*b.task.PerturbedPeak)
}

// holds reports whether r is stable on some plants, with a peak sensitivity within a limit.
func (b bench) holds(r *blockRig, plants []lti.Matrix, peak float64) bool {
	return !slices.ContainsFunc(plants, func(g lti.Matrix) bool {
		s, _, stable := b.sensitivity(r, g)
		return !stable || s.Peak() > peak
	})
}

// benchOf returns the bench for a design of one block.
func (t *tuner) benchOf(d multiloop.Design) bench {
	if spec := d.Blocks[0]; spec.DMC != nil {
		return t.newBench(float64(spec.DMC.Interval))
	}
	quickest := slices.MinFunc(d.Blocks[0].IMC.Loops, func(a, b scheme.IMCLoop) int { return cmp.Compare(a.Interval, b.Interval) })
	interval := float64(quickest.Interval)
	for _, l := range d.Blocks[0].IMC.Loops {
		if ratio := float64(l.Interval) / interval; math.Abs(ratio-math.Round(ratio)) > 1e-6 {
			interval = t.dt
		}
	}
	return t.newBench(interval)
}

// blockPeakOn is peakOn for a valid design of one block.
func (t *tuner) blockPeakOn(d multiloop.Design) func(lti.Matrix) float64 {
	b := t.benchOf(d)
	r, _ := t.newBlockRig(d, b.interval) // it is valid
	return func(g lti.Matrix) float64 {
		if s, _, stable := b.sensitivity(r, g); stable {
			return s.Peak()
		}
		return math.Inf(1)
	}
}

// judgeBlock is judge for a design of one block.
func (t *tuner) judgeBlock(d multiloop.Design) (*Figures, error) {
	b := t.benchOf(d)
	r, err := t.newBlockRig(d, b.interval)
	if err != nil {
		return nil, err
	}
	s, noise, stable := b.sensitivity(r, t.g)
	if !stable {
		return nil, errUnstable
	}
	f := &Figures{Sensitivity: s.Peak(), SingularValue: s.PeakSingular(), ValveNoise: noise}
	f.GainMargin, f.PhaseMargin = s.Margins()
	if !t.scoreSteps(d, f) {
		return nil, errUnstable
	}
	for k := 0; len(t.g) > 1 && k < len(t.g); k++ {
		if !b.holdsWithout(r, k) {
			return f, fmt.Errorf("it is unstable while %q is out of its hands", t.inputs[k])
		}
	}
	return f, nil
}

// holdsWithout reports whether r's errors stay bounded after a load while input k cannot move.
func (b bench) holdsWithout(r *blockRig, k int) bool {
	r.rewind()
	r.SetInput(k, 0, true)
	defer r.SetInput(k, 0, false)
	n := len(b.g)
	sim, u, y, loaded, zeros := lti.NewSimulator(b.g, b.interval), make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)
	var halves [2]float64
	for at := range b.steps {
		r.step(u, y, zeros)
		sim.Step(y, floats.AddTo(loaded, u, b.task.Load))
		for i, v := range y {
			halves[2*at/b.steps] = max(halves[2*at/b.steps], math.Abs(v)/b.task.Room[i])
		}
	}
	return halves[1] < 3*halves[0] // an integrator that nothing holds may ramp
}
