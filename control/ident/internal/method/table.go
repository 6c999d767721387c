package method

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"doublestep/control/numeric"
)

// A table holds all the inputs and some outputs of a record, ready for regression.
//
// Difference equations are ill-conditioned on samples much closer than the
// plant's time constants, so samples are merged in blocks. An input becomes its
// mean over the interval that follows, and an output the mean of its readings
// over the interval that has just ended. That keeps the model causal and
// averages noise, but delays the output by a known shift, which is taken off
// again when the model becomes continuous.
//
// Every signal is measured from its first value in the segment, in units of its
// standard deviation.
type table struct {
	record   Record
	outputs  []int     // positions in the record
	segments []Segment // Y follows outputs
	step     float64   // seconds between rows
	settling int       // rows
	rows     int

	uScale, yScale []float64
	shift          []float64 // seconds, for each output
	filled         int       // missing readings that were interpolated
}

// newTable aims at perSettling rows, or up to twice as many, in a settling time.
// It keeps more if the record is short, and fewer if an output is read slowly.
func newTable(r Record, outputs []int, perSettling int) *table {
	const enough = 100
	total, stride, slowest := 0, 1, outputs[0]
	for _, s := range r.Segments {
		total += len(s.U[0])
	}
	for _, i := range outputs {
		if n := r.stride(i); n > stride {
			stride, slowest = n, i
		}
	}
	block := min(int(r.Settling/r.Sample)/perSettling, total/enough)
	block = stride * max(1, block/stride)
	t := &table{record: r, outputs: outputs, step: float64(block) * r.Sample, shift: make([]float64, len(outputs))}
	t.settling = max(4, int(math.Ceil(r.Settling/t.step)))

	counts := make([]float64, len(outputs))
	smooth := stride == 1 && r.faster(block)
	for _, s := range r.Segments {
		if smooth && len(s.U[0]) > 3*block {
			s = s.smoothed(block)
		}
		// Rows fall on the readings of the slowest output.
		first := max(0, slices.IndexFunc(s.Y[slowest], isReading)) % stride
		if first > 0 {
			first -= block
		}
		n := (len(s.U[0])-1-first)/block + 1
		var merged Segment
		for _, u := range s.U {
			x := make([]float64, n)
			for k := range n * block {
				x[k/block] += (u[min(max(first+k, 0), len(u)-1)] - u[0]) / float64(block)
			}
			merged.U = append(merged.U, x)
		}
		for o, i := range outputs {
			x, age := mergeReadings(s.Y[i], first, block, n)
			for k := 1; k < n; k++ {
				if isReading(x[k]) {
					t.shift[o] += age[k] * r.Sample
					counts[o]++
				}
			}
			t.filled += bridge(x)
			merged.Y = append(merged.Y, x)
		}
		t.segments = append(t.segments, merged)
		t.rows += n
	}
	for o := range outputs {
		t.shift[o] /= max(1, counts[o])
		t.yScale = append(t.yScale, t.normalise(func(s Segment) []float64 { return s.Y[o] }))
	}
	for j := range r.Inputs {
		t.uScale = append(t.uScale, t.normalise(func(s Segment) []float64 { return s.U[j] }))
	}
	return t
}

// faster reports whether most of some input's variance lies within blocks, and
// no input would be left with little to show if the first blocks were lost.
func (r Record) faster(block int) bool {
	fast := false
	for j := range r.Inputs {
		var whole, later, within float64
		for _, s := range r.Segments {
			u := s.U[j]
			whole += stat.PopVariance(u, nil) * float64(len(u))
			if len(u) <= 3*block {
				continue
			}
			u = u[2*block:]
			later += stat.PopVariance(u, nil) * float64(len(u))
			for part := range slices.Chunk(u, block) {
				within += stat.PopVariance(part, nil) * float64(len(part))
			}
		}
		if later < whole/2 {
			return false
		}
		fast = fast || within > whole/2
	}
	return fast
}

// smoothed passes inputs and outputs alike through two moving averages of n
// samples. That leaves the model between them as it is, and keeps fast inputs
// from folding onto slow ones when blocks are merged. It costs 2n − 2 samples.
func (s Segment) smoothed(n int) Segment {
	average := func(x []float64) []float64 {
		var y []float64
		// Summing changes from the first reading keeps a constant signal constant.
		origin, sum, missing := x[max(0, slices.IndexFunc(x, isReading))], 0.0, 0
		for k, v := range x {
			if isReading(v) {
				sum += v - origin
			} else {
				missing++
			}
			if k < n-1 {
				continue
			}
			if y = append(y, math.NaN()); 4*missing <= n {
				y[len(y)-1] = origin + sum/float64(n-missing)
			}
			if oldest := x[k-n+1]; isReading(oldest) {
				sum -= oldest - origin
			} else {
				missing--
			}
		}
		return y
	}
	var out Segment
	for _, u := range s.U {
		out.U = append(out.U, average(average(u)))
	}
	for _, y := range s.Y {
		out.Y = append(out.Y, average(average(y)))
	}
	return out
}

func isReading(v float64) bool { return !math.IsNaN(v) }

// stride returns the median number of samples between readings of output i.
func (r Record) stride(i int) int {
	var gaps []int
	for _, s := range r.Segments {
		last := -1
		for k, v := range s.Y[i] {
			if isReading(v) {
				if last >= 0 {
					gaps = append(gaps, k-last)
				}
				last = k
			}
		}
	}
	if len(gaps) == 0 {
		return 1
	}
	slices.Sort(gaps)
	return gaps[len(gaps)/2]
}

