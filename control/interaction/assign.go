package interaction

import (
	"cmp"
	"math"
	"slices"
)

// forbidden is the cost of a pair that must not be chosen.
const forbidden = 1e9

// assignment gives each row of a square cost matrix a column of its own.
type assignment struct {
	columns []int
	cost    float64
}

// cheapest solves the assignment problem by the Hungarian method, as shortest
// augmenting paths with potentials, in O(n³).
func cheapest(cost [][]float64) assignment {
	n := len(cost)
	// Column n is a dummy from which each new row's path starts.
	rowPotential, columnPotential := make([]float64, n), make([]float64, n+1)
	owner, from := slices.Repeat([]int{-1}, n+1), make([]int, n+1)
	for row := range n {
		distance, reached := slices.Repeat([]float64{math.Inf(1)}, n+1), make([]bool, n+1)
		owner[n] = row
		at := n
		for owner[at] >= 0 {
			reached[at] = true
			i, nearest := owner[at], -1
			for j := range n {
				if reached[j] {
					continue
				}
				if d := cost[i][j] - rowPotential[i] - columnPotential[j]; d < distance[j] {
					distance[j], from[j] = d, at
				}
				if nearest < 0 || distance[j] < distance[nearest] {
					nearest = j
				}
			}
			step := distance[nearest]
			for j := range n + 1 {
				if reached[j] {
					rowPotential[owner[j]] += step
					columnPotential[j] -= step
				} else {
					distance[j] -= step
				}
			}
			at = nearest
		}
		for ; at != n; at = from[at] {
			owner[at] = owner[from[at]]
		}
	}
	a := assignment{columns: make([]int, n)}
	for j, i := range owner[:n] {
		a.columns[i], a.cost = j, a.cost+cost[i][j]
	}
	return a
}

// ranked returns up to k assignments with no forbidden pair, cheapest first, by
// Murty's method: each one found splits what remains into disjoint problems.
func ranked(cost [][]float64, k int) []assignment {
	type problem struct {
		assignment
		matrix [][]float64
	}
	var found []assignment
	open := []problem{{cheapest(cost), cost}}
	for len(found) < k && len(open) > 0 && open[0].cost < forbidden/2 {
		best := open[0]
		found, open = append(found, best.assignment), open[1:]
		kept := cloned(best.matrix)
		for i, j := range best.columns {
			without := cloned(kept)
			without[i][j] = forbidden
			open = append(open, problem{cheapest(without), without})
			for other := range kept[i] {
				if other != j {
					kept[i][other] = forbidden
				}
			}
		}
		slices.SortStableFunc(open, func(a, b problem) int { return cmp.Compare(a.cost, b.cost) })
		open = open[:min(len(open), k)]
	}
	return found
}

func cloned(m [][]float64) [][]float64 {
	c := make([][]float64, len(m))
	for i, row := range m {
		c[i] = slices.Clone(row)
	}
	return c
}
