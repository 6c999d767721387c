package lti

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/mat"
)

// Sampled is a Transfer behind a zero-order hold. It is exact at the samples,
// also for a dead time that is no whole number of them:
//
//	x[k+1] = A·x[k] + late·u[k−lag] + early·u[k−lag−1]
//	y[k+1] = c·x[k+1] + d·u[k−lag]
type Sampled struct {
	a, late, early, c []float64
	d                 float64
	lag               int

	// The same in powers of z − 1, which keeps slow poles apart.
	den, numLate, numEarly []float64
}

// Sample returns g sampled every dt seconds, which must be above 0.
func (g Transfer) Sample(dt float64) Sampled {
	if g.IsZero() {
		return Sampled{}
	}
	den, short := trim(g.Den), trim(g.Num)
	n := len(den) - 1
	num := append(make([]float64, n+1-len(short), n+1), short...)
	whole, part := math.Modf(g.Delay/dt + 1e-9)
	s := Sampled{d: num[0] / den[0], lag: int(whole)}
	if n == 0 {
		return s
	}

	// Controllable form with time in samples, and the held input as a last state.
	m := mat.NewDense(n+1, n+1, nil)
	m.Set(0, n, 1)
	scale := 1 / den[0]
	for i := range n {
		scale *= dt
		m.Set(0, i, -den[i+1]*scale)
		s.c = append(s.c, (num[i+1]-s.d*den[i+1])*scale)
		if i > 0 {
			m.Set(i, i-1, 1)
		}
	}
	var scaled, late, early, a mat.Dense
	scaled.Scale(1-part, m)
	late.Exp(&scaled)
	scaled.Scale(part, m)
	early.Exp(&scaled)
	a.Mul(late.Slice(0, n, 0, n), early.Slice(0, n, 0, n+1))
	shifted := mat.DenseCopyOf(a.Slice(0, n, 0, n))
	for i := range n {
		s.a = append(s.a, a.RawRowView(i)[:n]...)
		s.late = append(s.late, late.At(i, n))
		s.early = append(s.early, a.At(i, n))
		shifted.Set(i, i, a.At(i, i)-1)
	}

	var adjugate []*mat.Dense
	s.den, adjugate = resolvent(shifted)
	c := mat.NewVecDense(n, s.c)
	for _, term := range adjugate {
		s.numLate = append(s.numLate, mat.Inner(c, term, mat.NewVecDense(n, s.late)))
		s.numEarly = append(s.numEarly, mat.Inner(c, term, mat.NewVecDense(n, s.early)))
	}
	return s
}

// At returns the pulse transfer function at z.
func (s Sampled) At(z complex128) complex128 {
	back := 1 / z
	v := complex(s.d, 0) * back
	if len(s.c) > 0 {
		v += (horner(s.numLate, z-1) + horner(s.numEarly, z-1)*back) / horner(s.den, z-1)
	}
	if s.lag == 0 {
		return v
	}
	r, angle := cmplx.Polar(back)
	return v * cmplx.Rect(math.Pow(r, float64(s.lag)), angle*float64(s.lag))
}

// advance moves the state x on by one sample and returns the output. now is
// u[k−lag], before is u[k−lag−1], and work is as long as x.
func (s *Sampled) advance(x, work []float64, now, before float64) float64 {
	n := len(x)
	copy(work, x)
	y := s.d * now
	for i := range x {
		v := s.late[i]*now + s.early[i]*before
		for j, a := range s.a[i*n : (i+1)*n] {
			v += a * work[j]
		}
		x[i] = v
		y += s.c[i] * v
	}
	return y
}

// Filter adds to y the response to u of s, starting from rest. The two are
// equally long.
func (s Sampled) Filter(y, u []float64) {
	x, work := make([]float64, len(s.c)), make([]float64, len(s.c))
	before := 0.0
	for k := 0; k+s.lag+1 < len(y); k++ {
		y[k+s.lag+1] += s.advance(x, work, u[k], before)
		before = u[k]
	}
}

// Simulator steps a Matrix one sample at a time, in deviations from rest.
type Simulator struct {
	paths []path
	past  [][]float64 // a ring of past values for each input
	work  []float64
	k     int
}

type path struct {
	Sampled
	output, input int
	x             []float64
}

// NewSimulator returns g at rest, sampled every dt seconds.
func NewSimulator(g Matrix, dt float64) *Simulator {
	_, inputs := g.Dims()
	sim := &Simulator{past: make([][]float64, inputs)}
	for i, row := range g {
		for j, element := range row {
			if element.IsZero() {
				continue
			}
			s := element.Sample(dt)
			sim.paths = append(sim.paths, path{s, i, j, make([]float64, len(s.c))})
			if len(sim.past[j]) < s.lag+2 {
				sim.past[j] = make([]float64, s.lag+2)
			}
			if len(sim.work) < len(s.c) {
				sim.work = make([]float64, len(s.c))
			}
		}
	}
	return sim
}

// Step holds u for one sample and puts the outputs at its end in y. It does
// not allocate.
func (sim *Simulator) Step(y, u []float64) {
	for j, ring := range sim.past {
		if len(ring) > 0 {
			ring[sim.k%len(ring)] = u[j]
		}
	}
	clear(y)
	for i := range sim.paths {
		p := &sim.paths[i]
		ring := sim.past[p.input]
		at := sim.k + len(ring) - p.lag
		y[p.output] += p.advance(p.x, sim.work, ring[at%len(ring)], ring[(at-1)%len(ring)])
	}
	sim.k++
}
