package multiloop

import (
	"slices"
	"testing"

	"doublestep/control/pid"
)

var (
	inputs, outputs = []string{"a", "b"}, []string{"x", "y"}
	settings        = pid.Settings{Kc: 1, Ti: 2}
)

func TestOnlyLoopsInAutoMoveAndNoneBumps(t *testing.T) {
	c, err := New(Design{Loops: []Loop{{"b", "x", settings}, {"a", "y", settings}}}, inputs, outputs, 1)
	if err != nil {
		t.Fatal(err)
	}
	u := []float64{10, 20}
	for k, s := range []struct {
		auto    bool
		x, want float64
	}{{false, 1, 20}, {true, 1, 19.5}, {false, 7, 19.5}, {true, 0, 19.5}} {
		c.Loops[0].Auto = s.auto
		if c.Step(u, []float64{s.x, 5}); !slices.Equal(u, []float64{10, s.want}) {
			t.Errorf("scan %d: got %v, want b at %v", k, u, s.want)
		}
	}
}

func TestNewRefusesBadLoops(t *testing.T) {
	for _, bad := range []Loop{{"c", "y", settings}, {"a", "y", settings}, {"b", "x", settings}, {"b", "y", pid.Settings{}}} {
		if _, err := New(Design{Loops: []Loop{{"a", "x", settings}, bad}}, inputs, outputs, 1); err == nil {
			t.Errorf("took %+v", bad)
		}
	}
}

func TestALoopThatWaitsGoesOnAsIfItHadNot(t *testing.T) {
	moved := func(readings []float64, waitAt int) float64 {
		c, err := New(Design{Loops: []Loop{{"a", "x", settings}}}, inputs, outputs, 1)
		if err != nil {
			t.Fatal(err)
		}
		u := []float64{10, 20}
		for k, x := range readings {
			c.Loops[0].Auto, c.Loops[0].Waits = true, k == waitAt
			c.Step(u, []float64{x, 0})
		}
		return u[0]
	}
	if waited, straight := moved([]float64{1, 1, 4}, 1), moved([]float64{1, 4}, -1); waited != straight || straight != 4.5 {
		t.Errorf("the input is at %g after a wait, and at %g without", waited, straight)
	}
}
