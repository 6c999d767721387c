package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"doublestep/cmd/internal/cli"
	"doublestep/internal/services/report"
	"doublestep/internal/services/trial"
	"doublestep/services/simulator"
)

func benchmarkCommand() *cobra.Command {
	var seeds int
	var wantJSON bool
	c := &cobra.Command{
		Use: "benchmark [PLANT...]", Short: "Compare the ways of testing on the built-in plants",
		Long: "Test each built-in plant, or those named, adaptively, by double steps, and by the procedure of 1994 as printed.\n" +
			"Plant time and IAE are medians over the seeds. Peak and model error are the worst.",
		Example: "  doublestep benchmark wood-berry shell --seeds 10",
		RunE: func(c *cobra.Command, names []string) error {
			if seeds < 1 || seeds > 1000 {
				return cli.Exit(cli.BadInput, errors.New("--seeds must be from 1 to 1000"))
			}
			specs := simulator.Builtins()
			if len(names) > 0 {
				specs = nil
			}
			for _, name := range names {
				spec, err := simulator.Builtin(name)
				if err != nil {
					return cli.Exit(cli.BadInput, err)
				}
				specs = append(specs, spec)
			}
			fmt.Fprintf(c.ErrOrStderr(), "Running %d start-ups on simulated plants.\n", 3*seeds*len(specs))
			all, err := trial.Compare(c.Context(), specs, seeds)
			if err != nil {
				return err
			}
			if wantJSON {
				return printJSON(c.OutOrStdout(), all)
			}
			printTable(c.OutOrStdout(), comparisonTable(all))
			return nil
		},
	}
	c.Flags().IntVar(&seeds, "seeds", 5, "the `number` of runs of each plant and method")
	c.Flags().BoolVar(&wantJSON, "json", false, "print JSON")
	return c
}

func comparisonTable(all []trial.Comparison) [][]string {
	rows := [][]string{{"Plant", "Test", "Plant time", "Settling times per input", "Peak over limit", "Model error", "IAE over ideal"}}
	for _, c := range all {
		iae := fmt.Sprintf("%.2f", c.IAE)
		if c.Tuned == 0 {
			iae = "no working loops"
		} else if c.Tuned < c.Runs {
			iae += fmt.Sprintf(" (%d of %d)", c.Tuned, c.Runs)
		}
		rows = append(rows, []string{
			c.Plant, c.Method, report.Seconds(c.Time), fmt.Sprintf("%.2f", c.PerInput), fmt.Sprintf("%.2f", c.Peak), fmt.Sprintf("%.3f", c.ModelError), iae,
		})
	}
	return rows
}
