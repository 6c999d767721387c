package ident

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"doublestep/control/lti"
)

// row is the fit of one output to all inputs. Its whitened vectors hold the
// record's rows, and then those of each input's belief.
type row struct {
	*record
	options  Options
	y        []float64
	elements []element
	beliefs  []belief
	bounds   bounds
	// settling is the output's own, once known. integrates says that its strongest element does.
	// If kindKnown is set, all elements do or none.
	settling              float64
	integrates, kindKnown bool

	// plain keeps the weighting near that of ordinary least squares. worth is then
	// the share of an independent reading that each one counts for, and else 1.
	plain bool
	worth float64

	noise   noise
	white   []*whitener // by segment
	freedom float64
	sigma   float64 // of the whitened noise
	floor   float64 // a sum of squares too small to mean anything
}

// A parameter must lower −2·log(likelihood) by price to be taken on, and an
// element by existence to be other than zero. The second is far above the textbook
// value, as dead time and lags are searched for among many.
const price, existence = 4, 17

// cost is what an element must earn in −2·log(likelihood).
func (r *row) cost(e element, b belief) float64 {
	if e.terms == 0 {
		return 0
	}
	cost := existence + price*float64(e.lags+e.terms-2)
	// The longer a dead time beside its lag, the more chances noise had to look like it.
	if !e.integrates {
		cost += 4 * math.Log(max(1, e.x[0]/(2*e.lag()/r.Sample+4)))
	}
	switch {
	case e.integrates && r.integrates: // a level that one input fills is filled by the others too
		cost += price
	case e.integrates: // a false integrator misleads a design more than a false lag
		cost += 15
	case r.integrates:
		cost += price
	}
	switch agrees := b.sign() * e.num[0]; {
	case agrees > 0:
		cost -= existence * 0.7
	case agrees < 0:
		cost += existence
	}
	return cost
}

func newRow(rec *record, output int, o Options) *row {
	r := &row{record: rec, options: o, y: rec.output(output), settling: o.Settling, worth: 1}
	r.bounds = bounds{rec.Sample, 1.5 * o.Settling, max(1.5*o.Settling, rec.Sample)}
	if o.Settling == 0 {
		r.settling, r.bounds = rec.longest()/4, bounds{rec.Sample, min(rec.longest()/3, max(200*rec.Sample, 3*rec.usualHold())), rec.longest()}
	}
	for _, input := range rec.Inputs {
		b := belief{slow: r.bounds.lag / 3, late: max(r.bounds.delay/4, r.Sample)}
		if k := slices.IndexFunc(o.Priors, func(p Prior) bool { return p.Input == input && p.Output == rec.Outputs[output] }); k >= 0 {
			b.Prior = o.Priors[k]
		}
		r.elements, r.beliefs = append(r.elements, element{structure: zero}), append(r.beliefs, b)
	}
	r.floor = 1e-9*r.spread(r.y) + 1e-200
	return r
}

// fit finds the elements by turns, each against what the others leave: first as
// first-order lags, then in every structure. After each round all are refined
// together, and the noise is estimated anew.
func (r *row) fit(ctx context.Context) error {
	// Noise estimated before there is a model would swallow the slow responses. So
	// would a transient, if the record is short.
	r.noise.drift, r.sigma = 0.01, r.scatter()
	if r.plain {
		r.noise.drift, r.sigma = 0, leastMisfit*math.Sqrt(r.spread(r.y)/fewestReadings)
	}
	bare := r.clone()
	r.setNoise(r.fullNoise())
	short := r.noise.ramp && r.rows < 3000
	if err := r.begin(ctx); err != nil {
		return err
	}
	if short {
		bare.setNoise(bare.noise)
		if err := bare.begin(ctx); err != nil {
			return err
		}
		if bare.merit() < r.merit() {
			*r = *bare
		}
	}
	if err := r.finish(ctx); err != nil {
		return err
	}
	// A slow tail that the elements lack passes for drift, which then hides it. So
	// where inputs move together, and the record is short, look once more with none.
	if r.overlap() && !r.plain && !r.options.Interim && r.rows < 3000 {
		steady := r.clone()
		steady.setNoise(noise{drift: r.noise.drift / 100, transient: r.noise.transient, ramp: r.noise.ramp})
		if err := errors.Join(steady.round(ctx, false), steady.finish(ctx)); err != nil {
			return err
		}
		if steady.merit() < r.merit() {
			*r = *steady
		}
	}
	if r.kindKnown || !r.nearlyIntegrates() {
		return nil
	}
	// Slow lags stand in for integrators so well that no single one of them gives way.
	level := r.clone()
	level.kindKnown, level.integrates = true, true
	for j, e := range level.elements {
		if e.terms > 0 {
			level.elements[j] = element{structure: integrator, x: e.x[:1], num: []float64{e.num[0] / (e.lag() + r.settling/4)}}
		}
	}
	level.refine(10)
	err := level.finish(ctx)
	if level.merit() < r.merit() {
		*r = *level
	}
	return err
}

