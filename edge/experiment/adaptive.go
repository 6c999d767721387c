package experiment

import (
	"fmt"
	"math"
	"slices"
	"sync"
	"time"

	"doublestep/control/numeric"
	"doublestep/edge/internal/adaptive"
	"doublestep/schemas"
)

// Thinker is an Experiment that plans beside the scan. Until a plan is ready the
// last one holds, and every plan ends at rest. So a caller need not wait, unless
// its plant time can outrun the wall clock.
type Thinker interface {
	// Await returns when the planning in hand is done, or giveUp delivers, and reports
	// whether there was any. It may be called beside the experiment's other methods.
	Await(giveUp <-chan time.Time) (waited bool)
}

const (
	// adaptiveCells is the number of cells that an adaptive test aims to have in a step time.
	adaptiveCells = 32
	// vetoShare of an output's room, if the prediction passes it, puts every input back at once.
	vetoShare = 0.88
)

var phaseNames = [...]string{"at rest", "small moves", "all inputs moving", "bringing levels back", "settling", "settling"}

// wantNames say what a test has still to learn.
var wantNames = map[adaptive.Want]string{
	adaptive.FirstModel: "a first model", adaptive.Responses: "the step responses more closely", adaptive.WeakDirection: "the weak direction of the gains",
	adaptive.Pairing: "which pairing works", adaptive.SlowTail: "whether a response has a slow tail", adaptive.SilentInput: "whether every valve has an effect",
	adaptive.Tuning: "the dead times and gains that hold the loops back",
}

// adaptiveTest moves all inputs at once, or the set points of their loops. It carries out the planner's moves, and checks
// in every scan that the readings still bear out the plan's prediction.
type adaptiveTest struct {
	report
	*gatherer
	setup   adaptive.Setup
	planner *adaptive.Planner // the job's
	job     *adaptive.Job

	plan, next *adaptive.Plan  // next is the job's while it runs
	handed     []adaptive.Cell // the cells that the job plans on
	stale      bool            // next assumes moves that were vetoed
	off        []float64       // each output's reading less its prediction, smoothed
	late       int             // cells whose plan was not ready
	vetoes     int
	stuck      int // cells for which no move has been possible
	largest    []float64
	setpoints  []float64 // as asked for, by output
}

func newAdaptiveTest(plant *schemas.Plant, spec schemas.Experiment, earlier []schemas.Record) (*adaptiveTest, error) {
	handles, looped, err := handlesOf(plant, spec)
	if err != nil {
		return nil, err
	}
	t := &adaptiveTest{off: make([]float64, len(plant.Outputs)+len(looped)), largest: make([]float64, len(handles)), setpoints: make([]float64, len(plant.Outputs))}
	scans := plant.Settling() / plant.SampleInterval.Seconds()
	perCell := max(1, int(math.Round(scans/adaptiveCells)))
	units := plannerUnits{
		report: &t.report, plant: plant, baseline: spec.Baseline, looped: looped,
		cells: max(8, int(math.Round(scans/float64(perCell)))), cellTime: float64(perCell) * plant.SampleInterval.Seconds(),
	}
	t.setup = units.setup(handles)
	t.setup.Further = spec.Further
	t.gatherer = newGatherer(plant, spec.Baseline, handles, looped, perCell, t.setup.Longest())
	for _, h := range handles {
		if h.loop != nil {
			t.setpoints[h.output] = h.origin
		}
	}
	var past [][]adaptive.Cell
	for _, record := range earlier {
		past = append(past, t.replay(record))
		t.timeBlocks(record.Scans)
	}
	t.plan, t.next = adaptive.NewPlan(t.setup), adaptive.NewPlan(t.setup)
	t.planner = adaptive.NewPlanner(t.setup)
	learn := sync.OnceFunc(func() { t.planner.Learn(past) }) // that takes a while
	t.job = adaptive.NewJob(func() {
		learn()
		t.planner.Next(t.handed, t.next)
	})
	return t, nil
}

// timeBlocks learns from some scans how late the PLC blocks' outputs show. It must come before the first plan.
func (t *adaptiveTest) timeBlocks(scans []schemas.Scan) {
	for k, h := range t.handles {
		if loop := t.setup.Inputs[k].Loop; loop != nil && h.loop.InBlock {
			loop.Late = max(loop.Late, float64(t.plant.OutputLag(*h.loop, scans)-1)/float64(t.perCell))
		}
	}
}

