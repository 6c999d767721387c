package rules

import (
	"math"
	"testing"

	"doublestep/control/design/internal/freq"
	"doublestep/control/lti"
	"doublestep/control/pid"
)

// instant is a sample interval short enough to stand for a continuous controller.
const instant = 1e-4

func alike(t *testing.T, name string, got pid.Settings, kc, ti, td float64) {
	t.Helper()
	for k, want := range []float64{kc, ti, td} {
		if v := []float64{got.Kc, got.Ti, got.Td}[k]; !(math.Abs(v-want) <= 0.01*math.Abs(want)) {
			t.Errorf("%s: got %+v, want %g, %g, %g", name, got, kc, ti, td)
			return
		}
	}
}

func TestSingleLoopRules(t *testing.T) {
	first, level := lti.Lag(-2, 3, 10), lti.Transfer{Num: []float64{0.5}, Den: []float64{1, 0}, Delay: 2}
	fourth := lti.Lag(1, 0, 1, 0.2, 0.04, 0.008) // Skogestad's example E5
	for name, c := range map[string]struct {
		rule       func(lti.Transfer, float64, bool) (pid.Settings, error)
		g          lti.Transfer
		derivative bool
		kc, ti, td float64
	}{
		"reaction PI":         {ReactionCurve, first, false, -1.5, 10, 0},
		"reaction PID":        {ReactionCurve, first, true, -2, 6, 1.5},
		"reaction, level":     {ReactionCurve, level, false, 0.9, 6.67, 0},
		"reaction, two lags":  {ReactionCurve, lti.Lag(1, 0, 1, 1), true, 1.2 * math.E / (3 - math.E), 2 * (3 - math.E), (3 - math.E) / 2},
		"IMC PI":              {IMC, first, false, -10 / (2 * 5.1), 10, 0},
		"IMC PID":             {IMC, first, true, -1.09, 10.9, 0.9 * (1 - 1/10.9)},
		"IMC, level":          {IMC, level, true, 0.423, 14.65, 0},
		"SIMC PI":             {SIMC, fourth, false, 3.72, 1.1, 0},
		"SIMC PID":            {SIMC, fourth, true, 17.86 * (1 + 0.22/0.224), 0.444, 0.22 * 0.224 / 0.444},
		"SIMC, level":         {SIMC, level, true, 0.5, 16, 0},
		"SIMC, inverse start": {SIMC, lti.Transfer{Num: []float64{-2, 1}, Den: []float64{1, 3, 3, 1}}, false, 0.214, 1.5, 0},
	} {
		got, err := c.rule(c.g, instant, c.derivative)
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		alike(t, name, got, c.kc, c.ti, c.td)
	}
	if _, err := SIMC(lti.Transfer{Num: []float64{1}, Den: []float64{1, 0.1, 1}}, instant, true); err == nil {
		t.Error("a rule for lags took a ringing element")
	}
}

func sampled(dt float64, g lti.Matrix) freq.Response {
	return freq.NewContour(g, dt, g.SettlingTime(), 3).Plant(g, []float64{1, 1})
}

func TestRulesFromTheUltimatePoint(t *testing.T) {
	// Three equal lags have Ku = 8 and Pu = 2π/√3.
	period := 2 * math.Pi / math.Sqrt(3)
	g := sampled(instant, lti.Matrix{{lti.Lag(-1, 0, 1, 1, 1)}})
	loops, _ := Ultimate(g, true)
	alike(t, "Ziegler-Nichols", loops[0], -4.8, period/2, period/8)
	loops, _ = ShenYu(g)
	alike(t, "Shen-Yu", loops[0], -8.0/3, 2*period, 0)

	column := sampled(0.002, lti.Matrix{
		{lti.Lag(12.8, 1, 16.7), lti.Lag(-18.9, 3, 21)},
		{lti.Lag(6.6, 7, 10.9), lti.Lag(-19.4, 3, 14.4)},
	})
	if _, factor, err := BLT(column); err != nil || math.Abs(factor-2.55) > 0.015 {
		t.Errorf("BLT detunes Wood-Berry by %g, %v", factor, err)
	}

	// With the top loop closed, three times the bottom loop's gain alone is its ultimate gain.
	loops, _ = ShenYu(column)
	for factor, want := range map[float64]bool{2.95: true, 3.05: false} {
		if stable := !math.IsInf(logModulus(column, []pid.Settings{loops[0], {Kc: factor * loops[1].Kc}}), 1); stable != want {
			t.Errorf("at %g times the gain, stable is %t", factor, stable)
		}
	}
}
