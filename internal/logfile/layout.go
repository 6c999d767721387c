package logfile

import (
	"bytes"
	"errors"
	"slices"
)

// noSeparator stands for a sheet, whose cells keep their places however many are empty.
const noSeparator = 0

// layout is where a table lies among the first rows of a file.
type layout struct {
	// first indexes the first row of data.
	first    int
	headings []heading
	// unmatched is the line of a header that does not fit the data, or 0.
	unmatched int
}

func findLayout(head []row, separator byte) (layout, error) {
	for _, r := range head {
		if len(r.cells) > maxColumns {
			return layout{}, errorAt(r.line, "the row has more than the limit of %d columns; export fewer, or check --separator", maxColumns)
		}
	}
	width, numeric := profile(head)
	first := firstDataRow(head, numeric)
	if first < 0 {
		return layout{}, errors.New("there are no rows of numbers; if the file has some, give --separator or --encoding")
	}
	l := layout{first: first}
	var header [][]string
	for i := first - 1; i >= 0; i-- {
		r := head[i]
		filled := r.count(kind.isFilled)
		if filled == 0 && len(header) > 0 {
			break
		}
		if filled == 0 || isRule(r) {
			continue
		}
		names, ok := fitHeader(r, head[first], width, separator)
		if !ok {
			if len(header) == 0 && filled > 1 && !r.isComment() && separator != noSeparator {
				l.unmatched = r.line
			}
			break
		}
		header = append(header, names)
	}
	if l.unmatched != 0 && separator == ',' && !slices.ContainsFunc(head[first:], func(r row) bool { return bytes.IndexByte(r.text, '.') >= 0 }) {
		return l, errorAt(head[first].line, "the row has %d cells, more than the header at line %d; if commas mark both decimals and columns, "+
			"export again with semicolons, and otherwise give --separator", width, l.unmatched)
	}
	slices.Reverse(header)
	for _, names := range header {
		width = max(width, len(names))
	}
	// A column may be empty in most rows, and have no heading.
	for _, r := range head[first:] {
		if separator == noSeparator || len(r.cells) == len(head[first].cells) {
			width = max(width, r.width())
		}
	}
	if width < 2 {
		return l, errorAt(head[first].line, "there is only one column, and a log needs an input and an output; if there are more, give --separator")
	}
	l.headings = readHeader(header, width)
	return l, nil
}

// profile gives the commonest width of the rows that hold values, and says
// which columns hold values more often than words.
func profile(head []row) (width int, numeric []bool) {
	var balance []int
	widths := map[int]int{}
	for _, r := range head {
		if r.isComment() || r.count(kind.isValue) == 0 {
			continue
		}
		w := r.width()
		if widths[w]++; widths[w] >= widths[width] {
			width = w
		}
		for j, cell := range r.cells {
			if j == len(balance) {
				balance = append(balance, 0)
			}
			if k := kindOf(cell); k.isValue() {
				balance[j]++
			} else if k.isWord() {
				balance[j]--
			}
		}
	}
	numeric = make([]bool, len(balance))
	for j, b := range balance {
		numeric[j] = b > 0
	}
	return width, numeric
}

// firstDataRow passes over titles, details of the export and headers, some of
// which hold a number or a date. It returns -1 if nothing is left.
func firstDataRow(head []row, numeric []bool) int {
	leading := slices.Index(numeric, true)
	for i, r := range head {
		if r.isComment() {
			continue
		}
		values, words, labelled := 0, 0, false
		for j, cell := range r.cells[:min(len(r.cells), len(numeric))] {
			if k := kindOf(cell); numeric[j] && k.isValue() {
				values++
			} else if numeric[j] && k.isWord() {
				words++
				labelled = labelled || j == leading
			}
		}
		stamped := r.count(func(k kind) bool { return k == stampCell }) > 0
		if values <= words || labelled && !stamped {
			continue
		}
		if values == 1 && slices.ContainsFunc(head[i+1:min(i+6, len(head))], isAllWords) {
			continue
		}
		return i
	}
	return -1
}

func isAllWords(r row) bool {
	return !r.isComment() && r.count(kind.isWord) > 1 && r.count(kind.isValue) == 0
}

// isRule reports whether a row is a line drawn under a header, or a code fence.
func isRule(r row) bool {
	return bytes.HasPrefix(r.cells[0], []byte("```")) ||
		!slices.ContainsFunc(r.cells, func(cell []byte) bool { return len(bytes.Trim(cell, "-=_+#*: ")) > 0 })
}
