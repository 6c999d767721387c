package edge

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"doublestep/edge/driver"
	"doublestep/edge/internal/gate"
	"doublestep/internal/wait"
	"doublestep/schemas"
)

const (
	// blindScans is the number of bad or missed scans in a row that ends the moves.
	blindScans = 3
	// restorePace is the wall time between passes out of turn, which bring
	// inputs back without waiting for a scan.
	restorePace = 100 * time.Millisecond
	// heartbeatWrap keeps the heartbeat within a 16-bit signed tag.
	heartbeatWrap = 32767
)

// scanLoop keeps a connection to the plant and scans over it.
func (a *Agent) scanLoop(ctx context.Context) {
	a.health.beat = rand.IntN(heartbeatWrap)
	for retry := 50 * time.Millisecond; ; retry = min(2*retry, 2*time.Second) {
		conn, err := a.Dial(ctx, a.layout.tags)
		if err == nil {
			retry = 50 * time.Millisecond
			err = a.scanOver(ctx, conn)
		}
		a.mu.Lock()
		news := a.health.offline == nil || a.health.offline.Error() != err.Error()
		a.health.offline = err
		a.interrupt(schemas.CauseConnection, "the connection to the plant was lost: "+err.Error())
		a.mu.Unlock()
		if conn != nil {
			_ = conn.Close(context.WithoutCancel(ctx))
		}
		if news && ctx.Err() == nil {
			a.Log.Warn("no connection to the plant; trying again", "error", err)
		}
		if !wait.For(ctx, retry) {
			return
		}
	}
}

// scanOver scans until the connection fails or ctx ends.
func (a *Agent) scanOver(ctx context.Context, conn driver.Conn) error {
	a.mu.Lock()
	a.gate.Attach(conn)
	a.screen.Restart()
	a.controller.Reset()
	a.mu.Unlock()
	readings := make([]driver.Reading, len(a.layout.tags))
	timer := time.NewTimer(0)
	defer timer.Stop()
	var thinking thinking
	for {
		if err := conn.Read(ctx, readings); err != nil {
			return err
		}
		a.writing <- struct{}{}
		a.mu.Lock()
		scanned := a.pass(readings)
		a.mu.Unlock()

		writes, err := a.gate.Flush(ctx)
		<-a.writing

		a.mu.Lock()
		a.afterWrites(writes, scanned)
		wait, thinker := a.clock.wait(), thinking.thinker(a)
		if a.task != nil && a.task.phase == restoring {
			wait = min(wait, restorePace)
		}
		a.mu.Unlock()
		if err != nil {
			return err
		}
		if thinking.await(thinker, timer); wait > 0 {
			timer.Reset(wait)
			select {
			case <-ctx.Done():
				return ctx.Err()
			case <-a.wake:
			case <-timer.C:
			}
		}
	}
}

// awaitWrites waits for the writes that are on their way, but not so long that a hung connection holds up commands.
func (a *Agent) awaitWrites() {
	select {
	case a.writing <- struct{}{}:
		<-a.writing
	case <-time.After(2 * time.Second):
	}
}

// pass decides what to write after one reading of all tags, and reports whether
// that was a scan. Between scans it only brings inputs back.
func (a *Agent) pass(readings []driver.Reading) bool {
	h := &a.health
	h.offline = nil
	now := a.clock.now()
	if a.clock.tagged {
		now = readings[a.layout.clock].Value
	}
	due, missed := a.clock.tick(now)
	if math.IsNaN(now) {
		h.bad, h.badStatus = a.layout.clock, readings[a.layout.clock].Status
		h.blind = blindScans
	}
	if h.blind >= blindScans && a.task.moving() {
		a.interruptFor(a.blocked())
	}
	if !due && (a.task == nil || a.task.phase != restoring || time.Since(h.passed) < restorePace) {
		return false
	}
	dt := 0.0
	if elapsed := now - h.movedAt; elapsed > 0 {
		dt, h.movedAt = min(elapsed, a.clock.interval), now
	} else if elapsed < 0 {
		h.movedAt = now
	}
	h.passed = time.Now()

	a.readBlocks(readings, due)
	a.readInputs(readings)
	if due {
		a.readRest(readings, now, missed)
		a.average()
		a.stepTask(dt)
		a.stepLoops(dt)
		a.stepScheme(dt)
	}
	if busy := a.gate.Restore(dt); a.task != nil && a.task.phase == restoring && a.revertBlocks() && !busy {
		a.finish()
	}
	if due && a.layout.heartbeat >= 0 {
		h.beat = h.beat%heartbeatWrap + 1
		a.gate.Set(a.layout.heartbeat, float64(h.beat))
	}
	return due
}

