package ident

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"doublestep/control/ident/internal/lsq"
	"doublestep/control/internal/parallel"
	"doublestep/control/lti"
	"doublestep/control/numeric"
)

// Follow returns where the valve goes from a position when its input is u.
func (v Valve) Follow(position, u float64) float64 {
	if gap := u - position; math.Abs(gap) > max(v.Stiction, v.Backlash/2) {
		return u - math.Copysign(v.Backlash/2, gap)
	}
	return position
}

// valve is how an input reaches the plant. The zero value is a sound valve.
type valve struct {
	Valve
	// curve is the gain's change per unit of the input. A curved characteristic is
	// no fault, but would pass for one if it were not tried too.
	curve float64
	// backlashError is the standard deviation of Backlash.
	backlashError float64
}

func (v valve) faulty() bool { return v.Stiction+v.Backlash > 0 }

// positions returns the valve's position in each segment of the moves.
func (v valve) positions(moves [][]float64) [][]float64 {
	positions := make([][]float64, len(moves))
	for s, u := range moves {
		positions[s] = slices.Clone(u)
		at := 0.0
		for k, asked := range u {
			at = v.Follow(at, asked)
			positions[s][k] = at + v.curve*at*at
		}
	}
	return positions
}

const (
	// A valve's fault must remove faultShare of what the model leaves, and lower
	// −2·log(likelihood) by faultEvidence, or in a log by loggedFaultEvidence.
	faultShare, faultEvidence, loggedFaultEvidence = 0.02, 14, 40
	// Under feedback the elements and the noise have taken up most of a fault before it is looked for, and loopFaultShare will do.
	loopFaultShare = 0.004
	// From badFault of the input's largest move, a linear model of the input misleads.
	badFault = 0.15
	// A valve is examined at the outputs that show it best.
	mostWitnesses = 3
)

