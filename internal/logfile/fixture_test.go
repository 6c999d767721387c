package logfile

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"doublestep/control/ident"
)

// The test log has 200 rows 10 s apart, and crosses midnight at row 60. Its
// dates exist whether the day or the month is first.
const (
	testRows   = 200
	testSample = 10 * time.Second
)

var (
	testStart = time.Date(2024, 3, 4, 23, 50, 0, 0, time.UTC)
	valveFlow = Selection{Inputs: []string{"Valve"}, Outputs: []string{"Flow"}}
)

// reading is one row of the test log.
type reading struct {
	k           int
	at          time.Time
	valve, flow float64
}

func (r reading) stamp() string    { return r.at.Format(time.DateTime) }
func (r reading) elapsed() float64 { return r.at.Sub(testStart).Seconds() }
func (r reading) serial() float64  { return float64(r.at.Unix())/day + serialEpoch1900 }
func (r reading) values() string   { return num(r.valve) + "," + num(r.flow) }
func (r reading) clean() string    { return r.stamp() + "," + r.values() }

func num(v float64) string { return strconv.FormatFloat(v, 'f', -1, 64) }

// readings is a first-order response to steps at rows 20, 70, 120 and 170.
func readings() []reading {
	all := make([]reading, testRows)
	flow := 1200.0
	for k := range all {
		valve := 40 + 10.5*float64((k+30)/50%2)
		all[k] = reading{k, testStart.Add(time.Duration(k) * testSample), valve, roundTo(flow+math.Sin(float64(k*k)), 100)}
		flow += 0.1 * (30*valve - flow)
	}
	return all
}

const cleanHeader = "Time,Valve (%),Flow (l/h)\n"

// lines writes the test log. An empty line is left out.
func lines(line func(reading) string) string {
	var b strings.Builder
	for _, r := range readings() {
		if text := line(r); text != "" {
			b.WriteString(text + "\n")
		}
	}
	return b.String()
}

func cleanText() string { return cleanHeader + lines(reading.clean) }

// except writes the test log with rows from up to to written another way.
func except(from, to int, line func(reading) string) string {
	return cleanHeader + lines(func(r reading) string {
		if from <= r.k && r.k < to {
			return line(r)
		}
		return r.clean()
	})
}

func omit(reading) string { return "" }

// stamped writes the test log with its times spelt another way.
func stamped(heading string, spell func(reading) string) string {
	return heading + ",Valve (%),Flow (l/h)\n" + lines(func(r reading) string { return spell(r) + "," + r.values() })
}

func inLayout(layout string) func(reading) string {
	return func(r reading) string { return r.at.Format(layout) }
}

func cleanData() ident.Data {
	var u, y []float64
	for _, r := range readings() {
		u, y = append(u, r.valve), append(y, r.flow)
	}
	return ident.Data{
		Inputs: []string{"Valve"}, Outputs: []string{"Flow"}, Sample: testSample.Seconds(),
		Segments: []ident.Segment{{U: [][]float64{u}, Y: [][]float64{y}}},
	}
}

// withoutFlow is the clean data with no output at the samples that lost accepts.
func withoutFlow(lost func(k int) bool) ident.Data {
	d := cleanData()
	for k := range testRows {
		if lost(k) {
			d.Segments[0].Y[0][k] = math.NaN()
		}
	}
	return d
}

// cut is the clean data from each even bound up to the next.
func cut(bounds ...int) ident.Data {
	d := cleanData()
	whole := d.Segments[0]
	d.Segments = nil
	for b := range slices.Chunk(bounds, 2) {
		d.Segments = append(d.Segments, ident.Segment{U: [][]float64{whole.U[0][b[0]:b[1]]}, Y: [][]float64{whole.Y[0][b[0]:b[1]]}})
	}
	return d
}

func save(t testing.TB, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "log.csv")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func tryRecord(t testing.TB, content string, f Format, s Selection) (Record, error) {
	t.Helper()
	l, err := Open(save(t, content), f)
	if err != nil {
		return Record{}, err
	}
	return l.Record(s)
}

func mustRecord(t testing.TB, content string, f Format, s Selection) Record {
	t.Helper()
	r, err := tryRecord(t, content, f, s)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func checkSame(t testing.TB, got, want ident.Data) {
	t.Helper()
	shape := func(d ident.Data) string {
		text := fmt.Sprintf("%q to %q every %v s, lengths", d.Inputs, d.Outputs, d.Sample)
		for _, s := range d.Segments {
			text += fmt.Sprint(" ", len(s.U[0]))
		}
		return text
	}
	if shape(got) != shape(want) {
		t.Fatalf("got %s, want %s", shape(got), shape(want))
	}
	for i, s := range want.Segments {
		signals := slices.Concat(got.Segments[i].U, got.Segments[i].Y)
		for j, wanted := range slices.Concat(s.U, s.Y) {
			for k, v := range wanted {
				if g := signals[j][k]; math.IsNaN(g) != math.IsNaN(v) || math.Abs(g-v) > 1e-9 {
					t.Fatalf("segment %d, signal %d, sample %d is %v, want %v", i, j, k, g, v)
				}
			}
		}
	}
}

// checkWarned wants a warning with the given text, or no warning if it is empty.
func checkWarned(t testing.TB, r Record, want string) {
	t.Helper()
	if all := strings.Join(r.Warnings, "\n"); !strings.Contains(all, want) || want == "" && all != "" {
		t.Errorf("warnings are %q, want %q", r.Warnings, want)
	}
}

func checkRefused(t testing.TB, err error, want ...string) {
	t.Helper()
	if err == nil {
		t.Fatalf("accepted, want an error with %q", want)
	}
	for _, text := range append(want, "log.csv") {
		if !strings.Contains(err.Error(), text) {
			t.Errorf("error %q lacks %q", err, text)
		}
	}
}
