package activities

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/temporal"

	"doublestep/internal/wait"
	"doublestep/schemas"
)

// Visit is one claim on a plant by a retune.
type Visit struct {
	Plant string `json:"plant"`
	// Claim owns the inputs, and begins the id of each of the visit's commands.
	Claim    string           `json:"claim"`
	By       string           `json:"by"`
	Patience schemas.Duration `json:"patience"`
}

// Standing is a plant as a visit found it.
type Standing struct {
	Plant    schemas.Plant    `json:"plant"`
	Revision schemas.Revision `json:"revision"`
	// Baseline is where the plant stands now, with the version's noise.
	Baseline schemas.Baseline `json:"baseline"`
	// Verdict is set, with its Reason, if the plant was not claimed.
	Verdict schemas.Verdict `json:"verdict,omitempty"`
	Reason  string          `json:"reason,omitempty"`
}

func (v Visit) sign(p *schemas.Plant, name string, c schemas.Command) schemas.Command {
	if c.ID, c.StartUp, c.By = v.Claim+"-"+name, v.Claim, v.By; p != nil {
		c.Plant = schemas.Digest(*p)
	}
	return c
}

// patiently repeats do until it succeeds or fails for good. It ends the retune
// once the plant has been out of reach, or unfit to be moved, for the visit's patience.
func (f *Fleet) patiently(ctx context.Context, v Visit, do func(context.Context) error) error {
	defer beat(ctx)()
	ctx, giveUp := context.WithCancelCause(ctx)
	defer giveUp(nil)
	go func() {
		patience := cmp.Or(time.Duration(v.Patience), time.Minute)
		for well := time.Now(); wait.For(ctx, patience/4); {
			agent, err := Ask[schemas.AgentStatus](ctx, f.a, schemas.TopicStatus, v.Plant, nil)
			switch {
			case err == nil && agent.Blocked == nil, !f.a.nc.IsConnected():
				well = time.Now()
			case time.Since(well) < patience:
			case err != nil:
				giveUp(ending(schemas.VerdictOffline, "its agent has not answered for %s", schemas.Duration(patience)))
			default:
				giveUp(ending(schemas.VerdictOffline, "%s", agent.Blocked.Message))
			}
		}
	}()
	for {
		if err := do(ctx); err == nil || isFinal(err) {
			return err
		}
		if !wait.For(ctx, 300*time.Millisecond) {
			return context.Cause(ctx)
		}
	}
}

// Attend claims a plant whose loops all run in auto, and finds where it stands.
func (f *Fleet) Attend(ctx context.Context, v Visit) (s Standing, err error) {
	asked := activity.GetInfo(ctx).Attempt > 1
	err = f.patiently(ctx, v, func(ctx context.Context) error {
		if s, err = f.standing(ctx, v); err != nil {
			return err
		}
		asked = true
		outcome, err := f.a.Command(ctx, v.Plant, v.sign(&s.Plant, "claim", schemas.Command{Claim: true}))
		if err == nil && outcome.Trouble != nil {
			return ending(schemas.VerdictSkipped, "%s", outcome.Trouble.Message)
		}
		return err
	})
	if failure, ok := errors.AsType[*temporal.ApplicationError](err); ok && !asked && schemas.Verdict(failure.Type()).Known() {
		return Standing{Verdict: schemas.Verdict(failure.Type()), Reason: failure.Message()}, nil
	}
	return s, err
}

