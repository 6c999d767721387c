package design

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"doublestep/control/lti"
	"doublestep/control/numeric"
)

// Balance makes up limits for a stable model that comes without any: a step for
// each input and a room for each output, such that the step responses have rows
// and columns of like size, whatever the units. The rooms' geometric mean is 1,
// or with sameRoom they all are.
func Balance(m lti.Model, sameRoom bool) (steps, rooms []float64) {
	g := m.Matrix()
	outputs, inputs := g.Dims()
	sizes, long := make([][]float64, outputs), g.SettlingTime()+1
	for i, row := range g {
		for _, element := range row {
			size := math.Abs(element.Gain())
			if element.Integrating() {
				size *= long
			}
			sizes[i] = append(sizes[i], size)
		}
	}
	steps, rooms = make([]float64, inputs), make([]float64, outputs)
	floats.AddConst(1, rooms)
	// Sinkhorn's iteration, on the squares.
	for range 100 {
		for j := range steps {
			length := 0.0
			for i, row := range sizes {
				length = math.Hypot(length, row[j]/rooms[i])
			}
			if steps[j] = 1; length > 0 {
				steps[j] = 1 / length
			}
		}
		if sameRoom {
			break
		}
		mean := 0.0
		for i, row := range sizes {
			if length := floats.Norm(floats.MulTo(make([]float64, inputs), row, steps), 2); length > 0 {
				rooms[i] = length
			}
			mean += math.Log(rooms[i]) / float64(outputs)
		}
		floats.Scale(math.Exp(-mean), rooms)
		floats.Scale(math.Exp(-mean), steps)
	}
	for _, scales := range [][]float64{steps, rooms} {
		for at, v := range scales {
			scales[at] = numeric.Round(v, 3)
		}
	}
	return steps, rooms
}
