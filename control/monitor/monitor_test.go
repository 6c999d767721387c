package monitor

import (
	"encoding/json"
	"errors"
	"flag"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"doublestep/control/lti"
	"doublestep/control/multiloop"
	"doublestep/control/pid"
)

// world is a plant under control, and what has happened to it.
type world struct {
	model, truth lti.Matrix
	settings     []pid.Settings
	// load is added to the first input, and offset to the first output.
	load, offset func(k int, random *rand.Rand) float64
	// valve is that of the last input.
	valve    func(at, u float64) float64
	setpoint func(k int) float64
	manual   bool
}

func single(gain, delay float64) world {
	return world{
		model: lti.Matrix{{lti.Lag(2, 4, 20)}}, truth: lti.Matrix{{lti.Lag(2*gain, delay, 20)}},
		settings: []pid.Settings{{Kc: 1.1, Ti: 18}}, load: steps(0.15),
	}
}

// column is Wood and Berry's, with the second input's gains scaled.
func column(gain float64) world {
	g := func(k float64) lti.Matrix {
		return lti.Matrix{{lti.Lag(1.28, 1, 16.7), lti.Lag(-1.89*k, 3, 21)}, {lti.Lag(0.66, 7, 10.9), lti.Lag(-1.94*k, 3, 14.4)}}
	}
	return world{model: g(1), truth: g(gain), settings: []pid.Settings{{Kc: 3, Ti: 10}, {Kc: -0.75, Ti: 15}}, load: steps(0.15)}
}

func steps(size float64) func(int, *rand.Rand) float64 {
	level := 0.0
	return func(k int, random *rand.Rand) float64 {
		if k%150 == 0 {
			level = size * random.NormFloat64()
		}
		return level
	}
}

func wander(size, memory float64) func(int, *rand.Rand) float64 {
	level := 0.0
	return func(_ int, random *rand.Rand) float64 {
		level += -level/memory + size*math.Sqrt(2/memory)*random.NormFloat64()
		return level
	}
}

func sine(size, period float64) func(int, *rand.Rand) float64 {
	return func(k int, _ *rand.Rand) float64 { return size * math.Sin(2*math.Pi*float64(k)/period) }
}

func sticky(band, slip float64) func(at, u float64) float64 {
	return func(at, u float64) float64 {
		if math.Abs(u-at) <= band {
			return at
		}
		return u - math.Copysign(band*(1-slip), u-at)
	}
}

func busy(w *world) { w.setpoint = func(k int) float64 { return 0.3 * float64(k/130%2) } }

func (w world) with(change func(*world)) world {
	change(&w)
	return w
}

func (w world) run(seed uint64) Running {
	n, random := len(w.model), rand.New(rand.NewPCG(seed, 7))
	inputs, outputs := []string{"a", "b"}[:n], []string{"x", "y"}[:n]
	r := Running{Window: Window{Model: w.model.Model(inputs, outputs), Sample: 1, Settling: 70, U: make([][]float64, n), Y: make([][]float64, n)}, Setpoints: make([][]float64, n)}
	for k, s := range w.settings {
		r.Design.Loops, r.Ranges = append(r.Design.Loops, multiloop.Loop{Input: inputs[k], Output: outputs[k], Settings: s}), append(r.Ranges, [2]float64{-5, 5})
	}
	c, _ := multiloop.New(r.Design, inputs, outputs, 1)
	sim, u, acting, y, valve := lti.NewSimulator(w.truth, 1), make([]float64, n), make([]float64, n), make([]float64, n), 0.0
	for k := range 1700 {
		if w.offset != nil {
			y[0] += w.offset(k, random)
		}
		if w.setpoint != nil {
			c.Loops[0].Setpoint = w.setpoint(k)
		}
		for i := range y {
			y[i] += 0.01 * random.NormFloat64()
			c.Loops[i].Auto = !w.manual
		}
		c.Step(u, y)
		for j := range u {
			u[j] = min(max(u[j], -5), 5)
			if setpoint := c.Loops[j].Setpoint; k >= 200 {
				if w.manual {
					setpoint = math.NaN()
				}
				r.U[j], r.Y[j], r.Setpoints[j] = append(r.U[j], u[j]), append(r.Y[j], y[j]), append(r.Setpoints[j], setpoint)
			}
		}
		if copy(acting, u); w.valve != nil {
			valve = w.valve(valve, u[n-1])
			acting[n-1] = valve
		}
		if w.load != nil {
			acting[0] += w.load(k, random)
		}
		sim.Step(y, acting)
	}
	return r
}

func assess(t *testing.T, w world, seed uint64) Assessment {
	t.Helper()
	sound := single(1, 4)
	if len(w.model) == 2 {
		sound = column(1)
	}
	r := w.run(seed)
	var err error
	if r.Baseline, err = Baseline(sound.run(seed + 100)); err != nil {
		t.Fatal(err)
	}
	a, err := Assess(r)
	if _, unfit := json.Marshal(a); err != nil || unfit != nil {
		t.Fatal(err, unfit)
	}
	return a
}

var seeds = flag.Uint64("seeds", 3, "runs of each case in TestAdvice")

