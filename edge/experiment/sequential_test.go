package experiment_test

import (
	"flag"
	"math"
	"slices"
	"strings"
	"testing"

	"doublestep/activities"
	"doublestep/control/ident"
	"doublestep/control/lti"
	"doublestep/control/multiloop"
	"doublestep/control/pid"
	"doublestep/edge/experiment"
	"doublestep/schemas"
	"doublestep/services/simulator"
)

// sequence runs experiments on a simulated plant, under the loops closed so far.
type sequence struct {
	*testing.T
	sim      *simulator.Plant
	plant    schemas.Plant
	baseline *schemas.Baseline
	loops    []multiloop.Loop
	records  []schemas.Record
}

func newSequence(t *testing.T, spec simulator.Spec, seed uint64) *sequence {
	s := &sequence{T: t, sim: simulator.NewPlant(spec, seed)}
	s.plant, _ = spec.PlantFile().WithDefaults()
	s.baseline = s.run(schemas.Experiment{Kind: schemas.ExperimentBaseline}).Baseline
	return s
}

func (s *sequence) run(spec schemas.Experiment) schemas.Findings {
	s.Helper()
	spec.Baseline = s.baseline
	e, err := experiment.New(&s.plant, spec)
	if err != nil {
		s.Fatal(err)
	}
	c, err := multiloop.New(multiloop.Design{Loops: s.loops}, s.plant.InputNames(), s.plant.OutputNames(), s.sim.Sample)
	if err != nil {
		s.Fatal(err)
	}
	for k := range c.Loops {
		c.Loops[k].Auto, c.Loops[k].Setpoint = true, s.baseline.Outputs[c.Loops[k].Output]
	}
	var record schemas.Record
	for done := false; !done; {
		s.sim.Step()
		scan := schemas.Scan{Time: s.sim.Time(), Inputs: slices.Clone(s.sim.U), Outputs: slices.Clone(s.sim.Y)}
		done = e.Step(&scan, s.sim.U)
		c.Step(s.sim.U, s.sim.Y)
		for j, in := range s.plant.Inputs {
			s.sim.U[j] = min(max(s.sim.U[j], in.Range[0]), in.Range[1])
		}
		copy(scan.Inputs, s.sim.U)
		record.Scans = append(record.Scans, scan)
	}
	if j := slices.Index(s.plant.InputNames(), spec.Input); j >= 0 {
		s.sim.U[j], s.records = s.baseline.Inputs[j], append(s.records, record)
	}
	return e.Findings()
}

// test steps input j, or puts a relay between it and output j.
func (s *sequence) test(j int, relay *schemas.Relay) schemas.Findings {
	spec := schemas.Experiment{Kind: schemas.ExperimentDoubleStep, Input: s.plant.Inputs[j].Name}
	if relay != nil {
		spec.Kind, spec.Relay = schemas.ExperimentRelay, &schemas.Relay{Output: s.plant.Outputs[j].Name, Bias: relay.Bias}
	}
	return s.run(spec)
}

func (s *sequence) close(loops ...multiloop.Loop) {
	s.loops = loops
	s.run(schemas.Experiment{Kind: schemas.ExperimentBaseline})
}

func (s *sequence) fit() ident.Result {
	s.Helper()
	o := s.plant.FitOptions()
	o.ClosedLoop, o.Partial = true, len(s.records) < len(s.plant.Inputs)
	fit, err := ident.Fit(s.Context(), s.plant.Data(s.baseline, s.records), o)
	if err != nil {
		s.Fatal(err)
	}
	return fit
}

// choi returns the column of an example in Choi et al., "Sequential loop closing
// identification of multivariable process models" (2000), with their noise,
// which is uniform within ±0.1. In the second the inputs have changed places.
func choi(example int) simulator.Spec {
	spec := simulator.Builtins()[0]
	for i, row := range spec.G {
		if spec.Outputs[i].Noise, spec.Outputs[i].Drift = 0.1/math.Sqrt(3), 0; example == 2 {
			row[0], row[1] = row[1].Scale(-1), row[0]
		}
	}
	if example == 2 {
		slices.Reverse(spec.Inputs)
	}
	return spec
}

var ways = map[string]*schemas.Relay{"step": nil, "ideal relay": {}, "biased relay": {Bias: 0.3}}

