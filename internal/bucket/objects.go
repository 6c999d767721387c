package bucket

import (
	"bytes"
	"compress/gzip"
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/nats-io/nats.go/jetstream"

	"doublestep/schemas"
)

// ErrUnstorable marks a record that JSON cannot hold, so trying again is of no use.
var ErrUnstorable = errors.New("cannot be stored")

// OpenObjects is Open for an object store, which holds records too large for a message.
func OpenObjects(ctx context.Context, js jetstream.JetStream, c jetstream.ObjectStoreConfig) (jetstream.ObjectStore, error) {
	err := setUp(ctx, js, "OBJ_"+c.Bucket, func() error { _, err := js.CreateObjectStore(ctx, c); return err })
	if err != nil {
		return nil, fmt.Errorf("cannot set up object store %s: %w", c.Bucket, err)
	}
	return js.ObjectStore(ctx, c.Bucket)
}

func encode[T any](name string, record T) ([]byte, error) {
	b, err := json.Marshal(envelope[T]{schemas.Version, record})
	if err != nil {
		return nil, fmt.Errorf("%s %w: %w", name, ErrUnstorable, err)
	}
	return b, nil
}

// PutObject writes a record, gzipped.
func PutObject[T any](ctx context.Context, store jetstream.ObjectStore, key string, record T) error {
	plain, err := encode(key, record)
	if err != nil {
		return err
	}
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	if _, err := w.Write(plain); err != nil {
		return err
	}
	if err := w.Close(); err != nil {
		return err
	}
	_, err = store.PutBytes(ctx, key, packed.Bytes())
	return err
}

// GetObject reads what PutObject wrote.
func GetObject[T any](ctx context.Context, store jetstream.ObjectStore, key string) (record T, err error) {
	packed, err := store.GetBytes(ctx, key)
	if err != nil {
		return record, fmt.Errorf("cannot read %s: %w", key, err)
	}
	var e envelope[T]
	r, err := gzip.NewReader(bytes.NewReader(packed))
	if err == nil {
		err = json.NewDecoder(r).Decode(&e)
	}
	if err != nil {
		return record, fmt.Errorf("%s is damaged: %w", key, err)
	}
	return e.open(key)
}