func (f *Fleet) standing(ctx context.Context, v Visit) (s Standing, err error) {
	agent, err := Ask[schemas.AgentStatus](ctx, f.a, schemas.TopicStatus, v.Plant, nil)
	switch {
	case err != nil:
		return s, err
	case agent.Blocked != nil:
		return s, errors.New(agent.Blocked.Message)
	case agent.StartUp != "" && agent.StartUp != v.Claim:
		return s, ending(schemas.VerdictSkipped, "its inputs belong to %s, which is not over", agent.StartUp)
	}
	revision, err := f.current(ctx, v.Plant, agent, "")
	if err != nil {
		return s, err
	}
	if s.Plant, err = f.a.Plant(ctx, v.Plant); err != nil {
		return s, err
	}
	if revision == nil || revision.Baseline.Fits(&s.Plant) != nil || len(s.Plant.Scheme) > 0 {
		return s, ending(schemas.VerdictSkipped, "only PID loops that a start-up has commissioned can be retuned, and not those of a scheme")
	}
	s.Revision, s.Baseline = *revision, revision.Baseline
	last := agent.Scan.Seq
	scans, err := f.scans(ctx, &s.Plant, schemas.Span{First: last - min(last, stepScans(&s.Plant)/2) + 1, Last: last})
	if err != nil {
		return s, err
	}
	scans = append(scans, agent.Scan)
	s.Baseline.Inputs, s.Baseline.Outputs, s.Baseline.Closed = agent.Scan.Inputs, nil, make([]bool, len(s.Plant.Inputs))
	for i := range s.Plant.Outputs {
		s.Baseline.Outputs = append(s.Baseline.Outputs, meanOf(scans, func(s schemas.Scan) float64 { return s.Outputs[i] }))
	}
	for _, l := range slices.Concat(agent.Loops, agent.Blocks) {
		if j := slices.Index(s.Plant.InputNames(), l.Input); l.Auto {
			s.Baseline.Inputs[j], s.Baseline.Closed[j] = meanOf(scans, func(s schemas.Scan) float64 { return s.Inputs[j] }), true
			s.Baseline.Outputs[slices.Index(s.Plant.OutputNames(), l.Output)] = l.Setpoint
		}
	}
	if k := slices.IndexFunc(agent.Loops, func(l schemas.LoopStatus) bool { return !l.Auto }); k >= 0 {
		return s, ending(schemas.VerdictSkipped, "the loop on %q is in manual, and a retune needs every loop in auto", agent.Loops[k].Output)
	}
	return s, s.Baseline.Fits(&s.Plant)
}

func meanOf(scans []schemas.Scan, value func(schemas.Scan) float64) float64 {
	sum, n := 0.0, 0.0
	for _, s := range scans {
		if v := value(s); !math.IsNaN(v) {
			sum, n = sum+v, n+1
		}
	}
	return sum / n
}

// ProbeLoops pulses the set points of the loops that run as r has them, and stores
// the record under the outcome's id. If the plant has had pulses before, these are as like them as they can be.
func (f *Fleet) ProbeLoops(ctx context.Context, v Visit, s Standing, r schemas.Revision, before []schemas.Pulse) (outcome schemas.Outcome, err error) {
	err = f.patiently(ctx, v, func(ctx context.Context) error {
		probe, err := f.planProbe(ctx, s, s.Revision)
		if err != nil {
			return err
		}
		if probe.Checked = before != nil; probe.Checked {
			allowed, err := f.planProbe(ctx, s, r)
			if err != nil {
				return err
			}
			for k, l := range probe.Loops {
				most := allowed.Loops[slices.IndexFunc(allowed.Loops, func(a schemas.ProbeLoop) bool { return a.Output == l.Output })].Step
				probe.Loops[k].Step = math.Copysign(min(math.Abs(before[k].Step), math.Abs(most)), most)
			}
		}
		outcome, err = f.a.Command(ctx, v.Plant, v.sign(&s.Plant, "probe", schemas.Command{Probe: probe}))
		if err == nil && outcome.State == schemas.StateDone {
			err = f.a.fetch(ctx, v.Plant, outcome)
		}
		return err
	})
	return outcome, err
}

