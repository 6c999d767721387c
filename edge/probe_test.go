package edge

import (
	"math"
	"testing"

	"doublestep/edge/internal/store"
	"doublestep/schemas"
	"doublestep/services/simulator/uaserver"
)

// probing returns a test of the rig's closed loop.
func (b *rig) probing(step float64) schemas.Command {
	status, baseline := b.Status(), *b.baseline
	baseline.Outputs = append(schemas.Values{status.Scan.Setpoints[0]}, baseline.Outputs[1:]...)
	return schemas.Command{Probe: &schemas.Probe{
		Baseline: baseline, Rest: 600, Loops: []schemas.ProbeLoop{{Output: "top", Step: step, Hold: 1500, Lead: schemas.Values{60, 420}}},
	}}
}

// midPulse waits until the set point has moved, and returns where it was.
func (b *rig) midPulse(c schemas.Command) (schemas.Outcome, float64) {
	o, was := b.send(c), c.Probe.Baseline.Outputs[0]
	b.until("a pulse", func() bool { return math.Abs(b.Status().Scan.Setpoints[0]-was) > 0.1 })
	return o, was
}

func (b *rig) backAt(setpoint float64) {
	b.Helper()
	b.wait(3)
	if s := b.Status(); math.Abs(s.Scan.Setpoints[0]-setpoint) > 1e-4 {
		b.Errorf("the set point is %g, want %g again", s.Scan.Setpoints[0], setpoint)
	}
}

func TestProbe(t *testing.T) {
	b := newRig(t)
	b.finish(b.send(b.probing(5)), schemas.CauseInvalid) // no loop runs yet
	b.finish(b.send(b.closing(0.375)), "")
	room := b.plant.Outputs[0].MaxDeviation
	b.finish(b.send(b.probing(0.8*room)), schemas.CauseInvalid)

	c := b.probing(0.3 * room)
	if o := b.finish(b.send(c), ""); len(o.Pulses) != 1 || o.Pulses[0].Error < 100 || o.Pulses[0].Error > 400 {
		// The integral of the error after a step is ti/(kc·gain) = 209 s.
		t.Errorf("the pulses are %+v", o.Pulses)
	}
	b.backAt(c.Probe.Baseline.Outputs[0])

	o, was := b.midPulse(c)
	b.send(schemas.Command{Stop: o.ID})
	b.finish(o, schemas.CauseStopped)
	b.backAt(was)

	o, was = b.midPulse(c)
	b.halt()
	b.start()
	b.finish(o, schemas.CauseRestart)
	b.backAt(was)

	o, _ = b.midPulse(c)
	b.server.Do(func(*uaserver.State) {
		b.onStep = func(s *uaserver.State) { s.U[0], b.onStep = s.U[0]+0.1*s.Inputs[0].MaxStep, nil }
	})
	b.finish(o, schemas.CauseOperator)
	if loop := b.Status().Loops[0]; loop.Auto || loop.Setpoint != was {
		t.Errorf("after an operator's move the loop is %+v", loop)
	}
	b.server.Do(func(s *uaserver.State) {
		if s.Peak > 1 {
			t.Errorf("an output went to %.2f of its limit", s.Peak)
		}
	})
}

func TestUndoingARetuneSparesOperators(t *testing.T) {
	b := newRig(t)
	b.finish(b.send(b.closing(0.375)), "")
	b.finish(b.send(schemas.Command{Release: &schemas.Release{}}), "")
	retune := func(c schemas.Command) {
		c = b.signed(c)
		c.StartUp = schemas.Retune{ID: "a"}.Claim(1)
		b.finish(b.Do(c), "")
	}
	retune(schemas.Command{Claim: true})
	retune(b.closing(0.3))
	setpoint := b.baseline.Outputs[0] + 1
	b.finish(b.send(schemas.Command{Loop: &schemas.LoopChange{Output: "top", Auto: new(false), Setpoint: &setpoint}}), "")
	retune(schemas.Command{Release: &schemas.Release{Rollback: true}})
	if loop := b.Status().Loops[0]; loop.Kc != 0.375 || loop.Auto || loop.Setpoint != setpoint {
		t.Errorf("the loop is %+v, want the old gain, in manual at %g", loop, setpoint)
	}
}

func TestProbeOfABlock(t *testing.T) {
	b := newBlockRig(t, variants["auto"])
	b.wait(3)
	c := b.probing(0.3 * b.plant.Outputs[0].MaxDeviation)
	if o := b.finish(b.send(c), ""); len(o.Pulses) != 1 {
		t.Errorf("the pulses are %+v", o.Pulses)
	}
	b.mustBeAsFound("a test")

	o := b.send(b.probing(c.Probe.Loops[0].Step))
	b.crashWhen(func(s *uaserver.State, _ *store.Intent) bool { return s.Blocks[0].Setpoint > b.old.setpoint+0.1 }, func(*uaserver.State) {})
	b.finish(o, schemas.CauseRestart)
	b.mustBeAsFound("a crash in the first, small pulse")
}
