// Package design proposes loops for a model: which pairs, in what order, with
// what settings, how other methods compare, and how to check each loop on the plant.
package design

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"doublestep/control/interaction"
	"doublestep/control/multiloop"
	"doublestep/control/numeric"
)

// Proposal is a controller with the reasons for it. It holds no NaN or infinity.
type Proposal struct {
	Analysis interaction.Analysis `json:"analysis"`
	// Pairing is the one that was tuned.
	Pairing interaction.Pairing `json:"pairing"`
	// Assessment is set if Pairing is not the one that Analysis.Best assesses.
	Assessment *interaction.Assessment `json:"assessment,omitempty"`
	Design     multiloop.Design        `json:"design"`
	// Sensitivity is the peak sensitivity of all loops on the model.
	Sensitivity float64  `json:"sensitivity"`
	Warnings    []string `json:"warnings"`
	// WorstSensitivity is its peak over the model's intervals, or 0 if it is not known or some plant within them is unstable.
	WorstSensitivity float64 `json:"worst_sensitivity,omitempty"`
	// Recommendation says in a sentence which structure is worth its complexity here, and by how much. Recommended is its method.
	Recommendation string `json:"recommendation,omitempty"`
	Recommended    string `json:"recommended,omitempty"`
	// Feedforward has an entry for each measured disturbance. The settings are Design's.
	Feedforward []Feedforward `json:"feedforward,omitempty"`
	// Method and Tightness are those of Design.
	Method    string  `json:"method,omitempty"`
	Tightness float64 `json:"tightness"`
	// Comparison has a row for each of Methods, in that order, on this pairing.
	// Each of its simulated steps lasts for Horizon seconds.
	Comparison []Row   `json:"comparison,omitempty"`
	Horizon    float64 `json:"horizon,omitempty"`
	// Responses are Design's on the model, by loop.
	Responses []Response `json:"responses,omitempty"`
}

// Propose tunes the given pairs or, if there are none, the best-ranked pairing
// that can be tuned, unless a rival at higher frequencies does clearly better. It is deterministic. With an error it still returns the
// analysis and, if only the chosen method failed, the comparison.
func Propose(p Problem, pairs []interaction.Pair) (Proposal, error) {
	proposal := Proposal{Warnings: []string{}, Method: cmp.Or(p.Method, Methods()[0]), Tightness: p.tightness()}
	t, err := proposal.pair(p, pairs)
	if err != nil {
		return proposal, err
	}
	proposal.assess(t.Problem.Problem)
	err = proposal.complete(t)
	return proposal, err
}

// Detuning returns the price of a model's uncertainty: the error after loads under the default loops,
// over that under loops that need not allow for the fit's intervals. It is the most that further data could gain.
func Detuning(p Problem) (float64, error) {
	var proposal Proposal
	robust, err := proposal.pair(p, nil)
	if err != nil {
		return 0, err
	}
	p.Doubt, p.DelayDoubt = nil, slices.Repeat([][]float64{make([]float64, len(p.Inputs))}, len(p.Outputs))
	certain, err := proposal.pair(p, proposal.Pairing.Pairs)
	if err != nil {
		return 0, err
	}
	return robust.predictedLoadError() / certain.predictedLoadError(), nil
}

// pair fills in the analysis and the pairing, and returns the tuner of that.
func (p *Proposal) pair(problem Problem, pairs []interaction.Pair) (*tuner, error) {
	if err := problem.Validate(); err != nil {
		return nil, err
	}
	problem.Problem = problem.Scaled()
	p.Analysis = interaction.Analyse(problem.Problem)
	candidates := p.Analysis.Pairings
	if len(pairs) > 0 {
		chosen, err := interaction.Judge(problem.Problem, pairs)
		if err != nil {
			return nil, err
		}
		candidates = []interaction.Pairing{chosen}
	}
	var chosen *tuner
	lead := clearlyLess
	if best := p.Analysis.Best; best != nil && best.Dynamic.Rival != nil {
		lead = justLess
	}
	err := errors.New("no input moves an output surely enough for a loop")
	for rank, pairing := range candidates {
		if chosen != nil && !rivals(p.Analysis, pairing) {
			continue
		}
		t := newTuner(problem, pairing.Pairs)
		switch fault := t.prepare(); {
		case chosen == nil && fault != nil:
			err, p.Warnings = fault, append(p.Warnings, fmt.Sprintf("pairing %d was passed over: %v", rank+1, fault))
		case chosen == nil:
			chosen, p.Pairing = t, pairing
		case fault == nil && t.covered >= chosen.covered:
			if own, other := t.loadError(), chosen.loadError(); own < lead*other {
				p.Warnings = append(p.Warnings, fmt.Sprintf("pairing %d is proposed, against the steady-state relative gains: "+
					"once tuned, it leaves %.0f %% less error after loads", rank+1, 100-100*own/other))
				chosen, p.Pairing = t, pairing
			}
		}
	}
	if chosen == nil {
		return nil, err
	}
	return chosen, nil
}

