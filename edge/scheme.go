package edge

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"time"

	"doublestep/control/scheme"
	"doublestep/edge/internal/gate"
	"doublestep/edge/internal/store"
	"doublestep/schemas"
)

// schemeSavePace is the wall time between saves of a scheme's memory. A change
// of mode or set point is saved at once.
const schemeSavePace = 5 * time.Second

// runningScheme is the scheme at work. It may have no blocks.
type runningScheme struct {
	*scheme.Scheme
	blocks []scheme.Spec
	// moves marks the inputs that it had in the last scan.
	moves            []bool
	inputs, readings []float64
	saved            time.Time
}

// buildScheme returns blocks as a saved state leaves them, and those that have lost their mode.
func (a *Agent) buildScheme(blocks []scheme.Spec, state []byte) (*runningScheme, []string, error) {
	wired, err := a.Plant.NewScheme(blocks)
	if err != nil {
		return nil, nil, fmt.Errorf("the plant file does not fit the scheme that a start-up commissioned; put the file back and roll that start-up back first: %w", err)
	}
	var dropped []string
	if len(state) > 0 {
		if dropped, err = wired.Restore(state); err != nil {
			return nil, nil, err
		}
	}
	inputs := len(a.Plant.Inputs)
	return &runningScheme{
		Scheme: wired, blocks: blocks, moves: make([]bool, inputs), inputs: make([]float64, inputs),
		readings: make([]float64, len(a.Plant.Outputs)+len(a.Plant.Disturbances)),
	}, dropped, nil
}

// installScheme makes c's blocks the running ones, unless they are already.
func (a *Agent) installScheme(c store.Control) error {
	blocks := c.Blocks(a.Plant.Scheme)
	if a.scheme != nil && reflect.DeepEqual(blocks, a.scheme.blocks) {
		return nil
	}
	return a.restoreScheme(blocks, c.Scheme)
}

func (a *Agent) restoreScheme(blocks []scheme.Spec, state []byte) error {
	built, dropped, err := a.buildScheme(blocks, state)
	if err != nil {
		return err
	}
	if len(dropped) > 0 {
		news := fmt.Sprintf("left the blocks %q in manual, as the plant file has changed them or what they depend on", dropped)
		a.history.addNote("agent", news)
		a.Log.Warn("the agent " + news)
	}
	if a.scheme != nil {
		built.moves = a.scheme.moves
	}
	a.scheme = built
	return nil
}

// snapshotScheme puts the scheme's state in the journal, unless it is not the
// journal's scheme or is on trial. The caller has the lock.
func (a *Agent) snapshotScheme() {
	c := &a.journal.Control
	if a.scheme == nil || a.onStage() || !reflect.DeepEqual(c.Blocks(a.Plant.Scheme), a.scheme.blocks) {
		return
	}
	if c.Moves = nil; len(a.scheme.blocks) == 0 {
		c.Scheme = nil
		return
	}
	state, err := a.scheme.Save()
	if err != nil { // an older state could bring back a mode that a person has ended
		a.Log.Error("cannot save the scheme, so it will be in manual after a restart", "error", err)
	}
	c.Scheme = state
	for j, in := range a.Plant.Inputs {
		if a.schemeMoves(j) {
			c.Moves = append(c.Moves, in.Name)
		}
	}
}

// schemeMoves reports whether a block is to move input j, even if a test has borrowed the input.
func (a *Agent) schemeMoves(j int) bool {
	_, active := a.scheme.Writer(j)
	return active
}

// holdForScheme takes the free inputs that the scheme is to move, and gives up the others.
func (a *Agent) holdForScheme() {
	for j, had := range a.scheme.moves {
		wants, holder := a.schemeMoves(j), a.gate.Holder(j)
		if wants && holder == gate.Nobody {
			a.gate.Hold(j, gate.Loop, math.NaN())
		} else if !wants && had && holder == gate.Loop && !a.loopOn(j) {
			a.gate.Hold(j, gate.Nobody, math.NaN())
		}
		a.scheme.moves[j] = wants
	}
}

// stepScheme gives the scheme its scan. Blocks whose inputs are in other hands
// only track them, and observers go on whatever happens.
func (a *Agent) stepScheme(dt float64) {
	s := a.scheme
	if len(s.blocks) == 0 {
		return
	}
	a.holdForScheme()
	for j := range s.inputs {
		holder := a.gate.Holder(j)
		ours := holder == gate.Nobody || s.moves[j] && (holder == gate.Loop || holder == gate.Check)
		s.SetInput(j, a.gate.Resolution(j), !ours || a.health.frozen() || a.closing)
		if s.inputs[j] = a.gate.Value(j); math.IsNaN(a.scan.Inputs[j]) {
			s.inputs[j] = math.NaN()
		}
	}
	copy(s.readings[copy(s.readings, a.scan.Outputs):], a.scan.Disturbances)
	for j, want := range s.Step(a.scan.Time, s.inputs, s.readings) {
		if holder := a.gate.Holder(j); s.moves[j] && (holder == gate.Loop || holder == gate.Check) {
			a.gate.Move(j, holder, want, dt)
		}
	}
	if s.Targets(a.scan.Setpoints); time.Since(s.saved) > schemeSavePace {
		s.saved = time.Now()
		signal(a.unsaved)
	}
}

// yieldScheme puts in manual the blocks that depend on an input that someone else has taken.
func (a *Agent) yieldScheme(j int, why string) {
	if a.onStage() { // the scheme first goes back to what it was
		a.interrupt(schemas.CauseOperator, why)
	}
	if a.schemeMoves(j) {
		block, _ := a.scheme.Writer(j)
		a.scheme.Release(j)
		a.holdForScheme()
		a.schemeNotes[block] = why
	}
}

