package logfile

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"
)

// readWorkbook reads one sheet of an xlsx file.
func readWorkbook(in io.Reader, s settings) (_ *table, err error) {
	// excelize takes a workbook's indices largely on trust, and damage must
	// end in a message.
	defer func() {
		if fault := recover(); fault != nil {
			err = damaged(fmt.Errorf("%v", fault))
		}
	}()
	data, err := io.ReadAll(in)
	if err != nil {
		return nil, err
	}
	if err := checkArchive(data); err != nil {
		return nil, err
	}
	book, err := excelize.OpenReader(bytes.NewReader(data), excelize.Options{UnzipSizeLimit: maxUnzippedBytes})
	if err != nil {
		return nil, damaged(err)
	}
	defer book.Close()
	sheet, err := chooseSheet(book, s.sheet)
	if err != nil {
		return nil, err
	}
	t, err := readSheet(book, sheet, s.decimal)
	if err != nil {
		if at := (*lineError)(nil); errors.As(err, &at) {
			return nil, errorAt(at.line, "sheet %s: %s", quote(sheet), at.cause)
		}
		return nil, fmt.Errorf("sheet %s: %w", quote(sheet), err)
	}
	return t, nil
}

func damaged(err error) error {
	return fmt.Errorf("the workbook is damaged (%w); save it again, or as CSV", err)
}

// checkArchive refuses an oversized workbook from its directory alone.
func checkArchive(data []byte) error {
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return damaged(err)
	}
	var size uint64
	workbook := false
	for _, f := range archive.File {
		if size += min(f.UncompressedSize64, maxUnzippedBytes+1); size > maxUnzippedBytes {
			return fmt.Errorf("unzipped, the workbook is larger than the limit of %d MiB; save the sheet as CSV", maxUnzippedBytes>>20)
		}
		workbook = workbook || strings.HasSuffix(strings.ToLower(f.Name), "workbook.xml")
	}
	if !workbook {
		return errors.New("this is a zip archive but not an xlsx workbook; unpack it, or save it as .xlsx or CSV")
	}
	return nil
}

// chooseSheet returns the sheet asked for, or else the only visible one with
// a table of any length. Summaries and notes are passed over.
func chooseSheet(book *excelize.File, asked string) (string, error) {
	sheets := book.GetSheetList()
	if asked != "" {
		if i := slices.IndexFunc(sheets, func(s string) bool { return strings.EqualFold(s, asked) }); i >= 0 {
			return sheets[i], nil
		}
		if n, err := strconv.Atoi(asked); err == nil && n >= 1 && n <= len(sheets) {
			return sheets[n-1], nil
		}
		return "", fmt.Errorf("--sheet %s is not one of the sheets: %s", quote(asked), list(sheets))
	}
	lengths := make([]int, len(sheets))
	longest := 0
	for i, sheet := range sheets {
		if visible, err := book.GetSheetVisible(sheet); err == nil && !visible {
			continue
		}
		head, err := sheetHead(book, sheet, true)
		if err != nil {
			return "", err
		}
		for _, r := range head {
			if r.count(kind.isValue) >= 2 {
				lengths[i]++
			}
		}
		longest = max(longest, lengths[i])
	}
	if longest == 0 {
		return "", fmt.Errorf("no visible sheet has rows of numbers; choose one with --sheet: %s", list(sheets))
	}
	var candidates []string
	for i, n := range lengths {
		if n == longest || n >= 20 && n >= longest/10 {
			candidates = append(candidates, sheets[i])
		}
	}
	if len(candidates) > 1 {
		return "", fmt.Errorf("several sheets hold data; choose one with --sheet: %s", list(candidates))
	}
	return candidates[0], nil
}

// eachRow visits a sheet's rows until visit returns false: raw, or as the
// spreadsheet shows them.
func eachRow(book *excelize.File, sheet string, raw bool, visit func(row) bool) error {
	rows, err := book.Rows(sheet)
	if err != nil {
		return damaged(err)
	}
	defer rows.Close()
	for line := 1; rows.Next(); line++ {
		values, err := rows.Columns(excelize.Options{RawCellValue: raw})
		if err != nil {
			return damaged(err)
		}
		r := row{line: line, cells: make([][]byte, len(values))}
		for i, v := range values {
			r.cells[i] = []byte(strings.TrimSpace(v))
		}
		if !visit(r) {
			return nil
		}
	}
	if err := rows.Error(); err != nil {
		return damaged(err)
	}
	return nil
}

func sheetHead(book *excelize.File, sheet string, raw bool) ([]row, error) {
	var head []row
	err := eachRow(book, sheet, raw, func(r row) bool {
		head = append(head, r)
		return len(head) < headRows && len(r.cells) <= maxColumns
	})
	return head, err
}

func readSheet(book *excelize.File, sheet string, decimal byte) (*table, error) {
	head, err := sheetHead(book, sheet, true)
	if err != nil {
		return nil, err
	}
	b, err := newBuilder(head, noSeparator, decimal, 0)
	if err != nil {
		return nil, err
	}
	var refused error
	err = eachRow(book, sheet, true, func(r row) bool {
		if r.line > len(head) {
			refused = b.add(r)
		}
		return refused == nil
	})
	if refused != nil {
		return nil, refused
	}
	if err != nil {
		return nil, err
	}
	t := b.finish()
	if props, err := book.GetWorkbookProps(); err == nil && props.Date1904 != nil && *props.Date1904 {
		t.serialEpoch = serialEpoch1904
	}
	shown, err := sheetHead(book, sheet, false)
	if err != nil {
		return nil, err
	}
	markSerials(t, shown)
	return t, nil
}

// markSerials finds the columns of numbers that the spreadsheet shows as dates
// or times. Asking for their styles would load the whole sheet.
func markSerials(t *table, shown []row) {
	for j, c := range t.columns {
		for i, line := range t.lines {
			if int(line) > len(shown) {
				break
			}
			if cells := shown[line-1].cells; j < len(cells) && c.isNumber(int32(i)) {
				c.serial = kindOf(cells[j]) == stampCell || bytes.IndexByte(cells[j], ':') > 0
				break
			}
		}
	}
}
