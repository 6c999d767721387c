package edge

import (
	"time"

	"doublestep/edge/experiment"
)

// patience is the longest that a scan is put off for an experiment's planning.
const patience = 100 * time.Millisecond

// thinking puts the next scan off while an experiment plans. That is only for a
// simulator that steps on the heartbeat, in which plant time would otherwise race
// ahead of the plans. One that runs on regardless gets less patience each time.
type thinking struct {
	lapses   int // the waits in which scans were missed
	waited   bool
	overruns uint64
}

// thinker returns the experiment to wait for, or nil. The caller has the lock.
func (t *thinking) thinker(a *Agent) experiment.Thinker {
	if t.waited && a.health.overruns > t.overruns {
		t.lapses++
	}
	t.waited, t.overruns = false, a.health.overruns
	if !a.clock.tagged || a.layout.heartbeat < 0 || !a.task.moving() {
		return nil
	}
	thinker, _ := a.task.experiment.(experiment.Thinker)
	return thinker
}

func (t *thinking) await(thinker experiment.Thinker, timer *time.Timer) {
	if thinker != nil {
		timer.Reset(patience >> t.lapses)
		t.waited = thinker.Await(timer.C)
	}
}
