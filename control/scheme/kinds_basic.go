package scheme

import "doublestep/control/numeric"

// BasicKinds are the blocks that any control system has.
type BasicKinds struct {
	PID         *PID         `json:"pid,omitempty"`
	Station     *Station     `json:"station,omitempty"`
	Ratio       *Ratio       `json:"ratio,omitempty"`
	Sum         *Sum         `json:"sum,omitempty"`
	Feedforward *Feedforward `json:"feedforward,omitempty"`
	Filter      *Filter      `json:"filter,omitempty"`
	HighSelect  *HighSelect  `json:"high_select,omitempty"`
	LowSelect   *LowSelect   `json:"low_select,omitempty"`
	Clamp       *Clamp       `json:"clamp,omitempty"`
	Split       *Split       `json:"split,omitempty"`
}

// memoryless is a calculation that has nothing to keep or to track.
type memoryless struct{}

func (memoryless) Track(Tick)            {}
func (memoryless) Save() ([]byte, error) { return nil, nil }
func (memoryless) Restore([]byte) error  { return nil }

// scaled returns b as it looks from before a calculation that gives gain·x + bias.
func (b Back) scaled(gain, bias float64) Back {
	b.Real, b.Resolution = (b.Real-bias)/gain, b.Resolution/max(gain, -gain)
	if gain < 0 {
		b.NoRise, b.NoFall = b.NoFall, b.NoRise
	}
	if !numeric.Finite(b.Real) {
		return Back{Real: nan, Open: true}
	}
	return b
}

// kept returns the answer to a demand that is taken as it is, while the
// calculation's own output is b.
func (b Back) kept(in *In, gain float64) Back {
	b = b.scaled(gain, 0)
	if b.Real, b.Unselected = in.Value, false; !numeric.Finite(b.Real) {
		b.Real, b.Open = 0, true
	}
	return b
}
