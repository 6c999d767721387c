package bucket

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

// Table is the records of one type in a key-value bucket, by name.
type Table[T any] struct {
	kv     jetstream.KeyValue
	prefix string

	mu     sync.RWMutex
	copies map[string]Entry[T] // by key; nil unless mirrored
}

// Entry is a record as it was stored. Revision is 0 if there is none.
type Entry[T any] struct {
	Record   T
	Revision uint64
	Stored   time.Time
}

// longestName is in bytes. A longer one, which a request may hold, would not fit in a subject.
const longestName = 255

// NewTable returns the records whose keys begin with the given names, so that several tables can share a bucket.
func NewTable[T any](kv jetstream.KeyValue, under ...string) *Table[T] {
	t := &Table[T]{kv: kv}
	for _, name := range under {
		t.prefix = t.key(name) + "."
	}
	return t
}

func (t *Table[T]) key(name string) string { return t.prefix + schemas.Token(name) }

func decode[T any](stored jetstream.KeyValueEntry) (Entry[T], error) {
	var e envelope[T]
	where := stored.Key() + " in " + stored.Bucket()
	if err := json.Unmarshal(stored.Value(), &e); err != nil {
		return Entry[T]{}, fmt.Errorf("%s is damaged: %w", where, err)
	}
	record, err := e.open(where)
	if err != nil {
		return Entry[T]{}, err
	}
	return Entry[T]{record, stored.Revision(), stored.Created()}, nil
}

// Get reads a record.
func (t *Table[T]) Get(ctx context.Context, name string) (Entry[T], error) {
	if name == "" || len(name) > longestName {
		return Entry[T]{}, ErrMissing
	}
	stored, err := t.kv.Get(ctx, t.key(name))
	if errors.Is(err, jetstream.ErrKeyNotFound) {
		return Entry[T]{}, ErrMissing
	} else if err != nil {
		return Entry[T]{}, err
	}
	return decode[T](stored)
}

// Put writes a record, whatever is there.
func (t *Table[T]) Put(ctx context.Context, name string, record T) error {
	b, err := encode(name, record)
	if err == nil {
		_, err = t.kv.Put(ctx, t.key(name), b)
	}
	return err
}

// Swap writes a record if the one that is there has the given revision, and reports whether it did.
func (t *Table[T]) Swap(ctx context.Context, name string, revision uint64, record T) (bool, error) {
	b, err := encode(name, record)
	switch {
	case err != nil:
	case revision == 0:
		_, err = t.kv.Create(ctx, t.key(name), b)
	default:
		_, err = t.kv.Update(ctx, t.key(name), b, revision)
	}
	if errors.Is(err, jetstream.ErrKeyExists) || errors.Is(err, jetstream.ErrKeyRevisionMismatch) {
		return false, nil
	}
	return err == nil, err
}

// Change edits a record, or a zero one if there is none. It calls edit again if
// another process gets there first. An error from edit leaves the record as it is.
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
	return t.kv.Delete(ctx, t.key(name))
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
	watcher, err := t.kv.Watch(ctx, t.prefix+"*")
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
	return t.copies[t.prefix+key]
}

// Copies returns every mirrored record, in the order of their keys.
func (t *Table[T]) Copies() []T {
	t.mu.RLock()
	defer t.mu.RUnlock()
	return records(t.copies)
}
