package interaction

import (
	"errors"
	"slices"
)

// Curves are a pairing's frequency responses, for drawing. They are too large
// to store with an Analysis. Rows and columns are in the order of the pairs,
// so the loops are on the diagonal, and are scaled as in Directions.
type Curves struct {
	Inputs  []string `json:"inputs"`
	Outputs []string `json:"outputs"`
	// Frequencies index the last dimension of every array. Those at which the
	// model has a pole or no inverse are left out.
	Frequencies []float64 `json:"frequencies"`
	// Bandwidth is where an Assessment's verdicts end.
	Bandwidth float64 `json:"bandwidth"`
	// RGA is the dynamic relative gain array, as [output][input][frequency].
	RGA [][][]Point `json:"rga"`
	// Direct is G. Inverse is G⁻¹, whose rows are the inputs.
	Direct  NyquistArray `json:"direct"`
	Inverse NyquistArray `json:"inverse"`
	// Singular holds the singular values, largest first. The last is Morari's index.
	Singular [][]float64 `json:"singular"`
}

// NyquistArray is a Nyquist curve for each element, with the Gershgorin bands:
// circles about the points of each diagonal curve.
type NyquistArray struct {
	Elements [][][]Point `json:"elements"`
	// RowRadii and ColumnRadii are indexed [loop][frequency].
	RowRadii    [][]float64 `json:"row_radii"`
	ColumnRadii [][]float64 `json:"column_radii"`
}

// Point is a complex number that JSON can carry.
type Point struct {
	Re float64 `json:"re"`
	Im float64 `json:"im"`
}

// Sweep returns the curves of a pairing, workable or not. With no frequencies
// given, it goes from steady state to ten times the bandwidth.
func Sweep(p Problem, pairs []Pair, frequencies ...float64) (Curves, error) {
	s, err := newPlant(p).find(pairs)
	if err != nil {
		return Curves{}, err
	}
	c := Curves{Inputs: s.inputs(), Outputs: s.outputs(), Bandwidth: s.bandwidth()}
	if len(frequencies) == 0 {
		frequencies = s.grid(200, 10*c.Bandwidth)
	} else if slices.ContainsFunc(frequencies, func(w float64) bool { return w < 0 || bounded(w) != w }) {
		return Curves{}, errors.New("frequencies must be finite and not negative")
	}
	responses, n := s.responses(frequencies), len(pairs)
	if responses == nil {
		return Curves{}, errors.New("the paired model has no inverse at any of the frequencies: leave out a loop")
	}
	c.Singular = make([][]float64, n)
	for _, r := range responses {
		c.Frequencies = append(c.Frequencies, r.frequency)
		extend(c.Singular, singularValues(r.direct))
	}
	c.RGA = trace(responses, response.relativeGain)
	c.Direct = nyquist(responses, func(r response) [][]complex128 { return r.direct })
	c.Inverse = nyquist(responses, func(r response) [][]complex128 { return r.inverse })
	return c, nil
}

func nyquist(responses []response, matrix func(response) [][]complex128) NyquistArray {
	n := len(responses[0].direct)
	array := NyquistArray{
		Elements: trace(responses, func(r response, a, b int) complex128 { return matrix(r)[a][b] }),
		RowRadii: make([][]float64, n), ColumnRadii: make([][]float64, n),
	}
	for _, r := range responses {
		rows, columns := radii(matrix(r))
		extend(array.RowRadii, rows)
		extend(array.ColumnRadii, columns)
	}
	return array
}

func trace(responses []response, value func(r response, a, b int) complex128) [][][]Point {
	n := len(responses[0].direct)
	return table(n, n, func(a, b int) []Point {
		points := make([]Point, len(responses))
		for at, r := range responses {
			v := value(r, a, b)
			points[at] = Point{real(v), imag(v)}
		}
		return points
	})
}

// extend adds a value to each curve.
func extend(curves [][]float64, values []float64) {
	for k, v := range values {
		curves[k] = append(curves[k], v)
	}
}
