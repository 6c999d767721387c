package optimise

import (
	"math"
	"math/cmplx"
	"slices"

	"doublestep/control/design/internal/freq"
	"doublestep/control/internal/cmat"
)

// noiseScale is input j's share of MaxStep from output k's noise, for a scaled gain of 1.
func (t Task) noiseScale(j, k int) float64 { return t.Room[j] / t.Room[k] * t.Noise[k] / t.MaxStep[j] }

// HighFrequencyNoise returns the most that the sensors' noise moves an input through a controller's gain at the Nyquist frequency.
func (t Task) HighFrequencyNoise(controller freq.Response) (most float64) {
	n, gains := controller.N, controller.At(len(controller.Z)-1)
	for j := range n {
		sum := 0.0
		for k := range n {
			sum += t.noiseScale(j, k) * cmplx.Abs(gains[j*n+k])
		}
		most = max(most, sum)
	}
	return most
}

// ClosedLoopNoise returns the largest standard deviation that the sensors' noise gives an input, under a stable controller.
func (t Task) ClosedLoopNoise(controller freq.Response) float64 {
	s, _ := t.Model.Mul(controller).Sensitivity()
	return math.Sqrt(slices.Max(t.noiseVariances(controller.Mul(s))))
}

// noiseVariances returns each input's, in MaxSteps. The inputs answer noise by C·S, whose variance
// is its mean square over the frequencies. The sensors' noises are independent, so their variances add.
func (t Task) noiseVariances(answers freq.Response) []float64 {
	n := answers.N
	variances := make([]float64, n)
	for p := answers.From; p < len(answers.Z); p++ {
		for at, v := range answers.At(p) {
			variances[at/n] += t.noiseWeight(p, at/n, at%n) * cmat.Abs2(v)
		}
	}
	return variances
}

// noiseWeight takes the square of element (j, k) of C·S at point p to its part of input j's variance.
func (t Task) noiseWeight(p, j, k int) float64 {
	angles, scale := t.Model.Angles, t.noiseScale(j, k)
	return scale * scale * (angles[min(p+1, len(angles)-1)] - angles[p-1]) / (2 * math.Pi)
}

// noisePenalty bounds [Task.HighFrequencyNoise] for each input.
func (c *cost) noisePenalty() (total float64) {
	n, end := len(c.loops), len(c.rates)-1
	gains, slopes, links := c.gains[end*n:], c.slopes[end*n:], c.links.At(end)
	for j := range n {
		share := func(k int) float64 { return c.noiseScale(j, k) * cmplx.Abs(links[j*n+k]*gains[k]) }
		sum := 0.0
		for k := range n {
			sum += share(k)
		}
		over := math.Log(sum / c.ValveNoise)
		if !(over > 0) {
			continue
		}
		total += c.penalty * over * over
		for k := range n {
			slope := complex(2*c.penalty*over*share(k)/sum, 0)
			if slopes[k] += slope; c.tuned != nil && slope != 0 {
				c.linkSlopes.At(end)[j*n+k] += slope / links[j*n+k]
			}
		}
	}
	return total
}

// closedNoisePenalty bounds [Task.ClosedLoopNoise] for each input.
func (c *cost) closedNoisePenalty() (total float64) {
	n, model := c.Model.N, c.views[0]
	answers, weights := c.Model.Zeros(n), make([]float64, n)
	for p := c.Model.From; p < len(c.Model.Z); p++ {
		cmat.Mul(answers.At(p), c.links.At(p), model.s[p*n*n:][:n*n], n)
	}
	for j, variance := range c.noiseVariances(answers) {
		if over := math.Log(math.Sqrt(variance) / c.ValveNoise); over > 0 {
			total, weights[j] = total+c.penalty*over*over, 2*c.penalty*over/variance
		}
	}
	other := make([]complex128, n*n)
	for p := c.Model.From; p < len(c.Model.Z) && total > 0; p++ {
		slope := answers.At(p)
		for at, v := range slope {
			slope[at] = complex(weights[at/n]*c.noiseWeight(p, at/n, at%n), 0) * cmplx.Conj(v)
		}
		cmat.Transpose(other, model.s[p*n*n:][:n*n], n)
		cmat.AddMul(c.linkSlopes.At(p), slope, other, n)
		cmat.Transpose(other, c.links.At(p), n)
		cmat.AddMul(model.slope[p*n*n:][:n*n], other, slope, n)
	}
	return total
}
