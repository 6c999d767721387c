package method

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/dsp/fourier"
	taper "gonum.org/v1/gonum/dsp/window"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// butterworth returns x through a second-order low-pass filter with its cut-off
// in radians a row, by the bilinear transform. The filter starts again after a
// NaN, and gives NaN until it has forgotten how it started.
func butterworth(x []float64, cutoff float64) []float64 {
	w := math.Tan(cutoff / 2)
	a0 := 1 + math.Sqrt2*w + w*w
	b, a1, a2 := w*w/a0, 2*(w*w-1)/a0, (1-math.Sqrt2*w+w*w)/a0
	memory := int(math.Log(1e-4)/math.Log(math.Sqrt(a2))) + 1 // the poles have radius √a2
	y := make([]float64, len(x))
	var s1, s2 float64
	age := 0
	for k, v := range x {
		y[k] = math.NaN()
		if !isReading(v) {
			s1, s2, age = 0, 0, 0
			continue
		}
		out := b*v + s1
		s1, s2 = 2*b*v-a1*out+s2, b*v-a2*out
		if age++; age > memory {
			y[k] = out
		}
	}
	return y
}

// cutoff returns, in radians a row, the frequency below which every output has
// 80 % of its variance. The spectrum is Welch's: the mean periodogram of Hann
// windows that overlap by half.
func (t *table) cutoff() float64 {
	const width, share = 64, 0.8
	const lowest, highest = 3, 16 // cycles in a window
	fft, cycles := fourier.NewFFT(width), lowest
	for o := range t.outputs {
		power := make([]float64, width/2+1)
		for _, s := range t.segments {
			for from := 0; from+width <= len(s.Y[o]); from += width / 2 {
				x := slices.Clone(s.Y[o][from : from+width])
				if floats.HasNaN(x) {
					continue
				}
				floats.AddConst(-stat.Mean(x, nil), x)
				for k, c := range fft.Coefficients(nil, taper.Hann(x)) {
					power[k] += real(c)*real(c) + imag(c)*imag(c)
				}
			}
		}
		floats.CumSum(power, power)
		for cycles < highest && power[cycles] < share*power[width/2] {
			cycles++
		}
	}
	return 2 * math.Pi * float64(cycles) / width
}
