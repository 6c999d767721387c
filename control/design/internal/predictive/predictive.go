// Package predictive tunes a DMC with an estimator, from its frequency response while no limit binds.
//
// With q the backward shift, S the step responses, K the estimator's gains and F[k] the share of a predicted
// error k steps ahead that a move undoes, the prediction errors e and the moves Δu obey
//
//	y − G·u = (I + Σ K[j]·qʲ)·e            j from 1
//	(I + Σ A[j]·qʲ)·Δu = −Σ B[j]·qʲ·e      A[j] = Σ F[k]·S[k+j], j from 1; B[j] = Σ F[k]·K[k+j], j from 0
package predictive

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"doublestep/control/design/internal/freq"
	"doublestep/control/dmc"
	"doublestep/control/internal/cmat"
	"doublestep/control/internal/estimator"
)

// regulator is a square DMC without its estimator.
type regulator struct {
	*transform
	law       dmc.Law
	responses [][]estimator.Curve
	room      []float64
	// model is G, and memory is (1 − q)·(I + Σ A[j]·qʲ).
	model, memory freq.Response
}

// transform takes series of one length to a contour.
type transform struct {
	contour *freq.Contour
	points  int
	// powers has the real and the imaginary part of qʲ, as [j][2·point + part].
	powers *mat.Dense
}

// newTransform returns the transform of series with so many points.
func newTransform(contour *freq.Contour, points int) *transform {
	t := &transform{contour, points, mat.NewDense(points+1, 2*len(contour.Z), nil)}
	for p, z := range contour.Z {
		back, power := 1/z, complex(1, 0)
		for j := range points + 1 {
			t.powers.Set(j, 2*p, real(power))
			t.powers.Set(j, 2*p+1, imag(power))
			power *= back
		}
	}
	return t
}

// of returns (1 − q)·Σ x[j]·(fade·q)ʲ for each element x of a matrix.
// A curve ends in a straight line, so the sum is that of its second differences, which end, over (1 − fade·q)².
func (t *transform) of(curves [][]estimator.Curve, fade float64) freq.Response {
	n := len(curves)
	differences := mat.NewDense(n*n, t.points+1, nil)
	for at, x := range slices.Concat(curves...) {
		row, last, slope, weight := differences.RawRowView(at), 0.0, 0.0, 1.0
		for j, v := range x.Values {
			row[j] = weight * (v - last - slope)
			if last, slope, weight = v, v-last, weight*fade; weight < 1e-30 {
				weight = 0 // arithmetic on subnormal numbers is slow
			}
		}
		row[t.points] = weight * (x.Ramp - slope)
	}
	var sums mat.Dense
	sums.Mul(differences, t.powers)
	r := t.contour.Zeros(n)
	for p, z := range t.contour.Z {
		back, to := cmat.Reciprocal(z), r.At(p)
		rest := 1 - complex(fade, 0)*back
		factor := (1 - back) * cmat.Reciprocal(rest*rest)
		for at := range to {
			row := sums.RawRowView(at)
			to[at] = factor * complex(row[2*p], row[2*p+1])
		}
	}
	return r
}

// regulator returns that of a law whose responses have the transform's length. room scales it as [freq.Contour.Plant] does.
func (t *transform) regulator(law dmc.Law, room []float64) *regulator {
	r := &regulator{transform: t, law: law, room: room, responses: make([][]estimator.Curve, len(room))}
	for i, row := range law.Responses[:len(room)] {
		for j, response := range row {
			r.responses[i] = append(r.responses[i], estimator.Curve{Values: response, Ramp: law.Ramps[i][j]})
		}
	}
	r.model, r.memory = t.of(r.responses, 1), t.of(fromIdentity(r.answers(r.responses)), 1)
	return r
}

