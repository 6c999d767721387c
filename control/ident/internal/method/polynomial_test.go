package method

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// example31 runs example 3.1 of Wassick (1987) from rest.
func example31(u [][]float64) [][]float64 {
	n := len(u[0])
	y := [][]float64{make([]float64, n), make([]float64, n)}
	past := func(j, k int) float64 {
		if k < 0 {
			return 0
		}
		return u[j][k]
	}
	var x [5]float64
	for k := range n {
		y[0][k], y[1][k] = x[1]+x[2], x[3]+x[4]
		x = [5]float64{0.8*x[0] + past(0, k-1), 0.6*x[1] + past(1, k-1), x[0], x[1] + 2*x[2], 0.3*x[4] + past(1, k-2)}
	}
	return y
}

// example31Record is the test of §3.5.5: 450 samples under a binary sequence of
// period 127, shifted by half of that for the second input.
func example31Record(rng *rand.Rand, noise float64) Record {
	const n, skip = 500, 50
	var sequence []float64
	for register := 1; len(sequence) < n+63; register = (register<<1 | (register>>6^register>>5)&1) & 127 {
		sequence = append(sequence, float64(2*(register&1)-1))
	}
	u := [][]float64{sequence[:n], sequence[63:]}
	y := example31(u)
	for _, x := range y {
		size := stat.StdDev(x, nil)
		for k := range x {
			x[k] += noise * size * rng.NormFloat64()
		}
	}
	return record(1, 16, Segment{U: [][]float64{u[0][skip:], u[1][skip:]}, Y: [][]float64{y[0][skip:], y[1][skip:]}})
}

// example31Structure is the lags in the thesis's delayed polynomial matrices.
var example31Structure = []equation{
	{index: 4, y: []window{{1, 2}, {1, 0}}, u: []window{{3, 4}, {2, 3}}},
	{index: 3, y: []window{{0, 2}, {1, 1}}, u: []window{{3, 3}, {2, 3}}},
}

func TestExample31WithoutNoise(t *testing.T) {
	want := [][][]float64{
		{{0, 1.4, -0.48, 0, 0}, {0, 0, 0, 0, 0}, {0, 0, 0, 1, -0.6}, {0, 0, 1, -0.8, 0}},
		{{2.5, 0, -0.6, 0}, {0, 0.3, 0, 0}, {0, 0, 0, -2.5}, {0, 0, -2.5, 0.5}},
	}
	for _, prefilter := range []bool{false, true} {
		var e Estimate
		m, err := choosePolynomials(t.Context(), example31Record(seeded(0), 0), []int{0, 1}, &e, prefilter)
		if err != nil {
			t.Fatal(err)
		}
		checkNote(t, e, "singular values: 4, 3,")
		checkNote(t, e, "all inputs share, the indices are 3, 2.")
		scales := slices.Concat(m.yScale, m.uScale)
		for o, q := range m.equations {
			if s := example31Structure[o]; !slices.Equal(q.y, s.y) || !slices.Equal(q.u, s.u) {
				t.Fatalf("equation %d has lags %v %v, want %v %v", o, q.y, q.u, s.y, s.u)
			}
			for signal, theta := range q.theta {
				floats.Scale(scales[o]/scales[signal], theta)
				if !floats.EqualApprox(theta[:q.index+1], want[o][signal], 1e-3) {
					t.Errorf("equation %d, signal %d: %v, want %v", o, signal, theta[:q.index+1], want[o][signal])
				}
			}
		}
	}
}

// At 10 % the weakest terms are near the limit of what 450 samples can show, so
// the test counts over many draws of the noise.
func TestExample31WithNoise(t *testing.T) {
	const draws = 15
	for _, prefilter := range []bool{false, true} {
		indices, delays := 0, 0
		for seed := range uint64(draws) {
			m, err := choosePolynomials(t.Context(), example31Record(seeded(seed), 0.1), []int{0, 1}, &Estimate{}, prefilter)
			if err != nil {
				t.Fatal(err)
			}
			if slices.EqualFunc(m.equations, example31Structure, func(a, b equation) bool { return a.index == b.index }) {
				indices++
				if slices.EqualFunc(m.equations, example31Structure, func(a, b equation) bool { return slices.Equal(a.u, b.u) }) {
					delays++
				}
			}
		}
		t.Logf("prefilter %v: indices right in %d of %d, with every delay and numerator in %d", prefilter, indices, draws, delays)
		if delays < draws*2/3 {
			t.Error("too few are right")
		}
	}
}

func TestExample31StepResponses(t *testing.T) {
	const n = 30
	for _, name := range []string{"polynomial", "polynomial-filtered"} {
		e := mustFit(t, name, example31Record(seeded(0), 0))
		for j := range 2 {
			u := [][]float64{make([]float64, n), make([]float64, n)}
			floats.AddConst(1, u[j])
			for i, want := range example31(u) {
				if miss := floats.Distance(e.G[i][j].Step(1, n), want, math.Inf(1)) / peak(want); miss > 0.01 {
					t.Errorf("%s: element %d,%d is off by %.3g", name, i, j, miss)
				}
			}
		}
	}
}

func TestButterworthResponse(t *testing.T) {
	const cutoff, n = 0.5, 400
	for _, omega := range []float64{0.1, cutoff, 2} {
		terms := sinusoids([]float64{omega}, n)
		y := butterworth(terms[1], cutoff)
		theta, _ := project(y[n/2:], [][]float64{terms[1][n/2:], terms[2][n/2:]})
		want := 1 / math.Sqrt(1+math.Pow(math.Tan(omega/2)/math.Tan(cutoff/2), 4))
		if got := math.Hypot(theta[0], theta[1]); math.Abs(got-want) > 1e-9 {
			t.Errorf("amplitude at %g is %g, want %g", omega, got, want)
		}
	}
}
