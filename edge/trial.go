package edge

import (
	"fmt"
	"math"
	"slices"

	"doublestep/control/multiloop"
	"doublestep/control/scheme"
	"doublestep/edge/internal/check"
	"doublestep/edge/internal/gate"
	"doublestep/edge/internal/plc"
	"doublestep/edge/internal/store"
	"doublestep/schemas"
)

// trial is a newly closed loop under its check.
type trial struct {
	schemas.Closing         // its Setpoint is where the output is to be held in the end
	from            float64 // the set point at which the loop closes
	check           *check.Check
	input, output   int
	block           *plc.Block // nil if the agent runs the loop
	wasClosed       []bool     // by input, before the trial
	passed          bool

	// inputs are all that it moves: input, or those of a stage of a scheme.
	inputs  []int
	stage   *scheme.Stage
	warming int // scans until the stage's check begins
}

func (a *Agent) beginTrial(c schemas.Command) *schemas.Trouble {
	tr, refusal := a.newTrial(*c.Close)
	if refusal != nil {
		return refusal
	}
	return a.open(c, steps{
		allowed: func() *schemas.Trouble { return a.undisturbed(&tr.Baseline) },
		plan:    func(t *task) *schemas.Trouble { return a.planTrial(t, tr) },
		start: func(t *task) {
			t.Origins = slices.Clone(t.Origins) // the journal has the first
			for _, j := range tr.inputs {
				if tr.wasClosed[j] {
					t.Origins[j] = a.usual[j]
				}
			}
			if tr.stage != nil {
				a.startStage(tr)
				return
			}
			a.installTrial(a.trialControl(tr))
			a.controller.Loops[tr.Loop].Setpoint = tr.from
			a.history.addNote(tr.Approval.By, fmt.Sprintf("closed %s; set point %.7g%s, checked by a step of %.4g; proposal %s",
				describe(tr.Design.Loops[tr.Loop]), tr.Setpoint, tr.ramp(), tr.Step, tr.Approval.Proposal))
		},
	})
}

// ramp returns the words that the audit trail has for the set point's ramp, if there is one.
func (tr *trial) ramp() string {
	if tr.from == tr.Setpoint {
		return ""
	}
	return fmt.Sprintf(", ramped from %.7g", tr.from)
}

// newTrial refuses a closing that is not approved, or makes no sense.
func (a *Agent) newTrial(plan schemas.Closing) (*trial, *schemas.Trouble) {
	if plan.Approval.By == "" || plan.Approval.Proposal != schemas.Digest(plan.Design) {
		return nil, invalid("the approval does not name a person and this exact design")
	}
	if err := plan.Baseline.Fits(a.Plant); err != nil {
		return nil, invalid("%v", err)
	}
	if len(plan.Predicted) == 0 || slices.ContainsFunc(plan.Predicted, math.IsNaN) {
		return nil, invalid("the check has no prediction")
	}
	plan.Setpoint = plan.Goal()
	place := a.newLoopTrial
	if len(plan.Design.Blocks) > 0 {
		place = a.newStageTrial
	}
	tr, refusal := place(plan)
	if refusal != nil {
		return nil, refusal
	}
	limits := a.narrowed.Limits(&plan.Baseline)[tr.output]
	if !limits.Holds(plan.Setpoint) || !limits.Holds(plan.Setpoint+plan.Step) {
		return nil, invalid("the set point %.7g or its step %.4g is outside %.7g to %.7g", plan.Setpoint, plan.Step, limits[0], limits[1])
	}
	return tr, nil
}

func (a *Agent) newLoopTrial(plan schemas.Closing) (*trial, *schemas.Trouble) {
	controller, err := multiloop.New(plan.Design, a.Plant.InputNames(), a.Plant.OutputNames(), a.Plant.SampleInterval.Seconds())
	if err != nil {
		return nil, invalid("%v", err)
	}
	if plan.Loop < 0 || plan.Loop >= len(controller.Loops) {
		return nil, invalid("the design has no loop %d", plan.Loop)
	}
	s := &controller.Loops[plan.Loop]
	tr := &trial{Closing: plan, input: s.Input, inputs: []int{s.Input}, output: s.Output}
	if a.Plant.BlockOf(schemas.PairOf(plan.Design.Loops[plan.Loop])) != nil && !schemas.Coupled(plan.Design) {
		tr.block = a.blockOn(s.Input)
	}
	return tr, nil
}

