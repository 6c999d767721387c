//go:build lpsolve

package solver

/*
#cgo LDFLAGS: -llpsolve55 -lcolamd -lm -ldl
#include <lpsolve/lp_lib.h>

static int over_cap(lprec *lp, void *cap) { return get_total_iter(lp) > *(long long *)cap; }

static int solve_capped(lprec *lp, long long cap) {
	put_abortfunc(lp, over_cap, &cap);
	return solve(lp);
}
*/
import "C"

import (
	"fmt"
	"math"
	"time"

	"doublestep/control/numeric"
)

// Default is the backend that controllers use.
var Default Backend = lpSolve{}

// lpSolve hands the programme to the lp_solve library, in the usual form: each
// variable, and each excess that is allowed, is the difference of two that are
// not negative. The library counts its time limit in whole seconds.
type lpSolve struct{}

func (lpSolve) minimise(s *scaled, weights []float64) (z, multipliers []float64, err error) {
	costs := make([]C.REAL, 1, 1+2*len(weights)) // the library counts from 1
	for _, w := range weights {
		costs = append(costs, C.REAL(w), C.REAL(w))
	}
	next := len(costs)
	for _, r := range s.rows {
		if numeric.Finite(r.penalty) {
			costs = append(costs, C.REAL(r.penalty), C.REAL(r.penalty))
		}
	}
	lp := C.make_lp(0, C.int(len(costs)-1))
	if lp == nil {
		return nil, nil, fmt.Errorf("%w: lp_solve has no memory", ErrInexact)
	}
	defer C.delete_lp(lp)
	C.set_verbose(lp, C.NEUTRAL)
	C.set_scaling(lp, C.SCALE_NONE) // it is scaled already
	C.set_presolve(lp, C.PRESOLVE_SENSDUALS, C.get_presolveloops(lp))
	if !s.deadline.IsZero() {
		C.set_timeout(lp, C.long(max(1, math.Ceil(time.Until(s.deadline).Seconds()))))
	}
	C.set_obj_fn(lp, &costs[0])
	C.set_add_rowmode(lp, C.TRUE)
	var owners []int
	for i, r := range s.rows {
		var values []C.REAL
		var columns []C.int
		pair := func(column int, a float64) {
			values, columns = append(values, C.REAL(a), C.REAL(-a)), append(columns, C.int(column), C.int(column+1))
		}
		for j, a := range r.a {
			pair(1+2*(r.from+j), a)
		}
		if numeric.Finite(r.penalty) {
			pair(next, 1)
			next += 2
		}
		add := func(kind C.int, limit float64) {
			if numeric.Finite(limit) {
				C.add_constraintex(lp, C.int(len(values)), &values[0], &columns[0], kind, C.REAL(limit))
				owners = append(owners, i)
			}
		}
		if r.low == r.high {
			add(C.EQ, r.low)
		} else {
			add(C.GE, r.low)
			add(C.LE, r.high)
		}
	}
	C.set_add_rowmode(lp, C.FALSE)

	switch status := C.solve_capped(lp, C.longlong(s.left)); {
	case status == C.INFEASIBLE:
		return nil, nil, ErrInfeasible
	case status == C.TIMEOUT:
		return nil, nil, ErrLate
	case status == C.USERABORT || int(C.get_total_iter(lp)) > s.left:
		return nil, nil, ErrIterations
	case status != C.OPTIMAL:
		return nil, nil, fmt.Errorf("%w: lp_solve ended with status %d", ErrInexact, int(status))
	}
	values, duals := make([]C.REAL, len(costs)), make([]C.REAL, len(costs)+len(owners))
	C.get_variables(lp, &values[0])
	C.get_dual_solution(lp, &duals[0])
	z, multipliers = make([]float64, len(weights)), make([]float64, len(s.rows))
	for j := range z {
		z[j] = float64(values[2*j] - values[2*j+1])
	}
	for at, i := range owners {
		multipliers[i] -= float64(duals[1+at])
	}
	return z, multipliers, nil
}
