// Package manual is the driver for a plant with no connection: a person makes
// the moves and types in the readings.
//
// Work goes in rounds. A round's readings are one scan, and the moves that come
// of the scan must be confirmed before the next readings are asked for. The desk
// is the agent's clock and heartbeat, so a scan happens when a round is complete.
package manual

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"sync"
	"time"

	"doublestep/control/numeric"
	"doublestep/edge/driver"
	"doublestep/schemas"
)

// Desk stands between the agent and the people who answer it. Its methods may be
// called from any goroutine.
type Desk struct {
	interval time.Duration
	// timed is whether rounds keep to the wall clock, rather than wait for the person.
	timed bool
	boot  string
	now   func() time.Time

	mu      sync.Mutex
	items   []*item
	edition int       // of the sheet
	rounds  int       // those that are complete or missed
	first   time.Time // when the first was complete
	scanned bool      // the agent has had the last round, and written its moves
	beat    float64
	changed chan struct{} // closed and replaced when the sheet changes
}

// item is one signal.
type item struct {
	schemas.Signal
	isInput bool
	// step is the smallest move that a person is asked to make.
	step float64
	// every is the rounds between an analyser's results, and taken the round of the last.
	every, taken int
	reading      driver.Reading
	last         float64 // the last good reading
	told         float64 // where a person, unasked, last put an input
	target       float64 // NaN unless a move is waiting
}

// NewDesk returns a desk for p, which has its defaults.
func NewDesk(p *schemas.Plant) *Desk {
	d := &Desk{
		interval: time.Duration(p.SampleInterval), timed: p.Connection.Rounds != schemas.RoundsWait,
		boot: rand.Text()[:8], now: time.Now, scanned: true, changed: make(chan struct{}),
	}
	add := func(s schemas.Signal) *item {
		it := &item{Signal: s, reading: driver.Bad("it has not been entered yet"), last: math.NaN(), told: math.NaN(), target: math.NaN()}
		d.items = append(d.items, it)
		return it
	}
	for _, in := range p.Inputs {
		it := add(in.Signal)
		it.isInput, it.step = true, math.Pow(10, math.Floor(math.Log10(min(in.MaxStep/20, cmp.Or(in.FirstStep, in.MaxStep)/2))+1e-9))
	}
	for _, out := range p.Outputs {
		add(out.Signal).every = int(out.UpdateInterval / p.SampleInterval)
	}
	for _, load := range p.Disturbances {
		add(schemas.Signal{Name: load.Name, Tag: load.Tag, Unit: load.Unit})
	}
	if p.Permissive != "" {
		add(schemas.Signal{Name: p.Permissive, Tag: p.Permissive, Unit: "1 if tests may go on, else 0", Range: schemas.Range{0, 1}})
	}
	return d
}

// due returns when the next round's readings are to be taken.
func (d *Desk) due() time.Time { return d.first.Add(time.Duration(d.rounds) * d.interval) }

func (d *Desk) revise() {
	d.edition++
	close(d.changed)
	d.changed = make(chan struct{})
}

// keepTime gives up on a timed round once the next is due.
func (d *Desk) keepTime() {
	if !d.timed || d.rounds == 0 {
		return
	}
	if missed := int(d.now().Sub(d.due()) / d.interval); missed > 0 {
		for _, it := range d.items {
			if !it.isInput {
				it.reading = driver.Bad("it was not entered in time")
			}
		}
		d.rounds, d.scanned = d.rounds+missed, false
		d.revise()
	}
}

// sheet returns what is asked now.
func (d *Desk) sheet() schemas.Sheet {
	d.keepTime()
	s := schemas.Sheet{Version: schemas.Version, Round: d.rounds + 1}
	for _, it := range d.items {
		if !math.IsNaN(it.target) {
			s.Moves = append(s.Moves, schemas.SheetMove{Name: it.Name, Unit: it.Unit, From: it.last, To: it.target})
		}
	}
	open := d.scanned && len(s.Moves) == 0
	if d.timed && d.rounds > 0 {
		left := d.due().Sub(d.now())
		if open = open && left <= 0; left <= 0 {
			left += d.interval
		}
		s.Left = left.Seconds()
	}
	for _, it := range d.items {
		held := it.reading.Status == "" && (it.isInput || d.rounds-it.taken < it.every)
		if open && !held {
			asked := schemas.SheetReading{Name: it.Name, Unit: it.Unit, Range: it.Range}
			if !math.IsNaN(it.last) {
				asked.Last = new(it.last)
			}
			s.Readings = append(s.Readings, asked)
		}
	}
	if open && len(s.Readings) == 0 { // only analysers, and none has a result due
		d.complete()
		return d.sheet()
	}
	s.ID = fmt.Sprintf("%s-%d-%d", d.boot, d.edition, len(s.Readings))
	return s
}

func (d *Desk) complete() {
	if d.rounds == 0 {
		d.first = d.now()
	}
	d.rounds, d.scanned = d.rounds+1, false
	d.revise()
}

// Sheet returns what is asked now.
func (d *Desk) Sheet() schemas.Sheet {
	s, _ := d.watch()
	return s
}

// watch also returns a channel that is closed when anything but the time changes the sheet.
func (d *Desk) watch() (schemas.Sheet, <-chan struct{}) {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.sheet(), d.changed
}

// Enter takes a person's answer, whole or not at all.
func (d *Desk) Enter(e schemas.Entry) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	s := d.sheet()
	if err := d.judge(s, e); err != nil {
		return err
	}
	for _, it := range d.items {
		v, given := e.Values[it.Name]
		switch {
		case v != nil:
			it.reading, it.last, it.taken = driver.Reading{Value: *v}, *v, d.rounds
			if math.IsNaN(it.target) && (math.IsNaN(it.told) || *v != it.nearest(*v)) {
				it.told = *v
			}
		case given:
			it.reading = driver.Bad("it could not be taken")
		case !math.IsNaN(it.target):
			it.reading, it.last = driver.Reading{Value: it.target}, it.target
		}
		it.target = math.NaN()
	}
	if len(s.Readings) > 0 {
		d.complete()
	} else {
		d.revise()
	}
	return nil
}

// judge says what is wrong with an answer to s.
func (d *Desk) judge(s schemas.Sheet, e schemas.Entry) error {
	switch {
	case e.Sheet != s.ID:
		return errors.New("what is asked has changed meanwhile; look again")
	case len(s.Moves)+len(s.Readings)+len(e.Values) == 0:
		return errors.New("nothing is asked just now")
	}
	for _, asked := range s.Readings {
		if _, given := e.Values[asked.Name]; !given {
			return fmt.Errorf("the reading of %q is missing", asked.Name)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(e.Values)) {
		k := slices.IndexFunc(d.items, func(it *item) bool { return it.Name == name })
		if k < 0 {
			return fmt.Errorf("no signal is called %q", name)
		}
		switch it, v := d.items[k], e.Values[name]; {
		case !it.isInput && len(s.Readings) == 0:
			return fmt.Errorf("no reading of %q is asked for just now", name)
		case v == nil && it.isInput:
			return fmt.Errorf("say where input %q stands", name)
		case v == nil:
		case !numeric.Finite(*v):
			return fmt.Errorf("%q must be a finite number", name)
		case it.Range != schemas.Range{} && !it.Range.Holds(*v):
			return fmt.Errorf("%v is outside the range of %q, %v to %v", *v, name, it.Range[0], it.Range[1])
		}
	}
	return nil
}
