package interaction

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"doublestep/control/lti"
)

func problem(k [][]float64) Problem {
	g := lti.NewMatrix(len(k), len(k))
	var inputs, outputs []string
	for i, row := range k {
		inputs, outputs = append(inputs, fmt.Sprint("u", i)), append(outputs, fmt.Sprint("y", i))
		for j, gain := range row {
			g[i][j] = lti.Lag(gain, 1, 10)
		}
	}
	return Problem{Model: g.Model(inputs, outputs)}
}

func random(r *rand.Rand, n int) [][]float64 {
	m := make([][]float64, n)
	for k := range n * n {
		m[k/n] = append(m[k/n], r.Float64()-0.5)
	}
	return m
}

func TestWoodBerryHasItsPublishedFigures(t *testing.T) {
	p := problem([][]float64{{12.8, -18.9}, {6.6, -19.4}})
	a := Analyse(p)
	if len(a.Pairings) != 1 || math.Abs(a.RGA[0][0]-2.01) > 0.005 || math.Abs(a.Pairings[0].Niederlinski-0.498) > 0.0005 {
		t.Errorf("got %+v", a)
	}
	if _, err := Judge(p, []Pair{{Input: "u1", Output: "y0"}, {Input: "u0", Output: "y1"}}); err == nil {
		t.Error("the crossed pairing was taken")
	}
}

func TestRankedMatchesBruteForce(t *testing.T) {
	for seed := range uint64(20) {
		cost := random(rand.New(rand.NewPCG(seed, 0)), 5)
		cost[1][2] = forbidden
		var all []float64
		var walk func(row, used int, sum float64)
		walk = func(row, used int, sum float64) {
			if row == 5 {
				all = append(all, sum)
			}
			for j := range 5 {
				if used>>j&1 == 0 {
					walk(row+1, used|1<<j, sum+cost[row][j])
				}
			}
		}
		walk(0, 0, 0)
		slices.Sort(all)
		if got := ranked(cost, 20); !slices.EqualFunc(got, all[:20], func(a assignment, want float64) bool { return math.Abs(a.cost-want) < 1e-9 }) {
			t.Errorf("seed %d: got %v, want %v", seed, got, all[:20])
		}
	}
}

func TestShuffledPlantIsPairedInAnyUnits(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 0))
	k, order := random(r, 15), r.Perm(15)
	for i, row := range k {
		row[order[i]] = 3
		for j := range row {
			row[j] *= math.Pow10(i%5 - j%4)
		}
	}
	a := Analyse(problem(k))
	if len(a.Pairings) == 0 || !slices.EqualFunc(a.Pairings[0].Pairs, order, func(p Pair, j int) bool { return p.Input == fmt.Sprint("u", j) }) {
		t.Errorf("got %v, want %v", a.Pairings, order)
	}
}
