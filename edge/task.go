package edge

import (
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"doublestep/edge/experiment"
	"doublestep/edge/internal/gate"
	"doublestep/edge/internal/store"
	"doublestep/internal/wait"
	"doublestep/schemas"
)

type phase uint8

const (
	journalling phase = iota // its intent is on its way to the disk
	running
	restoring // its inputs are on their way back
	finished  // its outcome is on its way to the disk
)

// task is the one command that takes plant time: an experiment, a loop's
// trial, or only bringing inputs back.
type task struct {
	store.Intent
	phase   phase
	start   float64 // plant time; NaN before its first scan
	outcome schemas.Outcome
	saved   chan struct{} // closed once the outcome is on disk

	experiment experiment.Experiment
	limits     []schemas.Range // nil if it moves nothing
	leadIn     bool            // its record begins with the scans that it recalled
	spikes     []uint64        // the screen's counts when it began

	trial *trial
}

func newTask(intent store.Intent) *task {
	return &task{
		Intent: intent, start: math.NaN(), saved: make(chan struct{}),
		outcome: schemas.Outcome{Version: schemas.Version, ID: intent.Command, State: schemas.StateDone},
	}
}

func (t *task) moving() bool { return t != nil && t.phase == running }

func (t *task) progress(now float64) *schemas.Progress {
	p := &schemas.Progress{Phase: "bringing the inputs back"}
	switch {
	case t.phase == running && len(t.Blocks) > 0 && math.IsNaN(t.start):
		p.Phase = "setting the PLC's blocks"
	case t.phase == running && t.experiment != nil:
		*p = t.experiment.Progress()
	case t.phase == running && t.trial != nil:
		p.Phase, p.Left = "set-point step", t.trial.check.Left(now)
	case t.phase != restoring:
		p.Phase = "saving"
	}
	if !math.IsNaN(t.start) {
		p.Elapsed = now - t.start
	}
	return p
}

// stepTask gives the running task its scan.
func (a *Agent) stepTask(dt float64) {
	t := a.task
	if !t.moving() {
		return
	}
	if a.interruptFor(a.blocked()); !t.moving() {
		return
	}
	if engaged := a.engageBlocks(); math.IsNaN(t.start) {
		if !engaged {
			return
		}
		t.start = a.scan.Time
	}
	if t.trial != nil {
		a.stepTrial()
		return
	}
	// The experiment has a guard of its own. This one does not depend on it.
	for i, limits := range t.limits {
		if y := a.scan.Outputs[i]; y < limits[0] || y > limits[1] {
			a.interrupt(schemas.CauseLimit, fmt.Sprintf("output %q is at %.7g, outside %.7g to %.7g: find out why before testing on",
				a.Plant.Outputs[i].Name, y, limits[0], limits[1]))
			return
		}
	}
	copy(a.want, t.Origins)
	if t.experiment.Step(&a.scan, a.want) {
		if t.outcome.Findings = t.experiment.Findings(); t.outcome.Trouble != nil {
			t.outcome.State = schemas.StateInterrupted
		}
		a.markClosed(t.outcome.Baseline)
		a.unwind()
		return
	}
	for j, want := range a.want {
		a.gate.Move(j, gate.Test, want, dt)
	}
}

func (a *Agent) interruptFor(t *schemas.Trouble) {
	if t != nil {
		a.interrupt(t.Cause, t.Message)
	}
}

// interrupt ends the task's moves and brings its inputs back. The first cause
// stands, except that an operator's move always has to be told.
func (a *Agent) interrupt(cause schemas.Cause, message string) {
	t := a.task
	if t == nil || t.phase == finished || t.phase == restoring && cause != schemas.CauseOperator {
		return
	}
	t.outcome.State, t.outcome.Trouble = schemas.StateInterrupted, trouble(cause, message)
	a.history.addNote("agent", fmt.Sprintf("interrupted %s: %s", t.Command, message))
	if t.phase != restoring {
		a.unwind()
	}
}