func (t *adaptiveTest) Await(giveUp <-chan time.Time) bool {
	planned, gaveUp := t.job.Await(giveUp)
	if gaveUp {
		return true
	}
	reviewed, _ := t.planner.Reviewer().Await(giveUp)
	return planned || reviewed
}

// Recall implements Recaller. The scans show the disturbances, and spare the test its own wait.
func (t *adaptiveTest) Recall(scans []schemas.Scan) {
	if t.fits(scans) {
		t.addRecorded(scans)
		t.timeBlocks(scans)
	}
}

// Offset implements SetpointMover.
func (t *adaptiveTest) Offset(output int) float64 {
	for _, h := range t.handles {
		if h.loop != nil && h.output == output {
			return t.setpoints[output] - h.origin
		}
	}
	return 0
}

func (t *adaptiveTest) cellTime() float64 {
	return float64(t.perCell) * t.plant.SampleInterval.Seconds()
}

func (t *adaptiveTest) Progress() schemas.Progress {
	p := schemas.Progress{Phase: phaseNames[t.plan.Phase], Left: float64(t.plan.Left) * t.cellTime()}
	if t.plan.Phase == adaptive.Refining && t.plan.Want != adaptive.FirstModel {
		p.Phase += ", to learn " + wantNames[t.plan.Want]
	}
	if !math.IsInf(t.plan.Accuracy, 1) {
		p.Accuracy = t.plan.Accuracy
	}
	for i, out := range t.plant.Outputs {
		p.Peaks = append(p.Peaks, t.baseline.Outputs[i]+t.peak(i)*out.MaxDeviation)
	}
	return p
}

// peak returns the value furthest towards a limit that an output may reach: the
// plan's prediction, moved by as much as the readings have strayed from it.
func (t *adaptiveTest) peak(i int) float64 {
	low, high := t.plan.Low[i]+t.off[i], t.plan.High[i]+t.off[i]
	if o := t.setup.Outputs[i]; o.Usage(low) > o.Usage(high) {
		return low
	}
	return high
}

func (t *adaptiveTest) Step(scan *schemas.Scan, want []float64) bool {
	ended := t.add(scan, scan.Inputs, t.setpoints)
	for i, y := range scan.Outputs {
		if t.readings[i].frozen(t.baseline, i) {
			return t.frozenAt(t.plant.Outputs[i].Name, y)
		}
		if !math.IsNaN(y) && t.readings[i].still == 0 {
			t.guard(i, t.deviation(i, y))
		}
	}
	for k, j := range t.looped {
		if u := scan.Inputs[j]; !math.IsNaN(u) {
			t.guard(len(scan.Outputs)+k, t.travel(j, u))
		}
	}
	if ended && t.endCell() {
		return true
	}
	for k, h := range t.handles {
		value := h.origin
		if len(t.cells) < t.plan.Until[k] {
			value, t.largest[k] = value+t.plan.Level[k]*h.unit, max(t.largest[k], math.Abs(t.plan.Level[k]))
		}
		if h.loop != nil {
			t.setpoints[h.output] = value
		} else {
			want[h.input] = value
		}
	}
	return false
}

// guard vetoes the plan if a reading shows that it may take an output too far.
// An output that is already far out vetoes only a plan that did not know so.
func (t *adaptiveTest) guard(i int, y float64) {
	o, p := t.setup.Outputs[i], t.plan
	if p.From == 0 {
		return
	}
	// The prediction is for the middle of a cell, in which the output may move fast.
	t.off[i] += (y - p.Mean[i] - t.off[i]) / float64(t.perCell+1)
	planned := max(o.Usage(p.Low[i]), o.Usage(p.High[i]))
	if !(o.Usage(t.peak(i)) > max(vetoShare, planned+0.1) || o.Usage(y) > max(lastShare, planned)) {
		return
	}
	for k, until := range p.Until {
		if until > len(t.cells) && p.Level[k] != 0 {
			clear(p.Until)
			p.Forecasts = nil
			t.vetoes, t.stale = t.vetoes+1, true
			return
		}
	}
}

