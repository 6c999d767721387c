package edge

import (
	"fmt"
	"math"
	"slices"
	"time"

	"doublestep/schemas"
)

// health is what the scan loop knows of the plant and of itself.
type health struct {
	offline   error
	emergency bool
	forbidden bool // by the permissive

	blind     int // bad scans in a row
	bad       int // a tag that is bad
	badStatus string

	beat      int
	otherBeat float64
	rivalry   int

	overruns   uint64
	passed     time.Time // the last pass that could move an input
	movedAt    float64   // the same in plant time
	blocksRead time.Time // the last pass that counted for the PLC's blocks
}

// A rival's heartbeat adds rivalWeight to the rivalry, every other scan takes 1
// away, and rivalLimit stops the agent's moves.
const rivalWeight, rivalLimit = 10, 25

// watchHeartbeat looks for another agent's counter. A reading that lags ours,
// stands still, or was reset to 0 by a watchdog is none.
func (h *health) watchHeartbeat(reading float64) {
	behind := math.Mod(float64(h.beat)-reading+heartbeatWrap, heartbeatWrap)
	if reading > 0 && behind > 20 && reading != h.otherBeat {
		h.otherBeat, h.rivalry = reading, min(h.rivalry+rivalWeight, 4*rivalLimit)
	} else if h.rivalry > 0 {
		h.rivalry--
	}
}

// frozen reports whether even closed loops must leave the plant alone.
func (h *health) frozen() bool { return h.emergency || h.rivalry >= rivalLimit }

// blocked says why no test may move anything now, or returns nil.
func (a *Agent) blocked() *schemas.Trouble {
	h := &a.health
	switch diskErr := a.history.trouble(); {
	case h.emergency:
		return trouble(schemas.CauseEmergency, "the emergency stop is on; turn it off with the release command")
	case a.closing:
		return trouble(schemas.CauseRestart, "the agent is stopping")
	case h.offline != nil:
		return trouble(schemas.CauseConnection, "no connection to the plant: "+h.offline.Error())
	case h.rivalry >= rivalLimit:
		return trouble(schemas.CauseOwned, "another program writes the heartbeat tag: stop the other agent")
	case h.blind >= blindScans || h.blind > 0 && a.task == nil:
		if a.Plant.Connection.Clock == schemas.OwnClock && h.bad == a.layout.clock { // no tag that a person knows of
			return trouble(schemas.CauseBadReading, h.badStatus)
		}
		names := slices.Concat(a.layout.names, []string{"clock"})
		return trouble(schemas.CauseBadReading, fmt.Sprintf("the reading of %q is not good: %s", names[min(h.bad, len(names)-1)], h.badStatus))
	case h.forbidden:
		return trouble(schemas.CausePermissive, "the permissive is off")
	case diskErr != nil:
		return trouble(schemas.CauseDisk, "scans cannot be stored: "+diskErr.Error())
	}
	return nil
}

func trouble(cause schemas.Cause, message string) *schemas.Trouble {
	return &schemas.Trouble{Cause: cause, Message: message}
}

// Status returns the agent's health and what it is doing.
func (a *Agent) Status() schemas.AgentStatus {
	a.mu.Lock()
	defer a.mu.Unlock()
	s := schemas.AgentStatus{
		Version: schemas.Version, Agent: a.store.Agent, Plant: a.digest, StartUp: a.journal.StartUp,
		Now:        schemas.Expiry{Boot: a.boot, Uptime: time.Since(a.started).Seconds()},
		RolledBack: a.journal.RolledBack, Blocked: a.blocked(), Scan: a.scan, Overruns: a.health.overruns,
	}
	s.Scheme, s.Spikes = a.faceplates(), a.screen.Counts()
	s.Dropped, s.Backlog = a.history.counts()
	s.Scan.Inputs, s.Scan.Outputs, s.Scan.Setpoints = slices.Clone(s.Scan.Inputs), slices.Clone(s.Scan.Outputs), slices.Clone(s.Scan.Setpoints)
	s.Scan.Disturbances = slices.Clone(s.Scan.Disturbances)
	if a.task != nil {
		s.Command, s.Progress = a.task.Command, a.task.progress(a.scan.Time)
	}
	for _, b := range a.blocks {
		s.Blocks = append(s.Blocks, b.Status())
	}
	for k, loop := range a.live.Loops {
		if loop.Closed {
			s.Loops = append(s.Loops, a.loopStatus(k))
		}
	}
	return s
}

func (a *Agent) loopStatus(k int) schemas.LoopStatus {
	loop, state := a.live.Loops[k], &a.controller.Loops[k]
	switch {
	case loop.InBlock:
		return a.blockOn(state.Input).Status()
	case loop.Auto && a.gate.Deaf(state.Input):
		loop.Note = "the plant does not take its writes"
	case loop.Auto && math.IsNaN(a.scan.Outputs[state.Output]) && a.health.offline == nil:
		loop.Note = "its reading is not good, so its input is held"
	}
	return schemas.LoopStatus{Loop: a.live.Design.Loops[k], Auto: loop.Auto, Setpoint: loop.Setpoint, Note: loop.Note}
}
