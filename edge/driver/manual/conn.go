package manual

import (
	"context"
	"errors"
	"math"
	"slices"

	"doublestep/control/numeric"
	"doublestep/edge/driver"
	"doublestep/schemas"
)

// Dial is a driver.Dial. What has been entered outlasts a connection.
func (d *Desk) Dial(_ context.Context, tags []driver.Tag) (driver.Conn, error) {
	c := &conn{desk: d, tags: tags, items: make([]*item, len(tags))}
	var errs []error
	for k, tag := range tags {
		n := slices.IndexFunc(d.items, func(it *item) bool { return it.Tag == tag.Address })
		switch {
		case tag.Address == schemas.OwnClock || tag.Address == schemas.OwnHeartbeat:
		case n < 0 || tag.Writable && !d.items[n].isInput:
			errs = append(errs, &driver.TagError{Tag: k, Address: tag.Address, Problem: "is not one that a person can be asked to read or move"})
		default:
			c.items[k] = d.items[n]
		}
	}
	if len(errs) > 0 {
		return nil, errors.Join(errs...)
	}
	return c, nil
}

type conn struct {
	desk  *Desk
	tags  []driver.Tag
	items []*item // nil for the clock and the heartbeat
}

// Read does not wait for the person. An input has no good reading while a move
// is unconfirmed, so no test counts as undone until someone has said so.
func (c *conn) Read(ctx context.Context, into []driver.Reading) error {
	d := c.desk
	d.mu.Lock()
	defer d.mu.Unlock()
	d.sheet() // which keeps the time
	for k, it := range c.items {
		switch {
		case it != nil && !math.IsNaN(it.target):
			into[k] = driver.Bad("its move has not been confirmed")
		case it != nil:
			into[k] = it.reading
		case c.tags[k].Address == schemas.OwnHeartbeat:
			into[k] = driver.Reading{Value: d.beat}
		case d.rounds == 0:
			into[k] = driver.Bad("the first readings have not been entered")
		default:
			into[k] = driver.Reading{Value: float64(d.first.Unix()) + float64(d.rounds-1)*d.interval.Seconds()}
		}
	}
	return ctx.Err()
}

// Write puts moves on the sheet, each in the place of any that is unconfirmed.
func (c *conn) Write(ctx context.Context, writes []driver.Write) error {
	d := c.desk
	d.mu.Lock()
	defer d.mu.Unlock()
	for k, w := range writes {
		switch it := c.items[w.Tag]; {
		case !numeric.Finite(w.Value):
			writes[k].Err = driver.ErrUnfit
		case c.tags[w.Tag].Address == schemas.OwnHeartbeat:
			d.beat, d.scanned = w.Value, true
		case it == nil || !it.isInput || math.IsNaN(it.last):
			writes[k].Err = errors.New("it is no input whose place is known")
		default:
			it.target = it.nearest(w.Value)
		}
	}
	d.revise()
	return ctx.Err()
}

// Nearest returns a value with few enough digits for a person to set.
func (c *conn) Nearest(tag int, value float64) float64 {
	c.desk.mu.Lock()
	defer c.desk.mu.Unlock()
	if it := c.items[tag]; it != nil && it.isInput {
		return it.nearest(value)
	}
	return value
}

// nearest keeps to a grid, but for where a person put the input: a test must end exactly there.
func (it *item) nearest(value float64) float64 {
	if math.Abs(value-it.told) <= it.step/2 {
		return it.told
	}
	if it.step < 1 { // dividing by a whole number gives the shortest decimal
		return math.Round(value/it.step) / math.Round(1/it.step)
	}
	return math.Round(value/it.step) * it.step
}

func (c *conn) Close(context.Context) error { return nil }
