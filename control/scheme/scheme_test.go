package scheme_test

import (
	"encoding/json"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"doublestep/control/lti"
	"doublestep/control/pid"
	"doublestep/control/scheme"
)

// bench is a made-up plant. u and v are valves; flow follows u, slow follows
// flow and a load, and other follows v less u.
type bench struct {
	*testing.T
	*scheme.Scheme
	specs    string
	time     float64
	u, y     []float64
	bad      map[int]bool
	largest  float64 // move of an input in one scan
	written  int
	maxRate  float64
	readings []float64
}

const flow, slow, other, load = 0, 1, 2, 3

func (b *bench) plant() scheme.Plant {
	percent := scheme.Range{0, 100}
	return scheme.Plant{
		Interval: 1,
		Inputs:   []scheme.Signal{{Name: "u", Range: percent, MaxRate: b.maxRate}, {Name: "v", Range: percent}},
		Readings: []scheme.Signal{{Name: "flow", Range: scheme.Range{0, 300}}, {Name: "slow"}, {Name: "other"}, {Name: "load"}},
	}
}

func (b *bench) wire() (*scheme.Scheme, error) {
	var specs []scheme.Spec
	if err := json.Unmarshal([]byte("["+strings.ReplaceAll(b.specs, "'", `"`)+"]"), &specs); err != nil {
		b.Fatal(err)
	}
	return scheme.New(specs, b.plant())
}

func newBench(t *testing.T, specs string, edits ...func(*bench)) *bench {
	t.Helper()
	b := &bench{T: t, specs: specs, u: []float64{40, 40}, y: []float64{80, 80, 0, 0}, bad: map[int]bool{}, readings: make([]float64, 4)}
	for _, edit := range edits {
		edit(b)
	}
	var err error
	if b.Scheme, err = b.wire(); err != nil {
		t.Fatal(err)
	}
	b.run(5)
	return b
}

func (b *bench) run(scans int) {
	for range scans {
		for k, y := range b.y {
			if b.readings[k] = y; b.bad[k] {
				b.readings[k] = math.NaN()
			}
		}
		for j, u := range b.Step(b.time, b.u, b.readings) {
			if !math.IsNaN(u) {
				b.largest, b.u[j] = max(b.largest, math.Abs(u-b.u[j])), u
				b.written++
			}
		}
		b.y[slow] += (b.y[flow] + b.y[load] - b.y[slow]) / 40
		b.y[flow] += (2*b.u[0] - b.y[flow]) / 4
		b.y[other] += (b.u[1] - b.u[0] - b.y[other]) / 10
		b.time++
	}
}

func (b *bench) do(a scheme.Action) {
	b.Helper()
	if err := b.Do(a); err != nil {
		b.Fatal(err)
	}
}

func (b *bench) mode(block string, mode scheme.Mode) {
	b.Helper()
	b.do(scheme.Action{Block: block, Mode: mode})
}

func (b *bench) setpoint(block string, v float64) {
	b.Helper()
	b.do(scheme.Action{Block: block, Setpoint: &v})
}

func (b *bench) plate(block string) scheme.Faceplate {
	return b.Faceplates()[slices.Index(b.Names(), block)]
}

func (b *bench) modes() string {
	var modes []string
	for _, f := range b.Faceplates() {
		if f.Mode != "" {
			modes = append(modes, f.Name+" "+string(f.Mode))
		}
	}
	slices.Sort(modes)
	return strings.Join(modes, ", ")
}

func (b *bench) near(what string, got, want, within float64) {
	b.Helper()
	if !(math.Abs(got-want) <= within) {
		b.Errorf("%s is %v, want %v ± %v", what, got, want, within)
	}
}

