// Package natslink connects to NATS in the way that control needs.
package natslink

import (
	"log/slog"
	"time"

	"github.com/nats-io/nats.go"
)

// Connect returns a connection that never gives up, finds a dead link within
// seconds, and never replays what was published while it was down. A token or
// password may be given in the URL.
func Connect(url, name string, log *slog.Logger) (*nats.Conn, error) {
	return nats.Connect(url, nats.Name(name),
		nats.MaxReconnects(-1), nats.RetryOnFailedConnect(true), nats.IgnoreAuthErrorAbort(), nats.ReconnectWait(250*time.Millisecond),
		nats.ReconnectBufSize(-1), nats.PingInterval(5*time.Second), nats.FlusherTimeout(5*time.Second),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { log.Warn("NATS", "error", err) }))
}
