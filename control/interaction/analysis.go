package interaction

import (
	"slices"

	"doublestep/control/lti"
)

// Problem is a valid model, with what is known about its signals.
type Problem struct {
	Model lti.Model
	// Doubt is the standard deviation of each gain, as [output][input]. It may be nil.
	Doubt [][]float64
	// Correlations are those between the errors in one output's gains, as [output][input][input].
	// Where they are left out, the errors are taken as independent.
	Correlations [][][]float64
	// InputWeights and OutputWeights say which to keep when not all can have a
	// loop; the heavier stay. Either may be nil.
	InputWeights, OutputWeights []float64
	// InputScales and OutputScales are how far each signal may move, in its own
	// unit. Unless both are given and above 0, the gain matrix is scaled to
	// rows and columns of like length, which says nothing of the inputs' reach.
	InputScales, OutputScales []float64
}

// Analysis is what a model says about controlling the plant by single loops.
type Analysis struct {
	// Inputs and Outputs are those that can have loops, and index RGA as [output][input].
	Inputs  []string    `json:"inputs"`
	Outputs []string    `json:"outputs"`
	RGA     [][]float64 `json:"rga"`
	// Pairings are the workable ones, best first.
	Pairings []Pairing `json:"pairings"`
	// Findings say why a signal has no loop, and then what else needs attention.
	Findings []string `json:"findings"`

	// Whole describes every signal, with a loop or not.
	Whole *Whole `json:"whole,omitempty"`
	// Conflicts give the reason for each output that has no loop.
	Conflicts []Conflict `json:"conflicts,omitempty"`
	// Unknown is set if the tests have not yet shown whether these loops can work together.
	Unknown *Unknown `json:"unknown,omitempty"`
	// Best assesses the first pairing. It is nil if there is none.
	Best *Assessment `json:"best,omitempty"`
}

// Whole holds the measures that need no pairing, for all of the model's signals.
type Whole struct {
	Inputs  []string `json:"inputs"`
	Outputs []string `json:"outputs"`
	// Rank is the number of outputs that can surely be moved independently.
	Rank int `json:"rank"`
	// RGA is the relative gain array as the frequency falls to zero. It comes
	// from the pseudo-inverse if the plant is not square or lacks rank; the sum
	// of a row or column, from 0 to 1, then says how far that signal is of use.
	RGA [][]float64 `json:"rga"`
	// Horizon is set if an element integrates. Such an element counts, in all
	// but this RGA, as the distance that it ramps in this time.
	Horizon    float64    `json:"horizon,omitempty"`
	Directions Directions `json:"directions"`
	// Gramians is nil if an element is unstable, or none has a lag.
	Gramians *Gramians `json:"gramians,omitempty"`
	Text     string    `json:"text"`
}

// Analyse ranks the pairings of all the loops that the model does not rule out.
func Analyse(p Problem) Analysis {
	pl := newPlant(p)
	s := pl.choose()
	a := Analysis{
		Inputs: s.inputs(), Outputs: s.outputs(), RGA: [][]float64{}, Pairings: []Pairing{},
		Findings: append(s.findings, pl.unstable()...), Whole: pl.whole(), Conflicts: s.conflicts,
	}
	if len(s.rows) == 0 {
		return a
	}
	if a.Unknown = s.undecided().unknown(); a.Unknown != nil {
		a.Findings = append(a.Findings, a.Unknown.Text)
	}
	candidates := s.candidates()
	a.RGA, a.Pairings = s.relativeGains(), s.pairings(candidates, min(len(candidates), mostPairings))
	a.Best = new(s.paired(candidates[0]).assess(a.Pairings[0]))
	a.Best.Verdict.allowFor(a.Conflicts)
	a.Findings = append(a.Findings, a.Best.Warnings()...)
	return a
}

// Sentences returns all that a says in words, each thing once, Findings first.
func (a Analysis) Sentences() []string {
	all := slices.Clone(a.Findings)
	if w := a.Whole; w != nil {
		all = append(all, w.Text)
		if len(a.Inputs) < len(w.Inputs) || len(a.Outputs) < len(w.Outputs) {
			all = append(all, "over all signals, "+w.Directions.Text)
		}
		if w.Gramians != nil {
			all = append(all, w.Gramians.Text)
		}
	}
	if a.Best != nil {
		all = append(all, a.Best.Sentences()...)
	}
	return distinct(all)
}
