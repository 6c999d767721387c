package interaction

import (
	"math"
	"slices"

	"doublestep/control/numeric"
)

// Unbounded stands for a ratio that is infinite, or too large to mean anything.
const Unbounded = 1e12

// bounded keeps a number fit for LAPACK and for JSON.
func bounded(v float64) float64 {
	const largest = 1e100
	if math.IsNaN(v) {
		return 0
	}
	return max(-largest, min(v, largest))
}

// tidy rounds to six digits, which keeps an Analysis small.
func tidy(v float64) float64 { return numeric.Round(bounded(v), 6) }

// ratio divides two sizes, up to Unbounded. Nothing over nothing is 0.
func ratio(a, b float64) float64 { return min(bounded(a/b), Unbounded) }

func table[T any](rows, columns int, at func(i, j int) T) [][]T {
	t := make([][]T, rows)
	for i := range t {
		t[i] = make([]T, columns)
		for j := range t[i] {
			t[i][j] = at(i, j)
		}
	}
	return t
}

func pick[T any](from []T, indexes []int) []T {
	picked := make([]T, len(indexes))
	for at, index := range indexes {
		picked[at] = from[index]
	}
	return picked
}

func ones(n int) []float64 { return slices.Repeat([]float64{1}, n) }