// readInputs reads back what was written, and yields to whoever else has moved an input.
func (a *Agent) readInputs(readings []driver.Reading) {
	var trouble schemas.Trouble
	for j := range a.Plant.Inputs {
		name, was := a.Plant.Inputs[j].Name, a.gate.Value(j)
		a.scan.Inputs[j] = readings[j].Value
		block := a.blockOn(j)
		if block != nil && block.Unread() {
			continue // whose value it is cannot be told yet
		}
		switch a.gate.Observe(j, readings[j].Value) {
		case gate.Foreign:
			message := fmt.Sprintf("someone else set input %q to %.7g, where it was %.7g; it is left there", name, readings[j].Value, was)
			if math.IsNaN(was) {
				message = fmt.Sprintf("someone else set input %q to %.7g while the agent was down; it is left there", name, readings[j].Value)
			}
			if a.controls(j) {
				a.openLoop(j, message)
			}
			if block != nil {
				block.LeaveMode()
			}
			trouble = schemas.Trouble{Cause: schemas.CauseOperator, Message: message}
		case gate.NotTaken:
			if trouble.Cause == "" {
				trouble = schemas.Trouble{Cause: schemas.CauseWrite, Message: fmt.Sprintf(
					"input %q stays at %.7g after %.7g was written: put its controller in manual or remote", name, readings[j].Value, was)}
			}
		case gate.Ours:
		}
	}
	if trouble.Cause != "" {
		a.interrupt(trouble.Cause, trouble.Message)
	}
}

// readRest takes in the outputs and the plant's health.
func (a *Agent) readRest(readings []driver.Reading, now float64, missed int) {
	h, inputs := &a.health, len(a.Plant.Inputs)
	a.scan.Time = now
	for i := range a.raw {
		a.raw[i] = readings[inputs+i].Value
	}
	gap := missed < 0 || missed >= blindScans
	if gap {
		a.screen.Restart()
	}
	copy(a.scan.Outputs, a.raw)
	a.screen.Apply(a.scan.Outputs)
	for k := range a.scan.Disturbances {
		a.scan.Disturbances[k] = readings[a.layout.disturbances+k].Value
	}
	h.blind++
	h.bad = -1
	for k, r := range readings[:len(a.layout.names)] {
		if r.Status != "" {
			h.bad, h.badStatus = k, r.Status
		}
	}
	if h.bad < 0 {
		h.blind = 0
	}
	if k := a.layout.permissive; k >= 0 {
		h.forbidden = readings[k].Status != "" || readings[k].Value == 0
	}
	if k := a.layout.heartbeat; k >= 0 {
		h.watchHeartbeat(readings[k].Value)
	}
	h.overruns += uint64(max(missed, 0))
	if gap {
		a.controller.Reset()
		a.interrupt(schemas.CauseConnection, "scans were missed, or the plant's clock jumped")
	}
}

// afterWrites records a pass.
func (a *Agent) afterWrites(writes []driver.Write, scanned bool) {
	for _, w := range writes {
		if w.Tag >= len(a.Plant.Inputs) {
			if w.Err != nil && w.Tag < len(a.layout.names) {
				a.interrupt(schemas.CauseWrite, fmt.Sprintf("the plant refused %.7g for %q: %v", w.Value, a.layout.names[w.Tag], w.Err))
			}
			continue
		}
		if w.Err != nil {
			a.interrupt(schemas.CauseWrite, fmt.Sprintf("the plant refused %.7g for input %q: %v", w.Value, a.Plant.Inputs[w.Tag].Name, w.Err))
			continue
		}
		a.scan.Inputs[w.Tag] = w.Value
		if holder := a.gate.Holder(w.Tag); holder == gate.Test || holder == gate.Restoring {
			a.history.addMove(a.task.By, w.Tag, w.Value)
		}
	}
	if scanned {
		a.record()
	}
}

// record stores the scan as it was read, and keeps it at hand as it was screened.
func (a *Agent) record() {
	read := a.scan
	read.Outputs = a.raw
	a.history.addScan(&read)
	a.scan.Seq = read.Seq
	if last := a.recent.Last(); last != nil && a.movedSince(last) {
		a.recent.Moved(a.scan.Seq)
		for i, setpoint := range a.scan.Setpoints {
			if step := math.Abs(setpoint - last.Setpoints[i]); step > 0 {
				a.screen.Expect(step / a.Plant.Outputs[i].MaxDeviation)
			}
		}
	}
	a.recent.Add(&a.scan)
}

// movedSince reports whether a set point has changed since a scan, or an input that no loop moves.
func (a *Agent) movedSince(last *schemas.Scan) bool {
	for j, u := range a.scan.Inputs {
		if !a.closed(j) && !math.IsNaN(u) && !a.gate.Same(j, u, last.Inputs[j]) {
			return true
		}
	}
	return slices.Compare(a.scan.Setpoints, last.Setpoints) != 0 // to which NaN equals NaN
}
