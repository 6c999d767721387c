package trial

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"doublestep/activities"
	"doublestep/control/design"
	"doublestep/control/lti"
	"doublestep/edge/experiment"
	"doublestep/schemas"
	"doublestep/services/simulator"
)

func builtin(t *testing.T, name string) simulator.Spec {
	t.Helper()
	spec, err := simulator.Builtin(name)
	if err != nil {
		t.Fatal(err)
	}
	return spec
}

// watched passes each scan to see, which may end the experiment early.
type watched struct {
	experiment.Experiment
	experiment.Thinker
	see func(scan *schemas.Scan) (stop bool)
}

func (w watched) Step(scan *schemas.Scan, want []float64) bool {
	return w.see(scan) || w.Experiment.Step(scan, want)
}

// begin takes a baseline.
func begin(t *testing.T, sim *simulator.Plant, file schemas.Plant) *trial {
	t.Helper()
	run := newTrial(sim, file)
	if err := run.test(schemas.Experiment{Kind: schemas.ExperimentBaseline}); err != nil || run.Trouble != nil {
		t.Fatal(err, run.Trouble)
	}
	return run
}

// watch runs an adaptive test that goes on from the trial's records.
func (t *trial) watch(test *testing.T, see func(e experiment.Experiment, scan *schemas.Scan) bool) {
	test.Helper()
	e, err := experiment.New(&t.plant, schemas.Experiment{Kind: schemas.ExperimentAdaptive, Inputs: t.plant.Together(), Baseline: t.Baseline}, t.records...)
	if err != nil {
		test.Fatal(err)
	}
	t.run(watched{e, e.(experiment.Thinker), func(scan *schemas.Scan) bool { return see(e, scan) }})
}

func TestAdaptiveBeatsTheOthersOnShell(t *testing.T) {
	all, err := Compare(t.Context(), []simulator.Spec{builtin(t, "shell")}, 2)
	if err != nil {
		t.Fatal(err)
	}
	adaptive, stepped, printed := all[0], all[1], all[2]
	if adaptive.Time > 0.65*stepped.Time || adaptive.Peak > 1 || adaptive.ModelError > 0.1 || adaptive.Tuned != 2 || math.Abs(adaptive.IAE-1) > 0.25 {
		t.Errorf("%+v against %+v", adaptive, stepped)
	}
	if printed.Peak < 1 {
		t.Errorf("full steps behind long dead times should cross a limit: %+v", printed)
	}
}

func TestItStopsOnAccuracyOrOnTimeAndSaysWhich(t *testing.T) {
	spec := builtin(t, "wood-berry")
	with := func(test schemas.Test) Score {
		file := spec.PlantFile()
		file.Test = test
		return run(t, simulator.NewPlant(spec, 1), file)
	}
	long := schemas.Seconds(60 * spec.StepTime)
	rough, fine := with(schemas.Test{Accuracy: 0.15, MaxTime: long}), with(schemas.Test{Accuracy: 0.02, MaxTime: long})
	if !strings.Contains(rough.Summaries[0], "accuracy asked for was reached") || rough.ModelError > 0.15 || fine.ModelError > 0.02 || fine.Time < 1.2*rough.Time {
		t.Errorf("%q in %g s gave %.3f, and %q in %g s gave %.3f", rough.Summaries, rough.Time, rough.ModelError, fine.Summaries, fine.Time, fine.ModelError)
	}
	short := with(schemas.Test{Accuracy: 0.01, MaxTime: schemas.Seconds(4 * spec.StepTime)})
	if !strings.Contains(short.Summaries[0], "time allowed was spent") || math.Abs(short.Time/spec.StepTime-4) > 0.1 {
		t.Errorf("%q after %.2f step times", short.Summaries, short.Time/spec.StepTime)
	}
}

// A later review may find more to learn, so it is the usual test whose end must be foreseen.
func TestTheTimeLeftIsNearTheTruth(t *testing.T) {
	spec := builtin(t, "furnace")
	var misses []float64
	for seed := range uint64(5) {
		run := begin(t, simulator.NewPlant(spec, seed), spec.PlantFile())
		var ends []float64
		run.watch(t, func(e experiment.Experiment, scan *schemas.Scan) bool {
			ends = append(ends, scan.Time+e.Progress().Left)
			return false
		})
		misses = append(misses, math.Abs(ends[len(ends)/2]-run.sim.Time())/(float64(len(ends))*spec.Sample))
	}
	if median(misses) > 0.2 {
		t.Errorf("halfway through, the end was misjudged by these shares of the test: %.2f", misses)
	}
}

