// Package edge is the agent: the only part that touches the plant, and the one
// that keeps it safe. It is handed whole experiments and controllers. Cut off
// from all else, it finishes or unwinds the experiment and keeps its loops running.
package edge

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/gofrs/flock"

	"doublestep/control/multiloop"
	"doublestep/edge/driver"
	"doublestep/edge/internal/gate"
	"doublestep/edge/internal/plc"
	"doublestep/edge/internal/recent"
	"doublestep/edge/internal/store"
	"doublestep/internal/spike"
	"doublestep/schemas"
)

// storeFile is the name of the agent's bbolt file in its folder.
const storeFile = "edge.db"

// Config sets up an agent.
type Config struct {
	// Plant is valid, and has its defaults.
	Plant *schemas.Plant
	// Dir is the agent's own folder.
	Dir  string
	Dial driver.Dial
	Log  *slog.Logger
}

// Agent runs one plant. Open it, then Run it.
type Agent struct {
	Config
	digest  string
	boot    string
	started time.Time
	layout  layout
	store   *store.Store
	locks   []*flock.Flock
	history *history

	wake    chan struct{} // asks the scan loop for a pass out of turn
	unsaved chan struct{} // asks for the journal to be committed
	writing chan struct{} // is full from when a pass decides on its writes until they are made

	// commands lets one command at a time begin, and commits keeps the journal's
	// snapshots in order. Either is taken before mu.
	commands, commits sync.Mutex
	// narrowed is Plant as the beginning command's choices narrow it. commands guards it.
	narrowed *schemas.Plant

	// mu guards what follows. It is never held over I/O.
	mu sync.Mutex
	// schemeNotes say why the agent put blocks in manual, by name.
	schemeNotes map[string]string

	journal    store.Journal
	live       store.Control // the journal's, unless a loop is on trial
	controller *multiloop.Controller
	scheme     *runningScheme
	gate       *gate.Gate
	blocks     []*plc.Block
	task       *task
	clock      clock
	scan       schemas.Scan   // its outputs are screened
	raw        schemas.Values // the outputs as they were read
	screen     *spike.Screen
	recent     *recent.Scans
	want       []float64
	usual      []float64 // each input's recent mean, while a loop moves it
	health     health
	closing    bool

	manual map[int]float64 // where people have sent the inputs of loops in manual
}

// ErrWiring is returned by Open for a plant file that does not fit the work
// that the folder holds.
var ErrWiring = errors.New("the plant file's name, sample_interval, signals or tags are not those of the work in progress")

// Open takes the folder and the plant's inputs for this agent. It does not touch the plant.
func Open(c Config) (*Agent, error) {
	if err := os.MkdirAll(c.Dir, 0o700); err != nil {
		return nil, err
	}
	s, err := store.Open(filepath.Join(c.Dir, storeFile))
	if err != nil {
		return nil, err
	}
	missing := func(n int) schemas.Values { return slices.Repeat(schemas.Values{math.NaN()}, n) }
	inputs, outputs := len(c.Plant.Inputs), len(c.Plant.Outputs)
	a := &Agent{
		Config: c, digest: schemas.Digest(*c.Plant), boot: rand.Text()[:12], started: time.Now(),
		layout: layoutOf(c.Plant), store: s, gate: gate.New(c.Plant.Inputs),
		wake: make(chan struct{}, 1), unsaved: make(chan struct{}, 1), writing: make(chan struct{}, 1),
		scan: schemas.Scan{Inputs: missing(inputs), Outputs: missing(outputs), Setpoints: missing(outputs), Disturbances: missing(len(c.Plant.Disturbances))},
		raw:  missing(outputs), screen: spike.New(c.Plant.Outputs),
		want: make([]float64, inputs), usual: missing(inputs), schemeNotes: map[string]string{},
	}
	a.health.offline = errors.New("not connected yet")
	if err := a.recover(); err != nil {
		return nil, errors.Join(err, a.Close())
	}
	return a, nil
}

