package ident

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"doublestep/control/lti"
)

// problem is the least-squares problem of one element.
type problem struct {
	tests        []test
	readings     [][]float64 // the output in each test
	y            []float64   // the same, end to end
	dt, settling float64
	largestStep  float64
	white        whitener
	whiteY       []float64
	floor        float64 // a sum of squares too small to mean anything
	work         []float64
}

// trial is a structure at x, which holds the dead time in samples and then the
// logarithms of the lags, with the best numerator for it.
type trial struct {
	structure
	x, num   []float64 // num is in rising powers of s
	columns  [][]float64
	residual []float64 // both whitened
	squares  float64
}

func newProblem(tests []test, output int, dt, settling float64) *problem {
	p := &problem{tests: tests, dt: dt, settling: settling}
	for _, t := range tests {
		p.readings = append(p.readings, t.y[output])
		p.largestStep = max(p.largestStep, floats.Norm(t.u, math.Inf(1)))
	}
	p.y = slices.Concat(p.readings...)
	p.work = make([]float64, len(p.y))
	p.floor = 1e-8*p.spread(p.y) + 1e-200
	p.setDrift(usualDrift)
	return p
}

func (p *problem) setDrift(drift float64) {
	p.white = newWhitener(p.readings, drift)
	p.whiteY = p.white.apply(make([]float64, len(p.y)), p.y)
}

// likelihood is −2·log of the likelihood of a sum of squares, but for a constant.
func (p *problem) likelihood(squares float64) float64 {
	return float64(len(p.whiteY))*math.Log(squares+p.floor) + p.white.level
}

func (p *problem) score(t trial) float64 { return p.likelihood(t.squares) + t.cost() }

// bound keeps x to responses that the tests can tell apart.
func (p *problem) bound(s structure, x []float64) []float64 {
	x = slices.Clone(x)
	x[0] = min(max(x[0], 0), 1.5*p.settling/p.dt)
	for k := range x[1:] {
		x[k+1] = min(max(x[k+1], math.Log(p.dt/20)), math.Log(1.5*p.settling))
	}
	if s.lags == 2 { // a damping of at least 0.1, and no ringing faster than the samples
		x[1] = max(x[1], math.Log(p.dt/2))
		x[2] = max(x[2], x[1]+math.Log(0.2))
	}
	return x
}

func (p *problem) transfer(t trial) lti.Transfer {
	g := lti.Transfer{Num: slices.Clone(t.num), Den: []float64{1}, Delay: t.x[0] * p.dt}
	slices.Reverse(g.Num)
	switch t.lags {
	case 1:
		g.Den = []float64{math.Exp(t.x[1]), 1}
	case 2:
		g.Den = []float64{math.Exp(2 * t.x[1]), math.Exp(t.x[2]), 1}
	}
	if t.integrates {
		g.Den = append(g.Den, 0)
	}
	return g
}

// simulate returns the response of g over all tests, valid until the next call.
func (p *problem) simulate(g lti.Transfer) []float64 {
	clear(p.work)
	sampled, rest := g.Sample(p.dt), p.work
	for _, t := range p.tests {
		sampled.Filter(rest[:len(t.u)], t.u)
		rest = rest[len(t.u):]
	}
	return p.work
}

func (p *problem) residual(t trial) []float64 {
	return floats.SubTo(make([]float64, len(p.y)), p.y, p.simulate(p.transfer(t)))
}

// try finds the best numerator for a structure at x.
func (p *problem) try(s structure, x []float64) trial {
	t := trial{structure: s, x: p.bound(s, x)}
	for term := range s.terms {
		t.num = make([]float64, term+1)
		t.num[term] = 1
		t.columns = append(t.columns, p.white.apply(make([]float64, len(p.whiteY)), p.simulate(p.transfer(t))))
	}
	t.num = solve(t.columns, p.whiteY, 1e-10)
	t.residual = slices.Clone(p.whiteY)
	for term, column := range t.columns {
		floats.AddScaled(t.residual, -t.num[term], column)
	}
	t.squares = floats.Dot(t.residual, t.residual)
	return t
}

