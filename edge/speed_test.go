package edge

import (
	"context"
	"fmt"
	"log/slog"
	"math"
	"os"
	"runtime"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"doublestep/control/lti"
	"doublestep/control/multiloop"
	"doublestep/control/pid"
	"doublestep/edge/driver"
	"doublestep/edge/experiment"
	"doublestep/edge/internal/store"
	"doublestep/schemas"
	"doublestep/services/simulator"
)

// zones returns n heated zones that leak into all the others, and settle in 100 samples.
func zones(n int, sample float64) simulator.Spec {
	s := simulator.Spec{Name: "zones", Sample: sample, StepTime: 100 * sample, G: lti.NewMatrix(n, n)}
	for i := range n {
		s.Inputs = append(s.Inputs, simulator.Input{Name: fmt.Sprint("u", i), Value: 50, MaxStep: 5, Range: schemas.Range{0, 100}})
		s.Outputs = append(s.Outputs, simulator.Output{Name: fmt.Sprint("y", i), Value: 50, MaxDeviation: 4, Range: schemas.Range{0, 100}, Noise: 0.08})
		for j := range n {
			apart := math.Abs(float64(i - j))
			s.G[i][j] = lti.Lag(math.Pow(0.35, apart), (3+apart)*sample, (20+apart)*sample)
		}
	}
	return s
}

// bench is an agent that is scanned by hand, on a simulator in memory.
type bench struct {
	testing.TB
	*Agent
	sim      *simulator.Plant
	readings []driver.Reading
	baseline *schemas.Baseline
	ids      int
}

// benches gives each bench an endpoint of its own, which is never dialled.
var benches atomic.Int64

func benchOn(tb testing.TB, sim *simulator.Plant) *bench {
	b := &bench{TB: tb, sim: sim}
	file := b.sim.PlantFile()
	file.Connection = schemas.Connection{Driver: "opcua", Endpoint: fmt.Sprintf("opc.tcp://127.0.0.1:1/%d-%d", os.Getpid(), benches.Add(1)), Clock: simulator.Tag("Clock")}
	file.Test = schemas.Test{Accuracy: 0.005, MaxTime: 100 * file.StepTime}
	plant, _ := file.WithDefaults()
	var err error
	if b.Agent, err = Open(Config{Plant: &plant, Dir: tb.TempDir(), Log: slog.New(slog.DiscardHandler)}); err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() { _ = b.Close() })
	b.readings = make([]driver.Reading, len(b.layout.tags))
	b.gate.Attach(wire{b.sim})
	b.step()
	b.do(schemas.Command{Claim: true})
	b.baseline = restOf(b.sim.Spec)
	return b
}

func newBench(tb testing.TB, n, loops int) *bench {
	b := benchOn(tb, simulator.NewPlant(zones(n, 1), 1))
	plant := b.Plant
	for k := range loops {
		loop := multiloop.Loop{Input: plant.Inputs[k].Name, Output: plant.Outputs[k].Name, Settings: pid.Settings{Kc: 0.8, Ti: 20, Td: 1, Tf: 1}}
		b.journal.Control.Design.Loops = append(b.journal.Control.Design.Loops, loop)
		b.journal.Control.Loops = append(b.journal.Control.Loops, store.Loop{Closed: true, Auto: true, Setpoint: 50})
	}
	b.reinstall(b.journal.Control)
	b.step()
	return b
}

func restOf(s simulator.Spec) *schemas.Baseline {
	b := &schemas.Baseline{Hold: slices.Repeat([]int{1}, len(s.Outputs)), Resolution: make(schemas.Values, len(s.Outputs))}
	for i, out := range s.Outputs {
		b.Inputs, b.Outputs, b.Noise = append(b.Inputs, s.Inputs[i].Value), append(b.Outputs, out.Value), append(b.Noise, out.Noise)
	}
	return b
}

// wire writes straight to a simulator.
type wire struct{ sim *simulator.Plant }

func (wire) Read(context.Context, []driver.Reading) error { return nil }
func (wire) Nearest(_ int, v float64) float64             { return v }
func (wire) Close(context.Context) error                  { return nil }

func (w wire) Write(_ context.Context, writes []driver.Write) error {
	for _, write := range writes {
		w.sim.U[write.Tag] = write.Value
	}
	return nil
}

