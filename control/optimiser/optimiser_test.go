package optimiser

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"doublestep/control/internal/solver"
)

// drum runs a level from 50 under a load, and returns its furthest offset, the flow's steps, and both at the end.
func drum(c Level, seconds int, noise float64, load func(t float64) float64) (peak float64, steps int, level, flow float64) {
	random, state, actual := rand.New(rand.NewPCG(1, 2)), LevelState{}, 40.0
	level, flow = 50, 40
	for k := range seconds {
		c.Observe(&state, level+noise*random.NormFloat64(), flow, 1)
		if next := c.Decide(&state, 50, flow); next != flow {
			flow, steps = next, steps+1
		}
		actual += (flow - actual) * -math.Expm1(-1/c.Lag)
		level += c.Gain * (actual - load(float64(k)))
		peak = max(peak, math.Abs(level-50))
	}
	return peak, steps, level, flow
}

func TestASwingThatFitsTheGapMovesNothing(t *testing.T) {
	// The level swings by 2·0.002·2/ω = 1.3, and at its fastest is 30 minutes from the edge.
	peak, steps, _, _ := drum(Level{Gap: 10, Margin: 480, Gain: -0.002, Lag: 20}, 20_000, 0.1, func(t float64) float64 { return 40 + 2*math.Sin(t/160) })
	if steps != 0 || math.Abs(peak-1.28) > 0.01 {
		t.Errorf("%d steps, and a peak of %v", steps, peak)
	}
}

func TestAStepInTheLoadStaysInTheGap(t *testing.T) {
	for _, c := range []Level{{10, 480, -0.002, 20}, {10, 480, 0.002, 0}, {25, 1800, -0.001, 120}} {
		for _, change := range []float64{0.5, -2, 10, -30} {
			peak, steps, level, flow := drum(c, 200_000, 0.05, func(t float64) float64 { return 40 + change*min(math.Floor(t/100), 1) })
			if peak > c.Gap || peak < c.Gap/2 || steps > 40 || math.Abs(flow-40-change) > 1.5 {
				t.Errorf("%+v, load %+v: peak %.2f, %d steps, ends at %.1f with a flow of %.2f", c, change, peak, steps, level, flow)
			}
		}
	}
}

func blend() *Blend {
	b := &Blend{Flow: 80, Consistency: 3, ConsistencyLimits: Limits{0, math.Inf(1)}, Weights: Weights{10, 5, 1, 0.02}}
	for _, share := range []float64{0.3, 0.7} {
		b.Stocks = append(b.Stocks, Stock{Share: share, ShareLimits: Limits{0, 1}, Usual: 3, Consistency: Limits{1, 5}, Flow: Limits{0, 70}})
	}
	return b
}

func same(a, b []Draw) bool {
	return slices.EqualFunc(a, b, func(a, b Draw) bool { return math.Abs(a.Flow-b.Flow)+math.Abs(a.Consistency-b.Consistency) < 1e-6 })
}

func TestPushAgainstClosedForms(t *testing.T) {
	for name, c := range map[string]struct {
		edit        func(*Blend)
		push, plain []Draw
	}{
		"nothing binds": {func(*Blend) {}, []Draw{{24, 3}, {56, 3}}, []Draw{{24, 3}, {56, 3}}},
		"a thin supply": {func(b *Blend) { b.Stocks[0].Consistency[1] = 2 }, []Draw{{36, 2}, {44, 168.0 / 44}}, []Draw{{720.0 / 23, 2}, {1120.0 / 23, 3}}},
		"a full pump":   {func(b *Blend) { b.Stocks[0].Flow[1] = 18 }, []Draw{{18, 4}, {62, 168.0 / 62}}, []Draw{{18, 3}, {56, 3}}},
		"both, so the flow gives way": {func(b *Blend) { b.Stocks[0].Flow[1], b.Stocks[0].Consistency[1] = 27, 2 },
			[]Draw{{27, 2}, {33, 126.0 / 33}}, []Draw{{27, 2}, {1120.0 / 23, 3}}},
		"a consistency out of reach does not stop the flow": {func(b *Blend) { b.Stocks[0].Consistency[1], b.Stocks[1].Consistency[1] = 1.5, 1.5 },
			[]Draw{{24, 1.5}, {56, 1.5}}, []Draw{{24, 1.5}, {56, 1.5}}},
	} {
		b, got := blend(), make([]Draw, 2)
		c.edit(b)
		if err := b.Push(got, []Draw{{70, 1}, {0, 5}}); err != nil || !same(got, c.push) {
			t.Errorf("%s: pushed to %v, %v; want %v", name, got, err, c.push)
		}
		if b.Plain(got); !same(got, c.plain) {
			t.Errorf("%s: plain ratios give %v, want %v", name, got, c.plain)
		}
	}
}

