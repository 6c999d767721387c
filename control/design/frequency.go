package design

import (
	"math"
	"math/cmplx"
	"slices"

	"doublestep/control/lti"
	"doublestep/control/pid"
)

// response is a square plant, with loop k on element (k, k), along a contour
// just outside the unit circle. The contour passes the integrators at z = 1, so
// the closed loop is stable if the return difference gains no phase along it.
type response struct {
	n  int
	dt float64
	z  []complex128
	g  []complex128 // [point][row][column]
	// from is the first point at which peaks are looked for.
	from int
}

func newResponse(g lti.Matrix, dt float64) response {
	r := response{n: len(g), dt: dt, z: []complex128{cmplx.Exp(1e-8)}}
	slow := 0.02 * dt / max(g.SettlingTime(), 20*dt)
	for w := 1e-9; w < math.Pi; {
		r.z = append(r.z, cmplx.Exp(complex(1e-8, w)))
		if w < slow {
			w, r.from = w*1.8, len(r.z)
		} else {
			w *= 1.05
		}
	}
	r.z = append(r.z, -1)
	r.g = make([]complex128, len(r.z)*r.n*r.n)
	for at, element := range slices.Concat(g...) {
		sampled := element.Sample(dt)
		for p, z := range r.z {
			r.g[p*r.n*r.n+at] = sampled.At(z)
		}
	}
	return r
}

// element returns what loop k sees.
func (r response) element(k int) []complex128 {
	g := make([]complex128, len(r.z))
	for p := range g {
		g[p] = r.g[(p*r.n+k)*r.n+k]
	}
	return g
}

func (r response) controller(s pid.Settings) []complex128 {
	c := make([]complex128, len(r.z))
	for p, z := range r.z {
		c[p] = s.At(z, r.dt)
	}
	return c
}

// phaseGain returns the phase that 1 + gain·loop gains along the contour.
func phaseGain(loop []complex128, gain complex128) float64 {
	turned := 0.0
	for p := 1; p < len(loop); p++ {
		// Only crossings of the real axis change the count of half turns.
		if a, b := 1+gain*loop[p-1], 1+gain*loop[p]; p == 1 || p == len(loop)-1 || imag(a)*imag(b) <= 0 {
			turned += cmplx.Phase(b/a) - (cmplx.Phase(b) - cmplx.Phase(a))
		}
	}
	return turned + cmplx.Phase(1+gain*loop[len(loop)-1]) - cmplx.Phase(1+gain*loop[0])
}

// closed returns the plant, from loads at its inputs, with the loops closed for
// which keep is true, and whether that is stable.
func (r response) closed(loops []pid.Settings, keep func(int) bool) (response, bool) {
	r.g = slices.Clone(r.g)
	turned, row := 0.0, make([]complex128, r.n)
	for k, settings := range loops {
		if !keep(k) {
			continue
		}
		c, loop := r.controller(settings), r.element(k)
		for p := range r.z {
			g := r.g[p*r.n*r.n:][:r.n*r.n]
			loop[p] *= c[p]
			copy(row, g[k*r.n:])
			for i := range r.n {
				feedback := g[i*r.n+k] * c[p] / (1 + loop[p])
				for j, v := range row {
					g[i*r.n+j] -= feedback * v
				}
			}
		}
		turned += phaseGain(loop, 1)
	}
	return r, math.Abs(turned) < 1
}

// sensitivity returns the peak of the sensitivity matrix's diagonal and of its
// spectral radius, neither of which depends on units. It is +Inf if the loops
// are unstable.
func (r response) sensitivity(loops []pid.Settings, keep func(int) bool) float64 {
	closed, stable := r.closed(loops, keep)
	if !stable {
		return math.Inf(1)
	}
	peak, s, work := 0.0, make([]complex128, r.n*r.n), make([]complex128, r.n*r.n)
	for p := r.from; p < len(r.z); p++ {
		clear(s)
		for j, settings := range loops {
			if c := settings.At(r.z[p], r.dt); keep(j) {
				for i := range r.n {
					s[i*r.n+j] = -closed.g[(p*r.n+i)*r.n+j] * c
				}
			}
			s[j*r.n+j]++
			peak = max(peak, cmplx.Abs(s[j*r.n+j]))
		}
		peak = max(peak, spectralRadius(s, work, r.n))
	}
	return peak
}

// spectralRadius estimates the largest eigenvalue's size as the 64th root of
// the norm of s⁶⁴, which errs upwards by a few per cent. It overwrites s.
func spectralRadius(s, work []complex128, n int) float64 {
	logRadius := 0.0
	for power := 1.0; ; power *= 2 {
		norm := 1e-300
		for _, v := range s {
			norm += real(v)*real(v) + imag(v)*imag(v)
		}
		if logRadius += math.Log(norm) / 2 / power; power == 64 {
			return math.Exp(logRadius)
		}
		clear(work)
		for i := range n {
			for k, a := range s[i*n:][:n] {
				a *= complex(1/norm, 0)
				for j, b := range s[k*n:][:n] {
					work[i*n+j] += a * b
				}
			}
		}
		s, work = work, s
	}
}
