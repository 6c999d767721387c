package plantfile

import (
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

const sample = `name: column
step_time: 1h
connection:
  driver: opcua
  endpoint: opc.tcp://127.0.0.1:4840
inputs:
  - name: reflux
    tag: ns=1;s=reflux
    range: [0, 40]
    max_step: 010
outputs:
  - name: top
    tag: ns=1;s=top
    unit: °C
    range: [90, 100]
    max_deviation: 1
`

func mustParse(t *testing.T, text string) *File {
	t.Helper()
	f, err := Parse("p.yaml", []byte(text))
	if err != nil {
		t.Fatalf("%v in\n%s", err, text)
	}
	return f
}

func TestFaultsGiveFileLineAndRemedy(t *testing.T) {
	for _, c := range []struct{ old, wrong, want string }{
		{"max_step", "maxstep", `10: .*unknown key "maxstep"; the keys here are .*max_step`},
		{"    max_deviation: 1\n", "", `12: .*max_deviation must be above 0: give`},
		{"name: top", "name:\u00a0top", `12: .*no-break space`},
		{"    max_step", "  \u00a0 max_step", `10: .*no-break space`},
		{"name: top", "name: reflux", `12: .*used twice: give each`},
		{"s=top", "s=reflux", `13: .*used twice: give each`},
		{"010", ".nan", `10: .*not a finite number; write`},
		{"010", "NaN", `10: .*not a finite number; write`},
		{"010", "0,5", `10: .*with a point`},
		{" 010", "", `10: .*has no value; give one`},
		{"010", "1\n    max_step: 2", `11: .*already defined`},
		{"[0, 40]", "[0,5, 40]", `9: .*two numbers`},
		{"[0, 40]", "[40, 0]", `9: .*low below high`},
		{"1h", "3600", `2: .*with a unit`},
		{"  driver", "\tdriver", `4: indent with spaces`},
		{"°", "\xb0", `14: .*save the file as UTF-8`},
		{"  driver", "  password: hunter2\n  driver", `4: connection.password: must not stand in the file; write {env`},
		{"outputs:", "---\noutputs:", `12: a second document`},
		{sample, "", `1: the file is empty`},
		{sample, "name: " + strings.Repeat("[", 5000), `1: .*nested too deeply`},
		{sample, strings.Repeat("- ", 5000), `1: .*nested too deeply`},
	} {
		_, err := Parse("p.yaml", []byte(strings.Replace(sample, c.old, c.wrong, 1)))
		if err == nil || !regexp.MustCompile(`^p\.yaml:`+c.want).MatchString(err.Error()) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%.30q: got %.200v, want %s", c.wrong, err, c.want)
		}
	}
}

func TestEncodingsReadAlike(t *testing.T) {
	want := mustParse(t, sample).Plant
	if want.Inputs[0].MaxStep != 10 {
		t.Errorf("010 was read as %v", want.Inputs[0].MaxStep)
	}
	texts := []string{"\ufeff" + sample, strings.ReplaceAll(sample, "\n", "\r\n"), "---\n" + sample}
	for _, order := range []unicode.Endianness{unicode.LittleEndian, unicode.BigEndian} {
		text, err := unicode.UTF16(order, unicode.UseBOM).NewEncoder().String(texts[1])
		if err != nil {
			t.Fatal(err)
		}
		texts = append(texts, text)
	}
	for k, text := range texts {
		if f := mustParse(t, text); !reflect.DeepEqual(f.Plant, want) || !strings.HasPrefix(f.AtTag("ns=1;s=top", os.ErrNotExist).Error(), "p.yaml:1") {
			t.Errorf("encoding %d: got %+v", k, f.Plant)
		}
	}
}

func TestMarshalRoundTrip(t *testing.T) {
	for _, name := range []string{"null", "010", "true", "a: b #c", "%", `it's "x"`, "- a", "*a", "~", "流量", " a "} {
		p := mustParse(t, sample).Plant
		p.Inputs[0].Name, p.Inputs[0].FirstStep, p.Outputs[0].Low = name, 1e-7, new(float64)
		p.Inputs[0].RawRange[1] = 27648e3
		text, err := Marshal(p)
		if err != nil {
			t.Fatal(err)
		}
		if got := mustParse(t, string(text)).Plant; !reflect.DeepEqual(got, p) {
			t.Errorf("%q: got %+v", name, got)
		}
		if n := strings.Count(string(text), "raw_range"); n != 1 {
			t.Errorf("%d raw ranges are written, and one signal is scaled", n)
		}
	}
}

func TestLoadFindsSecretsBesideTheFile(t *testing.T) {
	dir := t.TempDir()
	text := strings.Replace(sample, "  driver", "  user: {env: U}\n  password: {file: secret}\n  driver", 1)
	if err := os.WriteFile(filepath.Join(dir, "p.yaml"), []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	if f, err := Load(filepath.Join(dir, "p.yaml")); err != nil || f.Plant.Connection.Password.File != filepath.Join(dir, "secret") {
		t.Errorf("got %+v, %v", f, err)
	}
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{
		sample, "name: &a *a\nstep_time: *a", "inputs: &a [*a]\noutputs: *a", "name: &a\n  &b\n  *a\nstep_time: *a",
		"name: &a &b *a\nstep_time: *a", "name: &a", "name: !!str", "? [a]\n: b", "<<: *a", "name: |\n", "%YAML 1.2\n---", "inputs: [{a}]",
	} {
		f.Add([]byte(seed))
	}
	located := regexp.MustCompile(`^p\.yaml:\d+: `)
	f.Fuzz(func(t *testing.T, raw []byte) {
		if file, err := Parse("p.yaml", raw); err != nil && !located.MatchString(err.Error()) || err == nil && file.Plant.Validate() != nil {
			t.Errorf("neither a valid plant nor a fault with its line: %v", err)
		}
	})
}
