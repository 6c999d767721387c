package adaptive

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// latest is the longest dead time allowed for, in step times.
const latest = 0.8

// gains is how large an element is believed to be: with each weight, a normal
// distribution whose standard deviation is size times its Input.Size.
var gains = []struct{ size, weight float64 }{{0.01, 0.2}, {0.15, 0.2}, {0.5, 0.25}, {1.6, 0.35}}

const (
	// temper discounts the evidence for a shape, as the plant is none of them exactly.
	temper = 0.7
	// slack is the share of an element that may be of any shape, whatever the evidence.
	slack = 0.2
	// leastSize is a size that an element may always have.
	leastSize = 0.02
)

// prior is what an element may look like: any shape, at any dead time, of any size.
// One normal distribution wide enough for all that would learn very slowly, as it
// expects a late rise even of a response that has been seen to settle. So each
// element has its own, which follows the shapes and sizes that the data leave open.
type prior struct {
	candidates []candidate
	// mean is the mean of the candidates' squares.
	mean []float64

	// These are room to work in, by candidate.
	evidence []evidence
	weights  []float64
}

type evidence struct{ a, b, most float64 }

// negligible is the logarithm of odds so long that a candidate is ruled out.
const negligible = 20

// candidate is a shape at a dead time: its parameters, and their products in a packed triangle.
type candidate struct {
	x, square []float64
	weight    float64
}

func newPrior(s Setup, knots []int) *prior {
	n := len(knots)
	p, total := &prior{mean: make([]float64, n*(n+1)/2)}, 0.0
	for _, shape := range s.Shapes {
		step, weight := shape.Step(0.5/float64(s.Cells), 2*knots[n-1]+2), 1/float64(len(s.Shapes))
		if shape.Integrating() { // few among the shapes, but common among plants
			weight = 0.04
		}
		for delay := 0; float64(delay) <= 1.1*latest*float64(s.Cells); delay += 1 + delay/8 {
			// A cell's readings are centred half a cell after it began.
			at := func(knot int) float64 { return step[max(2*(knot-delay)-1, 0)] }
			c := candidate{x: make([]float64, n), weight: weight * float64(1+delay/8)}
			for k := range n - 1 {
				c.x[k] = at(knots[k+1]) - at(knots[k])
			}
			if shape.Integrating() {
				c.x[n-1] = shape.Gain()
			}
			for k, v := range c.x {
				for _, w := range c.x[:k+1] {
					c.square = append(c.square, v*w)
				}
			}
			p.candidates, total = append(p.candidates, c), total+c.weight
			floats.AddScaled(p.mean, c.weight, c.square)
		}
	}
	floats.Scale(1/total, p.mean)
	p.evidence, p.weights = make([]evidence, len(p.candidates)), make([]float64, len(p.candidates))
	return p
}

// covariance returns the second moment of an element's parameters, given what the
// data alone say of them: a normal likelihood with some precision and shift.
// Both are nil if there are no data.
func (p *prior) covariance(size float64, precision *mat.SymDense, shift []float64) *mat.SymDense {
	n := len(p.candidates[0].x)
	packed := make([]float64, 0, len(p.mean))
	for k := range n * min(len(shift), 1) {
		for l := range k {
			packed = append(packed, 2*temper*precision.At(k, l))
		}
		packed = append(packed, temper*precision.At(k, k))
	}
	// A candidate's gain g has the likelihood exp(b·g − a·g²/2). Exponents are counted
	// from the largest that there can be, so that none overflows.
	widest, top, total := gains[len(gains)-1].size*size, 0.0, 0.0
	for k, c := range p.candidates {
		var a, b float64
		if shift != nil {
			a, b = max(floats.Dot(packed, c.square), 0), temper*floats.Dot(shift, c.x)
		}
		p.evidence[k] = evidence{a, b, b * b / (a + 1/(widest*widest)) / 2}
		top = max(top, p.evidence[k].most)
	}
	for k, e := range p.evidence {
		if p.weights[k] = 0; e.most < top-negligible {
			continue
		}
		for _, gain := range gains {
			variance := gain.size * gain.size * size * size
			shrink := 1 / (1 + e.a*variance)
			mean := e.b * variance * shrink
			if exponent := e.b*mean/2 - top; exponent > -negligible {
				w := p.candidates[k].weight * gain.weight * math.Sqrt(shrink) * math.Exp(exponent)
				total, p.weights[k] = total+w, p.weights[k]+w*(mean*mean+variance*shrink)
			}
		}
	}
	sum, square := make([]float64, len(p.mean)), floats.Sum(p.weights)/total
	for k, w := range p.weights {
		if w > 1e-6*square*total {
			floats.AddScaled(sum, w/total, p.candidates[k].square)
		}
	}
	loose := slack*slack*square + leastSize*leastSize
	floats.AddScaled(sum, loose, p.mean)
	covariance := mat.NewSymDense(n, nil)
	for k := range n {
		for l := range k + 1 {
			covariance.SetSym(k, l, sum[k*(k+1)/2+l])
		}
		covariance.SetSym(k, k, covariance.At(k, k)+1e-3*loose)
	}
	return covariance
}
