package logfile

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"doublestep/control/numeric"
)

// lineError is a fault at one line of a file or row of a sheet.
type lineError struct {
	line  int
	cause string
}

func (e *lineError) Error() string { return fmt.Sprintf("%d: %s", e.line, e.cause) }

func errorAt(line int, format string, args ...any) error {
	return &lineError{line, fmt.Sprintf(format, args...)}
}

// inFile puts the file's name before an error.
func inFile(path string, err error) error {
	if _, ok := err.(*lineError); ok { //nolint:errorlint // Only the outermost error's text begins with the line.
		return fmt.Errorf("%s:%w", path, err)
	}
	return fmt.Errorf("%s: %w", path, err)
}

// warnings collects what was repaired or assumed, each thing once.
type warnings []string

func (w *warnings) add(format string, args ...any) {
	if text := fmt.Sprintf(format, args...); !slices.Contains(*w, text) {
		*w = append(*w, text)
	}
}

// tally counts the occurrences of a fault and remembers the line of the first.
type tally struct{ n, line int }

func (t *tally) add(line int) {
	if t.n == 0 || line < t.line {
		t.line = line
	}
	t.n++
}

// of reads as "3 rows (first at line 7)".
func (t tally) of(noun string) string {
	if t.n == 1 {
		return fmt.Sprintf("1 %s (line %d)", noun, t.line)
	}
	return fmt.Sprintf("%s (first at line %d)", numeric.Counted(t.n, noun), t.line)
}

// quote shows a cell in a message, however long the cell is.
func quote(text string) string {
	if runes := []rune(text); len(runes) > 100 {
		text = string(runes[:100]) + "…"
	}
	return strconv.Quote(text)
}

// list shows the first few of some names.
func list(names []string) string {
	const most = 20
	if len(names) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:most], ", "), len(names)-most)
	}
	return strings.Join(names, ", ")
}

// lasting shows a number of seconds as a duration that a flag would accept.
func lasting(seconds float64) string {
	if seconds < 1 || seconds > 1e9 {
		return fmt.Sprintf("%.4gs", seconds)
	}
	return time.Duration(seconds * 1e9).Round(time.Millisecond).String()
}
