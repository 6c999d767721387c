package scheme

import "encoding/json"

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

// memoryless is a calculation that has nothing to keep or to track.
type memoryless struct{}

func (memoryless) Track(Tick)            {}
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
