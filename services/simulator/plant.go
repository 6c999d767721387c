// Package simulator is a plant to practise and test on: a linear model with
// exact dead times, noise, drift and imperfect sensors.
package simulator

import (
	"math"
	"math/rand/v2"

	"doublestep/control/lti"
	"doublestep/schemas"
)

// Namespace is the OPC UA namespace of a simulated plant's tags.
const Namespace = "urn:doublestep:simulator"

// Spec describes a plant. Times are seconds.
type Spec struct {
	Name, About      string
	Sample, StepTime float64
	G                lti.Matrix
	Inputs           []Input
	Outputs          []Output
}

// Input is an input at its operating point.
type Input struct {
	Name, Unit     string
	Value, MaxStep float64
	Range          schemas.Range
}

// Output is an output at its operating point.
type Output struct {
	Name, Unit          string
	Value, MaxDeviation float64
	Range               schemas.Range
	// Noise and Drift are standard deviations. The drift wanders over about a step time.
	Noise, Drift float64
	// Hold is the number of samples between an analyser's results.
	Hold int
	// Quantum is the step of a coarse sensor.
	Quantum float64
}

// Tag returns the address of a simulated plant's tag.
func Tag(name string) string { return "nsu=" + Namespace + ";s=" + name }

// PlantFile returns a plant file for s, without a connection or defaults.
func (s Spec) PlantFile() schemas.Plant {
	p := schemas.Plant{Name: s.Name, SampleInterval: schemas.Seconds(s.Sample), StepTime: schemas.Seconds(s.StepTime)}
	for _, in := range s.Inputs {
		signal := schemas.Signal{Name: in.Name, Tag: Tag(in.Name), Unit: in.Unit, Range: in.Range}
		p.Inputs = append(p.Inputs, schemas.Input{Signal: signal, MaxStep: in.MaxStep})
	}
	for _, out := range s.Outputs {
		signal := schemas.Signal{Name: out.Name, Tag: Tag(out.Name), Unit: out.Unit, Range: out.Range}
		p.Outputs = append(p.Outputs, schemas.Output{Signal: signal, MaxDeviation: out.MaxDeviation})
	}
	return p
}

// ModelError returns the relative RMS error of a model's step responses, for the
// worst output. Each input is stepped as far as it alone can be, for one and a
// half settling times.
func (s Spec) ModelError(model lti.Model) float64 {
	n, g := int(1.5*max(s.G.SettlingTime(), s.StepTime/2)/s.Sample), model.Matrix()
	missed, size := make([]float64, len(s.Outputs)), make([]float64, len(s.Outputs))
	for j, in := range s.Inputs {
		step := min(in.MaxStep, s.safeStep(j, n))
		for i := range s.Outputs {
			fitted := g[i][j].Step(s.Sample, n)
			for k, y := range s.G[i][j].Step(s.Sample, n) {
				missed[i], size[i] = math.Hypot(missed[i], step*(fitted[k]-y)), math.Hypot(size[i], step*y)
			}
		}
	}
	worst := 0.0
	for i := range missed {
		worst = max(worst, missed[i]/size[i])
	}
	return worst
}

// safeStep returns the step of input j that takes some output to its limit within n samples.
func (s Spec) safeStep(j, n int) float64 {
	step := math.Inf(1)
	for i, out := range s.Outputs {
		for _, y := range s.G[i][j].Step(s.Sample, n) {
			step = min(step, out.MaxDeviation/math.Abs(y))
		}
	}
	return step
}

// Plant is a Spec in motion. It is for one goroutine.
type Plant struct {
	Spec
	// U is the inputs, for the caller to set. Load is added to them unseen.
	U, Load []float64
	// Y is what the sensors read, and True the outputs with drift but no noise.
	Y, True []float64
	// Samples counts the steps, and Peak is the furthest that any true output has
	// been from its operating point, over its MaxDeviation.
	Samples int
	Peak    float64

	// Blocks are the PLC's, and act at the end of each step.
	Blocks []*Block

	sim          *lti.Simulator
	random       *rand.Rand
	moved, drift []float64
}

// NewPlant returns s at its operating point.
func NewPlant(s Spec, seed uint64) *Plant {
	inputs, outputs := len(s.Inputs), len(s.Outputs)
	p := &Plant{
		Spec: s, sim: lti.NewSimulator(s.G, s.Sample), random: rand.New(rand.NewPCG(seed, 1)),
		Load: make([]float64, inputs), moved: make([]float64, inputs), True: make([]float64, outputs), drift: make([]float64, outputs),
	}
	for _, in := range s.Inputs {
		p.U = append(p.U, in.Value)
	}
	for _, out := range s.Outputs {
		p.Y = append(p.Y, out.Value)
	}
	return p
}

// Time returns the plant's time in seconds.
func (p *Plant) Time() float64 { return float64(p.Samples) * p.Sample }

// Step moves the plant on by one sample.
func (p *Plant) Step() {
	for j, in := range p.Inputs {
		p.moved[j] = p.U[j] - in.Value + p.Load[j]
	}
	p.sim.Step(p.True, p.moved)
	p.Samples++
	keep := math.Exp(-p.Sample / p.StepTime)
	for i, out := range p.Outputs {
		p.drift[i] = keep*p.drift[i] + out.Drift*math.Sqrt(1-keep*keep)*p.random.NormFloat64()
		p.Peak = max(p.Peak, math.Abs(p.True[i]+p.drift[i])/out.MaxDeviation)
		p.True[i] += p.drift[i] + out.Value
		if p.Samples%max(out.Hold, 1) != 0 {
			continue
		}
		if p.Y[i] = p.True[i] + out.Noise*p.random.NormFloat64(); out.Quantum > 0 {
			p.Y[i] = out.Quantum * math.Round(p.Y[i]/out.Quantum)
		}
	}
	for _, b := range p.Blocks {
		b.step(p)
	}
}
