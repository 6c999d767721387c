package activities

import (
	"context"
	"errors"
	"math"
	"slices"

	"doublestep/control/design"
	"doublestep/control/multiloop"
	"doublestep/schemas"
)

// CloseLoop sizes the check of a closing's loop on the model, and has the agent
// carry it out. The prediction has the other loops as they really run. If the
// model says that the new loop would swing among them, those that are yet to be
// checked go to manual first.
func (a *Activities) CloseLoop(ctx context.Context, b Basis, c schemas.Command) (schemas.Outcome, error) {
	defer beat(ctx)()
	problem, err := a.problem(ctx, b)
	if err != nil {
		return schemas.Outcome{}, err
	}
	agent, err := Ask[schemas.AgentStatus](ctx, a, schemas.TopicStatus, b.Plant.Name, nil)
	if err != nil {
		return schemas.Outcome{}, err
	}
	if len(agent.Blocks) > 0 && agent.Scan.Seq == 0 {
		return schemas.Outcome{}, errors.New("the agent has not read the PLC's blocks yet")
	}
	closing := c.Close
	var plan design.CheckPlan
	if len(closing.Design.Blocks) > 0 {
		plan, err = planStage(b.schemeProblem(problem), closing, agent)
	} else if plan, err = planCheck(problem, closing, agent); closing.Keep && (err != nil || !calm(plan, problem.Sample)) {
		closing.Keep = false
		plan, err = planCheck(problem, closing, agent)
	}
	if err != nil {
		return schemas.Outcome{}, final(err)
	}
	closing.Step, closing.Hold, closing.Predicted = plan.Step, plan.Hold, plan.Predicted
	return a.Command(ctx, b.Plant.Name, c)
}

func planCheck(p design.Problem, c *schemas.Closing, agent schemas.AgentStatus) (design.CheckPlan, error) {
	var loops []multiloop.Loop
	commissioned := slices.DeleteFunc(slices.Clone(agent.Loops), func(l schemas.LoopStatus) bool { return l.InBlock })
	for _, l := range slices.Concat(commissioned, agent.Blocks) {
		if l.Auto && l.Validate() == nil && c.Spares(schemas.PairOf(l.Loop), l.InBlock) {
			loops = append(loops, l.Loop)
		}
	}
	loops = append(loops, c.Design.Loops[c.Loop])
	return design.Check(p, multiloop.Design{Loops: loops, Links: schemas.LinksAmong(c.Design.Links, loops)}, len(loops)-1)
}

// checkAmong plans the check of loop k with all the others closed.
func checkAmong(p design.Problem, d multiloop.Design, k int) (design.CheckPlan, error) {
	last := multiloop.Design{Loops: slices.Concat(d.Loops[:k], d.Loops[k+1:], d.Loops[k:k+1]), Links: d.Links}
	return design.Check(p, last, len(d.Loops)-1)
}

// A set-point step and its return take an output 2 steps in all. It is calm if
// it goes at most mostTravel, and has come leastRise of the way by the return.
const mostTravel, leastRise = 3.5, 0.5

func calm(plan design.CheckPlan, sample float64) bool {
	travel := 0.0
	for k := 1; k < len(plan.Predicted); k++ {
		travel += math.Abs(plan.Predicted[k] - plan.Predicted[k-1])
	}
	back := int(math.Round(plan.Hold/sample)) - 1
	return back >= 0 && back < len(plan.Predicted) && travel <= mostTravel*math.Abs(plan.Step) && plan.Predicted[back]/plan.Step >= leastRise
}