// planProbe sizes each loop's pulse as its check would be, with all the others closed.
func (f *Fleet) planProbe(ctx context.Context, s Standing, r schemas.Revision) (*schemas.Probe, error) {
	p, err := f.a.problem(ctx, Basis{Plant: s.Plant, Baseline: s.Baseline, Fit: r.Fit})
	if err != nil {
		return nil, err
	}
	if err := p.Validate(); err != nil {
		return nil, ending(schemas.VerdictSkipped, "%v", err)
	}
	settling, g, loops := max(s.Plant.Settling(), 30*p.Sample), p.Model.Matrix(), r.Design.Loops
	probe := &schemas.Probe{Baseline: s.Baseline, Rest: settling / 3}
	for k, loop := range loops {
		plan, err := checkAmong(p, r.Design, k)
		if err != nil || !(math.Abs(plan.Step) > 0) {
			return nil, ending(schemas.VerdictSkipped, "the model allows no pulse of %q with the present settings; run a start-up instead", loop.Output)
		}
		l := schemas.ProbeLoop{Output: loop.Output, Step: plan.Step, Hold: min(max(1.5*plan.Hold, settling/2), 2*settling)}
		for i, row := range g {
			l.Lead = append(l.Lead, row[slices.Index(p.Model.Inputs, loop.Input)].Delay+p.Outputs[i].Lag)
		}
		probe.Loops = append(probe.Loops, l)
	}
	return probe, nil
}

// ApplyLoop gives loop k its approved settings, and checks it as a start-up would.
func (f *Fleet) ApplyLoop(ctx context.Context, v Visit, s Standing, r schemas.Revision, approval schemas.Approval, k int) (outcome schemas.Outcome, err error) {
	err = f.patiently(ctx, v, func(ctx context.Context) error {
		outcome, err = f.a.CloseLoop(ctx, Basis{Plant: s.Plant, Baseline: s.Baseline, Fit: r.Fit}, v.sign(&s.Plant, fmt.Sprint("close-", k), schemas.Command{Close: &schemas.Closing{
			Approval: approval, Design: r.Design, Loop: k, Keep: true, Baseline: s.Baseline,
			Setpoint: s.Baseline.Outputs[slices.Index(s.Plant.OutputNames(), r.Design.Loops[k].Output)],
		}}))
		return err
	})
	return outcome, err
}

// HandBack ends whatever the visit has begun, and its claim. Unless keep is set,
// the loops get back the settings that the visit found. It returns what had to be left as it is.
func (f *Fleet) HandBack(ctx context.Context, v Visit, keep bool) (warnings []string, err error) {
	err = f.patiently(ctx, v, func(ctx context.Context) error {
		agent, err := Ask[schemas.AgentStatus](ctx, f.a, schemas.TopicStatus, v.Plant, nil)
		if err != nil {
			return err
		}
		release, stop := v.sign(nil, "release", schemas.Command{Release: &schemas.Release{Rollback: !keep}}), ""
		if agent.StartUp != v.Claim && agent.Command != release.ID {
			stop = v.Claim + "-claim" // in case it is still on its way
		} else if strings.HasPrefix(agent.Command, v.Claim+"-") && agent.Command != release.ID {
			stop = agent.Command
		}
		if stop != "" {
			if _, err := f.a.Command(ctx, v.Plant, v.sign(nil, "stop-"+stop, schemas.Command{Stop: stop})); err != nil {
				return err
			}
			if agent, err = Ask[schemas.AgentStatus](ctx, f.a, schemas.TopicStatus, v.Plant, nil); err != nil || agent.StartUp != v.Claim {
				return err
			}
		}
		if outcome, err := Send(ctx, f.a, v.Plant, release); err != nil || outcome.State == schemas.StateRefused {
			return errors.New("the agent cannot release the plant yet") // so it is asked again what to stop
		}
		outcome, err := f.a.Command(ctx, v.Plant, release)
		if warnings = outcome.Warnings; outcome.Trouble != nil && outcome.Trouble.Cause == schemas.CauseOperator {
			warnings = append(warnings, outcome.Trouble.Message)
		}
		return err
	})
	return warnings, err
}
