// Package natsserver embeds a NATS server with JetStream, on loopback.
package natsserver

import (
	"fmt"
	"time"

	"github.com/nats-io/nats-server/v2/server"
)

// Server is a running server.
type Server struct {
	// URL holds the token.
	URL    string
	server *server.Server
}

// Start starts a server that stores in dir and admits only those with the
// token. A port of 0 is any free one.
func Start(dir string, port int, token string) (*Server, error) {
	if port == 0 {
		port = server.RANDOM_PORT
	}
	s, err := server.NewServer(&server.Options{
		Host: "127.0.0.1", Port: port, Authorization: token, NoSigs: true, NoLog: true,
		JetStream: true, StoreDir: dir,
		SyncAlways: true, // or an acknowledged message may wait two minutes for the disk
	})
	if err != nil {
		return nil, fmt.Errorf("cannot start NATS: %w", err)
	}
	s.Start()
	if !s.ReadyForConnections(30*time.Second) || !s.JetStreamEnabled() {
		s.Shutdown()
		return nil, fmt.Errorf("cannot start NATS with its store in %s", dir)
	}
	return &Server{URL: fmt.Sprintf("nats://%s@%s", token, s.Addr()), server: s}, nil
}

// Stop stops the server.
func (s *Server) Stop() {
	s.server.Shutdown()
	s.server.WaitForShutdown()
}
