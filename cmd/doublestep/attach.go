package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/spf13/cobra"

	"doublestep/cmd/internal/cli"
	"doublestep/control/scheme"
	"doublestep/internal/services/centre"
	"doublestep/internal/services/datadir"
	"doublestep/schemas"
	"doublestep/services/api"
)

// line reaches a plant's start-up: a *centre.Centre does so in a data folder, and overAPI on a server.
type line interface {
	Status(ctx context.Context, plant string) (schemas.StartUpStatus, error)
	Agent(ctx context.Context, plant string) (schemas.AgentStatus, error)
	Findings(context.Context, schemas.StartUpStatus) (centre.Findings, error)
	Order(ctx context.Context, plant string, action schemas.Action, order schemas.Order) error
	ChangeLoop(ctx context.Context, plant, by string, change schemas.LoopChange) error
	ChangeBlock(ctx context.Context, plant, by string, action scheme.Action) error
	Rollback(ctx context.Context, plant, by string) (warnings []string, err error)
	Audit(ctx context.Context, plant string) ([]schemas.AuditEntry, error)
}

// attached is a command's line to a plant.
type attached struct {
	line
	*cobra.Command
	plant  string
	asJSON bool
}

// attach makes a command that works on a running run, or on a server, where its first argument names the plant.
func attach(use, short, example string, args int, do func(attached, []string) error) *cobra.Command {
	var dir string
	var to reach
	var asJSON bool
	name, rest, _ := strings.Cut(use, " ")
	c := &cobra.Command{
		Use: strings.TrimSpace(name + " [PLANT] " + rest), Short: short, Args: cobra.RangeArgs(args, args+1),
		Example: fmt.Sprintf("  doublestep %s column-1%s\n  doublestep %s --data column-1", name, strings.TrimPrefix(example, name), example),
		RunE: func(c *cobra.Command, given []string) error {
			a, named, given := attached{Command: c, asJSON: asJSON}, given[:len(given)-args], given[len(given)-args:]
			if dir == "" {
				client, err := to.client()
				if err != nil {
					return fmt.Errorf("%w; for a plant under doublestep run, give --data", err)
				}
				if c.Flags().Changed("by") {
					return cli.Exit(cli.BadInput, errors.New("--by goes with --data; on a server your token gives your name"))
				}
				if a.plant, err = choosePlant(c.Context(), client, named); err != nil {
					return explained(err)
				}
				a.line = overAPI{client}
				return explained(do(a, given))
			}
			joined, plant, err := join(c.Context(), datadir.Dir(dir), cli.Logger(c.ErrOrStderr()))
			if err != nil {
				return err
			}
			defer joined.Close()
			if len(named) > 0 && named[0] != plant {
				return cli.Exit(cli.BadInput, fmt.Errorf("%s holds the plant %q, not %q", dir, plant, named[0]))
			}
			a.line, a.plant = joined, plant
			return explained(do(a, given))
		},
		ValidArgsFunction: completer(&to, argumentNames(rest)),
	}
	c.Flags().StringVar(&dir, "data", "", "the data `folder` of a running run, in place of a server")
	to.flags(c)
	c.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	c.MarkFlagsMutuallyExclusive("data", "server")
	return c
}

// argumentNames completes a plant, and after it a PROPOSAL, an INPUT or an OUTPUT.
func argumentNames(kind string) lister {
	return func(ctx context.Context, client *api.Client, args []string) ([]string, error) {
		if len(args) != 1 {
			return plantNames(ctx, client, args)
		}
		p, err := api.Call(ctx, client, api.GetPlant, args[0], api.None{})
		switch {
		case err != nil || p.File == nil:
		case kind == "PROPOSAL" && p.Summary.Proposal != "":
			return []string{p.Summary.Proposal}, nil
		case kind == "INPUT":
			return p.File.InputNames(), nil
		case kind == "OUTPUT":
			return p.File.OutputNames(), nil
		}
		return nil, err
	}
}