const (
	inner   = `{'name':'FC','to':'u','pid':{'measure':'flow','remote':'TC','kc':0.3,'ti':'4s'}}`
	outer   = `{'name':'TC','pid':{'measure':'slow','kc':2,'ti':'40s'}}`
	cascade = inner + "," + outer
	// everything has each kind of block between TC and the valves.
	everything = outer + `,
		{'name':'FF','feedforward':{'of':'load','gain':-1,'lead':'4s','lag':'2s','delay':'2s'}},
		{'name':'sum','sum':{'of':['FF','TC'],'gains':[1,2],'bias':7}},
		{'name':'R','station':{'value':0.5}},
		{'name':'half','ratio':{'of':'sum','remote':'R'}},
		{'name':'soft','filter':{'of':'half','lag':'2s'}},
		{'name':'clamp','clamp':{'of':'soft','low':10,'high':150,'max_rate':5}},
		{'name':'FC','pid':{'measure':'flow','remote':'clamp','kc':0.3,'ti':'4s'}},
		{'name':'PC','pid':{'measure':'flow','setpoint':170,'kc':0.3,'ti':'4s'}},
		{'name':'low','low_select':{'of':['FC','PC']}},
		{'name':'split','split':{'of':'low','parts':[{'to':'u','from':[0,100],'gives':[0,100]},{'to':'v','from':[30,80],'gives':[50,0]}]}}`
)

func TestNothingIsWrittenInManual(t *testing.T) {
	b := newBench(t, everything)
	b.y[load] = 20
	if b.run(100); b.written > 0 || b.modes() != "FC manual, PC manual, TC manual, split manual" {
		t.Errorf("%d writes, with %s", b.written, b.modes())
	}
}

func TestPIDBlockIsThePIDOfTheDesigns(t *testing.T) {
	b := newBench(t, `{'name':'C','to':'u','pid':{'measure':'slow','kc':1,'ti':'40s','td':'3s'}}`)
	b.mode("C", scheme.Auto)
	c := pid.Controller{Settings: pid.Settings{Kc: 1, Ti: 40, Td: 3, Tf: 0.3}}
	for k := range 100 {
		if k == 10 {
			b.setpoint("C", 90)
		}
		want := c.Step(*b.Signal("C.setpoint"), b.y[slow], b.u[0], 0, 1)
		b.run(1)
		b.near("u", b.u[0], want, 1e-12)
	}
}

func TestModesFollowOneAnother(t *testing.T) {
	b := newBench(t, everything)
	for _, step := range []struct {
		block string
		mode  scheme.Mode
		want  string
	}{
		{"TC", scheme.Auto, "FC remote, PC manual, TC auto, split auto"},
		{"PC", scheme.Auto, "FC remote, PC auto, TC auto, split auto"},
		{"TC", scheme.Manual, "FC remote, PC auto, TC manual, split auto"},
		{"TC", scheme.Auto, "FC remote, PC auto, TC auto, split auto"},
		{"FC", scheme.Auto, "FC auto, PC auto, TC manual, split auto"},
		{"TC", scheme.Auto, "FC remote, PC auto, TC auto, split auto"},
		{"split", scheme.Manual, "FC manual, PC manual, TC manual, split manual"},
	} {
		if b.mode(step.block, step.mode); b.modes() != step.want {
			t.Errorf("after %s to %s: %s", step.block, step.mode, b.modes())
		}
	}
}

// On a plant at rest, wherever that is, no order of changes of mode moves anything.
func TestChangesOfModeAreBumpless(t *testing.T) {
	for seed := range uint64(20) {
		random := rand.New(rand.NewPCG(seed, 1))
		b := newBench(t, everything, func(b *bench) { b.y[load], b.y[slow] = 15, 95 })
		for range 30 {
			block := []string{"TC", "FC", "PC", "split"}[random.IntN(4)]
			modes := b.plate(block).Modes
			b.mode(block, modes[random.IntN(len(modes))])
			b.run(1 + random.IntN(8))
		}
		b.near("the largest move", b.largest, 0, 1e-6)
	}
}

func TestCalculationEasesIn(t *testing.T) {
	for _, specs := range []string{
		`{'name':'last','to':'u','ease':'30s','ratio':{'of':'load','ratio':7}}`,
		`{'name':'R','ratio':{'of':'load','ratio':14}},{'name':'last','to':'u','ease':'30s','pid':{'measure':'flow','remote':'R','kc':0.5,'ti':'4s'}}`,
	} {
		b := newBench(t, specs, func(b *bench) { b.y[load] = 10 })
		modes := b.plate("last").Modes
		b.mode("last", modes[len(modes)-1])
		b.run(1)
		b.near("the first move", b.u[0], 40, 1e-9)
		b.run(200)
		b.near("u", b.u[0], 70, 1e-6)
		b.near("the largest move", b.largest, 1.1, 0.25)
	}
}

