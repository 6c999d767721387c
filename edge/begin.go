package edge

import (
	"fmt"
	"math"
	"slices"

	"doublestep/control/multiloop"
	"doublestep/edge/experiment"
	"doublestep/edge/internal/gate"
	"doublestep/edge/internal/store"
	"doublestep/internal/spike"
	"doublestep/schemas"
)

// steps are what it takes to begin a task. Each is called under the lock.
type steps struct {
	// allowed may refuse the task. It is asked before and after the journal is written.
	allowed func() *schemas.Trouble
	// plan fills in the task's intent, and may refuse it too.
	plan func(*task) *schemas.Trouble
	// start takes hold of the inputs.
	start func(*task)
}

// taskFor returns a task that moves nothing yet. The caller has the lock.
func (a *Agent) taskFor(c schemas.Command) *task {
	return newTask(store.Intent{
		Command: c.ID, By: c.By, First: a.history.newest() + 1, Origins: slices.Repeat(schemas.Values{math.NaN()}, len(a.Plant.Inputs)),
	})
}

// open journals a task's intent, and only then starts it.
func (a *Agent) open(c schemas.Command, s steps) *schemas.Trouble {
	a.mu.Lock()
	t := a.taskFor(c)
	refusal := s.allowed()
	if refusal == nil {
		refusal = s.plan(t)
	}
	a.mu.Unlock()
	if refusal != nil {
		return refusal
	}
	intent := t.Intent
	if err := a.commit(func(j *store.Journal) { j.Open = &intent }); err != nil {
		return diskTrouble(err)
	}
	a.recall(t)
	a.mu.Lock()
	defer a.mu.Unlock()
	// The plant was scanned meanwhile, so ask again. The operating point on disk must still hold.
	a.task, t.phase, t.spikes = t, running, a.screen.Counts()
	if refusal = s.allowed(); refusal == nil {
		refusal = a.blocksAsPlanned()
	}
	if refusal != nil { // nothing has moved, so nothing is to be undone
		t.trial, t.Origins, t.Blocks = nil, nil, nil
		a.interruptFor(refusal)
		return nil
	}
	a.beginChanges()
	s.start(t)
	return nil
}

// recall hands the scans at hand to an experiment that can use them. A lead-in
// becomes part of the record, so it has only scans at rest that no other record has.
func (a *Agent) recall(t *task) {
	recaller, ok := t.experiment.(experiment.Recaller)
	if !ok {
		return
	}
	var from uint64
	a.mu.Lock()
	if t.leadIn {
		from = a.recent.AtRest()
		t.First = from
	}
	scans := a.recent.Copy(from)
	a.mu.Unlock()
	recaller.Recall(scans)
}

// undisturbed refuses work on a plant whose inputs are not as at the baseline,
// those of closed loops aside.
func (a *Agent) undisturbed(b *schemas.Baseline) *schemas.Trouble {
	if t := a.blocked(); t != nil {
		return t
	}
	for j, in := range a.Plant.Inputs {
		if now := a.gate.Value(j); !a.closed(j) && !a.gate.Same(j, now, b.Inputs[j]) {
			message := fmt.Sprintf("someone else set input %q to %.7g, where it was %.7g; it is left there", in.Name, now, b.Inputs[j])
			if k := slices.IndexFunc(a.live.Design.Loops, func(l multiloop.Loop) bool { return l.Input == in.Name }); k >= 0 && a.live.Loops[k].Closed {
				message += ", with its loop in manual"
			}
			return trouble(schemas.CauseOperator, message)
		}
	}
	return nil
}

func (a *Agent) beginExperiment(c schemas.Command) *schemas.Trouble {
	spec := *c.Experiment
	var moved []int
	for _, name := range spec.Moved() {
		moved = append(moved, slices.Index(a.Plant.InputNames(), name))
	}
	if spec.Baseline.Fits(a.Plant) == nil {
		spec.Baseline = a.whereLoopsAre(*spec.Baseline)
	}
	earlier, err := a.records(spec.Earlier)
	if err != nil {
		return diskTrouble(err)
	}
	e, err := experiment.New(a.narrowed, spec, earlier...) // it refuses an input that the plant lacks
	if err != nil {
		return invalid("%v", err)
	}
	return a.open(c, steps{
		allowed: func() *schemas.Trouble {
			for _, j := range moved {
				if a.gate.Holder(j) == gate.Loop && !spec.Suspend {
					return trouble(schemas.CauseOwned, fmt.Sprintf("a loop moves input %q: put it in manual with doublestep loop", a.Plant.Inputs[j].Name))
				}
			}
			if len(moved) == 0 {
				return a.blocked()
			}
			return a.undisturbed(spec.Baseline)
		},
		plan: func(t *task) *schemas.Trouble {
			t.experiment = e
			if _, recalls := e.(experiment.Recaller); recalls && spec.Kind == schemas.ExperimentAdaptive {
				t.leadIn, t.First = true, a.recent.AtRest() // the journal keeps the lead-in from being pruned
			}
			for _, j := range moved {
				if t.Origins[j] = spec.Baseline.Inputs[j]; a.blockOn(j) != nil {
					if refusal := t.plan(a.blockOn(j).ToManual()); refusal != nil {
						return refusal
					}
				}
			}
			return nil
		},
		start: func(t *task) {
			for _, j := range moved {
				t.limits = a.narrowed.Limits(spec.Baseline)
				a.gate.Hold(j, gate.Test, t.Origins[j])
			}
		},
	})
}

// whereLoopsAre returns b with the inputs that loops move where they are of late.
func (a *Agent) whereLoopsAre(b schemas.Baseline) *schemas.Baseline {
	a.mu.Lock()
	defer a.mu.Unlock()
	b.Inputs = slices.Clone(b.Inputs)
	for j, in := range a.Plant.Inputs {
		if a.closed(j) && !math.IsNaN(a.usual[j]) {
			b.Inputs[j] = min(max(a.usual[j], in.Range[0]), in.Range[1])
		}
	}
	return &b
}

// records returns the screened records of commands, as far as the history still has them.
func (a *Agent) records(commands []string) ([]schemas.Record, error) {
	var records []schemas.Record
	for _, id := range commands {
		outcome, err := a.store.Outcome(id)
		if err != nil {
			return nil, err
		}
		scans, _, err := outcome.Record.Collect(func(rest schemas.Span) (schemas.Batch, error) { return a.store.Page(store.Scans, rest) })
		if err != nil {
			return nil, err
		}
		screen := spike.New(a.Plant.Outputs)
		for _, scan := range scans {
			screen.Apply(scan.Outputs)
		}
		records = append(records, schemas.Record{Version: schemas.Version, Experiment: id, Scans: scans})
	}
	return records, nil
}
