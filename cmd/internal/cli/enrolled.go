package cli

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"doublestep/internal/natslink"
	"doublestep/schemas"
)

// mostSecret bounds a file that holds a credential.
const mostSecret = 1 << 20

// ReadSecret reads a file that holds a credential, as an editor or a shell may have saved it.
func ReadSecret(path string) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, Exit(BadInput, err)
	}
	defer f.Close()
	text, err := io.ReadAll(io.LimitReader(transform.NewReader(f, unicode.BOMOverride(transform.Nop)), mostSecret))
	return bytes.TrimSpace(text), Exit(BadInput, err)
}

// LoadCredential reads an agent's credential.
func LoadCredential(path string) (c schemas.Credential, err error) {
	text, err := ReadSecret(path)
	switch {
	case err != nil:
	case json.Unmarshal(text, &c) != nil || c.Agent == "" || c.Secret == "" || c.NATS == "":
		err = fmt.Errorf("%s is not an agent's credential; doublestep agent enrol makes one", path)
	case c.Version != schemas.Version:
		err = fmt.Errorf("%s has format %d; use a newer release", path, c.Version)
	}
	return c, Exit(BadInput, err)
}

// LinkEnrolled is Link for an agent with a credential. The defaults are those that its plant file was given.
func (a *Agent) LinkEnrolled(c schemas.Credential, defaults []schemas.Default) error {
	nc, err := natslink.ConnectAgent(c, a.agent.Plant.Name, a.log)
	if err != nil {
		return fmt.Errorf("cannot use the credential: %w", err)
	}
	a.serve(nc, func(ctx context.Context) error { return a.agent.ServeEnrolled(ctx, nc, defaults) })
	return nil
}
