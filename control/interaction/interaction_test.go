package interaction

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"doublestep/control/lti"
)

// problemOf names the signals u0, u1, … and y0, y1, …, and scales none.
func problemOf(g lti.Matrix) Problem {
	names := func(prefix string, n int) (all []string) {
		for k := range n {
			all = append(all, fmt.Sprint(prefix, k))
		}
		return all
	}
	rows, columns := g.Dims()
	return Problem{Model: g.Model(names("u", columns), names("y", rows))}
}

// problem gives every gain the same dynamics.
func problem(k [][]float64) Problem {
	return problemOf(table(len(k), len(k[0]), func(i, j int) lti.Transfer { return lti.Lag(k[i][j], 1, 10) }))
}

// unitScaled says that every signal may move by 1.
func unitScaled(p Problem) Problem {
	p.InputScales, p.OutputScales = ones(len(p.Model.Inputs)), ones(len(p.Model.Outputs))
	return p
}

func woodBerry(delay float64) Problem {
	return unitScaled(problemOf(lti.Matrix{
		{lti.Lag(12.8, delay, 16.7), lti.Lag(-18.9, 3*delay, 21)},
		{lti.Lag(6.6, 7*delay, 10.9), lti.Lag(-19.4, 3*delay, 14.4)},
	}))
}

func ramp(slope float64) lti.Transfer {
	return lti.Transfer{Num: []float64{slope}, Den: []float64{2, 1, 0}, Delay: 1}
}

// loops pairs y0, y1, … with the inputs of these numbers.
func loops(inputs ...int) (pairs []Pair) {
	for i, j := range inputs {
		pairs = append(pairs, Pair{Input: fmt.Sprint("u", j), Output: fmt.Sprint("y", i)})
	}
	return pairs
}

func samePairs(a, b []Pair) bool {
	return slices.EqualFunc(a, b, func(x, y Pair) bool { return x.Input == y.Input && x.Output == y.Output })
}

func wantNear(t *testing.T, what string, got [][]float64, tolerance float64, want ...float64) {
	t.Helper()
	if !slices.EqualFunc(slices.Concat(got...), want, func(a, b float64) bool { return math.Abs(a-b) <= tolerance }) {
		t.Errorf("%s: got %.6g, want %.6g", what, got, want)
	}
}

