package gate

import (
	"math"
	"slices"

	"doublestep/edge/driver"
	"doublestep/schemas"
)

// setting is a tag of a PLC block: its mode, its set point or a gain.
type setting struct {
	allowed schemas.Range
	lent    bool
	old     float64
}

// Declare makes a tag a setting, which only Put writes.
func (g *Gate) Declare(tag int, allowed schemas.Range) {
	if g.settings == nil {
		g.settings = map[int]setting{}
	}
	g.settings[tag] = setting{allowed: allowed}
	g.writes = slices.Grow(g.writes, len(g.inputs)+len(g.settings)+1)
}

// Redirect has input j written through another tag, and still read back from its own.
func (g *Gate) Redirect(j, tag int) { g.inputs[j].via = tag }

// Cede says whether a PLC block moves input j. While one does, the gate takes
// any reading as it comes, and makes no move for any holder.
func (g *Gate) Cede(j int, ceded bool) { g.inputs[j].ceded = ceded }

// Lend lets Put write a setting. The caller has its old value on disk.
func (g *Gate) Lend(tag int, old float64) {
	g.settings[tag] = setting{g.settings[tag].allowed, true, old}
}

// Withdraw undoes Lend.
func (g *Gate) Withdraw(tag int) { g.settings[tag] = setting{allowed: g.settings[tag].allowed} }

// Nearest returns what a tag would read back after value was written to it.
func (g *Gate) Nearest(tag int, value float64) float64 {
	if g.conn == nil {
		return value
	}
	return g.conn.Nearest(tag, value)
}

// Put queues a write to a setting, if it is lent and the value is allowed or is the old one.
func (g *Gate) Put(tag int, value float64) {
	if s := g.settings[tag]; s.lent && !math.IsInf(value, 0) && (s.allowed.Holds(value) || value == s.old) {
		g.writes = append(g.writes, driver.Write{Tag: tag, Value: value})
	}
}
