package workflows

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"go.temporal.io/sdk/workflow"

	"doublestep/schemas"
)

const (
	// An output that has moved by these shares of its max_deviation since the
	// baseline is reported, or stops the work.
	noticedShift, alarmingShift = 0.15, 0.5
	// Its wander adds so many standard deviations to each, but at most mostExcused.
	noticedWander, alarmingWander, mostExcused = 3, 1.5, 0.25
)

// shift is how much an output's change of level matters.
type shift uint8

const (
	unshifted shift = iota
	noticed
	alarming
)

// shiftOf judges an output that was at one level and is at another. A move towards its
// set point is none, and neither is a modest one that a loop is about to remove.
func shiftOf(out schemas.Output, was, is, wander float64, toBeHeld bool) shift {
	share := min(math.Abs(is-was), math.Abs(is-out.Target(was))) / out.MaxDeviation
	switch wander /= out.MaxDeviation; {
	case share > alarmingShift+min(alarmingWander*wander, mostExcused):
		return alarming
	case share > noticedShift+min(noticedWander*wander, mostExcused) && !toBeHeld:
		return noticed
	}
	return unshifted
}

// outputShifts judges each output against the operating point.
func (s *startUp) outputShifts(ctx workflow.Context, found *schemas.Baseline) ([]shift, error) {
	shifts := make([]shift, len(found.Outputs))
	for i, out := range s.PlantFile.Outputs {
		shifts[i] = shiftOf(out, s.Baseline.Outputs[i], found.Outputs[i], 0, false)
	}
	if slices.Max(shifts) == unshifted || workflow.GetVersion(ctx, "wander", workflow.DefaultVersion, 1) == workflow.DefaultVersion {
		return shifts, nil
	}
	known := *s.Baseline
	if s.Fit != "" {
		known.Wander = nil // or the result would be read into the baseline's own
		if err := workflow.ExecuteActivity(ctx, act.Wander, s.basis()).Get(ctx, &known.Wander); err != nil {
			return nil, err
		}
	}
	for i, out := range s.PlantFile.Outputs { // what was found just now may be the shift itself, so it excuses nothing
		shifts[i] = shiftOf(out, s.Baseline.Outputs[i], found.Outputs[i], known.WanderOf(i), s.toBeHeld(out.Name))
	}
	return shifts, nil
}

// findRest takes a baseline, and compares it with the operating point.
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
	worst := unshifted
	for j, in := range s.PlantFile.Inputs {
		if found.Closed == nil && s.closed(in.Name) || found.Closed != nil && found.Closed[j] {
			found.Inputs[j] = s.Baseline.Inputs[j]
		} else if was := s.Baseline.Inputs[j]; math.Abs(found.Inputs[j]-was) > 1e-5*in.MaxStep {
			shifts, worst = append(shifts, fmt.Sprintf("input %q from %.5g to %.5g", in.Name, was, found.Inputs[j])), alarming
		}
	}
	judged, err := s.outputShifts(ctx, found)
	if err != nil {
		return err
	}
	for i, out := range s.PlantFile.Outputs {
		if judged[i] == unshifted {
			continue
		}
		text := fmt.Sprintf("output %q from %.5g to %.5g", out.Name, s.Baseline.Outputs[i], found.Outputs[i])
		if out.Setpoint != nil {
			text += fmt.Sprintf(" (its limits stay around its set point, %.5g)", *out.Setpoint)
		}
		shifts, worst = append(shifts, text), max(worst, judged[i])
	}
	news := "the operating point has shifted: " + strings.Join(shifts, ", ")
	switch {
	case worst == alarming && !s.mayShift:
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
