package adaptive

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Phase is a part of a test.
type Phase uint8

// The phases, in order.
const (
	Watching  Phase = iota // at rest, to find each output's level
	Probing                // small moves, until there is a first model
	Refining               // moves sized by the model
	Returning              // moves that bring integrating outputs back
	Settling               // at rest, while the last moves come through
	Over
)

// Plan is the moves from one cell on, with what they are predicted to do.
type Plan struct {
	// From is the cell in which it must begin. Begun later, it is not known to be safe.
	From int
	// Input j stands at Level[j] before the cell Until[j], and then at rest.
	Level []float64
	Until []int
	// Output i is predicted to be at Mean[i] in the first cell, and between Low[i] and High[i] ever after.
	Mean, Low, High []float64
	Phase           Phase
	Want            Want
	// Accuracy is the model's so far, or +Inf. Left estimates the cells to the end.
	Accuracy float64
	Left     int
	// Trims counts the moves cut back so far, and Moved the cells of testing.
	Trims, Moved int
	// Forecasts has each output's prediction from the cell From on, and Known is nil until there are step responses. They are only shown.
	Forecasts []Curve
	Known     *Knowledge
}

// NewPlan returns a plan of rest.
func NewPlan(s Setup) *Plan {
	n := len(s.Outputs)
	return &Plan{
		Level: make([]float64, len(s.Inputs)), Until: make([]int, len(s.Inputs)),
		Mean: make([]float64, n), Low: make([]float64, n), High: make([]float64, n), Accuracy: math.Inf(1),
		Left: min(int(s.Usual*float64(s.Cells)), s.Limit) + s.Cells,
	}
}

// Planner decides a test's moves. It is for one goroutine.
type Planner struct {
	Setup
	prediction *prediction
	assessment assessment
	known      *Knowledge
	random     *rand.Rand
	earlier    int // the cells of testing in earlier records

	phase        Phase
	began, start int // the cells in which the phase and the moves began
	end          int // the cell in which the moves ended
	least        int // the cells of testing before which a further test does not end
	trims        int
	reached      []float64 // each input's largest move, as far as it has had time to show
	peakUsage    float64   // the largest share of its room that any output has taken
	doublet      doublet
	resonance    resonanceGuard

	// energy is each input's sum of squares before each cell of this test, with that of earlier records.
	energy [][]float64

	// The last review, if there has been one, has left want.
	review *review
	want   Want
	// While reviewing is set, the reviewer runs reviewNext, which writes draft.
	reviewer   *Job
	reviewing  bool
	reviewNext func()
	draft      review
}

// relearning is the share by which a test's cells grow while every output is relearnt once.
const relearning = 0.1

// NewPlanner returns a planner that has yet to learn anything.
func NewPlanner(s Setup) *Planner {
	p := &Planner{Setup: s, reached: make([]float64, len(s.Inputs)), resonance: newResonanceGuard(len(s.Inputs))}
	p.reviewer = NewJob(func() { p.reviewNext() })
	return p
}

// Reviewer returns the job that makes the reviews, which Next starts and never waits for.
// Another goroutine may await it.
func (p *Planner) Reviewer() *Job { return p.reviewer }

// Learn takes in earlier records, each of which began at rest. It must be called once, before Next.
func (p *Planner) Learn(earlier [][]Cell) {
	p.prediction = newPrediction(newForecast(p.Setup))
	for range p.Inputs {
		p.energy = append(p.energy, []float64{0})
	}
	for _, cells := range earlier {
		for k, c := range cells {
			p.prediction.learn(c)
			p.prediction.relearn(3 * relearning)
			p.noteReach(cells[:k+1])
			if p.heedResonance(cells[:k+1]); floats.Norm(c.U, 1) > 1e-4 {
				p.earlier++
			}
			for j, u := range c.U {
				p.energy[j][0] += u * u
			}
		}
		p.prediction.restart()
	}
	p.assessment, p.random = p.prediction.judge(float64(p.Cells)), rand.New(rand.NewPCG(uint64(p.earlier), 1))
	if p.Further {
		p.least = p.earlier * 5 / 4
	}
}