// endCell takes up the plan for the cell that begins, and asks for the next. It
// reports whether the test is over.
func (t *adaptiveTest) endCell() bool {
	if t.full() {
		return t.conclude()
	}
	if !t.job.Idle() {
		t.late++
		return false
	}
	if err := t.job.Fault(); err != nil {
		return t.fail(schemas.CauseFault, "a fault in doublestep's planner ended the test: %v; resume to try again, or set test.method: double-step", err)
	}
	if t.next.From == len(t.cells) && (!t.stale || t.next.Phase >= adaptive.Settling) {
		t.plan, t.next = t.next, t.plan
		clear(t.off)
	}
	if t.plan.Phase == adaptive.Over {
		return t.conclude()
	}
	if t.noRoom() {
		return true
	}
	copy(t.next.Level, t.plan.Level)
	copy(t.next.Until, t.plan.Until)
	t.handed, t.stale, t.next.From = t.cells, false, 0
	t.job.Start()
	return false
}

// noRoom ends a test in which something else holds an output so near its limit that nothing can move,
// or holds it nearer still however the inputs lean against it.
func (t *adaptiveTest) noRoom() bool {
	t.stuck++
	last := t.cells[len(t.cells)-1]
	worst, used := 0, 0.0
	for i, o := range t.setup.Outputs {
		if u := o.Usage(t.plan.Mean[i]); u > used {
			worst, used = i, u
		}
	}
	if used < 0.6 || used < 0.88 && slices.ContainsFunc(last.U, func(u float64) bool { return math.Abs(u) > 0.01 }) {
		t.stuck = 0
	}
	if t.stuck < 2*t.setup.Cells && (t.plan.Phase != adaptive.Watching || t.stuck < t.setup.Cells/8) {
		return false
	}
	if k := worst - len(t.plant.Outputs); k >= 0 {
		return t.fail(schemas.CauseStale, "a loop has taken input %q by most of its max_step to hold off a load, so the test needs a new baseline", t.plant.Inputs[t.looped[k]].Name)
	}
	out, was := t.plant.Outputs[worst], t.baseline.Outputs[worst]
	return t.shifted(out.Name, was, was+t.plan.Mean[worst]*out.MaxDeviation)
}

func (t *adaptiveTest) conclude() bool {
	p := t.plan
	why := "the model is good enough to pair and tune on"
	switch {
	case p.Want != adaptive.Nothing && t.setup.Accuracy > 0 && p.Accuracy > t.setup.Accuracy:
		why = "the time allowed was spent"
		t.warn("the test ended as its time was spent, before the model was within the %.3g %% asked for: raise test.max_time for a better one", 100*t.setup.Accuracy)
	case p.Want != adaptive.Nothing:
		why = "the time allowed was spent while it had still to learn " + wantNames[p.Want]
	case t.setup.Accuracy > 0:
		why = "the accuracy asked for was reached"
	}
	if !math.IsInf(p.Accuracy, 1) {
		why += fmt.Sprintf(", with the model within about %.2g %%", math.Min(100*p.Accuracy, 99))
	}
	if 4*t.late > len(t.cells) {
		t.warn("the agent's computer was too slow to plan %d %% of the test, in which the inputs mostly rested: "+
			"use a faster one, or test.method: double-step", 100*t.late/len(t.cells))
	}
	t.findings.Summary = why + "; " + t.sizes()
	if p.Trims+t.vetoes > 0 {
		t.findings.Summary += fmt.Sprintf("; %s reduced and %d cancelled to keep to the limits", numeric.Counted(p.Trims, "plan"), t.vetoes)
	}
	return true
}

// sizes words the largest moves.
func (t *adaptiveTest) sizes() string {
	var inputs, setpoints float64
	for k, h := range t.handles {
		if h.loop == nil {
			inputs = max(inputs, t.largest[k])
		} else {
			setpoints = max(setpoints, t.largest[k]*h.unit/t.plant.Outputs[h.output].MaxDeviation)
		}
	}
	ofInputs, ofSetpoints := fmt.Sprintf("moves of up to %.0f %% of max_step", 100*inputs), fmt.Sprintf("set-point moves of up to %.0f %% of max_deviation", 100*setpoints)
	switch {
	case setpoints == 0:
		return ofInputs
	case inputs == 0:
		return ofSetpoints
	}
	return ofInputs + " and " + ofSetpoints
}
