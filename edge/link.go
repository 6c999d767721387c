package edge

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"doublestep/edge/internal/store"
	"doublestep/internal/wait"
	"doublestep/schemas"
)

// Serve answers the centre and forwards history to it over nc, until ctx ends.
// The agent runs just as well without it.
func (a *Agent) Serve(ctx context.Context, nc *nats.Conn) error {
	js, err := jetstream.New(nc)
	if err != nil {
		return err
	}
	return a.serve(ctx, nc, streams{js, a.Plant.Name}, func() {})
}

// serve calls ready once the agent answers requests.
func (a *Agent) serve(ctx context.Context, nc *nats.Conn, to sink, ready func()) error {
	if !a.alone(ctx, nc) {
		return nil
	}
	name := a.Plant.Name
	for topic, handle := range map[schemas.Topic]nats.MsgHandler{
		schemas.TopicStatus: func(m *nats.Msg) { reply(m, a.Status()) },
		schemas.TopicPlant:  func(m *nats.Msg) { reply(m, *a.Plant) },
		schemas.TopicCommand: func(m *nats.Msg) {
			var c schemas.Command
			if json.Unmarshal(m.Data, &c) != nil {
				c = schemas.Command{}
			}
			reply(m, a.Do(c))
		},
		schemas.TopicOutcome: func(m *nats.Msg) {
			go func() {
				waiting, cancel := context.WithTimeout(ctx, time.Second)
				defer cancel()
				reply(m, a.Await(waiting, string(m.Data)))
			}()
		},
		schemas.TopicRecord: func(m *nats.Msg) {
			var span schemas.Span
			if json.Unmarshal(m.Data, &span) != nil {
				return
			}
			if page, err := a.store.Page(store.Scans, span); err == nil {
				reply(m, page)
			} else {
				a.Log.Error("cannot read a record", "error", err)
			}
		},
	} {
		sub, err := nc.Subscribe(topic.Subject(name), handle)
		if err != nil {
			return err
		}
		defer func() { _ = sub.Unsubscribe() }()
	}
	ready()
	forwarders := []*forwarder{
		{agent: a, to: to, log: store.Scans, topic: schemas.TopicScans},
		{agent: a, to: to, log: store.Audit, topic: schemas.TopicAudit},
	}
	for behind := true; ctx.Err() == nil && (behind || nudged(ctx, a.history.stored)); {
		behind = false
		for _, f := range forwarders {
			if f.catchUp(ctx) != nil {
				f.placed, behind = false, true
				wait.For(ctx, 250*time.Millisecond)
			}
		}
	}
	return nil
}

// alone waits until no other agent answers for a plant of this name.
func (a *Agent) alone(ctx context.Context, nc *nats.Conn) bool {
	for warned := false; ; {
		_, err := nc.Request(schemas.TopicStatus.Subject(a.Plant.Name), nil, time.Second)
		if errors.Is(err, nats.ErrNoResponders) || errors.Is(err, nats.ErrTimeout) {
			return true
		}
		if err == nil && !warned {
			warned = true
			a.Log.Error("another agent already serves a plant of this name; waiting for it to stop", "plant", a.Plant.Name)
		}
		if !wait.For(ctx, 250*time.Millisecond) {
			return false
		}
	}
}

// reply answers a request. If the answer is lost, the centre asks again.
func reply[T schemas.AgentStatus | schemas.Plant | schemas.Outcome | schemas.Batch](m *nats.Msg, v T) {
	if b, err := json.Marshal(v); err == nil {
		_ = m.Respond(b)
	}
}

// forwarder copies a log to a stream, each entry once and in order. After any
// doubt it reads the stream's last batch to see where it stands, and each batch
// names the one that it must follow. So it does not rest on the server's
// deduplication, which forgets after minutes.
type forwarder struct {
	agent *Agent
	to    sink
	log   store.Log
	topic schemas.Topic

	placed          bool
	sent, streamSeq uint64
}

const forwardTimeout = 3 * time.Second

func (f *forwarder) place(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, forwardTimeout)
	defer cancel()
	at, err := f.agent.store.Position(f.log)
	if err != nil {
		return err
	}
	last, err := f.to.last(ctx, f.topic)
	if err != nil {
		return err
	}
	if f.sent, f.streamSeq = at.Forwarded, last.Sequence; last.Agent == f.agent.store.Agent {
		f.sent = last.Last
	}
	return nil
}

func (f *forwarder) catchUp(ctx context.Context) error {
	if !f.placed {
		if err := f.place(ctx); err != nil {
			return err
		}
		f.placed = true
	}
	from := f.sent
	for {
		page, err := f.agent.store.Page(f.log, schemas.Span{First: f.sent + 1, Last: math.MaxUint64})
		if err != nil {
			return err
		}
		if page.Last == 0 {
			break
		}
		if err := f.publish(ctx, page); err != nil {
			return err
		}
	}
	if h := f.agent.history; f.log == store.Scans {
		h.mu.Lock()
		h.forwarded = f.sent
		h.mu.Unlock()
	}
	if f.sent == from {
		return nil
	}
	return f.agent.store.MarkForwarded(f.log, f.sent)
}

func (f *forwarder) publish(ctx context.Context, page schemas.Batch) error {
	ctx, cancel := context.WithTimeout(ctx, forwardTimeout)
	defer cancel()
	b, err := json.Marshal(page)
	if err != nil {
		return err
	}
	ack, err := f.to.add(ctx, f.topic, b, f.streamSeq)
	if err != nil {
		return err
	}
	f.sent, f.streamSeq = page.Last, ack.Sequence
	return nil
}
