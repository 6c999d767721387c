// Package wait sleeps in a way that a context can cut short.
package wait

import (
	"context"
	"time"
)

// For waits for d or the end of ctx, and reports whether ctx is still live.
func For(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
	return ctx.Err() == nil
}
