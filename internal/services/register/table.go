package register

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"doublestep/schemas"
)

// ErrMissing is returned for a name that a table does not hold.
var ErrMissing = errors.New("not found")

// Table is a key-value bucket of versioned records, by name.
type Table[T any] struct {
	kv jetstream.KeyValue

	mu     sync.RWMutex
	copies map[string]Entry[T] // by key; nil unless mirrored
}

// Entry is a record as it was stored. Revision is 0 if there is none.
type Entry[T any] struct {
	Record   T
	Revision uint64
	Stored   time.Time
}

type envelope[T any] struct {
	Version int `json:"version"`
	Body    T   `json:"body"`
}

// OpenTable sets up a bucket, unless it is there: a site may have changed its limits.
func OpenTable[T any](ctx context.Context, js jetstream.JetStream, c jetstream.KeyValueConfig) (*Table[T], error) {
	kv, err := js.KeyValue(ctx, c.Bucket)
	if errors.Is(err, jetstream.ErrBucketNotFound) {
		kv, err = js.CreateKeyValue(ctx, c)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot set up bucket %s: %w", c.Bucket, err)
	}
	return &Table[T]{kv: kv}, nil
}

func decode[T any](stored jetstream.KeyValueEntry) (Entry[T], error) {
	var e envelope[T]
	if err := json.Unmarshal(stored.Value(), &e); err != nil {
		return Entry[T]{}, fmt.Errorf("%s in %s is damaged: %w", stored.Key(), stored.Bucket(), err)
	}
	if e.Version != schemas.Version {
		return Entry[T]{}, fmt.Errorf("%s in %s has format %d; use a newer release", stored.Key(), stored.Bucket(), e.Version)
	}
	return Entry[T]{e.Body, stored.Revision(), stored.Created()}, nil
}

// Get reads a record.
func (t *Table[T]) Get(ctx context.Context, name string) (Entry[T], error) {
	if !ValidName(name) {
		return Entry[T]{}, ErrMissing
	}
	stored, err := t.kv.Get(ctx, schemas.Token(name))
	if errors.Is(err, jetstream.ErrKeyNotFound) {
		return Entry[T]{}, ErrMissing
	} else if err != nil {
		return Entry[T]{}, err
	}
	return decode[T](stored)
}

// Put writes a record, whatever is there.
func (t *Table[T]) Put(ctx context.Context, name string, record T) error {
	b, err := json.Marshal(envelope[T]{schemas.Version, record})
	if err == nil {
		_, err = t.kv.Put(ctx, schemas.Token(name), b)
	}
	return err
}

// Swap writes a record if the one that is there has the given revision, and reports whether it did.
func (t *Table[T]) Swap(ctx context.Context, name string, revision uint64, record T) (bool, error) {
	b, err := json.Marshal(envelope[T]{schemas.Version, record})
	switch {
	case err != nil:
	case revision == 0:
		_, err = t.kv.Create(ctx, schemas.Token(name), b)
	default:
		_, err = t.kv.Update(ctx, schemas.Token(name), b, revision)
	}
	if errors.Is(err, jetstream.ErrKeyExists) || errors.Is(err, jetstream.ErrKeyRevisionMismatch) {
		return false, nil
	}
	return err == nil, err
}

// Change edits a record, or a zero one if there is none. It calls edit again if
// another process gets there first.
func (t *Table[T]) Change(ctx context.Context, name string, edit func(*Entry[T]) error) error {
	for {
		e, err := t.Get(ctx, name)
		if err != nil && !errors.Is(err, ErrMissing) {
			return err
		}
		if err := edit(&e); err != nil {
			return err
		}
		if done, err := t.Swap(ctx, name, e.Revision, e.Record); done || err != nil {
			return err
		}
	}
}

// Delete removes a record, if it is there.
func (t *Table[T]) Delete(ctx context.Context, name string) error {
	return t.kv.Delete(ctx, schemas.Token(name))
}

// All reads every record, in the order of their keys.
func (t *Table[T]) All(ctx context.Context) ([]T, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	entries, _, err := t.watch(ctx)
	return records(entries), err
}

func records[T any](entries map[string]Entry[T]) []T {
	all := make([]T, 0, len(entries))
	for _, key := range slices.Sorted(maps.Keys(entries)) {
		all = append(all, entries[key].Record)
	}
	return all
}

// watch returns the present records, and the changes to come until ctx ends.
func (t *Table[T]) watch(ctx context.Context) (map[string]Entry[T], <-chan jetstream.KeyValueEntry, error) {
	watcher, err := t.kv.WatchAll(ctx)
	if err != nil {
		return nil, nil, err
	}
	entries := map[string]Entry[T]{}
	for stored := range watcher.Updates() {
		if stored == nil {
			return entries, watcher.Updates(), nil
		}
		if err := apply(entries, stored); err != nil {
			return nil, nil, err
		}
	}
	return nil, nil, fmt.Errorf("cannot read all of %s", t.kv.Bucket())
}

func apply[T any](entries map[string]Entry[T], stored jetstream.KeyValueEntry) error {
	if stored.Operation() != jetstream.KeyValuePut {
		delete(entries, stored.Key())
		return nil
	}
	e, err := decode[T](stored)
	if err == nil {
		entries[stored.Key()] = e
	}
	return err
}

// Mirror keeps a copy of the table in memory until ctx ends, for Copy and Copies.
// The copy is a moment behind.
func (t *Table[T]) Mirror(ctx context.Context) error {
	entries, changes, err := t.watch(ctx)
	if err != nil {
		return err
	}
	t.copies = entries
	go func() {
		for ctx.Err() == nil {
			for stored := range changes {
				if stored != nil {
					t.mu.Lock()
					_ = apply(t.copies, stored) // the last that could be read stays, and Get tells of the fault
					t.mu.Unlock()
				}
			}
			time.Sleep(time.Second)
			if entries, again, err := t.watch(ctx); err == nil {
				t.mu.Lock()
				t.copies, changes = entries, again
				t.mu.Unlock()
			}
		}
	}()
	return nil
}

// Copy returns a mirrored record by its key, which is the Token of its name. It must not be changed.
func (t *Table[T]) Copy(key string) Entry[T] {
	t.mu.RLock()
	defer t.mu.RUnlock()
	return t.copies[key]
}

// Copies returns every mirrored record, in the order of their keys.
func (t *Table[T]) Copies() []T {
	t.mu.RLock()
	defer t.mu.RUnlock()
	return records(t.copies)
}
