package uaserver

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/gopcua/opcua/id"
	"github.com/gopcua/opcua/ua"

	"doublestep/internal/uanumber"
	"doublestep/schemas"
	"doublestep/services/simulator"
)

type tag struct {
	name string
	kind ua.TypeID
	get  func() float64
	set  func(float64) ua.StatusCode // nil if read-only
}

func rescale(v float64, from, to schemas.Range) float64 {
	if from == (schemas.Range{}) || to == (schemas.Range{}) {
		return v
	}
	return to[0] + (v-from[0])*to.Span()/from.Span()
}

func (s *Server) makeTags() []tag {
	state := &s.state
	tags := []tag{
		{"Clock", ua.TypeIDDouble, state.Time, nil},
		{"Heartbeat", ua.TypeIDUint16, func() float64 { return state.Heartbeat }, func(v float64) ua.StatusCode {
			s.heartbeat(v)
			return ua.StatusOK
		}},
		{"Permissive", ua.TypeIDBoolean, func() float64 {
			if state.Forbidden {
				return 0
			}
			return 1
		}, nil},
	}
	signal := func(name string, span schemas.Range, value *float64) tag {
		return tag{name: name, kind: cmp.Or(s.config.Types[name], ua.TypeIDFloat), get: func() float64 {
			return rescale(*value, span, s.config.RawRanges[name])
		}}
	}
	for j, in := range state.Inputs {
		t := signal(in.Name, in.Range, &state.U[j])
		t.set = func(v float64) ua.StatusCode {
			if state.RefuseWrites {
				return ua.StatusBadUserAccessDenied
			}
			if !state.IgnoreWrites && !state.blockHas(j) {
				state.U[j] = rescale(v, s.config.RawRanges[in.Name], in.Range)
				state.Writes++
			}
			return ua.StatusOK
		}
		tags = append(tags, t)
	}
	for i, out := range state.Outputs {
		tags = append(tags, signal(out.Name, out.Range, &state.Y[i]))
	}
	for k, d := range state.Disturbances {
		tags = append(tags, signal(d.Name, schemas.Range{}, &state.D[k]))
	}
	for _, b := range state.Blocks {
		tags = append(tags, s.blockTags(b)...)
	}
	return tags
}

func (s *Server) find(node *ua.NodeID) *tag {
	k := slices.IndexFunc(s.tags, func(t tag) bool { return t.name == node.StringID() })
	if k < 0 || node.Namespace() != s.namespace {
		return nil
	}
	return &s.tags[k]
}

func (s *Server) read(r *ua.ReadValueID) *ua.DataValue {
	value := func(v *ua.Variant) *ua.DataValue { return &ua.DataValue{EncodingMask: ua.DataValueValue, Value: v} }
	bad := func(status ua.StatusCode) *ua.DataValue {
		return &ua.DataValue{EncodingMask: ua.DataValueStatusCode, Status: status}
	}
	if r.NodeID.Namespace() == 0 && r.AttributeID == ua.AttributeIDValue {
		switch r.NodeID.IntID() {
		case id.Server_NamespaceArray:
			names := []string{"http://opcfoundation.org/UA/"}
			for len(names) < int(s.namespace) {
				names = append(names, fmt.Sprint(simulator.Namespace, ":", len(names)))
			}
			return value(ua.MustVariant(append(names, simulator.Namespace)))
		case id.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead, id.Server_ServerCapabilities_OperationLimits_MaxNodesPerWrite:
			return value(ua.MustVariant(uint32(s.config.MaxNodes)))
		}
	}
	t := s.find(r.NodeID)
	if t == nil {
		return bad(ua.StatusBadNodeIDUnknown)
	}
	switch r.AttributeID {
	case ua.AttributeIDDataType:
		return value(ua.MustVariant(ua.NewNumericNodeID(0, uint32(t.kind))))
	case ua.AttributeIDAccessLevel, ua.AttributeIDUserAccessLevel:
		access := ua.AccessLevelTypeCurrentRead
		if t.set != nil {
			access |= ua.AccessLevelTypeCurrentWrite
		}
		return value(ua.MustVariant(uint8(access)))
	case ua.AttributeIDValue:
		if status := s.state.Status[t.name]; status != ua.StatusOK {
			return bad(status)
		}
		v, stuck := s.state.Stuck[t.name]
		if !stuck {
			v = t.get()
		}
		return value(uanumber.Variant(t.kind, v))
	}
	return bad(ua.StatusBadAttributeIDInvalid)
}

func (s *Server) write(w *ua.WriteValue) ua.StatusCode {
	t := s.find(w.NodeID)
	v, number := uanumber.Float(w.Value.Value)
	switch {
	case t == nil:
		return ua.StatusBadNodeIDUnknown
	case t.set == nil || w.AttributeID != ua.AttributeIDValue:
		return ua.StatusBadNotWritable
	case w.Value.EncodingMask != ua.DataValueValue:
		return ua.StatusBadWriteNotSupported
	case !number || w.Value.Value.Type() != t.kind:
		return ua.StatusBadTypeMismatch
	}
	return t.set(v)
}

// browse lists every tag under the Objects folder.
func (s *Server) browse(d *ua.BrowseDescription) *ua.BrowseResult {
	result := &ua.BrowseResult{}
	if d.NodeID.Namespace() != 0 || d.NodeID.IntID() != id.ObjectsFolder {
		return result
	}
	for _, t := range s.tags {
		result.References = append(result.References, &ua.ReferenceDescription{
			ReferenceTypeID: ua.NewNumericNodeID(0, id.Organizes), IsForward: true, NodeClass: ua.NodeClassVariable,
			NodeID: ua.NewStringExpandedNodeID(s.namespace, t.name), TypeDefinition: ua.NewNumericExpandedNodeID(0, id.BaseDataVariableType),
			BrowseName: &ua.QualifiedName{NamespaceIndex: s.namespace, Name: t.name}, DisplayName: ua.NewLocalizedText(t.name),
		})
	}
	return result
}
