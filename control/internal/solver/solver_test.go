package solver

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"doublestep/control/numeric"
)

var inf = math.Inf(1)

// seeded is a problem whose feasibility is known by construction.
type seeded struct {
	Problem
	weights  []float64
	form     *mat.SymDense
	feasible bool
}

// seed makes problems that are, by turns, plain, degenerate (many limits through
// one point, repeated rows, low equal to high), badly scaled, and infeasible.
func seed(number, n int, soft bool) seeded {
	rng := rand.New(rand.NewPCG(uint64(number), uint64(n)))
	degenerate, wild := number&1 != 0, number&2 != 0
	vector := func() []float64 {
		v := make([]float64, n)
		for j := range v {
			if v[j] = rng.NormFloat64(); degenerate {
				v[j] = math.Round(v[j])
			}
		}
		return v
	}
	s := seeded{Problem: Problem{Target: vector()}, feasible: number%5 != 4, form: mat.NewSymDense(n, nil)}
	floats.Scale(3, s.Target)
	inside := vector()
	for i := range 3 * n {
		a := vector()
		if degenerate && i%7 == 6 {
			a = slices.Clone(s.Rows[i-1].A)
		}
		at := floats.Dot(a, inside)
		r := Row{A: a, Low: at - rng.Float64(), High: at + rng.Float64()}
		switch kind := rng.IntN(10); {
		case kind == 0:
			r.Low = -inf
		case kind == 1 && degenerate:
			r.Low, r.High = at, at
		case kind < 6 && degenerate:
			r.High = at
		case kind > 7 && soft:
			r.Low, r.High, r.Penalty = r.Low+2, r.High+2, 0.1+3*rng.Float64()
		}
		s.Rows = append(s.Rows, r)
	}
	if !s.feasible {
		a, b := vector(), vector()
		s.Rows = append(s.Rows, Row{A: a, Low: -inf, High: 1}, Row{A: b, Low: -inf, High: 1},
			Row{A: floats.AddTo(make([]float64, n), a, b), Low: 2.01, High: inf})
	}
	for j := range n {
		s.weights = append(s.weights, float64(1+rng.IntN(2)))
		s.form.SymRankOne(s.form, 1, mat.NewVecDense(n, vector()))
		s.form.SetSym(j, j, s.form.At(j, j)+0.1)
	}
	if wild {
		s.rescale(rng)
	}
	return s
}

// rescale changes the units of every variable and row by up to a thousand times either way.
func (s *seeded) rescale(rng *rand.Rand) {
	factor := func() float64 { return math.Pow(10, 6*rng.Float64()-3) }
	units := make([]float64, len(s.Target))
	for j := range units {
		units[j] = factor()
		for i := range j + 1 {
			s.form.SetSym(i, j, s.form.At(i, j)*units[i]*units[j])
		}
	}
	floats.Div(s.Target, units)
	floats.Mul(s.weights, units)
	for i := range s.Rows {
		r, k := &s.Rows[i], factor()
		floats.Mul(r.A, units)
		floats.Scale(k, r.A)
		r.Low, r.High, r.Penalty = k*r.Low, k*r.High, r.Penalty/k
	}
}

func (s seeded) linearCost(x []float64) (cost float64) {
	for j, w := range s.weights {
		cost += w * math.Abs(x[j]-s.Target[j])
	}
	for _, r := range s.Rows {
		cost += r.Penalty * math.Abs(r.Excess(x))
	}
	return cost
}

func (s seeded) quadraticCost(x []float64) float64 {
	d := mat.NewVecDense(len(x), floats.SubTo(make([]float64, len(x)), x, s.Target))
	return mat.Inner(d, s.form, d)
}

func (s seeded) within(x []float64) bool {
	return !slices.ContainsFunc(s.Rows, func(r Row) bool {
		size := 0.0
		for j, a := range r.A {
			size += math.Abs(a) / s.weights[j]
		}
		return r.Penalty == 0 && !(math.Abs(r.Excess(x)) <= 1e-6*size)
	})
}