func TestPushStaysAtTheLastOfEqualPoints(t *testing.T) {
	b := blend()
	b.Stocks = []Stock{b.Stocks[0], b.Stocks[0], b.Stocks[0]}
	b.Stocks[0].Share, b.Stocks[0].Consistency[1] = 0.4, 2.4
	// The first stock needs a flow of 40. The other two are alike, and may share the rest in any way.
	for _, flow := range []float64{17, 20, 22} {
		last, got := []Draw{{40, 2.4}, {flow, 72 / flow}, {40 - flow, 72 / (40 - flow)}}, make([]Draw, 3)
		if err := b.Push(got, last); err != nil || !same(got, last) {
			t.Errorf("went from %v to %v, %v", last, got, err)
		}
	}
}

func TestLimitsThatCannotBeKept(t *testing.T) {
	b, got := blend(), []Draw{{1, 1}, {2, 2}}
	b.ConsistencyLimits, b.Stocks[0].Consistency[1], b.Stocks[1].Consistency[1] = Limits{2.6, 3.4}, 2, 2.5
	if err := b.Push(got, got); !errors.Is(err, solver.ErrInfeasible) || got[1] != (Draw{2, 2}) {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestPushKeepsEveryLimit(t *testing.T) {
	random, solved := rand.New(rand.NewPCG(3, 4)), 0
	for range 500 {
		b, n := blend(), 2+random.IntN(8)
		b.Stocks, b.Flow, b.ConsistencyLimits = nil, math.Pow(10, 6*random.Float64()-2), Limits{2.5, 3.5}
		for range n {
			share := 1 / float64(n)
			b.Stocks = append(b.Stocks, Stock{share, Limits{0.8 * share, 1.2 * share}, 2 + 2*random.Float64(),
				Limits{1, 1.5 + 4*random.Float64()}, Limits{0, (0.5 + random.Float64()) * share * b.Flow}})
		}
		// The limits can be kept if the thickest blend within the shares' limits is thick enough.
		thinness, left := 0.0, 0.2
		for _, s := range slices.SortedFunc(slices.Values(b.Stocks), func(a, b Stock) int { return int(math.Copysign(1, b.Consistency[1]-a.Consistency[1])) }) {
			more := min(left, 0.4*s.Share)
			thinness, left = thinness+(0.8*s.Share+more)/s.Consistency[1], left-more
		}
		got := make([]Draw, n)
		err := b.Push(got, make([]Draw, n))
		if (err == nil) != (1/thinness >= 2.5) {
			t.Fatalf("%+v: %v, though the thickest blend is %v", b, err, 1/thinness)
		} else if err != nil {
			continue
		}
		solved++
		flow, solids := mix(got)
		for i, d := range got {
			if share := d.Flow * d.Consistency / solids * float64(n); math.Abs(share-1) > 0.2001 || math.Abs(solids/flow-3) > 0.5001 || d.Flow > b.Stocks[i].Flow[1] {
				t.Fatalf("%+v: got %v", b, got)
			}
		}
	}
	if solved < 300 || solved == 500 {
		t.Errorf("%d of 500 could be solved", solved)
	}
}