// recover takes up where the last agent on this folder left off. An open
// command is undone before anything else.
func (a *Agent) recover() (err error) {
	if a.locks, err = lockInputs(a.Plant); err != nil {
		return err
	}
	if a.journal, err = a.store.Journal(); err != nil {
		return err
	}
	j := &a.journal
	if j.Plant != nil && (j.Open != nil || j.StartUp != "" || len(j.Control.Loops)+len(j.Control.Design.Blocks)+len(j.Control.Moves) > 0) && !j.Plant.SameWiring(a.Plant) {
		return fmt.Errorf("%w in %s: put the file back, or use another data folder", ErrWiring, a.Dir)
	}
	j.Plant = a.Plant
	if a.history, err = newHistory(a.store, a.Plant); err != nil {
		return err
	}
	a.recent = recent.New(a.Plant, a.history.atOpen)
	a.blocks = a.newBlocks()
	a.clock = newClock(a.Plant, a.history.lastTime)
	if err := armStop(a.Dir); err != nil {
		return err
	}
	a.health.emergency = stopped(a.Dir)
	if err := a.install(j.Control); err != nil {
		return err
	}
	if j.Open != nil {
		a.task = newTask(*j.Open)
		a.beginChanges()
		a.interrupt(schemas.CauseRestart, "the agent stopped in mid-test")
	}
	return nil
}

// restoreTime is how long a stopping agent tries to bring test moves back,
// beyond what their rate limits need.
const restoreTime = 20 * time.Second

// Run scans the plant until ctx ends. Then it undoes the command in progress,
// and leaves the inputs of closed loops where they are. It returns an error if
// it could not bring the inputs back; the next agent on the folder does so.
func (a *Agent) Run(ctx context.Context) error {
	working, stop := context.WithCancel(context.WithoutCancel(ctx))
	var group sync.WaitGroup
	group.Go(func() { a.scanLoop(working) })
	group.Go(func() { a.keepJournal(working) })
	group.Go(func() { a.keepHistory(working) })
	group.Go(func() { a.watchStop(working) })
	<-ctx.Done()

	a.commands.Lock()
	a.mu.Lock()
	a.closing = true
	a.interrupt(schemas.CauseRestart, "the agent was stopped")
	t := a.task
	a.mu.Unlock()
	a.commands.Unlock()

	if t != nil {
		patience := restoreTime
		for _, in := range a.Plant.Inputs {
			if in.MaxRate > 0 {
				patience = max(patience, restoreTime+time.Duration(schemas.Seconds(min(in.MaxStep/in.MaxRate, 3600))))
			}
		}
		select {
		case <-t.saved:
		case <-time.After(patience):
		}
	}
	stop()
	group.Wait()
	return errors.Join(a.displaced(), a.history.flush())
}

// displaced names the inputs that are still away from their operating point.
func (a *Agent) displaced() error {
	a.mu.Lock()
	defer a.mu.Unlock()
	var errs []error
	for j, in := range a.Plant.Inputs {
		if a.gate.Holder(j) == gate.Restoring {
			errs = append(errs, fmt.Errorf("input %q may not be back at %.7g: set it by hand, or start again once the plant can be reached",
				in.Name, a.task.Origins[j]))
		}
	}
	for _, b := range a.blocks {
		if c, open := b.Change(); open {
			errs = append(errs, fmt.Errorf("the block of %q may not be back at mode %g, set point %.7g and gains %.7g: set it by hand, or start again once the plant can be reached",
				b.Pair().Input, c.Old.Mode, c.Old.Setpoint, c.Old.Gains[:3]))
		}
	}
	return errors.Join(errs...)
}

// Close gives up the folder and the inputs. Run must have returned.
func (a *Agent) Close() error {
	errs := []error{a.store.Close()}
	for _, lock := range a.locks {
		errs = append(errs, lock.Unlock())
	}
	return errors.Join(errs...)
}

// signal nudges the goroutine that waits on c, without waiting for it.
func signal(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

// nudged waits for a nudge, and reports whether ctx is still live.
func nudged[T struct{} | time.Time](ctx context.Context, nudge <-chan T) bool {
	select {
	case <-ctx.Done():
	case <-nudge:
	}
	return ctx.Err() == nil
}