// A set point out of reach, held ten times as long, leaves no more to unwind.
func TestNoWindUp(t *testing.T) {
	for name, specs := range map[string]string{"valve": cascade, "clamp": everything} {
		recovery := func(scans int) (n int) {
			b := newBench(t, specs)
			b.mode("TC", scheme.Auto)
			b.run(5)
			b.setpoint("TC", 230)
			b.run(scans)
			if limit := b.plate("TC").Outputs[0].Limit; limit != "at a high limit" {
				t.Errorf("%s: the limit is %q", name, limit)
			}
			b.setpoint("TC", 120)
			for top := b.u[0]; b.u[0] > top-1 && n < 1000; n++ {
				b.run(1)
			}
			b.run(600)
			b.near(name+": slow", b.y[slow], 120, 0.01)
			return n
		}
		if short, long := recovery(400), recovery(4000); long > short || long > 3 {
			t.Errorf("%s: the valve left its limit after %d and %d scans", name, short, long)
		}
	}
}

func TestOverrideTakesOverAtItsSetPointAndGivesBack(t *testing.T) {
	b := newBench(t, `{'name':'FC','pid':{'measure':'flow','kc':0.3,'ti':'4s'}},
		{'name':'TC','pid':{'measure':'slow','setpoint':100,'kc':2,'ti':'40s'}},
		{'name':'low','to':'u','low_select':{'of':['FC','TC']}}`)
	b.mode("FC", scheme.Auto)
	b.mode("TC", scheme.Auto)
	b.run(5000)
	b.near("the waiting demand", *b.Signal("TC"), 40+2*20, 1.1)
	peak := 0.0
	for k := range 1500 {
		b.y[load] = min(float64(k)/20, 40)
		if b.run(1); b.y[slow] < 99.5 && b.plate("low").Flags[0] != "FC is selected" {
			t.Fatalf("it took over at %v", b.y[slow])
		}
		peak = max(peak, b.y[slow])
	}
	b.near("the peak", peak, 100, 1)
	b.near("flow", b.y[flow], 60, 0.01)
	b.near("the largest move", b.largest, 0, 0.2)
	b.y[load] = 0
	b.run(300)
	b.near("flow", b.y[flow], 80, 0.01)
}

func TestControllerInManualIsNoLimit(t *testing.T) {
	b := newBench(t, everything)
	b.mode("FC", scheme.Auto)
	b.setpoint("FC", 120)
	b.run(100)
	b.near("flow", b.y[flow], 120, 0.01)
	if err := b.Do(scheme.Action{Block: "PC", Output: new(10.0)}); err == nil {
		t.Error("an output that is left out was set")
	}
}

func TestOverrideOnlyLimitsALoopInManual(t *testing.T) {
	b := newBench(t, everything)
	b.mode("PC", scheme.Auto)
	b.run(200)
	b.near("the largest move", b.largest, 0, 1e-9)
	b.do(scheme.Action{Block: "FC", Output: new(95.0)})
	b.run(200)
	b.near("flow", b.y[flow], 170, 0.01)
}

func TestBadReadingHoldsWhatDependsOnIt(t *testing.T) {
	b := newBench(t, everything)
	b.mode("TC", scheme.Auto)
	b.run(10)

	b.bad[load] = true // feedback goes on alone
	b.y[load] = 10
	b.run(800)
	b.near("slow", b.y[slow], 80, 0.01)
	if f := b.plate("FF"); f.State != scheme.Held || !strings.Contains(f.Alarm, `"load"`) {
		t.Errorf("FF is %s: %s", f.State, f.Alarm)
	}
	b.bad[load], b.largest = false, 0
	b.run(800)
	b.near("the largest move as the load's reading came back", b.largest, 0, 0.4)

	b.bad[flow], b.largest = true, 0
	b.y[load] = -20
	b.run(2000)
	b.near("the largest move without the flow", b.largest, 0, 0)
	b.bad[flow] = false
	b.run(3)
	b.near("the largest move as the flow came back", b.largest, 0, 1.5)
	b.run(800)
	b.near("slow", b.y[slow], 80, 0.01)
}

func TestFilteredBadReadingIsBad(t *testing.T) {
	b := newBench(t, `{'name':'F','filter':{'of':'slow','lag':'3s'}},{'name':'C','to':'u','pid':{'measure':'F','setpoint':100,'kc':1,'ti':'40s'}}`)
	b.mode("C", scheme.Auto)
	b.run(3)
	b.bad[slow], b.written = true, 0
	if b.run(50); b.written > 0 {
		t.Errorf("%d writes", b.written)
	}
}

