package adaptive

import (
	"fmt"
	"sync/atomic"
	"time"
)

// Job is work that runs beside the scan, one run at a time. Starting it allocates
// nothing, and no goroutine outlives a run, so a job can simply be dropped.
type Job struct {
	run     func()
	running atomic.Bool
	ended   chan struct{}
	fault   error
}

// NewJob returns a job that does work.
func NewJob(work func()) *Job {
	j := &Job{ended: make(chan struct{}, 1)}
	j.run = func() {
		defer func() {
			if cause := recover(); cause != nil {
				j.fault = fmt.Errorf("%v", cause)
			}
			j.running.Store(false)
			select {
			case j.ended <- struct{}{}:
			default:
			}
		}()
		work()
	}
	return j
}

// Start begins a run. The job must be idle.
func (j *Job) Start() {
	j.running.Store(true)
	go j.run()
}

// Idle reports whether the last run has ended, so that what it wrote may be read.
func (j *Job) Idle() bool { return !j.running.Load() }

// Fault returns what a run has panicked with, which would otherwise have ended the
// agent with its moves on the plant. The job must be idle.
func (j *Job) Fault() error { return j.fault }

// Await waits until the job is idle, or giveUp delivers. It reports whether it had to wait, and whether it gave up.
func (j *Job) Await(giveUp <-chan time.Time) (waited, gaveUp bool) {
	for ; !j.Idle(); waited = true {
		select {
		case <-j.ended:
		case <-giveUp:
			return true, true
		}
	}
	return waited, false
}
