package lti

import (
	"errors"
	"fmt"
	"slices"
)

// Matrix is a transfer function matrix, indexed [output][input].
type Matrix [][]Transfer

// NewMatrix returns a Matrix of zeros.
func NewMatrix(outputs, inputs int) Matrix {
	g := make(Matrix, outputs)
	for i := range g {
		g[i] = make([]Transfer, inputs)
	}
	return g
}

// Dims returns the number of outputs and of inputs.
func (g Matrix) Dims() (outputs, inputs int) {
	if len(g) == 0 {
		return 0, 0
	}
	return len(g), len(g[0])
}

// SettlingTime returns the longest settling time of any element.
func (g Matrix) SettlingTime() float64 {
	longest := 0.0
	for _, element := range slices.Concat(g...) {
		longest = max(longest, element.SettlingTime())
	}
	return longest
}

// Model names g's inputs and outputs, and leaves out its zero elements.
func (g Matrix) Model(inputs, outputs []string) Model {
	m := Model{Inputs: inputs, Outputs: outputs, Elements: []Element{}}
	for i, row := range g {
		for j, element := range row {
			if !element.IsZero() {
				m.Elements = append(m.Elements, Element{inputs[j], outputs[i], element})
			}
		}
	}
	return m
}

// Model is a Matrix with named signals, as files and messages carry it.
type Model struct {
	Inputs  []string `json:"inputs"`
	Outputs []string `json:"outputs"`
	// Elements holds each pair at most once. One left out is zero.
	Elements []Element `json:"elements"`
}

// Element is the path from one input to one output.
type Element struct {
	Input  string `json:"input"`
	Output string `json:"output"`
	Transfer
}

// mostOrder bounds an element's order. Beyond it the sampled frequency response,
// by which loops are judged, loses its accuracy: 20 equal lags are 3 % out, and 25 wholly wrong.
const mostOrder = 15

// Validate says what is wrong with a model that came from outside.
func (m Model) Validate() error {
	if len(m.Inputs) == 0 || len(m.Outputs) == 0 {
		return errors.New("a model needs at least one input and one output")
	}
	for _, names := range [][]string{m.Inputs, m.Outputs} {
		for k, name := range names {
			if name == "" || slices.Index(names, name) != k {
				return fmt.Errorf("the name %q is empty or used twice", name)
			}
		}
	}
	seen := map[[2]string]bool{}
	for _, e := range m.Elements {
		err := e.Validate()
		switch pair := [2]string{e.Input, e.Output}; {
		case !slices.Contains(m.Inputs, e.Input):
			err = errors.New("its input is not among the model's inputs")
		case !slices.Contains(m.Outputs, e.Output):
			err = errors.New("its output is not among the model's outputs")
		case seen[pair]:
			err = errors.New("it is given twice")
		case len(trim(e.Den)) > mostOrder+1:
			err = fmt.Errorf("den is of order %d, and %d is the most that can be worked with accurately: reduce it, and give any dead time as delay", len(trim(e.Den))-1, mostOrder)
		default:
			seen[pair] = true
		}
		if err != nil {
			return fmt.Errorf("element %q to %q: %w", e.Input, e.Output, err)
		}
	}
	return nil
}

// Matrix returns a valid model's elements by position.
func (m Model) Matrix() Matrix {
	g := NewMatrix(len(m.Outputs), len(m.Inputs))
	for _, e := range m.Elements {
		g[slices.Index(m.Outputs, e.Output)][slices.Index(m.Inputs, e.Input)] = e.Transfer
	}
	return g
}
