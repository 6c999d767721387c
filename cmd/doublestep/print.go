package main

import (
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
	"unicode"

	"doublestep/schemas"
	"doublestep/schemas/plantfile"
	"doublestep/services/centre"
	"doublestep/services/report"
)

// printTable aligns rows. Control characters, as a server might send, become spaces.
func printTable(w io.Writer, rows [][]string) {
	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		for k, cell := range row {
			if k > 0 {
				fmt.Fprint(table, "\t")
			}
			fmt.Fprint(table, "  "[:2-2*min(k, 1)], strings.Join(strings.FieldsFunc(cell, unicode.IsControl), " "))
		}
		fmt.Fprintln(table)
	}
	_ = table.Flush() // it writes to memory
	fmt.Fprint(w, text.String())
}

func printJSON[T any](w io.Writer, v T) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(v)
}

// printPlan says what will move, how far and for how long, and which defaults apply.
func printPlan(w io.Writer, f *plantfile.File) {
	p, total := f.Plant, f.Plant.StepTime.Seconds()
	var rows [][]string
	for _, in := range p.Inputs {
		total += 3.9 * in.StepTime.Seconds()
		rows = append(rows, []string{in.Name, strings.TrimSpace(fmt.Sprintf("moves by at most ±%g %s", in.MaxStep, in.Unit))})
	}
	for _, out := range p.Outputs {
		rows = append(rows, []string{out.Name, strings.TrimSpace(fmt.Sprintf("is kept within ±%g %s", out.MaxDeviation, out.Unit))})
	}
	for _, in := range p.Inputs {
		if in.Block != nil {
			rows = append(rows, []string{in.Name, "has a PLC block, which is in manual while this input is tested"})
		}
	}
	for k, loop := range p.Test.Pairing {
		rows = append(rows, []string{fmt.Sprintf("loop %d", k+1), fmt.Sprintf("%s=%s is tested by %s, and closed once you approve it", loop.Input, loop.Output, loop.By)})
	}
	fmt.Fprintf(w, "The test of %s moves one input at a time, for about %s of plant time:\n", p.Name, report.Seconds(total))
	printTable(w, rows)
	rows = nil
	for _, d := range f.Defaults {
		rows = append(rows, []string{d.Key, d.Value, d.Why})
	}
	if len(rows) > 0 {
		fmt.Fprintln(w, "Defaults:")
		printTable(w, rows)
	}
}

func printProposal(w io.Writer, f centre.Findings) {
	result := f.Result()
	printTable(w, report.Settings(f.PlantFile, result.Loops))
	if len(result.Links) > 0 {
		fmt.Fprintln(w)
		printTable(w, report.Links(f.PlantFile, result.Links))
	}
	if p := f.Proposed; p != nil {
		fmt.Fprintf(w, "\nPeak sensitivity %.2f on the model. Pairings, best first, with relative gains:\n", p.Sensitivity)
		for rank, pairing := range p.Analysis.Pairings[:min(3, len(p.Analysis.Pairings))] {
			var pairs []string
			for _, pair := range pairing.Pairs {
				pairs = append(pairs, fmt.Sprintf("%s=%s (%.2f)", pair.Input, pair.Output, pair.RelativeGain))
			}
			fmt.Fprintf(w, "  %d. %s; Niederlinski index %.2g\n", rank+1, strings.Join(pairs, ", "), pairing.Niederlinski)
		}
		if len(p.Comparison) > 0 && f.Status == schemas.StatusAwaitingApproval && !f.Proposal.Interim {
			fmt.Fprintf(w, "\nThis is the method %s. All of them, on the model:\n", p.Method)
			printTable(w, report.Comparison(p.Comparison))
		}
	}
	if !result.Trusted {
		fmt.Fprintln(w, "\nTHE MODEL IS NOT TRUSTED.")
	}
	for _, warning := range result.Warnings {
		fmt.Fprintf(w, "Warning: %s.\n", warning)
	}
}

func progressLine(status schemas.StartUpStatus, agent schemas.AgentStatus) string {
	line := string(status.Stage)
	if status.Total > 0 {
		line += fmt.Sprintf(" %d/%d", min(status.Done+1, status.Total), status.Total)
	}
	line += ": " + status.Detail
	if p := agent.Progress; p != nil {
		line += fmt.Sprintf(" (%s), about %s left", p.Phase, report.Seconds(float64(int(p.Left))))
		if status.Baseline != nil && len(p.Peaks) == len(status.Baseline.Outputs) {
			worst := 0.0
			for i, limits := range status.PlantFile.Limits(status.Baseline) {
				at := status.Baseline.Outputs[i]
				worst = max(worst, (p.Peaks[i]-at)/(limits[0]-at), (p.Peaks[i]-at)/(limits[1]-at))
			}
			line += fmt.Sprintf(", peak at most %.0f %% of limit", 100*worst)
		}
	}
	if agent.Overruns > 0 {
		line += fmt.Sprintf(", %d scans missed", agent.Overruns)
	}
	return line
}

func alarmsOf(agent schemas.AgentStatus) []string {
	var alarms []string
	if agent.Blocked != nil {
		alarms = append(alarms, agent.Blocked.Message)
	}
	if agent.Dropped > 0 {
		alarms = append(alarms, "some scans are missing from the history")
	}
	for _, loop := range agent.Loops {
		if loop.Note != "" {
			alarms = append(alarms, fmt.Sprintf("the loop on %q is not controlling: %s", loop.Output, loop.Note))
		}
	}
	return alarms
}
