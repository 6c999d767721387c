package apiserver

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"net/http"
	"slices"

	"doublestep/internal/services/centre"
	"doublestep/internal/services/register"
	"doublestep/internal/services/report"
	"doublestep/schemas"
	"doublestep/services/api"
)

func init() {
	handle(api.GetConditions, func(c *call, _ api.None) (api.Conditions, error) { return c.conditions(c.ctx) })
	handle(api.GetCondition, func(c *call, _ api.None) (schemas.Condition, error) {
		return c.Centre.Tuner.Fleet.Examine(c.ctx, c.plant.Name)
	})
	handle(api.GetVersions, func(c *call, _ api.None) (api.Versions, error) {
		all, err := c.Centre.Tuner.Fleet.Revisions(c.ctx, c.plant.Name)
		return api.Versions{Versions: append([]schemas.Revision{}, all...)}, err
	})
	handle(api.GetDiff, (*call).diff)
	handle(api.GetRetuning, func(c *call, _ api.None) (schemas.RetuneStatus, error) { return c.retuning(nil) })
	handle(api.PostRetuning, (*call).beginRetune)
	handle(api.PostRetuneOrder, func(c *call, o api.Order) (schemas.RetuneStatus, error) {
		return c.retuning(c.pass(o, c.plant.Name, c.Centre.Tuner.OrderRetune))
	})

	handle(api.GetCampaigns, func(c *call, _ api.None) (all api.Campaigns, err error) {
		if all.Campaigns, err = c.Centre.Tuner.Latest(c.ctx); err == nil {
			all.Schedules, err = c.Centre.Tuner.Schedules(c.ctx)
		}
		return all, err
	})
	handle(api.PostCampaign, func(c *call, plan schemas.CampaignPlan) (schemas.CampaignStatus, error) {
		if err := c.checkPlan(plan); err != nil {
			return schemas.CampaignStatus{}, err
		}
		return c.Centre.Tuner.Launch(c.ctx, c.me.Name, plan)
	})
	handle(api.GetCampaign, (*call).campaign)
	handleRaw(api.GetCampaignReport, (*call).campaignReport)
	handle(api.PostCampaignOrder, func(c *call, o api.CampaignOrder) (schemas.CampaignStatus, error) {
		if _, err := c.Centre.Tuner.Progress(c.ctx, o.ID); err != nil {
			return schemas.CampaignStatus{}, missing(err, "there is no campaign %q", o.ID)
		}
		if err := c.pass(o.Order, o.ID, c.Centre.Tuner.OrderCampaign); err != nil {
			return schemas.CampaignStatus{}, err
		}
		return c.Centre.Tuner.Progress(c.ctx, o.ID)
	})
	handle(api.PostSchedule, func(c *call, s api.Schedule) (api.None, error) {
		if !register.ValidName(s.Name) || len(schemas.Token(s.Name)) > 60 || s.Cron == "" {
			return api.None{}, refuse(http.StatusBadRequest, "a schedule needs a short name and its times")
		}
		if err := c.checkPlan(s.Plan); err != nil {
			return api.None{}, err
		}
		return api.None{}, c.Centre.Tuner.Schedule(c.ctx, api.Schedule{Name: s.Name, Cron: s.Cron, Plan: s.Plan, By: c.me.Name})
	})
	handle(api.PostUnschedule, func(c *call, n api.Name) (api.None, error) {
		return api.None{}, missing(c.Centre.Tuner.Unschedule(c.ctx, n.Name), "there is no schedule %q", n.Name)
	})
}

// missing says what was not found, and leaves other errors as they are.
func missing(err error, format, name string) error {
	if errors.Is(err, centre.ErrNotFound) {
		return refuse(http.StatusNotFound, format, name)
	}
	return err
}

func (s *Server) conditions(ctx context.Context) (api.Conditions, error) {
	judged, err := s.Centre.Tuner.Conditions(ctx)
	byPlant := map[string]schemas.Condition{}
	for _, condition := range judged {
		byPlant[condition.Plant] = condition
	}
	all := api.Conditions{Plants: []api.PlantCondition{}}
	for _, plant := range s.Register.Plants.Copies() {
		condition, ok := byPlant[plant.Name]
		if !ok {
			condition = schemas.Condition{Plant: plant.Name, Advice: schemas.AdviceUnknown, Reason: "it has not been judged yet"}
		}
		if plant.Agent != "" && plant.File != nil {
			all.Plants = append(all.Plants, api.PlantCondition{ID: schemas.Token(plant.Name), Labels: plant.File.Labels, Condition: condition})
		}
	}
	slices.SortStableFunc(all.Plants, func(a, b api.PlantCondition) int { return cmp.Compare(b.Need, a.Need) })
	return all, err
}