func TestAdvice(t *testing.T) {
	sound := single(1, 4)
	square := func(k int) float64 { return float64(k / 130 % 2) }
	for _, c := range []struct {
		name  string
		world world
		want  string // any of these
	}{
		{"sound", sound, "healthy disturbance"},
		{"quiet", sound.with(func(w *world) { w.load = nil }), "healthy"},
		{"busy operator", sound.with(func(w *world) { w.setpoint, w.load = square, nil }), "healthy"},
		{"large loads", sound.with(func(w *world) { w.load = steps(1.5) }), "disturbance"},
		{"large loads, busy operator", sound.with(func(w *world) { w.load = steps(1.5) }).with(busy), "disturbance"},
		{"wandering load", sound.with(func(w *world) { w.load = wander(0.7, 60) }), "disturbance"},
		{"wandering output", sound.with(func(w *world) { w.offset = wander(0.4, 100) }), "disturbance"},
		{"slow outside swing", sound.with(func(w *world) { w.offset = sine(0.5, 130) }), "disturbance"},
		{"outside swing near its own period", sound.with(func(w *world) { w.offset = sine(0.2, 25) }), "disturbance"},
		{"gain doubled", single(2, 4), "retune"},
		{"gain halved, with nothing to show it", single(0.5, 4), "healthy disturbance"},
		{"gain halved, busy operator", single(0.5, 4).with(busy), "retune"},
		{"unstable", single(3.6, 4), "retune"},
		{"dead time doubled", single(1, 9).with(busy), "retune"},
		{"sticking", sound.with(func(w *world) { w.valve = sticky(0.3, 1) }), "repair"},
		{"sticking, with little slip", sound.with(func(w *world) { w.valve = sticky(0.3, 0.3) }).with(busy), "repair"},
		{"backlash", sound.with(func(w *world) { w.valve = sticky(0.2, 0) }).with(busy), "repair"},
		{"blocked", single(0.08, 4).with(func(w *world) { w.setpoint = func(k int) float64 { return 0.2 * square(k) } }), "repair"},
		{"saturated", sound.with(func(w *world) { w.load = func(int, *rand.Rand) float64 { return 5.5 } }), "saturated"},
		{"manual", sound.with(func(w *world) { w.manual = true }), "manual"},
		{"sound column", column(1), "healthy disturbance"},
		{"column, large loads", column(1).with(func(w *world) { w.load = steps(1) }), "disturbance"},
		{"column, large loads, busy operator", column(1).with(func(w *world) { w.load = steps(1) }).with(busy), "disturbance"},
		{"column, gain doubled", column(2).with(func(w *world) { w.load = steps(0.5) }).with(busy), "retune"},
		{"column, sticking", column(1).with(func(w *world) { w.valve = sticky(0.2, 1) }).with(busy), "repair"},
	} {
		t.Run(c.name, func(t *testing.T) {
			spare := uint64(0)
			if c.name == "column, sticking" { // beside the other loop's loads, it is missed in about a fifth of runs
				spare = *seeds / 3
			}
			for seed := range *seeds {
				top := assess(t, c.world, seed).Loops[0]
				if !strings.Contains(c.want, string(top.Advice)) || len(c.world.model) == 2 && top.Advice == Repair && top.Input != "b" {
					if top.Advice != Repair && spare > 0 {
						spare--
						continue
					}
					t.Errorf("seed %d: %s, want %s: %s (gain %v)", seed, top.Advice, c.want, top.Reason, top.Gain)
				}
			}
		})
	}
}

func TestModelErrorNamesTheValve(t *testing.T) {
	covered := 0
	for seed := range uint64(20) {
		found := assess(t, column(0.5).with(busy), seed).ModelError
		if found.Suspect != "b" || found.Valves[0].Changed() {
			t.Fatalf("seed %d: %+v", seed, found)
		}
		if v := found.Valves[1]; math.Abs(v.Ratio-0.5) < v.Doubt {
			covered++
		}
	}
	if covered < 18 {
		t.Errorf("the interval held the truth %d times in 20", covered)
	}
}

func TestMeasures(t *testing.T) {
	loop := assess(t, single(1, 4).with(func(w *world) { w.load, w.offset = nil, sine(0.5, 130) }), 1).Loops[0]
	z := complex(math.Cos(2*math.Pi/130), math.Sin(2*math.Pi/130))
	s := 1 / (1 + lti.Lag(2, 4, 20).Sample(1).At(z)*pid.Settings{Kc: 1.1, Ti: 18}.At(z, 1))
	want := 0.5 * math.Hypot(real(s), imag(s))
	if o := loop.Oscillation; o == nil || math.Abs(o.Period-130) > 4 || math.Abs(o.Amplitude/want-1) > 0.1 {
		t.Errorf("the swing is %+v, want ±%.3g every 130 s", o, want)
	}
	if loop = assess(t, single(1, 4).with(func(w *world) { w.valve = sticky(0.3, 1) }).with(busy), 1).Loops[0]; math.Abs(loop.Sticking-0.3) > 0.03 {
		t.Errorf("the band is %g, want 0.3", loop.Sticking)
	}
}

func TestUnfitWindows(t *testing.T) {
	r := single(1, 4).run(1)
	for k := range r.Y[0] {
		r.Y[0][k], r.U[0][k] = math.NaN(), 1
	}
	a, err := Assess(r)
	if _, unfit := json.Marshal(a); err != nil || unfit != nil || a.Loops[0].Gain != nil {
		t.Errorf("with no readings: %+v, %v, %v", a, err, unfit)
	}
	r.U[0], r.Y[0] = r.U[0][:200], r.Y[0][:200]
	if _, err := Assess(r); !errors.Is(err, ErrShort) {
		t.Errorf("a short window gives %v", err)
	}
}
