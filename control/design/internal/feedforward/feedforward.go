// Package feedforward fits lead-lags with dead time from a measured disturbance to every input of a set of loops.
//
// The ideal is −G⁻¹·d, for the disturbance's paths d, but that may need foresight, or moves that rest on
// the small differences between a model's gains. So the fit minimises what is left with the loops closed,
// S·(d + G·F) after a step, and charges for the error that an uncertain G adds and for kicking the valves.
package feedforward

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/mat"

	"doublestep/control/design/internal/freq"
	"doublestep/control/design/internal/optimise"
	"doublestep/control/internal/cmat"
	"doublestep/control/lti"
	"doublestep/control/multiloop"
)

const (
	// uncertainty is the relative error that is expected in each element's response.
	uncertainty = 0.01
	// kickPrice is the share of the error that a first move must save to differ from the last by a link's unit.
	kickPrice = 0.002
)

// fit is the weighted square of the error, as a quadratic in the links' responses at each point.
type fit struct {
	optimise.Task
	form        freq.Response
	slope       [][]complex128
	unaided     float64
	units       []float64 // by link: the gain that an unknown of 1 stands for
	links       []multiloop.Link
	first, last [][]complex128 // by link: its response for a first move of 1, and for a gain of 1
}

// Links returns a link to each input, without names. g is the task's plant, s the loops' sensitivity on its contour, and
// paths lead to each output from the disturbance, whose steps are of the given size.
func Links(task optimise.Task, g lti.Matrix, s freq.Response, paths []lti.Transfer, size float64) []multiloop.Link {
	f, dt := newFit(task, s, paths, size), s.Dt
	for j, path := range paths {
		if path.IsZero() { // the input only makes up for the others
			path = g[j][j]
		}
		f.set(j, path.ResidenceTime()-path.Delay, path.Delay-g[j][j].Delay)
	}
	least := f.solve()
	for lagStep, delayStep := 1.0, task.Settling/12; lagStep > 0.1; lagStep, delayStep = lagStep/2, max(delayStep/2.5, dt) {
		for moved, left := true, 4; moved && left > 0; left-- {
			moved = false
			for j := range f.links {
				for _, step := range [][2]float64{{lagStep, 0}, {-lagStep, 0}, {0, delayStep}, {0, -delayStep}} {
					was := f.links[j]
					f.set(j, was.Lag*math.Exp(step[0]), was.Delay+step[1])
					if value := f.solve(); value < 0.995*least {
						least, moved = value, true
					} else {
						f.set(j, was.Lag, was.Delay)
					}
				}
			}
		}
	}
	f.solve()
	return f.links
}

func newFit(task optimise.Task, s freq.Response, paths []lti.Transfer, size float64) *fit {
	n := s.N
	f := &fit{
		Task: task, form: s.Zeros(n), slope: make([][]complex128, len(s.Z)),
		links: make([]multiloop.Link, n), first: make([][]complex128, n), last: make([][]complex128, n),
	}
	var sampled []lti.Sampled
	for i, path := range paths {
		sampled = append(sampled, path.Scale(1/task.Room[i]).Sample(s.Dt))
	}
	f.units = units(task, sampled, size)
	closed, open := s.Mul(task.Model), make([]complex128, n)
	for p := s.From; p < len(s.Z); p++ {
		// A step's square falls with the second power of frequency. Half a power more favours slow errors, as the IAE does.
		weight := (s.Angles[p] - s.Angles[p-1]) / math.Pow(cmplx.Abs(1-1/s.Z[p]), 2.5)
		for i := range open {
			open[i] = sampled[i].At(s.Z[p])
		}
		form := f.form.At(p)
		f.slope[p] = make([]complex128, n)
		for i := range n {
			var upset complex128
			w, sensitivity, answers := weight*task.Weight[i], s.At(p)[i*n:][:n], closed.At(p)[i*n:][:n]
			for k, v := range sensitivity {
				upset += v * open[k]
			}
			f.unaided += w * cmat.Abs2(upset)
			for j, answer := range answers {
				weighted := complex(w, 0) * cmplx.Conj(answer)
				f.slope[p][j] += weighted * upset
				for k, other := range answers {
					form[j*n+k] += weighted * other
					form[j*n+j] += complex(w*uncertainty*uncertainty*cmat.Abs2(sensitivity[k]*task.Model.At(p)[k*n+j]), 0)
				}
			}
		}
	}
	return f
}

// units returns for each input a gain of the size that its link will have: that which offsets the disturbance in the end, as
// feedback would. It is at least that which answers a step of the given size with the input's load.
func units(task optimise.Task, paths []lti.Sampled, size float64) []float64 {
	n, slow := task.Model.N, task.Model.From
	inverse, gains := slices.Clone(task.Model.At(slow)), make([]float64, n)
	cmat.Invert(inverse, n)
	for j := range gains {
		var offset complex128
		for i, path := range paths {
			offset += inverse[j*n+i] * path.At(task.Model.Z[slow])
		}
		gains[j] = task.Load[j] / size
		if steady := cmplx.Abs(offset) * task.Room[j]; steady > gains[j] {
			gains[j] = steady
		}
	}
	return gains
}

// set gives link j a lag and a dead time, within what can be run.
func (f *fit) set(j int, lag, delay float64) {
	dt, l := f.Model.Dt, &f.links[j]
	l.Lag, l.Delay = min(max(lag, dt), f.Settling), dt*math.Round(min(max(delay, 0), f.Settling)/dt)
	f.first[j], f.last[j] = f.first[j][:0], f.last[j][:0]
	for _, z := range f.Model.Z {
		delayed := multiloop.Link{Gain: 1 / f.Room[j], Delay: l.Delay}.At(z, dt)
		lagged := multiloop.Link{Gain: 1, Lag: l.Lag}.At(z, dt)
		f.first[j], f.last[j] = append(f.first[j], delayed*(1-lagged)), append(f.last[j], delayed*lagged)
	}
}

// solve gives the links their best first moves and gains, and returns the cost over that without them.
func (f *fit) solve() float64 {
	n, shapes := len(f.links), slices.Concat(f.first, f.last)
	normal, slope := mat.NewSymDense(2*n, nil), mat.NewVecDense(2*n, nil)
	unit := func(a int) float64 { return f.units[a%n] }
	for a, shape := range shapes {
		sums, sum := make([]float64, a+1), 0.0
		for p := f.Model.From; p < len(shape); p++ {
			own, row := cmplx.Conj(shape[p]), f.form.At(p)[a%n*n:]
			sum -= real(own * f.slope[p][a%n])
			for b := range sums {
				sums[b] += real(own * row[b%n] * shapes[b][p])
			}
		}
		slope.SetVec(a, sum*unit(a)/f.unaided)
		for b, v := range sums {
			v *= unit(a) * unit(b) / f.unaided
			switch a {
			case b:
				v += 1.001 * kickPrice
			case b + n:
				v -= kickPrice
			}
			normal.SetSym(a, b, v)
		}
	}
	var factor mat.Cholesky
	var x mat.VecDense
	if !factor.Factorize(normal) || factor.SolveVecTo(&x, slope) != nil {
		x = *mat.NewVecDense(2*n, nil)
	}
	for j := range f.links {
		f.links[j].Initial, f.links[j].Gain = x.AtVec(j)*unit(j), x.AtVec(n+j)*unit(j)
	}
	return 1 - mat.Dot(&x, slope)
}
