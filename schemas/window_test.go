package schemas

import (
	"testing"
	"time"
)

func TestWindows(t *testing.T) {
	at := func(text string) time.Time {
		moment, err := time.Parse("2006-01-02 15:04", text)
		if err != nil {
			t.Fatal(err)
		}
		return moment
	}
	for _, c := range []struct {
		windows    []string
		zone       string
		now, until string // in UTC; 2026-03-28 is a Saturday, and London's clocks go forward that night
		open       bool
	}{
		{[]string{"22:00-06:00"}, "", "2026-03-28 03:00", "2026-03-28 06:00", true},
		{[]string{"22:00-06:00"}, "", "2026-03-28 06:00", "2026-03-28 22:00", false},
		{[]string{"Mon-Fri 01:00-04:00"}, "", "2026-03-28 02:00", "2026-03-30 01:00", false},
		{[]string{"Fri-Sun 00:00-24:00"}, "", "2026-03-28 02:00", "2026-03-30 00:00", true},
		{[]string{"Sat 22:00-06:00"}, "Europe/London", "2026-03-29 00:30", "2026-03-29 05:00", true},
		{[]string{"Sat 08:00-12:00", "sat,wed 11:00-13:00"}, "", "2026-03-28 09:00", "2026-03-28 13:00", true},
		{[]string{"Sat 08:00-12:00"}, "", "2026-03-28 12:30", "2026-04-04 08:00", false},
	} {
		plan := CampaignPlan{Windows: c.windows, Zone: c.zone}
		if got := plan.OpeningAt(at(c.now)); plan.Validate() != nil || got.Open != c.open || !got.Until.Equal(at(c.until)) {
			t.Errorf("%q at %s: %+v, want open %t until %s", c.windows, c.now, got, c.open, c.until)
		}
	}
	for _, text := range []string{"", "night", "25:00-26:00", "01:00-01:00", "Mon-Fry 01:00-02:00", "Mon, 01:00-02:00", "01:60-02:00"} {
		if (CampaignPlan{Windows: []string{text}}).Validate() == nil {
			t.Errorf("%q is taken for a window", text)
		}
	}
}