// planTrial notes what the trial changes. An input that a loop moves already
// has no origin on disk: after a crash, that loop simply has it again. After a
// failure it first goes back to where that loop had it, which is quicker.
func (a *Agent) planTrial(t *task, tr *trial) *schemas.Trouble {
	if tr.Target == nil {
		a.keepSetpoint(t, tr)
	}
	tr.from = a.closingPoint(tr)
	t.trial, tr.check = tr, check.New(a.narrowed, &tr.Closing, tr.output, tr.from)
	for j := range a.Plant.Inputs {
		tr.wasClosed = append(tr.wasClosed, a.closed(j))
	}
	if tr.stage != nil {
		if refusal := a.planStage(tr); refusal != nil {
			return refusal
		}
	} else if block, active := a.scheme.Writer(tr.input); active && len(a.live.Design.Blocks) == 0 {
		return trouble(schemas.CauseOwned, fmt.Sprintf("block %q moves input %q: put it in manual with doublestep block", block, a.Plant.Inputs[tr.input].Name))
	}
	for _, j := range tr.inputs {
		if !tr.wasClosed[j] {
			t.Origins[j] = tr.Baseline.Inputs[j]
		}
	}
	for _, b := range a.blocks {
		var refusal *schemas.Trouble
		if b == tr.block {
			refusal = t.plan(b.ToRun(tr.Design.Loops[tr.Loop].Settings, tr.from, tr.Setpoint, tr.Step))
		} else if !tr.Spares(b.Pair(), true) {
			refusal = t.plan(b.ToManual())
		}
		if refusal != nil {
			return refusal
		}
	}
	return nil
}

// near returns the distance within which the trial's output counts as being at a set point.
func (a *Agent) near(tr *trial) float64 {
	return tr.Baseline.Noise[tr.output] + 0.03*a.narrowed.Outputs[tr.output].MaxDeviation
}

// closingPoint returns the set point at which a loop closes without a bump: that of a loop
// which holds the output now, or else the reading, unless that is as good as at its goal.
func (a *Agent) closingPoint(tr *trial) float64 {
	y, held := a.scan.Outputs[tr.output], a.scan.Setpoints[tr.output]
	near := a.near(tr) + 2*tr.Baseline.Noise[tr.output]
	if math.Abs(y-held) <= near+tr.Allowance/2 {
		y = held
	}
	if math.Abs(y-tr.Setpoint) > near {
		return y
	}
	return tr.Setpoint
}

// keepSetpoint lets an output that a loop holds already keep its set point, if it is really there.
func (a *Agent) keepSetpoint(t *task, tr *trial) {
	held, out := a.scan.Setpoints[tr.output], a.narrowed.Outputs[tr.output]
	limits := out.Limits(tr.Baseline.Outputs[tr.output])
	switch {
	case math.IsNaN(held):
	case math.Abs(held-tr.Setpoint) <= a.near(tr) && limits.Holds(held) && limits.Holds(held+tr.Step):
		tr.Setpoint = held
	default:
		t.outcome.Warnings = append(t.outcome.Warnings, fmt.Sprintf(
			"output %q was not at its set point of %.5g, so its new loop holds it where it was, at %.5g", out.Name, held, tr.Setpoint))
	}
}

