package logfile

import (
	"math"
	"slices"
)

// dateReading is a column's times if its dates are in one order.
type dateReading struct {
	order dateOrder
	t     []float64
}

// datesIn reads a column's dates in one order, or returns the row that forbids it.
func datesIn(order dateOrder, c *column, stamps []stamp, addition []float64, rows int) (t []float64, failed int32) {
	t = make([]float64, rows)
	var code int32
	for i := range t {
		row := int32(i)
		// A date in a column of its own may be written only when it changes.
		if addition == nil || !c.isBlank(row) {
			code = c.code(row)
		}
		if code <= 0 || !stamps[code-1].hasDate {
			t[i] = math.NaN()
			continue
		}
		s := stamps[code-1]
		wall, ok := s.wall(order)
		if !ok {
			return nil, row
		}
		if t[i] = wall - float64(s.offset); addition != nil {
			t[i] += addition[i]
		}
	}
	return t, 0
}

// plausible keeps the readings that give the same intervals between rows:
// all of them, or else those that run on evenly where the date changes. If
// that settles nothing, it returns no readings and a row where they part.
func plausible(readings []dateReading) ([]dateReading, int32) {
	parting := partings(readings)
	if len(parting) == 0 {
		return readings, 0
	}
	even := slices.DeleteFunc(readings, func(r dateReading) bool {
		usual := max(10*median(intervals(r.t)), hour)
		// Where one tag's rows end and the next one's begin, time goes back to the start.
		start := r.t[slices.IndexFunc(r.t, isKnown)]
		return slices.ContainsFunc(parting, func(p [2]int) bool {
			return math.Abs(r.t[p[1]]-r.t[p[0]]) > usual && math.Abs(r.t[p[1]]-start) > usual
		})
	})
	if len(even) == 0 || len(partings(even)) > 0 {
		return nil, int32(parting[0][1])
	}
	return even, 0
}

// partings lists the successive rows on whose interval the readings disagree.
func partings(readings []dateReading) (pairs [][2]int) {
	first := readings[0].t
	previous := -1
	for i, t := range first {
		if math.IsNaN(t) {
			continue
		}
		for _, r := range readings[1:] {
			if previous >= 0 && math.Abs(r.t[i]-r.t[previous]-(t-first[previous])) > 1 {
				pairs = append(pairs, [2]int{previous, i})
				break
			}
		}
		previous = i
	}
	return pairs
}
