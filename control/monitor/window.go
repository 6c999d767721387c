package monitor

import (
	"errors"
	"slices"

	"gonum.org/v1/gonum/stat"

	"doublestep/control/lti"
)

// Window is a stretch of evenly spaced scans, with the model that they are held against.
type Window struct {
	Model lti.Model
	// Sample is the interval, and Settling roughly the plant's settling time, in seconds.
	Sample, Settling float64
	// U and Y are laid out as in ident.Segment: U is never NaN, and Y is where there is no reading.
	U, Y [][]float64
}

// leastScans is the shortest window that can be judged, and leastSettlings the same in settling times.
const leastScans, leastSettlings = 100, 4

// ErrShort is returned for a window of under four settling times or 100 scans.
var ErrShort = errors.New("there are too few scans to judge")

func (w Window) check() error {
	if err := w.Model.Validate(); err != nil {
		return err
	}
	if len(w.U) != len(w.Model.Inputs) || len(w.Y) != len(w.Model.Outputs) || !(w.Sample > 0 && w.Settling > 0) {
		return errors.New("the scans do not have the model's signals")
	}
	if slices.ContainsFunc(slices.Concat(w.U, w.Y), func(x []float64) bool { return len(x) != w.scans() }) {
		return errors.New("the signals are not equally long")
	}
	if w.scans() < leastScans || float64(w.scans())*w.Sample < leastSettlings*w.Settling {
		return ErrShort
	}
	return nil
}

func (w Window) scans() int { return len(w.U[0]) }

// lead returns the scans at the start in which the plant still answers moves that the window does not hold.
func (w Window) lead() int { return min(int(w.Settling/w.Sample), w.scans()/4) }

// respond returns g's response to the moves of u about its mean.
func (w Window) respond(g lti.Transfer, u []float64) []float64 {
	y, moves, mean := make([]float64, len(u)), make([]float64, len(u)), stat.Mean(u, nil)
	for k, v := range u {
		moves[k] = v - mean
	}
	g.Sample(w.Sample).Filter(y, moves)
	return y
}