func (r *row) clone() *row {
	c := *r
	c.elements, c.beliefs = slices.Clone(r.elements), slices.Clone(r.beliefs)
	return &c
}

// nearlyIntegrates reports whether the output integrates in part, or settles far too slowly.
func (r *row) nearlyIntegrates() bool {
	settles := slices.ContainsFunc(r.elements, func(e element) bool { return e.terms > 0 && !e.integrates })
	return settles && (r.integrates || r.settling > r.bounds.lag)
}

// finish takes rounds in every structure, until they change nothing.
func (r *row) finish(ctx context.Context) error {
	for round := range 4 {
		before, sigma, integrated := slices.Clone(r.elements), r.sigma, r.integrates
		if err := r.round(ctx, false); err != nil {
			return err
		}
		r.learnPace()
		r.chooseNoise()
		r.refine(10)
		r.prune()
		same := slices.EqualFunc(before, r.elements, func(a, b element) bool { return a.structure == b.structure })
		if r.integrates == integrated && (r.sigma > 0.995*sigma || same && (round > 0 || r.sigma > 0.9*sigma)) {
			break
		}
	}
	return nil
}

// begin fits first-order elements, and then the noise.
func (r *row) begin(ctx context.Context) error {
	if r.overlap() {
		r.sketch()
	}
	if err := r.round(ctx, true); err != nil {
		return err
	}
	r.learnPace()
	r.chooseNoise()
	return nil
}

// round searches for each element anew, and refines them together.
func (r *row) round(ctx context.Context, simple bool) error {
	residual := r.residual()
	for j := range r.elements {
		if err := ctx.Err(); err != nil {
			return err
		}
		if r.moved(j) {
			residual = r.refit(j, residual, simple)
		}
	}
	r.refine(8)
	return nil
}

// merit compares fits whose noises differ: it is −2·log(likelihood) with a price on every parameter.
func (r *row) merit() float64 {
	var readings, merit float64
	for _, w := range r.white {
		readings, merit = readings+float64(len(w.rows)), merit+r.worth*w.level+price*float64(len(w.basis))
	}
	for j, e := range r.elements {
		merit += r.cost(e, r.beliefs[j])
	}
	return merit + r.worth*readings*math.Log(squares(r.residual())+r.floor) + float64(len(r.noise.colour.predictors))*math.Log(readings+1)
}

func (r *row) empty() bool {
	return !slices.ContainsFunc(r.elements, func(e element) bool { return e.terms > 0 })
}

// overlap reports whether two inputs move in one segment.
func (r *row) overlap() bool {
	for s := range r.spans {
		moving := 0
		for j := range r.moves {
			if r.moves[j][s] != nil {
				moving++
			}
		}
		if moving > 1 {
			return true
		}
	}
	return false
}

// refit searches for element j anew. It takes and returns the whitened residual.
func (r *row) refit(j int, residual []float64, simple bool) []float64 {
	old, oldResidual := slices.Clone(r.elements), slices.Clone(residual)
	floats.Add(residual, r.column(j, r.elements[j]))
	others := r.neighbours(j)
	r.elements[j] = newProblem(r, j, residual, others).search(r.elements[j], simple)
	if len(others) == 0 {
		floats.Sub(residual, r.column(j, r.elements[j]))
		return residual
	}
	// The search counted on the neighbours' giving way, to first order.
	r.refine(4)
	residual = r.residual()
	if !simple && r.likelihood(squares(residual))+r.cost(r.elements[j], r.beliefs[j]) > r.likelihood(squares(oldResidual))+r.cost(old[j], r.beliefs[j])+1 {
		r.elements = old
		return oldResidual
	}
	return residual
}

