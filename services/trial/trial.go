// Package trial runs the agent's experiments on simulated plants, without
// servers, and scores them against the truth.
package trial

import (
	"context"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	"doublestep/control/ident"
	"doublestep/edge/experiment"
	"doublestep/schemas"
	"doublestep/services/simulator"
)

// usableError is the largest model error that counts as usable.
const usableError = 0.15

// Score is how the tests of one plant went.
type Score struct {
	// Peak is the largest true deviation over max_deviation.
	Peak float64
	// Trouble is why the tests stopped, if they did. There is then no model.
	Trouble    *schemas.Trouble
	Fit        ident.Result
	Baseline   *schemas.Baseline
	ModelError float64
	Warnings   []string
}

// Usable reports whether the model is both trusted and near the truth.
func (s Score) Usable() bool { return s.Trouble == nil && s.Fit.Trusted && s.ModelError <= usableError }

// Run takes a baseline, steps each input and fits a model, as a start-up does.
func Run(ctx context.Context, sim *simulator.Plant, file schemas.Plant) (Score, error) {
	plant, _ := file.WithDefaults()
	specs := []schemas.Experiment{{Kind: schemas.ExperimentBaseline}}
	for _, name := range plant.InputNames() {
		specs = append(specs, schemas.Experiment{Kind: schemas.ExperimentDoubleStep, Input: name})
	}
	var score Score
	var records []schemas.Record
	for _, spec := range specs {
		spec.Baseline = score.Baseline
		e, err := experiment.New(&plant, spec)
		if err != nil {
			return score, err
		}
		record := drive(e, sim)
		findings := e.Findings()
		score.Peak, score.Warnings = sim.Peak, append(score.Warnings, findings.Warnings...)
		if score.Trouble = findings.Trouble; score.Trouble != nil {
			for range int(3 * sim.StepTime / sim.Sample) { // moves are still on their way
				sim.Step()
			}
			score.Peak = sim.Peak
			return score, nil
		}
		if findings.Baseline != nil {
			score.Baseline = findings.Baseline
		} else {
			records = append(records, record)
		}
	}
	var err error
	if score.Fit, err = ident.Fit(ctx, plant.Data(score.Baseline, records), plant.FitOptions()); err == nil {
		score.ModelError = sim.ModelError(score.Fit.Model)
	}
	return score, err
}

func drive(e experiment.Experiment, sim *simulator.Plant) schemas.Record {
	var record schemas.Record
	rest := slices.Clone(sim.U)
	defer copy(sim.U, rest)
	for {
		sim.Step()
		scan := schemas.Scan{Time: sim.Time(), Inputs: slices.Clone(sim.U), Outputs: slices.Clone(sim.Y)}
		if e.Step(&scan, sim.U) {
			return record
		}
		copy(scan.Inputs, sim.U)
		record.Scans = append(record.Scans, scan)
	}
}

// Campaign scores the random plants with seeds 1 to n, on every core.
func Campaign(ctx context.Context, n int) ([]Score, error) {
	scores := make([]Score, n)
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	var group sync.WaitGroup
	var next atomic.Uint64
	for range runtime.GOMAXPROCS(0) {
		group.Go(func() {
			for seed := next.Add(1); seed <= uint64(n) && ctx.Err() == nil; seed = next.Add(1) {
				spec := simulator.Random(seed)
				var err error
				if scores[seed-1], err = Run(ctx, simulator.NewPlant(spec, seed), spec.PlantFile()); err != nil {
					cancel(err)
				}
			}
		})
	}
	group.Wait()
	return scores, context.Cause(ctx)
}