func signFor(a *Agent, c schemas.Command, id int) schemas.Command {
	now := a.Status()
	now.Now.Uptime += 100
	c.Version, c.ID, c.StartUp, c.Plant, c.By, c.Expires = schemas.Version, fmt.Sprint(id), "first", now.Plant, "tester", now.Now
	return c
}

func (b *bench) do(c schemas.Command) {
	b.ids++
	if o := b.Do(signFor(b.Agent, c, b.ids)); o.Trouble != nil {
		b.Fatal(o.Trouble)
	}
}

// step moves the plant on, scans it, and returns how long the scan took.
func (b *bench) step() time.Duration {
	b.sim.Step()
	for j, v := range slices.Concat(b.sim.U, b.sim.Y) {
		b.readings[j].Value = v
	}
	b.readings[b.layout.clock].Value = b.sim.Time()
	began := time.Now()
	b.scanOnce()
	took := time.Since(began)
	if b.task != nil {
		if thinker, ok := b.task.experiment.(experiment.Thinker); ok {
			thinker.Await(nil)
		}
	}
	if b.sim.Samples%200 == 0 || b.task != nil && b.task.phase == finished {
		if err := b.save(); err != nil || b.history.flush() != nil {
			b.Fatal("cannot save: ", err)
		}
	}
	return took
}

func (b *bench) scanOnce() {
	b.mu.Lock()
	defer b.mu.Unlock()
	scanned := b.pass(b.readings)
	writes, _ := b.gate.Flush(context.Background())
	b.afterWrites(writes, scanned)
}

// workloads are what a scan can have to do on an n by n plant.
var workloads = []struct {
	name string
	// open is the number of inputs under test. The others are under loops.
	open func(n int) int
	kind schemas.ExperimentKind
}{
	{"adaptive test", func(n int) int { return n }, schemas.ExperimentAdaptive},
	{"loops", func(int) int { return 0 }, ""},
	{"double step among loops", func(int) int { return 1 }, schemas.ExperimentDoubleStep},
}

func (b *bench) keepTesting(kind schemas.ExperimentKind) {
	if names := b.Plant.InputNames(); kind != "" && b.task == nil {
		b.do(schemas.Command{Experiment: &schemas.Experiment{Kind: kind, Input: names[len(names)-1], Inputs: names, Baseline: b.baseline}})
	}
}

// scanAllocations counts the objects that scans have allocated. The heap profile
// tells them from those of the planner, which runs beside the scans.
func scanAllocations() (objects int64) {
	runtime.GC()
	runtime.GC()
	n, _ := runtime.MemProfile(nil, true)
	records := make([]runtime.MemProfileRecord, n+1000)
	n, _ = runtime.MemProfile(records, true)
	for _, r := range records[:n] {
		for frames, more := runtime.CallersFrames(r.Stack()), true; more; {
			var f runtime.Frame
			if f, more = frames.Next(); strings.HasSuffix(f.Function, ".scanOnce") {
				objects += r.AllocObjects
			}
		}
	}
	return objects
}

func TestScansAllocateNothing(t *testing.T) {
	defer func(rate int) { runtime.MemProfileRate = rate }(runtime.MemProfileRate)
	for _, w := range workloads {
		b := newBench(t, 3, 3-w.open(3))
		b.keepTesting(w.kind)
		for range 50 {
			b.step()
		}
		runtime.MemProfileRate = 1
		before, moved := scanAllocations(), false
		for range 200 {
			b.step()
			moved = moved || b.sim.U[2] != 50
		}
		if n := scanAllocations() - before; n != 0 || !moved {
			t.Errorf("%s: 200 scans allocated %d objects, and moved is %v", w.name, n, moved)
		}
		runtime.MemProfileRate = 0
	}
}

// percentile returns a percentile of times in microseconds.
func percentile(times []time.Duration, share float64) float64 {
	slices.Sort(times)
	return float64(times[int(share*float64(len(times)-1))]) / 1e3
}

// BenchmarkScan15By15 times scans alone, without the I/O or the planner.
func BenchmarkScan15By15(b *testing.B) {
	for _, w := range workloads {
		b.Run(w.name, func(b *testing.B) {
			rig := newBench(b, 15, 15-w.open(15))
			var times []time.Duration
			var total time.Duration
			for b.Loop() {
				rig.keepTesting(w.kind)
				times = append(times, rig.step())
				total += times[len(times)-1]
			}
			b.ReportMetric(float64(total)/float64(len(times)), "ns/op")
			b.ReportMetric(percentile(times, 0.99), "p99-µs")
		})
	}
}
