package logfile

import (
	"archive/zip"
	"bytes"
	"fmt"
	"testing"

	"github.com/xuri/excelize/v2"
)

// sheet is a test workbook's sheet. The first cell of each row is a number, in
// the built-in format timeFormat.
type sheet struct {
	name       string
	header     []string
	rows       [][]float64
	timeFormat int
}

const (
	dateAndTimeFormat = 22
	timeOfDayFormat   = 21
)

func logSheet(name string, timeFormat int, when func(reading) float64) sheet {
	s := sheet{name: name, header: []string{"When", "Valve", "Flow"}, timeFormat: timeFormat}
	for _, r := range readings() {
		s.rows = append(s.rows, []float64{when(r), r.valve, r.flow})
	}
	return s
}

func workbook(t testing.TB, date1904 bool, sheets ...sheet) string {
	t.Helper()
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	book := excelize.NewFile()
	defer book.Close()
	must(book.SetWorkbookProps(&excelize.WorkbookPropsOptions{Date1904: &date1904}))
	for _, s := range sheets {
		_, err := book.NewSheet(s.name)
		must(err)
		style, err := book.NewStyle(&excelize.Style{NumFmt: s.timeFormat})
		must(err)
		must(book.SetCellStr(s.name, "A1", "Trial"))
		must(book.SetSheetRow(s.name, "A3", &s.header))
		for i, row := range s.rows {
			cell := fmt.Sprint("A", i+4)
			must(book.SetSheetRow(s.name, cell, &row))
			must(book.SetCellStyle(s.name, cell, cell, style))
		}
	}
	out, err := book.WriteToBuffer()
	must(err)
	return out.String()
}

func TestWorkbook(t *testing.T) {
	data := logSheet("Data", dateAndTimeFormat, reading.serial)
	summary := sheet{name: "Summary", header: []string{"Low", "High"}, rows: [][]float64{{1, 2}, {3, 4}}}
	t.Run("the data's sheet is found", func(t *testing.T) {
		r := mustRecord(t, workbook(t, false, summary, data), Format{}, valveFlow)
		checkSame(t, r.Data, cleanData())
		checkWarned(t, r, "")
		if !r.Start.Equal(testStart) {
			t.Errorf("start is %v", r.Start)
		}
	})
	t.Run("days from 1904", func(t *testing.T) {
		book := workbook(t, true, logSheet("Data", dateAndTimeFormat, func(r reading) float64 { return r.serial() - 1462 }))
		if r := mustRecord(t, book, Format{}, valveFlow); !r.Start.Equal(testStart) {
			t.Errorf("start is %v", r.Start)
		}
	})
	t.Run("times of day", func(t *testing.T) {
		book := workbook(t, false, logSheet("Data", timeOfDayFormat, func(r reading) float64 { return float64(r.at.Unix()%86400) / day }))
		checkSame(t, mustRecord(t, book, Format{}, valveFlow).Data, cleanData())
	})
	t.Run("two sheets of data", func(t *testing.T) {
		slower := logSheet("Slower", dateAndTimeFormat, func(r reading) float64 { return 45000 + float64(r.k)/24 })
		book := workbook(t, false, slower, data)
		_, err := tryRecord(t, book, Format{}, valveFlow)
		checkRefused(t, err, "--sheet", "Slower, Data")
		_, err = tryRecord(t, book, Format{Sheet: "Other"}, valveFlow)
		checkRefused(t, err, "--sheet", "Slower, Data")
		for _, name := range []string{"data", "3"} {
			checkSame(t, mustRecord(t, book, Format{Sheet: name}, valveFlow).Data, cleanData())
		}
	})
	t.Run("longer than the head", func(t *testing.T) {
		long := sheet{name: "Data", header: []string{"t (s)", "Valve", "Flow"}}
		for k := range headRows + 50 {
			long.rows = append(long.rows, []float64{float64(k), float64(k / 100), float64(k)})
		}
		r := mustRecord(t, workbook(t, false, long), Format{}, valveFlow)
		if y := r.Data.Segments[0].Y[0]; countKnown(y) != len(long.rows) {
			t.Errorf("%d readings of %d", countKnown(y), len(long.rows))
		}
		checkWarned(t, r, "")
	})
	t.Run("cut short", func(t *testing.T) {
		_, err := tryRecord(t, workbook(t, false, data)[:2000], Format{}, valveFlow)
		checkRefused(t, err, "damaged")
	})
}

func TestArchivesAreRefusedByTheirDirectory(t *testing.T) {
	for want, header := range map[string]zip.FileHeader{
		"limit of 512 MiB":     {Name: "xl/workbook.xml", UncompressedSize64: maxUnzippedBytes + 1},
		"not an xlsx workbook": {Name: "log.csv"},
	} {
		var out bytes.Buffer
		w := zip.NewWriter(&out)
		if _, err := w.CreateRaw(&header); err != nil || w.Close() != nil {
			t.Fatal("cannot write the archive")
		}
		_, err := tryRecord(t, out.String(), Format{}, valveFlow)
		checkRefused(t, err, want)
	}
}
