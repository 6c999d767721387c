package schemas

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"time"

	"doublestep/control/multiloop"
	"doublestep/control/scheme"
)

// Command asks an agent to do one thing: exactly one of the fields from Claim
// on is set. A command that is sent again gets its first outcome.
type Command struct {
	Version int    `json:"version"`
	ID      string `json:"id"`
	Expires Expiry `json:"expires"`
	// StartUp is the start-up that sends it. Only the one that claimed the
	// plant may test it or close its loops.
	StartUp string `json:"start_up,omitempty"`
	// Plant is the Digest of the plant file that the sender has in mind.
	Plant string `json:"plant,omitempty"`
	// Choices narrow the agent's plant file, and Plant is then the Digest of the narrowed one.
	Choices *Choices `json:"choices,omitempty"`
	// By names the person it is done for, for the audit trail.
	By string `json:"by,omitempty"`

	// Claim makes StartUp the owner of the plant's inputs.
	Claim      bool        `json:"claim,omitempty"`
	Experiment *Experiment `json:"experiment,omitempty"`
	Close      *Closing    `json:"close,omitempty"`
	Probe      *Probe      `json:"probe,omitempty"`
	// Stop ends the command with this id, or forestalls it.
	Stop    string      `json:"stop,omitempty"`
	Release *Release    `json:"release,omitempty"`
	Loop    *LoopChange `json:"loop,omitempty"`
	// Scheme sets a block's mode, set point or output, or enters a laboratory result.
	Scheme *scheme.Action `json:"scheme,omitempty"`
	// Rollback undoes the last finished start-up: loops and PLC blocks go back
	// to what they were before it, and the inputs stay where they are.
	Rollback bool `json:"rollback,omitempty"`
}

// Expiry is a moment on an agent's own monotonic clock, as AgentStatus gives
// it. No wall clock is involved, so none has to be right.
type Expiry struct {
	Boot   string  `json:"boot"`
	Uptime float64 `json:"uptime"`
}

// Closing closes one loop of an approved design, and checks it.
type Closing struct {
	Approval Approval         `json:"approval"`
	Design   multiloop.Design `json:"design"`
	// Loop is an index into Design.Loops. The loops before it go on as they are,
	// and with Keep so do those after it that run already. All others go to manual.
	// For a design of blocks it is an index into Design.Stages.
	Loop int  `json:"loop"`
	Keep bool `json:"keep,omitempty"`
	// Baseline gives the limits and the noise, and Setpoint where the output is to be held.
	Baseline Baseline `json:"baseline"`
	Setpoint float64  `json:"setpoint"`
	// Step is added to the set point for Hold seconds. Predicted is the
	// output's expected change at each sample, over the step and the return.
	Step      float64 `json:"step"`
	Hold      float64 `json:"hold"`
	Predicted Values  `json:"predicted"`
}

// Approval is a person's consent to exactly one design.
type Approval struct {
	// Proposal is the design's Digest.
	Proposal string `json:"proposal"`
	By       string `json:"by"`
}

// Release ends a start-up's claim.
type Release struct {
	// Rollback puts the loops back as they were before the claim. The inputs of
	// loops that it opens go to Restore.
	Rollback bool   `json:"rollback,omitempty"`
	Restore  Values `json:"restore,omitempty"`
	// Left is where closings left the inputs of loops that they opened. Those
	// that still stand there go to Restore too.
	Left Values `json:"left,omitempty"`
}

// LoopChange sets the mode or the set point of a loop that the agent runs.
type LoopChange struct {
	Output   string   `json:"output"`
	Auto     *bool    `json:"auto,omitempty"`
	Setpoint *float64 `json:"setpoint,omitempty"`
	// Value sets the input of a loop in manual, at most max_step from where it stands.
	Value *float64 `json:"value,omitempty"`
}

// Outcome is what has come of a command.
type Outcome struct {
	Version int    `json:"version"`
	ID      string `json:"id"`
	State   State  `json:"state"`
	Findings
	// Record is the scans taken while it ran, over Duration seconds of plant time.
	Record   Span         `json:"record,omitzero"`
	Duration float64      `json:"duration,omitempty"`
	Check    *CheckResult `json:"check,omitempty"`
	Pulses   []Pulse      `json:"pulses,omitempty"`
}

// State is how far a command has come.
type State string

// The states of a command. From Done on they are final, the inputs that it
// moved are back, and its record is on disk.
const (
	StateUnknown     State = "unknown" // never seen, or late: it may be sent again
	StateRunning     State = "running"
	StateDone        State = "done"
	StateInterrupted State = "interrupted" // begun and unwound; Trouble says why
	StateRefused     State = "refused"     // never begun; Trouble says why
)

