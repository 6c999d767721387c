package driver_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"slices"
	"testing"
	"time"

	"doublestep/edge"
	"doublestep/edge/driver"
	"doublestep/schemas"
	"doublestep/services/simulator"
)

// The tags, as a site is dialled.
const (
	reflux = iota
	steam
	top
	bottom
	clock
	heartbeat
)

// forEach runs a test on every driver.
func forEach(t *testing.T, happen script, test func(*testing.T, site)) {
	for name, open := range sites {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, open(t, happen))
		})
	}
}

func (s site) tags() []driver.Tag {
	var tags []driver.Tag
	for _, in := range s.plant.Inputs {
		tags = append(tags, driver.Tag{Address: in.Tag, Writable: true, Raw: in.RawRange, Range: in.Range})
	}
	for _, out := range s.plant.Outputs {
		tags = append(tags, driver.Tag{Address: out.Tag, Range: out.Range})
	}
	return append(tags, driver.Tag{Address: s.plant.Connection.Clock}, driver.Tag{Address: s.plant.Connection.Heartbeat, Writable: true})
}

// scanner scans a site as the agent does.
type scanner struct {
	*testing.T
	driver.Conn
	readings []driver.Reading
	beats    float64
}

func (s site) scanner(t *testing.T) *scanner {
	conn, err := s.dial(t.Context(), s.tags())
	must(t, err)
	t.Cleanup(func() { _ = conn.Close(context.Background()) })
	c := &scanner{T: t, Conn: conn, readings: make([]driver.Reading, len(s.tags()))}
	c.read()
	return c
}

func (c *scanner) read() {
	must(c.T, c.Read(c.Context(), c.readings))
	for k, r := range c.readings {
		if math.IsNaN(r.Value) != (r.Status != "") || math.IsInf(r.Value, 0) {
			c.Fatalf("tag %d reads %+v", k, r)
		}
	}
}

// next writes, with the heartbeat last, and reads until the clock has moved.
func (c *scanner) next(writes ...driver.Write) []driver.Write {
	c.beats++
	was := c.readings[clock].Value
	writes = append(writes, driver.Write{Tag: heartbeat, Value: c.beats})
	must(c.T, c.Write(c.Context(), writes))
	until(c.T, "the next scan", func() bool {
		c.read()
		return c.readings[clock].Value > was
	})
	if step := c.readings[clock].Value - was; step != 30 {
		c.Fatalf("the clock moved by %v", step)
	}
	return writes
}

