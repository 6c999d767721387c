package service

import (
	"cmp"
	"log/slog"

	"doublestep/internal/services/cluster"
)

// Join connects to a cluster's NATS, and sets c up to use it and its Temporal.
func (c *Config) Join(servers *cluster.Cluster, log *slog.Logger) (err error) {
	links := &OutsideNATS{Issuer: servers.Issuer}
	if links.Centre, err = servers.Connect("doublestep centre", log); err != nil {
		return err
	}
	if links.System, err = servers.ConnectSystem(log); err != nil {
		links.Centre.Close()
		return err
	}
	c.NATS, c.Temporal, c.Replicas = links, servers.Temporal, servers.Replicas
	c.AgentsURL, c.TLS.CA = cmp.Or(c.AgentsURL, servers.URLs), cmp.Or(c.TLS.CA, servers.CA)
	return nil
}