// unwind starts the task's inputs on their way back, all but those that someone
// else has taken, and takes back a loop on trial.
func (a *Agent) unwind() {
	a.endProbe()
	t := a.task
	for j, origin := range t.Origins {
		if !math.IsNaN(origin) && (t.phase == journalling || a.gate.Holder(j) != gate.Nobody) {
			a.gate.Hold(j, gate.Restoring, origin)
		}
	}
	t.phase = restoring
	if t.trial != nil {
		if t.outcome.Check = t.trial.check.Result(); t.trial.stage != nil {
			a.leaveStage()
		}
		a.reinstall(a.journal.Control)
	}
	a.health.passed = time.Time{}
	signal(a.wake)
}

// finish hands the task's outcome to keepJournal. A record ends where its task did.
func (a *Agent) finish() {
	t := a.task
	t.phase = finished
	a.endChanges()
	a.resumeLoops()
	if last := a.history.newest(); last >= t.First {
		t.outcome.Record = schemas.Span{First: t.First, Last: last}
	}
	if t.outcome.Trouble != nil && math.IsNaN(t.start) {
		t.outcome.Record.Last = min(t.outcome.Record.Last, a.history.atOpen)
	}
	switch {
	case t.leadIn && t.outcome.Trouble != nil && !a.recent.MovedFrom(t.First):
		t.outcome.Record = schemas.Span{} // the next test recalls these scans
	case t.limits != nil:
		a.recent.Recorded(t.outcome.Record.Last)
	}
	if !math.IsNaN(t.start) {
		t.outcome.Duration = a.scan.Time - t.start
		a.warnOfSpikes(t)
	}
	signal(a.unsaved)
}

// warnOfSpikes names the outputs that gave wild readings while a task ran. The
// words are always the same, so that a start-up lists each output once.
func (a *Agent) warnOfSpikes(t *task) {
	for i, n := range a.screen.Counts() {
		if n > 0 && (t.spikes == nil || n > t.spikes[i]) {
			t.outcome.Warnings = append(t.outcome.Warnings, fmt.Sprintf(
				"output %q gives wild readings (spikes), which the agent does not act on: check its transmitter and wiring", a.Plant.Outputs[i].Name))
		}
	}
}

// keepJournal commits what the scan loop changes, which never waits for the disk.
func (a *Agent) keepJournal(ctx context.Context) {
	for live := true; live; {
		select {
		case <-ctx.Done():
			live = false
		case <-a.unsaved:
		}
		for err := a.save(); err != nil && live; err = a.save() {
			a.Log.Error("cannot write the journal; trying again", "error", err)
			live = wait.For(ctx, time.Second)
		}
	}
}

// save commits the journal, and with it the outcome of a task that has finished.
func (a *Agent) save() error {
	a.mu.Lock()
	t := a.task
	ended := t != nil && t.phase == finished
	a.mu.Unlock()
	if !ended {
		return a.commit(func(*store.Journal) {})
	}
	if err := a.history.flush(); err != nil {
		return err
	}
	err := a.commit(func(j *store.Journal) {
		j.Open = nil
		if t.trial != nil && t.trial.passed {
			j.Written = withWritten(j.Written, t.Blocks)
		}
		if span := t.outcome.Record; span.Last > 0 && !slices.Contains(j.Records, span) {
			j.Records = append(j.Records, span)
		}
	}, t.outcome)
	if err != nil {
		return err
	}
	a.mu.Lock()
	a.task = nil
	for j := range t.Origins {
		if a.gate.Holder(j) == gate.Check {
			a.gate.Hold(j, gate.Loop, math.NaN())
		}
	}
	a.mu.Unlock()
	close(t.saved)
	return nil
}

// commit stores the journal as edit changes it, with the outcomes. Only if that
// works is the journal in memory changed too.
func (a *Agent) commit(edit func(*store.Journal), outcomes ...schemas.Outcome) error {
	a.commits.Lock()
	defer a.commits.Unlock()
	a.mu.Lock()
	a.snapshotScheme()
	draft := a.journal.Clone()
	edit(&draft)
	a.mu.Unlock()
	if err := a.store.Commit(draft, outcomes...); err != nil {
		return err
	}
	a.mu.Lock()
	edit(&a.journal)
	a.mu.Unlock()
	return nil
}