// Next takes in this test's cells so far, and replaces the plan that holds in the
// cell that is running with the one that follows it.
func (p *Planner) Next(cells []Cell, plan *Plan) {
	for k := p.prediction.now(); k < len(cells); k++ {
		p.prediction.learn(cells[k])
		p.prediction.relearn(relearning)
		p.noteReach(cells[:k+1])
		p.heedResonance(cells[:k+1])
		for j, u := range cells[k].U {
			p.energy[j] = append(p.energy[j], p.energy[j][k]+u*u)
		}
	}
	now := len(cells)
	if now%4 == 0 {
		p.assessment = p.prediction.judge(p.settling())
		p.known = p.knowledge()
	}
	p.consult(cells)
	p.advance(now + 1)

	p.prediction.share = p.share()
	running, moves := make([]float64, len(p.Inputs)), make([]move, len(p.Inputs))
	for j, until := range plan.Until {
		if until > now {
			running[j] = plan.Level[j]
		}
		if until > now+1 && p.phase != Settling {
			moves[j] = move{plan.Level[j], until}
		}
	}
	switch p.phase {
	case Probing, Refining:
		p.keepSafe(running, moves)
		p.excite(running, moves)
	case Returning:
		p.bringBack(running, moves)
	default:
		p.prediction.predict(running, nil)
	}

	if plan.From, plan.Phase, plan.Want, plan.Accuracy = now+1, p.phase, p.want, p.assessment.accuracy; p.review != nil {
		plan.Accuracy = p.review.accuracy
	}
	plan.Trims, plan.Moved, plan.Left = p.trims, p.moved(now), p.left(now)
	plan.Forecasts, plan.Known = p.prediction.curves(), p.known
	for j, m := range moves {
		plan.Level[j], plan.Until[j] = m.level, m.until
	}
	for i := range p.Outputs {
		plan.Mean[i] = p.prediction.points[i][0].mean + p.prediction.ripples[i][0]
		plan.Low[i], plan.High[i] = p.prediction.extremes(i)
	}
}

// moved returns the cells of testing up to now.
func (p *Planner) moved(now int) int {
	switch {
	case p.phase == Watching:
		return p.earlier
	case p.phase >= Settling:
		now = p.end
	}
	return p.earlier + max(now-p.start, 0)
}

// settling returns the plant's settling time in cells, as far as it is known.
func (p *Planner) settling() float64 {
	found, cells := floats.Max(p.assessment.settling), float64(p.Cells)
	switch {
	case p.review != nil:
		found = p.review.settling
	case p.inAuto(): // the forecast shows the loops' settling, not the plant's
		found = cells
	case found == 0 || p.integrates():
		found = max(found, cells)
	}
	return min(max(found, cells/3), mostStretch*cells)
}

// integrates reports whether some output does that no loop holds.
func (p *Planner) integrates() bool {
	declared := slices.ContainsFunc(p.Outputs, func(o Output) bool { return o.Integrating && o.Role == Free })
	return declared || p.assessment.integrates || p.review != nil && p.review.integrates
}

// rest returns the cells for which the last moves are watched.
func (p *Planner) rest() int { return int(p.settling()) }

// firstModel is the accuracy from which a model is of use in planning the test.
const firstModel = 1.0

// mostStretch is how many times slower than its step time a plant is allowed for.
const mostStretch = 2

// reserve returns the cells of the limit that are kept for bringing integrators back.
func (p *Planner) reserve() int {
	if !p.integrates() {
		return 0
	}
	_, cells := p.areas(make([]float64, len(p.Inputs)))
	return min(int(1.6*cells)+p.Cells/10, p.Cells*3/4)
}

// tolerance returns the share of its room by which an output may be left displaced.
// Only a large one is worth going beyond the usual time.
func (p *Planner) tolerance(cell int) float64 {
	switch moved := p.moved(cell); {
	case moved >= p.limit():
		return 0.4
	case float64(moved) >= p.usual():
		return 0.15
	}
	return 0.03
}

// Longest returns the most cells that a test of s can take, with those recalled from before it.
func (s Setup) Longest() int { return s.Limit + (mostStretch+6)*s.Cells }

// advance moves on to the phase that a cell is in.
func (p *Planner) advance(cell int) {
	enter := func(phase Phase) {
		if p.phase, p.began = phase, cell; phase == Settling {
			p.end = cell
		}
	}
	if p.phase == Watching && cell >= max(p.Cells/4, 3) {
		p.start = cell
		enter(Probing)
	}
	if p.phase == Probing && (p.assessment.accuracy < firstModel || p.review != nil && p.review.accuracy < firstModel/2) {
		enter(Refining)
	}
	if (p.phase == Probing || p.phase == Refining) && (p.want == Nothing || p.moved(cell) >= p.limit()-p.reserve()) {
		enter(Returning)
	}
	if p.phase == Returning && (!p.displaced(p.tolerance(cell)) || cell > p.began+2*p.Cells) {
		enter(Settling)
	}
	if p.phase == Settling && cell-p.began >= p.rest() {
		enter(Over)
	}
}
