package plantfile

import (
	"reflect"
	"regexp"
	"strings"
	"testing"
)

var everything = strings.Replace(sample, "outputs:", `    block:
      controls: top
      form: siemens-pid-compact
      mode: {tag: "ns=1;s=mode", auto: 3, manual: 4}
      setpoint: ns=1;s=sp
      gains: {p: "ns=1;s=p", i: "ns=1;s=i"}
      action: reverse
outputs:`, 1) + `disturbances:
  - {name: feed, tag: "ns=1;s=feed"}
known:
  - {input: reflux, output: top, gain: 2, sign: +1}
test:
  method: sequential
  pairing:
    - {input: reflux, output: top, by: relay, bias: 0.2, hysteresis: 0.05}
tuning: {method: blt, tightness: 0}
`

func TestBlocksSequenceAndTuningSurviveARoundTrip(t *testing.T) {
	want := mustParse(t, everything).Plant
	text, err := Marshal(want)
	if err != nil {
		t.Fatal(err)
	}
	if got := mustParse(t, string(text)).Plant; !reflect.DeepEqual(got, want) || got.Tuning.Tightness == nil || got.Known[0].Sign != 1 {
		t.Errorf("read back %+v from\n%s", got, text)
	}
}

func TestFaultsInBlocksSequenceAndTuning(t *testing.T) {
	for _, c := range []struct{ old, wrong, want string }{
		{"controls: top", "controls: bottom", `12: .*block.controls must be one of`},
		{"siemens-pid-compact", "siemens", `13: .*block.form must be one of`},
		{"manual: 4", "manual: 3", `14: .*two different values`},
		{"s=sp", "s=mode", `15: .*used twice`},
		{`, i: "ns=1;s=i"`, "", `16: .*block.gains.i must be given`},
		{"      action: reverse\n", "", `11: .*must be reverse or direct`},
		{"s=feed", "s=reflux", `25: .*used twice`},
		{"sign: +1", "sign: -1", `27: .*must agree with gain`},
		{"sign: +1}", "sign: +1}\n  - {input: reflux, output: top, residence_time: 5m}", `28: .*has an entry for "reflux" already`},
		{"sign: +1", "sign: 2", `27: .*must be \+1 or -1`},
		{"method: sequential", "method: double-step", `30: .*needs method: sequential`},
		{"by: relay", "by: step", `31: .*bias needs by: relay`},
		{"bias: 0.2", "bias: 1", `31: .*from 0, an ideal relay`},
		{"hysteresis: 0.05", "hysteresis: 0.5", `31: .*a quarter of`},
		{"method: blt", "method: guess", `32: .*tuning.method must be one of`},
		{"tightness: 0", "tightness: 2", `32: .*from 0, gentle`},
	} {
		_, err := Parse("p.yaml", []byte(strings.Replace(everything, c.old, c.wrong, 1)))
		if err == nil || !regexp.MustCompile(`^p\.yaml:`+c.want).MatchString(err.Error()) {
			t.Errorf("%q: got %v, want %s", c.wrong, err, c.want)
		}
	}
}