// Where a test ends is partly chance, so the times are summed over some seeds. One that had forgotten would take the whole again.
func TestAnInterruptedTestKeepsWhatItHasLearnt(t *testing.T) {
	spec := builtin(t, "furnace")
	var rests, wholes float64
	for seed := uint64(1); seed <= 5; seed++ {
		whole := run(t, simulator.NewPlant(spec, seed), spec.PlantFile())
		run := begin(t, simulator.NewPlant(spec, seed), spec.PlantFile())
		stop := run.sim.Time() + 0.6*whole.Time
		run.watch(t, func(_ experiment.Experiment, scan *schemas.Scan) bool { return scan.Time > stop })
		run.end()
		run.watch(t, func(experiment.Experiment, *schemas.Scan) bool { return false })
		if err := run.fit(t.Context(), ""); err != nil {
			t.Fatal(err)
		}
		rests, wholes = rests+timeOf(run.records[1:], &run.plant, run.Baseline, spec.Sample), wholes+whole.Time
		if s := run.end(); !s.usable() || s.Peak > 1 {
			t.Errorf("seed %d: an error of %.3f at a peak of %.2f", seed, s.ModelError, s.Peak)
		}
	}
	if rests > 0.85*wholes {
		t.Errorf("the rest took %g s of %g", rests, wholes)
	}
}

// A stop takes all inputs back at once, wherever the test has got to.
func TestAStopAtAnyMomentStaysWithinTheLimits(t *testing.T) {
	for seed := uint64(2000); seed < 2030; seed++ {
		if spec := simulator.Random(seed); len(spec.Inputs) <= 4 {
			run := begin(t, simulator.NewPlant(spec, seed), spec.PlantFile())
			stop := run.sim.Time() + spec.StepTime*(1+float64(seed%10)/3)
			run.watch(t, func(_ experiment.Experiment, scan *schemas.Scan) bool { return scan.Time > stop })
			if peak := run.end().Peak; peak > 1 {
				t.Errorf("plant %d reached %.2f of its limit", seed, peak)
			}
		}
	}
}

func TestALoadThatUsesUpTheRoomVetoesTheMoves(t *testing.T) {
	spec := builtin(t, "wood-berry")
	run := begin(t, simulator.NewPlant(spec, 1), spec.PlantFile())
	strikes, moving := run.sim.Time()+1.5*spec.StepTime, 0
	run.watch(t, func(_ experiment.Experiment, scan *schemas.Scan) bool {
		if scan.Time > strikes { // as a sensor would show a sudden upset
			scan.Outputs[0] = spec.Outputs[0].Value + spec.Outputs[0].MaxDeviation*(0.95+0.01*math.Sin(scan.Time))
		}
		if scan.Time > strikes+spec.Sample && scan.Time < strikes+3*spec.Sample && !slices.Equal(scan.Inputs, run.Baseline.Inputs) {
			moving++
		}
		return false
	})
	if moving > 0 || run.Trouble == nil || run.Trouble.Cause != schemas.CauseLimit {
		t.Errorf("the inputs were displaced in %d scans after it, and the trouble is %+v: %q", moving, run.Trouble, run.Summaries)
	}
}

func TestTheWeakDirectionIsMovedHardest(t *testing.T) {
	spec := builtin(t, "wood-berry")
	spec.Outputs[1] = spec.Outputs[0]
	spec.Outputs[1].Name, spec.Inputs[1].MaxStep = "bottom", spec.Inputs[0].MaxStep
	element := func(gain float64) lti.Transfer {
		return lti.Lag(3*gain*spec.Outputs[0].MaxDeviation/spec.Inputs[0].MaxStep, 60, spec.StepTime/3.5)
	}
	spec.G = lti.Matrix{{element(1), element(0.85)}, {element(0.85), element(1)}}
	file := spec.PlantFile()
	file.Test = schemas.Test{Accuracy: 0.01, MaxTime: schemas.Seconds(15 * spec.StepTime)}
	run := begin(t, simulator.NewPlant(spec, 1), file)
	var strong, weak []float64
	run.watch(t, func(_ experiment.Experiment, scan *schemas.Scan) bool {
		strong, weak = append(strong, scan.Inputs[0]+scan.Inputs[1]), append(weak, scan.Inputs[0]-scan.Inputs[1])
		return false
	})
	if err := run.fit(t.Context(), ""); err != nil {
		t.Fatal(err)
	}
	determinant := func(g lti.Matrix) float64 {
		return mat.Det(mat.NewDense(2, 2, []float64{g[0][0].Gain(), g[0][1].Gain(), g[1][0].Gain(), g[1][1].Gain()}))
	}
	ratio, miss := stat.StdDev(weak, nil)/stat.StdDev(strong, nil), determinant(run.Fit.Model.Matrix())/determinant(spec.G)-1
	if ratio < 1.1 || math.Abs(miss) > 0.15 {
		t.Errorf("the weak direction moved %.2f times as far as the strong, and the determinant is off by %.2f", ratio, miss)
	}
}