func wantSaid(t *testing.T, sentences []string, words string) {
	t.Helper()
	if !strings.Contains(strings.Join(sentences, "\n"), words) {
		t.Errorf("%q is not in %q", words, sentences)
	}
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

// large is a plant of 15 by 15, dense or triangular, of second order and with long names.
func large(triangular bool) Problem {
	const n = 15
	r := rand.New(rand.NewPCG(2, 0))
	g := table(n, n, func(i, j int) lti.Transfer {
		gain := r.Float64() - 0.5
		if i == j {
			gain = 1.6
		} else if triangular && j > i {
			gain = 0
		}
		return lti.Lag(gain, 20*r.Float64(), 20+80*r.Float64(), 10*r.Float64())
	})
	var inputs, outputs []string
	for k := range n {
		inputs, outputs = append(inputs, fmt.Sprint("north_dryer_steam_valve_", k)), append(outputs, fmt.Sprint("north_dryer_temperature_", k))
	}
	return unitScaled(Problem{Model: lti.Matrix(g).Model(inputs, outputs), Doubt: table(n, n, func(i, j int) float64 { return 0.03 * g[i][j].Gain() })})
}

func TestLargeAnalysisIsSmallAndRepeatable(t *testing.T) {
	for _, triangular := range []bool{false, true} {
		a := Analyse(large(triangular))
		encoded, err := json.Marshal(a)
		if err != nil || len(encoded) > 60_000 || len(a.Outputs) != 15 {
			t.Fatalf("%d loops in %d bytes, %v", len(a.Outputs), len(encoded), err)
		}
		t.Logf("%d bytes", len(encoded))
		var decoded Analysis
		if err := json.Unmarshal(encoded, &decoded); err != nil || !reflect.DeepEqual(decoded, Analyse(large(triangular))) {
			t.Errorf("a second analysis differs from the stored one: %v", err)
		}
	}
}

func TestAwkwardProblemsGiveSoundAnalyses(t *testing.T) {
	elements := []lti.Transfer{
		{}, {}, lti.Lag(1, 0), lti.Lag(1, 5), lti.Lag(1, 1, 10), lti.Lag(-2, 0, 1e-6, 1e6), lti.Lag(1e-30, 1e5, 1), lti.Lag(1e30, 0, 1), lti.Lag(1e300, 0, 1e-300),
		ramp(1), {Num: []float64{1}, Den: []float64{1, 0}}, {Num: []float64{1}, Den: []float64{1, 0, 0}}, lti.Lag(1, 1, -5),
		{Num: []float64{1, 0}, Den: []float64{1, 1}}, {Num: []float64{-3, 1}, Den: []float64{1, 1}}, {Num: []float64{1}, Den: []float64{1, 0, 1}},
	}
	numbers := []float64{0, 0.01, 0.01, 1, 1, 1, 1, 4, -1, 1e-200, 1e200, math.NaN(), math.Inf(1)}
	for seed := range uint64(600) {
		r := rand.New(rand.NewPCG(seed, 0))
		rows, columns := 1+r.IntN(4), 1+r.IntN(4)
		p := problemOf(table(rows, columns, func(int, int) lti.Transfer { return elements[r.IntN(len(elements))] }))
		some := func(rows, columns int) [][]float64 {
			return table(rows, columns, func(int, int) float64 { return numbers[r.IntN(len(numbers))] })
		}
		if seed%2 == 0 {
			p.InputScales, p.OutputScales, p.InputWeights, p.OutputWeights = some(1, columns)[0], some(1, rows)[0], some(1, columns)[0], some(1, rows)[0]
		}
		if seed%3 == 0 {
			p.Doubt = some(rows, columns)
		}
		a := Analyse(p)
		if _, err := json.Marshal(a); err != nil || len(a.Outputs)+len(a.Conflicts) != rows {
			t.Fatalf("seed %d: %v in %+v", seed, err, a)
		}
		if said := strings.Join(a.Sentences(), "\n"); strings.Contains(said, "NaN") || strings.Contains(said, "Inf") || strings.Contains(said, "%!") {
			t.Errorf("seed %d: %s", seed, said)
		}
		for _, pairing := range a.Pairings {
			if _, err := Judge(p, pairing.Pairs); err != nil {
				t.Errorf("seed %d: a proposed pairing is refused: %v", seed, err)
			}
		}
		if a.Best != nil && seed%10 == 0 {
			c, _ := Sweep(p, a.Best.Pairing.Pairs)
			if _, err := json.Marshal(c); err != nil {
				t.Errorf("seed %d: %v", seed, err)
			}
		}
	}
}

func TestAnalysisStoredWithoutTheNewerFieldsStillReads(t *testing.T) {
	var a Analysis
	stored := `{"inputs":["u"],"outputs":["y"],"rga":[[1]],"pairings":[{"pairs":[{"input":"u","output":"y"}],"niederlinski":1}],"findings":["f"]}`
	if err := json.Unmarshal([]byte(stored), &a); err != nil {
		t.Fatal(err)
	}
	if again, err := json.Marshal(a); err != nil || string(again) != stored || !slices.Equal(a.Sentences(), []string{"f"}) {
		t.Errorf("got %s and %q, %v", again, a.Sentences(), err)
	}
}

func BenchmarkAnalyse15By15(b *testing.B) {
	p := large(false)
	for b.Loop() {
		Analyse(p)
	}
}

// Ten of the loops must go, and each needs a search for the outputs tied to it.
func BenchmarkAnalyse15By15OfRank5(b *testing.B) {
	r := rand.New(rand.NewPCG(3, 0))
	left, right := random(r, 15), random(r, 15)
	p := problem(table(15, 15, func(i, j int) float64 { return floats.Dot(left[i][:5], right[j][:5]) }))
	for b.Loop() {
		Analyse(p)
	}
}

func BenchmarkSweep15By15(b *testing.B) {
	p := large(false)
	pairs := Analyse(p).Pairings[0].Pairs
	for b.Loop() {
		if _, err := Sweep(p, pairs); err != nil {
			b.Fatal(err)
		}
	}
}
