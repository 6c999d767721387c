package spike

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"doublestep/schemas"
)

func screened(readings []float64) ([]float64, []uint64) {
	s, out := New([]schemas.Output{{MaxDeviation: 10}}), slices.Clone(readings)
	for k := range out {
		s.Apply(out[k : k+1])
	}
	return out, s.Counts()
}

func TestJumps(t *testing.T) {
	nan := math.NaN()
	for name, c := range map[string]struct {
		read, want []float64
		counts     []uint64
	}{
		"a spike":             {[]float64{0, 12, 0}, []float64{0, 0, 0}, []uint64{1}},
		"two in a row":        {[]float64{0, 12, -9, 0}, []float64{0, 0, 0, 0}, []uint64{2}},
		"a real jump":         {[]float64{0, 12, 12, 12}, []float64{0, 0, 12, 12}, nil},
		"a quick response":    {[]float64{0, 2.6, 4.9, 6, 7}, []float64{0, 0, 4.9, 6, 7}, nil},
		"a runaway":           {[]float64{0, 5, 10, 15, 20, 25}, []float64{0, 0, 0, 15, 20, 25}, nil},
		"a wild first one":    {[]float64{12, 0, 0, 0}, []float64{12, 12, 0, 0}, nil},
		"after a bad reading": {[]float64{0, nan, 12}, []float64{0, nan, 12}, nil},
	} {
		if got, counts := screened(c.read); slices.Compare(got, c.want) != 0 || !slices.Equal(counts, c.counts) {
			t.Errorf("%s: got %v with counts %v, want %v with %v", name, got, counts, c.want, c.counts)
		}
	}
}

func TestHonestSensorsPass(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	wave := func(k int) float64 { return 6 * math.Sin(float64(k)/15) }
	for name, read := range map[string]func(k int) float64{
		"noisy":         func(k int) float64 { return wave(k) + 0.8*random.NormFloat64() },
		"free of noise": wave,
		"coarse":        func(k int) float64 { return math.Round(wave(k) / 4) },
		"analyser":      func(k int) float64 { return wave(k / 10 * 10) },
		"chattering":    func(k int) float64 { return float64(k % 2 * 8) },
	} {
		readings := make([]float64, 5000)
		for k := range readings {
			readings[k] = read(k)
		}
		got, counts := screened(readings)
		withheld := 0
		for k := 50; k < len(got); k++ {
			if got[k] != readings[k] {
				withheld++
			}
		}
		if withheld > 3 || counts != nil && name != "chattering" {
			t.Errorf("%s: %d readings were withheld, and the counts are %v", name, withheld, counts)
		}
	}
}

func TestSpikesOnAMovingOutput(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	truth, readings, spikes := make([]float64, 30000), make([]float64, 30000), 0.0
	for k := range truth {
		truth[k] = 6 * math.Sin(float64(k)/15)
		if readings[k] = truth[k] + 0.15*random.NormFloat64(); k > 0 && random.IntN(150) == 0 {
			readings[k], spikes = readings[k]+30*(random.Float64()-0.5), spikes+1
		}
	}
	got, counts := screened(readings)
	for k := range got {
		if math.Abs(got[k]-truth[k]) > 2.5 {
			t.Errorf("scan %d is %.2f, where the truth is %.2f", k, got[k], truth[k])
		}
	}
	if share := float64(counts[0]) / spikes; share < 0.8 || share > 1 {
		t.Errorf("%d of %g spikes were counted", counts[0], spikes)
	}
}

func TestTheAnswerToASetPointStepIsNotWithheld(t *testing.T) {
	for _, step := range []float64{0, 0.35} {
		s := New([]schemas.Output{{MaxDeviation: 10}})
		for k := range 50 {
			s.Apply([]float64{0.1 * float64(k%2)})
		}
		s.Expect(step)
		if s.Apply([]float64{3}); s.Withheld(0) != (step == 0) {
			t.Errorf("after a step of %g, withheld is %v", step, s.Withheld(0))
		}
	}
}
