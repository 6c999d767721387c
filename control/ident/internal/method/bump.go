package method

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"doublestep/control/numeric"
)

// A bump is a burst of moves in one input, with all inputs steady for most of a
// settling time before it, or since the segment began, and as long after it.
type bump struct {
	Segment
	input int
	// The input first changes at sample start and last at stop. All inputs are
	// steady from sample before until start, and from stop until after.
	before, start, stop, after int
}

// bumps returns those of input j whose moves all fall within longest samples.
func (r Record) bumps(j, longest int) []bump {
	settling := int(r.Settling / r.Sample)
	quiet := max(3, settling/2)
	var travel []float64
	for input := range r.Inputs {
		travel = append(travel, r.travel(input))
	}
	var found []bump
	for _, s := range r.Segments {
		// A move takes an input 3 % of its range from where the last left it.
		type move struct{ at, input int }
		var moves []move
		level := make([]float64, len(s.U))
		for k := range s.U[0] {
			for input, u := range s.U {
				if k == 0 {
					level[input] = u[0]
				} else if math.Abs(u[k]-level[input]) > 0.03*travel[input] {
					moves, level[input] = append(moves, move{k, input}), u[k]
				}
			}
		}
		for first, end := 0, 0; first < len(moves); first = end {
			for end = first + 1; end < len(moves) && moves[end].at-moves[end-1].at < quiet; {
				end++
			}
			b := bump{Segment: s, input: j, start: moves[first].at, stop: moves[end-1].at, after: len(s.U[0])}
			if first > 0 {
				// What is left of the previous response must be small.
				b.before = moves[first-1].at + 4*(b.start-moves[first-1].at)/5
			}
			b.before = max(b.before, b.start-settling)
			if end < len(moves) {
				b.after = moves[end].at + 1 // read before the next move was written
			}
			b.after = min(b.after, b.stop+4*settling)
			alone := !slices.ContainsFunc(moves[first:end], func(m move) bool { return m.input != j })
			if alone && b.stop-b.start <= longest && b.after-b.stop >= quiet {
				found = append(found, b)
			}
		}
	}
	return found
}

// move returns the input from start to stop, less its level before.
func (b bump) move() []float64 {
	u := b.U[b.input]
	x := slices.Clone(u[b.start : b.stop+1])
	floats.AddConst(-stat.Mean(u[b.before:b.start], nil), x)
	return x
}

// net returns the input's lasting change.
func (b bump) net() float64 {
	u := b.U[b.input]
	return stat.Mean(u[b.stop:b.after-1], nil) - stat.Mean(u[b.before:b.start], nil)
}

// A trace is an output's response to a bump.
type trace struct {
	// t is in seconds from the first move, and y is measured from the baseline.
	t, y []float64
	// noise is the standard deviation of a reading, and earlier the number of
	// readings that gave the baseline.
	noise   float64
	earlier int
}

// trace returns the response of output i, or false if it has too few readings.
func (b bump) trace(i int, dt float64) (trace, bool) {
	y := b.Y[i]
	base := numeric.Readings(y[b.before : b.start+1])
	if len(base) == 0 {
		return trace{}, false
	}
	level := stat.Mean(base, nil)
	tr := trace{t: []float64{0}, y: []float64{0}, earlier: len(base)}
	for k := b.start + 1; k < b.after; k++ {
		if isReading(y[k]) {
			tr.t, tr.y = append(tr.t, float64(k-b.start)*dt), append(tr.y, y[k]-level)
		}
	}
	const fewest = 8
	if len(tr.y) <= fewest {
		return trace{}, false
	}
	// Second differences in the calm later half are all noise, of variance 6σ².
	sum, from := 0.0, len(tr.y)/2
	for k := from; k < len(tr.y); k++ {
		bend := tr.y[k] - 2*tr.y[k-1] + tr.y[k-2]
		sum += bend * bend
	}
	tr.noise = math.Sqrt(sum / float64(6*(len(tr.y)-from)))
	return tr, true
}

// smooth returns the level and slope at each reading of a straight line through
// it and the reach readings on either side.
func (tr trace) smooth(reach int) (level, slope []float64) {
	// Running sums of 1, t, t², y and t·y.
	sums := make([][5]float64, len(tr.t)+1)
	for k, t := range tr.t {
		sums[k+1] = [5]float64{1, t, t * t, tr.y[k], t * tr.y[k]}
		floats.Add(sums[k+1][:], sums[k][:])
	}
	for k, t := range tr.t {
		s := sums[min(k+reach+1, len(tr.t))]
		floats.Sub(s[:], sums[max(0, k-reach)][:])
		b := (s[0]*s[4] - s[1]*s[3]) / (s[0]*s[2] - s[1]*s[1])
		level, slope = append(level, (s[3]-b*s[1])/s[0]+b*t), append(slope, b)
	}
	return level, slope
}

// pool returns the mean of each parameter over several tests, by their weights.
func pool(parameters [][]float64, weights []float64) []float64 {
	mean := combine(weights, parameters)
	floats.Scale(1/floats.Sum(weights), mean)
	return mean
}
