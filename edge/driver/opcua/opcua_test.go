package opcua

import (
	"errors"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gopcua/opcua/ua"

	"doublestep/edge/driver"
	"doublestep/schemas"
	"doublestep/services/simulator"
	"doublestep/services/simulator/uaserver"
)

var spec = simulator.Builtins()[0]

func serve(t *testing.T, c uaserver.Config) (*uaserver.Server, schemas.Connection) {
	t.Helper()
	t.Setenv("DOUBLESTEP_PKI", t.TempDir())
	c.Plant = simulator.NewPlant(spec, 1)
	s, err := uaserver.Start(c)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.Close)
	connection := s.PlantFile().Connection
	connection.Timeout = schemas.Seconds(30)
	return s, connection
}

func tag(name string, writable bool) driver.Tag {
	return driver.Tag{Address: simulator.Tag(name), Writable: writable}
}

func dial(t *testing.T, c schemas.Connection, tags ...driver.Tag) driver.Conn {
	t.Helper()
	conn, err := Dialer(c)(t.Context(), tags)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.Close(t.Context()) })
	return conn
}

func first(t *testing.T, conn driver.Conn) driver.Reading {
	t.Helper()
	readings := make([]driver.Reading, 8)
	if err := conn.Read(t.Context(), readings); err != nil {
		t.Fatal(err)
	}
	return readings[0]
}

func TestSecurity(t *testing.T) {
	_, right := serve(t, uaserver.Config{Secure: true, User: "ada", Password: "hunter2"})
	t.Setenv("UA_USER", "ada")
	t.Setenv("UA_RIGHT", "hunter2")
	t.Setenv("UA_WRONG", "hunter3")
	right.User, right.Password = schemas.Secret{Env: "UA_USER"}, schemas.Secret{Env: "UA_RIGHT"}
	file := func(text string) schemas.Secret {
		path := filepath.Join(t.TempDir(), "password")
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		return schemas.Secret{File: path}
	}
	for k, c := range []struct {
		edit func(*schemas.Connection)
		want string
	}{
		{func(*schemas.Connection) {}, ""},
		{func(c *schemas.Connection) { c.Password = file("\ufeffhunter2\r\n") }, ""},
		{func(c *schemas.Connection) { c.Password = file("hunter3") }, "refused the user"},
		{func(c *schemas.Connection) { c.Password.Env = "UA_WRONG" }, "refused the user"},
		{func(c *schemas.Connection) { c.Password.Env = "UA_UNSET" }, "not set"},
		{func(c *schemas.Connection) { c.ServerCertificate = "" }, right.ServerCertificate},
		{func(c *schemas.Connection) { c.ServerCertificate = "sha256:00" }, "not the pinned one"},
		{func(c *schemas.Connection) { c.Security = "none" }, "wants a secure session"},
	} {
		connection := right
		if c.edit(&connection); c.want == "" {
			if got := first(t, dial(t, connection, tag("Permissive", false))); got.Value != 1 {
				t.Errorf("case %d: read %v", k, got)
			}
			continue
		}
		_, err := Dialer(connection)(t.Context(), nil)
		var fault *driver.ConfigError
		if !errors.As(err, &fault) || !strings.Contains(err.Error(), c.want) || strings.Contains(err.Error(), "hunter") {
			t.Errorf("case %d: got %v, want %q", k, err, c.want)
		}
	}
}

func TestEncryptionIsNeverGivenUp(t *testing.T) {
	_, c := serve(t, uaserver.Config{})
	c.Security = "encrypt"
	if _, err := Dialer(c)(t.Context(), nil); err == nil || !strings.Contains(err.Error(), "offers no signed") {
		t.Errorf("got %v", err)
	}
}

