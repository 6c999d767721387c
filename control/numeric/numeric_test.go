package numeric

import (
	"math"
	"slices"
	"testing"
	"time"
)

func TestFiniteAndPositive(t *testing.T) {
	for _, c := range []struct {
		v                float64
		finite, positive bool
	}{
		{0, true, false}, {-1, true, false}, {math.SmallestNonzeroFloat64, true, true}, {math.MaxFloat64, true, true},
		{math.Inf(1), false, false}, {math.Inf(-1), false, false}, {math.NaN(), false, false},
	} {
		if Finite(c.v) != c.finite || Positive(c.v) != c.positive {
			t.Errorf("%v: finite %v, positive %v", c.v, Finite(c.v), Positive(c.v))
		}
	}
}

func TestRound(t *testing.T) {
	for v, want := range map[float64]float64{0: 0, 123456: 123000, -0.0012349: -0.00123, 999.6: 1000, math.Inf(1): math.Inf(1)} {
		if got := Round(v, 3); got != want {
			t.Errorf("%v gives %v, want %v", v, got, want)
		}
	}
}

func TestDurationKeepsWhatIsNotZero(t *testing.T) {
	for _, text := range []string{"0s", "50ms", "10s", "10m", "1m10s", "10h", "1h10m", "1h0m10s"} {
		d, err := time.ParseDuration(text)
		if got := Duration(d); err != nil || got != text {
			t.Errorf("%s gives %s, %v", text, got, err)
		}
	}
}

func TestSpan(t *testing.T) {
	if got := Span(2, 5); !slices.Equal(got, []int{2, 3, 4}) || len(Span(5, 2)) > 0 {
		t.Errorf("got %v and %v", got, Span(5, 2))
	}
}

func TestChangeHasNoSignedZero(t *testing.T) {
	for now, want := range map[float64]string{1.999: "0 %", 2.001: "0 %", 1: "-50 %", 2.24: "+12 %"} {
		if got := Change(2, now); got != want {
			t.Errorf("from 2 to %g is %q, want %q", now, got, want)
		}
	}
}
