package uaserver

import (
	"cmp"

	"github.com/gopcua/opcua/ua"

	"doublestep/schemas"
	"doublestep/services/simulator"
)

// blockTags returns the tags that simulator.Block.Entry names.
func (s *Server) blockTags(b *simulator.Block) []tag {
	state := &s.state
	in, out := state.Inputs[b.Input], state.Outputs[b.Output]
	scaled := func(part string, kind ua.TypeID, value *float64, span, raw schemas.Range) tag {
		name := in.Name + "." + part
		return tag{name, cmp.Or(s.config.Types[name], kind), func() float64 { return rescale(*value, span, raw) }, func(v float64) ua.StatusCode {
			if state.Locked[name] {
				return ua.StatusBadUserAccessDenied
			}
			if limits, ok := state.Clamps[name]; ok {
				v = min(max(v, limits[0]), limits[1])
			}
			*value = rescale(v, raw, span)
			state.Writes++
			return ua.StatusOK
		}}
	}
	plain := func(part string, kind ua.TypeID, value *float64) tag {
		return scaled(part, kind, value, schemas.Range{}, schemas.Range{})
	}
	tags := []tag{
		plain("mode", ua.TypeIDInt16, &b.Mode), scaled("sp", ua.TypeIDFloat, &b.Setpoint, out.Range, s.config.RawRanges[out.Name]),
		plain("p", ua.TypeIDFloat, &b.P), plain("i", ua.TypeIDFloat, &b.I), plain("d", ua.TypeIDFloat, &b.D), plain("direct", ua.TypeIDBoolean, &b.Direct),
	}
	if b.Separate {
		tags = append(tags, scaled("manual", ua.TypeIDFloat, &b.Manual, in.Range, s.config.RawRanges[in.Name]))
	}
	return tags
}

// blockHas reports whether a block overrules writes to the tag of input j.
func (s *State) blockHas(j int) bool {
	for _, b := range s.Blocks {
		if b.Input == j && (b.Mode != simulator.ModeManual || b.Separate) {
			return true
		}
	}
	return false
}