// overAPI is a line through a server, which knows the person by their token.
type overAPI struct{ client *api.Client }

func post[In, Out any](ctx context.Context, client *api.Client, e api.Endpoint[In, Out], plant string, in In) error {
	_, err := api.Call(ctx, client, e, plant, in)
	return err
}

func (o overAPI) Status(ctx context.Context, plant string) (schemas.StartUpStatus, error) {
	p, err := api.Call(ctx, o.client, api.GetPlant, plant, api.None{})
	switch {
	case err != nil:
		return schemas.StartUpStatus{}, err
	case p.StartUp == nil:
		return schemas.StartUpStatus{}, centre.ErrNoStartUp
	}
	return *p.StartUp, nil
}

func (o overAPI) Agent(ctx context.Context, plant string) (schemas.AgentStatus, error) {
	p, err := api.Call(ctx, o.client, api.GetPlant, plant, api.None{})
	switch {
	case err != nil:
		return schemas.AgentStatus{}, err
	case !p.Summary.Online || p.Agent == nil:
		return schemas.AgentStatus{}, fmt.Errorf("%q: %s", plant, strings.Join(p.Summary.Alarms, "; "))
	}
	return *p.Agent, nil
}

func (o overAPI) Findings(ctx context.Context, status schemas.StartUpStatus) (centre.Findings, error) {
	f := centre.Findings{StartUpStatus: status}
	if status.Fit != "" {
		model, err := api.Call(ctx, o.client, api.GetModel, status.Plant, api.None{})
		if err != nil {
			return f, err
		}
		f.Model = &model.Fit
	}
	if status.Proposal != nil {
		proposal, err := api.Call(ctx, o.client, api.GetProposal, status.Plant, api.None{})
		if err != nil {
			return f, err
		}
		if proposal.ID != status.Proposal.ID {
			return f, &api.Error{Status: http.StatusConflict, Message: "someone has just replaced the proposal; ask again"}
		}
		f.Proposed = &proposal.Proposal
	}
	return f, nil
}

func (o overAPI) Order(ctx context.Context, plant string, action schemas.Action, order schemas.Order) error {
	switch {
	case action == schemas.ActionApprove && (order.Method != "" || order.Tightness != nil):
		tuning := api.Tuning{Pairs: order.Pairs, Method: order.Method, Tightness: order.Tightness}
		return post(ctx, o.client, api.PostRetune, plant, api.Retuning{Proposal: order.Proposal, Tuning: tuning})
	case action == schemas.ActionApprove:
		return post(ctx, o.client, api.PostApprove, plant, api.Approval{Proposal: order.Proposal, Pairs: order.Pairs})
	case action == schemas.ActionReject:
		return post(ctx, o.client, api.PostReject, plant, api.Decision{Proposal: order.Proposal})
	case action == schemas.ActionRepeat:
		return post(ctx, o.client, api.PostRepeat, plant, api.Repeat{Input: order.Input})
	}
	bare := map[schemas.Action]api.Endpoint[api.None, api.Plant]{
		schemas.ActionPause: api.PostPause, schemas.ActionResume: api.PostResume, schemas.ActionAbort: api.PostAbort,
	}
	return post(ctx, o.client, bare[action], plant, api.None{})
}

func (o overAPI) ChangeLoop(ctx context.Context, plant, _ string, change schemas.LoopChange) error {
	return post(ctx, o.client, api.PostLoop, plant, change)
}

func (o overAPI) Rollback(ctx context.Context, plant, _ string) ([]string, error) {
	done, err := api.Call(ctx, o.client, api.PostRollback, plant, api.None{})
	return done.Warnings, err
}

func (o overAPI) Audit(ctx context.Context, plant string) ([]schemas.AuditEntry, error) {
	trail, err := api.Call(ctx, o.client, api.GetAudit, plant, api.None{})
	return trail.Entries, err
}
