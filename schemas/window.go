package schemas

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	_ "time/tzdata" // every worker must know the zone, whatever its system has
)

// window is a maintenance window: the days on which it opens, and the minutes of such a day at which it opens and closes.
type window struct {
	days     [7]bool
	from, to int
}

var windowPattern = regexp.MustCompile(`^(?:([a-z,-]+) +)?(\d\d?):([0-5]\d)-(\d\d?):([0-5]\d)$`)

const minutesInDay = 24 * 60

func parseWindow(text string) (w window, ok bool) {
	m := windowPattern.FindStringSubmatch(strings.ToLower(strings.TrimSpace(text)))
	if m == nil {
		return w, false
	}
	minutes := func(hour, minute string) int {
		h, _ := strconv.Atoi(hour)
		m, _ := strconv.Atoi(minute)
		return 60*h + m
	}
	if w.from, w.to = minutes(m[2], m[3]), minutes(m[4], m[5]); w.from >= minutesInDay || w.to > minutesInDay || w.from == w.to {
		return w, false
	} else if w.to < w.from {
		w.to += minutesInDay
	}
	if m[1] == "" {
		m[1] = "sun-sat"
	}
	names := []string{"sun", "mon", "tue", "wed", "thu", "fri", "sat"}
	for days := range strings.SplitSeq(m[1], ",") {
		first, last, ranged := strings.Cut(days, "-")
		if !ranged {
			last = first
		}
		day, end := slices.Index(names, first), slices.Index(names, last)
		if day < 0 || end < 0 {
			return w, false
		}
		for w.days[end] = true; day != end; day = (day + 1) % 7 {
			w.days[day] = true
		}
	}
	return w, true
}

// Opening says whether plants may be moved, and until when that holds at least.
type Opening struct {
	Open  bool      `json:"open"`
	Until time.Time `json:"until"`
}

// OpeningAt returns the state of a valid plan's windows, of which it has one or more.
func (p CampaignPlan) OpeningAt(now time.Time) Opening {
	zone, err := time.LoadLocation(p.Zone)
	if err != nil {
		zone = time.UTC
	}
	var spans [][2]time.Time
	year, month, day := now.In(zone).Date()
	for _, text := range p.Windows {
		w, _ := parseWindow(text)
		for d := day - 1; d <= day+7; d++ {
			if w.days[time.Date(year, month, d, 12, 0, 0, 0, zone).Weekday()] {
				spans = append(spans, [2]time.Time{time.Date(year, month, d, 0, w.from, 0, 0, zone), time.Date(year, month, d, 0, w.to, 0, 0, zone)})
			}
		}
	}
	slices.SortFunc(spans, func(a, b [2]time.Time) int { return a[0].Compare(b[0]) })
	o := Opening{Until: now}
	for _, span := range spans {
		switch {
		case !span[1].After(o.Until):
		case !span[0].After(o.Until):
			o = Opening{true, span[1]}
		case o.Open:
			return o
		default:
			return Opening{false, span[0]}
		}
	}
	if !o.Open {
		o.Until = now.Add(24 * time.Hour)
	}
	return o
}
