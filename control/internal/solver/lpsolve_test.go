//go:build lpsolve

package solver

import (
	"errors"
	"math"
	"testing"
)

// The costs are compared, as a degenerate problem has many best points.
func TestSimplexAgreesWithLPSolve(t *testing.T) {
	for number := range 600 {
		s := seed(number, []int{2, 5, 8, 13, 21, 3, 30}[number%7], true)
		ours, ourErr := Linear(Simplex{}, s.Problem, s.weights)
		theirs, theirErr := Linear(lpSolve{}, s.Problem, s.weights)
		switch {
		case !s.feasible && errors.Is(ourErr, ErrInfeasible) && errors.Is(theirErr, ErrInfeasible):
		case !s.feasible || ourErr != nil || theirErr != nil:
			t.Errorf("problem %d, feasible %t: %v, and from lp_solve %v", number, s.feasible, ourErr, theirErr)
		case math.Abs(s.linearCost(ours)-s.linearCost(theirs)) > 1e-6*(1+s.linearCost(ours)):
			t.Errorf("problem %d costs %g, and from lp_solve %g", number, s.linearCost(ours), s.linearCost(theirs))
		}
	}
}
