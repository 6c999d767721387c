package scheme_test

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"doublestep/control/scheme"
)

// Each of these holds slow through block C, by the bench's valve u.
var modelBased = map[string]string{
	"dmc": `{'name':'C','dmc':{'interval':'2s','inputs':[{'name':'u'}],'outputs':[{'name':'slow','scale':10}],` + slowModel + `}}`,
	"dmc over a flow loop": `{'name':'C','dmc':{'inputs':[{'name':'wanted'}],'outputs':[{'name':'slow','scale':10}],
		'model':[{'input':'wanted','output':'slow','gain':1,'lags':['40s','4s']}]}},
		{'name':'FC','to':'u','pid':{'measure':'flow','remote':'C.wanted','kc':0.5,'ti':'4s'}}`,
	"adaptive dmc": slowFilter + `,{'name':'C','dmc':{'adapt':'KF','inputs':[{'name':'u'}],'outputs':[{'name':'slow','scale':10}],
		'model':[{'input':'u','output':'slow','gain':0.1,'lags':['40s']}]}}`,
	"imc":   `{'name':'C','imc':{'loops':[{'input':'u','output':'slow','filter':'15s','interval':'2s'}],` + slowModel + `}}`,
	"smith": `{'name':'SP','smith':{'measure':'slow',` + slowModel + `}},{'name':'C','to':'u','pid':{'measure':'SP.ahead','kc':0.7,'ti':'40s'}}`,
}

const (
	slowModel  = `'model':[{'input':'u','output':'slow','gain':2.2,'lags':['37s','4s'],'delay':'1s'},{'input':'load','output':'slow','gain':1,'lags':['40s']}]`
	slowFilter = `{'name':'KF','kalman':{'states':[{'name':'x','rate':'(gain*u - x)/44','measure':'slow','noise':0.1,'drift':0.1},
		{'name':'gain','start':1.5,'doubt':1,'drift':0.001}]}}`
)

func TestModelBasedBlocksChangeModeHoldAndResume(t *testing.T) {
	for name, specs := range modelBased {
		t.Run(name, func(t *testing.T) {
			b := newBench(t, specs)
			b.run(100)
			b.do(scheme.Action{Block: "C", Mode: scheme.Auto})
			if b.run(50); b.largest > 0.01 {
				t.Errorf("going to auto moved the valve by %g", b.largest)
			}
			b.do(scheme.Action{Block: "C", Setpoint: new(90.0)})
			b.run(11)

			twin := *b
			twin.u, twin.y = slices.Clone(b.u), slices.Clone(b.y)
			twin.Scheme, _ = b.wire()
			saved, err := b.Save()
			if dropped, restoreErr := twin.Restore(saved); err != nil || restoreErr != nil || len(dropped) > 0 {
				t.Fatal(err, restoreErr, dropped)
			}
			b.run(20)
			if twin.run(20); math.Abs(twin.u[0]-b.u[0]) > 0.01 {
				t.Errorf("after a restart the valve is at %g, and otherwise at %g", twin.u[0], b.u[0])
			}

			b.bad[slow] = true
			b.run(15)
			held := b.u[0]
			if b.run(20); math.Abs(b.u[0]-held) > 0.01 {
				t.Errorf("without a reading the valve went from %g to %g", held, b.u[0])
			}
			b.bad[slow], b.y[load] = false, 5
			b.time += 30 // scans are missed
			if b.run(600); math.Abs(b.y[slow]-90) > 0.02 {
				t.Errorf("it settles at %g", b.y[slow])
			}
		})
	}
}

func TestFaultsInModelBasedBlocksNameTheirKeys(t *testing.T) {
	for _, c := range []struct{ of, old, new, key, message string }{
		{"dmc", `'name':'u'`, `'name':'u','range':[0,200]`, "dmc.inputs[0].range", "within the input's own"},
		{"dmc", `,'scale':10`, ``, "dmc.outputs[0].scale", "must be given"},
		{"dmc", `'scale':10`, `'scale':10,'setpoint':5,'low':6`, "dmc.outputs[0].setpoint", "must be from 6"},
		{"dmc", `'input':'load'`, `'input':'lode'`, "dmc.model[1].input", "must name one of"},
		{"dmc", `'output':'slow','gain':1`, `'output':'flow','gain':1`, "dmc.model[1].output", "among the block's outputs"},
		{"dmc", `'gain':2.2,`, ``, "dmc.model[0]", "needs a gain"},
		{"dmc", `'interval'`, `'moves':90,'interval'`, "dmc", "moves must be"},
		{"adaptive dmc", `'adapt':'KF'`, `'adapt':'slow'`, "dmc.adapt", "must name"},
		{"adaptive dmc", `u - x)`, `u - x`, "kalman.states[0].rate", `needs ")"`},
		{"adaptive dmc", `gain*u`, `gian*u`, "kalman.states[0].rate", "must name one of"},
		{"adaptive dmc", `'doubt':1,`, ``, "kalman.states[1].start", "doubt must be given"},
		{"imc", `'filter':'15s',`, ``, "imc.loops[0].filter", "must be given"},
		{"imc", `'2s'`, `'2500ms'`, "imc", "whole number of scans"},
		{"imc", `'input':'u','output':'slow','gain'`, `'input':'v','output':'slow','gain'`, "imc.loops[0].input", "needs a path"},
		{"smith", `'gain':1,`, `'gain':1,'integrator':true,`, "smith", "path 2 must settle"},
	} {
		_, err := (&bench{T: t, specs: strings.Replace(modelBased[c.of], c.old, c.new, 1)}).wire()
		if fault, ok := errors.AsType[*scheme.Fault](err); !ok || fault.Key != c.key || !strings.Contains(fault.Message, c.message) {
			t.Errorf("%s with %s: got %#v", c.of, c.new, fault)
		}
	}
}

func TestAdaptingToAPlantSignalIsAnAlarm(t *testing.T) {
	s, err := scheme.New([]scheme.Spec{{Name: "C", DMC: &scheme.DMC{
		Adapt: "tank", Inputs: []scheme.DMCInput{{Name: "u"}}, Outputs: []scheme.DMCOutput{{Name: "y", Scale: 1}},
		Model: []scheme.Element{{Input: "u", Output: "y", Gain: 1, Lags: []scheme.Seconds{10}}},
	}}}, scheme.Plant{Interval: 1, Inputs: []scheme.Signal{{Name: "u"}}, Readings: []scheme.Signal{{Name: "y"}, {Name: "tank.surprise"}}})
	if err != nil {
		t.Fatal(err)
	}
	if err := s.Do(scheme.Action{Block: "C", Mode: scheme.Auto}); err != nil {
		t.Fatal(err)
	}
	written := s.Step(0, []float64{1}, []float64{1, 0})
	if alarm := s.Faceplates()[0].Alarm; !strings.Contains(alarm, "must name a kalman block") || !math.IsNaN(written[0]) {
		t.Errorf("it wrote %v, with the alarm %q", written, alarm)
	}
}
