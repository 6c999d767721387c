package scheme

import "encoding/json"

// block is a block at work. In every scan it gets one call, of Step or of
// Track, and neither may allocate.
type block interface {
	// Step sets the Value of each output, which comes holding the last one. An
	// error holds the outputs and is shown as the block's alarm.
	Step(tick) error
	// Track stands in for Step while the block is in manual, nothing listens to
	// it, or a signal that it needs is NaN. It keeps the block ready to start
	// from each output's Real value without a bump, and sets no output.
	Track(tick)
	// Save and Restore carry the block's memory over a restart. Restore gets
	// only what a block with the same settings saved. See [kept].
	Save() ([]byte, error)
	Restore([]byte) error
}

// follower is a block that has inputs from [builder.follow].
type follower interface {
	// Answer sets the reply of each such input from that of the outputs. It is
	// called in every scan, before any block's Step or Track.
	Answer()
}

// sampler is a block that takes laboratory results.
type sampler interface {
	// Result takes the value of a sample that was drawn at plant time sampled,
	// which is not in the future. It is called between scans.
	Result(value, sampled float64) error
}

// kept gives a block that embeds it Save and Restore, of Memory as JSON. The
// numbers in it must be finite.
type kept[T any] struct{ Memory T }

func (k *kept[T]) Save() ([]byte, error) { return json.Marshal(&k.Memory) }

func (k *kept[T]) Restore(saved []byte) error { return json.Unmarshal(saved, &k.Memory) }

// tick is one scan.
type tick struct {
	// Time is plant time, and DT the sample interval, in seconds.
	Time, DT float64
	// Missed counts the scans that were left out just before this one.
	Missed int
	Mode   Mode
}

// setpoint is a value that a person may set.
type setpoint struct {
	Name, Unit string
	Range      Range
	// Value is NaN until it is given. The block may set it as well.
	Value float64

	of *inlet
	// holds is the signal behind of, if that is only filtered.
	holds string
	// tracks says that it follows its measurement in manual, until a person pins it.
	tracks, pinned bool
}

// indicator is a value on a block's faceplate. Other blocks can read it as BLOCK.NAME.
type indicator struct {
	Name, Unit string
	// Value is not shown while it is NaN.
	Value float64
}

// Flag is a line on a block's faceplate, such as a limit that binds.
type Flag struct {
	Text string
	On   bool
}

// memoryless is a calculation that has nothing to keep or to track.
type memoryless struct{}

func (memoryless) Track(tick)            {}
func (memoryless) Save() ([]byte, error) { return nil, nil }
func (memoryless) Restore([]byte) error  { return nil }

// restoreJSON gives saved to a Restore method that takes a typed memory.
func restoreJSON[M any](saved []byte, restore func(M) error) error {
	var memory M
	if err := json.Unmarshal(saved, &memory); err != nil {
		return err
	}
	return restore(memory)
}
