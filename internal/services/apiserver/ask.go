package apiserver

import (
	"context"
	"encoding/json"
	"fmt"
	"time"

	"doublestep/internal/natslink"
	"doublestep/schemas"
)

// askTime bounds a request to the desk of manual entry, or to a live scenario.
const askTime = 10 * time.Second

// ask sends a request, which may be nil, to what runs beside the plant's agent.
func ask[Answer, Request any](c *call, topic schemas.Topic, request *Request) (answer Answer, err error) {
	var body []byte
	if request != nil {
		if body, err = json.Marshal(request); err != nil {
			return answer, err
		}
	}
	ctx, cancel := context.WithTimeout(c.ctx, askTime)
	defer cancel()
	m, err := natslink.Ask(ctx, c.NATS, topic, c.plant.Name, body)
	if err != nil {
		return answer, fmt.Errorf("the agent of %q does not answer: %w", c.plant.Name, err)
	}
	err = json.Unmarshal(m.Data, &answer)
	return answer, err
}
