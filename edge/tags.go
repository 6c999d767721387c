package edge

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/gofrs/flock"

	"doublestep/edge/driver"
	"doublestep/edge/internal/plc"
	"doublestep/schemas"
)

// layout orders a plant's tags: inputs, outputs, PLC blocks, disturbances, and then the optional ones,
// whose positions are −1 if they are absent.
type layout struct {
	// names are those of the first tags, whose bad readings stop a test.
	names                        []string
	blocks                       []int // the first tag of each input's PLC block
	tags                         []driver.Tag
	clock, heartbeat, permissive int
	disturbances                 int // the first of them
}

func layoutOf(p *schemas.Plant) layout {
	var l layout
	need := func(name string, tag driver.Tag) {
		l.names, l.tags = append(l.names, name), append(l.tags, tag)
	}
	for _, in := range p.Inputs {
		need(in.Name, driver.Tag{Address: in.Tag, Writable: in.Block == nil || in.Block.Output == "", Raw: in.RawRange, Range: in.Range})
	}
	for _, out := range p.Outputs {
		need(out.Name, driver.Tag{Address: out.Tag, Raw: out.RawRange, Range: out.Range})
	}
	for j, in := range p.Inputs {
		if l.blocks = append(l.blocks, len(l.tags)); in.Block != nil {
			tags, names := plc.Tags(p, j)
			for k, tag := range tags {
				need(names[k], tag)
			}
		}
	}
	optional := func(address string, writable bool) int {
		if address == "" {
			return -1
		}
		l.tags = append(l.tags, driver.Tag{Address: address, Writable: writable})
		return len(l.tags) - 1
	}
	l.disturbances = len(l.tags)
	for _, d := range p.Disturbances {
		optional(d.Tag, false)
	}
	l.clock = optional(p.Connection.Clock, false)
	l.heartbeat = optional(p.Connection.Heartbeat, true)
	l.permissive = optional(p.Permissive, false)
	return l
}

// Check connects to the plant and reads every tag once, by its address. It writes nothing.
func Check(ctx context.Context, p *schemas.Plant, dial driver.Dial) (map[string]driver.Reading, error) {
	tags := layoutOf(p).tags
	conn, err := dial(ctx, tags)
	if err != nil {
		return nil, err
	}
	defer func() { _ = conn.Close(ctx) }()
	readings := make([]driver.Reading, len(tags))
	if err := conn.Read(ctx, readings); err != nil {
		return nil, err
	}
	found := map[string]driver.Reading{}
	for k, tag := range tags {
		found[tag.Address] = readings[k]
	}
	return found, nil
}

// lockInputs keeps other agents on this computer off the plant's inputs. Agents
// on other computers are found through the heartbeat.
func lockInputs(p *schemas.Plant) ([]*flock.Flock, error) {
	var locks []*flock.Flock
	for _, in := range p.Inputs {
		sum := sha256.Sum256([]byte(cmp.Or(p.Connection.Endpoint, p.Name) + "\x00" + in.Tag))
		lock := flock.New(filepath.Join(os.TempDir(), fmt.Sprintf("doublestep-%x.lock", sum[:8])), flock.SetPermissions(0o644))
		got, err := lock.TryLock()
		if err == nil && !got {
			err = errors.New("another agent on this computer has it; stop that one first")
		}
		if err != nil {
			return locks, fmt.Errorf("cannot take input %q: %w", in.Name, err)
		}
		locks = append(locks, lock)
	}
	return locks, nil
}
