package main

import (
	"errors"
	"fmt"
	"math"
	"os/user"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"doublestep/cmd/internal/cli"
	"doublestep/internal/services/centre"
	"doublestep/schemas"
	"doublestep/services/api"
)

func byFlag(c *cobra.Command, by *string) {
	name := "unknown user"
	if u, err := user.Current(); err == nil {
		name = u.Username
	}
	c.Flags().StringVar(by, "by", name, "your `name`, for the audit trail of a data folder")
}

func parsePairs(texts []string) ([]schemas.Pair, error) {
	var pairs []schemas.Pair
	for _, text := range texts {
		input, output, ok := strings.Cut(text, "=")
		if !ok {
			return nil, fmt.Errorf("%q is not a pair; write INPUT=OUTPUT", text)
		}
		pairs = append(pairs, schemas.Pair{Input: strings.TrimSpace(input), Output: strings.TrimSpace(output)})
	}
	return pairs, nil
}

func orderCommand(action schemas.Action, argument, example, short, said string) *cobra.Command {
	var order schemas.Order
	var pairs []string
	var tightness float64
	use, example := strings.TrimSpace(string(action)+" "+argument), strings.TrimSpace(string(action)+" "+example)
	c := attach(use, short, example, len(strings.Fields(argument)), func(a attached, args []string) (err error) {
		if action == schemas.ActionRepeat {
			order.Input = args[0]
		} else if len(args) > 0 {
			order.Proposal = args[0]
		}
		if order.Pairs, err = parsePairs(pairs); err != nil {
			return cli.Exit(cli.BadInput, err)
		}
		if a.Flags().Changed("tightness") {
			order.Tightness = &tightness
		}
		if err := checkTuning(order); err != nil {
			return cli.Exit(cli.BadInput, err)
		}
		if err := a.Order(a.Context(), a.plant, action, order); err != nil {
			return err
		}
		if !a.asJSON && (order.Method != "" || order.Tightness != nil) {
			return showNewProposal(a)
		}
		return a.done(said)
	})
	byFlag(c, &order.By)
	if action == schemas.ActionApprove {
		c.Flags().StringArrayVar(&pairs, "pair", nil, "`INPUT=OUTPUT`, once for each loop: approve another pairing, tuned in the same way")
		c.Flags().StringVar(&order.Method, "method", "", "approve nothing yet, but propose anew by this tuning `method`: "+strings.Join(schemas.TuningMethods(), ", "))
		c.Flags().Float64Var(&tightness, "tightness", 0, "approve nothing yet, but propose anew, from 0, gentle, to 1, tight")
		completeFlag(c, "method", schemas.TuningMethods()...)
	}
	return c
}

// checkTuning refuses a method or a tightness that no model could make sense of.
func checkTuning(order schemas.Order) error {
	if order.Method != "" && !slices.Contains(schemas.TuningMethods(), order.Method) {
		return fmt.Errorf("%q is no tuning method; choose from %s", order.Method, strings.Join(schemas.TuningMethods(), ", "))
	}
	if order.Tightness != nil && !(schemas.Range{0, 1}).Holds(*order.Tightness) {
		return errors.New("the tightness must be from 0, gentle, to 1, tight")
	}
	return nil
}

func showNewProposal(a attached) error {
	status, err := a.Status(a.Context(), a.plant)
	if err != nil {
		return err
	}
	if status.Status != schemas.StatusAwaitingApproval {
		return fmt.Errorf("the new proposal no longer waits: %s", status.Detail)
	}
	findings, err := a.Findings(a.Context(), status)
	if err != nil {
		return err
	}
	fmt.Fprintf(a.OutOrStdout(), "Proposal %s. Nothing changes until it is approved by that name.\n\n", status.Proposal.ID)
	printProposal(a.OutOrStdout(), findings)
	return nil
}

func rollbackCommand() *cobra.Command {
	var version int
	var by string
	c := attach("rollback", "Put the loops and PLC blocks back as they were before the last start-up or retune", "rollback", 0, func(a attached, _ []string) error {
		if a.Flags().Changed("to") {
			return rollBackTo(a, version)
		}
		warnings, err := a.Rollback(a.Context(), a.plant, by)
		if err != nil {
			return err
		}
		if a.asJSON {
			return printJSON(a.OutOrStdout(), api.RolledBack{Warnings: append([]string{}, warnings...)})
		}
		for _, warning := range warnings {
			fmt.Fprintf(a.OutOrStdout(), "Warning: %s.\n", warning)
		}
		fmt.Fprintln(a.OutOrStdout(), "Rolled back. Inputs that no loop moves now stay where they are.")
		return nil
	})
	c.Flags().IntVar(&version, "to", 0, "go back to this `version` instead, with a check of each loop")
	byFlag(c, &by)
	return c
}