// faceplates returns the blocks, with what only the agent knows of them.
func (a *Agent) faceplates() []scheme.Faceplate {
	if len(a.scheme.blocks) == 0 {
		return nil
	}
	plates := a.scheme.Faceplates()
	for j, in := range a.Plant.Inputs {
		block, active := a.scheme.Writer(j)
		k := slices.IndexFunc(plates, func(f scheme.Faceplate) bool { return f.Name == block })
		switch {
		case k < 0 || plates[k].Alarm != "":
		case active && a.gate.Deaf(j):
			plates[k].Alarm = fmt.Sprintf("the plant does not take its writes to %q", in.Name)
		case !active:
			plates[k].Alarm = a.schemeNotes[block]
		}
	}
	return plates
}

// changeScheme carries out a person's action on a block.
func (a *Agent) changeScheme(c schemas.Command) *schemas.Trouble {
	action := *c.Scheme
	onlyManual := action == scheme.Action{Block: action.Block, Mode: scheme.Manual}
	a.mu.Lock()
	before, refusal := a.actOnScheme(c.By, action, onlyManual)
	a.mu.Unlock()
	if refusal != nil {
		return refusal
	}
	err := a.commit(func(*store.Journal) {}, done(c.ID))
	if err != nil && !onlyManual {
		a.mu.Lock()
		defer a.mu.Unlock()
		a.undoAction(before)
		a.history.addNote("agent", "took back the change to block "+action.Block+", as it could not be saved")
	}
	return diskTrouble(err)
}

// actOnScheme returns the scheme's state before the action. The caller has the lock.
func (a *Agent) actOnScheme(by string, action scheme.Action, onlyManual bool) ([]byte, *schemas.Trouble) {
	onlyResult := action.Mode == "" && action.Setpoint == nil && action.Output == nil
	switch {
	case by == "":
		return nil, invalid("a change to a block must name the person who makes it")
	case len(a.scheme.blocks) == 0:
		return nil, invalid("the plant has no scheme")
	case a.task != nil && !onlyManual && !onlyResult:
		return nil, trouble(schemas.CauseBusy, "another command is running; until it ends a block can only be put in manual")
	case (a.health.frozen() || a.health.offline != nil) && !onlyManual && !onlyResult:
		return nil, a.blocked() // or the move would come later, when nobody expects it
	}
	plates := a.scheme.Faceplates()
	k := slices.IndexFunc(plates, func(f scheme.Faceplate) bool { return f.Name == action.Block })
	if k >= 0 {
		if refusal := a.tooFar(plates[k], action); refusal != nil {
			return nil, refusal
		}
		if onlyManual && plates[k].Mode != "" && a.onStage() {
			a.interrupt(schemas.CauseOperator, fmt.Sprintf("%s put block %q in manual during a check", by, action.Block))
			if plates = a.scheme.Faceplates(); !slices.Contains(a.scheme.Names(), action.Block) {
				return nil, nil // it was the trial's, and is gone
			}
		}
	}
	before, _ := a.scheme.Save() // without it, an undoing leaves all in manual
	if err := a.scheme.Do(action); err != nil {
		return nil, invalid("%v", err)
	}
	for j, in := range a.Plant.Inputs {
		if a.schemeMoves(j) && a.loopOn(j) {
			a.undoAction(before)
			return nil, trouble(schemas.CauseOwned, fmt.Sprintf("a loop moves input %q: put it in manual with doublestep loop", in.Name))
		}
	}
	var followed []string
	for k, f := range a.scheme.Faceplates() {
		if f.Mode != plates[k].Mode && f.Name != action.Block {
			followed = append(followed, f.Name+" "+string(f.Mode))
		}
		if f.Mode != scheme.Manual || f.Name == action.Block {
			delete(a.schemeNotes, f.Name)
		}
	}
	what := "set block " + action.String()
	if len(followed) > 0 {
		what += "; with it " + strings.Join(followed, ", ")
	}
	a.holdForScheme()
	a.history.addNote(by, what)
	return before, nil
}

func (a *Agent) undoAction(before []byte) {
	if err := a.restoreScheme(a.scheme.blocks, before); err != nil {
		a.Log.Error("cannot take back a change to the scheme", "error", err)
	}
	a.holdForScheme()
}

// tooFar holds a block to the limits that a loop has: a set point moves by at
// most max_deviation at a time, and an input by at most max_step.
func (a *Agent) tooFar(f scheme.Faceplate, action scheme.Action) *schemas.Trouble {
	for k, sp := range f.Setpoints {
		i := slices.Index(a.Plant.OutputNames(), sp.Holds)
		if action.Setpoint == nil || i < 0 || sp.Name != action.Of && (k > 0 || action.Of != "") {
			continue
		}
		if math.IsNaN(float64(sp.Value)) {
			return trouble(schemas.CauseBadReading, fmt.Sprintf("%q has not been read yet", sp.Holds))
		}
		if refusal := checkSetpoint(a.Plant.Outputs[i], float64(sp.Value), *action.Setpoint); refusal != nil {
			return refusal
		}
	}
	for _, out := range f.Outputs {
		j := slices.Index(a.Plant.InputNames(), out.To)
		if action.Output == nil || j < 0 || out.Port != action.Of && (len(f.Outputs) > 1 || action.Of != "") {
			continue
		}
		if now, most := a.gate.Value(j), a.Plant.Inputs[j].MaxStep; !(math.Abs(*action.Output-now) <= most*(1+1e-4)) {
			return invalid("%q is at %.6g, and may be moved by at most its max_step of %g at a time", out.To, now, most)
		}
	}
	return nil
}
