// Package opcua is the driver for OPC UA servers. It polls, and resolves
// namespaces and types afresh on every connection.
package opcua

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/gopcua/opcua/ua"

	"doublestep/control/numeric"
	"doublestep/edge/driver"
	"doublestep/internal/uanumber"
	"doublestep/schemas"
)

// Dialer returns the way to connect to c, which has its defaults.
func Dialer(c schemas.Connection) driver.Dial {
	return func(ctx context.Context, tags []driver.Tag) (driver.Conn, error) {
		s, err := connect(ctx, c)
		if err != nil {
			return nil, err
		}
		conn := &conn{session: s}
		if err := conn.resolve(ctx, tags); err != nil {
			_ = s.Close(ctx)
			return nil, err
		}
		return conn, nil
	}
}

type conn struct {
	*session
	nodes  []node
	values []*ua.ReadValueID
}

type node struct {
	driver.Tag
	id   *ua.NodeID
	kind ua.TypeID
}

// description is what a server says of a node.
type description struct {
	status   ua.StatusCode
	kind     ua.TypeID
	writable bool
	value    *ua.DataValue
}

func (s *session) describe(ctx context.Context, ids []*ua.NodeID) ([]description, error) {
	var asked []*ua.ReadValueID
	for _, id := range ids {
		for _, attribute := range []ua.AttributeID{ua.AttributeIDDataType, ua.AttributeIDUserAccessLevel, ua.AttributeIDValue} {
			asked = append(asked, &ua.ReadValueID{NodeID: id, AttributeID: attribute})
		}
	}
	answers, err := s.read(ctx, asked)
	var found []description
	for three := range slices.Chunk(answers, 3) {
		access, _ := uanumber.Float(three[1].Value)
		d := description{status: three[0].Status, value: three[2], writable: uint8(access)&uint8(ua.AccessLevelTypeCurrentWrite) != 0}
		if v := three[0].Value; v != nil && v.NodeID() != nil && v.NodeID().Namespace() == 0 && v.NodeID().IntID() <= uint32(ua.TypeIDDiagnosticInfo) {
			d.kind = ua.TypeID(v.NodeID().IntID())
		}
		// A derived or abstract type is known by the value that it holds.
		if v := d.value.Value; v != nil && v.Type() != ua.TypeIDNull && (!uanumber.Numeric(d.kind) || v.Has(ua.VariantArrayValues)) {
			if d.kind = v.Type(); v.Has(ua.VariantArrayValues) {
				d.kind = ua.TypeIDNull
			}
		}
		found = append(found, d)
	}
	return found, err
}

func (c *conn) resolve(ctx context.Context, tags []driver.Tag) error {
	problems := make([]string, len(tags))
	ids := make([]*ua.NodeID, len(tags))
	for k, tag := range tags {
		ids[k] = ua.NewTwoByteNodeID(0)
		if id, err := ua.ParseExpandedNodeID(tag.Address, c.client.Namespaces()); err != nil {
			problems[k] = fmt.Sprintf("is not an address in the server's namespaces %q; doublestep browse lists the tags", c.client.Namespaces())
		} else if ids[k], err = ua.ParseNodeID(id.NodeID.String()); err != nil { // drops the flag for a namespace URI
			return err
		}
	}
	found, err := c.describe(ctx, ids)
	if err != nil {
		return err
	}
	var errs []error
	for k, tag := range tags {
		n := node{Tag: tag, id: ids[k], kind: found[k].kind}
		twin := slices.IndexFunc(ids[:k], func(id *ua.NodeID) bool { return id.String() == n.id.String() })
		switch {
		case problems[k] != "":
		case !good(found[k].status):
			problems[k] = fmt.Sprintf("is not a variable on the server (%s); doublestep browse lists the tags", statusName(found[k].status))
		case !uanumber.Numeric(n.kind):
			problems[k] = "holds no single number; choose one that does"
		case tag.Writable && !found[k].writable:
			problems[k] = "is read-only for this user; allow writes to it, or choose the tag that sets it"
		case twin >= 0:
			problems[k] = fmt.Sprintf("is the same node as %q; give each signal its own", tags[twin].Address)
		}
		if problems[k] != "" {
			errs = append(errs, &driver.TagError{Tag: k, Address: tag.Address, Problem: problems[k]})
		}
		c.nodes, c.values = append(c.nodes, n), append(c.values, &ua.ReadValueID{NodeID: n.id})
	}
	return errors.Join(errs...)
}

// good is true of Good and its subcodes, and false of Uncertain and Bad.
func good(status ua.StatusCode) bool { return status>>30 == 0 }

func statusName(status ua.StatusCode) string {
	if known, ok := ua.StatusCodes[status&0xFFFF0000]; ok {
		return strings.TrimPrefix(known.Name, "Status")
	}
	return fmt.Sprintf("status %#x", uint32(status))
}

func readingOf(v *ua.DataValue) driver.Reading {
	if !good(v.Status) {
		return driver.Bad(statusName(v.Status))
	}
	x, ok := uanumber.Float(v.Value)
	if !ok || !numeric.Finite(x) {
		return driver.Bad("not a number")
	}
	return driver.Reading{Value: x}
}

func (c *conn) Read(ctx context.Context, into []driver.Reading) error {
	values, err := c.read(ctx, c.values)
	for k, v := range values {
		if v.Status == ua.StatusBadNodeIDUnknown { // the address space has changed: resolve it again
			return fmt.Errorf("read: node %s has gone", c.nodes[k].id)
		}
		into[k] = readingOf(v)
		into[k].Value = c.nodes[k].FromRaw(into[k].Value)
	}
	return err
}

// Write sends the last value in a request of its own, as a server may take the
// items of one request in any order.
func (c *conn) Write(ctx context.Context, writes []driver.Write) error {
	last := max(len(writes)-1, 0)
	for _, part := range append(slices.Collect(slices.Chunk(writes[:last], c.mostWritten)), writes[last:]) {
		if err := c.writeOnce(ctx, part); err != nil {
			return fmt.Errorf("write: %w", err)
		}
	}
	return nil
}

func (c *conn) writeOnce(ctx context.Context, writes []driver.Write) error {
	var request ua.WriteRequest
	var sent []*driver.Write
	for k := range writes {
		w, n := &writes[k], c.nodes[writes[k].Tag]
		raw, fits := uanumber.Nearest(n.kind, n.ToRaw(w.Value))
		if !fits || !numeric.Finite(raw) {
			w.Err = driver.ErrUnfit
			continue
		}
		// Some servers refuse a value that comes with a status or a time stamp.
		value := &ua.DataValue{EncodingMask: ua.DataValueValue, Value: uanumber.Variant(n.kind, raw)}
		request.NodesToWrite = append(request.NodesToWrite, &ua.WriteValue{NodeID: n.id, AttributeID: ua.AttributeIDValue, Value: value})
		sent = append(sent, w)
	}
	if len(sent) == 0 {
		return nil
	}
	response, err := c.client.Write(ctx, &request)
	if err != nil {
		return err
	}
	if len(response.Results) != len(sent) {
		return fmt.Errorf("%d results for %d nodes", len(response.Results), len(sent))
	}
	for k, status := range response.Results {
		if !good(status) {
			sent[k].Err = errors.New(statusName(status))
		}
	}
	return nil
}

func (c *conn) Nearest(tag int, value float64) float64 {
	n := &c.nodes[tag]
	raw, _ := uanumber.Nearest(n.kind, n.ToRaw(value))
	return n.FromRaw(raw)
}
