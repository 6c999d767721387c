package service

import (
	"cmp"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/url"
	"os"
	"strconv"
	"strings"

	"doublestep/internal/atomicfile"
	"doublestep/internal/selfsigned"
	"doublestep/internal/services/datadir"
	"doublestep/internal/services/natsserver"
	"doublestep/schemas"
	"doublestep/services/api"
)

// TLS protects both HTTP and the embedded NATS server.
type TLS struct {
	// Certificate and Key are PEM files. CA, if it is given, goes into agents' credentials.
	Certificate, Key, CA string
	// SelfSigned, in their place, makes a certificate in the data folder and keeps it.
	SelfSigned bool
	// Waived allows plain connections off loopback.
	Waived bool
}

// ConfigError is a configuration that cannot be used.
type ConfigError string

func (e ConfigError) Error() string { return string(e) }

func configError(format string, args ...any) error { return ConfigError(fmt.Sprintf(format, args...)) }

func (c Config) check() error {
	secure := c.TLS.Certificate != "" || c.TLS.SelfSigned
	for _, address := range []string{c.Listen, cmp.Or(c.NATSListen, c.Listen)} {
		host, port, err := net.SplitHostPort(address)
		if _, bad := strconv.ParseUint(port, 10, 16); err != nil || bad != nil {
			return configError("%q is not an address to listen on, such as 127.0.0.1:8420", address)
		}
		if !api.Loopback(host) && !secure && !c.TLS.Waived {
			return configError("%s is not on loopback, so it needs TLS: give --tls-cert and --tls-key, or --self-signed, or waive it with --no-tls", address)
		}
	}
	switch public, hook := webAddress(c.URL), webAddress(c.Webhook.URL); {
	case c.URL != "" && (public == nil || strings.Trim(public.RequestURI(), "/") != "" || public.User != nil || public.Fragment != ""):
		return configError("--url must look like https://centre.example:8420, with no path")
	case c.Webhook.URL != "" && hook == nil:
		return configError("the webhook must be an http or https URL")
	case c.Dir == "" && (c.NATS == nil || c.Temporal.HostPort == "" || c.TLS.SelfSigned):
		return configError("name a data folder with --data")
	case c.Replicas > 5 || c.Replicas > 1 && c.NATS == nil:
		return configError("--replicas must be from 1 to 5, and above 1 it needs a NATS cluster")
	}
	return nil
}

func webAddress(text string) *url.URL {
	if u, err := url.Parse(text); err == nil && (u.Scheme == "http" || u.Scheme == "https") && u.Hostname() != "" {
		return u
	}
	return nil
}

// doors says how others reach the service.
type doors struct {
	url, host string
	tls       *tls.Config // nil for plain connections
	ca        string
}

func (d doors) natsURL(port int) string {
	address := net.JoinHostPort(d.host, strconv.Itoa(port))
	if d.tls != nil {
		return "tls://" + address
	}
	return "nats://" + address
}

// doors works out the names and the certificate of a service that has bound an address.
func (c Config) doors(bound string) (d doors, err error) {
	d.host, _, _ = net.SplitHostPort(c.Listen)
	if public := webAddress(c.URL); public != nil {
		d.url, d.host = public.Scheme+"://"+public.Host, public.Hostname()
	} else if d.host == "" || net.ParseIP(d.host).IsUnspecified() {
		if d.host, err = os.Hostname(); err != nil {
			return d, err
		}
	}
	t, scheme := c.TLS, "http://"
	if t.SelfSigned {
		t.Certificate, t.Key = datadir.Dir(c.Dir).Certificate()
		t.CA = t.Certificate
		if _, err := os.Stat(t.Certificate); errors.Is(err, fs.ErrNotExist) {
			certificate, key, err := selfsigned.New(d.host, "localhost", "127.0.0.1", "::1")
			if err == nil {
				err = errors.Join(atomicfile.Write(t.Key, key, 0o600), atomicfile.Write(t.Certificate, certificate, 0o644))
			}
			if err != nil {
				return d, err
			}
		}
	}
	if t.Certificate != "" {
		pair, err := tls.LoadX509KeyPair(t.Certificate, t.Key)
		if err != nil {
			return d, configError("cannot use the certificate %s with the key %s: %v", t.Certificate, t.Key, err)
		}
		if err := pair.Leaf.VerifyHostname(d.host); err != nil {
			return d, configError("%s: %v; give the centre's name with --url", t.Certificate, err)
		}
		d.tls, scheme = &tls.Config{Certificates: []tls.Certificate{pair}, MinVersion: tls.VersionTLS12}, "https://"
	}
	if t.CA != "" {
		_, pem, err := api.ReadCA(t.CA)
		if err != nil {
			return d, ConfigError(err.Error())
		}
		d.ca = string(pem)
	}
	_, port, _ := net.SplitHostPort(bound)
	d.url = cmp.Or(d.url, scheme+net.JoinHostPort(d.host, port))
	return d, nil
}

// remembered is the port that agents' credentials name.
type remembered struct {
	Version int `json:"version"`
	NATS    int `json:"nats"`
}

// startHub starts the embedded NATS server. At its first start it takes the port
// after HTTP's, or else any, and from then on the same.
func (c Config) startHub(bound string, d doors) (*natsserver.Hub, error) {
	dir := datadir.Dir(c.Dir)
	host, _, _ := net.SplitHostPort(c.Listen)
	_, text, _ := net.SplitHostPort(bound)
	port, _ := strconv.Atoi(text)
	at := func(port int) string { return net.JoinHostPort(host, strconv.Itoa(port)) }
	choices := []string{at(port + 1), at(0)}
	var last remembered
	if b, err := os.ReadFile(dir.Port()); c.NATSListen != "" {
		choices = []string{c.NATSListen}
	} else if err == nil {
		if json.Unmarshal(b, &last) != nil || last.Version != schemas.Version {
			return nil, configError("%s is damaged, or from a newer release; give the agents' address with --nats-listen", dir.Port())
		}
		choices = []string{at(last.NATS)}
	}
	var hub *natsserver.Hub
	var err error
	for _, address := range choices {
		if hub, err = natsserver.StartHub(dir.NATS(), address, d.tls.Clone(), c.Log); err == nil {
			break
		}
	}
	if err != nil || last.NATS == hub.Address.Port {
		return hub, err
	}
	b, err := json.Marshal(remembered{schemas.Version, hub.Address.Port})
	if err := errors.Join(err, atomicfile.Write(dir.Port(), b, 0o600)); err != nil {
		hub.Stop()
		return nil, err
	}
	return hub, nil
}
