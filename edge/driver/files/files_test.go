package files

import (
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"doublestep/edge/driver"
	"doublestep/schemas"
)

type folder struct {
	*testing.T
	schemas.Connection
}

func newFolder(t *testing.T, readings string) folder {
	f := folder{t, schemas.Connection{Endpoint: t.TempDir(), StaleAfter: schemas.Seconds(3600), Timeout: schemas.Seconds(0.01)}}
	f.put(readings)
	return f
}

func (f folder) must(err error) {
	f.Helper()
	if err != nil {
		f.Fatal(err)
	}
}

func (f folder) readings() string { return filepath.Join(f.Endpoint, ReadingsFile) }

func (f folder) put(text string) { f.must(os.WriteFile(f.readings(), []byte(text), 0o600)) }

var tags = []driver.Tag{{Address: "valve", Writable: true}, {Address: "level"}}

func (f folder) dial() *conn {
	f.Helper()
	c, err := Dialer(f.Connection)(f.Context(), tags)
	f.must(err)
	return c.(*conn)
}

func (f folder) level(c *conn) driver.Reading {
	readings := make([]driver.Reading, 2)
	f.must(c.Read(f.Context(), readings))
	return readings[1]
}

func (f folder) moves() string {
	text, err := os.ReadFile(filepath.Join(f.Endpoint, MovesFile))
	f.must(err)
	return string(text)
}

func TestFilesAsProgramsWriteThem(t *testing.T) {
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String("valve,1\r\nlevel,12.5\r\nend\r\n")
	for _, text := range []string{
		wide, "\ufeffvalve,1\nlevel,12.5\nend", "valve;1\r\nlevel;12,5\r\nEND;\r\n\x1a", "tag,value\n\n\"valve\",\"1\"\n level , 1.25E+01 ,\nend,\n",
		"valve\t1\rlevel\t12.5\rend\r", "begin,7\nvalve,true\nother,text\nlevel,+12.50\nend,7\n",
	} {
		if f := newFolder(t, text); f.level(f.dial()) != (driver.Reading{Value: 12.5}) {
			t.Errorf("%q reads %v", text, f.level(f.dial()))
		}
	}
	for _, value := range []string{"", "12,5", "12.5,Bad", "NaN", "1e999", "0x10", "1_000", "12.5 m", "1\nlevel,2"} {
		if f := newFolder(t, "valve,1\nlevel,"+value+"\nend\n"); !math.IsNaN(f.level(f.dial()).Value) {
			t.Errorf("%q reads %v", value, f.level(f.dial()))
		}
	}
}

func TestAHalfWrittenFileIsNeverRead(t *testing.T) {
	const before, after = "begin,1\nvalve,1\nlevel,19.99\nend,1\n", "begin,2\nvalve,1\nlevel,20.01\nend,2\n"
	f := newFolder(t, before)
	c := f.dial()
	for cut := range len(after) - 1 {
		for _, text := range []string{after[:cut], after[:cut] + before[cut:]} { // truncated first, or overwritten in place
			if f.put(text); f.level(c).Value != 19.99 {
				t.Fatalf("%q reads %v", text, f.level(c))
			}
		}
	}
	if f.put(after); f.level(c).Value != 20.01 {
		t.Errorf("read %v", f.level(c))
	}
}

func TestABusyFileIsBorneUntilItIsStale(t *testing.T) {
	const text = "valve,1\nlevel,2\nend\n"
	f := newFolder(t, text)
	c := f.dial()
	f.must(os.Remove(f.readings()))
	if got := f.level(c); got.Value != 2 {
		t.Fatalf("read %v", got)
	}
	c.changed = c.changed.Add(-2 * time.Hour)
	if got := f.level(c); !strings.Contains(got.Status, "has not been readable for over 1h") {
		t.Fatalf("read %v", got)
	}
	// The same readings written again are fresh, whatever the file server's clock says.
	f.put(text)
	old := time.Now().Add(-5 * time.Hour)
	if f.must(os.Chtimes(f.readings(), old, old)); f.level(c).Value != 2 {
		t.Fatalf("read %v", f.level(c))
	}
	if got := f.level(f.dial()); !strings.Contains(got.Status, "has not been written for over 1h") {
		t.Errorf("a file that was left behind reads %v", got)
	}
}

func TestDialSaysWhatIsWrongWithTheFile(t *testing.T) {
	f := newFolder(t, "valve,1\nlevel,2\n")
	if _, err := Dialer(f.Connection)(t.Context(), tags); err == nil || !strings.Contains(err.Error(), `readings.csv: its last line is not "end"`) {
		t.Errorf("got %v", err)
	}
}

func TestAMoveStandsUntilItIsMadeOrPassedBy(t *testing.T) {
	f := newFolder(t, "valve,1\nlevel,2\nend\n")
	c := f.dial()
	ask := func(value float64) { f.must(c.Write(t.Context(), []driver.Write{{Value: value}})) }
	stands := func(want string) {
		t.Helper()
		if f.level(c); !strings.HasPrefix(f.moves(), want) || !strings.HasSuffix(f.moves(), "end\r\n") {
			t.Fatalf("the moves are %q, want %q", f.moves(), want)
		}
	}
	ask(1.25)
	f.put("valve,1\nlevel,2.1\nend\n")
	stands("valve,1.25,")
	// It is taken back before it shows, and then it shows.
	ask(1)
	stands("valve,1,")
	f.put("valve,1.25\nlevel,2.2\nend\n")
	stands("valve,1,")
	f.put("valve,1\nlevel,2.33\nend\n")
	stands("end")

	ask(3)
	c.moves[0].asked, c.changed = time.Now().Add(-2*time.Hour), time.Now().Add(-3*time.Hour)
	stands("valve,3,") // the other program has stopped
	f.put("valve,1\nlevel,2.444\nend\n")
	stands("end")
}

func TestAMovesFileThatCannotBeReplacedIsAnError(t *testing.T) {
	f := newFolder(t, "valve,1\nlevel,2\nend\n")
	c := f.dial()
	f.must(os.Mkdir(filepath.Join(f.Endpoint, MovesFile), 0o700))
	if c.Write(t.Context(), []driver.Write{{Value: 2}}) == nil {
		t.Fatal("the write was said to be made")
	}
	c.Timeout = schemas.Seconds(60)
	time.AfterFunc(20*time.Millisecond, func() { _ = os.Remove(filepath.Join(f.Endpoint, MovesFile)) })
	if f.must(c.Write(t.Context(), []driver.Write{{Value: 2}})); !strings.HasPrefix(f.moves(), "valve,2,") {
		t.Errorf("the moves are %q", f.moves())
	}
}
