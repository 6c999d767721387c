package manual

import (
	"bytes"
	"context"
	"io"
	"math"
	"strings"
	"sync"
	"testing"
	"time"

	"doublestep/edge/driver"
	"doublestep/schemas"
)

// bench is a desk with a clock that the test sets, and the agent's end of it.
type bench struct {
	*testing.T
	*Desk
	conn  driver.Conn
	clock time.Time
}

const (
	valve = iota
	level
	lab
	clock
	heartbeat
)

func newBench(t *testing.T, rounds string) *bench {
	p, _ := schemas.Plant{
		Name: "tank", SampleInterval: schemas.Seconds(60), Connection: schemas.Connection{Driver: schemas.DriverManual, Rounds: rounds},
		Inputs: []schemas.Input{{Signal: schemas.Signal{Name: "feed valve", Unit: "%", Range: schemas.Range{0, 100}}, MaxStep: 5}},
		Outputs: []schemas.Output{
			{Signal: schemas.Signal{Name: "level", Range: schemas.Range{-10, 100}}, MaxDeviation: 5},
			{Signal: schemas.Signal{Name: "lab", Range: schemas.Range{0, 10}}, MaxDeviation: 5, UpdateInterval: schemas.Seconds(180)},
		},
	}.WithDefaults()
	b := &bench{T: t, Desk: NewDesk(&p), clock: time.Unix(1000, 0)}
	b.now = func() time.Time { return b.clock }
	var err error
	b.conn, err = b.Dial(t.Context(), []driver.Tag{{Address: "feed valve", Writable: true}, {Address: "level"}, {Address: "lab"}, {Address: schemas.OwnClock}, {Address: schemas.OwnHeartbeat}})
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func (b *bench) read() []driver.Reading {
	readings := make([]driver.Reading, 5)
	if err := b.conn.Read(b.Context(), readings); err != nil {
		b.Fatal(err)
	}
	return readings
}

// scan writes the heartbeat, after any move.
func (b *bench) scan(moves ...float64) {
	var writes []driver.Write
	for _, v := range moves {
		writes = append(writes, driver.Write{Tag: valve, Value: v})
	}
	if err := b.conn.Write(b.Context(), append(writes, driver.Write{Tag: heartbeat, Value: 1})); err != nil {
		b.Fatal(err)
	}
}

// typed enters a line, and checks that it is taken or, if refusal is given, why it is not.
func (b *bench) typed(line, refusal string) {
	b.Helper()
	entry, err := b.parse(b.Sheet(), line)
	if err == nil {
		err = b.Enter(entry)
	}
	if (err == nil) != (refusal == "") || err != nil && !strings.Contains(err.Error(), refusal) {
		b.Fatalf("%q: got %v, want %q", line, err, refusal)
	}
}

func (b *bench) asks(want string) {
	b.Helper()
	if got := words(b.Sheet()); got != want {
		b.Fatalf("the sheet says %q, want %q", got, want)
	}
}

func TestWhatIsMistypedIsRefusedWhole(t *testing.T) {
	b := newBench(t, schemas.RoundsWait)
	for line, refusal := range map[string]string{
		"": "type the readings", "approve": "type the readings", "done": "no move", "40 50": `"lab" is missing`, "40 50 5 6": "more than the 3",
		"40 500 5": "outside the range", "40 5,5 5": "with a point", "40 NaN 5": "not a number", "40 1e999 5": "not a number", "40 0x10 5": "not a number",
		"- 50 5": "where input", "40 50 5 level=4": "twice", "levle=4": "signal's name", "40 50 lab=": "not a number", "40 50\xff 5": "not a number",
	} {
		b.typed(line, refusal)
	}
	if r := b.read(); r[valve].Status == "" || r[clock].Status == "" {
		t.Fatalf("read %v", r)
	}
	b.typed(" feed valve = 40.137\tlab=- level=-2.5 ", "")
	if r := b.read(); r[valve].Value != 40.137 || r[level].Value != -2.5 || !math.IsNaN(r[lab].Value) || r[clock].Value != 1000 {
		t.Errorf("read %v", r)
	}
}

func TestAMoveCountsOnlyOnceItIsConfirmed(t *testing.T) {
	b := newBench(t, schemas.RoundsWait)
	b.asks("Round 1. Type, with spaces between: feed valve (%), level, lab\n")
	b.typed("40.137 50 5", "")
	b.asks("")
	b.scan(40.7421)
	b.asks("MOVE feed valve from 40.137 to 40.7 %.\nThen type done, or feed valve=VALUE if it stands elsewhere.\n")
	seen := b.Sheet()
	b.typed("51", "a move comes first")
	b.typed("", "type the readings")
	if r := b.read(); r[valve].Status == "" {
		t.Fatalf("read %v", r)
	}
	// The test is stopped before the person has answered.
	b.scan(b.conn.Nearest(valve, 40.137))
	if err := b.Enter(schemas.Entry{Sheet: seen.ID}); err == nil {
		t.Fatal("an old sheet confirmed a new move")
	}
	b.asks("MOVE feed valve back to 40.137 %, if you have moved it.\nThen type done, or feed valve=VALUE if it stands elsewhere.\n")
	b.typed("DONE", "")
	b.asks("Round 2. Type, with spaces between: level (last 50)\n")
	b.scan(42)
	b.typed("feed valve=41.55", "")
	if r := b.read(); r[valve].Value != 41.55 || r[clock].Value != 1000 || b.conn.Nearest(valve, 40.137) != 40.137 {
		t.Errorf("read %v", r)
	}
}

func TestTimedRounds(t *testing.T) {
	b := newBench(t, schemas.RoundsTimed)
	b.typed("40 50 5", "")
	b.scan()
	b.clock = b.clock.Add(45 * time.Second)
	b.typed("51", "due in 15 s")
	b.clock = b.clock.Add(35 * time.Second)
	b.asks("Round 2. Type within 40s, with spaces between: level (last 50)\n")
	b.typed("51", "")
	if r := b.read(); r[level].Value != 51 || r[lab].Value != 5 || r[clock].Value != 1060 {
		t.Fatalf("read %v", r)
	}
	b.scan()
	b.clock = time.Unix(1181, 0)
	if r := b.read(); r[level].Status != "it was not entered in time" || r[valve].Value != 40 || r[clock].Value != 1120 {
		t.Fatalf("read %v", r)
	}
	b.scan()
	b.asks("Round 4. Type within 59s, with spaces between: level (last 51), lab (last 5)\n")
}

type screen struct {
	sync.Mutex
	text bytes.Buffer
}

func (s *screen) Write(b []byte) (int, error) {
	s.Lock()
	defer s.Unlock()
	return s.text.Write(b)
}

func (s *screen) await(t *testing.T, text string) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(time.Millisecond) {
		s.Lock()
		shown := s.text.String()
		s.Unlock()
		if strings.Contains(shown, text) {
			return
		} else if time.Now().After(deadline) {
			t.Fatalf("no %q in %q", text, shown)
		}
	}
}

func TestTheTerminalIsShared(t *testing.T) {
	b := newBench(t, schemas.RoundsWait)
	ctx, cancel := context.WithCancel(t.Context())
	in, keys := io.Pipe()
	var out screen
	var group sync.WaitGroup
	group.Go(func() { b.Attend(ctx, in, &out, func(line string) { _, _ = out.Write([]byte("passed on: " + line)) }) })
	defer group.Wait()
	defer cancel()
	_, _ = io.WriteString(keys, "40 50\r\napprove reflux=top\r\n40 50 5\r\nabort\n")
	out.await(t, "Not taken: the reading of \"lab\" is missing.\nRound 1.")
	out.await(t, "passed on: approve reflux=top")
	out.await(t, "passed on: abort")
	_ = keys.Close()
	b.scan(41)
	out.await(t, "MOVE feed valve from 40 to 41 %.")
}
