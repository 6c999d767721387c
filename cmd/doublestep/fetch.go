package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"doublestep/cmd/internal/cli"
	"doublestep/internal/atomicfile"
	"doublestep/schemas"
	"doublestep/services/api"
)

// save copies an answer to a file, whole or not at all. The path "-" is standard output.
func save[In any](r remote, route api.Endpoint[In, api.None], plant string, in In, path string) error {
	body, err := api.Open(r.Context(), r.client, route, plant, in)
	if err != nil {
		return err
	}
	defer body.Close()
	write := func(w io.Writer) error {
		_, err := io.Copy(w, body)
		return err
	}
	if path == "-" {
		return write(r.OutOrStdout())
	}
	if err := atomicfile.Stream(path, 0o644, write); err != nil {
		return err
	}
	fmt.Fprintf(r.ErrOrStderr(), "Wrote %s.\n", path)
	return nil
}

func reportCommand() *cobra.Command {
	var path string
	var run api.Run
	var list bool
	c := plantCommand(&cobra.Command{
		Use: "report", Short: "Save a start-up's report; with --json, print its result",
		Example: "  doublestep report column-1\n  doublestep report column-1 --json > result.json",
	}, func(r remote, plant string) error {
		switch {
		case list:
			past, err := api.Call(r.Context(), r.client, api.GetReports, plant, api.None{})
			if err != nil {
				return err
			}
			rows := [][]string{{"Run", "Started", "By", "Status"}}
			for _, p := range past.StartUps {
				rows = append(rows, []string{p.Run, p.Started.Format(time.RFC3339), p.By, p.Detail})
			}
			return show(r, past, func() { printTable(r.OutOrStdout(), rows) })
		case r.asJSON:
			result, err := api.Call(r.Context(), r.client, api.GetResult, plant, run)
			if err != nil {
				return err
			}
			return printJSON(r.OutOrStdout(), result)
		}
		return save(r, api.GetReport, plant, run, cmp.Or(path, schemas.Token(plant)+"-report.html"))
	})
	c.Flags().StringVar(&path, "out", "", "the report's `file`, or - for standard output (default PLANT-report.html)")
	c.Flags().BoolVar(&list, "list", false, "list the plant's start-ups")
	c.Flags().StringVar(&run.Run, "run", "", "an earlier start-up's `run`, as --list gives it")
	c.MarkFlagsMutuallyExclusive("out", "json")
	return c
}

func historyCommand() *cobra.Command {
	var path string
	var from, to float64
	var last time.Duration
	var points int
	c := plantCommand(&cobra.Command{
		Use: "history", Short: "Export a plant's scans as CSV; with --json, print thinned trends",
		Long:    "History exports what the centre has. Times are seconds of plant time: Unix time, unless the plant has a clock tag.",
		Example: "  doublestep history column-1 --last 8h --out shift.csv",
	}, func(r remote, plant string) error {
		span := api.Span{Last: last.Seconds()}
		span.From = ifGiven(r.Command, "from", from)
		span.To = ifGiven(r.Command, "to", to)
		if !r.asJSON && points != 0 {
			return cli.Exit(cli.BadInput, errors.New("--points goes with --json; the CSV has every scan"))
		} else if !r.asJSON {
			return save(r, api.GetScans, plant, span, path)
		}
		trends, err := api.Call(r.Context(), r.client, api.GetHistory, plant, api.Zoom{Span: span, Points: points})
		if err != nil {
			return err
		}
		return printJSON(r.OutOrStdout(), trends)
	})
	c.Flags().StringVar(&path, "out", "-", "the CSV `file`, or - for standard output")
	c.Flags().Float64Var(&from, "from", 0, "the first plant `time` (default the oldest)")
	c.Flags().Float64Var(&to, "to", 0, "the last plant `time` (default the newest)")
	c.Flags().DurationVar(&last, "last", 0, "in place of --from, how much plant time, such as 8h")
	c.Flags().IntVar(&points, "points", 0, "with --json, the most points (default 600)")
	c.MarkFlagsMutuallyExclusive("from", "last")
	c.MarkFlagsMutuallyExclusive("out", "json")
	return c
}
