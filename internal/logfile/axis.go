package logfile

import (
	"fmt"
	"math"
	"slices"
	"time"
)

// axis is the time of every row by one clock.
type axis struct {
	// t is in seconds, from 1970 if dated. It is NaN for a row with no time.
	t     []float64
	dated bool
	// absolute is whether t is free of changes of the clocks.
	absolute bool
	// zone is where the stamps were written, if they say.
	zone *time.Location
	// wrap is the period of a time of day with no date, or 0.
	wrap float64
	// order is how the dates were read; guessed is whether another order would do as well.
	order   dateOrder
	guessed bool
	// restarts are the times at which a new run of the logger begins.
	restarts []float64
	// changes are the changes of the clocks that were undone without a zone.
	changes []clockChange
}

// readAxis converts a clock's cells to seconds.
func (l *Log) readAxis(c clock, w *warnings) (*axis, error) {
	a := &axis{t: make([]float64, len(l.table.lines))}
	if c.first == nil {
		if l.settings.sample == 0 {
			return nil, l.noClock()
		}
		for _, ch := range l.channels {
			for i, row := range ch.rows {
				a.t[row] = float64(i) * l.settings.sample
			}
			if !l.long {
				break
			}
		}
		return a, nil
	}
	var addition []float64
	if c.second != nil {
		var err error
		if addition, err = l.readAddition(c.second); err != nil {
			return nil, err
		}
	}
	read := l.readNumbers
	if spellingOf(c.first) != notStamps {
		read = l.readStamps
	}
	if err := read(a, c.first, addition, w); err != nil {
		return nil, err
	}
	return a, l.checkTimed(a, c, w)
}

// checkTimed tolerates a few rows whose times cannot be read.
func (l *Log) checkTimed(a *axis, c clock, w *warnings) error {
	var untimed tally
	timed, example := 0, ""
	for i, t := range a.t {
		row := int32(i)
		if math.Abs(t) < 1e12 {
			timed++
			continue
		}
		a.t[i] = math.NaN()
		if c.first.isBlank(row) && c.second == nil {
			continue
		}
		if untimed.add(l.table.line(row)); untimed.n == 1 {
			if example = c.first.text(row); c.second != nil {
				example += " " + c.second.text(row)
			}
		}
	}
	switch {
	case untimed.n > max(2, timed/20) || timed == 0 && untimed.n > 0:
		return errorAt(untimed.line, "%s in %s is not a time, nor are %d more; name the time column with --time, or give --time none and --sample",
			quote(example), c.first.label(), untimed.n-1)
	case timed == 0:
		return fmt.Errorf("%s is empty; name the time column with --time", c.first.label())
	case untimed.n > 0:
		w.add("left out %s whose time cannot be read, such as %s", untimed.of("row"), quote(example))
	}
	return nil
}

// readAddition gives the seconds that a clock's second column adds to each row.
func (l *Log) readAddition(c *column) ([]float64, error) {
	seconds := make([]float64, len(l.table.lines))
	if spellingOf(c) != notStamps {
		stamps := parseStamps(c)
		for i := range seconds {
			seconds[i] = math.NaN()
			if code := c.code(int32(i)); code > 0 && stamps[code-1].hasClock {
				seconds[i] = stamps[code-1].seconds
			}
		}
		return seconds, nil
	}
	unit := l.settings.unit
	if unit == 0 {
		unit = unitOf(c.heading)
	}
	if c.serial || unit == 0 && isDayFraction(c) {
		unit = day
	}
	if unit == 0 {
		return nil, fmt.Errorf("%s is not a time of day; if it counts from the date, give its unit with --time-unit", c.label())
	}
	for i := range seconds {
		if seconds[i] = c.value(int32(i)) * unit; unit == day {
			seconds[i] = roundTo(seconds[i], 1e3)
		}
	}
	return seconds, nil
}

// roundTo rounds to the nearest 1/parts.
func roundTo(v, parts float64) float64 { return math.Round(v*parts) / parts }