// rivals reports whether a pairing is worth tuning beside the first. It is if the plant favours it at higher
// frequencies. Among a few loops any is, if the plant favours another there or the first's relative gains are low.
func rivals(a interaction.Analysis, pairing interaction.Pairing) bool {
	const few, low = 3, 0.7
	switch {
	case a.Best == nil:
		return false
	case len(pairing.Pairs) <= few:
		return a.Best.Dynamic.Rival != nil || slices.ContainsFunc(a.Best.Pairing.Pairs, func(pair interaction.Pair) bool { return pair.RelativeGain < low })
	}
	return a.Best.Dynamic.Rival != nil && !slices.ContainsFunc(a.Best.Dynamic.Rival, func(pair interaction.Pair) bool { return !has(pairing, pair) })
}

func has(pairing interaction.Pairing, pair interaction.Pair) bool {
	return slices.ContainsFunc(pairing.Pairs, func(o interaction.Pair) bool { return o.Input == pair.Input && o.Output == pair.Output })
}

// clearlyLess is the share of the error that a pairing must get under, to pass one that the relative gains favour.
// Where those change with frequency they settle nothing, and justLess is enough.
const clearlyLess, justLess = 0.85, 0.97

// assess looks at the tuned pairing, unless the analysis already has.
func (p *Proposal) assess(problem interaction.Problem) {
	other := func(pair interaction.Pair) bool { return !has(p.Pairing, pair) }
	if best := p.Analysis.Best; best != nil && len(best.Pairing.Pairs) == len(p.Pairing.Pairs) && !slices.ContainsFunc(best.Pairing.Pairs, other) {
		return
	}
	if assessment, err := interaction.Assess(problem, p.Pairing.Pairs); err == nil {
		p.Assessment, p.Warnings = &assessment, append(p.Warnings, assessment.Warnings()...)
	}
}

// complete compares the methods on a pairing, and takes the chosen one.
func (p *Proposal) complete(t *tuner) error {
	rows := t.compare()
	if p.Horizon = float64(t.horizon()) * t.dt; !t.Alone {
		p.Comparison = rows
		p.Recommended, p.Recommendation = recommend(rows)
	}
	at := slices.Index(Methods(), p.Method)
	if rows[at].Refusal != "" {
		return fmt.Errorf("method %s cannot be chosen: %s", p.Method, rows[at].Refusal)
	}
	figures := rows[at].Figures
	p.Design, p.Feedforward = t.feedingForward(rows[at].Design)
	p.Sensitivity, p.Responses = figures.Sensitivity, t.responses(p.Design)

	warn := func(format string, args ...any) { p.Warnings = append(p.Warnings, fmt.Sprintf(format, args...)) }
	for _, pair := range p.Pairing.Pairs {
		if pair.RelativeGain > strongInteraction || pair.RelativeGain < 0.4 {
			warn("the loop on %q has a relative gain of %.2g: the loops interact strongly, so control will be slow", pair.Output, pair.RelativeGain)
		}
	}
	if t.covered < 1 {
		warn("no tuning is stable for all that the gains might be, as they are uncertain or nearly dependent; these settings allow for %.0f %% of the uncertainty", 100*t.covered)
	}
	worst, cautions := t.cautions(p.Design, figures)
	p.WorstSensitivity, p.Warnings = worst, append(p.Warnings, cautions...)
	if usual := rows[0].Figures; len(p.Design.Blocks) > 0 && usual != nil && figures.Load.IAE > 1.5*usual.Load.IAE {
		warn("after a load that is not measured, %s leaves %.2g times the error that the default PID does; after a set-point step, %.2g times",
			p.Method, figures.Load.IAE/usual.Load.IAE, figures.Setpoint.IAE/usual.Setpoint.IAE)
	}
	return nil
}

// cautions returns a design's WorstSensitivity, and the warnings that rest on its settings alone.
func (t *tuner) cautions(d multiloop.Design, figures *Figures) (worst float64, warnings []string) {
	warn := func(format string, args ...any) { warnings = append(warnings, fmt.Sprintf(format, args...)) }
	switch worst = numeric.Round(max(t.worstPeak(d), figures.Sensitivity), 3); {
	case !numeric.Finite(worst):
		if worst = 0; t.covered == 1 { // otherwise the proposal has said so
			warn("these settings are unstable on a plant within the model's uncertainty")
		}
	case worst > max(3, 1.5*figures.Sensitivity):
		warn("within the model's intervals the peak sensitivity may be as high as %.3g: a better test would narrow them", worst)
	}
	if figures.Sensitivity > max(2, 1.05*t.task.Peak) {
		warn("the peak sensitivity is %.3g: above 2, loops ring and a small change in the plant can make them unstable", figures.Sensitivity)
	}
	if asked := t.SingularValue; asked > 0 && figures.SingularValue > asked {
		warn("the peak singular value of S is %.3g, above the %g that was asked for", figures.SingularValue, asked)
	}
	if figures.ValveNoise > max(0.15, 1.05*t.task.ValveNoise) {
		warn("sensor noise will move an input by %.0f %% of its max_step", 100*figures.ValveNoise)
	}
	return worst, warnings
}
