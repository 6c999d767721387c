package logfile

import (
	"archive/zip"
	"bytes"
	"encoding/json"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"
)

// checkPromises reads anything, and checks whatever is not refused.
func checkPromises(t *testing.T, content []byte, f Format, from string) {
	l, err := read("log", bytes.NewReader(content), int64(len(content)), f)
	if err != nil {
		if strings.Contains(err.Error(), "runtime error: ") && !bytes.Contains(content, []byte("runtime error: ")) {
			t.Fatal(err)
		}
		return
	}
	if _, err := json.Marshal(l.Columns()); err != nil {
		t.Fatal(err)
	}
	var signals []string
	for _, c := range l.Columns() {
		if c.Role == roleSignal {
			signals = append(signals, strconv.Itoa(c.Number))
		}
	}
	if len(signals) < 2 {
		return
	}
	r, err := l.Record(Selection{Inputs: signals[:1], Outputs: signals[1:], From: from})
	if err != nil {
		return
	}
	if !(r.Data.Sample > 0) || len(r.Offsets) != len(r.Data.Segments) || !slices.IsSorted(r.Offsets) {
		t.Fatalf("%d segments at %v s, from %v", len(r.Data.Segments), r.Data.Sample, r.Offsets)
	}
	for _, s := range r.Data.Segments {
		if countKnown(s.U[0]) != len(s.U[0]) {
			t.Fatal("an input is NaN")
		}
		for _, signal := range slices.Concat(s.U, s.Y) {
			if len(signal) != len(s.U[0]) || slices.ContainsFunc(signal, func(v float64) bool { return math.IsInf(v, 0) }) {
				t.Fatal("a signal is infinite, or of another length")
			}
		}
	}
}

func FuzzText(f *testing.F) {
	for _, q := range quirks() {
		f.Add([]byte(q.text[:min(len(q.text), 900)]), uint8(0), "")
	}
	f.Add([]byte("t,u,y\n0,0,1\n0,1,1\n1,1,2\n2,0,NULL\n3,1,4\n90,0,4\n91,1,5\n"), uint8(1), "1s")
	f.Fuzz(func(t *testing.T, content []byte, seconds uint8, from string) {
		checkPromises(t, content, Format{Sample: time.Duration(seconds) * time.Second}, from)
	})
}

// FuzzTimes makes a well-formed log of three bytes a row, so that the effort
// goes into the time axis and the grid.
func FuzzTimes(f *testing.F) {
	f.Add([]byte("\x09\x05\x05\x09\x06\x06\x08\x07\x00\x09\x01\x07\xf0\x08\x02\x09\x09\x09\x09\x09\x0a"), false, uint8(0), "")
	f.Add(bytes.Repeat([]byte("\x09\x05\x05\x09\x06\x07"), 30), true, uint8(3), "5s")
	f.Fuzz(func(t *testing.T, rows []byte, long bool, seconds uint8, from string) {
		cell := func(b byte) string {
			if b < 3 {
				return []string{"", "NULL", "0"}[b]
			}
			return strconv.Itoa(int(b))
		}
		text, at := "t,u,y\n", 0
		if long {
			text = "t,tag,value\n"
		}
		for row := range slices.Chunk(rows[:len(rows)/3*3], 3) {
			at += int(row[0]) - 8
			if long {
				text += strconv.Itoa(at) + "," + "uy"[row[1]%2:][:1] + "," + cell(row[2]) + "\n"
			} else {
				text += strconv.Itoa(at) + "," + cell(row[1]) + "," + cell(row[2]) + "\n"
			}
		}
		checkPromises(t, []byte(text), Format{Sample: time.Duration(seconds) * time.Second / 2}, from)
	})
}

// FuzzSheet changes a sheet's XML inside a sound archive, since a checksum
// would stop nearly every change to the archive itself.
func FuzzSheet(f *testing.F) {
	data := logSheet("Sheet1", dateAndTimeFormat, reading.serial)
	data.rows = data.rows[17:23]
	book := workbook(f, false, data)
	archive, err := zip.NewReader(strings.NewReader(book), int64(len(book)))
	if err != nil {
		f.Fatal(err)
	}
	const part = "xl/worksheets/sheet1.xml"
	file, err := archive.Open(part)
	if err != nil {
		f.Fatal(err)
	}
	seed, err := io.ReadAll(file)
	if err != nil {
		f.Fatal(err)
	}
	f.Add(seed)
	f.Fuzz(func(t *testing.T, sheet []byte) {
		var out bytes.Buffer
		w := zip.NewWriter(&out)
		for _, file := range archive.File {
			if file.Name != part && w.Copy(file) != nil {
				t.Fatal("cannot copy", file.Name)
			}
		}
		entry, err := w.CreateHeader(&zip.FileHeader{Name: part})
		if err != nil {
			t.Fatal(err)
		}
		if _, err := entry.Write(sheet); err != nil || w.Close() != nil {
			t.Fatal("cannot write the archive")
		}
		checkPromises(t, out.Bytes(), Format{}, "")
	})
}
