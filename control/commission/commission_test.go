package commission

import (
	"encoding/json"
	"math"
	"slices"
	"strings"
	"testing"

	"doublestep/control/design"
	"doublestep/control/interaction"
	"doublestep/control/lti"
	"doublestep/control/multiloop"
	"doublestep/control/scheme"
)

func problem(g lti.Matrix, inputs, outputs string) Problem {
	p := Problem{Plant: scheme.Plant{Interval: 1}}
	p.Problem = design.Problem{Problem: interaction.Problem{Model: g.Model(strings.Fields(inputs), strings.Fields(outputs))}, Sample: 1}
	for _, name := range p.Model.Inputs {
		p.Inputs, p.Point = append(p.Inputs, design.Input{MaxStep: 5, Down: 50, Up: 50}), append(p.Point, 50)
		p.Plant.Inputs = append(p.Plant.Inputs, scheme.Signal{Name: name, Range: scheme.Range{0, 100}})
	}
	for _, name := range p.Model.Outputs {
		p.Outputs, p.Point = append(p.Outputs, design.Output{Room: 10, Noise: 0.02}), append(p.Point, 100)
		p.Plant.Readings = append(p.Plant.Readings, scheme.Signal{Name: name, Range: scheme.Range{0, 200}})
	}
	return p
}

func blocksOf(t *testing.T, text string) (blocks []scheme.Spec) {
	t.Helper()
	if err := json.Unmarshal([]byte("["+strings.ReplaceAll(text, "'", `"`)+"]"), &blocks); err != nil {
		t.Fatal(err)
	}
	return blocks
}

// A valve moves a flow, and the flow a temperature and a pressure.
func heater() Problem {
	return problem(lti.Matrix{{lti.Lag(2, 1, 4)}, {lti.Lag(-3, 11, 4, 80)}, {lti.Lag(1, 2, 6)}}, "valve", "flow temperature pressure")
}

// upset returns the peak of an output after a load at an input, with all stages engaged.
func upset(t *testing.T, p Problem, d multiloop.Design, input, output int) (peak float64) {
	t.Helper()
	r, err := p.newRig(d.Blocks)
	if err == nil {
		err = r.engage(d.Stages)
	}
	if err != nil {
		t.Fatal(err)
	}
	r.p.Point = slices.Clone(p.Point)
	r.p.Point[input] -= 2
	for range 3 * p.horizon() {
		r.run(1)
		peak = max(peak, math.Abs(r.dy[output]))
	}
	if math.Abs(r.dy[output]) > 0.01*peak {
		t.Errorf("%v is left of an upset of %v", r.dy[output], peak)
	}
	return peak
}

func TestSchemeIsTunedInnerLoopsFirst(t *testing.T) {
	p := heater()
	proposal, err := Tune(t.Context(), p, blocksOf(t, `
		{'name':'F','filter':{'of':'temperature','lag':'3s'}},
		{'name':'TC','pid':{'measure':'F'}},
		{'name':'ten','ratio':{'of':'TC','ratio':10}},
		{'name':'FC','pid':{'measure':'flow','remote':'ten'}},
		{'name':'PC','pid':{'measure':'pressure','setpoint':130}},
		{'name':'low','to':'valve','low_select':{'of':['FC','PC']}}`))
	if err != nil {
		t.Fatal(err)
	}
	d := proposal.Design
	if got, _ := json.Marshal(d.Stages); string(got) != `[{"block":"FC","output":"flow","along":["PC"]},{"block":"TC","output":"temperature"}]` {
		t.Errorf("stages %s", got)
	}
	// The outer loop sees a gain of −15, a lag of 80 s and about 17 s of dead time.
	if tc := d.Blocks[1].PID; tc.Kc > -0.05 || tc.Kc < -0.3 || d.Blocks[3].PID.Kc <= 0 || d.Blocks[4].PID.Kc <= 0 {
		t.Errorf("TC %+v, FC %+v, PC %+v", tc, d.Blocks[3].PID, d.Blocks[4].PID)
	}
	for k := range d.Stages {
		plan, err := Check(p, d, k)
		if back := int(plan.Hold) - 1; err != nil || math.Abs(plan.Predicted[back]/plan.Step-1) > 0.1 || math.Abs(plan.Step) < 0.5 || math.Abs(plan.Step) > 3.5 {
			t.Errorf("stage %d: step %v, held for %v: %v", k, plan.Step, plan.Hold, err)
		}
	}
}