func TestEveryNumericTypeIsScaled(t *testing.T) {
	in := spec.Inputs[0]
	at := func(share float64) float64 { return in.Range[0] + share*in.Range.Span() }
	for kind := ua.TypeIDSByte; kind <= ua.TypeIDDouble; kind++ {
		scaled := driver.Tag{Address: simulator.Tag(in.Name), Writable: true, Raw: schemas.Range{20, 120}, Range: in.Range}
		s, c := serve(t, uaserver.Config{Types: map[string]ua.TypeID{in.Name: kind}, RawRanges: map[string]schemas.Range{in.Name: scaled.Raw}})
		conn, want := dial(t, c, scaled), at(0.38)
		if kind >= ua.TypeIDFloat {
			want = at(0.3775)
		}
		writes := []driver.Write{{Value: at(0.3775)}, {Value: math.NaN()}}
		if err := conn.Write(t.Context(), writes); err != nil || writes[0].Err != nil || writes[1].Err == nil {
			t.Fatalf("%v: %v, %v", kind, err, writes)
		}
		got := []float64{first(t, conn).Value, conn.Nearest(0, at(0.3775))}
		s.Do(func(state *uaserver.State) { got = append(got, state.U[0]) })
		for _, v := range got {
			if !(math.Abs(v-want) < 1e-9) {
				t.Errorf("%v: read, nearest and plant are %v, want %v", kind, got, want)
			}
		}
	}
}

func TestEveryUnusableTagIsNamed(t *testing.T) {
	_, c := serve(t, uaserver.Config{})
	_, err := Dialer(c)(t.Context(), []driver.Tag{
		tag("absent", false), tag("Clock", true), {Address: "nsu=urn:other;s=x"}, tag("Heartbeat", true), {Address: "ns=1;s=Heartbeat"},
	})
	for _, want := range []string{`absent" is not a variable`, `Clock" is read-only`, `s=x" is not an address`, `Heartbeat" is the same node`} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestDoubtfulReadingsAreNaN(t *testing.T) {
	s, c := serve(t, uaserver.Config{})
	name := spec.Outputs[0].Name
	conn := dial(t, c, tag(name, false))
	for want, status := range map[string]ua.StatusCode{
		"BadSensorFailure": ua.StatusBadSensorFailure, "UncertainLastUsableValue": ua.StatusUncertainLastUsableValue, "not a number": ua.StatusOK,
	} {
		s.Do(func(state *uaserver.State) { state.Status[name], state.Stuck[name] = status, math.NaN() })
		if got := first(t, conn); !math.IsNaN(got.Value) || got.Status != want {
			t.Errorf("got %v, want %s", got, want)
		}
	}
}

func TestNodeLimitAndRefusedWrites(t *testing.T) {
	s, c := serve(t, uaserver.Config{MaxNodes: 2})
	conn := dial(t, c, tag("Heartbeat", true), tag(spec.Inputs[0].Name, true), tag(spec.Inputs[1].Name, true))
	s.Do(func(state *uaserver.State) { state.RefuseWrites = true })
	writes := []driver.Write{{Tag: 1}, {Tag: 2}, {Tag: 1}, {Tag: 0, Value: 7}}
	if err := conn.Write(t.Context(), writes); err != nil || writes[2].Err == nil || writes[3].Err != nil || first(t, conn).Value != 7 {
		t.Errorf("got %v, %v", err, writes)
	}
}

func TestStallTimesOut(t *testing.T) {
	s, c := serve(t, uaserver.Config{})
	c.Timeout = schemas.Seconds(2)
	conn := dial(t, c, tag("Clock", false))
	s.Do(func(state *uaserver.State) { state.Stalled = true })
	if conn.Read(t.Context(), make([]driver.Reading, 1)) == nil {
		t.Error("a stalled server gave a reading")
	}
}

func TestRestartMovesTheNamespace(t *testing.T) {
	s, c := serve(t, uaserver.Config{})
	c.Timeout = schemas.Seconds(2)
	conn := dial(t, c, tag("Permissive", false))
	if err := s.Restart(); err != nil {
		t.Fatal(err)
	}
	if conn.Read(t.Context(), make([]driver.Reading, 1)) == nil {
		t.Error("the old connection gave a reading")
	}
	if got := first(t, dial(t, c, tag("Permissive", false))); got.Value != 1 {
		t.Errorf("got %v", got)
	}
}

func TestBrowse(t *testing.T) {
	_, c := serve(t, uaserver.Config{})
	found, whole, err := Browse(t.Context(), c, "HEART", 100)
	if err != nil || !whole || len(found) != 1 || found[0].Tag != c.Heartbeat || !found[0].Writable || found[0].Type != "Uint16" || found[0].Value == nil {
		t.Errorf("got %+v, %v, %v", found, whole, err)
	}
	if _, whole, err := Browse(t.Context(), c, "", 2); err != nil || whole {
		t.Errorf("with a limit: got %v, %v", whole, err)
	}
}