// The causes for which an agent interrupts or refuses a command.
const (
	CauseStopped      Cause = "stopped"    // by a Stop command
	CauseRestart      Cause = "restart"    // the agent stopped or was killed
	CauseConnection   Cause = "connection" // the plant was out of reach, or scans were missed
	CauseBadReading   Cause = "bad_reading"
	CausePermissive   Cause = "permissive"
	CauseDisk         Cause = "disk"
	CauseWrite        Cause = "write"         // the plant did not take a value
	CauseOperator     Cause = "operator"      // someone else changed an input
	CauseEmergency    Cause = "emergency"     // the emergency stop
	CauseOwned        Cause = "owned"         // another start-up, loop or agent has the inputs
	CauseBusy         Cause = "busy"          // another command is running
	CausePlantChanged Cause = "plant_changed" // the agent has another plant file
	CauseCheck        Cause = "check"         // a loop failed its check
	CauseBlock        Cause = "block"         // a PLC block cannot be used as it stands
	CauseInvalid      Cause = "invalid"       // the command makes no sense
	CauseExpired      Cause = "expired"
)

// CheckResult compares a loop's set-point step with its prediction.
type CheckResult struct {
	// Fit is 1 − |measured − predicted|/|predicted|, noise included.
	Fit float64 `json:"fit"`
	// Detuned is true if the agent halved the gain to pass the check.
	Detuned bool `json:"detuned,omitempty"`
	// Left is where the inputs of loops that the closing opened stand, and NaN elsewhere.
	Left Values `json:"left,omitempty"`
}

// Span is the scans from First to Last, by Seq.
type Span struct {
	First uint64 `json:"first"`
	Last  uint64 `json:"last"`
}

// Collect gathers the span's scans from a source that gives the first page of what is
// left of it. They are not whole if the source ran out before the span's end.
func (s Span) Collect(page func(rest Span) (Batch, error)) (scans []Scan, whole bool, err error) {
	for s.First <= s.Last && s.Last > 0 {
		b, err := page(s)
		if err != nil || b.Last < max(s.First, 1) {
			return scans, false, err
		}
		scans, s.First = append(scans, b.Scans...), b.Last+1
	}
	return scans, s.Last > 0, nil
}

// Batch is scans or audit entries, in order.
type Batch struct {
	Version int `json:"version"`
	// Agent is the sender's id, and Last the Seq of the last item.
	Agent string       `json:"agent,omitempty"`
	Last  uint64       `json:"last,omitempty"`
	Scans []Scan       `json:"scans,omitempty"`
	Audit []AuditEntry `json:"audit,omitempty"`
}

// AuditEntry says who did what.
type AuditEntry struct {
	Time time.Time `json:"time"`
	By   string    `json:"by"`
	What string    `json:"what"`
}

// AgentStatus is an agent's health, and what it is doing.
type AgentStatus struct {
	Version int `json:"version"`
	// Agent stays the same for the life of the agent's data folder.
	Agent string `json:"agent"`
	Now   Expiry `json:"now"`
	// Plant is the Digest of its plant file, and StartUp the owner of its inputs.
	Plant   string `json:"plant"`
	StartUp string `json:"start_up,omitempty"`
	// RolledBack is the last start-up that was rolled back.
	RolledBack string `json:"rolled_back,omitempty"`
	// Blocked says why no test can move anything now.
	Blocked *Trouble `json:"blocked,omitempty"`
	// Command is the id of the running command.
	Command  string       `json:"command,omitempty"`
	Progress *Progress    `json:"progress,omitempty"`
	Scan     Scan         `json:"scan"`
	Loops    []LoopStatus `json:"loops,omitempty"`
	// Blocks are the PLC blocks as last read, commissioned or not.
	Blocks []LoopStatus `json:"blocks,omitempty"`
	// Scheme has the blocks that the agent runs, each after those that it reads.
	Scheme []scheme.Faceplate `json:"scheme,omitempty"`
	// Overruns counts the scans missed since the agent started, and Dropped
	// those that it could not store or had to delete before the centre had them.
	Overruns uint64 `json:"overruns"`
	Dropped  uint64 `json:"dropped"`
	// Backlog counts the stored scans that the centre does not have yet.
	Backlog uint64 `json:"backlog"`
}

// LoopStatus is a commissioned loop with the settings in force.
type LoopStatus struct {
	multiloop.Loop
	Auto     bool    `json:"auto"`
	Setpoint float64 `json:"setpoint"`
	// Note says why it cannot act, or why the agent put it in manual.
	Note string `json:"note,omitempty"`
	// InBlock is true if it runs in the PLC, not in the agent.
	InBlock bool `json:"in_block,omitempty"`
}

// Digest names a plant file or a design by its content. It is empty if v holds
// a number that JSON cannot.
func Digest[T Plant | multiloop.Design](v T) string {
	b, err := json.Marshal(v)
	if err != nil {
		return ""
	}
	sum := sha256.Sum256(b)
	return hex.EncodeToString(sum[:6])
}