func (c *call) diff(b api.Between) (d api.Diff, err error) {
	all, err := c.Centre.Tuner.Fleet.Revisions(c.ctx, c.plant.Name)
	if err != nil {
		return d, err
	}
	if len(all) < 2 {
		return d, refuse(http.StatusNotFound, "%q does not have two versions yet", c.plant.Name)
	}
	b.To = cmp.Or(b.To, all[len(all)-1].Number)
	b.From = cmp.Or(b.From, b.To-1)
	var pair []schemas.Revision
	for _, number := range []int{b.To, b.From} {
		k := slices.IndexFunc(all, func(r schemas.Revision) bool { return r.Number == number })
		if k < 0 {
			return d, refuse(http.StatusNotFound, "%q has no version %d", c.plant.Name, number)
		}
		pair = append(pair, all[k])
	}
	d.Between = b
	d.Differences, err = c.Centre.Tuner.Fleet.Differences(c.ctx, pair[1], pair[0])
	return d, err
}

// retuning returns the plant's retune as a change has left it.
func (c *call) retuning(err error) (schemas.RetuneStatus, error) {
	if err != nil {
		return schemas.RetuneStatus{}, err
	}
	status, err := c.Centre.Tuner.Retuning(c.ctx, c.plant.Name)
	return status, missing(err, "%q has had no retune", c.plant.Name)
}

// beginRetune refuses a plant that is out of reach, as start does.
func (c *call) beginRetune(r api.NewRetune) (status schemas.RetuneStatus, err error) {
	if err := r.Validate(); err != nil {
		return status, err
	}
	if r.To < 0 {
		return status, refuse(http.StatusBadRequest, "versions are numbered from 1")
	}
	if _, err := c.Centre.Agent(c.ctx, c.plant.Name); err != nil {
		return status, err
	}
	return c.retuning(c.Centre.Tuner.Retune(c.ctx, schemas.Retune{Plant: c.plant.Name, By: c.me.Name, RetuneChoices: r.RetuneChoices, To: r.To}))
}

// pass gives an order to a retune or a campaign.
func (c *call) pass(o api.Order, to string, give func(context.Context, string, schemas.Action, schemas.Order) error) error {
	switch deciding := o.Action == schemas.ActionApprove || o.Action == schemas.ActionReject; {
	case !slices.Contains(schemas.Actions(), o.Action) || o.Action == schemas.ActionRepeat:
		return refuse(http.StatusBadRequest, "the action must be approve, reject, pause, resume or abort")
	case deciding && o.Proposal == "":
		return refuse(http.StatusBadRequest, "name the proposal, by its id")
	}
	ctx, cancel := context.WithTimeout(c.ctx, orderTime)
	defer cancel()
	err := give(ctx, to, o.Action, schemas.Order{By: c.me.Name, Proposal: o.Proposal})
	if errors.Is(err, context.DeadlineExceeded) {
		return refuse(http.StatusGatewayTimeout, "the order to %s is not carried out yet, and may still be; look at the status", o.Action)
	}
	return err
}

// checkPlan also refuses a name or a label that no plant has, which is most likely a slip.
func (c *call) checkPlan(plan schemas.CampaignPlan) error {
	if err := plan.Validate(); err != nil {
		return err
	}
	for _, name := range plan.Plants {
		if c.Register.Plants.Copy(schemas.Token(name)).Record.File == nil {
			return refuse(http.StatusBadRequest, "there is no plant %q", name)
		}
	}
	if !slices.ContainsFunc(c.Register.Plants.Copies(), func(p register.Plant) bool { return p.File != nil && plan.Takes(p.Name, p.File.Labels) }) {
		return refuse(http.StatusBadRequest, "no plant has those labels")
	}
	return nil
}

func (c *call) campaign(id api.CampaignID) (api.Campaign, error) {
	account, err := c.Centre.Tuner.Account(c.ctx, id.ID)
	return account, missing(err, "there is no campaign %q", id.ID)
}

func (c *call) campaignReport(id api.CampaignID) error {
	account, err := c.campaign(id)
	if err != nil {
		return err
	}
	var page bytes.Buffer
	if err := report.WriteCampaign(&page, account); err != nil {
		return err
	}
	c.w.Header().Set("Content-Type", "text/html; charset=utf-8")
	c.w.Header().Set("Content-Security-Policy", "default-src 'none'; style-src 'unsafe-inline'; base-uri 'none'; form-action 'none'; frame-ancestors 'self'")
	_, _ = patient{c.w}.Write(page.Bytes()) // the client has gone
	return nil
}
