package edge

import (
	"context"
	"encoding/json"
	"errors"
	"strconv"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"doublestep/internal/natslink"
	"doublestep/internal/wait"
	"doublestep/schemas"
)

// sink is where a plant's batches go.
type sink interface {
	// last describes a topic's last batch, and is zero if there is none.
	last(context.Context, schemas.Topic) (schemas.Ack, error)
	// add stores a batch only if it comes straight after the one at follows.
	add(ctx context.Context, topic schemas.Topic, batch []byte, follows uint64) (schemas.Ack, error)
}

// streams is JetStream itself, for an agent that has every right there.
type streams struct {
	js    jetstream.JetStream
	plant string
}

func (s streams) last(ctx context.Context, topic schemas.Topic) (schemas.Ack, error) {
	stream, err := s.js.Stream(ctx, topic.Stream())
	if err != nil {
		return schemas.Ack{}, err
	}
	return natslink.LastBatch(ctx, stream, topic.Subject(s.plant))
}

func (s streams) add(ctx context.Context, topic schemas.Topic, batch []byte, follows uint64) (schemas.Ack, error) {
	return natslink.AddBatch(ctx, s.js, topic.Subject(s.plant), batch, follows)
}

// gateway is the centre's, for an enrolled agent.
type gateway struct {
	nc    *nats.Conn
	plant string
}

func (g gateway) send(ctx context.Context, topic schemas.Topic, body []byte, header nats.Header) (ack schemas.Ack, err error) {
	m, err := g.nc.RequestMsgWithContext(ctx, &nats.Msg{Subject: topic.Gateway(g.plant), Data: body, Header: header})
	if err == nil {
		err = json.Unmarshal(m.Data, &ack)
	}
	if err == nil && ack.Refusal != "" {
		err = errors.New(ack.Refusal)
	}
	return ack, err
}

func (g gateway) last(ctx context.Context, topic schemas.Topic) (schemas.Ack, error) {
	return g.send(ctx, topic, nil, nil)
}

func (g gateway) add(ctx context.Context, topic schemas.Topic, batch []byte, follows uint64) (schemas.Ack, error) {
	return g.send(ctx, topic, batch, nats.Header{schemas.FollowsHeader: {strconv.FormatUint(follows, 10)}})
}

// ServeEnrolled is Serve for an agent with a credential of its own. It also
// registers the plant, whose file was given the defaults, and reports its health.
func (a *Agent) ServeEnrolled(ctx context.Context, nc *nats.Conn, defaults []schemas.Default) error {
	var reporting sync.WaitGroup
	defer reporting.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	to := gateway{nc, a.Plant.Name}
	return a.serve(ctx, nc, to, func() { reporting.Go(func() { a.report(ctx, to, defaults) }) })
}

const healthPace = 2 * time.Second

func (a *Agent) report(ctx context.Context, to gateway, defaults []schemas.Default) {
	var ack schemas.Ack
	var said string
	for pace, registering := time.Duration(0), false; wait.For(ctx, pace); {
		health := schemas.Health{Version: schemas.Version, Status: a.Status()}
		if registering {
			health.File, health.Defaults = a.Plant, defaults
		}
		body, err := json.Marshal(health)
		if err == nil {
			sending, cancel := context.WithTimeout(ctx, forwardTimeout)
			ack, err = to.send(sending, schemas.TopicHealth, body, nil)
			cancel()
		}
		if ack.Refusal != said && ack.Refusal != "" {
			said = ack.Refusal
			a.Log.Error("the centre does not take the plant", "error", said)
		}
		if pace, registering = healthPace, ack.WantsFile; registering {
			pace = 0
		} else if err != nil {
			pace = healthPace / 4
		}
	}
}
