package opcua

import (
	"bytes"
	"context"
	"crypto/rsa"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/gopcua/opcua"
	"github.com/gopcua/opcua/ua"
	"github.com/gopcua/opcua/uapolicy"

	"doublestep/edge/driver"
	"doublestep/internal/atomicfile"
	"doublestep/internal/uacert"
	"doublestep/schemas"
)

// soundPolicies are the security policies that are not deprecated, best first.
var soundPolicies = []string{
	ua.SecurityPolicyURIAes256Sha256RsaPss, ua.SecurityPolicyURIBasic256Sha256, ua.SecurityPolicyURIAes128Sha256RsaOaep,
}

func misconfigured(key, format string, args ...any) error {
	return &driver.ConfigError{Key: key, Problem: fmt.Sprintf(format, args...)}
}

// session is a connected client. It never reconnects, as gopcua's own
// reconnection can close the session that it has just restored.
type session struct {
	client *opcua.Client
	// The server's limits on nodes in one request.
	mostRead, mostWritten int
}

func connect(ctx context.Context, c schemas.Connection) (s *session, err error) {
	timeout := time.Duration(c.Timeout)
	ctx, cancel := context.WithTimeout(ctx, 3*timeout)
	defer cancel()
	defer func() {
		if r := recover(); r != nil { // gopcua does this on a bad session signature
			s, err = nil, fmt.Errorf("%s gave an answer that cannot be verified: %v", c.Endpoint, r)
		}
	}()
	options := []opcua.Option{
		opcua.ApplicationName("doublestep"), opcua.AutoReconnect(false),
		opcua.DialTimeout(timeout), opcua.RequestTimeout(timeout), opcua.SessionTimeout(20 * time.Minute),
	}
	endpoints, err := opcua.GetEndpoints(ctx, c.Endpoint, options...)
	if err != nil {
		return nil, fmt.Errorf("cannot reach %s: %w", c.Endpoint, err)
	}
	security, err := securityFor(c, endpoints)
	if err != nil {
		return nil, err
	}
	client, err := opcua.NewClient(c.Endpoint, append(options, security...)...)
	if err != nil {
		return nil, err
	}
	switch err := client.Connect(ctx); {
	case errors.Is(err, ua.StatusBadUserAccessDenied), errors.Is(err, ua.StatusBadIdentityTokenRejected), errors.Is(err, ua.StatusBadIdentityTokenInvalid):
		return nil, misconfigured("user", "the server refused the user or the password")
	case err != nil && c.Security != "none":
		return nil, fmt.Errorf("cannot open a session on %s: %w; see that the server trusts the certificate in %s", c.Endpoint, err, identityDir())
	case err != nil:
		return nil, fmt.Errorf("cannot open a session on %s: %w", c.Endpoint, err)
	}
	s = &session{client: client, mostRead: 1, mostWritten: 1}
	const maxNodesPerRead, maxNodesPerWrite = 11705, 11707
	limits, err := s.read(ctx, []*ua.ReadValueID{{NodeID: ua.NewNumericNodeID(0, maxNodesPerRead)}, {NodeID: ua.NewNumericNodeID(0, maxNodesPerWrite)}})
	if err != nil {
		return nil, errors.Join(err, s.Close(ctx))
	}
	for k, most := range []*int{&s.mostRead, &s.mostWritten} {
		if *most = 1000; readingOf(limits[k]).Value >= 1 {
			*most = int(min(readingOf(limits[k]).Value, 1000))
		}
	}
	return s, nil
}

// Close ends the session, without waiting long for a server that may be gone.
func (s *session) Close(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 500*time.Millisecond)
	defer cancel()
	return s.client.Close(ctx)
}

// read reads any number of attributes, in as many requests as the server needs.
func (s *session) read(ctx context.Context, nodes []*ua.ReadValueID) ([]*ua.DataValue, error) {
	var values []*ua.DataValue
	for part := range slices.Chunk(nodes, s.mostRead) {
		response, err := s.client.Read(ctx, &ua.ReadRequest{NodesToRead: part, TimestampsToReturn: ua.TimestampsToReturnNeither})
		if err != nil {
			return nil, fmt.Errorf("read: %w", err)
		}
		if len(response.Results) != len(part) {
			return nil, fmt.Errorf("read: %d results for %d nodes", len(response.Results), len(part))
		}
		values = append(values, response.Results...)
	}
	return values, nil
}

