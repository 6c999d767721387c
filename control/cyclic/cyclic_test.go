package cyclic

import (
	"math"
	"testing"
)

func bed() *Adsorber {
	return &Adsorber{Cells: 6, Capacity: 6, Uptake: 7, Impurity: 0.79, Supply: 5.5, Delivery: 2, FeedValve: 0.3, ProductValve: 0.025, VentValve: 0.5, PurgeFlow: 0.04, Tank: 6}
}

var usual = []int{10, 20, 15, 10}

// Feeding a shut bed to the supply's pressure keeps all the impurity that it takes in.
func TestTheBedKeepsItsBalance(t *testing.T) {
	a := bed()
	holds := func(x []float64) (gas, impurity float64) {
		for k := firstCell; k < len(x); k += 2 {
			gas, impurity = gas+x[Pressure]+a.Capacity*x[k+1], impurity+x[Pressure]*x[k]+a.Capacity*x[k+1]
		}
		return gas, impurity
	}
	x := a.Rest(1, 0.5)
	gas, impurity := holds(x)
	a.Advance(x, Pressurise, 1000)
	moreGas, moreImpurity := holds(x)
	if share := (moreImpurity - impurity) / (moreGas - gas); math.Abs(share-0.79) > 1e-3 || math.Abs(x[Pressure]-5.5) > 1e-6 {
		t.Errorf("what came in was %v impurity, and the pressure is %v", share, x[Pressure])
	}
	// Once the solid is full, feed passes through at what the two valves allow in series.
	a.Advance(x, Adsorb, 5000)
	if made := a.Advance(x, Adsorb, 1); math.Abs(made-0.3/0.325) > 1e-6 || math.Abs(a.Quality(x)-21) > 1e-3 {
		t.Errorf("made %v at a purity of %v", made, a.Quality(x))
	}
}

func settle(a *Adsorber, each func(x []float64, step int)) []float64 {
	x := a.Rest(1, a.Impurity)
	for range 20 {
		for step, scans := range usual {
			for range scans {
				a.Advance(x, step, 2)
				each(x, step)
			}
		}
	}
	return x
}

func TestTheObserverFindsTheBedAndItsCapacity(t *testing.T) {
	plant, model := bed(), bed()
	plant.Capacity = 4.5
	filter, err := model.Observer(model.Rest(3, 0.2), 2)
	if err != nil {
		t.Fatal(err)
	}
	x := settle(plant, func(x []float64, step int) {
		if err := filter.Predict([]float64{float64(step)}); err != nil {
			t.Fatal(err)
		}
		filter.Correct([]float64{x[Pressure], plant.Quality(x), math.NaN()})
	})
	found := filter.Estimate()
	if capacity := model.Capacity * math.Exp(found[Ageing]); math.Abs(capacity-4.5) > 0.05 {
		t.Errorf("the capacity is put at %v", capacity)
	}
	for k := firstCell; k < len(x); k++ {
		if math.Abs(found[k]-x[k]) > 0.02 {
			t.Errorf("state %d is %v, and is put at %v", k, x[k], found[k])
		}
	}
}

func scheduler() (*Scheduler, Position) {
	a := bed()
	s := &Scheduler{Process: a, DT: 2, Limits: [][2]int{{3, 30}, {5, 50}, {5, 30}, {2, 30}}, Usual: 110, Delivering: Adsorb, Cycles: 3, Weight: 0.05}
	return s, Position{State: settle(a, func([]float64, int) {}), Step: Pressurise, Elapsed: 8}
}

func TestTheSearchMatchesEveryCombinationOfAGrid(t *testing.T) {
	s, from := scheduler()
	for _, setpoint := range []float64{65, 76} {
		best := math.Inf(1)
		for k := range 5 * 5 * 5 * 5 * 3 {
			plan := Plan{Left: 4 * (k % 3)}
			for k /= 3; len(plan.Lengths) < Steps; k /= 5 {
				limits := s.Limits[len(plan.Lengths)]
				plan.Lengths = append(plan.Lengths, limits[0]+(limits[1]-limits[0])*(k%5)/4)
			}
			best = min(best, s.Forecast(from, &plan, setpoint).Cost)
		}
		plan := Plan{Left: 100, Lengths: []int{0, 99, 15, 10}}
		s.Improve(from, &plan, setpoint)
		found := s.Improve(from, &plan, setpoint)
		if found.Cost > best || found != s.Forecast(from, &plan, setpoint) || math.Abs(found.Quality-setpoint) > 0.5 {
			t.Errorf("for %v the search gives %+v with %v, and the grid's best costs %v", setpoint, found, plan, best)
		}
		for step, length := range plan.Lengths {
			if length < s.Limits[step][0] || length > s.Limits[step][1] || from.Elapsed+plan.Left > s.Limits[from.Step][1] {
				t.Errorf("%v breaks a limit", plan)
			}
		}
	}
}

func BenchmarkSearchFromTheUsualLengths(b *testing.B) {
	s, from := scheduler()
	for b.Loop() {
		s.Improve(from, &Plan{Left: 2, Lengths: append([]int{}, usual...)}, 76)
	}
}