func until(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(2 * time.Minute); !holds(); time.Sleep(200 * time.Microsecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

func near(a, b float64) bool { return math.Abs(a-b) <= 2e-7*math.Abs(b) }

func TestReadingsAreThePlants(t *testing.T) {
	happen := func(p *simulator.Plant) bool {
		if p.Samples == 10 {
			p.U[steam] = 51.5
		}
		return p.Samples >= 20 && p.Samples < 23
	}
	forEach(t, happen, func(t *testing.T, s site) {
		c, twin := s.scanner(t), column()
		for range 30 {
			twin.Step()
			failed := happen(twin)
			for k, want := range slices.Concat(twin.U, twin.Y) {
				// A device fails a whole request, so the sensor's neighbour may go with it.
				if got := c.readings[k]; failed && k == top && got.Status == "" || !near(got.Value, want) && (!failed || k < top || got.Status == "") {
					t.Fatalf("sample %d: tag %d reads %+v, and the plant has %v (sensor failed: %v)", twin.Samples, k, got, want, failed)
				}
			}
			c.next()
		}
	})
}

func TestWritesReadBackAsNearestSays(t *testing.T) {
	forEach(t, quiet, func(t *testing.T, s site) {
		c := s.scanner(t)
		for _, values := range [][]float64{{50.123456, 49.87654}, {0, 100}, {50, 50}} {
			want := []float64{c.Nearest(reflux, values[reflux]), c.Nearest(steam, values[steam])}
			for _, w := range c.next(driver.Write{Tag: reflux, Value: values[reflux]}, driver.Write{Tag: steam, Value: values[steam]}) {
				must(t, w.Err)
			}
			for j := range want {
				if !near(c.readings[j].Value, want[j]) || math.Abs(want[j]-values[j]) > 0.05 || !near(c.Nearest(j, want[j]), want[j]) {
					t.Errorf("wrote %v, whose nearest is %v, and read %+v", values[j], want[j], c.readings[j])
				}
				if s.look != nil {
					s.look(func(p *simulator.Plant) {
						if !near(p.U[j], want[j]) {
							t.Errorf("the plant has %v, want %v", p.U[j], want[j])
						}
					})
				}
			}
		}
	})
}

func TestNearestDoesNotAllocate(t *testing.T) {
	for name, open := range sites {
		c := open(t, quiet).scanner(t)
		if n := testing.AllocsPerRun(10_000, func() { c.Nearest(reflux, 50.1) }); n > 0 {
			t.Errorf("%s: %v allocations", name, n)
		}
	}
}

func TestWhatIsNoNumberIsNeverWritten(t *testing.T) {
	forEach(t, quiet, func(t *testing.T, s site) {
		c := s.scanner(t)
		for _, value := range []float64{math.NaN(), math.Inf(1), math.Inf(-1)} {
			writes := c.next(driver.Write{Tag: reflux, Value: value}, driver.Write{Tag: steam, Value: value})
			if !errors.Is(writes[0].Err, driver.ErrUnfit) || !errors.Is(writes[1].Err, driver.ErrUnfit) || writes[2].Err != nil ||
				c.readings[reflux].Value != 75 || c.readings[steam].Value != 50 {
				t.Errorf("%v: wrote %v, and read %v", value, writes, c.readings)
			}
		}
	})
}

func TestAnAbsentTagIsNamed(t *testing.T) {
	forEach(t, quiet, func(t *testing.T, s site) {
		_, err := s.dial(t.Context(), slices.Insert(s.tags(), 3, driver.Tag{Address: s.absent}))
		var fault *driver.TagError
		if !errors.As(err, &fault) || fault.Tag != 3 || fault.Address != s.absent || err.Error() != fault.Error() {
			t.Errorf("got %v", err)
		}
	})
}

func TestCheckingMovesNothing(t *testing.T) {
	forEach(t, quiet, func(t *testing.T, s site) {
		for range 2 {
			readings, err := edge.Check(t.Context(), &s.plant, s.dial)
			if must(t, err); readings[s.plant.Inputs[reflux].Tag].Value != 75 {
				t.Errorf("read %v", readings)
			}
		}
		if s.look != nil {
			s.look(func(p *simulator.Plant) {
				if p.Samples != 1 || p.U[reflux] != 75 || p.U[steam] != 50 {
					t.Errorf("the plant has made %d steps, and has inputs %v", p.Samples, p.U)
				}
			})
		}
	})
}

func TestAnEndedContextIsAnError(t *testing.T) {
	forEach(t, quiet, func(t *testing.T, s site) {
		c := s.scanner(t)
		ctx, cancel := context.WithCancel(t.Context())
		cancel()
		until(t, "an error", func() bool { return c.Read(ctx, c.readings) != nil })
	})
}

// TestTheAgentStepsAndComesBack runs the real agent, and so the gate, over each driver.
func TestTheAgentStepsAndComesBack(t *testing.T) {
	forEach(t, quiet, func(t *testing.T, s site) {
		s.plant.Name = t.Name()
		agent, err := edge.Open(edge.Config{Plant: &s.plant, Dir: t.TempDir(), Dial: s.dial, Log: slog.New(slog.DiscardHandler)})
		must(t, err)
		ctx, cancel := context.WithTimeout(t.Context(), 5*time.Minute)
		ran := make(chan error)
		go func() { ran <- agent.Run(ctx) }()
		defer func() {
			cancel()
			must(t, errors.Join(<-ran, agent.Close()))
		}()
		until(t, "a connection", func() bool { return agent.Status().Blocked == nil })
		ids := 0
		send := func(c schemas.Command) string {
			now := agent.Status()
			now.Now.Uptime, ids = now.Now.Uptime+100, ids+1
			c.Version, c.ID, c.StartUp, c.Plant, c.By, c.Expires = schemas.Version, fmt.Sprint(ids), "first", now.Plant, "tester", now.Now
			if o := agent.Do(c); o.State == schemas.StateRefused {
				t.Fatal(o.Trouble)
			}
			return c.ID
		}
		mustRest := func(after string) {
			if s.look != nil {
				s.look(func(p *simulator.Plant) {
					if !near(p.U[reflux], 75) || p.Peak > 1 {
						t.Errorf("after %s the input is at %v, and an output has used %.2f of its room", after, p.U[reflux], p.Peak)
					}
				})
			}
		}
		send(schemas.Command{Claim: true})
		rest := agent.Await(ctx, send(schemas.Command{Experiment: &schemas.Experiment{Kind: schemas.ExperimentBaseline}}))
		if rest.State != schemas.StateDone {
			t.Fatal(rest.Trouble)
		}
		step := schemas.Command{Experiment: &schemas.Experiment{Kind: schemas.ExperimentDoubleStep, Input: "reflux", Baseline: rest.Baseline}}
		if s.look != nil {
			if o := agent.Await(ctx, send(step)); o.State != schemas.StateDone {
				t.Fatal(o.Trouble)
			}
			s.look(func(p *simulator.Plant) {
				if p.Peak < 0.2 {
					t.Errorf("the test moved the outputs by only %.2f of their room", p.Peak)
				}
			})
			mustRest("a double step")
		}
		id := send(step)
		until(t, "a move", func() bool { return math.Abs(agent.Status().Scan.Inputs[reflux]-75) > 0.01 })
		send(schemas.Command{Stop: id})
		if o := agent.Await(ctx, id); o.State != schemas.StateInterrupted || o.Trouble.Cause != schemas.CauseStopped {
			t.Errorf("a stopped test is %s with %v", o.State, o.Trouble)
		}
		mustRest("a stop")
	})
}
