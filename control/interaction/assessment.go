package interaction

// Assessment is how one pairing's loops will get on, before any is tuned.
type Assessment struct {
	Pairing Pairing `json:"pairing"`
	Verdict Verdict `json:"verdict"`
	// Directions are of the paired signals, in the order of the pairs.
	Directions Directions `json:"directions"`
	// Bandwidth is an estimate of the highest frequency at which two of the
	// loops will both be at work. Dynamic, Dominance and Structure look no higher.
	Bandwidth float64   `json:"bandwidth"`
	Dynamic   Dynamic   `json:"dynamic"`
	Dominance Dominance `json:"dominance"`
	// Coverage is nil if an element is unstable, or none has a lag.
	Coverage  *Coverage `json:"coverage,omitempty"`
	Structure Structure `json:"structure"`
}

// Assess looks at a pairing as Analyse looks at the best one. It fails where Judge does.
func Assess(p Problem, pairs []Pair) (Assessment, error) {
	s, err := newPlant(p).find(pairs)
	if err != nil {
		return Assessment{}, err
	}
	pairing, err := s.judge()
	if err != nil {
		return Assessment{}, err
	}
	return s.assess(pairing), nil
}

func (s part) assess(pairing Pairing) Assessment {
	const points = 80
	bandwidth := s.bandwidth()
	responses := s.responses(s.grid(points, bandwidth))
	a := Assessment{
		Pairing: pairing, Directions: s.directions(), Bandwidth: tidy(bandwidth), Dynamic: s.dynamic(responses, bandwidth),
		Dominance: dominance(responses), Coverage: s.coverage(), Structure: s.structure(responses),
	}
	a.Verdict = s.verdict(a)
	return a
}

// Warnings returns the sentences that need attention before the loops are closed.
func (a Assessment) Warnings() []string {
	var warnings []string
	if a.Verdict.Grade == Unfit {
		warnings = append(warnings, a.Verdict.Text)
	}
	if c := a.Pairing.Confidence; c != nil && c.Workable < sureShare {
		warnings = append(warnings, c.Text)
	}
	if a.Dynamic.Rival != nil {
		warnings = append(warnings, a.Dynamic.Text)
	}
	return warnings
}

// Sentences returns all that a says in words, each thing once, Warnings first.
func (a Assessment) Sentences() []string {
	all := append(a.Warnings(), a.Verdict.Text)
	if c := a.Pairing.Confidence; c != nil {
		all = append(all, c.Text)
	}
	all = append(all, a.Directions.Text)
	if len(a.Pairing.Pairs) > 1 {
		all = append(all, a.Dynamic.Text, a.Dominance.Text, a.Structure.Text)
		if a.Coverage != nil {
			all = append(all, a.Coverage.Text)
		}
	}
	for _, f := range a.Structure.Feedforwards {
		all = append(all, f.Text)
	}
	for _, c := range a.Structure.Cascades {
		all = append(all, c.Text)
	}
	return distinct(all)
}
