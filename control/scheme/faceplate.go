package scheme

// Faceplate is a block as a person sees it.
type Faceplate struct {
	Name  string `json:"name"`
	Kind  string `json:"kind"`
	About string `json:"about,omitempty"`
	// Mode is empty for a block that only calculates.
	Mode  Mode   `json:"mode,omitempty"`
	Modes []Mode `json:"modes,omitempty"`
	State State  `json:"state"`
	// Alarm says why the block is held, or what else a person should know.
	Alarm      string          `json:"alarm,omitempty"`
	Inputs     []ShownInput    `json:"inputs,omitempty"`
	Setpoints  []ShownSetpoint `json:"setpoints,omitempty"`
	Outputs    []ShownOutput   `json:"outputs,omitempty"`
	Indicators []Shown         `json:"indicators,omitempty"`
	// Flags are the lines that apply now, such as the limits that bind.
	Flags []string `json:"flags,omitempty"`
	// TakesResults says that laboratory results can be entered.
	TakesResults bool `json:"takes_results,omitempty"`
}

// Shown is a named value on a faceplate.
type Shown struct {
	Name  string `json:"name"`
	Value Number `json:"value"`
	Unit  string `json:"unit,omitempty"`
	Range Range  `json:"range,omitzero"`
}

// ShownInput is a wire into a block. Its name is the signal's.
type ShownInput struct {
	Shown
	// From is the block that it comes from, or empty for the plant.
	From string `json:"from,omitempty"`
	// Demand says that the block follows it, rather than measures it, and Open that it does not just now.
	Demand bool `json:"demand,omitempty"`
	Open   bool `json:"open,omitempty"`
}

// ShownSetpoint is a set point.
type ShownSetpoint struct {
	Shown
	// Of is the signal that it is the target of, if any, and Measured that signal's value.
	Of       string `json:"of,omitempty"`
	Measured Number `json:"measured"`
	// Holds is the signal behind Of, if that is only filtered, and else Of.
	Holds string `json:"holds,omitempty"`
}

// ShownOutput is an output. Its name is the signal's.
type ShownOutput struct {
	Shown
	// Port is what an [Action] calls it, and To the plant input that it writes.
	Port string `json:"port,omitempty"`
	To   string `json:"to,omitempty"`
	// Limit says what holds it back, if anything does.
	Limit string `json:"limit,omitempty"`
}

// Faceplates returns every block as of the last scan, each after those that it reads.
func (s *Scheme) Faceplates() []Faceplate {
	plates := make([]Faceplate, len(s.nodes))
	for k, n := range s.nodes {
		f := Faceplate{Name: n.Name, Kind: n.kind, About: n.About, Mode: n.mode, Modes: n.modes(), State: n.state, Alarm: n.why()}
		_, f.TakesResults = n.block.(sampler)
		for _, in := range n.ins {
			shown := ShownInput{Shown: Shown{in.Name, Number(in.Value), in.Unit, in.Range}}
			if in.from.node != nil {
				shown.From = in.from.node.Name
			}
			if in.use != read {
				shown.Demand, shown.Open = true, in.reply.Open
			}
			f.Inputs = append(f.Inputs, shown)
		}
		for _, sp := range n.setpoints {
			shown := ShownSetpoint{Shown: Shown{sp.Name, Number(sp.Value), sp.Unit, sp.Range}, Measured: Number(nan)}
			if sp.of != nil {
				shown.Of, shown.Holds, shown.Measured = sp.of.Name, sp.holds, Number(sp.of.Value)
			}
			f.Setpoints = append(f.Setpoints, shown)
		}
		for _, out := range n.outs {
			shown := ShownOutput{Shown: Shown{out.Name, out.Last, out.Unit, out.Range}, Port: out.port, Limit: out.limit()}
			if out.input >= 0 {
				shown.To = s.plant.Inputs[out.input].Name
			}
			f.Outputs = append(f.Outputs, shown)
		}
		for _, indicator := range n.indicators {
			f.Indicators = append(f.Indicators, Shown{Name: indicator.Name, Value: Number(indicator.Value), Unit: indicator.Unit})
		}
		for _, flag := range n.flags {
			if flag.On {
				f.Flags = append(f.Flags, flag.Text)
			}
		}
		plates[k] = f
	}
	return plates
}

func (n *node) why() string {
	switch {
	case n.state != Held:
		return ""
	case n.alarm != nil:
		return n.alarm.Error()
	case n.bad == "":
		return "it was held when its state was saved"
	}
	return "\"" + n.bad + "\" has no good value"
}

func (out *outlet) limit() string {
	switch {
	case out.Open:
		return ""
	case out.Unselected:
		return "not selected"
	case out.NoRise:
		return "at a high limit"
	case out.NoFall:
		return "at a low limit"
	}
	return ""
}

// Watch is a view of one block for a recorder, cheap enough for every scan.
type Watch struct {
	Name  string
	Flags []*Flag
	node  *node
}

// Overridden reports whether a selector passes over the block's only output.
func (w Watch) Overridden() bool { return len(w.node.outs) == 1 && w.node.outs[0].Unselected }

// Alarm says why the block is held, if it is.
func (w Watch) Alarm() string { return w.node.why() }

// Watches returns a view of each block, in the order of [Scheme.Faceplates].
func (s *Scheme) Watches() []Watch {
	watches := make([]Watch, len(s.nodes))
	for k, n := range s.nodes {
		watches[k] = Watch{n.Name, n.flags, n}
	}
	return watches
}
