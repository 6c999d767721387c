package optimiser

import (
	"math"

	"doublestep/control/internal/solver"
)

// Limits is a low and a high value.
type Limits = [2]float64

// Stock is one stream of a blend. Its consistency can be diluted from its
// supply's, but not raised.
type Stock struct {
	// Share is its wanted part of the blend's solids, from 0 to 1.
	Share       float64
	ShareLimits Limits
	// Usual is the consistency to draw it at when nothing calls for another.
	Usual float64
	// Consistency and Flow bound what can be drawn. The first ends at the supply's.
	Consistency, Flow Limits
}

// Draw is how one stock is drawn.
type Draw struct {
	Flow        float64 `json:"flow"`
	Consistency float64 `json:"consistency"`
}

// Weights are the costs of missing each aim by one per cent: of the solids for a
// share, and of the aim itself for the rest.
type Weights struct{ Share, Consistency, Flow, Usual float64 }

// Blend is stocks that are mixed to a total flow, a consistency and shares of the solids.
type Blend struct {
	Stocks            []Stock
	Flow, Consistency float64
	ConsistencyLimits Limits
	Weights           Weights
}

func clamp(v float64, within Limits) float64 { return min(max(v, within[0]), within[1]) }

// Plain sets into by plain ratios: each stock at its usual consistency, or as near
// as its supply allows, and the flows that then give the shares. A flow that meets
// its limit is cut off there, and the blend's consistency falls where it may.
func (b *Blend) Plain(into []Draw) {
	total := 0.0
	for i, s := range b.Stocks {
		into[i] = Draw{Consistency: clamp(s.Usual, s.Consistency)}
		if into[i].Consistency > 0 {
			into[i].Flow = s.Share / into[i].Consistency
		}
		total += into[i].Flow
	}
	for i, s := range b.Stocks {
		if total > 0 {
			into[i].Flow *= b.Flow / total
		}
		into[i].Flow = clamp(into[i].Flow, s.Flow)
	}
}

// staying is the weight that keeps the pusher at the last point, among equally
// good ones, as a share of the least of the other weights.
const staying = 0.01

// Push sets into to the draws that miss the aims least within all limits, and of
// those the nearest to last. After an error, into is as it was.
//
// Mulholland searches one variable at a time, as shares and consistency are not
// linear in the flows. They become so with each stock's flow φ and solids μ taken
// per unit of the blend's flow f, and t = Flow/f (Charnes and Cooper's change of
// variables). So this is one linear programme: it cannot stick on a ridge, and
// needs no start within the limits. Its misses are measured against the aims: a
// share's against the wanted solids, and the flow's as t − 1.
func (b *Blend) Push(into, last []Draw) error {
	n := len(b.Stocks)
	if !(b.Flow > 0 && b.Consistency > 0) {
		return solver.ErrInvalid
	}
	// x is φ, then μ over the wanted consistency, then t.
	p := solver.Problem{Target: make([]float64, 2*n+1)}
	phi, mu, t := 0, n, 2*n
	flow, _ := mix(last)
	for i, d := range last {
		if flow > 0 {
			p.Target[phi+i], p.Target[mu+i] = d.Flow/flow, d.Flow*d.Consistency/(flow*b.Consistency)
		}
	}
	p.Target[t] = 1
	// row adds low ≤ all·Σμ + the sum of terms ≤ high.
	type term struct {
		k int
		a float64
	}
	row := func(low, high, penalty, all float64, terms ...term) {
		a := make([]float64, len(p.Target))
		for i := range n {
			a[mu+i] = all
		}
		for _, term := range terms {
			a[term.k] += term.a
		}
		p.Rows = append(p.Rows, solver.Row{A: a, Low: low, High: high, Penalty: penalty})
	}
	inf, w := math.Inf(1), b.Weights
	var flows []term
	for i, s := range b.Stocks {
		flows = append(flows, term{phi + i, 1})
		row(0, inf, 0, 0, term{phi + i, 1}, term{t, -s.Flow[0] / b.Flow})
		row(-inf, 0, 0, 0, term{phi + i, 1}, term{t, -s.Flow[1] / b.Flow})
		row(0, inf, 0, 0, term{mu + i, 1}, term{phi + i, -s.Consistency[0] / b.Consistency})
		row(-inf, 0, 0, 0, term{mu + i, 1}, term{phi + i, -s.Consistency[1] / b.Consistency})
		row(0, inf, 0, -s.ShareLimits[0], term{mu + i, 1})
		row(-inf, 0, 0, -s.ShareLimits[1], term{mu + i, 1})
		row(0, 0, w.Share, -s.Share, term{mu + i, 1})
		row(0, 0, w.Usual/max(s.Share, 0.01), 0, term{mu + i, 1}, term{phi + i, -s.Usual / b.Consistency})
	}
	row(1, 1, 0, 0, flows...)
	row(1, 1, w.Consistency, 1)
	row(b.ConsistencyLimits[0]/b.Consistency, b.ConsistencyLimits[1]/b.Consistency, 0, 1)
	weights := make([]float64, len(p.Target))
	for k := range weights {
		weights[k] = staying * min(w.Share, w.Consistency, w.Flow, w.Usual)
	}
	weights[t] = w.Flow
	x, err := solver.Linear(solver.Default, p, weights)
	if err != nil {
		return err
	}
	if !(x[t] > 1e-9) {
		return solver.ErrInfeasible
	}
	for i, s := range b.Stocks {
		consistency := s.Usual
		if x[phi+i] > 1e-9 {
			consistency = b.Consistency * x[mu+i] / x[phi+i]
		}
		into[i] = Draw{clamp(x[phi+i]*b.Flow/x[t], s.Flow), clamp(consistency, s.Consistency)}
	}
	return nil
}

// mix returns the flow of a blend, and that of its solids as flow times consistency.
func mix(draws []Draw) (flow, solids float64) {
	for _, d := range draws {
		flow, solids = flow+d.Flow, solids+d.Flow*d.Consistency
	}
	return flow, solids
}
