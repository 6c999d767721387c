package edge

import (
	"fmt"
	"math"
	"slices"

	"doublestep/edge/internal/gate"
	"doublestep/schemas"
)

// checkSetpoint says why a person may not move an output's set point so, if they may not.
func checkSetpoint(out schemas.Output, from, to float64) *schemas.Trouble {
	if limits := out.Limits(from); !limits.Holds(to) {
		around := "the present one"
		if out.Setpoint != nil {
			around = "the plant file's setpoint"
		}
		return invalid("the set point must be from %.6g to %.6g: within the output's limits, and max_deviation from %s", limits[0], limits[1], around)
	}
	return nil
}

// checkManual says why a person may not set the input of a loop to value, if they may not.
func (a *Agent) checkManual(input string, auto bool, value float64) *schemas.Trouble {
	a.mu.Lock()
	defer a.mu.Unlock()
	j := slices.Index(a.Plant.InputNames(), input)
	in, now := a.Plant.Inputs[j], a.gate.Value(j)
	allowed := schemas.Range{max(in.Range[0], now-in.MaxStep), min(in.Range[1], now+in.MaxStep)}
	switch {
	case auto:
		return invalid("the loop moves input %q: put it in manual first", input)
	case a.blocked() != nil:
		return a.blocked()
	case a.blockOn(j) != nil && a.blockOn(j).Moves():
		return invalid("a PLC block moves input %q", input)
	case !allowed.Holds(value):
		return invalid("input %q must be set from %.6g to %.6g: within its range, and max_step from where it stands", input, allowed[0], allowed[1])
	}
	return nil
}

// setManual starts an input on its way to a value that has been checked. The caller has the lock.
func (a *Agent) setManual(by, input string, value float64) {
	j := slices.Index(a.Plant.InputNames(), input)
	if a.manual == nil {
		a.manual = map[int]float64{}
	}
	a.manual[j] = value
	a.gate.Hold(j, gate.Loop, math.NaN())
	a.history.addNote(by, fmt.Sprintf("set input %q to %.7g, in manual", input, value))
}

// stepManual moves those inputs at their rate. A move that is disturbed in any
// way ends where it is, so that none resumes when nobody expects it.
func (a *Agent) stepManual(dt float64) {
	for j, value := range a.manual {
		ours := a.gate.Holder(j) == gate.Loop && !a.controls(j)
		arrived := math.Abs(a.gate.Value(j)-value) <= a.gate.Resolution(j)
		if ours && a.blocked() == nil && !a.gate.Deaf(j) {
			if a.gate.Move(j, gate.Loop, value, dt); !arrived {
				continue
			}
		} else if !arrived {
			a.history.addNote("agent", fmt.Sprintf("left input %q at %.7g, on its way to %.7g", a.Plant.Inputs[j].Name, a.gate.Value(j), value))
		}
		if delete(a.manual, j); ours {
			a.gate.Hold(j, gate.Nobody, math.NaN())
		}
	}
}
