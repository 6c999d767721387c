package adaptive

import (
	"context"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"

	"doublestep/control/ident"
	"doublestep/control/lti"
)

// review is what the model that the loops will be tuned on makes of the cells so far.
type review struct {
	// moved is the cells of testing that it has seen, and cells those of this test, with or without moves.
	moved, cells int
	// accuracy is that of the worst output, as in Setup, and +Inf if there is no model.
	accuracy float64
	trusted  bool
	// margin and workable are as in interaction.Certainty, and +Inf and 1 if no pairing is judged.
	margin, workable float64
	// detuning is the price of the uncertainty to the loops, or 0 if it has not been worked out.
	detuning float64
	// weak is the move of all inputs that shows the least sure direction of the gains. Its largest part is 1.
	weak []float64
	// need is each output's uncertainty over the worst, and uncertainty each input's share
	// in what is not known, over the largest.
	need, uncertainty []float64
	// silent marks the inputs that have shown no effect, and tails those that may have a slow tail that matters.
	silent, tails []bool
	// latest is each input's longest dead time, in cells.
	latest []float64
	// settling and period, that of an oscillation or 0, are in cells.
	settling, period float64
	// wander is the most that disturbances do to an output's room, as a standard deviation.
	wander float64
	// integrates says that some output does, and levelNeed is the greatest need of those that do.
	integrates bool
	levelNeed  float64
	// disputed says that a trusted review has been contradicted on whether some output integrates.
	disputed bool
	valves   []ident.Valve
	fit      *ident.Result // nil if there is no model
}

// notableTail is the share of its output's responses from which a slow tail matters.
const notableTail = 0.1

// reviewOf fits records that each began at rest.
// last is the review before it, or nil.
func reviewOf(s Setup, records [][]Cell, last *review) review {
	r := review{accuracy: math.Inf(1), margin: math.Inf(1), workable: 1, settling: float64(s.Cells)}
	data, options := s.data(records)
	if last != nil {
		options.Earlier = last.fit
	}
	fit, err := ident.Fit(context.Background(), data, options)
	if err != nil { // some input has not moved yet
		return r
	}
	inputs := len(s.Inputs)
	r.trusted, r.settling, r.accuracy = fit.Trusted, fit.Settling, 0
	r.uncertainty, r.silent, r.valves = make([]float64, inputs), slices.Repeat([]bool{true}, inputs), make([]ident.Valve, inputs)
	r.latest, r.tails = make([]float64, inputs), make([]bool, inputs)
	g, oscillating := fit.Model.Matrix(), 0.0
	for i, o := range fit.Fits {
		r.need = append(r.need, o.Uncertainty*s.Outputs[i].Weight)
		r.accuracy, r.wander = max(r.accuracy, r.need[i]), max(r.wander, o.Wander)
		if o.Period > 0 && o.Wander > oscillating {
			r.period, oscillating = o.Period, o.Wander
		}
		row := fit.Estimates[i*inputs:][:inputs]
		shares, size := make([]float64, inputs), 0.0
		for j, e := range row {
			shares[j], r.latest[j] = e.Error*reach(fit, j), max(r.latest[j], g[i][j].Delay)
			r.silent[j], size = r.silent[j] && g[i][j].IsZero(), math.Hypot(size, e.Size*reach(fit, j))
		}
		for j, own := range shares {
			r.uncertainty[j] = max(r.uncertainty[j], r.need[i]*own/(floats.Norm(shares, 2)+1e-300))
			r.tails[j] = r.tails[j] || math.Abs(row[j].Tail)*reach(fit, j) > notableTail*size
		}
	}
	r.fit, r.need = &fit, append(r.need, make([]float64, len(s.Outputs)-len(r.need))...)
	floats.Scale(1/(floats.Max(r.need)+1e-300), r.need)
	for i, row := range g {
		if s.Outputs[i].Role == Free && slices.ContainsFunc(row, lti.Transfer.Integrating) {
			r.integrates, r.levelNeed = true, max(r.levelNeed, r.need[i])
		}
	}
	floats.Scale(1/(floats.Max(r.uncertainty)+1e-300), r.uncertainty)
	r.disputed = last != nil && (last.disputed || last.trusted && last.integrates != r.integrates)
	for _, v := range fit.Valves {
		r.valves[slices.Index(data.Inputs, v.Input)] = v
	}
	if r.trusted && r.accuracy < roughAim && s.elements() <= fewElements { // it takes two tunings
		r.detuning = s.detuning(fit)
	}
	if c := fit.Pairing; c.Direction != nil {
		r.margin, r.workable = c.Margin, c.Workable
		if !s.inAuto() { // loops whose set points move apart find the weak direction by themselves
			r.weak = c.Direction
			floats.Scale(1/floats.Norm(r.weak, math.Inf(1)), r.weak)
		}
	}
	return r
}

// reach returns how far an input can go before it or some output is at its limit.
func reach(fit ident.Result, input int) float64 {
	most := 1.0
	for k := input; k < len(fit.Estimates); k += len(fit.Model.Inputs) {
		most = max(most, fit.Estimates[k].Size)
	}
	return 1 / most
}

// data states records as the fit takes them, with a cell for a sample and the limits for units.
func (s Setup) data(records [][]Cell) (ident.Data, ident.Options) {
	data := ident.Data{Sample: 1}
	options := ident.Options{Settling: float64(s.Cells), ClosedLoop: s.inAuto(), MaxSteps: map[string]float64{}, Rooms: map[string]float64{}}
	for j := range len(s.Inputs) + s.Disturbances {
		name := "u" + strconv.Itoa(j)
		if data.Inputs = append(data.Inputs, name); j < len(s.Inputs) {
			options.MaxSteps[name] = 1
		} else {
			options.Disturbances = append(options.Disturbances, name)
		}
	}
	for i, out := range s.measurements() {
		name := "y" + strconv.Itoa(i)
		if data.Outputs, options.Rooms[name] = append(data.Outputs, name), 1; out.Integrating {
			options.Integrating = append(options.Integrating, name)
		}
	}
	for _, cells := range records {
		if len(cells) < 2 {
			continue
		}
		// A cell's readings answer its own inputs, and a sample's those of the sample before.
		segment := ident.Segment{U: make([][]float64, len(data.Inputs)), Y: make([][]float64, len(data.Outputs))}
		for k, c := range cells {
			next := cells[min(k+1, len(cells)-1)]
			for j, u := range slices.Concat(next.U, next.D) {
				if j < len(s.Inputs) && s.Inputs[j].Loop != nil {
					u = s.Inputs[j].Loop.inputIn(cells, k+1)
				}
				segment.U[j] = append(segment.U[j], u)
			}
			for i, y := range c.Y[:len(data.Outputs)] {
				if c.N[i] == 0 {
					y = math.NaN()
				}
				segment.Y[i] = append(segment.Y[i], y)
			}
		}
		data.Segments = append(data.Segments, segment)
	}
	return data, options
}

// inputIn returns the mean of what the loop has moved, as that acted in a cell.
func (l Loop) inputIn(cells []Cell, cell int) float64 {
	at := func(k int) float64 { return cells[min(max(k, 0), len(cells)-1)].Y[l.Input] }
	whole := math.Floor(l.Late)
	from := cell + int(whole)
	return at(from) + (l.Late-whole)*(at(from+1)-at(from))
}
