package workflows

import (
	"errors"
	"fmt"
	"math"
	"strings"

	"go.temporal.io/sdk/workflow"

	"doublestep/schemas"
)

const (
	// Interruptions in a row are weighed, and at mostSetbacks a person is asked.
	// A refused write or a bad reading is unlikely to mend itself, and weighs a
	// third of that. Any other weighs 1, so a flapping link cannot fill the history.
	mostSetbacks = 60
	// An output that has moved by these shares of its max_deviation since the
	// baseline is reported, or stops the work.
	noticedShift, alarmingShift = 0.15, 0.5
)

func (s *startUp) nextID() string {
	s.ids++
	return fmt.Sprintf("%s-%d", s.ID, s.ids)
}

func (s *startUp) sign(c schemas.Command) schemas.Command {
	c.ID, c.StartUp, c.Plant, c.By = s.nextID(), s.ID, schemas.Digest(*s.PlantFile), s.by
	c.Choices = s.Choices
	return c
}

func (s *startUp) needPerson(why string) { s.trouble = why }

func (s *startUp) awaitGoAhead(ctx workflow.Context) error {
	s.idle = true
	err := workflow.Await(ctx, func() bool { return !s.paused && s.trouble == "" || s.ended != nil })
	s.idle = false
	return errors.Join(err, s.ended)
}

// command has the edge carry out c, and stops it if a person pauses or aborts.
// Unless the outcome is done, whatever it calls for has been seen to, and the
// caller should start its step over.
func (s *startUp) command(ctx workflow.Context, title string, c schemas.Command) (outcome schemas.Outcome, err error) {
	if s.paused || s.trouble != "" || s.ended != nil {
		s.current = nil
		return outcome, s.awaitGoAhead(ctx)
	}
	c = s.sign(c)
	var running workflow.Future
	if c.Close != nil {
		running = workflow.ExecuteActivity(ctx, act.CloseLoop, s.basis(), c)
	} else {
		running = workflow.ExecuteActivity(ctx, act.Command, s.Plant, c)
	}
	if title != "" {
		s.Detail = title
	}
	if err := workflow.Await(ctx, func() bool { return running.IsReady() || s.paused || s.ended != nil }); err != nil {
		return outcome, err
	}
	if !running.IsReady() {
		if err := workflow.ExecuteActivity(ctx, act.Command, s.Plant, s.sign(schemas.Command{Stop: c.ID})).Get(ctx, nil); err != nil {
			return outcome, err
		}
	}
	if err := running.Get(ctx, &outcome); err != nil {
		return outcome, err
	}
	if title != "" && outcome.State != schemas.StateRefused {
		s.Steps = append(s.Steps, schemas.Step{Title: title, Outcome: outcome})
	}
	for _, warning := range outcome.Warnings {
		s.warn("%s", warning)
	}
	if outcome.State == schemas.StateDone {
		if c.Keeps(outcome) {
			s.setbacks, s.mayShift = 0, false
		}
		return outcome, nil
	}
	s.current = nil
	return outcome, s.react(ctx, *outcome.Trouble, c)
}

// react decides whether work may go on by itself after a trouble.
func (s *startUp) react(ctx workflow.Context, t schemas.Trouble, c schemas.Command) error {
	watching := c.Experiment != nil && c.Experiment.Kind == schemas.ExperimentBaseline
	switch t.Cause {
	case schemas.CauseStopped, schemas.CauseRestart, schemas.CauseConnection, schemas.CausePermissive, schemas.CauseDisk:
		s.setbacks++
	case schemas.CauseBadReading, schemas.CauseWrite:
		s.setbacks += mostSetbacks / 3
	case schemas.CauseOperator:
		if !watching { // then nothing of ours was moving, and findRest will compare
			s.needPerson(t.Message + ", and the other inputs are back")
		}
		s.setbacks++
	case schemas.CausePlantChanged:
		var plant *schemas.Plant
		if err := s.fetchPlant(ctx).Get(ctx, &plant); s.misfit(err) {
			break
		} else if err != nil {
			return err
		}
		if changes := s.PlantFile.Changes(plant); len(changes) > 0 && s.Stage != schemas.StageConnect {
			s.needPerson("the plant file has changed: " + strings.Join(changes, "; "))
			s.warn("%s", s.trouble)
			s.stale = s.Proposal != nil && s.next == s.Proposal.Running // a closing that has begun keeps its settings
		}
		s.PlantFile = plant
	case schemas.CauseInvalid:
		return errors.New(t.Message)
	default:
		s.needPerson(t.Message)
	}
	if s.setbacks >= mostSetbacks && s.trouble == "" {
		s.needPerson("the work keeps being interrupted: " + t.Message)
	}
	return nil
}

func (s *startUp) closed(input string) bool {
	for _, loop := range s.Loops {
		if loop.Input == input {
			return true
		}
	}
	return false
}

// findRest waits for steady state, and compares it with the operating point.
// The limits stay where they were unless a person has accepted a new point.
func (s *startUp) findRest(ctx workflow.Context) error {
	outcome, err := s.command(ctx, "baseline", schemas.Command{Experiment: &schemas.Experiment{Kind: schemas.ExperimentBaseline}})
	if err != nil || outcome.State != schemas.StateDone {
		return err
	}
	found := outcome.Baseline
	s.Steps[len(s.Steps)-1].Baseline = nil
	if s.Baseline == nil {
		s.Baseline, s.current, s.mayShift = found, found, false
		return nil
	}
	var shifts []string
	alarming := false
	for j, in := range s.PlantFile.Inputs {
		if found.Closed == nil && s.closed(in.Name) || found.Closed != nil && found.Closed[j] {
			found.Inputs[j] = s.Baseline.Inputs[j]
		} else if was := s.Baseline.Inputs[j]; math.Abs(found.Inputs[j]-was) > 1e-5*in.MaxStep {
			shifts, alarming = append(shifts, fmt.Sprintf("input %q from %.5g to %.5g", in.Name, was, found.Inputs[j])), true
		}
	}
	for i, out := range s.PlantFile.Outputs {
		was := s.Baseline.Outputs[i]
		if share := math.Abs(found.Outputs[i]-was) / out.MaxDeviation; share > noticedShift {
			shifts, alarming = append(shifts, fmt.Sprintf("output %q from %.5g to %.5g", out.Name, was, found.Outputs[i])), alarming || share > alarmingShift
		}
	}
	news := "the operating point has shifted: " + strings.Join(shifts, ", ")
	switch {
	case alarming && !s.mayShift:
		s.needPerson(news + "; resume to go on around the new point")
		return nil
	case len(shifts) > 0 && s.mayShift:
		s.warn("%s; the work went on around the new point", news)
		s.Baseline = found
	case len(shifts) > 0:
		s.warn("%s; the limits stay around the old point", news)
	}
	kept := *found // but a sensor may have been repaired or described anew
	kept.Inputs, kept.Outputs = s.Baseline.Inputs, s.Baseline.Outputs
	s.Baseline, s.current, s.mayShift = &kept, found, false
	return nil
}
