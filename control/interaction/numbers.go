package interaction

import (
	"math"
	"slices"
	"strconv"
)

// Unbounded stands for a ratio that is infinite, or too large to mean anything.
const Unbounded = 1e12

// finite keeps a number fit for LAPACK and for JSON.
func finite(v float64) float64 {
	const largest = 1e100
	if math.IsNaN(v) {
		return 0
	}
	return max(-largest, min(v, largest))
}

// tidy rounds to six digits, which keeps an Analysis small.
func tidy(v float64) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(finite(v), 'g', 6, 64), 64) // a formatted float always parses
	return rounded
}

// ratio divides two sizes, up to Unbounded. Nothing over nothing is 0.
func ratio(a, b float64) float64 { return min(finite(a/b), Unbounded) }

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

// count returns 0, 1, …, n−1.
func count(n int) []int {
	indexes := make([]int, n)
	for k := range indexes {
		indexes[k] = k
	}
	return indexes
}

func ones(n int) []float64 { return slices.Repeat([]float64{1}, n) }