// A loop that is only a block is tuned as design tunes a loop.
func TestBareLoopsAreThoseOfDesign(t *testing.T) {
	p := problem(lti.Matrix{{lti.Lag(2, 2, 20), lti.Lag(-1, 4, 25)}, {lti.Lag(1, 6, 15), lti.Lag(2, 3, 18)}}, "a b", "x y")
	plain, err := design.Propose(p.Problem, nil)
	if err != nil {
		t.Fatal(err)
	}
	proposal, err := Tune(t.Context(), p, blocksOf(t, `{'name':'X','to':'a','pid':{'measure':'x'}},{'name':'Y','to':'b','pid':{'measure':'y'}}`))
	if err != nil {
		t.Fatal(err)
	}
	for _, l := range plain.Design.Loops {
		got := proposal.Design.Blocks[p.output(l.Output)].PID
		if math.Abs(got.Kc/l.Kc-1) > 0.02 || math.Abs(float64(got.Ti)/l.Ti-1) > 0.02 {
			t.Errorf("%s: %+v, want %+v", l.Output, got, l.Settings)
		}
	}
}

func TestSuggestedStructureBeatsSingleLoops(t *testing.T) {
	for name, c := range map[string]struct {
		p             Problem
		single        string
		kinds         string
		input, output int
	}{
		"cascade": {
			problem(lti.Matrix{{lti.Lag(2, 1, 4)}, {lti.Lag(-3, 11, 4, 80)}}, "valve", "flow temperature"),
			`{'name':'TC','to':'valve','pid':{'measure':'temperature'}}`, "pid pid", 0, 1,
		},
		"feedforward": {
			problem(lti.Matrix{{lti.Lag(2, 3, 20), {}}, {lti.Lag(1.5, 12, 30), lti.Lag(2, 8, 25)}}, "a b", "x y"),
			`{'name':'X','to':'a','pid':{'measure':'x'}},{'name':'Y','to':'b','pid':{'measure':'y'}}`, "pid pid feedforward sum", -1, 1,
		},
	} {
		plain, err := design.Propose(c.p.Problem, nil)
		if err != nil {
			t.Fatal(err)
		}
		blocks, err := Structure(c.p, plain)
		if err != nil {
			t.Fatal(name, err)
		}
		var peaks []float64
		for _, blocks := range [][]scheme.Spec{blocks, blocksOf(t, c.single)} {
			proposal, err := Tune(t.Context(), c.p, blocks)
			if err != nil {
				t.Fatal(name, err)
			}
			if c.input >= 0 {
				peaks = append(peaks, upset(t, c.p, proposal.Design, c.input, c.output))
				continue
			}
			r, _ := c.p.newRig(proposal.Design.Blocks) // a step of x's set point
			_ = r.engage(proposal.Design.Stages)
			r.Aim(proposal.Design.Stages[slices.IndexFunc(proposal.Design.Stages, func(s scheme.Stage) bool { return s.Output == "x" })], 103)
			peak := 0.0
			for range 500 {
				r.run(1)
				peak = max(peak, math.Abs(r.dy[c.output]))
			}
			peaks = append(peaks, peak)
		}
		t.Logf("%s: peak %.3g against %.3g", name, peaks[0], peaks[1])
		r, _ := c.p.newRig(blocks)
		var kinds []string
		for _, f := range r.Faceplates() {
			kinds = append(kinds, f.Kind)
		}
		if strings.Join(kinds, " ") != c.kinds || !(peaks[0] < peaks[1]/3) {
			t.Errorf("%s: %v, with peaks %v", name, kinds, peaks)
		}
	}
}

func TestSchemeThatCannotBeCommissionedSaysWhy(t *testing.T) {
	for want, text := range map[string]string{
		"moves no input": `{'name':'TC','pid':{'measure':'temperature'}},{'name':'zero','to':'valve','ratio':{'of':'TC','ratio':0}}`,
		"most of the way": `{'name':'FC','pid':{'measure':'flow'}},{'name':'PC','pid':{'measure':'pressure','setpoint':80}},
			{'name':'low','to':'valve','low_select':{'of':['FC','PC']}}`,
		"no PID block on a plant output": `{'name':'C','to':'valve','pid':{'measure':'valve'}}`,
	} {
		if _, err := Tune(t.Context(), heater(), blocksOf(t, text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
