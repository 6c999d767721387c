package schemas

import (
	"math"
	"testing"
)

func TestShareOfRoom(t *testing.T) {
	for _, c := range []struct{ origin, v, want float64 }{
		{2, 2, 0}, {2, 6, 0.5}, {2, 1, 0.5}, {2, -2, 2}, {10, 10, 0}, {10, 5, 0.5},
		{10, 11, math.Inf(1)}, {0, -1, math.Inf(1)}, {12, 13, math.Inf(1)}, // no room that way
	} {
		if got := (Range{0, 10}).Share(c.origin, c.v); got != c.want {
			t.Errorf("from %g to %g takes %g of the room, want %g", c.origin, c.v, got, c.want)
		}
	}
}

func TestCollectSaysWhetherASpanIsWhole(t *testing.T) {
	upToFive := func(rest Span) (b Batch, _ error) {
		for seq := rest.First; seq <= min(rest.Last, rest.First+1, 5); seq++ {
			b.Scans, b.Last = append(b.Scans, Scan{Seq: seq}), seq
		}
		return b, nil
	}
	for _, c := range []struct {
		span  Span
		scans int
		whole bool
	}{{Span{1, 5}, 5, true}, {Span{3, 9}, 3, false}, {Span{}, 0, false}} {
		if scans, whole, err := c.span.Collect(upToFive); err != nil || len(scans) != c.scans || whole != c.whole {
			t.Errorf("%v: %d scans, whole %t, %v", c.span, len(scans), whole, err)
		}
	}
}