func TestSeededProblemsEndAsTheyWereMade(t *testing.T) {
	for number := range 600 {
		n := []int{2, 5, 8, 13, 21, 3, 30}[number%7]
		lp, qp := seed(number, n, true), seed(number, n, false)
		judge := func(name string, s seeded, x []float64, err error) {
			if s.feasible && (err != nil || !s.within(x)) || !s.feasible && !errors.Is(err, ErrInfeasible) {
				t.Errorf("%s %d, feasible %t: %v", name, number, s.feasible, err)
			}
		}
		x, err := Linear(Simplex{}, lp.Problem, lp.weights)
		judge("linear", lp, x, err)
		x, err = Quadratic(qp.Problem, qp.form)
		judge("quadratic", qp, x, err)
	}
}

// In the plane the optimum is among few points, which can all be tried.
func TestAnswersAreTheBestOfAllCandidates(t *testing.T) {
	for number := range 200 {
		for _, linear := range []bool{true, false} {
			s := seed(number, 2, linear)
			if !s.feasible {
				continue
			}
			lines := [][3]float64{{1, 0, s.Target[0]}, {0, 1, s.Target[1]}}
			for _, r := range s.Rows {
				lines = append(lines, [3]float64{r.A[0], r.A[1], r.Low}, [3]float64{r.A[0], r.A[1], r.High})
			}
			cost, best := s.quadraticCost, inf
			x, err := Quadratic(s.Problem, s.form)
			if linear {
				cost = s.linearCost
				x, err = Linear(Simplex{}, s.Problem, s.weights)
			}
			for _, a := range lines {
				// The line through the target on which the quadratic cost is least along a.
				g0, g1 := s.form.At(0, 0)*a[1]-s.form.At(0, 1)*a[0], s.form.At(0, 1)*a[1]-s.form.At(1, 1)*a[0]
				for _, b := range append(lines, [3]float64{g0, g1, g0*s.Target[0] + g1*s.Target[1]}) {
					det := a[0]*b[1] - a[1]*b[0]
					if p := []float64{(a[2]*b[1] - a[1]*b[2]) / det, (a[0]*b[2] - a[2]*b[0]) / det}; numeric.Finite(p[0]+p[1]) && s.within(p) {
						best = min(best, cost(p))
					}
				}
			}
			if err != nil || math.Abs(cost(x)-best) > 1e-5*(1+best) {
				t.Errorf("problem %d, linear %t: %v, %v; the least cost is %g", number, linear, x, err, best)
			}
		}
	}
}

func TestWorkIsCappedAndBadNumbersAreRefused(t *testing.T) {
	for name, c := range map[string]struct {
		spoil func(*seeded)
		want  error
	}{
		"iterations":     {func(s *seeded) { s.iterations = 2 }, ErrIterations},
		"deadline":       {func(s *seeded) { s.Deadline = time.Unix(1, 0) }, ErrLate},
		"target":         {func(s *seeded) { s.Target[0] = math.NaN() }, ErrInvalid},
		"coefficient":    {func(s *seeded) { s.Rows[0].A[0] = inf }, ErrInvalid},
		"limit":          {func(s *seeded) { s.Rows[0].Low = math.NaN() }, ErrInvalid},
		"cost":           {func(s *seeded) { s.weights[0] = math.NaN(); s.form.SetSym(0, 0, -1) }, ErrInvalid},
		"row of nothing": {func(s *seeded) { s.Rows[0] = Row{A: make([]float64, 8), Low: 1, High: 2} }, ErrInfeasible},
	} {
		s := seed(0, 8, false)
		c.spoil(&s)
		_, linear := Linear(Default, s.Problem, s.weights)
		_, quadratic := Quadratic(s.Problem, s.form)
		if !errors.Is(linear, c.want) || !errors.Is(quadratic, c.want) {
			t.Errorf("%s: %v and %v, want %v", name, linear, quadratic, c.want)
		}
	}
}

// careless is a backend whose answer is within the limits, but is the best for other weights.
type careless struct{}

func (careless) minimise(s *scaled, weights []float64) (z, multipliers []float64, err error) {
	other := slices.Clone(weights)
	other[0] *= 100
	return Simplex{}.minimise(s, other)
}

func TestAnAnswerThatIsNotTheBestIsCaught(t *testing.T) {
	p := Problem{Target: []float64{0, 0}, Rows: []Row{{A: []float64{1, 1}, Low: 1, High: inf}}}
	if x, err := Linear(careless{}, p, []float64{1, 2}); !errors.Is(err, ErrInexact) {
		t.Errorf("got %v, %v", x, err)
	}
}
