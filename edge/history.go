package edge

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"
	"time"

	"doublestep/edge/internal/store"
	"doublestep/internal/wait"
	"doublestep/schemas"
)

const (
	// bufferBytes and bufferEntries bound what waits for a slow disk.
	bufferBytes   = 4 << 20
	bufferEntries = 4096
	// auditBytes bounds the audit trail on the edge: about half a million entries.
	auditBytes = 64 << 20
	flushPace  = 100 * time.Millisecond
	prunePace  = 10 * time.Second
)

var errBehind = errors.New("the disk is too slow")

// history stands between the scan loop, which must never wait, and the store.
type history struct {
	store    *store.Store
	plant    *schemas.Plant
	atOpen   uint64  // the newest scan when the agent started
	lastTime float64 // and its plant time
	// queued asks for a flush, and stored tells of one.
	queued, stored chan struct{}

	flushing sync.Mutex // guards spare, and keeps flushes in order
	spare    buffer

	mu        sync.Mutex
	pending   buffer
	seq       uint64
	forwarded uint64
	dropped   uint64
	err       error
}

type buffer struct {
	scans   []byte
	entries []entry
}

// entry is a note, or a test move that is put into words off the scan loop.
type entry struct {
	schemas.AuditEntry
	input int
	value float64
}

func newHistory(s *store.Store, plant *schemas.Plant) (*history, error) {
	at, err := s.Position(store.Scans)
	if err != nil {
		return nil, err
	}
	page, err := s.Page(store.Scans, schemas.Span{First: at.Last, Last: at.Last})
	h := &history{store: s, plant: plant, atOpen: at.Last, seq: at.Last, forwarded: at.Forwarded, queued: make(chan struct{}, 1), stored: make(chan struct{}, 1)}
	if len(page.Scans) > 0 {
		h.lastTime = page.Scans[0].Time
	}
	for _, b := range []*buffer{&h.pending, &h.spare} {
		b.scans, b.entries = make([]byte, 0, bufferBytes+4096), make([]entry, 0, bufferEntries)
	}
	return h, err
}

// addScan numbers a scan and queues it, or counts it as dropped.
func (h *history) addScan(scan *schemas.Scan) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if len(h.pending.scans) >= bufferBytes {
		h.dropped++
		if h.err == nil {
			h.err = errBehind
		}
		return
	}
	h.seq++
	scan.Seq = h.seq
	h.pending.scans = store.Encode(h.pending.scans, scan)
	signal(h.queued)
}

func (h *history) addNote(by, what string) {
	h.add(entry{AuditEntry: schemas.AuditEntry{By: by, What: what}})
}

func (h *history) addMove(by string, input int, value float64) {
	h.add(entry{schemas.AuditEntry{By: by}, input, value})
}

func (h *history) add(e entry) {
	e.Time = time.Now().UTC()
	h.mu.Lock()
	defer h.mu.Unlock()
	if len(h.pending.entries) < bufferEntries {
		h.pending.entries = append(h.pending.entries, e)
	}
	signal(h.queued)
}

func (h *history) newest() uint64 {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.seq
}

func (h *history) trouble() error {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.err
}

func (h *history) counts() (dropped, backlog uint64) {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.dropped, h.seq - min(h.forwarded, h.seq)
}

// flush stores all that has been queued. What cannot be stored is kept for the next try.
func (h *history) flush() error {
	h.flushing.Lock()
	defer h.flushing.Unlock()
	err := h.storeSpare()
	if err == nil {
		h.mu.Lock()
		h.pending, h.spare = h.spare, h.pending
		h.mu.Unlock()
		err = h.storeSpare()
	}
	h.mu.Lock()
	h.err = err
	h.mu.Unlock()
	return err
}

func (h *history) storeSpare() error {
	if len(h.spare.scans)+len(h.spare.entries) == 0 {
		return nil
	}
	entries := make([]schemas.AuditEntry, len(h.spare.entries))
	for k, e := range h.spare.entries {
		if entries[k] = e.AuditEntry; e.What == "" {
			entries[k].What = fmt.Sprintf("moved input %q to %.7g", h.plant.Inputs[e.input].Name, e.value)
		}
	}
	if err := h.store.Append(h.spare.scans, entries); err != nil {
		return err
	}
	h.spare.scans, h.spare.entries = h.spare.scans[:0], h.spare.entries[:0]
	signal(h.stored)
	return nil
}

// keepHistory stores scans, flushPace after the first that waits, and applies the retention.
func (a *Agent) keepHistory(ctx context.Context) {
	pruned := time.Now()
	for failing := false; (failing || nudged(ctx, a.history.queued)) && wait.For(ctx, flushPace); {
		err := a.history.flush()
		if time.Since(pruned) > prunePace {
			err, pruned = errors.Join(err, a.prune()), time.Now()
		}
		if err != nil && !failing {
			a.Log.Error("cannot store scans; tests wait, and loops go on", "error", err)
		}
		failing = err != nil
	}
}

func (a *Agent) prune() error {
	keep := a.Plant.History
	a.mu.Lock()
	r := store.Retention{Oldest: a.scan.Time - keep.Retention.Seconds(), MaxBytes: uint64(keep.MaxMegabytes) << 20}
	if a.journal.StartUp != "" {
		r.Keep = slices.Clone(a.journal.Records)
	}
	if a.journal.Open != nil {
		r.Keep = append(r.Keep, schemas.Span{First: a.journal.Open.First, Last: math.MaxUint64 - 1})
	}
	a.mu.Unlock()
	lost, err := a.store.Prune(store.Scans, r)
	_, auditErr := a.store.Prune(store.Audit, store.Retention{MaxBytes: auditBytes})
	a.history.mu.Lock()
	a.history.dropped += lost
	a.history.mu.Unlock()
	return errors.Join(err, auditErr)
}