// refine improves x by Levenberg-Marquardt steps, with the numerator projected out.
func (p *problem) refine(t trial) trial {
	damping := 1e-3
	for range 30 {
		slopes := make([][]float64, len(t.x))
		for k := range t.x {
			const h = 1e-4
			x := slices.Clone(t.x)
			x[k] += h
			slopes[k] = p.try(t.structure, x).residual
			floats.Sub(slopes[k], t.residual)
			floats.Scale(-1/h, slopes[k])
		}
		before := t.squares
		for tries := 0; t.squares == before && tries < 6; tries++ {
			step := solve(slopes, t.residual, damping)
			if t.x[0] == 0 && step[0] < 0 { // the dead time is at its bound: move the rest alone
				clear(slopes[0])
				step = solve(slopes, t.residual, damping)
			}
			for k := 1; k < len(step); k++ {
				step[k] = min(max(step[k], -1), 1)
			}
			floats.Add(step, t.x)
			if next := p.try(t.structure, step); next.squares < t.squares {
				t, damping = next, damping/5
			} else {
				damping = max(damping*10, 1e-2)
			}
		}
		if p.likelihood(before)-p.likelihood(t.squares) < 0.05 {
			break
		}
	}
	return t
}

// gainDeviation returns the standard deviation of the gain: the noise over the
// part of the gain's column that no other parameter can stand in for.
func (p *problem) gainDeviation(t trial) float64 {
	others := slices.Clone(t.columns[1:])
	fitted := floats.SubTo(make([]float64, len(p.whiteY)), p.whiteY, t.residual)
	for k := range t.x {
		near := t
		near.x = slices.Clone(t.x)
		near.x[k] += 1e-4
		slope := p.white.apply(make([]float64, len(p.whiteY)), p.simulate(p.transfer(near)))
		floats.Sub(slope, fitted)
		others = append(others, slope)
	}
	t.columns = [][]float64{slices.Clone(t.columns[0])}
	for k, c := range solve(others, t.columns[0], 1e-8) {
		floats.AddScaled(t.columns[0], -c, others[k])
	}
	return p.linearDeviation(t)
}

// linearDeviation is the gain's standard deviation if all else is known.
func (p *problem) linearDeviation(t trial) float64 {
	return math.Sqrt((t.squares + p.floor) / float64(len(p.whiteY)-5) / (floats.Dot(t.columns[0], t.columns[0]) + 1e-100))
}

// spread returns the sum of squares of x about its mean in each test.
func (p *problem) spread(x []float64) float64 {
	sum := 0.0
	for _, t := range p.tests {
		if good := slices.DeleteFunc(slices.Clone(x[:len(t.u)]), math.IsNaN); len(good) > 1 {
			sum += stat.Variance(good, nil) * float64(len(good)-1)
		}
		x = x[len(t.u):]
	}
	return sum
}

// fromRest returns the first test's readings less their mean before the first move.
func (p *problem) fromRest() []float64 {
	y := slices.Clone(p.readings[0])
	moved := slices.IndexFunc(p.tests[0].u, func(u float64) bool { return u != 0 })
	floats.AddConst(-stat.Mean(slices.DeleteFunc(slices.Clone(y[:moved+1]), math.IsNaN), nil), y)
	return y
}

// solve returns the coefficients that best make b of the columns, with the
// normal equations scaled to a unit diagonal and damping added to it. They are
// 0 if there is no answer.
func solve(columns [][]float64, b []float64, damping float64) []float64 {
	n := len(columns)
	norms, x, normal := make([]float64, n), make([]float64, n), mat.NewSymDense(n, nil)
	for i, c := range columns {
		norms[i] = math.Sqrt(floats.Dot(c, c)) + 1e-150
		x[i] = floats.Dot(c, b) / norms[i]
		for j := range i {
			normal.SetSym(j, i, floats.Dot(c, columns[j])/(norms[i]*norms[j]))
		}
		normal.SetSym(i, i, 1+damping)
	}
	var factors mat.Cholesky
	v := mat.NewVecDense(n, x)
	if !factors.Factorize(normal) || factors.SolveVecTo(v, v) != nil || floats.HasNaN(x) {
		return make([]float64, n)
	}
	floats.Div(x, norms)
	return x
}
