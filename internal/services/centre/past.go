package centre

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"go.temporal.io/api/serviceerror"
	"go.temporal.io/api/workflowservice/v1"

	"doublestep/internal/services/report"
	"doublestep/schemas"
	"doublestep/services/api"
)

// mostPast bounds the start-ups that are listed for a plant.
const mostPast = 50

const queryTimeout = 8 * time.Second

// Past lists a plant's start-ups, newest first.
func (c *Centre) Past(ctx context.Context, plant string) ([]api.PastStartUp, error) {
	listed, err := c.temporal.ListWorkflow(ctx, &workflowservice.ListWorkflowExecutionsRequest{
		Query: fmt.Sprintf("WorkflowId = '%s'", schemas.WorkflowID(plant)), PageSize: mostPast,
	})
	if err != nil {
		return nil, err
	}
	past := []api.PastStartUp{}
	for _, run := range listed.Executions {
		p := api.PastStartUp{Run: run.Execution.RunId, Started: run.StartTime.AsTime()}
		if run.CloseTime != nil {
			p.Ended = run.CloseTime.AsTime()
		}
		status, err := c.StatusOf(ctx, plant, p.Run)
		if err != nil {
			return nil, err
		}
		p.ID, p.By, p.Status, p.Detail = status.ID, status.By, status.Status, status.Detail
		past = append(past, p)
	}
	return past, nil
}

// StatusOf is Status for one run of the workflow; "" is the latest.
func (c *Centre) StatusOf(ctx context.Context, plant, run string) (status schemas.StartUpStatus, err error) {
	ctx, cancel := context.WithTimeout(ctx, queryTimeout)
	defer cancel()
	answer, err := c.temporal.QueryWorkflow(ctx, schemas.WorkflowID(plant), run, schemas.QueryStatus)
	var missing *serviceerror.NotFound
	var malformed *serviceerror.InvalidArgument
	if errors.As(err, &missing) || run != "" && errors.As(err, &malformed) {
		return status, ErrNoStartUp
	} else if err != nil {
		return status, err
	}
	err = answer.Get(&status)
	return status, err
}

// Report writes the report of a start-up that has a plant file.
func (c *Centre) Report(ctx context.Context, w io.Writer, f Findings) (err error) {
	page := report.StartUp{Status: f.StartUpStatus, Result: f.Result(), Fit: f.Model, Proposal: f.Proposed, Records: map[string]schemas.Record{}}
	for _, step := range f.Steps {
		if step.Input != "" || len(step.Inputs) > 0 || step.Check != nil && step.State == schemas.StateDone {
			if page.Records[step.ID], err = c.Record(ctx, step); err != nil {
				return err
			}
		}
	}
	if page.Audit, err = c.Audit(ctx, f.Plant); err != nil {
		return err
	}
	return report.Write(w, page)
}
