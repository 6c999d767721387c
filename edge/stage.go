package edge

import (
	"fmt"
	"slices"

	"doublestep/control/scheme"
	"doublestep/edge/internal/check"
	"doublestep/edge/internal/store"
	"doublestep/schemas"
)

// onStage reports whether a stage of a scheme is on trial.
func (a *Agent) onStage() bool {
	return a.task.moving() && a.task.trial != nil && a.task.trial.stage != nil
}

// newStageTrial refuses a closing whose blocks or stage do not fit the plant.
func (a *Agent) newStageTrial(plan schemas.Closing) (*trial, *schemas.Trouble) {
	d := plan.Design
	if plan.Loop < 0 || plan.Loop >= len(d.Stages) || len(d.Loops) > 0 {
		return nil, invalid("the design has no stage %d, or has loops beside its blocks", plan.Loop)
	}
	tr := &trial{Closing: plan, stage: &d.Stages[plan.Loop], output: slices.Index(a.Plant.OutputNames(), d.Stages[plan.Loop].Output)}
	if _, err := a.Plant.NewScheme(d.Blocks); err != nil {
		return nil, invalid("%v", err)
	}
	if tr.output < 0 {
		return nil, invalid("the plant has no output %q", tr.stage.Output)
	}
	return tr, nil
}

// stageControl returns the control under which a stage is tried. After the
// first stage that is the running one, whose blocks may have been detuned. Blocks
// that the design leaves as they are keep their set points and their memory.
func (a *Agent) stageControl(tr *trial) store.Control {
	old := a.journal.Control
	if tr.Loop > 0 && old.Proposal == tr.Approval.Proposal {
		return old.Clone()
	}
	return store.Control{Proposal: tr.Approval.Proposal, Design: tr.Design, Replaces: a.Plant.Scheme, Scheme: old.Scheme}
}

// planStage finds the inputs that the scheme will move once the stage is engaged.
func (a *Agent) planStage(tr *trial) *schemas.Trouble {
	a.snapshotScheme()
	c := a.stageControl(tr)
	s, _, err := a.buildScheme(c.Blocks(a.Plant.Scheme), c.Scheme)
	if err == nil {
		err = s.Engage(*tr.stage, tr.from)
	}
	if err != nil {
		return invalid("%v", err)
	}
	for j := range a.Plant.Inputs {
		if _, active := s.Writer(j); active {
			tr.inputs = append(tr.inputs, j)
		}
	}
	return nil
}

// engageStage runs c, from its saved state, with the trial's stage in auto at a set point.
func (a *Agent) engageStage(tr *trial, c store.Control, setpoint float64) {
	built, _, err := a.buildScheme(c.Blocks(a.Plant.Scheme), c.Scheme)
	if err == nil {
		err = built.Engage(*tr.stage, setpoint)
	}
	if err != nil {
		a.interrupt(schemas.CauseInvalid, err.Error())
		return
	}
	a.scheme, tr.warming = built, scheme.WarmUp
	a.installTrial(c)
}

func (a *Agent) startStage(tr *trial) {
	a.engageStage(tr, a.stageControl(tr), tr.from)
	a.history.addNote(tr.Approval.By, fmt.Sprintf("put block %q in auto to hold %q; set point %.7g%s, checked by a step of %.4g; proposal %s",
		tr.stage.Block, tr.stage.Output, tr.Setpoint, tr.ramp(), tr.Step, tr.Approval.Proposal))
}

// stepStage judges a stage as stepTrial does a loop. Only a PID gets a second try.
func (a *Agent) stepStage(tr *trial) {
	if tr.warming > 0 {
		tr.warming--
		return
	}
	setpoint, verdict := tr.check.Step(&a.scan)
	a.scheme.Aim(*tr.stage, setpoint)
	if verdict == check.Running || a.conclude(tr, verdict, tr.stage.Output, fmt.Sprintf("block %q", tr.stage.Block)) {
		return
	}
	detuned, can := schemas.Detuned(a.live.Design.Blocks, tr.stage.Block)
	if !can || tr.check.Result().Detuned {
		a.interrupt(schemas.CauseCheck, fmt.Sprintf("%q swung or strayed from its prediction in the check of block %q, which was put back", tr.stage.Output, tr.stage.Block))
		return
	}
	c := a.live.Clone()
	c.Design.Blocks = detuned
	c.Scheme, _ = a.scheme.Save() // without it the stages before this one go to manual, and the check fails
	a.history.addNote("agent", fmt.Sprintf("halved the gain of block %q", tr.stage.Block))
	tr.check.Again(a.scan.Time)
	a.engageStage(tr, c, tr.Setpoint)
}

// leaveStage puts the scheme back as the journal has it.
func (a *Agent) leaveStage() {
	c := a.journal.Control
	if err := a.restoreScheme(c.Blocks(a.Plant.Scheme), c.Scheme); err != nil {
		a.Log.Error("cannot put the scheme back, so its blocks go to manual", "error", err)
		for j := range a.Plant.Inputs {
			a.scheme.Release(j)
		}
	}
}