// trialControl returns the control under which a loop is tried. The loops that
// it spares keep their state and their settings, which may have been detuned.
func (a *Agent) trialControl(tr *trial) store.Control {
	c := store.Control{Proposal: tr.Approval.Proposal, Design: tr.Design, Loops: make([]store.Loop, len(tr.Design.Loops))}.Clone()
	old := a.journal.Control
	for k, loop := range c.Design.Loops {
		pair := schemas.PairOf(loop)
		if was := schemas.FindPair(old.Design.Loops, pair); was >= 0 && old.Loops[was].Closed && tr.Spares(pair, old.Loops[was].InBlock) {
			c.Loops[k], c.Design.Loops[k] = old.Loops[was], old.Design.Loops[was]
		}
	}
	c.Loops[tr.Loop] = store.Loop{Closed: true, Auto: tr.block == nil, InBlock: tr.block != nil, Setpoint: tr.Setpoint}
	return c
}

// installTrial installs c, with the inputs that must come back held as on trial.
func (a *Agent) installTrial(c store.Control) {
	a.reinstall(c)
	for j, origin := range a.task.Origins {
		if !math.IsNaN(origin) {
			a.gate.Hold(j, gate.Check, origin)
		}
	}
}

// stepTrial judges the loop on trial. One that swings or strays gets half the
// gain and one more try; otherwise it goes back to what it was.
func (a *Agent) stepTrial() {
	t, tr := a.task, a.task.trial
	if tr.stage != nil {
		a.stepStage(tr)
		return
	}
	if a.scan.Time == t.start {
		return // the loop closes first, so the step is seen as one
	}
	setpoint, verdict := tr.check.Step(&a.scan)
	a.controller.Loops[tr.Loop].Setpoint = setpoint
	loop, in := &a.live.Design.Loops[tr.Loop], &a.Plant.Inputs[tr.input]
	switch u := a.scan.Inputs[tr.input]; {
	case tr.block != nil && (u < in.Range[0] || u > in.Range[1]):
		a.interrupt(schemas.CauseCheck, fmt.Sprintf("the block of %q took it to %.7g, outside its range, and was put back: narrow the block's output limits", in.Name, u))
	case verdict == check.Running && tr.block != nil:
		tr.block.Aim(setpoint)
	case verdict == check.Running:
	case a.conclude(tr, verdict, loop.Output, fmt.Sprintf("the loop on %q", loop.Output)):
	case !tr.check.Result().Detuned:
		loop.Kc /= 2
		a.history.addNote("agent", "detuned "+describe(*loop))
		a.installTrial(a.live)
		if tr.check.Again(a.scan.Time); tr.block != nil {
			tr.block.Detune()
		}
	default:
		a.interrupt(schemas.CauseCheck, fmt.Sprintf(
			"the loop on %q swung or strayed from its prediction, also at half the gain, and was put back", loop.Output))
	}
}

// conclude acts on a verdict on what holds the output, and reports whether it did. It leaves those that less gain may mend.
func (a *Agent) conclude(tr *trial, verdict check.Verdict, output, what string) bool {
	switch verdict {
	case check.Passed:
		a.commission(tr)
	case check.NearsLimit:
		a.interrupt(schemas.CauseCheck, fmt.Sprintf("output %q neared its limit in the check of %s, which was put back", a.Plant.Outputs[tr.check.Culprit()].Name, what))
	case check.RunsAway:
		a.interrupt(schemas.CauseCheck, fmt.Sprintf("output %q went the wrong way in the check of %s, which was put back", output, what))
	default:
		return false
	}
	return true
}

// commission makes the loop on trial one of the plant's. Its input stays on the
// grid until the outcome is saved, as a crash before then undoes the trial.
func (a *Agent) commission(tr *trial) {
	result := tr.check.Result()
	if tr.block != nil {
		a.gate.Hold(tr.input, gate.Nobody, math.NaN())
	}
	for j, was := range tr.wasClosed {
		if was && !a.closed(j) {
			if result.Left == nil {
				result.Left = slices.Repeat(schemas.Values{math.NaN()}, len(tr.wasClosed))
			}
			result.Left[j] = a.gate.Value(j)
		}
	}
	tr.passed, a.task.outcome.Check, a.journal.Control = true, result, a.live.Clone()
	a.finish()
}