// securityFor picks an endpoint, and checks its certificate, which gopcua does not.
func securityFor(c schemas.Connection, endpoints []*ua.EndpointDescription) ([]opcua.Option, error) {
	mode, policies := ua.MessageSecurityModeSignAndEncrypt, soundPolicies
	if c.Security == "none" {
		mode, policies = ua.MessageSecurityModeNone, []string{ua.SecurityPolicyURINone}
	}
	var endpoint *ua.EndpointDescription
	for _, policy := range slices.Backward(policies) {
		for _, e := range endpoints {
			if e.SecurityMode == mode && e.SecurityPolicyURI == policy {
				endpoint = e
			}
		}
	}
	switch {
	case endpoint == nil && c.Security == "none":
		return nil, misconfigured("security", "the server wants a secure session: take out \"security: none\"")
	case endpoint == nil:
		return nil, misconfigured("security", "the server offers no signed and encrypted session with Basic256Sha256 or an Aes policy: "+
			"turn one on, or write \"security: none\"")
	case c.Security == "none":
		return []opcua.Option{opcua.SecurityFromEndpoint(endpoint, ua.UserTokenTypeAnonymous)}, nil
	}
	if err := checkPin(c.ServerCertificate, endpoint.ServerCertificate); err != nil {
		return nil, err
	}
	certificate, key, err := identity()
	if err != nil {
		return nil, fmt.Errorf("cannot make or read the client certificate in %s: %w", identityDir(), err)
	}
	options := []opcua.Option{opcua.Certificate(certificate), opcua.PrivateKey(key)}
	if c.User == (schemas.Secret{}) {
		return append(options, opcua.SecurityFromEndpoint(endpoint, ua.UserTokenTypeAnonymous)), nil
	}
	user, userErr := reveal("user", c.User)
	password, passwordErr := reveal("password", c.Password)
	return append(options, opcua.AuthUsername(user, password), opcua.SecurityFromEndpoint(endpoint, ua.UserTokenTypeUserName)),
		errors.Join(userErr, passwordErr)
}

func checkPin(pin string, offered []byte) error {
	const key = "server_certificate"
	certificate, err := uapolicy.ParseCertificate(offered)
	if err != nil {
		return misconfigured(key, "the server's certificate cannot be read: %v", err)
	}
	found := uacert.Fingerprint(certificate.Raw)
	if pin == "" {
		return misconfigured(key, "the server is not pinned: see that its certificate has this fingerprint, then add \"%s: %s\"", key, found)
	}
	if !strings.HasPrefix(pin, "sha256:") {
		der, err := os.ReadFile(pin)
		if err != nil {
			return misconfigured(key, "%v", err)
		}
		if block, _ := pem.Decode(der); block != nil {
			der = block.Bytes
		}
		pin = uacert.Fingerprint(der)
	}
	if bare := func(s string) string { return strings.ReplaceAll(s, ":", "") }; !strings.EqualFold(bare(pin), bare(found)) {
		return misconfigured(key, "the server's certificate, %s, is not the pinned one: find out why before you pin it", found)
	}
	if time.Now().After(certificate.NotAfter) {
		return misconfigured(key, "the server's certificate expired on %s: renew it", certificate.NotAfter.Format(time.DateOnly))
	}
	return nil
}

func reveal(key string, secret schemas.Secret) (string, error) {
	if secret.File != "" {
		b, err := os.ReadFile(secret.File)
		if err != nil {
			return "", misconfigured(key, "%v", err)
		}
		return string(bytes.TrimRight(bytes.TrimPrefix(b, []byte("\ufeff")), "\r\n")), nil
	}
	value, ok := os.LookupEnv(secret.Env)
	if !ok {
		return "", misconfigured(key, "the environment variable that it names is not set")
	}
	return value, nil
}

// identityDir holds the client's certificate, so that every command of one user
// shows a server the same one.
func identityDir() string {
	if dir := os.Getenv("DOUBLESTEP_PKI"); dir != "" {
		return dir
	}
	config, _ := os.UserConfigDir() // if there is none, the working folder serves
	return filepath.Join(config, "doublestep", "pki")
}

// identity returns the client's certificate and key, which it makes on first use.
func identity() ([]byte, *rsa.PrivateKey, error) {
	dir := identityDir()
	path := filepath.Join(dir, "client.pem")
	b, err := os.ReadFile(path)
	if errors.Is(err, os.ErrNotExist) {
		der, key, err := uacert.New("client")
		if err != nil {
			return nil, nil, err
		}
		both := append(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der}),
			pem.EncodeToMemory(&pem.Block{Type: "RSA PRIVATE KEY", Bytes: x509.MarshalPKCS1PrivateKey(key)})...)
		return der, key, errors.Join(os.MkdirAll(dir, 0o700),
			atomicfile.Write(filepath.Join(dir, "client.der"), der, 0o644), atomicfile.Write(path, both, 0o600))
	} else if err != nil {
		return nil, nil, err
	}
	certificate, rest := pem.Decode(b)
	private, _ := pem.Decode(rest)
	if certificate == nil || private == nil {
		return nil, nil, errors.New("client.pem must hold a certificate and then its RSA key")
	}
	key, err := x509.ParsePKCS1PrivateKey(private.Bytes)
	return certificate.Bytes, key, err
}
