// Package design proposes PID loops for a model: which pairs, in what order,
// with what settings, and how to check each on the plant.
package design

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"doublestep/control/interaction"
	"doublestep/control/lti"
	"doublestep/control/multiloop"
)

// Problem is a valid model and the plant's limits, in the model's order.
type Problem struct {
	interaction.Problem
	Sample  float64
	Inputs  []Input
	Outputs []Output
	// Derivative allows derivative action; the other two are given to every loop.
	Derivative, DerivativeOnError bool
	SetpointWeight                *float64
	// Method is one of Methods; empty means the first.
	Method string
	// Tightness runs from 0, gentle, to 1, tight; nil means 0.5.
	Tightness *float64
}

// Input is how far an input may move.
type Input struct {
	MaxStep float64
	// Down and Up are the distances to the ends of its range.
	Down, Up float64
	// Lag is the time that its rate limit adds to an ordinary move.
	Lag float64
}

// Output is how far an output may move, and how it is measured.
type Output struct {
	Room, Noise float64
	// Lag is the mean age of a reading, as of an analyser's.
	Lag float64
}

// Proposal is a controller with the reasons for it.
type Proposal struct {
	Analysis interaction.Analysis `json:"analysis"`
	// Pairing is the one that was tuned.
	Pairing interaction.Pairing `json:"pairing"`
	Design  multiloop.Design    `json:"design"`
	// Sensitivity is the peak sensitivity of all loops on the model.
	Sensitivity float64  `json:"sensitivity"`
	Warnings    []string `json:"warnings"`
	// Method and Tightness are those of Design.
	Method    string  `json:"method,omitempty"`
	Tightness float64 `json:"tightness,omitempty"`
	// Comparison has a row for each of Methods, in that order, on this pairing.
	Comparison []Row `json:"comparison,omitempty"`
}

// Propose tunes the given pairs or, if there are none, the best-ranked pairing that can be tuned.
func Propose(p Problem, pairs []interaction.Pair) (Proposal, error) {
	proposal := Proposal{Analysis: interaction.Analyse(p.Problem), Warnings: []string{}}
	candidates := proposal.Analysis.Pairings
	if len(pairs) > 0 {
		chosen, err := interaction.Judge(p.Problem, pairs)
		if err != nil {
			return proposal, err
		}
		candidates = []interaction.Pairing{chosen}
	}
	err := errors.New("no input moves an output surely enough for a loop")
	for rank, pairing := range candidates {
		if proposal.Design, proposal.Sensitivity, err = p.tune(pairing.Pairs); err != nil {
			proposal.Warnings = append(proposal.Warnings, fmt.Sprintf("pairing %d was passed over: %v", rank+1, err))
			continue
		}
		proposal.Pairing = pairing
		for _, pair := range pairing.Pairs {
			if pair.RelativeGain > 5 || pair.RelativeGain < 0.4 {
				proposal.Warnings = append(proposal.Warnings, fmt.Sprintf(
					"the loop on %q has a relative gain of %.2g: the loops interact strongly, so control will be slow", pair.Output, pair.RelativeGain))
			}
		}
		break
	}
	return proposal, err
}

// matrix returns the model as a controller sees it, late readings and slow valves included.
func (p Problem) matrix() lti.Matrix {
	g := p.Model.Matrix()
	for i, row := range g {
		for j := range row {
			row[j].Delay += p.Outputs[i].Lag + p.Inputs[j].Lag
		}
	}
	return g
}

func (p Problem) position(pair interaction.Pair) (i, j int) {
	return slices.Index(p.Model.Outputs, pair.Output), slices.Index(p.Model.Inputs, pair.Input)
}

func (p Problem) tune(pairs []interaction.Pair) (multiloop.Design, float64, error) {
	g := p.matrix()
	// The fastest loop is the one that can be tuned tightest: the least dead time and lag together.
	slowness := func(pair interaction.Pair) float64 {
		i, j := p.position(pair)
		return (g[i][j].Delay + p.Sample) * (math.Abs(g[i][j].ResidenceTime()) + p.Sample)
	}
	pairs = slices.SortedStableFunc(slices.Values(pairs), func(a, b interaction.Pair) int { return cmp.Compare(slowness(a), slowness(b)) })

	paired := lti.NewMatrix(len(pairs), len(pairs))
	for a, row := range pairs {
		for b, column := range pairs {
			i, j := p.position(interaction.Pair{Input: column.Input, Output: row.Output})
			// A test tells dead time only to about a sample, and a little goes far in a tight loop.
			paired[a][b] = g[i][j].Mul(lti.Lag(1, p.Sample/2))
		}
	}
	r := newResponse(paired, p.Sample)
	var tuners []loopTuner
	for _, pair := range pairs {
		i, j := p.position(pair)
		out := p.Outputs[i]
		tuners = append(tuners, loopTuner{
			r: r, sign: math.Copysign(1, g[i][j].Gain()), settling: max(g.SettlingTime(), 20*p.Sample), derivative: p.Derivative,
			mostGain: noiseShare * p.Inputs[j].MaxStep / max(out.Noise, out.Room/1000),
		})
	}
	settings, peak, err := tuneAll(r, tuners)
	var d multiloop.Design
	for k, s := range settings {
		s.Kc, s.Ti, s.Td, s.Tf = tidy(s.Kc), tidy(s.Ti), tidy(s.Td), tidy(s.Tf)
		s.SetpointWeight, s.DerivativeOnError = p.SetpointWeight, p.DerivativeOnError && s.Td > 0
		d.Loops = append(d.Loops, multiloop.Loop{Input: pairs[k].Input, Output: pairs[k].Output, Settings: s})
	}
	return d, peak, err
}

// tidy rounds to three digits, so that the settings shown are exactly those that run.
func tidy(v float64) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(v, 'g', 3, 64), 64)
	return rounded
}
