package solver

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"doublestep/control/numeric"
)

// Simplex is a dual simplex method in pure Go.
//
// The cost w·|z| of a variable is the penalty of a row that holds it at 0, and a
// penalty is a bound on its row's multiplier. So there are no slack variables: a
// basis is as many rows as there are variables, however many limits there are,
// and the target with all multipliers at 0 is a start that needs no first phase.
type Simplex struct{}

const (
	// leastPivot is the smallest coefficient that counts in the ratio test.
	leastPivot = 1e-9
	// refreshEvery is the number of pivots after which the inverse is made anew.
	refreshEvery = 100
)

// seat is a row at one of its limits, with the range of its multiplier there.
type seat struct {
	row              int
	limit, from, end float64
}

type simplex struct {
	rows               []scaledRow // the variables' own come first
	multipliers, value []float64
	// lengths estimates each row's squared length in the basis's terms (Harris's Devex).
	lengths []float64
	seated  []bool
	basis   []seat
	// edges[p] changes basic row p by 1 and leaves the others: a column of the inverse.
	edges    [][]float64
	z, alpha []float64
	give     float64 // how far a multiplier may overshoot, for the sake of a larger pivot
	stale    int
}

func (Simplex) minimise(s *scaled, weights []float64) (z, multipliers []float64, err error) {
	x := newSimplex(s.rows, weights)
	for err == nil {
		if err = s.spend(); err != nil {
			break
		}
		entering, sense, found := x.mostWrong()
		switch {
		case found && x.enter(entering, sense):
			if x.stale >= refreshEvery {
				err = x.refresh()
			}
		case x.stale > 0: // neither verdict is believed from an inverse that has been updated
			err = x.refresh()
		case found:
			err = ErrInfeasible
		default:
			return x.z, x.multipliers[len(weights):], nil
		}
	}
	return nil, nil, err
}

func newSimplex(rows []scaledRow, weights []float64) *simplex {
	n, m := len(weights), len(weights)+len(rows)
	x := &simplex{
		rows: make([]scaledRow, 0, m), multipliers: make([]float64, m), value: make([]float64, m), seated: make([]bool, m),
		lengths: slices.Repeat([]float64{1}, m),
		z:       make([]float64, n), alpha: make([]float64, n), give: 1e-9 * floats.Min(weights),
	}
	for j, w := range weights {
		w *= 1 + 1e-8*math.Sin(float64(j+1)) // ties could make the method cycle
		x.rows = append(x.rows, scaledRow{a: []float64{1}, from: j, penalty: w, slack: 1e-11})
		x.basis, x.edges = append(x.basis, seat{j, 0, -w, w}), append(x.edges, make([]float64, n))
		x.edges[j][j], x.seated[j] = 1, true
	}
	x.rows = append(x.rows, rows...)
	return x
}

// mostWrong finds the row whose value disagrees most with its multiplier, and
// the sense in which the multiplier must change.
func (x *simplex) mostWrong() (best seat, sense float64, found bool) {
	most := 0.0
	for i := range x.rows {
		if x.seated[i] {
			continue
		}
		r, l, v := &x.rows[i], x.multipliers[i], x.value[i]
		high := l > 0 || l == 0 && v > r.high
		s := seat{i, r.low, -r.penalty, 0}
		if high {
			s = seat{i, r.high, 0, r.penalty}
		}
		if r.low == r.high {
			s.from, s.end = -r.penalty, r.penalty
		}
		off := v - s.limit
		if size := off * off / x.lengths[i]; size > most && math.Abs(off) > r.slack && (off > 0 && l < s.end || off < 0 && l > s.from) {
			best, sense, most = s, math.Copysign(1, off), size
		}
	}
	return best, sense, most > 0
}

// room returns how far the multiplier of s can change in a sense, and where it ends.
func (x *simplex) room(s seat, sense float64) (room, end float64) {
	if end = s.from; sense > 0 {
		end = s.end
	}
	return math.Copysign(1, sense) * (end - x.multipliers[s.row]), end
}

// enter changes a row's multiplier until it, or that of a basic row, reaches the
// end of its range. It reports false if none ever does, which proves the limits infeasible.
func (x *simplex) enter(s seat, sense float64) bool {
	// Harris's test: of the rows that end at about the same step, take the largest pivot.
	reach := math.Inf(1)
	for p, edge := range x.edges {
		x.alpha[p] = x.rows[s.row].dot(edge)
		if size := math.Abs(x.alpha[p]); size > leastPivot {
			room, _ := x.room(x.basis[p], -sense*x.alpha[p])
			reach = min(reach, (max(room, 0)+x.give)/size)
		}
	}
	step, end := x.room(s, sense)
	moved, leaving := s.row, -1
	if step > reach {
		pivot := leastPivot
		for p, a := range x.alpha {
			if room, stop := x.room(x.basis[p], -sense*a); math.Abs(a) > pivot && room/math.Abs(a) <= reach {
				pivot, step, end, moved, leaving = math.Abs(a), max(room, 0)/math.Abs(a), stop, x.basis[p].row, p
			}
		}
	}
	if !numeric.Finite(step) {
		return false
	}
	x.multipliers[s.row] += sense * step
	for p, a := range x.alpha {
		x.multipliers[x.basis[p].row] -= sense * step * a
	}
	if x.multipliers[moved] = end; leaving >= 0 {
		x.pivot(leaving, s)
	}
	return true
}

// pivot seats s in place p. The point itself is left for refresh to find.
func (x *simplex) pivot(p int, s seat) {
	edge := x.edges[p]
	floats.Scale(1/x.alpha[p], edge)
	for q, a := range x.alpha {
		if q != p && a != 0 {
			floats.AddScaled(x.edges[q], -a, edge)
		}
	}
	step, length := s.limit-x.value[s.row], min(x.lengths[s.row], 1e100)
	x.seated[x.basis[p].row], x.seated[s.row], x.basis[p] = false, true, s
	x.stale++
	for i := range x.rows {
		if !x.seated[i] {
			along := x.rows[i].dot(edge)
			x.value[i] += step * along
			x.lengths[i] = max(x.lengths[i], along*along*length)
		}
	}
	x.value[s.row] = s.limit
}

// refresh works out the inverse, the point and the basic multipliers from the rows themselves.
func (x *simplex) refresh() error {
	n := len(x.z)
	basis, pull := mat.NewDense(n, n, nil), make([]float64, n)
	for p, s := range x.basis {
		x.rows[s.row].addTo(basis.RawRowView(p), 1)
	}
	var inverse mat.Dense
	var condition mat.Condition
	if errors.As(inverse.Inverse(basis), &condition) {
		return ErrInexact
	}
	for i, l := range x.multipliers {
		if !x.seated[i] && l != 0 {
			x.rows[i].addTo(pull, l)
		}
	}
	clear(x.z)
	for p, s := range x.basis {
		mat.Col(x.edges[p], p, &inverse)
		floats.AddScaled(x.z, s.limit, x.edges[p])
		x.multipliers[s.row] = min(max(-floats.Dot(pull, x.edges[p]), s.from), s.end)
	}
	for p, s := range x.basis { // one round of refinement
		floats.AddScaled(x.z, s.limit-x.rows[s.row].dot(x.z), x.edges[p])
	}
	x.stale = 0
	for i := range x.rows {
		x.value[i], x.lengths[i] = x.rows[i].dot(x.z), 1
	}
	return nil
}
