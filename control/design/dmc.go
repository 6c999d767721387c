package design

import (
	"cmp"
	"math"
	"slices"

	"doublestep/control/design/internal/optimise"
	"doublestep/control/design/internal/predictive"
	"doublestep/control/dmc"
	"doublestep/control/lti"
	"doublestep/control/multiloop"
	"doublestep/control/numeric"
	"doublestep/control/scheme"
)

const (
	// A DMC steps at every scan, unless that makes more than mostSteps in the settling time, or mostLargeSteps
	// with more than fewLoops. Its horizon is horizonShare of that time, or else twice the dead time, and at most mostSteps.
	mostSteps, mostLargeSteps, fewLoops = 280, 40, 5
	horizonShare                        = 0.5
	// limitMargin is the share of the way to an output's limit that is kept for the model's error.
	limitMargin = 0.1
	// penaltyExcess is how far a search's penalties may leave its limits exceeded.
	penaltyExcess = 1.05
	// clearlyBetter is the share of the PID's error at which a short search is enough.
	clearlyBetter = 0.85
)

// dmcPlan is how many moves a DMC plans, and how far ahead it looks, against the usual horizon.
type dmcPlan struct {
	moves   int
	horizon float64
}

// Plans are tried in order, until one leaves less error than the PID. The first nearly always does. Behind a
// right-half-plane zero it takes more moves, and a horizon that reaches beyond the inverse response.
var (
	smallPlans = []dmcPlan{{5, 1}, {10, 1}, {15, 1}, {15, 1.2}, {5, 2}}
	largePlans = []dmcPlan{{3, 1}, {3, 2}}
)

// dmc designs a DMC for the whole plant, in three steps. Its estimator and suppression are searched for the least error
// after loads, within the default's limits. Its spare inputs are made slow enough to leave those limits kept. And
// its set points are approached as quickly as they can be with twice the default's travel of the inputs.
func (t *tuner) dmc() (multiloop.Design, error) {
	longest := 0.0
	for _, g := range slices.Concat(t.g...) {
		longest = max(longest, g.Delay)
	}
	span := min(max(horizonShare*t.task.Settling, 2*longest), 1.5*t.task.Settling)
	steps, plans := float64(mostSteps), smallPlans
	if len(t.g) > fewLoops {
		steps, plans = mostLargeSteps, largePlans
	}
	b := t.spanning(int(min(steps, mostSteps*t.task.Settling/span)))
	square := dmc.Design{Interval: b.interval, Horizon: max(20, int(span/b.interval))}
	for k := range t.g {
		square.Inputs = append(square.Inputs, dmc.Input{Name: t.inputs[k]})
		square.Outputs = append(square.Outputs, dmc.Output{Name: t.outputs[k], Scale: numeric.Round(t.task.Room[k], 3), Weight: t.task.Weight[k]})
	}
	for _, i := range t.unpaired() {
		square.Outputs = append(square.Outputs, dmc.Output{Name: t.Model.Outputs[i], Scale: numeric.Round(t.Outputs[i].Room, 3)})
	}
	for _, e := range t.blockModel(t.inputs, square.Model().Outputs, false) {
		g, _ := e.Transfer() // it was made from one
		square.Elements = append(square.Elements, lti.Element{Input: e.Input, Output: e.Output, Transfer: g})
	}
	tuned, err := t.searchDMC(square, plans, b)
	if err != nil {
		return multiloop.Design{}, err
	}
	if tuned, err = t.stableAtCorners(tuned, b); err != nil {
		return multiloop.Design{}, err
	}
	spare := t.spare()
	withSpare := func(level int) scheme.Spec { return t.dmcBlock(tuned, spare, math.Pow(2, float64(level)), 0) }
	spareLevel := 0
	if len(spare) > 0 {
		perturbed := t.perturbed(t.covered)
		if spareLevel, err = b.first(withSpare, func(r *blockRig) bool { return b.robust(r, perturbed, penaltyExcess) }); err != nil {
			return multiloop.Design{}, err
		}
	}
	approaching := func(level int) scheme.Spec {
		return t.dmcBlock(tuned, spare, math.Pow(2, float64(spareLevel)), 0.5*math.Pow(1.4, float64(level))*b.interval)
	}
	level, err := b.calmest(approaching)
	return t.blockDesign(approaching(level)), err
}

// searchDMC returns a square DMC with its plan and its tuning.
func (t *tuner) searchDMC(d dmc.Design, plans []dmcPlan, b bench) (dmc.Design, error) {
	task := t.task
	if b.interval != t.dt {
		task.Model = b.contour.Plant(t.g, task.Room)
		task = t.allowingFor(task, t.covered)
	}
	task = t.withWander(task)
	task.ValveNoise = t.mostNoise()
	pid := t.predictedLoadError()
	steps, small := max(4, min(8, 20/len(t.g))), len(t.g) <= fewLoops
	best, least := d, math.Inf(1)
	for _, plan := range plans {
		planned := d
		planned.Moves, planned.Horizon = plan.moves, min(int(plan.horizon*float64(d.Horizon)), mostSteps)
		search, err := predictive.NewSearch(task, planned, t.g)
		if err != nil {
			return d, err
		}
		if search.Run(steps) != nil {
			continue
		}
		// Where the PID is hard to beat, it pays to search further and to let each loop have its own suppression and weight.
		if small && task.LoadError(search.Response()) > clearlyBetter*pid {
			search.Widen()
			_ = search.Run(5 * steps) // failing that, it stays as it is
		}
		if left := task.LoadError(search.Response()); left < least {
			best, least = search.Design(), left
		}
		if least < pid || !small {
			break
		}
	}
	if math.IsInf(least, 1) {
		return d, errNotRobust
	}
	return best, nil
}

