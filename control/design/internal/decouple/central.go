package decouple

import (
	"errors"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/mat"

	"doublestep/control/design/internal/rules"
	"doublestep/control/lti"
)

// Gains are the matrices of a centralised PI, as [input][output], up to the
// positive factors that tune it.
type Gains struct{ Proportional, Integral [][]float64 }

func (p Plant) realPart(m []complex128) [][]float64 {
	values := make([]float64, len(m))
	for at, v := range m {
		values[at] = real(v)
	}
	return slices.Collect(slices.Chunk(values, len(p.G)))
}

// Davison is δ·G(0)⁻¹ + ε·G(0)⁻¹/s (IEEE Trans. Automatic Control 21, 1976).
func (p Plant) Davison() (Gains, error) {
	if slices.ContainsFunc(slices.Concat(p.G...), lti.Transfer.Integrating) {
		return Gains{}, errors.New("it needs the steady-state gains, and an integrator has none")
	}
	m, err := p.inverse(p.steady(), 0)
	if err != nil {
		return Gains{}, err
	}
	return Gains{p.realPart(m), p.realPart(m)}, nil
}

// Maciejowski keeps Davison's integral matrix, and takes the proportional one to
// decouple the plant at the loops' bandwidth ω (Multivariable Feedback Design,
// 1989). The real stand-in for G(jω)⁻¹ is that of the ALIGN algorithm: column k is
// the real vector that G(jω) takes nearest to unit vector k, turned by any phase.
func (p Plant) Maciejowski(bandwidth float64) (Gains, error) {
	gains, err := p.Davison()
	if err != nil {
		return gains, err
	}
	n := len(p.G)
	// Rows are scaled to unit diagonal and columns by MaxStep, so that units do not matter.
	stacked, sizes := mat.NewDense(2*n, n, nil), make([]float64, n)
	for i, row := range p.G {
		sizes[i] = cmplx.Abs(row[i].At(complex(0, bandwidth))) * p.MaxStep[i]
		for j, element := range row {
			v := element.At(complex(0, bandwidth)) * complex(p.MaxStep[j]/sizes[i], 0)
			stacked.Set(i, j, real(v))
			stacked.Set(n+i, j, imag(v))
		}
	}
	var gram, solved mat.Dense
	gram.Mul(stacked.T(), stacked)
	if solved.Solve(&gram, stacked.T()) != nil {
		return gains, errSingular
	}
	for k := range n {
		// The best phase is half that of g·(Re GᴴG)⁻¹·gᵀ, for row k of G.
		var twice complex128
		for j := range n {
			twice += complex(stacked.At(k, j), stacked.At(n+k, j)) * complex(solved.At(j, k), solved.At(j, n+k))
		}
		turn := cmplx.Rect(1, cmplx.Phase(twice)/2)
		column := func(j int) float64 { return real(turn)*solved.At(j, k) + imag(turn)*solved.At(j, n+k) }
		if column(k)*gains.Integral[k][k] < 0 {
			turn = -turn
		}
		for j := range n {
			gains.Proportional[j][k] = column(j) * p.MaxStep[j] / sizes[k]
		}
	}
	return gains, nil
}

// TanttuLieslehto gives each element its own IMC PI, τ/(k·λ) + 1/(k·λ·s), and
// inverts the matrices of those gains' reciprocals (1991). So it is
// ([k/τ]⁻¹ + [k]⁻¹/s)/λ, with one λ to tune. τ takes in half the dead time.
func (p Plant) TanttuLieslehto() (Gains, error) {
	gains, err := p.Davison()
	if err != nil {
		return gains, err
	}
	var slopes []complex128
	for _, element := range slices.Concat(p.G...) {
		slope := 0.0
		if !element.IsZero() {
			r, err := rules.Reduce(element, 1, p.Dt)
			if err != nil {
				return gains, errors.New("an element rings, and the rule is for lags")
			}
			slope = r.Gain / (r.Lag + r.Delay/2)
		}
		slopes = append(slopes, complex(slope, 0))
	}
	if slopes, err = invert(slopes, len(p.G)); err == nil {
		gains.Proportional = p.realPart(slopes)
	}
	return gains, err
}