// neighbours returns the columns of up to three elements whose inputs moved much as input j did.
func (r *row) neighbours(j int) [][]float64 {
	own := r.column(j, r.usual())[:r.rows]
	var near []int
	likeness := make([]float64, len(r.elements))
	for other, e := range r.elements {
		if other != j && e.terms > 0 {
			c := r.column(other, e)[:r.rows]
			if likeness[other] = math.Abs(floats.Dot(own, c)) / math.Sqrt(squares(own)*squares(c)); likeness[other] > 0.25 {
				near = append(near, other)
			}
		}
	}
	slices.SortFunc(near, func(a, b int) int { return int(math.Copysign(1, likeness[b]-likeness[a])) })
	var columns [][]float64
	for _, other := range near[:min(len(near), 3)] {
		columns = append(columns, r.whitenAll(r.slopes(other))...)
	}
	return columns
}

// usual returns a response of this output's ordinary speed, with a gain of 1.
func (r *row) usual() element {
	if r.integrates {
		return element{structure: integrator, x: []float64{r.settling / 10 / r.Sample}, num: []float64{1}}
	}
	return element{structure: firstOrder, x: []float64{r.settling / 10 / r.Sample, math.Log(r.settling * 0.3)}, num: []float64{1}}
}

// learnPace takes the output's settling time from its strong elements.
func (r *row) learnPace() {
	effects := make([]float64, len(r.elements))
	for j, e := range r.elements {
		effects[j] = squares(r.column(j, e)[:r.rows])
	}
	strongest := floats.MaxIdx(effects)
	if effects[strongest] == 0 {
		return
	}
	if !r.kindKnown {
		r.integrates = r.elements[strongest].integrates
	}
	pace := 0.0
	for j, e := range r.elements {
		if effects[j] > effects[strongest]/3 {
			pace = max(pace, e.transfer(r.Sample).SettlingTime())
		}
	}
	if r.options.Settling > 0 {
		if r.integrates {
			pace = r.options.Settling
		}
		r.settling = min(max(pace, r.options.Settling/2), 3*r.options.Settling)
	} else {
		r.settling = min(max(pace, 6*r.Sample), r.longest())
	}
	for j := range r.beliefs {
		r.beliefs[j].slow, r.beliefs[j].late = min(r.settling/2, r.bounds.lag/3), max(0.4*r.settling, r.Sample)
	}
}

// simulate adds to x the response of g to input j.
func (r *record) simulate(x []float64, j int, g lti.Transfer) []float64 {
	sampled := g.Sample(r.Sample)
	for s, u := range r.moves[j] {
		if u != nil && !g.IsZero() {
			sampled.Filter(r.spans[s].of(x), u)
		}
	}
	return x
}

// response returns the response of e to input j, and what it reads against the belief.
func (r *row) response(j int, e element) []float64 {
	x := r.simulate(make([]float64, r.rows+beliefRows*len(r.elements)), j, e.transfer(r.Sample))
	if b := r.beliefs[j]; e.terms > 0 {
		if !e.integrates {
			x[r.rows+beliefRows*j] = r.sigma * b.gainReading(e.num[0])
		}
		x[r.rows+beliefRows*j+1] = r.sigma * b.timeMiss(e, r.Sample)
	}
	return x
}

func (r *row) column(j int, e element) []float64 { return r.whiten(r.response(j, e)) }

// whiten whitens x in place.
func (r *row) whiten(x []float64) []float64 {
	for s, w := range r.white {
		if part := r.spans[s].of(x); slices.ContainsFunc(part, func(v float64) bool { return v != 0 }) {
			w.apply(part)
		}
	}
	return x
}

func (r *row) whitenAll(columns [][]float64) [][]float64 {
	for _, c := range columns {
		r.whiten(c)
	}
	return columns
}

// left returns what the elements leave of the readings and of the beliefs.
func (r *row) left() []float64 {
	x := append(make([]float64, 0, r.rows+beliefRows*len(r.elements)), r.y...)
	for j, e := range r.elements {
		b, gain := r.beliefs[j], 0.0
		if e.terms > 0 && !e.integrates {
			gain = e.num[0]
		}
		x = append(x, r.sigma*b.gainReading(b.Gain-gain), -r.sigma*b.timeMiss(e, r.Sample))
		r.simulate(x, j, e.transfer(r.Sample).Scale(-1))
	}
	return x
}

func (r *row) residual() []float64 { return r.whiten(r.left()) }

func (r *row) likelihood(squares float64) float64 { return r.freedom * math.Log(squares+r.floor) }

// spread returns the sum of squares of x about its mean in each segment.
func (r *record) spread(x []float64) float64 {
	sum := 0.0
	for _, s := range r.spans {
		if good := readings(s.of(x)); len(good) > 1 {
			sum += stat.Variance(good, nil) * float64(len(good)-1)
		}
	}
	return sum
}