// stableAtCorners returns d with as much more suppression as it needs at the ends of the model's intervals. The search sees those
// through the continuous plant, and so misses what sampling does to a DMC that moves hard from one step to the next.
func (t *tuner) stableAtCorners(d dmc.Design, b bench) (dmc.Design, error) {
	suppressed := func(level int) dmc.Design {
		calm := d
		calm.Inputs = slices.Clone(d.Inputs)
		for j := range calm.Inputs {
			calm.Inputs[j].Suppression *= math.Pow(2, float64(level))
		}
		return calm
	}
	block := func(level int) scheme.Spec { return t.dmcBlock(suppressed(level), nil, 0, 0) }
	corners := t.corners(t.covered)
	holds := func(r *blockRig) bool { return b.holds(r, corners, penaltyExcess*t.cornerPeak()) }
	if r, err := b.newBlockRig(b.blockDesign(block(0)), b.interval); err != nil || holds(r) {
		return d, err
	}
	level, err := b.first(block, holds)
	if level == levels { // no suppression helps, and the proposal warns of that
		return d, err
	}
	return suppressed(level), err
}

// withWander returns a task in which the errors also count after loads such as the test found to move each output.
func (t *tuner) withWander(task optimise.Task) optimise.Task {
	// Wander of a tenth of the room gets half of the greatest share of the cost.
	const mostShare, halfAt = 0.5, 0.1
	paths, sizes, largest := lti.NewMatrix(len(t.g), len(t.g)), make([]float64, len(t.g)), 0.0
	for a, pair := range t.pairs {
		i, _ := t.position(pair)
		out := t.Outputs[i]
		lag := min(cmp.Or(out.WanderTime, task.Settling/3), task.Settling)
		paths[a][a], sizes[a] = lti.Lag(1, 0, lag, lag), max(out.Wander, out.Room/1000)
		largest = max(largest, out.Wander/out.Room)
	}
	if share := mostShare * largest / (largest + halfAt); share > 0.05 {
		task.Others = []optimise.Steps{{Paths: task.Model.Plant(paths, task.Room), Sizes: sizes, Share: share}}
	}
	return task
}

// unpaired returns the outputs that have no loop, but which a paired input moves.
func (t *tuner) unpaired() (outputs []int) {
	for i, name := range t.Model.Outputs {
		if !slices.Contains(t.outputs, name) && len(t.blockModel(t.inputs, []string{name}, false)) > 0 {
			outputs = append(outputs, i)
		}
	}
	return outputs
}

// spare returns the inputs that have no loop, but which move a paired output within half of the settling time.
func (t *tuner) spare() (inputs []int) {
	prompt := func(e scheme.Element) bool { return float64(e.Delay) < horizonShare*t.task.Settling/2 }
	for j, name := range t.Model.Inputs {
		if !slices.Contains(t.inputs, name) && slices.ContainsFunc(t.blockModel([]string{name}, t.outputs, false), prompt) {
			inputs = append(inputs, j)
		}
	}
	return inputs
}

// dmcBlock returns the block of a tuned square design, with spare inputs that have the given suppression, and an approach to every set point.
func (t *tuner) dmcBlock(d dmc.Design, spare []int, suppression, approach float64) scheme.Spec {
	seconds := func(v float64) scheme.Seconds { return scheme.Seconds(numeric.Round(v, 3)) }
	c := &scheme.DMC{Interval: scheme.Seconds(d.Interval), Horizon: d.Horizon, Moves: d.Moves, Filter: seconds(d.Filter)}
	inputs := slices.Clone(t.inputs)
	for _, in := range d.Inputs {
		c.Inputs = append(c.Inputs, scheme.DMCInput{Name: in.Name, Suppression: numeric.Round(in.Suppression, 3), Load: numeric.Round(in.Load, 3)})
	}
	for _, j := range spare {
		inputs = append(inputs, t.Model.Inputs[j])
		c.Inputs = append(c.Inputs, scheme.DMCInput{Name: t.Model.Inputs[j], Suppression: suppression, Rest: new(numeric.Round(t.Inputs[j].Value, 6))})
	}
	for _, out := range d.Outputs {
		o := scheme.DMCOutput{Name: out.Name, Scale: out.Scale, Weight: new(numeric.Round(out.Weight, 3))}
		if out.Weight > 0 {
			o.Noise, o.Drift, o.Filtered, o.Approach = numeric.Round(out.Noise, 3), numeric.Round(out.Drift, 3), numeric.Round(out.Filtered, 3), seconds(approach)
		} else {
			t.limit(&o)
		}
		c.Outputs = append(c.Outputs, o)
	}
	c.Model = t.blockModel(inputs, d.Model().Outputs, true)
	return scheme.Spec{Name: "DMC", DMC: c}
}

// limit keeps an output without a set point within its limits. Those of a less critical output give way first.
func (t *tuner) limit(o *scheme.DMCOutput) {
	i := slices.Index(t.Model.Outputs, o.Name)
	out := t.Outputs[i]
	o.Filter = scheme.Seconds(numeric.Round(t.task.Settling/10, 2))
	if out.Limits != (numeric.Range{}) {
		within := func(limit float64) *float64 { return new(numeric.Round(limit-limitMargin*(limit-out.Value), 6)) }
		o.Low, o.High = within(out.Limits[0]), within(out.Limits[1])
	}
	o.Rank = 2
	if t.OutputWeights != nil {
		o.Rank -= cmp.Compare(t.OutputWeights[i], 1)
	}
}