// mergeReadings returns, for the n blocks that end at first, first+block, …,
// the mean of the readings less the first reading, and their mean age in samples.
func mergeReadings(y []float64, first, block, n int) (mean, age []float64) {
	mean, age = make([]float64, n), make([]float64, n)
	origin := y[max(0, slices.IndexFunc(y, isReading))]
	for k := range n {
		end, count := first+k*block, 0.0
		for at := max(0, end-block+1); at <= end; at++ {
			if isReading(y[at]) {
				mean[k] += y[at] - origin
				age[k] += float64(end - at)
				count++
			}
		}
		mean[k] /= count // NaN without a reading
		age[k] /= count
	}
	return mean, age
}

// bridge interpolates gaps of one or two rows, each of which would cost a
// regression all the rows that look back on it. It returns how many it filled.
func bridge(y []float64) int {
	last, filled := -1, 0
	for k, v := range y {
		if !isReading(v) {
			continue
		}
		if gap := k - last; last >= 0 && gap > 1 && gap <= 3 {
			floats.Span(y[last:k+1], y[last], v)
			filled += gap - 1
		}
		last = k
	}
	return filled
}

// normalise divides a signal by its standard deviation within segments, which it
// returns. A constant signal is left as zeros.
func (t *table) normalise(signal func(Segment) []float64) float64 {
	sum, count := 0.0, 0.0
	for _, s := range t.segments {
		if x := numeric.Readings(signal(s)); len(x) > 1 {
			sum += stat.PopVariance(x, nil) * float64(len(x))
			count += float64(len(x))
		}
	}
	if !(sum > 0) {
		return 1
	}
	scale := math.Sqrt(sum / count)
	for _, s := range t.segments {
		floats.Scale(1/scale, signal(s))
	}
	return scale
}

// busy reports whether the first lead rows of each segment can be spared: most
// rows remain, and every input goes on moving in them. Otherwise the past must
// be assumed, and the inputs are taken to have been steady.
func (t *table) busy(lead int) bool {
	const fewestMoves = 6
	left, moves := 0, make([]int, len(t.uScale))
	for _, s := range t.segments {
		left += max(0, len(s.U[0])-lead)
		for j, u := range s.U {
			// A move that is spread over several rows counts once.
			last := 0.0
			for k := lead + 1; k < len(u); k++ {
				change := u[k] - u[k-1]
				if math.Abs(change) < 0.02 {
					change = 0
				} else if change*last <= 0 {
					moves[j]++
				}
				last = change
			}
		}
	}
	return 2*left >= t.rows && slices.Min(moves) >= fewestMoves
}

// firstMove returns the first row of s at which an input has left its start.
func firstMove(s Segment) int {
	first := len(s.U[0])
	for _, u := range s.U {
		if k := slices.IndexFunc(u, func(v float64) bool { return v != 0 }); k >= 0 {
			first = min(first, k)
		}
	}
	return first
}

// afford refuses a regression whose inner products would take more than about
// half a minute for the whole record.
func (t *table) afford(columns int) error {
	const mostColumns, mostWork = 1200, 5e10
	fits := float64(len(t.record.Outputs)) / float64(len(t.outputs))
	if columns > mostColumns || fits*float64(t.rows)*float64(columns*columns) > mostWork {
		return fmt.Errorf("the problem is too large for this method (%d rows of %d terms): choose fewer signals or a shorter span", t.rows, columns)
	}
	return nil
}

// tooShort is the error for a regression with too few complete rows.
func (t *table) tooShort(rows, needed int) error {
	what := "the outputs have"
	if len(t.outputs) == 1 {
		what = fmt.Sprintf("output %q has", t.record.Outputs[t.outputs[0]])
	}
	return fmt.Errorf("%s only %d usable readings %s apart, and this method needs %d: record a longer test with fewer gaps",
		what, max(0, rows), seconds(t.step), needed)
}

// describe notes what was done to the samples.
func (t *table) describe(e *Estimate) {
	for _, i := range t.outputs {
		if t.step > t.record.Sample {
			e.note("%s: fitted on averages over %s, to suit the settling time and the rate of readings.", t.record.Outputs[i], seconds(t.step))
		}
	}
	if t.filled > 0 && len(t.outputs) == 1 {
		e.note("%s: %d isolated missing readings were interpolated.", t.record.Outputs[t.outputs[0]], t.filled)
	}
}

// eachOutput calls fit with a table for each output in turn, so that a slow
// analyser does not hold back the rest. Beyond five inputs the tables get
// coarser, to bound the size of a regression.
func eachOutput(r Record, e *Estimate, perSettling int, fit func(t *table, i int) error) error {
	perSettling = min(perSettling, max(15, 5*perSettling/len(r.Inputs)))
	for i := range r.Outputs {
		t := newTable(r, []int{i}, perSettling)
		if t.flat(0) {
			e.note("%s never changes, so no input acts on it.", r.Outputs[i])
			continue
		}
		if err := fit(t, i); err != nil {
			return err
		}
		t.describe(e)
	}
	return nil
}

// flat reports whether the table's output o has readings and they never change.
func (t *table) flat(o int) bool {
	n := 0
	for _, s := range t.segments {
		x := numeric.Readings(s.Y[o])
		if peak(x) > 0 {
			return false
		}
		n += max(0, len(x)-1)
	}
	return n > 0
}
