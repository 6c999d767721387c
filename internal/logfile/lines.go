package logfile

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// lineReader yields the lines of a text file in UTF-8.
type lineReader struct {
	scanner *bufio.Scanner
	number  int
	// guessed counts the lines that were not UTF-8 and were taken for Windows-1252.
	guessed tally
	joined  []byte
}

func newLineReader(in *bufio.Reader, given encoding.Encoding) *lineReader {
	start, _ := in.Peek(512) // An error comes again at the next read.
	var r io.Reader = in
	if e := encodingOf(start, given); e != nil {
		r = e.NewDecoder().Reader(in)
	}
	scanner := bufio.NewScanner(r)
	scanner.Buffer(make([]byte, 1<<16), maxLineBytes)
	scanner.Split(splitLines)
	return &lineReader{scanner: scanner}
}

const byteOrderMark = "\xef\xbb\xbf"

// encodingOf believes a byte-order mark, then the flag, then the zero bytes of
// UTF-16. It returns nil for UTF-8 and for an unknown code page.
func encodingOf(start []byte, given encoding.Encoding) encoding.Encoding {
	has := func(mark string) bool { return bytes.HasPrefix(start, []byte(mark)) }
	switch {
	case has(byteOrderMark):
		return nil
	case has("\xff\xfe\x00\x00"), has("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case has("\xff\xfe"), has("\xfe\xff"):
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case given != nil:
		return given
	}
	var zeros [2]int
	for i, b := range start {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch {
	case zeros[1] > len(start)/4 && zeros[0] < zeros[1]/8:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case zeros[0] > len(start)/4 && zeros[1] < zeros[0]/8:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}

// splitLines ends a line at LF, CR LF or CR.
func splitLines(data []byte, atEOF bool) (advance int, line []byte, err error) {
	for i, b := range data {
		switch {
		case b > '\r':
		case b == '\n':
			return i + 1, data[:i], nil
		case b != '\r':
		case i+1 == len(data) && !atEOF:
			return 0, nil, nil
		case i+1 < len(data) && data[i+1] == '\n':
			return i + 2, data[:i], nil
		default:
			return i + 1, data[:i], nil
		}
	}
	if atEOF && len(data) > 0 {
		return len(data), data, nil
	}
	return 0, nil, nil
}

// next returns a line and its number, or io.EOF. A line break inside quotes
// becomes a space. The line is good until the next call.
func (r *lineReader) next() ([]byte, int, error) {
	const mostBreaks = 20
	line, err := r.physical()
	first := r.number
	if err != nil || !endsInQuotes(line) {
		return line, first, err
	}
	r.joined = append(r.joined[:0], line...)
	for endsInQuotes(r.joined) {
		line, err = r.physical()
		if errors.Is(err, io.EOF) || r.number-first > mostBreaks {
			return nil, 0, errorAt(first, "a quotation mark opens a cell and nothing closes it")
		}
		if err != nil {
			return nil, 0, err
		}
		r.joined = append(append(r.joined, ' '), line...)
	}
	return r.joined, first, nil
}

func (r *lineReader) physical() ([]byte, error) {
	r.number++
	if !r.scanner.Scan() {
		err := r.scanner.Err()
		switch {
		case err == nil:
			return nil, io.EOF
		case errors.Is(err, bufio.ErrTooLong):
			return nil, errorAt(r.number, "the line is longer than the limit of %d MiB", maxLineBytes>>20)
		}
		return nil, err
	}
	// Files that were joined have marks part way down, and a logger that lost
	// power leaves zero bytes.
	line := bytes.TrimPrefix(r.scanner.Bytes(), []byte(byteOrderMark))
	line = bytes.Trim(line, "\x00\x1a")
	if bytes.IndexByte(line, 0) >= 0 {
		return nil, errorAt(r.number, "this is neither text nor an xlsx workbook; if it is text, name its character set with --encoding")
	}
	if utf8.Valid(line) {
		return line, nil
	}
	r.guessed.add(r.number)
	return charmap.Windows1252.NewDecoder().Bytes(line)
}

// endsInQuotes reports whether a quoted cell is still open. A mark inside a
// cell, as in `2" valve`, opens nothing.
func endsInQuotes(line []byte) bool {
	if bytes.IndexByte(line, '"') < 0 || line[0] == '#' {
		return false
	}
	open, mayOpen := false, true
	for _, b := range line {
		switch {
		case b == '"' && open:
			open, mayOpen = false, true
		case b == '"' && mayOpen:
			open = true
		case b != ' ':
			mayOpen = b == ',' || b == ';' || b == '\t' || b == '|'
		}
	}
	return open
}
