package workflows

import (
	"errors"
	"fmt"
	"strings"

	"go.temporal.io/sdk/workflow"

	"doublestep/schemas"
)

const (
	// Interruptions in a row are weighed, and at mostSetbacks a person is asked.
	// A refused write or a bad reading is unlikely to mend itself, and weighs a
	// third of that. Any other weighs 1, so a flapping link cannot fill the history.
	mostSetbacks = 60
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
