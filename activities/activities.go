// Package activities holds the workflows' steps: command the edge, fetch a
// record, call the mathematics, store the result. Each may run more than once.
package activities

import (
	"context"
	"encoding/json"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"go.temporal.io/sdk/activity"

	"doublestep/internal/bucket"
	"doublestep/internal/natslink"
	"doublestep/internal/wait"
	"doublestep/schemas"
)

// Activities is the centre's side of NATS. Its exported methods are activities.
type Activities struct {
	nc    *nats.Conn
	js    jetstream.JetStream
	work  jetstream.ObjectStore
	fleet jetstream.KeyValue
}

// scanBytes bounds the scans that the centre keeps; the oldest go first.
const scanBytes = 1 << 30

// New sets up the streams and buckets that are not there yet, with that many replicas.
func New(ctx context.Context, nc *nats.Conn, replicas int) (*Activities, error) {
	js, err := jetstream.New(nc)
	if err != nil {
		return nil, err
	}
	for _, stream := range []jetstream.StreamConfig{
		{Name: schemas.StreamScans, Subjects: []string{schemas.TopicScans.Every()}, Compression: jetstream.S2Compression, MaxBytes: scanBytes},
		{Name: schemas.StreamAudit, Subjects: []string{schemas.TopicAudit.Every(), schemas.TopicDecisions.Every()}, DenyDelete: true, DenyPurge: true},
	} {
		if _, err := js.Stream(ctx, stream.Name); err == nil {
			continue // a site may have changed its limits
		}
		stream.Replicas = replicas
		if _, err := js.CreateStream(ctx, stream); err != nil {
			return nil, fmt.Errorf("cannot set up stream %s: %w", stream.Name, err)
		}
	}
	a := &Activities{nc: nc, js: js}
	if a.work, err = bucket.OpenObjects(ctx, js, jetstream.ObjectStoreConfig{Bucket: schemas.BucketWork, Replicas: replicas}); err != nil {
		return nil, err
	}
	a.fleet, err = bucket.Open(ctx, js, jetstream.KeyValueConfig{Bucket: bucketFleet, Replicas: replicas})
	return a, err
}

// requestTimeout bounds one exchange over NATS.
const requestTimeout = 3 * time.Second

// Ask sends a request to a plant's agent.
func Ask[Reply any](ctx context.Context, a *Activities, topic schemas.Topic, plant string, request []byte) (Reply, error) {
	return natslink.AskFor[Reply](ctx, a.nc, requestTimeout, topic, plant, request)
}

const storeTimeout = 10 * time.Second

func put[T any](ctx context.Context, a *Activities, key string, body T) error {
	ctx, cancel := context.WithTimeout(ctx, storeTimeout)
	defer cancel()
	return stored(bucket.PutObject(ctx, a.work, key, body))
}

// Get reads a record, a fit or a proposal from the object store.
func Get[T any](ctx context.Context, a *Activities, key string) (T, error) {
	ctx, cancel := context.WithTimeout(ctx, storeTimeout)
	defer cancel()
	return bucket.GetObject[T](ctx, a.work, key)
}

func (a *Activities) records(ctx context.Context, keys []string) (records []schemas.Record, err error) {
	records = make([]schemas.Record, len(keys))
	for k := 0; k < len(keys) && err == nil; k++ {
		records[k], err = Get[schemas.Record](ctx, a, keys[k])
	}
	return records, err
}

// beat tells Temporal that the activity is alive, until the function returned is called.
func beat(ctx context.Context) func() {
	ctx, cancel := context.WithCancel(ctx)
	go func() {
		for wait.For(ctx, 500*time.Millisecond) {
			activity.RecordHeartbeat(ctx)
		}
	}()
	return cancel
}

// Note adds a person's decision to a plant's audit trail.
func (a *Activities) Note(ctx context.Context, plant string, entry schemas.AuditEntry) error {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	b, err := json.Marshal(schemas.Batch{Version: schemas.Version, Audit: []schemas.AuditEntry{entry}})
	if err != nil {
		return final(err)
	}
	_, err = a.js.Publish(ctx, schemas.TopicDecisions.Subject(plant), b)
	return err
}
