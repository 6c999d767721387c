package logfile

import (
	"math"
	"slices"
)

// removeDropouts removes from an output the few brief falls to exactly 0 from
// far away and back again, which are a transmitter's and not the plant's. It
// returns how many readings that was.
func (s *series) removeDropouts() int {
	const longest = 5
	var known []int
	zeros := 0
	for _, v := range s.v {
		if v == 0 {
			zeros++
		}
	}
	if zeros == 0 || zeros > max(longest, len(s.v)/50) {
		return 0
	}
	var moves []float64
	for i, v := range s.v {
		if math.IsNaN(v) || v == 0 {
			continue
		}
		if len(known) > 0 {
			moves = append(moves, math.Abs(v-s.v[known[len(known)-1]]))
		}
		known = append(known, i)
	}
	far := 10 * quantile(sorted(moves), 0.9)
	removed := 0
	for j := 1; j < len(known); j++ {
		before, after, between := s.v[known[j-1]], s.v[known[j]], s.v[known[j-1]+1:known[j]]
		nearer := min(math.Abs(before), math.Abs(after))
		if len(between) == 0 || nearer <= far || math.Abs(before-after) > nearer/2 {
			continue
		}
		// One step of a coarse sensor is no dropout.
		if far == 0 && slices.ContainsFunc(moves, func(move float64) bool { return move > nearer/4 }) {
			continue
		}
		if n := countKnown(between); n <= longest {
			removed += n
			for i := range between {
				between[i] = math.NaN()
			}
		}
	}
	return removed
}

func countKnown(values []float64) int {
	n := 0
	for _, v := range values {
		if isKnown(v) {
			n++
		}
	}
	return n
}

// removeHolds keeps only the fresh results of an analyser whose last result is
// logged again and again. It returns how many readings it removed, and leaves
// the analyser's period as the interval.
func (s *series) removeHolds() int {
	t, v := s.good()
	period := s.holdPeriod(t, v)
	if period == 0 {
		return 0
	}
	var keptT, keptV []float64
	for first := 0; first < len(v); {
		end := first + 1
		for end < len(v) && v[end] == v[first] {
			end++
		}
		// A result may equal the one before. The log's first was fresh only
		// at whole periods before the first change.
		due := t[first]
		if first == 0 {
			due = t[end] - period*math.Floor((t[end]-t[0]+s.interval/2)/period)
		}
		for i := first; i < end; i++ {
			if t[i] < due-s.interval/2 {
				continue
			}
			if i == first || end == len(v) || t[end]-t[i] > period/2 {
				keptT, keptV = append(keptT, t[i]), append(keptV, v[i])
			}
			due += period * (1 + math.Floor((t[i]-due+s.interval/2)/period))
		}
		first = end
	}
	s.t, s.v, s.interval, s.usual = keptT, keptV, period, period
	return len(v) - len(keptV)
}

// holdPeriod gives the period at which the readings change, if it is regular
// and longer than the interval at which they are logged, or 0.
func (s *series) holdPeriod(t, v []float64) float64 {
	const fewestChanges = 6
	var when, sizes []float64
	for i := 1; i < len(v); i++ {
		if v[i] != v[i-1] {
			when, sizes = append(when, t[i]), append(sizes, math.Abs(v[i]-v[i-1]))
		}
	}
	if s.irregular || len(when) < fewestChanges || 5*len(when) > 3*len(v) {
		return 0
	}
	holds := intervals(when)
	period := median(holds)
	if period < 1.5*s.interval {
		return 0
	}
	// An analyser's cycle need not be a whole number of samples.
	tolerance := s.interval / 2
	if period > 4.5*s.interval {
		tolerance = max(1.25*s.interval, period/20)
	}
	single, multiple, sum := 0, 0, 0.0
	for _, hold := range holds {
		if cycles := math.Round(hold / period); cycles >= 1 && math.Abs(hold-cycles*period) < tolerance {
			if multiple++; cycles == 1 {
				single, sum = single+1, sum+hold
			}
		}
	}
	// A coarse sensor on a ramp also changes regularly, but always by one step.
	sizes = sorted(sizes)
	oneStep := quantile(sizes, 0.8) < 1.5*sizes[0]
	if oneStep || 2*single < len(holds) || 10*multiple < 9*len(holds) {
		return 0
	}
	return sum / float64(single)
}
