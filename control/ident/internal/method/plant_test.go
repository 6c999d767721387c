package method

import (
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"doublestep/control/lti"
)

// woodBerry is the column of Wood and Berry, with a minute as the unit of time.
var woodBerry = lti.Matrix{
	{lti.Lag(12.8, 1, 16.7), lti.Lag(-18.9, 3, 21)},
	{lti.Lag(6.6, 7, 10.9), lti.Lag(-19.4, 3, 14.4)},
}

func seeded(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 4)) }

// binary returns signals of n samples that may switch between ±1 every hold samples.
func binary(rng *rand.Rand, inputs, n, hold int) [][]float64 {
	u := make([][]float64, inputs)
	for j := range u {
		for len(u[j]) < n {
			u[j] = append(u[j], slices.Repeat([]float64{float64(2*rng.IntN(2) - 1)}, hold)...)
		}
		u[j] = u[j][:n]
	}
	return u
}

// simulate drives g with u from rest, adds offsets and white noise as a share of
// each output's standard deviation, and leaves out the first skip samples.
func simulate(rng *rand.Rand, g lti.Matrix, dt float64, u [][]float64, noise float64, skip int) Segment {
	var s Segment
	for _, row := range g {
		y := make([]float64, len(u[0]))
		for j, element := range row {
			element.Sample(dt).Filter(y, u[j])
		}
		size, offset := stat.StdDev(y, nil), 100*rng.Float64()
		for k := range y {
			y[k] += offset + noise*size*rng.NormFloat64()
		}
		s.Y = append(s.Y, y[skip:])
	}
	for _, x := range u {
		x = slices.Clone(x[skip:])
		floats.AddConst(50*rng.Float64(), x)
		s.U = append(s.U, x)
	}
	return s
}

func record(dt, settling float64, segments ...Segment) Record {
	r := Record{Sample: dt, Settling: settling, Segments: segments}
	for j := range segments[0].U {
		r.Inputs = append(r.Inputs, "u"+strconv.Itoa(j+1))
	}
	for i := range segments[0].Y {
		r.Outputs = append(r.Outputs, "y"+strconv.Itoa(i+1))
	}
	return r
}

// thin keeps every nth reading of y, as an analyser would.
func thin(y []float64, n int) {
	for k := range y {
		if k%n != n/2 {
			y[k] = math.NaN()
		}
	}
}

func named(name string) Method {
	return All[slices.IndexFunc(All, func(m Method) bool { return m.Name == name })]
}

func mustFit(t *testing.T, name string, r Record) Estimate {
	t.Helper()
	e, err := named(name).Fit(t.Context(), r)
	if err != nil {
		t.Fatalf("%s: %v", name, err)
	}
	checkSound(t, e)
	return e
}

// checkSound holds an estimate to what every method promises.
func checkSound(t *testing.T, e Estimate) {
	t.Helper()
	for _, g := range slices.Concat(e.G...) {
		if g.Validate() != nil || !g.Stable() || len(g.Den) > 7 {
			t.Errorf("element %v is invalid, unstable or above order 6", g)
		}
	}
	if text := strings.Join(e.Notes, "\n"); text == "" || strings.Contains(text, "NaN") || strings.Contains(text, "%!") {
		t.Errorf("notes: %q", text)
	}
	for _, c := range e.Curves {
		if len(c.X) != len(c.Y) || !(peak(c.X)+peak(c.Y) < math.Inf(1)) {
			t.Errorf("curve %q cannot be drawn", c.Title)
		}
	}
}

// stepError returns the largest gap between two models' step responses up to a
// time, each as a share of the true response's size, or of its row's if it is zero.
func stepError(got, want lti.Matrix, until float64) float64 {
	const n = 200
	worst := 0.0
	for i, row := range want {
		rowSize := 0.0
		for _, g := range row {
			rowSize = max(rowSize, peak(g.Step(until/n, n)))
		}
		for j, g := range row {
			y, size := g.Step(until/n, n), rowSize
			if !g.IsZero() {
				size = peak(y)
			}
			worst = max(worst, floats.Distance(y, got[i][j].Step(until/n, n), math.Inf(1))/size)
		}
	}
	return worst
}

func checkSteps(t *testing.T, e Estimate, want lti.Matrix, until, tolerance float64) {
	t.Helper()
	miss := stepError(e.G, want, until)
	t.Logf("step responses within %.2f %%", 100*miss)
	if !(miss <= tolerance) {
		t.Errorf("step responses are off by %.3g, want at most %g\n%.4g\n%s", miss, tolerance, e.G, strings.Join(e.Notes, "\n"))
	}
}

func checkNote(t *testing.T, e Estimate, want string) {
	t.Helper()
	if text := strings.Join(e.Notes, "\n"); !strings.Contains(text, want) {
		t.Errorf("no note says %q:\n%s", want, text)
	}
}
