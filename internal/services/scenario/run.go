package scenario

import (
	"context"
	"fmt"
	"math"
	"slices"

	"doublestep/control/ident"
	"doublestep/control/lti"
	"doublestep/control/scheme"
	"doublestep/schemas"
)

const (
	// mostValues bounds what one run records.
	mostValues = 10_000_000
	mostAlarms = 100
)

// Result is what came of a scenario.
type Result struct {
	Version int    `json:"version"`
	Name    string `json:"name"`
	About   string `json:"about,omitempty"`
	Runs    []*Run `json:"runs"`
}

// Run returns the run of a variant, or nil.
func (r *Result) Run(variant string) *Run {
	if k := slices.IndexFunc(r.Runs, func(run *Run) bool { return run.Variant == variant }); k >= 0 {
		return r.Runs[k]
	}
	return nil
}

// Run is one variant, played to its end.
type Run struct {
	Variant string `json:"variant"`
	About   string `json:"about,omitempty"`
	// Duration is in seconds.
	Duration float64 `json:"duration"`
	// Signals has the plant's signals, and those that the file shows.
	Signals []Summary `json:"signals"`
	Figures []Figure  `json:"figures,omitempty"`
	Alarms  []Alarm   `json:"alarms,omitempty"`
	// Blocks are as they stood at the end.
	Blocks []scheme.Faceplate `json:"blocks,omitempty"`
	// Time has the plant time of each scan.
	Time []float64 `json:"-"`

	plant  *schemas.Plant
	specs  []scheme.Spec
	series map[string][]float64
	read   map[string][]float64 // what the sensors gave
	// targets names the set point of each signal that has one.
	targets map[string]string
	units   map[string]string
	// overridden marks the scans in which a selector passed over each block.
	overridden map[string][]bool
	// curves are a study's evidence, and model is what one has found, in this run or before.
	curves []ident.Curve
	model  *lti.Model
}

// Figure is a number that a study found.
type Figure struct {
	Name  string  `json:"name"`
	Value float64 `json:"value"`
	Unit  string  `json:"unit,omitempty"`
}

// Alarm is a block that began to hold its outputs, or that refused a laboratory result.
type Alarm struct {
	Time  float64 `json:"time"`
	Block string  `json:"block"`
	Text  string  `json:"text"`
}

// Play runs the variants in order: all of them, or as far as the one named, which alone is returned.
func (s *Scenario) Play(ctx context.Context, only string) (*Result, error) {
	if _, err := s.variant(only); err != nil {
		return nil, err
	}
	result := &Result{Version: schemas.Version, Name: s.Plant.Name, About: s.Plant.Simulation.About}
	var model *lti.Model
	for _, v := range s.variants() {
		if only != "" && v.Name != only && len(v.studies) == 0 {
			continue
		}
		v.blocks = tuned(v.blocks, model, s.Plant)
		run, err := s.play(ctx, v, model)
		if err != nil {
			return nil, err
		}
		if model = run.model; v.Name == only {
			result.Runs = []*Run{run}
			return result, nil
		}
		result.Runs = append(result.Runs, run)
	}
	for _, name := range withKeys("simulation.show", s.Plant.Simulation.Show) {
		if !slices.ContainsFunc(result.Runs, func(r *Run) bool { return r.series[name.is] != nil }) {
			return nil, s.fault(name.key, "no variable or signal is called %q", name.is)
		}
	}
	return result, nil
}

// tap is a value that is recorded in every scan.
type tap struct {
	into  []float64
	value *float64
	flag  *scheme.Flag
}

func (s *Scenario) play(ctx context.Context, v variant, model *lti.Model) (*Run, error) {
	st, err := s.stage(v)
	if err != nil {
		return nil, err
	}
	scans := st.inScans(v.Duration) + 1
	r := &Run{Variant: v.Name, About: v.About, Duration: float64(v.Duration), Time: make([]float64, scans), plant: s.Plant, specs: v.blocks, model: model}
	taps := r.taps(st)
	if len(taps)*scans > mostValues {
		return nil, s.fault(v.key+".duration", "%d scans of %d signals are too many to record; shorten it", scans, len(taps))
	}
	values := make([]float64, len(taps)*scans)
	for k, t := range taps {
		t.into = values[k*scans : (k+1)*scans : (k+1)*scans]
	}
	r.name(taps)

	watches, inputs := st.scheme.Watches(), make([]float64, len(st.inputs))
	alarms := make([]string, len(watches))
	r.overridden = map[string][]bool{}
	for _, w := range watches {
		r.overridden[w.Name] = make([]bool, scans)
	}
	for k := range scans {
		if k%1024 == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		r.Time[k] = st.time()
		for _, a := range st.actions {
			if err := st.scheme.Do(a.is); err != nil && a.is.Result != nil && st.takesResults(a.is.Block) {
				r.alarm(k, a.is.Block, err.Error())
			} else if err != nil {
				return nil, s.fault(a.key, "variant %q: %v", v.Name, err)
			}
		}
		st.actions = st.actions[:0]
		for j, u := range st.inputs {
			inputs[j] = *u
		}
		for j, u := range st.scheme.Step(st.time(), inputs, st.readings) {
			if !math.IsNaN(u) {
				*st.inputs[j] = u
			}
		}
		for _, t := range taps {
			if t.flag == nil {
				t.into[k] = *t.value
			} else if t.flag.On {
				t.into[k] = 1
			}
		}
		for b, w := range watches {
			r.overridden[w.Name][k] = w.Overridden()
			// In the first scans, blocks wait for one another's first values.
			if text := w.Alarm(); text != alarms[b] && k > len(watches) {
				if alarms[b] = text; text != "" {
					r.alarm(k, w.Name, text)
				}
			}
		}
		if err := st.advance(); err != nil {
			return nil, s.fault(v.key, "%v", err)
		}
	}
	r.Blocks = st.scheme.Faceplates()
	r.summarise()
	for _, study := range v.studies {
		figures, err := studies[study.is.Kind](r, study.is)
		if err != nil {
			return nil, s.fault(study.key, "variant %q: %v", v.Name, err)
		}
		r.Figures = append(r.Figures, slices.DeleteFunc(figures, func(f Figure) bool { return f.Value-f.Value != 0 })...)
	}
	return r, nil
}

