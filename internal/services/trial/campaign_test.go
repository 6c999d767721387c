package trial

import (
	"flag"
	"slices"
	"testing"

	"doublestep/schemas"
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
	var crossed, usable, stopped, trusted, misled int
	var peaks, misses []float64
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
		misses = append(misses, s.ModelError)
		if s.Fit.Trusted {
			trusted++
		}
		if s.Usable() {
			usable++
		} else if s.Fit.Trusted {
			misled++
		}
	}
	slices.Sort(peaks)
	slices.Sort(misses)
	t.Logf("%d plants: %d crossed a limit; peak %.2f at worst, %.2f in the median", len(scores), crossed, peaks[len(peaks)-1], peaks[len(peaks)/2])
	t.Logf("%d usable models, %d trusted but off by more than %g, %d not trusted, %d stopped for a person; median model error %.3f",
		usable, misled, usableError, len(misses)-trusted, stopped, misses[len(misses)/2])
	if usable < len(scores)/2 {
		t.Errorf("only %d of %d models are usable", usable, len(scores))
	}
}
