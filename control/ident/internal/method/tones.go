package method

import (
	"context"
	"math"
	"math/bits"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// sinusoids returns a constant, then the cosine and sine of each frequency in
// radians a sample.
func sinusoids(omegas []float64, n int) [][]float64 {
	terms := [][]float64{slices.Repeat([]float64{1}, n)}
	for _, omega := range omegas {
		cos, sin := make([]float64, n), make([]float64, n)
		z, turn := 1+0i, cmplx.Rect(1, omega)
		for k := range n {
			cos[k], sin[k], z = real(z), imag(z), z*turn
		}
		terms = append(terms, cos, sin)
	}
	return terms
}

// tones returns the frequencies, in radians a sample, of up to ten sinusoids that
// make up 99 % of the variance of u, or nil if there are none such. It takes the
// highest peak in the spectrum of what is left, and then refines all frequencies.
// Each needs about two periods, and four samples in a period.
func tones(ctx context.Context, u []float64) []float64 {
	const most = 10
	n := len(u)
	if n < 8 {
		return nil
	}
	bin := 2 * math.Pi / float64(n)
	f := misfit(func(cycles []float64) []float64 {
		_, rest := project(u, sinusoids(floats.ScaleTo(make([]float64, len(cycles)), bin, cycles), n))
		return rest
	})
	padded := make([]float64, 4<<bits.Len(uint(n)))
	fft := fourier.NewFFT(len(padded))
	var cycles []float64
	total := stat.PopVariance(u, nil) * float64(n)
	for loss := total; loss > 0.01*total; {
		if len(cycles) == most || ctx.Err() != nil {
			return nil
		}
		copy(padded, f(cycles))
		top, height := 0, 0.0
		for k, c := range fft.Coefficients(nil, padded) {
			if cmplx.Abs(c) > height {
				top, height = k, cmplx.Abs(c)
			}
		}
		next := float64(top*n) / float64(len(padded))
		// Among the tones still allowed, the largest must hold its share.
		if 2*height*height/float64(n) < 0.7*loss/float64(most-len(cycles)) || next < 1.7 || next > 0.26*float64(n) ||
			slices.ContainsFunc(cycles, func(c float64) bool { return math.Abs(c-next) < 1.5 }) {
			return nil
		}
		cycles, loss = f.descend(append(cycles, next))
	}
	floats.Scale(bin, cycles)
	return cycles
}

// A stretch is the samples from one up to, but without, another.
type stretch struct{ from, to int }

func (s stretch) of(x []float64) []float64 { return x[s.from:s.to] }

// steadyPeriods returns the stretches in which u repeats with one period for a
// period and a half or more, as it does in each part of a stepped sine test. It
// goes by turning points, which do not depend on the level or the amplitude.
func steadyPeriods(u []float64, travel float64) []stretch {
	var turns []int
	extreme, direction := 0, 0.0
	for k, v := range u {
		switch change := v - u[extreme]; {
		case change*direction > 0:
			extreme = k
		case math.Abs(change) > 0.05*travel:
			if direction != 0 {
				turns = append(turns, extreme)
			}
			extreme, direction = k, math.Copysign(1, change)
		}
	}
	if direction != 0 {
		turns = append(turns, extreme)
	}
	var found []stretch
	for first := 0; first+1 < len(turns); {
		half, last := float64(turns[first+1]-turns[first]), first+1
		for last+1 < len(turns) && math.Abs(float64(turns[last+1]-turns[last])-half) <= 1+0.06*half {
			last++
			half = float64(turns[last]-turns[first]) / float64(last-first)
		}
		if last-first >= 3 {
			// A quarter period on either side completes the last cycles.
			found = append(found, stretch{max(0, turns[first]-int(0.4*half)), min(len(u), turns[last]+int(0.4*half)+1)})
		}
		first = last
	}
	return found
}
