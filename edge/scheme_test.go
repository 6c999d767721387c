package edge

import (
	"encoding/json"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/gopcua/opcua/ua"

	"doublestep/control/multiloop"
	"doublestep/control/scheme"
	"doublestep/edge/internal/store"
	"doublestep/schemas"
	"doublestep/services/simulator/uaserver"
)

// topScheme holds the column's top through a sum, with the steam fed forward.
const topScheme = `[{"name":"AC","pid":{"measure":"top","kc":0.19,"ti":"1002s"}},
	{"name":"FF","feedforward":{"of":"steam","gain":1}},
	{"name":"FY","to":"reflux","sum":{"of":["AC","FF"]}}]`

func specsOf(t *testing.T, text string) (blocks []scheme.Spec) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), &blocks); err != nil {
		t.Fatal(err)
	}
	return blocks
}

// restartWith restarts the agent under a plant file with another scheme.
func (b *rig) restartWith(blocks string) {
	b.halt()
	b.plant.Scheme = specsOf(b.T, blocks)
	b.start()
	b.wait(3)
}

func (b *rig) act(a scheme.Action, cause schemas.Cause) {
	b.Helper()
	b.finish(b.send(schemas.Command{Scheme: &a}), cause)
}

func (b *rig) plate(name string) scheme.Faceplate {
	plates := b.Status().Scheme
	if k := slices.IndexFunc(plates, func(f scheme.Faceplate) bool { return f.Name == name }); k >= 0 {
		return plates[k]
	}
	return scheme.Faceplate{}
}

func (b *rig) mustHaveModes(want string) {
	b.Helper()
	var modes []string
	for _, f := range b.Status().Scheme {
		if f.Mode != "" {
			modes = append(modes, f.Name+" "+string(f.Mode))
		}
	}
	if got := strings.Join(modes, ", "); got != want {
		b.Fatalf("the modes are %q, want %q", got, want)
	}
}

func (b *rig) writesOver(samples int) (writes int) {
	b.wait(3)
	b.server.Do(func(s *uaserver.State) { writes = -s.Writes })
	b.wait(samples)
	b.server.Do(func(s *uaserver.State) { writes += s.Writes })
	return writes
}

func TestSchemeMovesOnlyForAPersonAndResumes(t *testing.T) {
	b := newRig(t)
	b.restartWith(topScheme)
	if writes := b.writesOver(20); writes > 0 {
		t.Fatalf("%d writes in manual", writes)
	}
	nameless := b.signed(schemas.Command{Scheme: &scheme.Action{Block: "AC", Mode: scheme.Auto}})
	nameless.By = ""
	b.finish(b.Do(nameless), schemas.CauseInvalid)
	top, room := b.baseline.Outputs[0], b.plant.Outputs[0].MaxDeviation
	b.act(scheme.Action{Block: "AC", Mode: scheme.Auto, Setpoint: new(top + 1.5*room)}, schemas.CauseInvalid)
	b.act(scheme.Action{Block: "FY", Output: new(b.baseline.Inputs[0] + 1.5*b.plant.Inputs[0].MaxStep)}, schemas.CauseInvalid)
	b.mustHaveModes("AC manual, FY manual")

	b.act(scheme.Action{Block: "FY", Output: new(b.baseline.Inputs[0] + 0.25)}, "")
	b.until("the manual move", func() bool { return math.Abs(b.offset()-0.25) < 1e-4 })

	b.act(scheme.Action{Block: "AC", Mode: scheme.Auto, Setpoint: new(top + room/2)}, "")
	b.finish(b.send(b.step()), schemas.CauseOwned)
	b.wait(150)
	b.halt()
	largest, last := 0.0, b.offset()
	b.server.Do(func(*uaserver.State) {
		b.onStep = func(s *uaserver.State) {
			now := s.U[0] - b.baseline.Inputs[0]
			largest, last = max(largest, math.Abs(now-last)), now
		}
	})
	b.start()
	b.wait(30)
	b.mustHaveModes("AC auto, FY auto")
	status := b.Status()
	b.server.Do(func(s *uaserver.State) {
		if largest > 0.25 || math.Abs(s.True[0]-top-room/2) > room/20 || status.Scan.Setpoints[0] != top+room/2 {
			t.Errorf("after a restart: moves of %v, top at %v, set point %v", largest, s.True[0], status.Scan.Setpoints[0])
		}
	})

	b.restartWith(strings.Replace(topScheme, "0.19", "19", 1))
	b.mustHaveModes("AC manual, FY auto")
}

func TestSchemeHoldsForABadReadingAndAStopAndYieldsToAnOperator(t *testing.T) {
	b := newRig(t)
	b.restartWith(topScheme)
	b.act(scheme.Action{Block: "AC", Mode: scheme.Auto}, "")
	b.wait(30) // the sum eases in

	b.server.Do(func(s *uaserver.State) { s.Status["top"] = ua.StatusBadSensorFailure })
	if writes := b.writesOver(20); writes > 0 || !strings.Contains(b.plate("AC").Alarm, `"top"`) {
		t.Errorf("%d writes without a reading, and the alarm %q", writes, b.plate("AC").Alarm)
	}
	b.server.Do(func(s *uaserver.State) { clear(s.Status) })

	for _, on := range []bool{true, false} {
		if err := SetEmergencyStop(b.dir, on); err != nil {
			t.Fatal(err)
		}
		b.until("the stop", func() bool {
			s := b.Status()
			return (s.Blocked != nil && s.Blocked.Cause == schemas.CauseEmergency) == on
		})
		if writes := b.writesOver(20); (writes == 0) != on {
			t.Errorf("%d writes with the stop %t", writes, on)
		}
		if on {
			b.act(scheme.Action{Block: "AC", Setpoint: &b.baseline.Outputs[0]}, schemas.CauseEmergency)
		}
	}

	b.server.Do(func(*uaserver.State) {
		b.onStep = func(s *uaserver.State) { s.U[0], b.onStep = b.baseline.Inputs[0]+1, nil }
	})
	b.until("manual", func() bool { return b.plate("FY").Mode == scheme.Manual })
	if !strings.Contains(b.plate("FY").Alarm, "someone else") {
		t.Errorf("the alarm is %q", b.plate("FY").Alarm)
	}
	b.restartWith(topScheme)
	if b.mustHaveModes("AC manual, FY manual"); math.Abs(b.offset()-1) > 1e-4 {
		t.Errorf("the operator's input is off by %v", b.offset()-1)
	}
}

