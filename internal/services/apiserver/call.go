package apiserver

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"doublestep/activities"
	"doublestep/internal/services/centre"
	"doublestep/internal/services/register"
	"doublestep/schemas"
	"doublestep/services/api"
)

// call is a request by a user who may make it.
type call struct {
	*Server
	ctx context.Context
	w   http.ResponseWriter
	r   *http.Request
	me  api.Me
	// plant is the one that the path names, if it names one.
	plant register.Plant
}

var handlers = map[string]func(*call) error{}

// callTime bounds a call whose answer is JSON.
const callTime = 2 * time.Minute

// handle gives a route its handler.
func handle[In, Out any](e api.Endpoint[In, Out], serve func(*call, In) (Out, error)) {
	handleRaw(e, func(c *call, in In) error {
		var cancel func()
		c.ctx, cancel = context.WithTimeout(c.ctx, callTime)
		defer cancel()
		out, err := serve(c, in)
		if err != nil {
			return err
		}
		return writeJSON(c.w, http.StatusOK, out)
	})
}

// handleRaw gives a route a handler that writes its own answer, and returns no error once it has begun to.
func handleRaw[In, Out any](e api.Endpoint[In, Out], serve func(*call, In) error) {
	handlers[e.Name] = func(c *call) error {
		var in In
		if e.Method != http.MethodGet {
			if err := readJSON(c.r.Body, &in); err != nil {
				return err
			}
		} else if err := api.ParseQuery(c.r.URL.RawQuery, &in); err != nil {
			return refuse(http.StatusBadRequest, "%v", err)
		}
		return serve(c, in)
	}
}

func readJSON[In any](body io.Reader, in *In) error {
	text, err := io.ReadAll(body)
	if large := (*http.MaxBytesError)(nil); errors.As(err, &large) {
		return refuse(http.StatusRequestEntityTooLarge, "a request may have at most %d KiB", mostBody>>10)
	}
	if text = bytes.TrimSpace(text); err == nil && len(text) > 0 {
		decoder := json.NewDecoder(bytes.NewReader(text))
		decoder.DisallowUnknownFields()
		if err = decoder.Decode(in); err == nil && decoder.InputOffset() < int64(len(text)) {
			err = errors.New("more follows the JSON object")
		}
	}
	if mistyped := (*json.UnmarshalTypeError)(nil); errors.As(err, &mistyped) {
		return refuse(http.StatusBadRequest, "cannot read the request: the %s at byte %d does not fit the field %q", mistyped.Value, mistyped.Offset, mistyped.Field)
	} else if err != nil {
		return refuse(http.StatusBadRequest, "cannot read the request: %s", strings.TrimPrefix(err.Error(), "json: "))
	}
	return nil
}

// writeTime bounds each write to a client.
const writeTime = 30 * time.Second

// patient gives a client writeTime for every write, however long the whole answer takes.
type patient struct{ w http.ResponseWriter }

func (p patient) Write(b []byte) (int, error) {
	control := http.NewResponseController(p.w)
	_ = control.SetWriteDeadline(time.Now().Add(writeTime)) // without a deadline the write still works
	return p.w.Write(b)
}

func writeJSON[Out any](w http.ResponseWriter, status int, out Out) error {
	b, err := json.Marshal(out)
	if err != nil {
		return refuse(http.StatusInternalServerError, "cannot write the answer: %v", err)
	}
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_, _ = patient{w}.Write(append(b, '\n')) // the client has gone
	return nil
}

func refuse(status int, format string, args ...any) error {
	return &api.Error{Status: status, Message: fmt.Sprintf(format, args...)}
}

func is[E error](err error) bool {
	_, ok := errors.AsType[E](err)
	return ok
}

// fail answers with an error, and returns its status. One of no known kind is that of a server or an agent.
func (s *Server) fail(w http.ResponseWriter, err error) int {
	answer, known := errors.AsType[*api.Error](err)
	if !known {
		answer = &api.Error{Message: err.Error()}
	}
	switch {
	case known:
	case errors.Is(err, register.ErrStranger):
		answer.Status = http.StatusUnauthorized
		w.Header().Set("WWW-Authenticate", "Bearer")
	case is[register.Invalid](err):
		answer.Status = http.StatusBadRequest
	case is[*schemas.KeyError](err):
		answer.Status, answer.Faults = http.StatusBadRequest, faults(err)
	case errors.Is(err, register.ErrMissing), errors.Is(err, centre.ErrNoStartUp):
		answer.Status = http.StatusNotFound
	case is[register.Refusal](err), is[centre.RefusedError](err):
		answer.Status = http.StatusConflict
	case is[activities.Untunable](err):
		answer.Status = http.StatusUnprocessableEntity
	default:
		answer.Status = http.StatusServiceUnavailable
	}
	_ = writeJSON(w, answer.Status, answer) // an Error is always JSON
	return answer.Status
}

func faults(err error) (all []api.Fault) {
	if joined, ok := err.(interface{ Unwrap() []error }); ok { //nolint:errorlint // it walks the tree itself
		for _, err := range joined.Unwrap() {
			all = append(all, faults(err)...)
		}
	} else if fault, ok := errors.AsType[*schemas.KeyError](err); ok {
		all = append(all, api.Fault{Key: fault.Key, Message: fault.Message})
	}
	return all
}
