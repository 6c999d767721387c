package schemas

import (
	"encoding/json"
	"errors"
	"testing"
	"time"
)

func narrowable() *Plant {
	p, _ := Plant{
		Name: "column", SampleInterval: Seconds(30), StepTime: Duration(time.Hour),
		Connection: Connection{Driver: "opcua", Endpoint: "opc.tcp://127.0.0.1:4840", Security: "none"},
		Inputs: []Input{
			{Signal: Signal{Name: "reflux", Tag: "s=reflux", Range: Range{0, 4}}, MaxStep: 0.2, FirstStep: 0.15},
			{Signal: Signal{Name: "steam", Tag: "s=steam", Range: Range{0, 4}}, MaxStep: 0.2, StepTime: Duration(30 * time.Minute)},
		},
		Outputs: []Output{{Signal: Signal{Name: "top", Tag: "s=top", Range: Range{90, 100}}, MaxDeviation: 1, High: new(98.0), Criticality: CriticalityHigh}},
		Test:    Test{MaxTime: Duration(10 * time.Hour), OneAtATime: []string{"steam"}},
	}.WithDefaults()
	return &p
}

func with(t *testing.T, p *Plant, choices string) (*Plant, error) {
	var c Choices
	if err := json.Unmarshal([]byte(choices), &c); err != nil {
		t.Fatal(err)
	}
	return p.With(&c)
}

func TestChoicesNarrow(t *testing.T) {
	p := narrowable()
	before := Digest(*p)
	if same, err := with(t, p, `{}`); err != nil || Digest(*same) != before {
		t.Fatalf("no choices changed the plant: %v", err)
	}
	q, err := with(t, p, `{"step_time":"2h","inputs":[{"name":"reflux","max_step":0.1}],"outputs":[{"name":"top","max_deviation":0.5,"low":95.8}],"test":{"accuracy":0.1}}`)
	if err != nil {
		t.Fatal(err)
	}
	if in := q.Inputs[0]; in.MaxStep != 0.1 || in.FirstStep != 0.075 || q.Inputs[1].FirstStep != q.Inputs[1].MaxStep/20 || q.Outputs[0].Limits(96) != (Range{95.8, 96.5}) || q.Inputs[1].StepTime != Duration(time.Hour) {
		t.Errorf("narrowed to %+v", q)
	}
	if q.Test.Accuracy != 0.1 || q.Test.MaxTime != p.Test.MaxTime || len(q.Test.OneAtATime) != 1 {
		t.Errorf("the test lost the plant file's cautions: %+v", q.Test)
	}
	if Digest(*p) != before {
		t.Error("the agent's own plant file was changed")
	}
}

func TestChoicesNeverWiden(t *testing.T) {
	for choices, key := range map[string]string{
		`{"inputs":[{"name":"steam","max_step":0.21}]}`:       "inputs[1].max_step",
		`{"inputs":[{"name":"steam","max_step":0}]}`:          "inputs[1].max_step",
		`{"inputs":[{"name":"steam","criticality":"low"}]}`:   "inputs[1].criticality",
		`{"inputs":[{"name":"top","max_step":0.1}]}`:          "inputs",
		`{"outputs":[{"name":"top","max_deviation":1.01}]}`:   "outputs[0].max_deviation",
		`{"outputs":[{"name":"top","high":99}]}`:              "outputs[0].high",
		`{"outputs":[{"name":"top","low":89}]}`:               "outputs[0].low",
		`{"outputs":[{"name":"top","low":97,"high":96}]}`:     "outputs[0].low",
		`{"outputs":[{"name":"top","criticality":"normal"}]}`: "outputs[0].criticality",
		`{"step_time":"59m"}`:                                 "step_time",
		`{"test":{"max_time":"11h"}}`:                         "test.max_time",
		`{"test":{"method":"guess"}}`:                         "test.method",
		`{"tuning":{"tightness":2}}`:                          "tuning.tightness",
	} {
		_, err := with(t, narrowable(), choices)
		if fault, ok := errors.AsType[*KeyError](err); !ok || fault.Key != key {
			t.Errorf("%s gave %v, want a fault of %s", choices, err, key)
		}
	}
}

func TestNameOfUndoesToken(t *testing.T) {
	for _, name := range []string{"column-1", "a.b *>", "../x", "100%_", "塔"} {
		if got := NameOf(Token(name)); got != name {
			t.Errorf("%q came back as %q", name, got)
		}
	}
	for _, token := range []string{"_", "_2F", "_61", "a.b", "%2f"} {
		if got := NameOf(token); got != "" {
			t.Errorf("%q, which is no token, gave %q", token, got)
		}
	}
}

func TestLimitsCountFromTheSetpoint(t *testing.T) {
	p, without := narrowable(), narrowable()
	p.Outputs[0].Setpoint = new(96.0)
	found := &Baseline{Outputs: Values{96.25}}
	if err := p.Validate(); err != nil || p.Limits(found)[0] != (Range{95, 97}) || p.Targets(found)[0] != 96 {
		t.Errorf("with a set point: limits %v, error %v", p.Limits(found), err)
	}
	if without.Limits(found)[0] != (Range{95.25, 97.25}) || without.Targets(found)[0] != 96.25 {
		t.Errorf("without one: limits %v", without.Limits(found))
	}
	if changes := without.Changes(p); len(changes) != 1 || changes[0] != `outputs["top"].setpoint from unset to 96` {
		t.Errorf("the changes are %q", changes)
	}
	_, narrowed := with(t, p, `{"outputs":[{"name":"top","low":96.5}]}`)
	p.Outputs[0].Setpoint = new(98.0)
	for _, err := range []error{narrowed, p.Validate()} {
		if fault, ok := errors.AsType[*KeyError](err); !ok || fault.Key != "outputs[0].setpoint" {
			t.Errorf("a set point that is not inside the limits gave %v", err)
		}
	}
}