// parseStamps parses each of a column's words. One that is not a stamp has neither date nor clock.
func parseStamps(c *column) []stamp {
	stamps := make([]stamp, len(c.words))
	for i, word := range c.words {
		if s, ok := parseStamp(word); ok {
			stamps[i] = s
		}
	}
	return stamps
}

func (l *Log) readStamps(a *axis, c *column, addition []float64, w *warnings) error {
	stamps := parseStamps(c)
	if a.dated = spellingOf(c) != clocksOnly; !a.dated {
		return l.readClocks(a, c, stamps, addition, w)
	}
	if i := slices.IndexFunc(stamps, func(s stamp) bool { return s.hasOffset }); i >= 0 {
		a.absolute, a.zone = true, time.FixedZone("", int(stamps[i].offset))
	}
	orders := []dateOrder{dayFirst, monthFirst, yearFirst}
	if l.settings.order != "" {
		orders = []dateOrder{l.settings.order}
	} else if !slices.ContainsFunc(stamps, func(s stamp) bool { return s.hasDate && !s.settled }) {
		orders = []dateOrder{yearFirst}
	}
	var readings []dateReading
	furthest := int32(0)
	for _, order := range orders {
		t, failed := datesIn(order, c, stamps, addition, len(a.t))
		if t != nil {
			readings = append(readings, dateReading{order, t})
		}
		furthest = max(furthest, failed)
	}
	if len(readings) == 0 {
		how := "in any order that suits the rows above it; mend it, or give --date-order"
		if l.settings.order != "" {
			how = "with --date-order " + string(l.settings.order)
		}
		return errorAt(l.table.line(furthest), "%s is not a date %s", quote(c.text(furthest)), how)
	}
	readings, row := plausible(readings)
	if len(readings) == 0 {
		return errorAt(l.table.line(row), "%s may have the day or the month first, which changes the time between rows; give --date-order dmy, mdy or ymd", quote(c.text(row)))
	}
	a.t, a.order = readings[0].t, readings[0].order
	if i := slices.IndexFunc(a.t, isKnown); i >= 0 && slices.ContainsFunc(readings, func(r dateReading) bool { return r.t[i] != a.t[i] }) {
		a.guessed = true
		w.add("read %s in the order %s; the data are the same in any order, and --date-order corrects the date", quote(c.text(int32(i))), a.order)
	}
	return nil
}

func isKnown(v float64) bool { return !math.IsNaN(v) }

// readClocks reads times that have no date.
func (l *Log) readClocks(a *axis, c *column, stamps []stamp, addition []float64, w *warnings) error {
	a.wrap = day
	scale := 1.0
	if slices.ContainsFunc(stamps, func(s stamp) bool { return s.inMinutes }) {
		a.wrap = hour
	}
	allTwoPart := !slices.ContainsFunc(stamps, func(s stamp) bool { return s.hasClock && !s.twoPart })
	switch over := slices.IndexFunc(stamps, func(s stamp) bool { return s.seconds > day }); {
	case a.wrap == hour, allTwoPart && l.settings.unit == 1:
		scale, a.wrap = 1/minute, hour
	case !allTwoPart || l.settings.unit != 0:
	case over >= 0:
		return errorAt(l.table.line(int32(slices.Index(c.codes, int32(over+1)))),
			"%s may be hours and minutes or minutes and seconds; give --time-unit min or --time-unit s for the last field", quote(c.words[over]))
	default:
		w.add("took the times in %s for hours and minutes; if they are minutes and seconds, give --time-unit s", c.label())
	}
	for i := range a.t {
		a.t[i] = math.NaN()
		if code := c.code(int32(i)); code > 0 && stamps[code-1].hasClock {
			if a.t[i] = stamps[code-1].seconds; stamps[code-1].twoPart {
				a.t[i] *= scale
			}
			if addition != nil {
				a.t[i] += addition[i]
			}
		}
	}
	return nil
}
