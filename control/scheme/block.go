package scheme

import (
	"encoding/json"
	"math"

	"doublestep/control/numeric"
)

// Block is a block at work. In every scan it gets one call, of Step or of
// Track, and neither may allocate.
type Block interface {
	// Step sets the Value of each output, which comes holding the last one. An
	// error holds the outputs and is shown as the block's alarm.
	Step(Tick) error
	// Track stands in for Step while the block is in manual, nothing listens to
	// it, or a signal that it needs is NaN. It keeps the block ready to start
	// from each output's Real value without a bump, and sets no output.
	Track(Tick)
	// Save and Restore carry the block's memory over a restart. Restore gets
	// only what a block with the same settings saved. See [Kept].
	Save() ([]byte, error)
	Restore([]byte) error
}

// Follower is a block that has inputs from [Builder.Follow].
type Follower interface {
	// Answer sets the Back of each such input from that of the outputs. It is
	// called in every scan, before any block's Step or Track.
	Answer()
}

// Sampler is a block that takes laboratory results.
type Sampler interface {
	// Result takes the value of a sample that was drawn at plant time sampled,
	// which is not in the future. It is called between scans.
	Result(value, sampled float64) error
}

// Kept gives a block that embeds it Save and Restore, of Memory as JSON. The
// numbers in it must be finite.
type Kept[T any] struct{ Memory T }

// Save implements [Block].
func (k *Kept[T]) Save() ([]byte, error) { return json.Marshal(&k.Memory) }

// Restore implements [Block].
func (k *Kept[T]) Restore(saved []byte) error { return json.Unmarshal(saved, &k.Memory) }

// Tick is one scan.
type Tick struct {
	// Time is plant time, and DT the sample interval, in seconds.
	Time, DT float64
	// Missed counts the scans that were left out just before this one.
	Missed int
	Mode   Mode
}

// Mode says who sets a block's output and set point.
type Mode string

// The modes.
const (
	// Manual leaves the output to a person.
	Manual Mode = "manual"
	// Auto works to the set point that a person gave.
	Auto Mode = "auto"
	// Remote works to the set point that another block gives.
	Remote Mode = "remote"
)

// Back is what became of a demand.
type Back struct {
	// Real is the value in force: a plant input as read, the set point of an inner
	// loop, or what a selector chose. It is NaN if that is not known.
	Real float64
	// Open says that nothing acts on the demand.
	Open bool
	// NoRise and NoFall say that a move that way would meet a limit further on.
	NoRise, NoFall bool
	// Unselected says that a selector chose another demand.
	Unselected bool
	// Resolution is the most by which rounding makes Real differ from the demand.
	Resolution float64
}

// Signal describes a signal.
type Signal struct {
	Name  string
	Unit  string
	Range Range
	// MaxRate is a plant input's largest change per second; 0 is unlimited.
	MaxRate float64
	// Resolution is a plant input's, as in [Back].
	Resolution float64
}

// In is a wire into a block.
type In struct {
	// Signal is known in Build for the plant's signals, and from the first scan for a block's.
	Signal
	// Value is this scan's, and NaN when bad.
	Value float64
	// Steered says that a controller lies upstream, which can take up a Back.
	Steered bool
	// Back is for Answer to set.
	Back Back

	key      string
	node     *node
	use      use
	from     *source
	optional bool
	// like is the output whose unit and range the demand shares, if any.
	like *Out
	// idle says that every controller upstream is in manual.
	idle bool
	// leftOut says that a selector ignores it for that reason.
	leftOut bool
	ease
}

// ease is an offset that fades, by which a demand takes over from the value that it finds.
type ease struct {
	Offset float64 `json:"offset,omitempty"`
	Fade   float64 `json:"fade,omitempty"`
	// Begun is false until the demand has taken over.
	Begun bool `json:"begun,omitempty"`
}

// next returns this scan's offset. The first is gap, and the last comes after that many scans.
func (e *ease) next(gap, scans float64) float64 {
	switch {
	case !e.Begun && numeric.Finite(gap):
		*e = ease{gap, math.Abs(gap) / scans, true}
	case math.Abs(e.Offset) <= e.Fade:
		*e = ease{Begun: true}
	default:
		e.Offset -= math.Copysign(e.Fade, e.Offset)
	}
	return e.Offset
}

// use is how a block uses a wire.
type use int

const (
	read   use = iota // as a measurement
	follow            // as a demand
	remote            // as a demand, in remote mode only
)

// Out is a wire out of a block.
type Out struct {
	// Signal is known in Build for an output that writes a plant input or has a range.
	Signal
	// Value is for Step to set. The scheme then keeps it within Range.
	Value float64
	Back

	key, port string
	input     int // the plant input that it writes, or -1
	takers    []*In
	read      bool
	// heard says that something acts on it, whatever the mode of its own block.
	heard bool
	output
}

// output is what the scheme remembers of an Out.
type output struct {
	// Last is the value that went out.
	Last Number `json:"last"`
	Ease ease   `json:"ease,omitzero"`
	// Target is a person's value for a plant input that has yet to get there.
	Target Number `json:"target"`
}

// Setpoint is a value that a person may set.
type Setpoint struct {
	Name, Unit string
	Range      Range
	// Value is NaN until it is given. The block may set it as well.
	Value float64

	of *In
	// holds is the signal behind of, if that is only filtered.
	holds string
	// tracks says that it follows its measurement in manual, until a person pins it.
	tracks, pinned bool
}

// Indicator is a value on a block's faceplate. Other blocks can read it as BLOCK.NAME.
type Indicator struct {
	Name, Unit string
	// Value is not shown while it is NaN.
	Value float64
}

// Flag is a line on a block's faceplate, such as a limit that binds.
type Flag struct {
	Text string
	On   bool
}

// Number is a value that may be missing, which JSON writes as null and Go as NaN.
type Number float64

// MarshalJSON implements json.Marshaler.
func (n Number) MarshalJSON() ([]byte, error) {
	if !numeric.Finite(float64(n)) {
		return []byte("null"), nil
	}
	return json.Marshal(float64(n))
}

// UnmarshalJSON implements json.Unmarshaler.
func (n *Number) UnmarshalJSON(text []byte) error {
	*n = Number(nan)
	return json.Unmarshal(text, (*float64)(n))
}
