package logfile

import (
	"cmp"
	"math"
	"slices"

	"doublestep/control/numeric"
)

// span is a stretch of time, in the seconds of an axis, with both its ends.
type span struct{ from, to float64 }

// indexes bounds the times, which rise, that lie within s.
func (s span) indexes(times []float64) (first, end int) {
	first, _ = slices.BinarySearch(times, s.from)
	end, _ = slices.BinarySearch(times, math.Nextafter(s.to, math.Inf(1)))
	return first, end
}

// An input is held across a gap of up to so many of its intervals: more if it
// comes back as it was, since it has then probably not moved.
const (
	bridgeMoved = 20
	bridgeStill = 50
)

// unknown lists the gaps in an input that are too long to hold it across. The
// input is known at both ends of each. fullest is the signal with most readings.
func (s *series) unknown(fullest *series, sample float64) []span {
	var gaps []span
	usual := max(s.usual, sample)
	last, firstBad := -1, -1
	for i, v := range s.v {
		if math.IsNaN(v) {
			if firstBad < 0 {
				firstBad = i
			}
			continue
		}
		if last < 0 {
			gaps = append(gaps, span{math.Inf(-1), s.t[i]})
		} else {
			bridge := float64(bridgeStill)
			if v != s.v[last] {
				bridge = bridgeMoved
			}
			if !s.onChange && s.t[i]-s.t[last] > (bridge+0.5)*usual {
				gaps = append(gaps, span{s.t[last], s.t[i]})
			} else if (s.onChange || s.irregular) && firstBad >= 0 && s.t[i]-s.t[firstBad] > bridge*sample {
				gaps = append(gaps, span{s.t[firstBad], s.t[i]})
			}
		}
		last, firstBad = i, -1
	}
	switch {
	case !s.onChange && !s.irregular:
		if fullest.t[len(fullest.t)-1]-s.t[last] > bridgeMoved*usual {
			gaps = append(gaps, span{s.t[last], math.Inf(1)})
		}
	case firstBad >= 0:
		gaps = append(gaps, span{s.t[firstBad], math.Inf(1)})
	}
	if !s.onChange {
		return gaps
	}
	// Silence from such an input means nothing, unless all else was silent too.
	previous := s.t[0]
	for _, t := range fullest.t {
		if t-previous > bridgeStill*max(fullest.usual, sample) {
			gaps = append(gaps, span{previous, t})
		}
		previous = t
	}
	return gaps
}

// without gives what is left of a span when the insides of gaps are taken out.
func (s span) without(gaps []span) []span {
	slices.SortFunc(gaps, func(a, b span) int { return cmp.Compare(a.from, b.from) })
	var left []span
	for _, gap := range gaps {
		if gap.from >= s.to {
			break
		}
		if gap.from >= s.from {
			left = append(left, span{s.from, gap.from})
		}
		s.from = max(s.from, gap.to)
	}
	if s.from <= s.to {
		left = append(left, s)
	}
	return left
}

// reportShortGaps warns of the readings that a regular signal lacks within the segments.
func reportShortGaps(all []*series, segments []span, w *warnings) {
	type finding struct {
		n       int
		longest float64
	}
	var order []finding
	names := map[finding][]string{}
	for _, s := range all {
		if s.irregular || s.onChange {
			continue
		}
		var f finding
		rest := segments
		for i := 1; i < len(s.t); i++ {
			for len(rest) > 0 && s.t[i] > rest[0].to {
				rest = rest[1:]
			}
			if step := s.t[i] - s.t[i-1]; len(rest) > 0 && s.t[i-1] >= rest[0].from && step > jitterReach*s.interval {
				f = finding{f.n + 1, max(f.longest, step)}
			}
		}
		if f.n > 0 {
			if names[f] == nil {
				order = append(order, f)
			}
			names[f] = append(names[f], s.name)
		}
	}
	for _, f := range order {
		w.add("%s: bridged %s of up to %s, with inputs held and outputs left without a reading", list(names[f]), numeric.Counted(f.n, "gap"), lasting(f.longest))
	}
}