func orderCommands() []*cobra.Command {
	return []*cobra.Command{
		statusCommand(),
		orderCommand(schemas.ActionApprove, "PROPOSAL", "3f9c2a71b0de", "Approve a proposal, by its id", "Approved."),
		orderCommand(schemas.ActionReject, "PROPOSAL", "3f9c2a71b0de", "Reject a proposal, which ends the start-up", "Rejected."),
		orderCommand(schemas.ActionPause, "", "", "Bring the inputs back, and wait", "Paused. The inputs are back."),
		orderCommand(schemas.ActionResume, "", "", "Go on after a pause or a trouble", "Resumed."),
		orderCommand(schemas.ActionRepeat, "INPUT", "reflux", "Test one input again", "It will be tested again."),
		orderCommand(schemas.ActionAbort, "", "", "Bring the inputs back, open the new loops, and end the start-up", "Aborted. The inputs are back."),
		loopCommand(),
		rollbackCommand(),
		exportCommand(),
		attach("audit", "Who approved what, and every test move and setting written", "audit", 0, func(a attached, _ []string) error {
			trail, err := a.Audit(a.Context(), a.plant)
			if err == nil && a.asJSON {
				return printJSON(a.OutOrStdout(), api.Trail{Entries: append([]schemas.AuditEntry{}, trail...)})
			}
			printTrail(a.OutOrStdout(), trail)
			return err
		}),
	}
}

// state is what status prints as JSON, and every order once it is carried out.
type state struct {
	StartUp schemas.StartUpStatus `json:"start_up"`
	Agent   schemas.AgentStatus   `json:"agent"`
}

// done says that an order has been carried out. That stands even if the state cannot be had.
func (a attached) done(said string) error {
	if !a.asJSON {
		fmt.Fprintln(a.OutOrStdout(), said)
		return nil
	}
	status, _ := a.Status(a.Context(), a.plant)
	agent, _ := a.Agent(a.Context(), a.plant)
	return printJSON(a.OutOrStdout(), state{status.After(agent.RolledBack), agent})
}

func statusCommand() *cobra.Command {
	return attach("status", "The stage, the progress and the agent's health", "status", 0, func(a attached, _ []string) error {
		status, err := a.Status(a.Context(), a.plant)
		if err != nil && !errors.Is(err, centre.ErrNoStartUp) {
			return err
		}
		agent, err := a.Agent(a.Context(), a.plant)
		if status = status.After(agent.RolledBack); a.asJSON {
			return errors.Join(err, printJSON(a.OutOrStdout(), state{status, agent}))
		}
		rows := [][]string{{"plant", a.plant}, {"status", string(status.Status)}, {"stage", progressLine(status, agent)}}
		if status.ID == "" {
			rows = append(rows[:1], []string{"status", "no start-up yet"})
		}
		if err == nil {
			rows = append(rows, []string{"scans", fmt.Sprintf("%d missed, %d not stored, %d waiting for the centre", agent.Overruns, agent.Dropped, agent.Backlog)})
		}
		for _, l := range agent.Loops {
			if !l.InBlock {
				rows = append(rows, []string{"loop", fmt.Sprintf("%s to %s: auto %t, set point %.5g", l.Input, l.Output, l.Auto, l.Setpoint)})
			}
		}
		for _, l := range agent.Blocks {
			rows = append(rows, []string{"block", fmt.Sprintf("%s to %s: auto %t, set point %.5g, kc %.3g, ti %.3g s, td %.3g s",
				l.Input, l.Output, l.Auto, l.Setpoint, l.Kc, l.Ti, l.Td)})
		}
		for _, block := range agent.Scheme {
			if block.Mode != "" {
				rows = append(rows, []string{"scheme", fmt.Sprintf("%s: %s", block.Name, block.Mode)})
			}
		}
		for _, alarm := range api.Alarms(agent) {
			rows = append(rows, []string{"attention", alarm})
		}
		printTable(a.OutOrStdout(), rows)
		return err
	})
}

func loopCommand() *cobra.Command {
	var by string
	var auto, manual bool
	var setpoint, value float64
	c := attach("loop OUTPUT", "Set a commissioned loop's mode, its set point or, in manual, its input", "loop top --auto --setpoint 96.2", 1, func(a attached, args []string) error {
		change := schemas.LoopChange{Output: args[0]}
		if auto || manual {
			change.Auto = &auto
		}
		if a.Flags().Changed("setpoint") {
			change.Setpoint = &setpoint
		}
		if a.Flags().Changed("value") {
			change.Value = &value
		}
		if math.IsNaN(setpoint+value) || math.IsInf(setpoint+value, 0) {
			return centre.RefusedError("a set point or a value must be a finite number")
		}
		if err := a.ChangeLoop(a.Context(), a.plant, by, change); err != nil {
			return err
		}
		return a.done("Changed.")
	})
	byFlag(c, &by)
	c.Flags().BoolVar(&auto, "auto", false, "let the loop move its input")
	c.Flags().BoolVar(&manual, "manual", false, "leave its input where it is")
	c.Flags().Float64Var(&setpoint, "setpoint", 0, "the new set point, at most max_deviation from the present one")
	c.Flags().Float64Var(&value, "value", 0, "in manual, the loop's output: a new value for its input, at most max_step from the present one")
	c.MarkFlagsMutuallyExclusive("auto", "manual")
	c.MarkFlagsMutuallyExclusive("auto", "value")
	c.MarkFlagsOneRequired("auto", "manual", "setpoint", "value")
	return c
}
