package scheme

import (
	"cmp"
	"fmt"
	"math"
	"slices"
)

var nan = math.NaN()

// Plant is the signals that a scheme can be wired to.
type Plant struct {
	// Interval is the time between scans, in seconds.
	Interval float64
	// Inputs may be written. Readings are the outputs and then the disturbances.
	Inputs, Readings []Signal
}

// Fault is a fault in a scheme.
type Fault struct {
	// Block is the index of its Spec, and Key a path within that, such as "pid.kc".
	Block   int
	Key     string
	Message string
}

func (f *Fault) Error() string { return f.Message }

// Builder takes a block's wires and faults. Each key is a path within the
// kind's settings, such as "kc" or "inputs[2].to", and places a fault on its line.
type Builder struct {
	plant  *Plant
	node   *node
	faults *[]error
}

// Interval returns the time between scans, in seconds.
func (b *Builder) Interval() float64 { return b.plant.Interval }

// Need reports a fault unless ok, and returns ok. The message follows the key:
// "must be above 0".
func (b *Builder) Need(ok bool, key, format string, args ...any) bool {
	if !ok {
		b.fault(b.node.kind+"."+key, key+" "+fmt.Sprintf(format, args...))
	}
	return ok
}

// needRange reports a fault unless r is left out or rises.
func (b *Builder) needRange(key string, r Range) {
	b.Need(r == Range{} || r.Span() > 0, key, "must be [low, high], with low below high")
}

func (b *Builder) fault(key, message string) {
	*b.faults = append(*b.faults, &Fault{b.node.index, key, fmt.Sprintf("block %q: %s", b.node.Name, message)})
}

// Controller declares that the block works from its outputs' Real values. It
// then has modes, and steps only while something listens to it. Any other block
// is a calculation, which the scheme eases in.
func (b *Builder) Controller() { b.node.controller = true }

// Read wires in a measurement: a plant signal, a block's output, or BLOCK.NAME.
// While it is bad the block holds its outputs.
func (b *Builder) Read(key, name string) *In {
	in := &In{Signal: Signal{Name: name}, Value: nan, Back: Back{Real: nan, Open: true}, key: key, node: b.node}
	for _, signal := range slices.Concat(b.plant.Inputs, b.plant.Readings) {
		if signal.Name == name {
			in.Signal = signal
		}
	}
	b.node.ins = append(b.node.ins, in)
	return in
}

// Optional is Read for a measurement that the block can do without: Step may find it NaN.
func (b *Builder) Optional(key, name string) *In {
	in := b.Read(key, name)
	in.optional = true
	return in
}

// Follow wires in a demand, which the block must answer as a [Follower].
func (b *Builder) Follow(key, name string) *In {
	in := b.Read(key, name)
	in.use = follow
	return in
}

// Remote is Follow for a controller's remote set point, and gives it that mode.
// In any other mode the scheme marks the answer Open.
func (b *Builder) Remote(key, name string) *In {
	in := b.Read(key, name)
	in.use = remote
	return in
}

// Output declares a block's only output, which has the block's name, unit and
// range, and writes the plant input that the block's "to" names, if any.
func (b *Builder) Output() *Out {
	return b.output("to", Signal{Name: b.node.Name, Unit: b.node.Unit, Range: b.node.Range}, "", b.node.To)
}

// Port declares one of several outputs, which other blocks know as BLOCK.PORT.
// It writes the plant input to, unless that is empty.
func (b *Builder) Port(key, port, to string) *Out {
	return b.output(b.node.kind+"."+key, Signal{Name: b.node.Name + "." + port}, port, to)
}

// IsInput reports whether the plant has an input of that name.
func (b *Builder) IsInput(name string) bool { return b.plant.input(name) >= 0 }

func (p *Plant) input(name string) int {
	return slices.IndexFunc(p.Inputs, func(in Signal) bool { return in.Name == name })
}

func (b *Builder) output(key string, signal Signal, port, to string) *Out {
	out := &Out{Signal: signal, Value: nan, Back: Back{Real: nan, Open: true}, key: key, port: port, input: -1}
	out.Last, out.Target = Number(nan), Number(nan)
	b.node.outs = append(b.node.outs, out)
	if to == "" {
		return out
	}
	if out.input = b.plant.input(to); out.input < 0 {
		b.fault(key, fmt.Sprintf("it cannot write %q, which is not among the plant's inputs", to))
		return out
	}
	in := b.plant.Inputs[out.input]
	out.Unit, out.MaxRate, out.Range = cmp.Or(out.Unit, in.Unit), in.MaxRate, cmp.Or(out.Range, in.Range)
	if out.Range[0] < in.Range[0] || out.Range[1] > in.Range[1] {
		b.fault("range", fmt.Sprintf("range must lie within that of %q, %v to %v", to, in.Range[0], in.Range[1]))
	}
	return out
}

// Setpoint declares a value that a person may set, within limits unless they are
// zero. With of, it is the target of that measurement, whose unit and range it
// takes; if given is nil it then follows the measurement while the block is in
// manual, and is NaN before the first good reading. The first is the block's
// main set point.
func (b *Builder) Setpoint(name string, of *In, given *float64, limits Range) *Setpoint {
	sp := &Setpoint{Name: name, Range: limits, Value: nan, of: of, tracks: of != nil && given == nil}
	if given != nil {
		sp.Value = *given
	}
	b.node.setpoints = append(b.node.setpoints, sp)
	return sp
}

// Indicator declares a value for the faceplate.
func (b *Builder) Indicator(name, unit string) *Indicator {
	indicator := &Indicator{name, unit, nan}
	b.node.indicators = append(b.node.indicators, indicator)
	return indicator
}

// Flag declares a line that the faceplate shows while it is on.
func (b *Builder) Flag(text string) *Flag {
	flag := &Flag{Text: text}
	b.node.flags = append(b.node.flags, flag)
	return flag
}
