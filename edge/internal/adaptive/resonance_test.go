package adaptive

import (
	"math"
	"slices"
	"testing"

	"doublestep/control/lti"
)

func TestMovesBackOffFromAPlantThatRingsAndRecoverWhenItIsCalm(t *testing.T) {
	p := NewPlanner(Setup{Cells: cells, Outputs: []Output{{Low: -1, High: 1}}, Inputs: []Input{{Down: 1, Up: 1}}})
	var record []Cell
	after := func(n int, y float64) float64 {
		for range n {
			record = append(record, Cell{U: []float64{-0.4}, Y: []float64{y}, N: []int{1}})
			p.heedResonance(record)
		}
		return p.resonance.ceilings[0]
	}
	if got := after(cells, 0.6); !math.IsInf(got, 1) {
		t.Errorf("within the alarm, moves are held to %g", got)
	}
	for _, step := range []struct {
		name    string
		cells   int
		y, want float64
	}{
		{"a step time beyond the alarm", cells, -0.87, 0.4 * backOff},
		{"another", cells, 0.87, 0.4 * backOff * backOff},
		{"one within the alarm, but not calm", cells, 0.6, 0.4 * backOff * backOff},
		{"two calm ones", 2 * cells, 0.1, 0.4 * backOff * backOff * recovery},
	} {
		if got := after(step.cells, step.y); math.Abs(got-step.want) > 1e-9 {
			t.Errorf("after %s, moves are held to %g, want %g", step.name, got, step.want)
		}
	}
}

func TestATestThatResumesKeepsItsBackOff(t *testing.T) {
	p := NewPlanner(Setup{
		Cells: cells, Shapes: []lti.Transfer{lti.Lag(1, 0, 0.3)},
		Outputs: []Output{{Low: -1, High: 1, Noise: 0.01, Readings: 1, Weight: 1}}, Inputs: []Input{{Down: 1, Up: 1, First: 0.1, Size: []float64{2}}},
	})
	p.Learn([][]Cell{slices.Repeat([]Cell{{U: []float64{0.4}, Y: []float64{0.87}, N: []int{1}}}, cells)})
	if got := p.resonance.ceilings[0]; math.Abs(got-0.4*backOff) > 1e-9 {
		t.Errorf("moves are held to %g, want %g", got, 0.4*backOff)
	}
}