// findValves finds the stiction and backlash of each valve. In a test the elements
// are then fitted to the valves' positions, as in a Hammerstein model.
func (f *fitting) findValves(ctx context.Context) error {
	for range 3 {
		found := f.examineValves()
		if f.options.Logged {
			f.valves = found
			return nil
		}
		if slices.EqualFunc(found, f.valves, valve.near) {
			for j, v := range found {
				f.valves[j].curve = v.curve
			}
			return nil
		}
		news := !slices.EqualFunc(found, f.valves, func(a, b valve) bool { return a.faulty() == b.faulty() })
		f.setValves(found)
		err := f.each(func(i int) error {
			r := f.outputs[i]
			r.refine(6)
			if r.chooseNoise(true); !news {
				r.refine(6)
				return nil
			}
			return r.finish(ctx)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// setValves takes the valves' positions for the moves.
func (f *fitting) setValves(valves []valve) {
	f.valves = slices.Clone(valves)
	for j, v := range valves {
		f.moves[j] = valve{Valve: v.Valve}.positions(f.asked[j])
	}
}

// near reports whether two estimates of a valve give much the same positions.
func (v valve) near(other valve) bool {
	return math.Abs(v.Backlash-other.Backlash) <= max(0.1*v.Backlash, other.backlashError/2) && math.Abs(v.Stiction-other.Stiction) <= 0.3*v.Stiction
}

// witness is an output that shows a valve, with what allows for a refit of its elements.
type witness struct {
	*row
	columns   [][]float64 // the whitened jacobian
	equations lsq.Cholesky
	// residual is whitened, and explained its part along the columns. left is the sum of squares of the rest.
	residual, explained []float64
	left                float64
}

func (f *fitting) examineValves() []valve {
	clearness := make([][]float64, len(f.outputs))
	parallel.Each(len(f.outputs), func(i int) {
		r := f.outputs[i]
		for j, e := range r.elements {
			clearness[i] = append(clearness[i], r.effect(j, e)/(r.sigma*r.sigma+r.floor))
		}
	})
	witnesses, chosen := make([]*witness, len(f.outputs)), make([][]*witness, len(f.Inputs))
	for j := range f.Inputs {
		order := slices.SortedFunc(slices.Values(numeric.Span(0, len(f.outputs))), func(a, b int) int { return cmp.Compare(clearness[b][j], clearness[a][j]) })
		for _, i := range order[:min(len(order), mostWitnesses)] {
			if f.measured(j) || !(clearness[i][j] > clearness[order[0]][j]/5) || f.options.Logged && i != order[0] {
				break
			}
			// Compression swallows small moves, as a worn valve does. A fit of high order has no slopes to its shapes.
			if f.outputs[i].compressed || f.outputs[i].elements[j].form != nil {
				break
			}
			if witnesses[i] == nil {
				witnesses[i] = &witness{row: f.outputs[i]}
			}
			chosen[j] = append(chosen[j], witnesses[i])
		}
	}
	valves := make([]valve, len(f.Inputs))
	if f.options.Logged { // a long log's jacobians would fill the memory
		parallel.Each(len(witnesses), func(i int) {
			for j := range valves {
				if slices.Contains(chosen[j], witnesses[i]) {
					witnesses[i].prepare()
					valves[j] = f.likeliestValve(j, chosen[j])
				}
			}
			if witnesses[i] != nil {
				witnesses[i].columns = nil
			}
		})
	} else {
		parallel.Each(len(witnesses), func(i int) { witnesses[i].prepare() })
		parallel.Each(len(valves), func(j int) { valves[j] = f.likeliestValve(j, chosen[j]) })
	}
	return valves
}

func (w *witness) prepare() {
	if w == nil || w.columns != nil {
		return
	}
	w.columns, _ = w.jacobian()
	w.equations, w.residual = lsq.NewNormal(w.whitenAll(w.columns)).Factor(lsq.SlightDamping, nil), w.row.residual()
	w.explained = w.equations.Forward(lsq.Products(w.columns, w.residual))
	w.left = max(squares(w.residual)-squares(w.explained), 0)
}

// leaves returns the sum of squares that a refit would leave if input j's valve had these positions.
//
// A loop moves its valve smoothly, and a valve that sticks then follows late. The element has taken that up as dead
// time or as lag, too much of it for slopes to undo. So under feedback it is also tried with that time given back.
func (w *witness) leaves(j int, positions [][]float64) float64 {
	g := w.elements[j].transfer(w.Sample)
	least := w.leavesWith(j, positions, g)
	if w.options.ClosedLoop && !w.options.Logged {
		if late := w.Sample * float64(lateness(positions, w.moves[j], int(w.settling/2/w.Sample))); late > 0 {
			least = min(least, w.leavesWith(j, positions, sooner(g, late, 1)), w.leavesWith(j, positions, sooner(g, late, 0.3)))
		}
	}
	return least
}

// lateness returns the rows, up to most, by which some positions best follow an input's moves.
func lateness(positions, moves [][]float64, most int) (rows int) {
	closest := math.Inf(1)
	for late := 0; late <= most; late += 1 + late/8 {
		distance := 0.0
		for s, u := range moves {
			if n := len(u); n > most {
				distance = math.Hypot(distance, floats.Distance(positions[s][most:], u[most-late:n-late], 2))
			}
		}
		if !(distance < closest) {
			break
		}
		rows, closest = late, distance
	}
	return rows
}

// sooner returns g with a residence time that is shorter by some seconds. A share of those comes off its dead time, and the rest off its lags.
func sooner(g lti.Transfer, seconds, share float64) lti.Transfer {
	delay := max(g.Delay-share*seconds, 0)
	if lags := g.ResidenceTime() - g.Delay; lags > 0 {
		gain := g.Gain()
		g = g.Stretch(max(1-(seconds-g.Delay+delay)/lags, 0.2))
		g = g.Scale(gain / g.Gain())
	}
	g.Delay = delay
	return g
}

// leavesWith is leaves for a refit that begins with g in the place of input j's element.
func (w *witness) leavesWith(j int, positions [][]float64, g lti.Transfer) float64 {
	x, sampled := w.simulate(make([]float64, len(w.residual)), j, w.elements[j].transfer(w.Sample)), g.Scale(-1).Sample(w.Sample)
	for s, u := range w.moves[j] {
		if u != nil && !g.IsZero() {
			sampled.Filter(w.spans[s].of(x), positions[s])
		}
	}
	moved := w.equations.Forward(lsq.Products(w.columns, w.whiten(x)))
	own, along := squares(x)-squares(moved), floats.Dot(x, w.residual)-floats.Dot(moved, w.explained)
	if !(own > 1e-9*squares(x)) {
		return w.left
	}
	factor := 1.0
	if w.options.Logged { // there is no second round, and the fitted gain has shrunk to make up for the fault
		factor = min(max(-along/own, 0.8), 1.6)
	}
	return max(w.left+2*factor*along+factor*factor*own, 0)
}

// likeliestValve returns the valve of input j that its witnesses show.
func (f *fitting) likeliestValve(j int, witnesses []*witness) valve {
	if len(witnesses) == 0 {
		return valve{}
	}
	reach, freedom := largestOf(f.asked[j]), 0.0
	cost := func(v valve) (sum float64) {
		positions := v.positions(f.asked[j])
		for _, w := range witnesses {
			sum += w.likelihood(w.leaves(j, positions))
		}
		return sum
	}
	for _, w := range witnesses {
		freedom = max(freedom, w.freedom)
	}
	sound := cost(valve{})
	share := faultShare
	if f.options.ClosedLoop && !f.options.Logged {
		share = loopFaultShare
	}
	evidence := max(faultEvidence, -freedom*math.Log(1-share))
	if f.options.Logged {
		evidence = max(evidence, loggedFaultEvidence)
	}
	best, least := valve{}, sound
	try := func(stiction, backlash float64) {
		v := valve{Valve: Valve{Stiction: stiction, Backlash: backlash}}
		if c := cost(v); c < least-0.5 {
			best, least = v, c
		}
	}
	shares := []float64{0.02, 0.04, 0.07, 0.11, 0.16, 0.22, 0.3, 0.4, 0.55, 0.75}
	for _, share := range shares {
		try(0, share*reach)
		try(share*reach, 0)
	}
	if least > sound-evidence/2 {
		best, least = valve{}, sound
	} else {
		for _, spacing := range []float64{1.15, 1.05} {
			for _, share := range shares {
				try(best.Stiction, share*reach)
				try(share*reach, best.Backlash)
			}
			for _, factor := range []float64{spacing, 1 / spacing} {
				try(best.Stiction, factor*best.Backlash)
				try(factor*best.Stiction, best.Backlash)
			}
		}
	}
	if best.Backlash > 0 {
		less, more, step := best, best, 0.2*best.Backlash
		less.Backlash, more.Backlash = best.Backlash-step, best.Backlash+step
		best.backlashError = min(step*math.Sqrt(2/max(cost(less)+cost(more)-2*least, 1e-9)), best.Backlash/2)
	}
	for _, share := range []float64{-0.4, -0.25, -0.15, -0.08, -0.03, 0.03, 0.08, 0.15, 0.25, 0.4} {
		v := valve{curve: share / reach}
		if c := cost(v); c < least {
			best, least = v, c
		}
	}
	if least > sound-evidence {
		return valve{}
	}
	return best
}

// judgeValves reports the valves' faults.
func (f *fitting) judgeValves() {
	for j, v := range f.valves {
		name, reach := f.Inputs[j], largestOf(f.asked[j])
		if math.Abs(v.curve*reach) >= badFault {
			f.result.warn("the gain of input %q changes with its value: the model holds near the middle of these moves", name)
		}
		if !v.faulty() {
			continue
		}
		v.Input, v.Stiction, v.Backlash = name, numeric.Round(v.Stiction, 2), numeric.Round(v.Backlash, 2)
		f.result.Valves = append(f.result.Valves, v.Valve)
		switch share := max(v.Stiction, v.Backlash) / reach; {
		case !f.options.Logged:
			f.result.warn("the valve of input %q shows %s: the model allows for that, but a loop on it may cycle until it is repaired", name, v.fault())
		case share >= badFault:
			f.result.distrust("the valve of input %q shows %s, %.0f %% of its largest move: repair it, as a loop on it will cycle", name, v.fault(), 100*share)
		default:
			f.result.warn("the valve of input %q shows slight %s", name, v.fault())
		}
	}
}

// fault puts the valve's fault into words. Stiction within the backlash does not show.
func (v valve) fault() string {
	var parts []string
	if v.Stiction > v.Backlash/2 {
		parts = append(parts, fmt.Sprintf("stiction of about %s", numeric.Digits(v.Stiction, 2)))
	}
	if v.Backlash > 0 {
		parts = append(parts, fmt.Sprintf("backlash of about %s", numeric.Digits(v.Backlash, 2)))
	}
	return strings.Join(parts, " and ")
}