func TestFeedforwardIsItsTransferFunction(t *testing.T) {
	b := newBench(t, `{'name':'FF','feedforward':{'of':'load','gain':-2,'lead':'12s','lag':'5s','delay':'3s'}}`)
	b.y[load] = 1
	for k := range 30 {
		want := 0.0
		if k >= 3 {
			want = -2 * (1 + (12.0/5-1)*math.Exp(-float64(k-3)/5))
		}
		b.run(1)
		b.near("FF", *b.Signal("FF"), want, 1e-12)
	}
}

func TestSplitRange(t *testing.T) {
	b := newBench(t, `{'name':'C','pid':{'measure':'other','kc':0.5,'ti':'10s'}},
		{'name':'S','split':{'of':'C','parts':[{'to':'u','from':[0,48],'gives':[100,0]},{'to':'v','from':[52,100],'gives':[0,100]}]}}`,
		func(b *bench) { b.u[1], b.y[other] = 0, -40 })
	b.near("the demand read back from u", *b.Signal("C"), 28.8, 1e-9)
	b.mode("C", scheme.Auto)
	for _, target := range []float64{30, -70, 500, 10} {
		b.setpoint("C", target)
		b.run(400)
		b.near("u", b.u[0], max(-target, 0), 0.01)
		b.near("v", b.u[1], min(max(target, 0), 100), 0.01)
	}
}

func TestOutputInManualKeepsToTheRate(t *testing.T) {
	b := newBench(t, cascade, func(b *bench) { b.maxRate = 2 })
	b.do(scheme.Action{Block: "FC", Output: new(49.0)})
	if b.run(50); b.u[0] != 49 || b.largest != 2 || b.written != 5 {
		t.Errorf("u %v after %d writes of at most %v", b.u[0], b.written, b.largest)
	}
	b.mode("FC", scheme.Remote)
	b.do(scheme.Action{Block: "TC", Output: new(60.0)})
	b.run(100)
	b.near("flow", b.y[flow], 60, 0.01)
}

func TestRefusedActionChangesNothing(t *testing.T) {
	b := newBench(t, everything+`,{'name':'new','pid':{'measure':'slow'}},{'name':'seen','filter':{'of':'new','lag':'1s'}}`)
	b.mode("FC", scheme.Auto)
	before, _ := b.Save()
	for want, a := range map[string]scheme.Action{
		"no block is called":    {Block: "XC", Mode: scheme.Auto},
		"give a mode":           {Block: "TC"},
		"has no modes":          {Block: "sum", Mode: scheme.Auto},
		"and not \"remote\"":    {Block: "TC", Mode: scheme.Remote},
		"from 0 to 300":         {Block: "PC", Mode: scheme.Auto, Setpoint: new(301.0)},
		"finite":                {Block: "TC", Mode: scheme.Auto, Setpoint: new(math.NaN())},
		"another block's":       {Block: "FC", Mode: scheme.Remote, Setpoint: new(1.0)},
		"only in manual":        {Block: "FC", Output: new(1.0)},
		"nothing acts":          {Block: "TC", Output: new(1.0)},
		"say which output":      {Block: "split", Mode: scheme.Manual, Output: new(1.0)},
		"it has no set point":   {Block: "sum", Setpoint: new(1.0)},
		"no laboratory results": {Block: "TC", Result: new(1.0)},
		"it has no kc":          {Block: "new", Mode: scheme.Auto},
	} {
		err := b.Do(a)
		if after, _ := b.Save(); err == nil || !strings.Contains(err.Error(), want) || string(after) != string(before) {
			t.Errorf("%v: got %v, want %q and no change", a, err, want)
		}
	}
}

