package trial

import (
	"context"
	"flag"
	"slices"
	"testing"

	"doublestep/schemas"
	"doublestep/services/simulator"
)

var (
	plants = flag.Int("plants", 6, "the number of random plants in the campaign")
	method = flag.String("method", "", "the campaign's test.method")
)

func TestCampaign(t *testing.T) {
	scores, err := campaign(t.Context(), *plants, schemas.TestMethod(*method))
	if err != nil {
		t.Fatal(err)
	}
	var crossed, usable, stopped, trusted, warned, further int
	var peaks, misses, misled, unwarned []float64
	for k, s := range scores {
		peaks = append(peaks, s.Peak)
		if s.Peak > 0.9 {
			t.Logf("plant %d came to %.2f of its limit", k+1, s.Peak)
		}
		if s.Peak > 1 {
			crossed++
			t.Errorf("plant %d reached %.2f of its limit", k+1, s.Peak)
		}
		if s.Trouble != nil {
			stopped++
			t.Logf("plant %d: %s", k+1, s.Trouble.Message)
			continue
		}
		if misses = append(misses, s.ModelError); s.Retested {
			further++
		}
		if s.Fit.Trusted {
			trusted++
			warned += min(len(s.Fit.Warnings), 1)
		}
		if s.usable() {
			usable++
		} else if s.Fit.Trusted {
			if misled = append(misled, s.ModelError); len(s.Fit.Warnings) == 0 {
				unwarned = append(unwarned, s.ModelError)
			}
		}
	}
	slices.Sort(peaks)
	slices.Sort(misses)
	t.Logf("%d plants: %d crossed a limit; peak %.2f at worst, %.2f in the median", len(scores), crossed, peaks[len(peaks)-1], peaks[len(peaks)/2])
	t.Logf("%d usable models, %d trusted but off by more than %g, %d not trusted, %d stopped for a person; median model error %.3f",
		usable, len(misled), usableError, len(misses)-trusted, stopped, misses[len(misses)/2])
	slices.Sort(misled)
	slices.Sort(unwarned)
	t.Logf("the errors of those trusted but off: %.2f", misled)
	t.Logf("%d trusted models had a warning; of those off, these %d had none: %.2f", warned, len(unwarned), unwarned)
	t.Logf("%d plants had a further test", further)
	if usable < len(scores)/2 {
		t.Errorf("only %d of %d models are usable", usable, len(scores))
	}
}

// usableError is the largest model error that counts as usable.
const usableError = 0.15

// usable reports whether the model is both trusted and near the truth.
func (s Score) usable() bool { return s.Trouble == nil && s.Fit.Trusted && s.ModelError <= usableError }

// campaign scores the random plants with seeds 1 to n, on every core.
func campaign(ctx context.Context, n int, method schemas.TestMethod) ([]Score, error) {
	scores := make([]Score, n)
	return scores, inParallel(ctx, n, func(ctx context.Context, k int) (err error) {
		spec := simulator.Random(uint64(k + 1))
		file := spec.PlantFile()
		file.Test.Method = method
		scores[k], err = Run(ctx, simulator.NewPlant(spec, uint64(k+1)), file)
		return err
	})
}
