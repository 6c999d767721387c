package opcua

import (
	"context"
	"fmt"
	"strings"

	"github.com/gopcua/opcua/id"
	"github.com/gopcua/opcua/ua"

	"doublestep/internal/uanumber"
	"doublestep/schemas"
)

// Variable is a tag that Browse found.
type Variable struct {
	Path     string `json:"path"`
	Tag      string `json:"tag"`
	Type     string `json:"type"`
	Writable bool   `json:"writable"`
	// Value is nil unless the tag holds a good number. Status then says why.
	Value  *float64 `json:"value"`
	Status string   `json:"status,omitempty"`
}

// Browse lists the variables under a server's Objects folder whose path holds
// match, in any case. It visits at most limit nodes, and reports whether that was all.
func Browse(ctx context.Context, c schemas.Connection, match string, limit int) (found []Variable, whole bool, err error) {
	s, err := connect(ctx, c)
	if err != nil {
		return nil, false, err
	}
	defer func() { _ = s.Close(ctx) }()

	type place struct {
		id   *ua.NodeID
		path string
	}
	var ids []*ua.NodeID
	namespaces, seen := s.client.Namespaces(), map[string]bool{}
	queue := []place{{id: ua.NewNumericNodeID(0, id.ObjectsFolder)}}
	for ; len(queue) > 0 && len(seen) < limit; queue = queue[1:] {
		children, err := s.client.Node(queue[0].id).References(ctx, id.HierarchicalReferences, ua.BrowseDirectionForward, ua.NodeClassObject|ua.NodeClassVariable, true)
		if err != nil {
			return nil, false, fmt.Errorf("cannot browse %q: %w", queue[0].path, err)
		}
		for _, child := range children {
			address := child.NodeID.NodeID.String()
			node, err := ua.ParseNodeID(address)
			if err != nil || seen[address] || node.Namespace() == 0 || int(node.Namespace()) >= len(namespaces) {
				continue
			}
			seen[address] = true
			path := strings.TrimPrefix(queue[0].path+"/"+child.BrowseName.Name, "/")
			queue = append(queue, place{node, path})
			if child.NodeClass == ua.NodeClassVariable && strings.Contains(strings.ToLower(path), strings.ToLower(match)) {
				_, identifier, _ := strings.Cut(address, ";")
				found, ids = append(found, Variable{Path: path, Tag: "nsu=" + namespaces[node.Namespace()] + ";" + identifier}), append(ids, node)
			}
		}
	}
	described, err := s.describe(ctx, ids)
	for k, d := range described {
		v, reading := &found[k], readingOf(d.value)
		v.Type, v.Writable, v.Status = "other", d.writable, reading.Status
		if uanumber.Numeric(d.kind) {
			v.Type = strings.TrimPrefix(d.kind.String(), "TypeID")
		}
		if reading.Status == "" {
			v.Value = &reading.Value
		}
	}
	return found, len(queue) == 0, err
}
