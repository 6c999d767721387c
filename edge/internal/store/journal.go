package store

import (
	"slices"

	"doublestep/control/multiloop"
	"doublestep/schemas"
)

// Journal is all that a restarted agent must know. Its slices by input follow
// the order in Plant.
type Journal struct {
	// Plant is the plant file that the rest was written under.
	Plant *schemas.Plant `json:"plant,omitempty"`
	// StartUp owns the inputs, and Records are the scans that it needs kept.
	StartUp string         `json:"start_up,omitempty"`
	Records []schemas.Span `json:"records,omitempty"`
	// Control is what runs now, and Before what ran before the last claim.
	Control Control `json:"control"`
	Before  Control `json:"before"`
	// Open is the command in progress.
	Open *Intent `json:"open,omitempty"`
}

// Intent is written before a command's first move, and says how to undo it.
type Intent struct {
	Command string `json:"command"`
	By      string `json:"by"`
	// First is the Seq of the first scan of its record.
	First uint64 `json:"first"`
	// Origins is the operating point of the inputs that it moves, and NaN elsewhere.
	Origins schemas.Values `json:"origins"`
}

// Control is a design, and the state of each of its loops.
type Control struct {
	Proposal string           `json:"proposal,omitempty"`
	Design   multiloop.Design `json:"design"`
	Loops    []Loop           `json:"loops,omitempty"`
}

// Loop is the state of one loop of a design.
type Loop struct {
	// Closed is true once it has been commissioned, even if it is now in manual.
	Closed   bool    `json:"closed"`
	Auto     bool    `json:"auto"`
	Setpoint float64 `json:"setpoint"`
	Note     string  `json:"note,omitempty"`
}

// Clone returns a copy whose loops can be changed.
func (c Control) Clone() Control {
	c.Loops, c.Design.Loops = slices.Clone(c.Loops), slices.Clone(c.Design.Loops)
	return c
}

// Clone returns a copy that shares nothing that the agent changes in place.
func (j Journal) Clone() Journal {
	j.Control, j.Before, j.Records = j.Control.Clone(), j.Before.Clone(), slices.Clone(j.Records)
	return j
}
