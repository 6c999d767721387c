package dmc

import (
	"errors"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"doublestep/control/internal/solver"
	"doublestep/control/numeric"
)

// solve returns the plan within the limits, which it softens if it must.
func (c *Controller) solve() ([]float64, error) {
	p := &c.plan
	defer func() {
		c.memory.Softened = slices.ContainsFunc(p.limits, func(l limit) bool { return l.of.Softened })
	}()
	if numeric.Finite(floats.Sum(p.best)) && !slices.ContainsFunc(p.rows, func(r solver.Row) bool { return r.Excess(p.best) != 0 }) {
		return p.best, nil
	}
	problem := solver.Problem{Target: p.best, Rows: p.rows}
	if c.Patience > 0 {
		problem.Deadline = time.Now().Add(c.Patience)
	}
	x, err := []float64(nil), solver.ErrInfeasible
	if !c.memory.Softened { // else they most likely must again, and to prove that is slow
		x, err = c.nearest(problem)
	}
	// Limits that only just meet, or only just fail to, can defeat the check of an answer.
	if errors.Is(err, solver.ErrInfeasible) || errors.Is(err, solver.ErrInexact) {
		if err = c.soften(problem.Deadline); err == nil {
			x, err = c.nearest(problem)
		}
	}
	if err == nil && c.design.Form == Linear {
		c.reweigh(x)
	}
	return x, err
}

const (
	// laterMove is the weight of a move in the linear form, against the one before
	// it. Were they equal, the move that is made could give way to spare those that never are.
	laterMove = 0.7
	// friction is the cost of moving at all, as a share of the weight. Without it the
	// inputs would chatter along a limit, as each in turn came to weigh the most.
	friction = 0.15
)

func (c *Controller) nearest(problem solver.Problem) ([]float64, error) {
	p := &c.plan
	if c.design.Form == Quadratic {
		return solver.Quadratic(problem, p.form)
	}
	weights := make([]float64, len(p.best))
	for v := range weights {
		weights[v] = c.memory.Inputs[p.free[v%len(p.free)]].Weight * math.Pow(laterMove, float64(v/len(p.free)))
	}
	problem.Rows = slices.Clip(problem.Rows)
	for v, weight := range weights {
		problem.Rows = append(problem.Rows, solver.Row{A: p.shapes.moves[v], Penalty: friction * weight})
	}
	return solver.Linear(solver.Default, problem, weights)
}

// reweigh moves the linear form's weights towards |Gᵀ·W·G·gap|, where G holds the
// responses at the horizon and gap is how far the limits kept each input from its
// best: the slope of the cost that is left. The inputs that matter most then give way least.
func (c *Controller) reweigh(x []float64) {
	const least = 0.01
	p := &c.plan
	gap, slope := make([]float64, len(p.free)), make([]float64, len(p.free))
	for v := range x {
		gap[v%len(gap)] += p.best[v] - x[v]
	}
	for h, i := range p.held {
		gains := p.effects[h][c.design.Horizon-1][:len(gap)]
		floats.AddScaled(slope, c.design.Outputs[i].Weight*floats.Dot(gains, gap), gains)
	}
	if steepest := floats.Norm(slope, math.Inf(1)); steepest > 1e-12 {
		for f, j := range p.free {
			w := &c.memory.Inputs[j].Weight
			*w += (1 - c.design.Damping) * (max(math.Abs(slope[f])/steepest, least) - *w)
		}
	}
}

// soften widens the limits until they can all be met. Rank by rank, it finds the
// plan that breaks that rank's limits least, summed over the horizon, while it
// keeps to those before; and it moves them out to just beyond that plan.
func (c *Controller) soften(deadline time.Time) error {
	const (
		// To depart from the last plan costs a little, so that no move is made for next to nothing.
		moveCost = 0.01
		// The limits end so far beyond the plan, which leaves the next stage room to work in.
		give, share = 1e-5, 0.01
	)
	p := &c.plan
	ranks := make([]int, len(p.limits))
	for at, l := range p.limits {
		ranks[at] = l.rank
	}
	slices.Sort(ranks)
	costs := slices.Repeat([]float64{moveCost}, len(p.best))
	for _, rank := range slices.Compact(ranks) {
		if rank == hardRank {
			continue
		}
		stage := solver.Problem{Target: p.rest, Deadline: deadline}
		for at, row := range p.rows {
			if p.limits[at].rank == rank {
				row.Penalty = float64(p.limits[at].span)
			}
			if p.limits[at].rank <= rank {
				stage.Rows = append(stage.Rows, row)
			}
		}
		x, err := solver.Linear(solver.Default, stage, costs)
		if err != nil {
			return err
		}
		for at, l := range p.limits {
			if row := &p.rows[at]; l.rank == rank {
				over := row.Excess(x)
				if rank != combinationRank || math.Abs(over) > give/100 {
					row.Low, row.High = row.Low+(1+share)*min(over, 0)-give, row.High+(1+share)*max(over, 0)+give
				}
				l.of.Softened = l.of.Softened || math.Abs(over) > give
				l.of.Low, l.of.High = l.of.Low || over < -give, l.of.High || over > give
			}
		}
	}
	return nil
}
