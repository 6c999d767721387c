package experiment

import (
	"math"
	"slices"

	"doublestep/edge/internal/adaptive"
	"doublestep/schemas"
)

// gatherer averages scans into an adaptive test's cells. All its memory is taken at the start.
type gatherer struct {
	plant    *schemas.Plant
	baseline *schemas.Baseline
	inputs   []int
	origins  []float64
	perCell  int
	start    float64 // plant time; NaN before the first scan

	cells    []adaptive.Cell // those that have ended; the one that runs lies just beyond
	scans    []int           // with a value of each input, in the running cell
	readings []readings
	measured []float64 // each disturbance's last good reading, from its first
	first    []float64 // NaN until there is one
	count    int       // scans in the running cell
}

func newGatherer(plant *schemas.Plant, baseline *schemas.Baseline, inputs []int, perCell, most int) *gatherer {
	g := &gatherer{
		plant: plant, baseline: baseline, inputs: inputs, perCell: perCell, start: math.NaN(),
		cells: make([]adaptive.Cell, most+1), scans: make([]int, len(inputs)), readings: make([]readings, len(plant.Outputs)),
		measured: make([]float64, len(plant.Disturbances)), first: slices.Repeat([]float64{math.NaN()}, len(plant.Disturbances)),
	}
	for _, j := range inputs {
		g.origins = append(g.origins, baseline.Inputs[j])
	}
	for k := range g.cells {
		g.cells[k] = adaptive.Cell{
			U: make([]float64, len(inputs)), D: make([]float64, len(plant.Disturbances)), Y: make([]float64, len(plant.Outputs)), N: make([]int, len(plant.Outputs)),
		}
	}
	g.cells = g.cells[:0]
	return g
}

func (g *gatherer) full() bool { return len(g.cells) == cap(g.cells)-1 }

// deviation returns a reading in max_deviations from the operating point.
func (g *gatherer) deviation(output int, y float64) float64 {
	return (y - g.baseline.Outputs[output]) / g.plant.Outputs[output].MaxDeviation
}

// add takes a scan's readings, and the inputs that have held up to it. It reports whether a cell ended.
func (g *gatherer) add(scan *schemas.Scan, inputs []float64) (ended bool) {
	if math.IsNaN(g.start) {
		g.start = scan.Time
	}
	c := g.cells[:len(g.cells)+1][len(g.cells)]
	for k, j := range g.inputs {
		if u := inputs[j]; !math.IsNaN(u) {
			g.scans[k]++
			c.U[k] += ((u-g.origins[k])/g.plant.Inputs[j].MaxStep - c.U[k]) / float64(g.scans[k])
		}
	}
	g.count++
	for d := range g.measured {
		if d < len(scan.Disturbances) && !math.IsNaN(scan.Disturbances[d]) {
			if math.IsNaN(g.first[d]) {
				g.first[d] = scan.Disturbances[d]
			}
			g.measured[d] = scan.Disturbances[d] - g.first[d]
		}
		c.D[d] += (g.measured[d] - c.D[d]) / float64(g.count)
	}
	for i, y := range scan.Outputs {
		if !math.IsNaN(y) && g.readings[i].fresh(y, g.baseline.Hold[i]) {
			c.N[i]++
			c.Y[i] += (g.deviation(i, y) - c.Y[i]) / float64(c.N[i])
		}
	}
	for cell := int(((scan.Time-g.start)/g.plant.SampleInterval.Seconds() + 0.25) / float64(g.perCell)); len(g.cells) < cell && !g.full(); {
		g.cells, ended = g.cells[:len(g.cells)+1], true
		// Over missed scans the inputs hold.
		next := g.cells[:len(g.cells)+1][len(g.cells)]
		copy(next.U, c.U)
		copy(next.D, c.D)
		clear(g.scans)
		g.count = 0
	}
	return ended
}

// replay returns the cells of an earlier record, in whose scans Inputs are as written after the reading.
func (g *gatherer) replay(record schemas.Record) []adaptive.Cell {
	if len(record.Scans) == 0 {
		return nil
	}
	past, held := newGatherer(g.plant, g.baseline, g.inputs, g.perCell, len(record.Scans)/g.perCell+1), record.Scans[0].Inputs
	for _, scan := range record.Scans {
		if len(scan.Inputs) != len(g.plant.Inputs) || len(scan.Outputs) != len(g.plant.Outputs) {
			return nil
		}
	}
	for k, j := range g.inputs {
		if !math.IsNaN(held[j]) {
			past.origins[k] = held[j]
		}
	}
	for _, scan := range record.Scans {
		past.add(&scan, held)
		held = scan.Inputs
	}
	return past.cells
}
