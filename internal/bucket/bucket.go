// Package bucket keeps versioned records in NATS key-value buckets and object stores.
package bucket

import (
	"context"
	"errors"
	"fmt"

	"github.com/nats-io/nats.go/jetstream"

	"doublestep/schemas"
)

// Open sets up a key-value bucket, unless it is there: a site may have changed its limits.
func Open(ctx context.Context, js jetstream.JetStream, c jetstream.KeyValueConfig) (jetstream.KeyValue, error) {
	err := setUp(ctx, js, "KV_"+c.Bucket, func() error { _, err := js.CreateKeyValue(ctx, c); return err })
	if err != nil {
		return nil, fmt.Errorf("cannot set up bucket %s: %w", c.Bucket, err)
	}
	return js.KeyValue(ctx, c.Bucket)
}

// setUp makes a bucket's stream if it is missing, and has its leader answer every read.
// By default any replica may, and one that lags would not show what was just written.
func setUp(ctx context.Context, js jetstream.JetStream, name string, create func() error) error {
	stream, err := js.Stream(ctx, name)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		failure := create() // another process may get there first
		if stream, err = js.Stream(ctx, name); err != nil {
			return errors.Join(failure, err)
		}
	}
	if err != nil {
		return err
	}
	if config := stream.CachedInfo().Config; config.AllowDirect {
		config.AllowDirect = false
		_, err = js.UpdateStream(ctx, config)
	}
	return err
}

// envelope is the form of every record.
type envelope[T any] struct {
	Version int `json:"version"`
	Body    T   `json:"body"`
}

// open returns the body of the record called name, unless it is of another format.
func (e envelope[T]) open(name string) (body T, err error) {
	if e.Version != schemas.Version {
		return body, fmt.Errorf("%s has format %d; use a newer release", name, e.Version)
	}
	return e.Body, nil
}
