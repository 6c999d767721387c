package monitor

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/stat"

	"doublestep/control/numeric"
)

// Oscillation is a regular swing in a loop's error.
type Oscillation struct {
	// Period is in seconds, and Amplitude in the output's unit.
	Period    float64 `json:"period"`
	Amplitude float64 `json:"amplitude"`
}

const (
	halfCycles = 7
	// The swing must hold leastPower of the error's variance, and keep leastDecay of its size over a cycle.
	leastPower, leastDecay = 0.2, 0.4
)

// autocovariance counts a missing value as the mean.
func autocovariance(x []float64) []float64 {
	sum, n := 0.0, 0.0
	for _, v := range x {
		if numeric.Finite(v) {
			sum, n = sum+v, n+1
		}
	}
	padded := make([]float64, 2<<int(math.Ceil(math.Log2(float64(len(x))))))
	for k, v := range x {
		if numeric.Finite(v) {
			padded[k] = v - sum/n
		}
	}
	fft := fourier.NewFFT(len(padded))
	spectrum := fft.Coefficients(nil, padded)
	for k, c := range spectrum {
		spectrum[k] = c * cmplx.Conj(c) / complex(max(n, 1)*float64(len(padded)), 0)
	}
	return fft.Sequence(padded, spectrum)[:len(x)/2]
}

// oscillation finds a swing from the autocovariance, which noise leaves alone. Its
// zero crossings must be regular (Thornhill, Huang and Zhang 2003), and it must
// decay slowly (Miao and Seborg 1999).
func oscillation(e []float64, dt float64) *Oscillation {
	r := autocovariance(e)
	var crossings, peaks []float64
	for k, peak := 1, 0.0; k < len(r) && len(crossings) < halfCycles; k++ {
		if r[k]*r[k-1] < 0 && (len(crossings) == 0 || peak > peaks[len(peaks)-1]/10) {
			crossings, peaks, peak = append(crossings, float64(k)-r[k]/(r[k]-r[k-1])), append(peaks, peak), 0
		}
		peak = max(peak, math.Abs(r[k]))
	}
	if len(crossings) < halfCycles {
		return nil
	}
	var cycles []float64
	for k := 2; k < len(crossings); k++ {
		cycles = append(cycles, crossings[k]-crossings[k-2])
	}
	period, spread := stat.MeanStdDev(cycles, nil)
	first, second := (peaks[1]+peaks[2])/2, (peaks[3]+peaks[4])/2
	if spread > period/5 || first < leastPower*r[0] || second < leastDecay*first {
		return nil
	}
	return &Oscillation{Period: period * dt, Amplitude: math.Sqrt(2 * min(r[0], first*first/second))}
}
