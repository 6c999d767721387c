package manual

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"doublestep/schemas"
)

// Attend shows each sheet on out and takes answers from in, until ctx ends. Lines
// that are no answer to a sheet, such as an approval, go to other, if it is not nil.
// Sheets are still shown once in has ended, as one may hold the way back from a test.
func (d *Desk) Attend(ctx context.Context, in io.Reader, out io.Writer, other func(line string)) {
	lines := make(chan string)
	go func() {
		for scanner := bufio.NewScanner(in); scanner.Scan(); {
			select {
			case lines <- scanner.Text():
			case <-ctx.Done():
				return
			}
		}
	}()
	var shown schemas.Sheet
	for {
		sheet, changed := d.watch()
		if sheet.ID != shown.ID && (len(sheet.Moves) == 0 || !slices.Equal(sheet.Moves, shown.Moves)) {
			fmt.Fprint(out, words(sheet))
		}
		shown = sheet
		select {
		case <-ctx.Done():
			return
		case <-changed:
		case <-time.After(200 * time.Millisecond):
		case line := <-lines:
			entry, err := d.parse(shown, line)
			if err == nil {
				err = d.Enter(entry)
			}
			switch {
			case errors.Is(err, errNoEntry) && other != nil:
				other(line)
			case err != nil:
				fmt.Fprintf(out, "Not taken: %v.\n", err)
				shown = schemas.Sheet{}
			}
		}
	}
}

// words returns what a sheet asks, in whole lines.
func words(s schemas.Sheet) string {
	var b strings.Builder
	for _, m := range s.Moves {
		if to := strings.TrimSpace(figure(m.To) + " " + m.Unit); m.From == m.To {
			fmt.Fprintf(&b, "MOVE %s back to %s, if you have moved it.\n", m.Name, to)
		} else {
			fmt.Fprintf(&b, "MOVE %s from %s to %s.\n", m.Name, figure(m.From), to)
		}
	}
	if len(s.Moves) > 0 {
		fmt.Fprintf(&b, "Then type done, or %s=VALUE if it stands elsewhere.\n", s.Moves[0].Name)
	}
	var asked []string
	for _, r := range s.Readings {
		var notes []string
		if r.Unit != "" {
			notes = append(notes, r.Unit)
		}
		if r.Last != nil {
			notes = append(notes, "last "+figure(*r.Last))
		}
		asked = append(asked, strings.TrimSuffix(r.Name+" ("+strings.Join(notes, ", ")+")", " ()"))
	}
	if len(asked) > 0 {
		within := ""
		if s.Left > 0 {
			within = " within " + time.Duration(schemas.Seconds(s.Left)).Round(time.Second).String()
		}
		fmt.Fprintf(&b, "Round %d. Type%s, with spaces between: %s\n", s.Round, within, strings.Join(asked, ", "))
	}
	return b.String()
}

func figure(v float64) string { return strconv.FormatFloat(v, 'f', -1, 64) }

var (
	errNoEntry = errors.New("type the readings as numbers, with - for one that cannot be taken, or done after a move")
	decimal    = regexp.MustCompile(`^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$`)
)

// parse reads a line as an answer to s: "done", or values in the order asked, or NAME=VALUE.
func (d *Desk) parse(s schemas.Sheet, line string) (schemas.Entry, error) {
	entry := schemas.Entry{Sheet: s.ID, Values: map[string]*float64{}}
	unnamed := 0
	for rest := strings.TrimSpace(line); rest != ""; rest = strings.TrimSpace(rest) {
		name := ""
		for _, it := range d.items { // a name may hold spaces
			if after, ok := strings.CutPrefix(rest, it.Name); ok && strings.HasPrefix(strings.TrimSpace(after), "=") {
				name, rest = it.Name, strings.TrimSpace(strings.TrimSpace(after)[1:])
				break
			}
		}
		word := append(strings.Fields(rest), "")[0]
		rest = rest[len(word):]
		switch {
		case name != "":
		case strings.EqualFold(word, "done") && len(s.Moves) > 0:
			continue
		case strings.EqualFold(word, "done"):
			return entry, errors.New("no move is asked for just now")
		case strings.Contains(word, "="):
			return entry, fmt.Errorf("%q does not begin with a signal's name", word)
		case len(entry.Values) == 0 && !strings.ContainsAny(word[:1], "+-.0123456789"):
			return entry, errNoEntry
		case len(s.Moves) > 0:
			return entry, errors.New("a move comes first: make it, and type done")
		case len(s.Readings) == 0:
			return entry, fmt.Errorf("the next readings are due in %.0f s", s.Left)
		case unnamed == len(s.Readings):
			return entry, fmt.Errorf("that is more than the %d asked for", len(s.Readings))
		default:
			name, unnamed = s.Readings[unnamed].Name, unnamed+1
		}
		if _, twice := entry.Values[name]; twice {
			return entry, fmt.Errorf("%q is given twice", name)
		}
		if entry.Values[name] = nil; word == "-" {
			continue
		}
		value, err := strconv.ParseFloat(word, 64)
		if err != nil || !decimal.MatchString(word) {
			return entry, fmt.Errorf("%q is not a number; write it as 12.5, with a point and no unit", word)
		}
		entry.Values[name] = &value
	}
	if strings.TrimSpace(line) == "" { // a stray Enter must not confirm a move
		return entry, errNoEntry
	}
	return entry, nil
}