func TestALevelIsBroughtBack(t *testing.T) {
	spec := builtin(t, "wood-berry")
	for j, in := range spec.Inputs {
		spec.G[1][j] = lti.Transfer{Num: []float64{spec.Outputs[1].MaxDeviation / in.MaxStep / spec.StepTime}, Den: []float64{1, 0}, Delay: 90}
	}
	for seed := range uint64(5) {
		sim := simulator.NewPlant(spec, seed)
		s := run(t, sim, spec.PlantFile())
		if left := math.Abs(sim.True[1]-spec.Outputs[1].Value) / spec.Outputs[1].MaxDeviation; left > 0.4 || !s.usable() || !s.Fit.Model.Matrix()[1][0].Integrating() {
			t.Errorf("seed %d: the level is left at %.2f of its limit, with a model error of %.3f", seed, left, s.ModelError)
		}
	}
}

func TestChosenAndCriticalInputsAreSteppedAlone(t *testing.T) {
	spec := builtin(t, "furnace")
	file := spec.PlantFile()
	file.Inputs[0].Criticality, file.Test.OneAtATime = schemas.CriticalityHigh, []string{file.Inputs[3].Name}
	s := run(t, simulator.NewPlant(spec, 1), file)
	if len(s.Summaries) != 3 || !strings.HasPrefix(s.Summaries[1], "stepped") || !strings.HasPrefix(s.Summaries[2], "stepped") || !s.usable() {
		t.Errorf("%q gave an error of %.3f", s.Summaries, s.ModelError)
	}
}

// On the first four the moves grew before a large response behind a long dead time had shown.
// On the rest, two large responses offset one another under the first moves.
func TestPlantsThatOnceBeatTheForecast(t *testing.T) {
	for _, seed := range []uint64{45, 64, 316, 353, 200177, 439145, 447374} {
		spec := simulator.Random(seed)
		run := begin(t, simulator.NewPlant(spec, seed), spec.PlantFile())
		stop := run.sim.Time() + 4*spec.StepTime
		run.watch(t, func(_ experiment.Experiment, scan *schemas.Scan) bool { return scan.Time > stop })
		if peak := run.end().Peak; peak > 0.93 {
			t.Errorf("plant %d reached %.2f of its limit", seed, peak)
		}
	}
}

// The first moves alone take this plant, which rings, to 0.96 of its limit. Larger ones after them took it to 1.6.
func TestMovesBackOffAfterANearMiss(t *testing.T) {
	spec := simulator.Random(403161)
	if peak := run(t, simulator.NewPlant(spec, 403161), spec.PlantFile()).Peak; peak > 0.97 {
		t.Errorf("it reached %.2f of its limit", peak)
	}
}

// With no dead time, the loops' gain rests on how closely the start of each response is timed.
func TestATestGoesOnWhileTheLoopsWouldGain(t *testing.T) {
	spec := builtin(t, "quadruple-tank")
	for i := range spec.Outputs {
		spec.Outputs[i].Noise *= 2
	}
	plant, _ := spec.PlantFile().WithDefaults()
	for seed := range uint64(6) {
		s := run(t, simulator.NewPlant(spec, seed), spec.PlantFile())
		if detuning, err := design.Detuning(activities.Problem(&plant, s.Baseline, s.Fit)); err != nil || detuning < 0.95 || detuning > 1.3 {
			t.Errorf("seed %d: the model's uncertainty costs the loops a factor of %.2f: %v", seed, detuning, err)
		}
	}
}

// On these several inputs, each with a max_step five times too large, first moved one output the same way.
func TestFirstMovesThatAddUpStayWellWithinTheLimits(t *testing.T) {
	for _, seed := range []uint64{43, 40055} {
		spec := simulator.Random(seed)
		run := begin(t, simulator.NewPlant(spec, seed), spec.PlantFile())
		stop := run.sim.Time() + 0.6*spec.StepTime
		run.watch(t, func(_ experiment.Experiment, scan *schemas.Scan) bool { return scan.Time > stop })
		if peak := run.end().Peak; peak > 0.73 {
			t.Errorf("plant %d reached %.2f of its limit", seed, peak)
		}
	}
}