func TestChoisExamples(t *testing.T) {
	// The first loops are those of the paper, where the second is printed negative for a positive gain.
	for example, first := range map[int]pid.Settings{1: {Kc: 1.17, Ti: 2.64 * 60}, 2: {Kc: 0.293, Ti: 8.59 * 60}} {
		for way, relay := range ways {
			spec := choi(example)
			s := newSequence(t, spec, 1)
			given := []schemas.Pair{{Input: spec.Inputs[0].Name, Output: "top"}, {Input: spec.Inputs[1].Name, Output: "bottom"}}
			s.test(0, relay)
			s.close(multiloop.Loop{Input: given[0].Input, Output: "top", Settings: first})
			if found := s.test(1, relay); found.Trouble != nil || relay != nil && found.Ultimate == nil {
				t.Fatalf("example %d by %s: %+v", example, way, found)
			}
			fit := s.fit()
			if !fit.Trusted || s.sim.Peak > 1 {
				t.Errorf("example %d by %s: peak %.2f, warnings %q", example, way, s.sim.Peak, fit.Warnings)
			}
			// The paper's own estimates are out by up to 13 % in a lag and 2.1 minutes in a dead time.
			for i, row := range fit.Model.Matrix() {
				for j, got := range row {
					want := spec.G[i][j]
					if math.Abs(got.Gain()/want.Gain()-1) > 0.05 || math.Abs(got.ResidenceTime()/want.ResidenceTime()-1) > 0.05 || math.Abs(got.Delay-want.Delay) > 30 {
						t.Errorf("example %d by %s: g%d%d is %+v, not %+v", example, way, i+1, j+1, got, want)
					}
				}
			}

			proposal, _, err := activities.Brief{Pairs: given, Running: s.loops}.Propose(&s.plant, activities.Problem(&s.plant, s.baseline, fit))
			if err != nil {
				t.Fatal(err)
			}
			repaired := slices.ContainsFunc(proposal.Warnings, func(w string) bool { return strings.Contains(w, "to be wrong") })
			if loops := proposal.Design.Loops; repaired != (example == 2) || len(loops) != 2 || schemas.FindPair(loops, schemas.Pair{Input: "reflux", Output: "top"}) < 0 ||
				math.Abs(proposal.Pairing.Pairs[0].RelativeGain-2.01) > 0.15 {
				t.Errorf("example %d by %s: proposed %+v, with %q", example, way, proposal.Pairing, proposal.Warnings)
			}
		}
	}
}

// On a lag with dead time the cycle is known exactly: with q = exp(−θ/τ), its
// height is K·h·(1 − q) and its period 2·τ·ln(2/q − 1).
func TestRelayFindsTheCycleOfALag(t *testing.T) {
	const delay, lag = 200, 600
	for _, gain := range []float64{8, -8} {
		spec := choi(1)
		spec.Sample, spec.G = 5, lti.Matrix{{lti.Lag(gain, delay, lag), {}}, {{}, lti.Lag(1, 0, lag)}}
		spec.Outputs[0].Noise = 0.01
		found, q := newSequence(t, spec, 1).test(0, &schemas.Relay{}).Ultimate, math.Exp(-1.0*delay/lag)
		want := schemas.Ultimate{Gain: 4 / (math.Pi * gain * (1 - q)), Period: 2 * lag * math.Log(2/q-1)}
		if found == nil || math.Abs(found.Gain/want.Gain-1) > 0.06 || math.Abs(found.Period/want.Period-1) > 0.06 {
			t.Errorf("found %+v, want %+v", found, want)
		}
	}
}

func TestRelayOnAnOutputThatDoesNotRespondIsADoubleStep(t *testing.T) {
	spec := choi(1)
	spec.G[0][0] = lti.Transfer{}
	s := newSequence(t, spec, 1)
	found := s.test(0, &schemas.Relay{})
	if gain := s.fit().Model.Matrix()[1][0].Gain(); found.Ultimate != nil || len(found.Warnings) != 1 || math.Abs(gain-6.6) > 0.2 {
		t.Errorf("findings %+v, gain to the other output %g", found, gain)
	}
}

func TestStepIsTakenBackWhenALoopRunsOutOfRange(t *testing.T) {
	spec := choi(1)
	spec.Inputs[0].Range[1] = spec.Inputs[0].Value + 0.8
	s := newSequence(t, spec, 1)
	s.close(multiloop.Loop{Input: "reflux", Output: "top", Settings: pid.Settings{Kc: 0.4, Ti: 600}})
	if found := s.test(1, nil); !strings.Contains(found.Summary, `spare "reflux"`) || s.sim.Peak > 1 {
		t.Errorf("peak %.2f: %s", s.sim.Peak, found.Summary)
	}
}

var sequentialPlants = flag.Uint64("sequential-plants", 6, "the number of random plants to test by relay and in sequence")

// Each plant has every input tested in turn. The loop of its first test is then
// closed, as proposed on the model so far, for the rest.
func TestRandomPlantsStayWithinTheirLimits(t *testing.T) {
	var worst float64
	var closed, cycles, relays int
	seeds := []uint64{186} // an inverse response shows late, and a return in one step would cross the limit
	for seed := range *sequentialPlants {
		seeds = append(seeds, seed)
	}
	for _, seed := range slices.Compact(slices.Sorted(slices.Values(seeds))) {
		spec := simulator.Random(seed + 1)
		s := newSequence(t, spec, seed+1)
		relay := []*schemas.Relay{nil, {}, {Bias: 0.4}}[seed%3]
		for j := 0; s.baseline != nil && j < min(len(spec.Inputs), len(spec.Outputs), 4); j++ {
			found := s.test(j, relay)
			if found.Trouble != nil {
				break
			}
			if relay != nil {
				relays++
			}
			if found.Ultimate != nil {
				cycles++
			}
			if j > 0 {
				continue
			}
			fit, brief := s.fit(), activities.Brief{Pairs: []schemas.Pair{{Input: spec.Inputs[0].Name, Output: spec.Outputs[0].Name}}, Interim: true}
			if proposal, _, err := brief.Propose(&s.plant, activities.Problem(&s.plant, s.baseline, fit)); err == nil && fit.Trusted {
				s.close(proposal.Design.Loops...)
				closed++
			}
		}
		if worst = max(worst, s.sim.Peak); s.sim.Peak > 1 {
			t.Errorf("plant %d reached %.2f of its limit, with relay %v and loops %v", seed+1, s.sim.Peak, relay, s.loops)
		}
	}
	t.Logf("worst peak %.2f; %d plants had a loop closed; %d of %d relays found a cycle", worst, closed, cycles, relays)
}