// stable reports whether r's moves die away on its own model. One that plans too short a way ahead cancels an inverse
// response with ever larger moves. The outputs do not show that, and so neither does the sensitivity.
func (r *regulator) stable() bool {
	n := r.memory.N
	loop := r.contour.Zeros(n)
	for p := range loop.Z {
		copy(loop.At(p), r.memory.At(p))
		for k := range n {
			loop.At(p)[k*n+k]--
		}
	}
	_, stable := loop.Sensitivity()
	return stable
}

// answers returns the moves that forecasts call for, j steps after they were made: Σ F[k]·x[k+j].
func (r *regulator) answers(forecasts [][]estimator.Curve) [][]estimator.Curve {
	n := len(forecasts)
	moves, extended := make([][]estimator.Curve, n), make([]float64, r.points+len(r.law.Gains[0][0]))
	for a := range moves {
		for range n {
			moves[a] = append(moves[a], estimator.Curve{Values: make([]float64, r.points)})
		}
	}
	for at, x := range slices.Concat(forecasts...) {
		if x.Values == nil {
			continue
		}
		for k := copy(extended, x.Values); k < len(extended); k++ {
			extended[k] = extended[k-1] + x.Ramp
		}
		for a := range moves {
			move := &moves[a][at%n]
			for k, gain := range r.law.Gains[a][at/n] {
				floats.AddScaled(move.Values, gain, extended[k+1:][:r.points])
				move.Ramp += gain * x.Ramp
			}
		}
	}
	return moves
}

// fromIdentity puts the identity matrix in the place of a matrix's first values.
func fromIdentity(curves [][]estimator.Curve) [][]estimator.Curve {
	for i, row := range curves {
		for _, x := range row {
			x.Values[0] = 0
		}
		row[i].Values[0] = 1
	}
	return curves
}

// loop is a regulator with an estimator.
type loop struct {
	*regulator
	moves [][]estimator.Curve // B
	// answer is (1 − q)·B, and whitening the inverse of (1 − q)·(I + Σ K[j]·qʲ).
	answer, whitening freq.Response
}

// with returns r with the Kalman filter for a variation.
func (r *regulator) with(v estimator.Variation) *loop {
	gains := estimator.Gains(r.responses, r.points, v)
	l := &loop{regulator: r, moves: r.answers(gains)}
	l.answer, l.whitening = r.of(l.moves, 1), r.of(fromIdentity(gains), 1)
	for p := r.contour.From; p < len(r.contour.Z); p++ {
		cmat.Invert(l.whitening.At(p), len(gains))
	}
	return l
}

// response returns the feedback transfer function. Of what each output's prediction error
// adds to the forecasts, a share is held back at first, and that fades by a factor in each step.
func (l *loop) response(held []float64, fade float64) freq.Response {
	n, contour := len(held), l.contour
	c, late := contour.Zeros(n), l.of(l.moves, fade)
	toMoves, own := make([]complex128, n*n), make([]complex128, n*n)
	for p := contour.From; p < len(contour.Z); p++ {
		answer := late.At(p)
		for at, whole := range l.answer.At(p) {
			answer[at] = whole - complex(held[at%n], 0)*answer[at]
		}
		cmat.Mul(toMoves, answer, l.whitening.At(p), n)
		cmat.Mul(own, toMoves, l.model.At(p), n)
		for at, memory := range l.memory.At(p) {
			own[at] = memory - own[at]
		}
		cmat.Invert(own, n)
		cmat.Mul(c.At(p), own, toMoves, n)
		for at := range own {
			c.At(p)[at] *= complex(l.room[at%n]/l.room[at/n], 0)
		}
	}
	// Nearer to z = 1 the terms cancel beyond the precision of the numbers, and the controller is an integrator.
	for at, v := range c.At(contour.From) {
		integral := real(v * (1 - 1/contour.Z[contour.From]))
		for p, z := range contour.Z[:contour.From] {
			c.At(p)[at] = complex(integral, 0) / (1 - 1/z)
		}
	}
	return c
}
