package activities

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/nats-io/nats.go/jetstream"

	"doublestep/schemas"
)

// bucketFleet holds what is known of each plant's loops: its versions, its
// condition, and what each campaign made of it.
const bucketFleet = "doublestep-fleet"

// Archive reads and writes that bucket. It has as many replicas as the object store.
type Archive struct {
	a  *Activities
	mu sync.Mutex
	kv jetstream.KeyValue
}

// NewArchive returns an archive, whose bucket is set up when it is first needed.
func NewArchive(a *Activities) *Archive { return &Archive{a: a} }

func (r *Archive) bucket(ctx context.Context) (jetstream.KeyValue, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.kv != nil {
		return r.kv, nil
	}
	kv, err := r.a.js.KeyValue(ctx, bucketFleet)
	if errors.Is(err, jetstream.ErrBucketNotFound) {
		var work jetstream.ObjectStoreStatus
		if work, err = r.a.work.Status(ctx); err == nil {
			kv, err = r.a.js.CreateKeyValue(ctx, jetstream.KeyValueConfig{Bucket: bucketFleet, Replicas: work.Replicas()})
		}
	}
	if err != nil {
		return nil, fmt.Errorf("cannot set up bucket %s: %w", bucketFleet, err)
	}
	r.kv = kv
	return kv, nil
}

func revisionsKey(plant string) string { return "versions." + schemas.Token(plant) }

func conditionKey(plant string) string { return "condition." + schemas.Token(plant) }

func decodeEntry[T any](entry jetstream.KeyValueEntry) (T, error) {
	var d document[T]
	err := json.Unmarshal(entry.Value(), &d)
	if err == nil && d.Version != schemas.Version {
		err = fmt.Errorf("%s has format %d; use a newer release", entry.Key(), d.Version)
	}
	return d.Body, err
}

// load returns a key's value and its revision in the bucket, which are zero if it has none.
func load[T any](ctx context.Context, r *Archive, key string) (value T, revision uint64, err error) {
	ctx, cancel := context.WithTimeout(ctx, storeTimeout)
	defer cancel()
	kv, err := r.bucket(ctx)
	if err != nil {
		return value, 0, err
	}
	entry, err := kv.Get(ctx, key)
	if errors.Is(err, jetstream.ErrKeyNotFound) {
		return value, 0, nil
	} else if err != nil {
		return value, 0, err
	}
	value, err = decodeEntry[T](entry)
	return value, entry.Revision(), err
}

// store writes a key: if over is not nil, then only in place of that revision.
func store[T any](ctx context.Context, r *Archive, key string, value T, over *uint64) error {
	ctx, cancel := context.WithTimeout(ctx, storeTimeout)
	defer cancel()
	b, err := json.Marshal(document[T]{schemas.Version, value})
	if err != nil {
		return final(err)
	}
	kv, err := r.bucket(ctx)
	switch {
	case err != nil:
	case over == nil:
		_, err = kv.Put(ctx, key, b)
	default:
		_, err = kv.Update(ctx, key, b, *over)
	}
	return err
}

// loadAll returns the values of the keys that match a pattern.
func loadAll[T any](ctx context.Context, r *Archive, pattern string) (all []T, err error) {
	ctx, cancel := context.WithTimeout(ctx, 3*storeTimeout)
	defer cancel()
	kv, err := r.bucket(ctx)
	if err != nil {
		return nil, err
	}
	watcher, err := kv.Watch(ctx, pattern, jetstream.IgnoreDeletes())
	if err != nil {
		return nil, err
	}
	for entry := range watcher.Updates() {
		if entry == nil {
			return all, nil
		}
		value, err := decodeEntry[T](entry)
		if err != nil {
			return nil, err
		}
		all = append(all, value)
	}
	return nil, fmt.Errorf("cannot read all of %s", bucketFleet)
}

// Revisions returns a plant's versions, oldest first.
func (r *Archive) Revisions(ctx context.Context, plant string) ([]schemas.Revision, error) {
	all, _, err := load[[]schemas.Revision](ctx, r, revisionsKey(plant))
	return all, err
}

// revisionBytes bounds a plant's versions, well within a message. The first is always kept.
const revisionBytes = 512 << 10

// revise stores a plant's versions as edit returns them, unless that is nil, and
// returns them. It calls edit again if another process gets there first.
func (r *Archive) revise(ctx context.Context, plant string, edit func([]schemas.Revision) []schemas.Revision) ([]schemas.Revision, error) {
	for {
		all, over, err := load[[]schemas.Revision](ctx, r, revisionsKey(plant))
		if err != nil {
			return nil, err
		}
		edited := edit(all)
		if edited == nil {
			return all, nil
		}
		for b, _ := json.Marshal(edited); len(b) > revisionBytes && len(edited) > 2; b, _ = json.Marshal(edited) {
			edited = slices.Delete(edited, 1, 2)
		}
		if err = store(ctx, r, revisionsKey(plant), edited, &over); !errors.Is(err, jetstream.ErrKeyExists) && !errors.Is(err, jetstream.ErrKeyRevisionMismatch) {
			return edited, err
		}
	}
}

// Conditions returns every plant's condition as it was last judged.
func (r *Archive) Conditions(ctx context.Context) ([]schemas.Condition, error) {
	return loadAll[schemas.Condition](ctx, r, "condition.*")
}

// Condition returns one plant's. Its Plant is empty if it has never been judged.
func (r *Archive) Condition(ctx context.Context, plant string) (schemas.Condition, error) {
	c, _, err := load[schemas.Condition](ctx, r, conditionKey(plant))
	return c, err
}

// Campaigns returns every campaign as it was at the end of its last wave.
func (r *Archive) Campaigns(ctx context.Context) ([]schemas.CampaignStatus, error) {
	return loadAll[schemas.CampaignStatus](ctx, r, "campaign.*")
}

// Campaign returns one. Its ID is empty if there is none.
func (r *Archive) Campaign(ctx context.Context, id string) (schemas.CampaignStatus, error) {
	status, _, err := load[schemas.CampaignStatus](ctx, r, "campaign."+schemas.Token(id))
	return status, err
}

// Retunes returns those of a campaign that have ended, or have waited for an approval.
func (r *Archive) Retunes(ctx context.Context, campaign string) ([]schemas.RetuneStatus, error) {
	return loadAll[schemas.RetuneStatus](ctx, r, "retune."+schemas.Token(campaign)+".*")
}

func rosterKey(campaign string) string { return "roster-" + schemas.Token(campaign) }

// Roster returns the plants that a campaign has looked at: first those that it chose, in their order.
func (r *Archive) Roster(ctx context.Context, campaign string) ([]schemas.Candidate, error) {
	return Get[[]schemas.Candidate](ctx, r.a, rosterKey(campaign))
}
