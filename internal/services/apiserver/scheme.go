package apiserver

import (
	"context"
	"encoding/json"
	"net/http"
	"time"

	"doublestep/control/scheme"
	"doublestep/internal/natslink"
	"doublestep/schemas"
	"doublestep/services/api"
)

func init() {
	handle(api.PostBlock, func(c *call, action scheme.Action) (api.Plant, error) {
		return c.after(c.Centre.ChangeBlock(c.ctx, c.plant.Name, c.me.Name, action))
	})
	handle(api.GetPacing, func(c *call, _ api.None) (schemas.Pacing, error) { return pace(c, schemas.PacingChange{}) })
	handle(api.PostPacing, pace)
}

func pace(c *call, change schemas.PacingChange) (pacing schemas.Pacing, err error) {
	if c.plant.File == nil || !c.plant.File.OnlySimulated() {
		return pacing, refuse(http.StatusNotFound, "%q is not a scenario", c.plant.Name)
	}
	request, err := json.Marshal(change)
	if err != nil {
		return pacing, err
	}
	ctx, cancel := context.WithTimeout(c.ctx, 10*time.Second)
	defer cancel()
	answer, err := natslink.Ask(ctx, c.NATS, schemas.TopicPacing, c.plant.Name, request)
	if err != nil {
		return pacing, refuse(http.StatusServiceUnavailable, "the scenario does not answer")
	}
	if err := json.Unmarshal(answer.Data, &pacing); err != nil || pacing.Refusal == "" {
		return pacing, err
	}
	return pacing, refuse(http.StatusBadRequest, "%s", pacing.Refusal)
}
