package interaction_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"doublestep/control/interaction"
	"doublestep/control/lti"
	"doublestep/services/simulator"
)

// measured returns the plant as tests might find it, each gain off by about the given share.
func measured(s simulator.Spec, share float64, seed uint64) interaction.Problem {
	var p interaction.Problem
	r, g, file := rand.New(rand.NewPCG(seed, 0)), lti.NewMatrix(s.G.Dims()), s.PlantFile()
	for i, row := range s.G {
		p.Doubt = append(p.Doubt, nil)
		for j, element := range row {
			g[i][j] = element.Scale(1 + share*r.NormFloat64())
			p.Doubt[i] = append(p.Doubt[i], share*math.Abs(element.Gain()))
		}
		p.OutputScales = append(p.OutputScales, s.Outputs[i].MaxDeviation)
	}
	for _, in := range s.Inputs {
		p.InputScales = append(p.InputScales, in.MaxStep)
	}
	p.Model = g.Model(file.InputNames(), file.OutputNames())
	return p
}

func TestPaperMachineCannotHaveFiveLoops(t *testing.T) {
	s, err := simulator.Builtin("paper-machine")
	if err != nil {
		t.Fatal(err)
	}
	// These three depend on one state and one input.
	together := []string{"headbox_fibre", "wet_line", "fibre_weight"}
	for seed := range uint64(30) {
		a := interaction.Analyse(measured(s, 0.005*float64(seed%3), seed))
		if n := len(a.Outputs); n < 3 || n > 4 || a.Whole.Rank != 4 {
			t.Fatalf("seed %d: %d loops, rank %d", seed, n, a.Whole.Rank)
		}
		if c := a.Conflicts[0]; c.Cause != interaction.Dependent || !slices.Equal(c.Outputs, together) || !strings.HasPrefix(a.Findings[0], "5 loops cannot work") {
			t.Errorf("seed %d: got %+v", seed, c)
		}
	}
	for light, name := range measured(s, 0, 0).Model.Outputs {
		p := measured(s, 0, 0)
		p.OutputWeights = []float64{4, 4, 4, 4, 4}
		p.OutputWeights[light] = 1
		if a := interaction.Analyse(p); slices.Contains(a.Outputs, name) == slices.Contains(together, name) {
			t.Errorf("with %s least critical, the loops are on %q", name, a.Outputs)
		}
	}
}

func TestOtherBuiltInPlantsKeepEveryLoop(t *testing.T) {
	for _, s := range simulator.Builtins() {
		if a := interaction.Analyse(measured(s, 0, 0)); len(a.Outputs) != len(s.Outputs) && s.Name != "paper-machine" {
			t.Errorf("%s: %q", s.Name, a.Findings)
		}
	}
}

func ExampleAnalyse() {
	boiler := lti.Matrix{
		{lti.Lag(-1, 2, 10), lti.Lag(-1, 0, 10)},
		{{}, lti.Lag(1, 10, 60)},
	}
	a := interaction.Analyse(interaction.Problem{Model: boiler.Model([]string{"damper", "blower"}, []string{"pressure", "oxygen"})})
	for _, pair := range a.Pairings[0].Pairs {
		fmt.Printf("%s holds %s, relative gain %.2f\n", pair.Input, pair.Output, pair.RelativeGain)
	}
	fmt.Println(a.Best.Verdict.Text)
	fmt.Println(a.Best.Structure.Feedforwards[0].Text)
	// Output:
	// damper holds pressure, relative gain 1.00
	// blower holds oxygen, relative gain 1.00
	// single loops will do: none changes much when the others open or close
	// "blower" upsets "pressure", and nothing comes back: feed it forward to "damper" with gain -1, lead 10 s, lag 8 s and delay 0 s. That removes about 82 % of the upset, as the correction comes 2 s late
}
