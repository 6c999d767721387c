package logfile

import (
	"cmp"
	"math"
	"slices"

	"doublestep/control/numeric"
)

// track is a set of rows in order of time.
type track struct {
	rows []int32
	t    []float64
	// signals are the columns that tell one row from another.
	signals []*column
}

// newTrack puts rows in order and resolves their repeated stamps. Its warnings begin with prefix.
func (t *table) newTrack(a *axis, rows []int32, signals []*column, prefix string, w *warnings) *track {
	k := &track{rows: slices.Clone(rows), signals: signals}
	if overlap := k.dropOverlaps(a.t, t); overlap.n > 0 {
		w.add("%sleft out %s with repeated times, where the clock goes back over rows already logged; if that is daylight saving, give --zone",
			prefix, overlap.of("row"))
	}
	var backwards tally
	for i := 1; i < len(k.rows); i++ {
		if a.t[k.rows[i]] < a.t[k.rows[i-1]] {
			backwards.add(t.line(k.rows[i]))
		}
	}
	if backwards.n > 0 {
		slices.SortStableFunc(k.rows, func(x, y int32) int { return cmp.Compare(a.t[x], a.t[y]) })
		w.add("%ssorted the rows, as the time goes back at %s", prefix, backwards.of("row"))
	}
	k.t = pick(a.t, k.rows)

	var repeated tally
	for i := 1; i < len(k.t); i++ {
		if k.t[i] == k.t[i-1] {
			repeated.add(t.line(k.rows[i]))
		}
	}
	if repeated.n == 0 {
		return k
	}
	step := median(intervals(k.t))
	if k.spread(step) {
		w.add("%sthe stamps are rounded to %s, so spread %s evenly between them", prefix, lasting(step), repeated.of("repeated stamp"))
	} else if moved := k.separate(step); moved > 0 {
		w.add("%s%s: moved %s to a free sample beside it, and merged any others", prefix, repeated.of("repeated stamp"), numeric.Counted(moved, "row"))
	} else {
		w.add("%smerged the rows of %s", prefix, repeated.of("repeated stamp"))
	}
	return k
}

// dropOverlaps removes a long stretch that covers the same times as the rows
// before it. Sorted in, it would alternate with them.
func (k *track) dropOverlaps(times []float64, t *table) (dropped tally) {
	const longest = 10
	kept := k.rows[:0]
	start := 0
	for i := 0; i < len(k.rows); {
		if n := len(kept); n > 0 && times[k.rows[i]] < times[kept[n-1]] {
			end := i
			for end < len(k.rows) && times[kept[start]] <= times[k.rows[end]] && times[k.rows[end]] <= times[kept[n-1]] &&
				(end == i || times[k.rows[end]] >= times[k.rows[end-1]]) {
				end++
			}
			if end-i > longest && n-start > longest && times[kept[n-longest]] >= times[k.rows[i]] {
				for _, row := range k.rows[i:end] {
					dropped.add(t.line(row))
				}
				i = end
				continue
			}
			start = n
		}
		kept = append(kept, k.rows[i])
		i++
	}
	k.rows = kept
	return dropped
}

// differ reports whether two rows give different readings of any signal.
func (k *track) differ(i, j int) bool {
	return slices.ContainsFunc(k.signals, func(c *column) bool {
		a, b := c.value(k.rows[i]), c.value(k.rows[j])
		return a != b && isKnown(a) && isKnown(b)
	})
}

// groups gives the index at which each distinct stamp begins, and then the length.
func (k *track) groups() []int {
	var starts []int
	for i := range k.t {
		if i == 0 || k.t[i] != k.t[i-1] {
			starts = append(starts, i)
		}
	}
	return append(starts, len(k.t))
}

// spread handles stamps that are coarser than the sampling, as when a
// spreadsheet has dropped the seconds, and reports whether they were.
func (k *track) spread(step float64) bool {
	if !slices.ContainsFunc([]float64{0.01, 0.1, 1, minute, hour, day}, func(unit float64) bool { return math.Abs(step/unit-1) < 1e-3 }) {
		return false
	}
	starts := k.groups()
	n := len(starts) - 1
	sizes := make([]float64, n)
	shared, differing := 0, 0
	for g := range n {
		if sizes[g] = float64(starts[g+1] - starts[g]); sizes[g] > 1 {
			shared++
			if k.differ(starts[g], starts[g+1]-1) {
				differing++
			}
		}
	}
	if shared < max(3, min(10, n-2)) || 5*shared < n || 10*differing < shared {
		return false
	}
	usual := median(sizes)
	previous := math.Inf(-1)
	for g := range n {
		at, size := k.t[starts[g]], sizes[g]
		// The first and last stamps of a stretch have only some of their rows.
		opens, closes := at-previous > 1.5*step, g == n-1 || k.t[starts[g+1]]-at > 1.5*step
		slots, skip := size, 0.0
		if opens || closes {
			slots = max(size, usual)
		}
		if opens {
			skip = slots - size
		}
		for i := starts[g]; i < starts[g+1]; i++ {
			k.t[i] = at + (skip+float64(i-starts[g]))*step/slots
		}
		previous = at
	}
	return true
}

// separate moves rows that share a stamp but not their readings into free
// samples before it, or else after it, and counts them. A log that begins with
// the values from before and after a step thus keeps its step.
func (k *track) separate(step float64) (moved int) {
	if step == 0 {
		return 0
	}
	starts := k.groups()
	for g := range len(starts) - 1 {
		first, end := starts[g], starts[g+1]
		at := k.t[first]
		free := func(t float64) bool {
			return (first == 0 || t-k.t[first-1] > step/2) && (end == len(k.t) || k.t[end]-t > step/2)
		}
		before := moved
		for i, t := end-2, at; i >= first; i-- {
			if k.differ(i, i+1) && free(t-step) {
				t -= step
				moved++
			}
			k.t[i] = t
		}
		if moved > before {
			continue
		}
		for i, t := first+1, at; i < end; i++ {
			if end < len(k.t) && k.differ(i-1, i) && free(t+step) {
				t += step
				moved++
			}
			k.t[i] = t
		}
	}
	return moved
}
