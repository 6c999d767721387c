package schemas

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"testing"
)

func small() Plant {
	return Plant{
		Name: "p", Connection: Connection{Driver: "opcua", Endpoint: "opc.tcp://127.0.0.1:4840"},
		Inputs:  []Input{{Signal: Signal{Name: "u", Tag: "s=u", Range: Range{0, 10}}, MaxStep: 1}},
		Outputs: []Output{{Signal: Signal{Name: "y", Tag: "s=y", Range: Range{0, 10}}, MaxDeviation: 1}},
	}
}

func TestDefaults(t *testing.T) {
	for want, edit := range map[string]func(*Plant){
		"1h 30s":    func(*Plant) {},
		"3m20s 2s":  func(p *Plant) { p.SampleInterval = Seconds(2) },
		"30m 15s":   func(p *Plant) { p.Known = []Known{{Input: "u", Output: "y", ResidenceTime: Seconds(600)}} },
		"1h 1s":     func(p *Plant) { p.Inputs[0].StepTime = Seconds(120) },
		"10s 100ms": func(p *Plant) { p.StepTime = Seconds(10) },
	} {
		given := small()
		edit(&given)
		p, chosen := given.WithDefaults()
		if got := fmt.Sprint(p.StepTime, p.SampleInterval); got != want || p.Validate() != nil || p.Connection.Security != "encrypt" || len(chosen) == 0 {
			t.Errorf("got %s, want %s: %v", got, want, p.Validate())
		}
		if again, _ := p.WithDefaults(); Digest(again) != Digest(p) {
			t.Errorf("%s: a second pass changed %q", want, p.Changes(&again))
		}
	}
}

func TestChangesAndWiring(t *testing.T) {
	for _, c := range []struct {
		edit   func(*Plant)
		change string
		same   bool
	}{
		{func(p *Plant) { p.Inputs[0].MaxStep = 2 }, `inputs["u"].max_step from 1 to 2`, true},
		{func(p *Plant) { p.Inputs[0].Range[1] = 9 }, `inputs["u"].range from [0,10] to [0,9]`, true},
		{func(p *Plant) { p.Outputs[0].Tag = "s=z" }, `outputs["y"].tag from "s=y" to "s=z"`, false},
		{func(p *Plant) { p.Outputs[0].RawRange[1] = 5 }, `outputs["y"].raw_range from unset to [0,5]`, false},
		{func(p *Plant) { p.SampleInterval = Seconds(1) }, `sample_interval from unset to "1s"`, false},
	} {
		p, q := small(), small()
		c.edit(&q)
		if got := p.Changes(&q); !slices.Equal(got, []string{c.change}) || p.SameWiring(&q) != c.same {
			t.Errorf("got %q and same wiring %v, want %s", got, p.SameWiring(&q), c.change)
		}
	}
}

func TestTokenEscapesWithoutCollisions(t *testing.T) {
	for name, want := range map[string]string{"Column-1": "Column-1", "a.b": "a_2eb", "a_2eb": "a_5f2eb", "* >": "_2a_20_3e", "é": "_c3_a9"} {
		if got := Token(name); got != want {
			t.Errorf("%q: got %q, want %q", name, got, want)
		}
	}
}

func TestValuesCarryBadReadingsAsNull(t *testing.T) {
	b, err := json.Marshal(Values{0.1, math.NaN(), math.Inf(1), -1e-300})
	if err != nil || string(b) != "[0.1,null,null,-1e-300]" {
		t.Fatalf("got %s, %v", b, err)
	}
	var v Values
	if err := json.Unmarshal(b, &v); err != nil || fmt.Sprint(v) != "[0.1 NaN NaN -1e-300]" {
		t.Errorf("got %v, %v", v, err)
	}
}

func TestDataBridgesShortGapsAndCutsAtLongOnes(t *testing.T) {
	p := small()
	p.SampleInterval = Seconds(2)
	var scans []Scan
	for _, s := range [][3]float64{{10, 1, 5}, {12.1, 2, 5}, {16, 3, 6}, {18, math.NaN(), 7}, {900, 4, 8}} {
		scans = append(scans, Scan{Time: s[0], Inputs: Values{s[1]}, Outputs: Values{s[2]}})
	}
	for hold, want := range map[int]string{1: "[[5 5 NaN 6 7]]", 2: "[[NaN NaN NaN 6 7]]"} {
		got := p.Data(&Baseline{Hold: []int{hold}}, []Record{{Scans: scans}, {Scans: scans[:1]}, {}}).Segments
		if len(got) != 1 || fmt.Sprint(got[0].U) != "[[1 2 2 3 3]]" || fmt.Sprint(got[0].Y) != want {
			t.Errorf("hold %d: got %v", hold, got)
		}
	}
}

func TestAnAnalysersResultsCountOnceAndItsSpikesNever(t *testing.T) {
	y, nan := []float64{1, 1, 2, 2, 9, 2, 3, 8, 3, 3, 4, 4, 4}, math.NaN()
	keepResults(y)
	if want := []float64{nan, nan, 2, nan, nan, nan, 3, nan, nan, nan, 4, nan, nan}; slices.Compare(y, want) != 0 {
		t.Errorf("got %v, want %v", y, want)
	}
}
