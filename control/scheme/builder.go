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

// builder takes a block's wires and faults. Each key is a path within the
// kind's settings, such as "kc" or "inputs[2].to", and places a fault on its line.
type builder struct {
	plant  *Plant
	node   *node
	faults *[]error
}

// interval returns the time between scans, in seconds.
func (b *builder) interval() float64 { return b.plant.Interval }

// need reports a fault unless ok, and returns ok. The message follows the key:
// "must be above 0".
func (b *builder) need(ok bool, key, format string, args ...any) bool {
	if !ok {
		b.fault(b.node.kind+"."+key, key+" "+fmt.Sprintf(format, args...))
	}
	return ok
}

// needRange reports a fault unless r is left out or rises.
func (b *builder) needRange(key string, r Range) {
	b.need(r == Range{} || r.Span() > 0, key, "must be [low, high], with low below high")
}

func (b *builder) fault(key, message string) {
	*b.faults = append(*b.faults, &Fault{b.node.index, key, fmt.Sprintf("block %q: %s", b.node.Name, message)})
}

// controller declares that the block works from its outputs' Real values. It
// then has modes, and steps only while something listens to it. Any other block
// is a calculation, which the scheme eases in.
func (b *builder) controller() { b.node.controller = true }

// read wires in a measurement: a plant signal, a block's output, or BLOCK.NAME.
// While it is bad the block holds its outputs.
func (b *builder) read(key, name string) *inlet {
	in := &inlet{Signal: Signal{Name: name}, Value: nan, reply: reply{Real: nan, Open: true}, key: key, node: b.node}
	for _, signal := range slices.Concat(b.plant.Inputs, b.plant.Readings) {
		if signal.Name == name {
			in.Signal = signal
		}
	}
	b.node.ins = append(b.node.ins, in)
	return in
}

// optional is read for a measurement that the block can do without: Step may find it NaN.
func (b *builder) optional(key, name string) *inlet {
	in := b.read(key, name)
	in.optional = true
	return in
}

// follow wires in a demand, which the block must answer as a [follower].
func (b *builder) follow(key, name string) *inlet {
	in := b.read(key, name)
	in.use = follow
	return in
}

// remote is follow for a controller's remote set point, and gives it that mode.
// In any other mode the scheme marks the answer Open.
func (b *builder) remote(key, name string) *inlet {
	in := b.read(key, name)
	in.use = remote
	return in
}

// output declares a block's only output, which has the block's name, unit and
// range, and writes the plant input that the block's "to" names, if any.
func (b *builder) output() *outlet {
	return b.declare("to", Signal{Name: b.node.Name, Unit: b.node.Unit, Range: b.node.Range}, "", b.node.To)
}

// port declares one of several outputs, which other blocks know as BLOCK.PORT.
// It writes the plant input to, unless that is empty.
func (b *builder) port(key, port, to string) *outlet {
	return b.declare(b.node.kind+"."+key, Signal{Name: b.node.Name + "." + port}, port, to)
}

// isInput reports whether the plant has an input of that name.
func (b *builder) isInput(name string) bool { return b.plant.input(name) >= 0 }

func (p *Plant) input(name string) int {
	return slices.IndexFunc(p.Inputs, func(in Signal) bool { return in.Name == name })
}

func (b *builder) declare(key string, signal Signal, port, to string) *outlet {
	out := &outlet{Signal: signal, Value: nan, reply: reply{Real: nan, Open: true}, key: key, port: port, input: -1}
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

// setpoint declares a value that a person may set, within limits unless they are
// zero. With of, it is the target of that measurement, whose unit and range it
// takes; if given is nil it then follows the measurement while the block is in
// manual, and is NaN before the first good reading. The first is the block's
// main set point.
func (b *builder) setpoint(name string, of *inlet, given *float64, limits Range) *setpoint {
	sp := &setpoint{Name: name, Range: limits, Value: nan, of: of, tracks: of != nil && given == nil}
	if given != nil {
		sp.Value = *given
	}
	b.node.setpoints = append(b.node.setpoints, sp)
	return sp
}

// indicator declares a value for the faceplate.
func (b *builder) indicator(name, unit string) *indicator {
	indicator := &indicator{name, unit, nan}
	b.node.indicators = append(b.node.indicators, indicator)
	return indicator
}

// flag declares a line that the faceplate shows while it is on.
func (b *builder) flag(text string) *Flag {
	flag := &Flag{Text: text}
	b.node.flags = append(b.node.flags, flag)
	return flag
}
