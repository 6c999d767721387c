package schemas

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
)

// WorkflowCampaign is the name of the workflow that retunes a fleet. It takes the
// signals approve, reject, pause, resume and abort, and QueryStatus gives its CampaignStatus.
const WorkflowCampaign = "Campaign"

// CampaignPrefix comes before a campaign's id in that of its workflow.
const CampaignPrefix = "campaign-"

// CampaignPlan says which plants to retune, and how carefully.
type CampaignPlan struct {
	// Plants and Labels narrow the choice; a plant must have every label.
	Plants []string          `json:"plants,omitempty"`
	Labels map[string]string `json:"labels,omitempty"`
	// Regardless takes plants whose condition does not call for a retune too.
	// One that needs repair is never taken.
	Regardless bool `json:"regardless,omitempty"`
	// DryRun ends the campaign once it has chosen. Nothing moves.
	DryRun bool `json:"dry_run,omitempty"`
	// Canaries plants must be retuned without a failure before the first full wave.
	Canaries int `json:"canaries,omitempty"`
	// WaveSize is the plants in a wave, of which AtOnce are worked on together.
	WaveSize int `json:"wave_size,omitempty"`
	AtOnce   int `json:"at_once,omitempty"`
	// HaltAfter failures halt the campaign, until a person resumes or aborts it.
	HaltAfter int `json:"halt_after,omitempty"`
	// ByWave asks for one approval for each wave, instead of one for each plant.
	ByWave bool `json:"by_wave,omitempty"`
	// Windows are the only times at which plants may be moved, such as "Sat,Sun 22:00-06:00", in Zone or else UTC.
	Windows []string `json:"windows,omitempty"`
	Zone    string   `json:"zone,omitempty"`
	RetuneChoices
}

// mostInWave keeps the history of one wave well within what Temporal allows.
const mostInWave = 100

// WithDefaults fills in the numbers that p leaves out.
func (p CampaignPlan) WithDefaults() CampaignPlan {
	p.Canaries, p.WaveSize, p.AtOnce, p.HaltAfter = cmp.Or(p.Canaries, 1), cmp.Or(p.WaveSize, 10), cmp.Or(p.AtOnce, 4), cmp.Or(p.HaltAfter, 3)
	return p
}

// Validate returns a *KeyError for each fault, joined.
func (p CampaignPlan) Validate() error {
	s := scope{validator: &validator{}}
	s.need(p.Canaries >= 0 && p.Canaries <= mostInWave, "canaries", "must be from 1 to %d", mostInWave)
	s.need(p.WaveSize >= 0 && p.WaveSize <= mostInWave, "wave_size", "must be from 1 to %d", mostInWave)
	s.need(p.AtOnce >= 0 && p.AtOnce <= mostInWave, "at_once", "must be from 1 to %d", mostInWave)
	s.need(p.HaltAfter >= 0, "halt_after", "must be 1 or more")
	_, err := time.LoadLocation(p.Zone)
	s.need(err == nil && p.Zone != "Local", "zone", "must name a time zone, such as Europe/London")
	s.need(len(p.Windows) <= 50, "windows", "may be at most 50")
	for _, text := range p.Windows {
		_, ok := parseWindow(text)
		s.need(ok, "windows", "has %q, which is not like \"22:00-06:00\", \"Mon-Fri 01:00-04:00\" or \"Sat,Sun 00:00-24:00\"", text)
	}
	return errors.Join(append(s.errs, p.RetuneChoices.Validate())...)
}

// Takes reports whether a plant is within the plan's names and labels.
func (p CampaignPlan) Takes(name string, labels map[string]string) bool {
	for key, value := range p.Labels {
		if has, ok := labels[key]; !ok || has != value {
			return false
		}
	}
	return len(p.Plants) == 0 || slices.Contains(p.Plants, name)
}

// CampaignStatus is all that the workflow holds between waves. It is the input
// too, of which a new campaign sets only Version, By and Plan.
type CampaignStatus struct {
	Version int          `json:"version"`
	ID      string       `json:"id,omitempty"`
	By      string       `json:"by"`
	Plan    CampaignPlan `json:"plan"`
	Started time.Time    `json:"started,omitzero"`
	Ended   time.Time    `json:"ended,omitzero"`
	// Status is StatusNeedsPerson while it is halted.
	Status Status `json:"status,omitempty"`
	Detail string `json:"detail,omitempty"`
	// Chosen plants are in its roster, of which it has begun on Begun, in Wave waves.
	Chosen int `json:"chosen"`
	Begun  int `json:"begun"`
	Wave   int `json:"wave"`
	// Verdicts counts those of the chosen plants, and Failures the failures since the last halt.
	Verdicts map[Verdict]int `json:"verdicts,omitempty"`
	Failures int             `json:"failures,omitempty"`
	// PausedBy is who has paused it, and Halt why it has halted.
	PausedBy string `json:"paused_by,omitempty"`
	Halt     string `json:"halt,omitempty"`
	// Working are the plants that have their turn. Proposal names all the proposals of a wave that waits for approval.
	Working  []string  `json:"working,omitempty"`
	Proposal string    `json:"proposal,omitempty"`
	Receipts []Receipt `json:"receipts,omitempty"`
}

// Tally puts counts of verdicts into words.
func Tally(counts map[Verdict]int) string {
	var parts []string
	for _, v := range verdicts() {
		if counts[v] > 0 {
			parts = append(parts, fmt.Sprint(counts[v], " ", v.Words()))
		}
	}
	return cmp.Or(strings.Join(parts, ", "), "nothing done")
}

// Words returns the verdict as it is said of a plant.
func (v Verdict) Words() string {
	return cmp.Or(map[Verdict]string{VerdictRolledBack: "rolled back", VerdictRepair: "for repair"}[v], string(v))
}

// Candidate is a plant that a campaign has looked at.
type Candidate struct {
	Plant string `json:"plant"`
	// Reason is that of its condition.
	Reason string `json:"reason"`
	// Verdict is empty if it was chosen.
	Verdict Verdict `json:"verdict,omitempty"`
}
