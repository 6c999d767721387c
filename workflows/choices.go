package workflows

import (
	"go.temporal.io/sdk/workflow"

	"doublestep/schemas"
)

// fetchPlant asks the agent for its plant file, which the operator's choices narrow.
func (s *startUp) fetchPlant(ctx workflow.Context) workflow.Future {
	if s.Choices == nil {
		return workflow.ExecuteActivity(ctx, act.Plant, s.Plant)
	}
	return workflow.ExecuteActivity(ctx, act.PlantWith, s.Plant, s.Choices)
}

// misfit reports whether err is that of choices which a changed plant file no longer allows.
// A person is then asked, as the experiments are worth keeping.
func (s *startUp) misfit(err error) bool {
	if err == nil || s.Choices == nil || s.Stage == schemas.StageConnect {
		return false
	}
	s.needPerson("the plant file has changed, and no longer allows this start-up's choices: " + cause(err) + "; put it back and resume, or abort")
	return true
}