func TestLoopAndBlockNeverShareAnInput(t *testing.T) {
	b := newRig(t)
	b.restartWith(topScheme)
	b.act(scheme.Action{Block: "FY", Mode: scheme.Auto}, "")
	b.finish(b.send(b.closing(0.19)), schemas.CauseOwned)
	b.act(scheme.Action{Block: "FY", Mode: scheme.Manual}, "")
	b.finish(b.send(b.closing(0.19)), "")
	b.act(scheme.Action{Block: "AC", Mode: scheme.Auto}, schemas.CauseOwned)
	b.mustHaveModes("AC manual, FY manual")
	b.finish(b.send(schemas.Command{Loop: &schemas.LoopChange{Output: "top", Auto: new(false)}}), "")
	b.act(scheme.Action{Block: "AC", Mode: scheme.Auto}, "")
	b.finish(b.send(schemas.Command{Loop: &schemas.LoopChange{Output: "top", Auto: new(true)}}), schemas.CauseOwned)
}

// stage is the closing of topScheme with a gain.
func (b *rig) stage(kc float64) schemas.Command {
	c := b.closing(kc)
	c.Close.Design = multiloop.Design{Blocks: specsOf(b.T, topScheme), Stages: []scheme.Stage{{Block: "AC", Output: "top"}}}
	c.Close.Design.Blocks[0].PID.Kc = kc
	c.Close.Approval.Proposal = schemas.Digest(c.Close.Design)
	return c
}

func TestSwingingStageIsDetuned(t *testing.T) {
	b := newRig(t)
	if o := b.finish(b.send(b.stage(1.7)), ""); !o.Check.Detuned {
		t.Errorf("the check gave %+v", o.Check)
	}
	b.halt()
	b.start()
	if b.mustHaveModes("AC auto, FY auto"); b.plate("AC").Indicators[0].Value != 0.85 {
		t.Errorf("after a restart: %+v", b.plate("AC"))
	}
}

func TestStageNeedsItsApprovalAndItsCheckAndRollsBack(t *testing.T) {
	b := newRig(t)
	b.restartWith(strings.Replace(topScheme, `,"kc":0.19,"ti":"1002s"`, "", 1))
	b.act(scheme.Action{Block: "AC", Mode: scheme.Auto}, schemas.CauseInvalid)
	forged := b.stage(0.19)
	forged.Close.Design.Blocks[1].Feedforward.Gain = 2
	b.finish(b.send(forged), schemas.CauseInvalid)

	b.finish(b.send(b.stage(-0.19)), schemas.CauseCheck)
	if b.mustHaveModes("AC manual, FY manual"); math.Abs(b.offset()) > 1e-4 {
		t.Fatalf("a failed stage left the input off by %v", b.offset())
	}
	b.wait(200)

	running := b.send(b.stage(0.19))
	b.act(scheme.Action{Block: "AC", Setpoint: &b.baseline.Outputs[0]}, schemas.CauseBusy)
	b.act(scheme.Action{Block: "FY", Mode: scheme.Manual}, "")
	b.finish(running, schemas.CauseOperator)
	b.mustHaveModes("AC manual, FY manual")
	b.wait(200)

	if check := b.finish(b.send(b.stage(0.19)), "").Check; check.Fit < 0.7 || check.Detuned {
		t.Errorf("the check gave %+v", check)
	}
	b.finish(b.send(schemas.Command{Release: &schemas.Release{}}), "")
	// A block that is added to the file leaves the commissioned ones as they are.
	b.halt()
	b.plant.Scheme = append(b.plant.Scheme, specsOf(t, `[{"name":"smooth","filter":{"of":"bottom","lag":"5m"}}]`)...)
	b.start()
	if b.mustHaveModes("AC auto, FY auto"); b.plate("AC").Indicators[0].Value != 0.19 || b.plate("smooth").Kind != "filter" {
		t.Errorf("after a restart: %+v", b.Status().Scheme)
	}
	b.finish(b.send(schemas.Command{Rollback: true}), "")
	if b.mustHaveModes("AC manual, FY manual"); b.plate("AC").Indicators[0].Value != 0 || b.writesOver(10) > 0 {
		t.Errorf("after a rollback: %+v", b.plate("AC"))
	}
}

func TestStageRampsToItsSetpoint(t *testing.T) {
	b := newRig(t)
	c, target := towards(b.stage(0.3))
	o := b.finish(b.send(c), "")
	page, err := b.store.Page(store.Scans, o.Record)
	if err != nil {
		t.Fatal(err)
	}
	ramping := 0
	for _, scan := range page.Scans {
		if scan.Setpoints[0] > target-5 && scan.Setpoints[0] < target {
			ramping++
		}
	}
	if held := b.Status().Scan.Setpoints[0]; o.Check.Detuned || ramping < 15 || held != target {
		t.Errorf("the check gave %+v; the set point ramped for %d scans, and is %g", o.Check, ramping, held)
	}
}
