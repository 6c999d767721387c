package activities

import (
	"context"

	"doublestep/control/design"
	"doublestep/schemas"
)

// Preview returns what ProposeTo would propose, and stores nothing. A tuning
// that cannot be had is an Untunable.
func Preview(ctx context.Context, a *Activities, b Basis, brief Brief) (design.Proposal, error) {
	b.Plant.Tuning = tuningForBlocks(&b.Plant)
	problem, err := a.problem(ctx, b)
	if err != nil {
		return design.Proposal{}, err
	}
	proposal, _, err := brief.proposeFor(ctx, b, problem)
	if err != nil {
		return proposal, Untunable(err.Error())
	}
	return proposal, nil
}

// Untunable says why a pairing, a method or a tightness cannot be used.
type Untunable string

func (u Untunable) Error() string { return string(u) }

// PlantWith returns the plant file that a plant's agent has, as the choices narrow it.
func (a *Activities) PlantWith(ctx context.Context, plant string, choices *schemas.Choices) (*schemas.Plant, error) {
	file, err := a.Plant(ctx, plant)
	if err != nil {
		return nil, err
	}
	narrowed, err := file.With(choices)
	if err != nil {
		return nil, final(err)
	}
	return narrowed, nil
}
