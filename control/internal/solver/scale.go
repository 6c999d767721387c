package solver

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"doublestep/control/numeric"
)

// scaled is a Problem in z, where x = Target + unit·z. Its rows have length 1, its
// columns are of like size, and the limit that z = 0 breaks most is broken by 1.
type scaled struct {
	budget
	target, unit []float64
	rows         []scaledRow
}

type scaledRow struct {
	// a holds the coefficients from the first that is not 0 to the last.
	a         []float64
	from      int
	low, high float64
	// penalty is +Inf for a hard limit, and slack the excess that counts as none.
	penalty, slack float64
}

func (r *scaledRow) dot(z []float64) float64 { return floats.Dot(r.a, z[r.from:r.from+len(r.a)]) }

func (r *scaledRow) addTo(z []float64, k float64) {
	floats.AddScaled(z[r.from:r.from+len(r.a)], k, r.a)
}

// scale returns a valid p scaled, or nil if its target is the answer.
func (p Problem) scale() (*scaled, error) {
	s := &scaled{budget: p.budget(), target: p.Target, rows: make([]scaledRow, 0, len(p.Rows))}
	store, broken := make([]float64, 0, len(p.Rows)*len(p.Target)), false
	for _, r := range p.Rows {
		from, to, at, size := len(r.A), 0, 0.0, 0.0
		for j, a := range r.A {
			if a != 0 {
				from, to = min(from, j), j+1
				at += a * p.Target[j]
				size += math.Abs(a * p.Target[j])
			}
		}
		row := scaledRow{from: from, low: r.Low - at, high: r.High - at, penalty: r.Penalty, slack: 1e-12 * size}
		if r.Penalty == 0 {
			row.penalty = math.Inf(1)
		}
		outside := math.Abs(excess(0, row.low, row.high)) > row.slack
		if to == 0 && outside && r.Penalty == 0 {
			return nil, ErrInfeasible
		}
		if to > 0 && (numeric.Finite(r.Low) || numeric.Finite(r.High)) {
			store = append(store, r.A[from:to]...)
			row.a = store[len(store)-(to-from):]
			s.rows, broken = append(s.rows, row), broken || outside
		}
	}
	if !broken {
		return nil, nil
	}
	s.balance()
	worst := 0.0
	for i := range s.rows {
		r := &s.rows[i]
		floats.Mul(r.a, s.unit[r.from:r.from+len(r.a)])
		length := floats.Norm(r.a, 2)
		floats.Scale(1/length, r.a)
		r.resize(length)
		worst = max(worst, math.Abs(excess(0, r.low, r.high)))
	}
	floats.Scale(worst, s.unit)
	for i := range s.rows {
		s.rows[i].resize(worst)
		s.rows[i].slack += 1e-9
	}
	return s, nil
}

// resize measures the row's value in units of k.
func (r *scaledRow) resize(k float64) {
	r.low, r.high, r.slack, r.penalty = r.low/k, r.high/k, r.slack/k, r.penalty*k
}

// balance finds the units by normalising rows and columns in turn. A row with one
// coefficient says nothing of how variables compare, and is left out.
func (s *scaled) balance() {
	n := len(s.target)
	s.unit = make([]float64, n)
	floats.AddConst(1, s.unit)
	sums, work := make([]float64, n), make([]float64, n)
	for range 3 {
		clear(sums)
		for i := range s.rows {
			r := &s.rows[i]
			row, total := work[:len(r.a)], 0.0
			if len(row) == 1 {
				continue
			}
			for j, a := range r.a {
				row[j] = math.Abs(a) * s.unit[r.from+j]
				total += row[j]
			}
			floats.AddScaled(sums[r.from:r.from+len(row)], 1/total, row)
		}
		for j, sum := range sums {
			if sum > 0 {
				s.unit[j] /= min(max(sum, 1e-4), 1e4)
			}
		}
	}
}

func (s *scaled) unscale(z []float64) []float64 {
	x := floats.MulTo(make([]float64, len(z)), z, s.unit)
	floats.Add(x, s.target)
	return x
}

// accuracy is the relative error that the check of an answer allows.
const accuracy = 1e-6

// audit is what an answer and its multipliers λ, which are positive at a high
// limit and negative at a low one, come to on the problem's own rows.
type audit struct {
	// pull is Σ λ·a, and size the same with every term made positive.
	pull, size []float64
	// penalties is the cost of the limits broken, and bound is Σ λ·limit. The rows'
	// slacks can put the two out by boundSize.
	penalties, bound, boundSize float64
}

// audit reports false if z breaks a hard limit or a multiplier is out of its range.
func (s *scaled) audit(z, multipliers []float64) (audit, bool) {
	a := audit{pull: make([]float64, len(z)), size: make([]float64, len(z))}
	for i, l := range multipliers {
		r := &s.rows[i]
		over := math.Abs(excess(r.dot(z), r.low, r.high))
		if numeric.Finite(r.penalty) {
			a.penalties += r.penalty * over
			a.boundSize += r.penalty * min(over, r.slack)
		} else if !(over <= 100*r.slack) {
			return a, false
		}
		limit := r.high
		if l < 0 {
			limit = r.low
		}
		if l == 0 || !numeric.Finite(limit) {
			continue // if it mattered, the pull will be wrong
		}
		if !(math.Abs(l) <= r.penalty*(1+accuracy)) {
			return a, false
		}
		a.bound += l * limit
		a.boundSize += math.Abs(l) * r.slack
		for j, v := range r.a {
			a.pull[r.from+j] += l * v
			a.size[r.from+j] += math.Abs(l * v)
		}
	}
	return a, true
}
