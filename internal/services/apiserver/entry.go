package apiserver

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"time"

	"doublestep/internal/natslink"
	"doublestep/schemas"
	"doublestep/services/api"
)

func init() {
	handle(api.GetSheet, func(c *call, _ api.None) (schemas.Sheet, error) { return c.askDesk(schemas.TopicSheet, nil) })
	handle(api.PostEntry, func(c *call, e api.Entry) (schemas.Sheet, error) {
		request, err := json.Marshal(schemas.Entry{Sheet: e.Sheet, By: c.me.Name, Values: e.Values})
		if err != nil {
			return schemas.Sheet{}, err
		}
		return c.askDesk(schemas.TopicEntry, request)
	})
}

// deskTime bounds a request to the desk of manual entry.
const deskTime = 5 * time.Second

func (c *call) askDesk(topic schemas.Topic, request []byte) (sheet schemas.Sheet, err error) {
	file, err := c.file()
	if err != nil {
		return sheet, err
	}
	if file.Connection.Driver != schemas.DriverManual {
		return sheet, refuse(http.StatusConflict, "%q is reached by the driver %s, and takes no manual entry", file.Name, file.Connection.Driver)
	}
	ctx, cancel := context.WithTimeout(c.ctx, deskTime)
	defer cancel()
	m, err := natslink.Ask(ctx, c.NATS, topic, file.Name, request)
	if err != nil {
		return sheet, fmt.Errorf("the agent of %q does not answer: %w", file.Name, err)
	}
	if err = json.Unmarshal(m.Data, &sheet); err == nil && sheet.Refusal != "" {
		err = refuse(http.StatusConflict, "%s", sheet.Refusal)
	}
	return sheet, err
}
