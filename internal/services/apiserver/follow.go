package apiserver

import (
	"context"
	"errors"
	"sync"
	"time"

	"doublestep/internal/services/centre"
	"doublestep/schemas"
)

const (
	followPace = time.Second
	// queryGap is the rest after each query, which bounds the load on Temporal.
	queryGap = 20 * time.Millisecond
)

// Follow keeps the fleet's notes of start-ups current, and tells the webhook, until ctx ends.
func (s *Server) Follow(ctx context.Context) {
	var group sync.WaitGroup
	defer group.Wait()
	if s.Webhook.URL != "" {
		group.Go(func() {
			for rest(ctx, followPace) {
				s.notify(ctx)
			}
		})
	}
	for asked := map[string]bool{}; rest(ctx, followPace); {
		for _, p := range s.Register.Plants.Copies() {
			id := schemas.Token(p.Name)
			noted, owner := s.Register.StartUps.Copy(id).Record, s.Register.Health.Copy(id).Record.StartUp
			if asked[id] && (noted.ID == "" || noted.Status.Over()) && (owner == "" || owner == noted.ID || schemas.IsRetune(owner)) {
				continue
			}
			_, err := s.status(ctx, p.Name)
			if asked[id] = err == nil || errors.Is(err, centre.ErrNoStartUp); !rest(ctx, queryGap) {
				return
			}
		}
	}
}

// rest waits, and reports whether ctx is still live.
func rest(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
	return ctx.Err() == nil
}
