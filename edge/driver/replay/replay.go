// Package replay is the driver that plays a log in the place of a plant, to
// rehearse a plant file on real readings. The log does not respond: a value that
// is written reads back until the log's own value changes, and moves nothing else.
package replay

import (
	"context"
	"errors"
	"math"
	"regexp"
	"slices"
	"sort"
	"strings"
	"time"

	"doublestep/control/numeric"
	"doublestep/edge/driver"
	"doublestep/internal/logfile"
	"doublestep/schemas"
)

// Dialer returns the way to play the log of c, which has its defaults, from its
// start. The log moves on by interval at each heartbeat, so no scan is missed.
func Dialer(c schemas.Connection, interval schemas.Duration) driver.Dial {
	return func(_ context.Context, tags []driver.Tag) (driver.Conn, error) {
		f := c.Log
		log, err := logfile.Open(c.Endpoint, logfile.Format{
			Time: f.Time, Sheet: f.Sheet, DateOrder: f.DateOrder, Decimal: f.Decimal, Zone: f.Zone,
			TimeUnit: f.TimeUnit, Encoding: f.Encoding, Separator: f.Separator, Sample: time.Duration(f.Sample),
		})
		if err != nil {
			return nil, &driver.ConfigError{Key: "endpoint", Problem: withKeys(err)}
		}
		conn := &conn{interval: interval.Seconds(), pace: time.Duration(float64(interval) / c.Speed), began: time.Now()}
		var names []string
		var places []int
		for k, tag := range tags {
			conn.signals = append(conn.signals, signal{Tag: tag})
			if tag.Address != schemas.OwnClock && tag.Address != schemas.OwnHeartbeat {
				names, places = append(names, tag.Address), append(places, k)
			}
		}
		traces, length, err := log.Traces(names)
		if joined := interface{ Unwrap() []error }(nil); errors.As(err, &joined) {
			var errs []error
			for _, err := range joined.Unwrap() {
				if column := (*logfile.ColumnError)(nil); errors.As(err, &column) {
					errs = append(errs, &driver.TagError{Tag: places[column.Name], Address: names[column.Name], Problem: "cannot be played: " + withKeys(err)})
				}
			}
			if len(errs) > 0 {
				return nil, errors.Join(errs...)
			}
		}
		if err != nil {
			return nil, &driver.ConfigError{Key: "endpoint", Problem: withKeys(err)}
		}
		for n, k := range places {
			conn.signals[k].Trace = traces[n]
			if times := traces[n].Times; len(times) > 0 {
				conn.start = max(conn.start, times[0])
			}
		}
		conn.length = length
		return conn, nil
	}
}

var flag = regexp.MustCompile(`--(time-unit|time|sheet|date-order|decimal|zone|encoding|separator|sample)\b`)

// withKeys words an error of the log reader, which names the flags of identify, for the plant file.
func withKeys(err error) string {
	return flag.ReplaceAllStringFunc(err.Error(), func(name string) string {
		return "connection.log." + strings.ReplaceAll(name[2:], "-", "_")
	})
}

type conn struct {
	signals []signal
	// The play runs from start, when every signal has had a reading, to length.
	start, length, interval float64
	pace                    time.Duration

	scans int
	began time.Time // this scan
	beat  bool      // it has had its heartbeat
}

type signal struct {
	driver.Tag
	logfile.Trace
	// written stands in for the log's value while that remains over.
	written, over float64
	isWritten     bool
}

func (c *conn) now() float64 { return c.start + float64(c.scans)*c.interval }

// slack keeps a reading whose stamp is a scan's time from falling after it by rounding.
const slack = 1e-6

// logged returns the last reading at or before now.
func (s *signal) logged(now float64) driver.Reading {
	k := sort.SearchFloat64s(s.Times, now+slack) - 1
	switch {
	case k < 0 || now-s.Times[k] > s.Reach && !s.Writable:
		return driver.Bad("the log has a gap here")
	case math.IsNaN(s.Values[k]):
		return driver.Bad("the log has a bad reading here")
	}
	return s.Reading(s.Values[k])
}

func (c *conn) Read(ctx context.Context, into []driver.Reading) error {
	if c.beat && time.Since(c.began) >= c.pace {
		c.scans, c.began, c.beat = c.scans+1, time.Now(), false
	}
	now := c.now()
	for k := range c.signals {
		s := &c.signals[k]
		r := s.logged(min(now, c.length))
		if r.Status == "" && r.Value != s.over {
			s.isWritten = false
		}
		switch {
		case s.isWritten:
			r = driver.Reading{Value: s.written}
		case now > c.length+slack && !s.Writable: // the inputs stay good, so that a test can be undone
			r = driver.Bad("the log has ended")
		case s.Address == schemas.OwnClock:
			r = driver.Reading{Value: now}
		case s.Address == schemas.OwnHeartbeat:
			r = driver.Reading{}
		}
		into[k] = r
	}
	return ctx.Err()
}

func (c *conn) Write(ctx context.Context, writes []driver.Write) error {
	for k, w := range writes {
		if !numeric.Finite(w.Value) {
			writes[k].Err = driver.ErrUnfit
			continue
		}
		s := &c.signals[w.Tag]
		if logged := s.logged(min(c.now(), c.length)); logged.Status == "" {
			s.over = logged.Value
		}
		s.written, s.isWritten = w.Value, true
	}
	c.beat = c.beat || slices.ContainsFunc(writes, func(w driver.Write) bool { return c.signals[w.Tag].Address == schemas.OwnHeartbeat })
	return ctx.Err()
}

func (c *conn) Nearest(_ int, value float64) float64 { return value }

func (c *conn) Close(context.Context) error { return nil }