func TestRestoredSchemeGoesOnExactly(t *testing.T) {
	start := func() *bench {
		b := newBench(t, everything)
		b.mode("TC", scheme.Auto)
		b.mode("PC", scheme.Auto)
		b.run(3)
		b.setpoint("TC", 95)
		b.y[load] = 12
		return b
	}
	whole, broken := start(), start()
	for range 60 {
		saved, err := broken.Save()
		if err != nil {
			t.Fatal(err)
		}
		broken.Scheme, _ = broken.wire()
		if dropped, err := broken.Restore(saved); err != nil || dropped != nil {
			t.Fatal(dropped, err)
		}
		whole.run(1)
		if broken.run(1); !slices.Equal(whole.u, broken.u) {
			t.Fatalf("at %v: %v, and restored %v", whole.time, whole.u, broken.u)
		}
	}

	saved, _ := whole.Save()
	for edit, want := range map[[2]string]string{
		{"'kc':2", "'kc':3"}:           "TC",
		{"'bias':7", "'bias':70"}:      "TC FC",
		{"[30,80]", "[30,90]"}:         "TC FC PC split",
		{"'TC',", "'TC','about':'x',"}: "",
	} {
		broken.specs = strings.Replace(everything, edit[0], edit[1], 1)
		s, _ := broken.wire()
		if dropped, err := s.Restore(saved); err != nil || strings.Join(dropped, " ") != want {
			t.Errorf("%s: dropped %q, %v", edit[1], dropped, err)
		}
	}
	if _, err := whole.Restore([]byte(`{"version":2}`)); err == nil {
		t.Error("a newer state was read")
	}
}

func TestLongGapStartsAfresh(t *testing.T) {
	b := newBench(t, cascade)
	b.mode("TC", scheme.Auto)
	b.run(10)
	b.time, b.y[slow] = b.time+1000, 60
	b.run(3)
	b.near("the largest move", b.largest, 0, 1)
}

func TestStepAllocatesNothing(t *testing.T) {
	b := newBench(t, everything)
	b.mode("TC", scheme.Auto)
	b.bad[other] = true
	if n := testing.AllocsPerRun(50, func() { b.run(1) }); n > 0 {
		t.Errorf("%v allocations", n)
	}
}

func TestFaultsNameTheirKey(t *testing.T) {
	for _, c := range []struct {
		specs     string
		block     int
		key, want string
	}{
		{inner + `,{'name':'TC','sum':{'of':['slow','F']}},{'name':'F','filter':{'of':'FC','lag':'1s'}}`, 2, "filter.of", "FC → F → TC → FC"},
		{`{'name':'S','sum':{'of':['S']}}`, 0, "sum.of[0]", "S → S"},
		{inner, 0, "pid.remote", `FC, flow, load, other, slow, u, v, and not "TC"`},
		{cascade + `,{'name':'X','to':'u','station':{'value':1}}`, 2, "to", `written by block "FC" already`},
		{`{'name':'X','to':'flow','station':{'value':1}}`, 0, "to", "not among the plant's inputs"},
		{`{'name':'flow','station':{'value':1}}`, 0, "name", "used twice"},
		{`{'name':'X'}`, 0, "name", "exactly one of pid, "},
		{outer, 0, "name", "goes nowhere"},
		{`{'name':'X','to':'u','range':[0,101],'station':{'value':1}}`, 0, "range", "within that of"},
		{`{'name':'X','to':'u','pid':{'measure':'flow','kc':1,'setpoint':400}}`, 0, "pid.setpoint", "from 0 to 300"},
		{`{'name':'X','feedforward':{'of':'load','gain':1,'lead':'1s'}}`, 0, "feedforward.lag", "kick"},
	} {
		_, err := (&bench{T: t, specs: c.specs}).wire()
		var fault *scheme.Fault
		if !errors.As(err, &fault) || fault.Block != c.block || fault.Key != c.key || !strings.Contains(fault.Message, c.want) {
			t.Errorf("%s: got %+v", c.specs, fault)
		}
	}
}

func TestElement(t *testing.T) {
	g, err := scheme.Element{Gain: 2, Lags: []scheme.Seconds{3, 5}, Leads: []scheme.Seconds{4}, Integrator: true, Delay: 7}.Transfer()
	if want := (lti.Transfer{Num: []float64{8, 2}, Den: []float64{15, 8, 1, 0}}); err != nil || !slices.Equal(g.Num, want.Num) || !slices.Equal(g.Den, want.Den) || g.Delay != 7 {
		t.Error(g, err)
	}
	for _, e := range []scheme.Element{{}, {Gain: 1, Num: []float64{1}}, {Gain: 1, Leads: []scheme.Seconds{1}}} {
		if _, err := e.Transfer(); err == nil {
			t.Errorf("%+v was taken", e)
		}
	}
}
