package logfile

import (
	"errors"
	"math"
	"slices"
	"time"
)

// clockChange is a change to or from summer time.
type clockChange struct {
	// wall is the first time after the change, as written, and shift is what is
	// added from then on, in all.
	wall, shift float64
}

// unwind makes an axis run with real time, through midnights, changes of the
// clocks and restarts. It returns each channel's timed rows, oldest first as
// they were written, or for the wide layout the table's.
func (l *Log) unwind(a *axis, w *warnings) ([][]int32, error) {
	sequences := l.sequences()
	for i, rows := range sequences {
		rows = slices.DeleteFunc(slices.Clone(rows), func(row int32) bool { return math.IsNaN(a.t[row]) })
		if rises, falls := directions(pick(a.t, rows)); falls > rises {
			slices.Reverse(rows)
		}
		sequences[i] = rows
		switch {
		case a.wrap != 0:
			a.unwrap(rows)
		case !a.dated && len(sequences) == 1:
			a.separateRuns(rows, l.table, w)
		case !a.dated || a.absolute:
		case l.settings.zone != nil:
			if err := a.localise(rows, l.settings.zone, l.table); err != nil {
				return nil, err
			}
		default:
			changes := a.undoChanges(rows, w)
			if i > 0 && len(changes) != len(a.changes) {
				return nil, errors.New("the clocks seem to change for daylight saving, but not in every tag; give --zone, or --zone UTC if they did not")
			}
			a.changes = changes
		}
	}
	if l.settings.zone != nil {
		a.zone = l.settings.zone
	}
	if !l.long || len(sequences) > 1 {
		return sequences, nil
	}
	owner := make([]int, len(a.t))
	for i, ch := range l.channels {
		for _, row := range ch.rows {
			owner[row] = i
		}
	}
	byTag := make([][]int32, len(l.channels))
	for _, row := range sequences[0] {
		byTag[owner[row]] = append(byTag[owner[row]], row)
	}
	return byTag, nil
}

// sequences lists the runs of rows that were written in order of time: each
// tag's if the file gives one tag after another, and otherwise all the rows.
func (l *Log) sequences() [][]int32 {
	if !l.long {
		return [][]int32{l.channels[0].rows}
	}
	var each [][]int32
	grouped := true
	for i, ch := range l.channels {
		each = append(each, ch.rows)
		grouped = grouped && (i == 0 || ch.rows[0] > slices.Max(each[i-1]))
	}
	if grouped {
		return each
	}
	all := slices.Concat(each...)
	slices.Sort(all)
	return [][]int32{all}
}

func pick(values []float64, rows []int32) []float64 {
	picked := make([]float64, len(rows))
	for i, row := range rows {
		picked[i] = values[row]
	}
	return picked
}

// unwrap carries a time of day over midnight.
func (a *axis) unwrap(rows []int32) {
	shift := 0.0
	for i := 1; i < len(rows); i++ {
		if a.t[rows[i]]+shift < a.t[rows[i-1]]-a.wrap/2 {
			shift += a.wrap
		}
		a.t[rows[i]] += shift
	}
}

// separateRuns puts one after another the runs of a logger whose elapsed time
// starts again. Sorting would shuffle them together.
func (a *axis) separateRuns(rows []int32, t *table, w *warnings) {
	const shortestRun = 10
	times := pick(a.t, rows)
	if rises, falls := directions(times); falls == 0 || shortestRun*falls > rises {
		return
	}
	step := median(intervals(times))
	var restarts tally
	shift, start := 0.0, 0
	for i := 1; i < len(rows); i++ {
		if later := i + shortestRun/2; later < len(rows) && times[i] < times[i-1] && times[later] < times[i-1] && times[i] < times[start]+2*step {
			shift, start = a.t[rows[i-1]]+step-times[i], i
			a.restarts = append(a.restarts, times[i]+shift)
			restarts.add(t.line(rows[i]))
		}
		a.t[rows[i]] += shift
	}
	if restarts.n > 0 {
		w.add("the time starts again at %s; each run is a segment of its own", restarts.of("row"))
	}
}

// offsetsAt gives the offsets with which a zone's clocks show a time: one, two
// in the hour that is repeated (the earlier first), or none in the hour skipped.
func offsetsAt(zone *time.Location, wall float64) (offsets [2]float64, n int) {
	at := func(t float64) float64 {
		_, offset := time.Unix(int64(math.Floor(t)), 0).In(zone).Zone()
		return float64(offset)
	}
	before, after := at(wall-day), at(wall+day)
	if before == after {
		return [2]float64{before}, 1
	}
	for _, offset := range []float64{before, after} {
		if at(wall-offset) == offset {
			offsets[n] = offset
			n++
		}
	}
	return offsets, n
}

// localise converts a zone's wall times. The repeated hour is on its second
// pass once the stamps have gone back.
func (a *axis) localise(rows []int32, zone *time.Location, t *table) error {
	previous := math.Inf(-1)
	for _, row := range rows {
		offsets, n := offsetsAt(zone, a.t[row])
		if n == 0 {
			return errorAt(t.line(row), "the clocks of %s skipped %s; check --zone", zone, instant(a.t[row]).Format(time.DateTime))
		}
		offset := offsets[0]
		if n == 2 && a.t[row]-offset < previous-minute {
			offset = offsets[1]
		}
		a.t[row] -= offset
		previous = a.t[row]
	}
	return nil
}

// undoChanges finds changes of the clocks in an unknown zone.
func (a *axis) undoChanges(rows []int32, w *warnings) (changes []clockChange) {
	walls := pick(a.t, rows)
	step := median(intervals(walls))
	shift := 0.0
	for i := 1; i < len(rows); i++ {
		if change := changeBetween(walls[i-1], walls[i], step); change != 0 {
			shift -= change
			changes = append(changes, clockChange{walls[i], shift})
			w.add("took the jump of an hour at %s for a daylight-saving change; if it is a gap or a fault, give --zone UTC",
				instant(roundTo(walls[i], 1/hour)).Format("2006-01-02 15:04"))
		}
		a.t[rows[i]] += shift
	}
	return changes
}

// changeBetween gives the change of the clocks between successive stamps, or 0.
// It must be of one hour, on the hour, at night. Going forward looks like a
// gap, so that must also be on a Sunday in a month when clocks change.
func changeBetween(before, after, step float64) float64 {
	jump := after - before - step
	if step > hour/2 || math.Abs(math.Abs(jump)-hour) > max(step/2, 2) {
		return 0
	}
	when := instant(after)
	if when.Hour() > 4 && when.Hour() < 23 || math.Mod(after, hour) > 1.5*step+2 {
		return 0
	}
	if jump < 0 {
		return -hour
	}
	if when.Weekday() == time.Sunday && slices.Contains([]time.Month{time.March, time.April, time.September, time.October}, when.Month()) {
		return hour
	}
	return 0
}