func (st *stage) takesResults(block string) bool {
	return slices.ContainsFunc(st.scheme.Faceplates(), func(f scheme.Faceplate) bool { return f.Name == block && f.TakesResults })
}

func (r *Run) alarm(scan int, block, text string) {
	if len(r.Alarms) < mostAlarms {
		r.Alarms = append(r.Alarms, Alarm{r.Time[scan], block, text})
	}
}

// namedTap is a tap with its name, and whether it is of a sensor.
type namedTap struct {
	tap
	name string
	read bool
}

// taps lists all that there is to record, and notes units and set points on the way.
func (r *Run) taps(st *stage) []*namedTap {
	var taps []*namedTap
	r.targets, r.units = map[string]string{}, map[string]string{}
	for _, name := range st.names {
		taps = append(taps, &namedTap{tap{value: st.variables[name]}, name, false})
	}
	for k, s := range st.sensors {
		taps = append(taps, &namedTap{tap{value: &st.readings[k]}, s.Signal, true})
	}
	signal := func(name, unit string) {
		if _, seen := r.units[name]; !seen && st.variables[name] == nil {
			taps, r.units[name] = append(taps, &namedTap{tap{value: st.scheme.Signal(name)}, name, false}), unit
		}
	}
	for _, f := range st.scheme.Faceplates() {
		for _, out := range f.Outputs {
			signal(out.Name, out.Unit)
		}
		for _, sp := range f.Setpoints {
			if signal(f.Name+"."+sp.Name, sp.Unit); r.targets[sp.Holds] == "" {
				r.targets[sp.Holds] = f.Name + "." + sp.Name
			}
		}
		for _, indicator := range f.Indicators {
			signal(f.Name+"."+indicator.Name, indicator.Unit)
		}
	}
	for _, w := range st.scheme.Watches() {
		for _, flag := range w.Flags {
			taps = append(taps, &namedTap{tap{flag: flag}, w.Name + ": " + flag.Text, false})
		}
	}
	for _, in := range r.plant.Inputs {
		r.units[in.Name] = in.Unit
	}
	for _, out := range r.plant.Outputs {
		r.units[out.Name] = out.Unit
	}
	for _, d := range r.plant.Disturbances {
		r.units[d.Name] = d.Unit
	}
	return taps
}

func (r *Run) name(taps []*namedTap) {
	r.series, r.read = map[string][]float64{}, map[string][]float64{}
	for _, t := range taps {
		if t.read {
			r.read[t.name] = t.into
		} else {
			r.series[t.name] = t.into
		}
	}
}

// Series returns a signal at every scan, or nil if there is none of that name.
// For a variable of the plant it is the truth, not the reading. A flag is called
// "BLOCK: TEXT", and is 0 or 1.
func (r *Run) Series(name string) []float64 { return r.series[name] }

// Between returns the part of a series from one plant time up to another.
func (r *Run) Between(name string, from, to float64) []float64 {
	series := r.series[name]
	if series == nil {
		return nil
	}
	first, _ := slices.BinarySearch(r.Time, from)
	end, _ := slices.BinarySearch(r.Time, to)
	return series[first:max(first, end)]
}

// Figure returns the value of a study's figure, or NaN.
func (r *Run) Figure(name string) float64 {
	if k := slices.IndexFunc(r.Figures, func(f Figure) bool { return f.Name == name }); k >= 0 {
		return r.Figures[k].Value
	}
	return math.NaN()
}

func (r *Run) need(name string) error {
	if r.series[name] == nil {
		return fmt.Errorf("no variable or signal is called %q", name)
	}
	return nil
}
