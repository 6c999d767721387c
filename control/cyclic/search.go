// Package cyclic schedules a process that goes round a fixed order of steps, by
// searching the lengths of the steps on a model. It follows Mulholland, Applied
// Process Control: Simulations (2015), chapter 9. Times are seconds.
package cyclic

import "math"

// Process is the model of a cyclic process. Steps count from 0.
type Process interface {
	// Advance moves the state x on by dt in a step, and returns the net product
	// made, in seconds of the process's full rate.
	Advance(x []float64, step int, dt float64) (made float64)
	// Quality returns the quality of the product in store.
	Quality(x []float64) float64
}

// Plan is the lengths of the steps, in scans.
type Plan struct {
	// Left is what remains of the present step. At 0, the next should begin.
	Left int `json:"left"`
	// Lengths, by step, are those of every cycle after that.
	Lengths []int `json:"lengths"`
}

// Forecast is what the model expects of a plan.
type Forecast struct {
	// Quality is that at the end.
	Quality float64
	// Cost is what the search minimises: Weight times the mean miss in quality after each delivery,
	// less the rate of net product as a share of the full rate.
	Cost float64
}

// Scheduler searches for the best plan. It is for one goroutine.
type Scheduler struct {
	Process
	// DT is the length of a scan.
	DT float64
	// Limits are the least and the most scans of each step.
	Limits [][2]int
	// Usual is the length of a typical cycle.
	Usual float64
	// Delivering is the step that makes the product. A plan looks to the end of the
	// next such step, and Cycles whole cycles further. It ends there whatever the
	// present step is: were it to end anywhere else, the last steps would serve no
	// product, and each step's search would undo the plan of the one before.
	Delivering, Cycles int
	// Weight is the rate that is worth giving up for a unit of quality.
	Weight float64

	x []float64
}

// Position is where a process stands.
type Position struct {
	State []float64
	// Step has run for Elapsed scans.
	Step, Elapsed int
}

// Forecast runs a plan on the model.
func (s *Scheduler) Forecast(from Position, plan *Plan, setpoint float64) Forecast {
	s.x = append(s.x[:0], from.State...)
	made, scans := s.Advance(s.x, from.Step, float64(plan.Left)*s.DT), plan.Left
	step := from.Step
	next := func() {
		step = (step + 1) % len(plan.Lengths)
		made, scans = made+s.Advance(s.x, step, float64(plan.Lengths[step])*s.DT), scans+plan.Lengths[step]
	}
	for step != s.Delivering {
		next()
	}
	missed, firstMade, firstTime := math.Abs(s.Quality(s.x)-setpoint), made, float64(scans)*s.DT
	made, scans = 0, 0
	for range s.Cycles {
		for range plan.Lengths {
			next()
		}
		missed += math.Abs(s.Quality(s.x) - setpoint)
	}
	// What remains of this cycle counts by how much more it makes than the later ones would in its time.
	rate, usual := made/(float64(scans)*s.DT), float64(s.Cycles)*s.Usual
	return Forecast{s.Quality(s.x), s.Weight*missed/float64(s.Cycles+1) - rate - (firstMade-rate*firstTime)/usual}
}

// mostTrials bounds the forecasts in one search, and so its time. The next goes on from where it stopped.
const mostTrials = 400

// Improve makes plan keep the limits, and then as good as it can.
//
// Mulholland tries every combination of a few lengths on a linearised model. This
// keeps the model as it is and every length open, and walks from the last plan
// instead: by long strides and then short, in one length or two at a time. Pairs
// are needed, as the plans that meet the set point lie along a narrow valley.
func (s *Scheduler) Improve(from Position, plan *Plan, setpoint float64) Forecast {
	n := len(plan.Lengths)
	length := func(k int) (at *int, low, high int) {
		if k == n {
			limits := s.Limits[from.Step]
			return &plan.Left, max(limits[0]-from.Elapsed, 0), max(limits[1]-from.Elapsed, 0)
		}
		return &plan.Lengths[k], s.Limits[k][0], s.Limits[k][1]
	}
	shift := func(k, by int) (moved int) {
		at, low, high := length(k)
		was := *at
		*at = min(max(was+by, low), high)
		return *at - was
	}
	for k := range n + 1 {
		shift(k, 0)
	}
	best, trials := s.Forecast(from, plan, setpoint), 0
	try := func(j, byJ, k, byK int) (better bool) {
		movedJ := shift(j, byJ)
		movedK := shift(k, byK)
		if movedJ != 0 && (movedK != 0 || byK == 0) && trials < mostTrials {
			trials++
			if f := s.Forecast(from, plan, setpoint); f.Cost < best.Cost-1e-9 {
				best = f
				return true
			}
		}
		shift(k, -movedK)
		shift(j, -movedJ)
		return false
	}
	for better := true; better; {
		better = false
		for j := range n + 1 {
			for _, by := range [...]int{4, -4, 1, -1} {
				for try(j, by, j, 0) {
					better = true
				}
			}
		}
		for j := 0; j <= n && !better; j++ {
			for k := range j {
				for _, by := range [...][2]int{{1, 1}, {1, -1}, {-1, 1}, {-1, -1}} {
					for try(j, by[0], k, by[1]) {
						better = true
					}
				}
			}
		}
	}
	return best
}
