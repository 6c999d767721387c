package logfile

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

// quirk is a way of writing the test log that must not change its record.
type quirk struct {
	name, text string
	format     Format
	warning    string
	undated    bool
}

func encoded(e encoding.Encoding, text string) string {
	out, err := e.NewEncoder().String(text)
	if err != nil {
		panic(err)
	}
	return out
}

func newestFirst(text string) string {
	all := strings.Split(strings.TrimSpace(text), "\n")
	slices.Reverse(all[1:])
	return strings.Join(all, "\n")
}

func textQuirks() []quirk {
	clean, body := cleanText(), lines(reading.clean)
	swap := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(clean) }
	thousands := func(r reading, group, decimal string) string {
		flow := strings.Replace(num(r.flow), ".", decimal, 1)
		return flow[:1] + group + flow[1:]
	}
	return []quirk{
		{name: "clean", text: clean},
		{name: "CRLF", text: swap("\n", "\r\n")},
		{name: "CR", text: swap("\n", "\r")},
		{name: "BOM", text: byteOrderMark + clean},
		{name: "zero bytes at the end", text: clean + "\x00\x00\x00"},
		{name: "UTF-16", text: encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), swap(",", "\t"))},
		{name: "UTF-16 with no mark", text: encoded(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), clean)},
		{name: "Windows-1252", text: encoded(charmap.Windows1252, "Débit à 20 °C\n\n"+clean), warning: "--encoding"},
		{name: "Windows-1251", text: encoded(charmap.Windows1251, swap("Time", "Время")), format: Format{Encoding: "windows-1251", Time: "Время"}},
		{name: "semicolons", text: swap(",", ";")},
		{name: "pipes", text: swap(",", " | ")},
		{name: "spaces", text: swap(",", "   ")},
		{name: "single spaces", text: swap(",", " ")},
		{name: "another separator", text: swap(",", "~"), format: Format{Separator: "~"}},
		{name: "declared separator", text: "sep=~\n" + swap(",", "~")},
		{name: "trailing separator", text: swap("\n", ",\n") + ",,,\n"},
		{name: "quoted", text: strings.TrimSuffix(`"`+swap(",", `","`, "\n", "\"\n\""), `"`)},
		{name: "line break in a heading", text: swap("Flow (l/h)", "\"Flow\n(l/h)\"")},
		{name: "full-width brackets", text: swap(" (", "（", ")", "）")},
		{name: "decimal commas", text: swap(",", ";", ".", ",")},
		{name: "decimal commas and tabs", text: swap(",", "\t", ".", ",")},
		{name: "decimal commas and spaces", text: swap(",", "  ", ".", ",")},
		{name: "grouped with commas", text: except(0, testRows, func(r reading) string {
			return fmt.Sprintf("%s,%v,%q", r.stamp(), r.valve, thousands(r, ",", "."))
		})},
		{name: "grouped with points", text: "Time;Valve (%);Flow (l/h)\n" + lines(func(r reading) string {
			return r.stamp() + ";" + strings.Replace(num(r.valve), ".", ",", 1) + ";" + thousands(r, ".", ",")
		})},
		{name: "exponents and per cent signs", text: except(0, testRows, func(r reading) string { return fmt.Sprintf("%s,%v %%,%E", r.stamp(), r.valve, r.flow) })},
		{name: "title", text: "Flow loop trial\n" + clean},
		{name: "details of the export", text: "Exported,2024-03-06\nInterval,10\nSite,North,\n\n" + clean},
		{name: "date as a title", text: "2024-03-04,,\n" + clean},
		{name: "comments", text: "# Trial 4\n# " + clean + "# end\n"},
		{name: "row of units", text: "Time,Valve,Flow\n,%,l/h\n" + body},
		{name: "four header rows", text: "Time,Valve,Flow\n,FV1,FT1\n,Feed valve,Feed flow\n,[%],[l/h]\n" + body},
		{name: "row of groups", text: "Log,Feed,Feed\n" + clean},
		{name: "header in one quoted cell", text: "\"Time Valve (%)   Flow (l/h)\"\n" + strings.ReplaceAll(body, ",", "\t")},
		{name: "header with its own separator", text: "Time || Valve [%] || Flow [l/h]\n" + strings.ReplaceAll(body, ",", "\t")},
		{name: "header again", text: except(90, 91, func(r reading) string { return "\n" + cleanHeader + r.clean() }), warning: "left out 1 line (line 93)"},
		{name: "total", text: clean + "Total,9050,270000\n", warning: "left out 1 line"},
		{name: "remarks", text: "Time,Valve (%),Flow (l/h),Note\n" + lines(func(r reading) string { return r.clean() + `,2" line` })},
	}
}

func timeQuirks() []quirk {
	elapsed := func(unit float64) func(reading) string {
		return func(r reading) string { return num(r.elapsed() / unit) }
	}
	return []quirk{
		{name: "newest first", text: newestFirst(cleanText())},
		{name: "RFC 3339", text: stamped("Time", inLayout("2006-01-02T15:04:05.000Z07:00"))},
		{name: "offsets", text: stamped("Time", func(r reading) string { return r.at.In(time.FixedZone("", 3600*(r.k/100))).Format(time.RFC3339) })},
		{name: "day first", text: stamped("Time", inLayout("02/01/2006 15:04:05"))},
		{name: "month first", text: stamped("Time", inLayout("1/2/06 3:04:05 PM"))},
		{name: "short year first", text: stamped("Time", inLayout("06-01-02 15:04:05"))},
		{name: "month by name", text: stamped("Time", inLayout("02-Jan-06 15:04:05"))},
		{name: "ctime", text: stamped("Time", inLayout(time.ANSIC))},
		{name: "compact", text: stamped("Time", inLayout("20060102T150405"))},
		{name: "compact number", text: stamped("Time", inLayout("20060102150405"))},
		{name: "two columns", text: stamped("Date,Time", inLayout("02.01.2006,15:04:05"))},
		{name: "two columns by flag", text: stamped("A,B", inLayout("15:04:05,2006-01-02")), format: Format{Time: "B,A"}},
		{name: "day number and time", text: stamped("Date,Time", func(r reading) string { return fmt.Sprint(int(r.serial()), r.at.Format(",15:04:05")) })},
		{name: "date only when it changes", text: stamped("Date,Time", func(r reading) string {
			if r.k == 0 || r.k == 60 {
				return r.at.Format("2006-01-02,15:04:05")
			}
			return r.at.Format(",15:04:05")
		})},
		{name: "epoch", text: stamped("timestamp", func(r reading) string { return fmt.Sprint(r.at.Unix()) })},
		{name: "epoch milliseconds", text: stamped("ts", func(r reading) string { return fmt.Sprint(r.at.UnixMilli()) })},
		{name: "epoch nanoseconds", text: stamped("time", func(r reading) string { return fmt.Sprint(r.at.UnixNano()) })},
		{name: "day numbers", text: stamped("Time", func(r reading) string { return num(r.serial()) }), warning: "spreadsheet"},
		{name: "day numbers by flag", text: stamped("X", func(r reading) string { return num(r.serial()) }), format: Format{Time: "X", TimeUnit: "excel"}},
		{name: "time of day", text: stamped("Time", inLayout(time.TimeOnly)), undated: true},
		{name: "minutes and seconds", text: stamped("Time", inLayout("04:05.0")), undated: true},
		{name: "seconds", text: stamped("Time", elapsed(1)), undated: true, warning: "--time-unit"},
		{name: "milliseconds", text: stamped("time_ms", elapsed(1e-3)), undated: true},
		{name: "rounded minutes", text: stamped("t [min]", func(r reading) string { return fmt.Sprintf("%.3f", r.elapsed()/60) }), undated: true},
		{name: "hours by flag", text: stamped("Time", elapsed(3600)), format: Format{TimeUnit: "h"}, undated: true},
		{name: "count", text: stamped("Sample", elapsed(10)), format: Format{Sample: testSample}, undated: true},
		{name: "times disregarded", text: stamped("Time", elapsed(7)), format: Format{Time: "none", Sample: testSample}, undated: true},
		{name: "jitter", undated: true, text: stamped("Time (s)", func(r reading) string { return num(r.elapsed() + float64(r.k*r.k%7)*0.9 - 2.7*min(1, float64(r.k))) })},
		{name: "seconds dropped", text: stamped("Time", inLayout("2006-01-02 15:04")), warning: "166 repeated stamps"},
		{name: "rows twice", text: except(0, testRows, func(r reading) string { return r.clean() + "\n" + r.clean() }), warning: "200 repeated stamps"},
		{name: "rows out of order", text: except(50, 51, omit) + readings()[50].clean(), warning: "sorted"},
		{name: "overlapping exports", text: except(100, testRows, omit) + strings.TrimPrefix(except(0, 70, omit), cleanHeader), warning: "30 rows"},
	}
}

func layoutQuirks() []quirk {
	valve := func(r reading) string { return r.stamp() + ",Valve," + num(r.valve) + ",%,Good" }
	flow := func(r reading) string { return r.stamp() + ",Flow," + num(r.flow) + ",l/h,Good" }
	const header = "Timestamp,TagName,Value,Unit,Status\n"
	interleaved := header + lines(func(r reading) string { return valve(r) + "\n" + flow(r) })
	return []quirk{
		{name: "long", text: interleaved},
		{name: "long, newest first", text: newestFirst(interleaved)},
		{name: "long, tag by tag", text: header + lines(flow) + lines(valve)},
		{name: "long, month first", text: strings.NewReplacer("2024-03-04", "03/04/2024", "2024-03-05", "03/05/2024").Replace(header + lines(flow) + lines(valve))},
		{name: "long, no header", text: lines(func(r reading) string {
			return fmt.Sprintf("Valve (%%);%s;%v\nFlow (l/h);%[1]s;%[3]v", r.stamp(), r.valve, r.flow)
		})},
		{name: "a time for each signal", text: "Time,Valve (%),Time,Flow (l/h)\n" + lines(func(r reading) string {
			other := readings()[testRows-1-r.k]
			return fmt.Sprintf("%s,%v,%s,%v", r.stamp(), r.valve, other.stamp(), other.flow)
		})},
		{name: "a row for each reading", warning: "repeated", text: except(0, testRows, func(r reading) string {
			return fmt.Sprintf("%s,%v,\n%[1]s,,%[3]v", r.stamp(), r.valve, r.flow)
		})},
		{name: "input written when it moves", text: except(1, testRows, func(r reading) string {
			if r.k%50 == 20 {
				return r.clean()
			}
			return r.stamp() + ",," + num(r.flow)
		})},
		{name: "long, input logged when it moves", text: header + lines(flow) + lines(func(r reading) string {
			if r.k == 0 || r.k%50 == 20 {
				return valve(r)
			}
			return ""
		})},
	}
}

func quirks() []quirk { return slices.Concat(textQuirks(), timeQuirks(), layoutQuirks()) }

func TestQuirksGiveTheCleanRecord(t *testing.T) {
	for _, q := range quirks() {
		t.Run(q.name, func(t *testing.T) {
			r := mustRecord(t, q.text, q.format, valveFlow)
			checkSame(t, r.Data, cleanData())
			checkWarned(t, r, q.warning)
			if units := fmt.Sprint(r.InputUnits, r.OutputUnits); units != "[%] [l/h]" {
				t.Errorf("units are %s", units)
			}
			if q.undated && !r.Start.IsZero() || !q.undated && !r.Start.Equal(testStart) || !slices.Equal(r.Offsets, []float64{0}) {
				t.Errorf("start is %v and offsets %v", r.Start, r.Offsets)
			}
		})
	}
}

func TestDaylightSaving(t *testing.T) {
	paris, err := time.LoadLocation("Europe/Paris")
	if err != nil {
		t.Fatal(err)
	}
	for _, start := range []time.Time{time.Date(2024, 3, 31, 0, 50, 0, 0, time.UTC), time.Date(2024, 10, 27, 0, 50, 0, 0, time.UTC)} {
		text := stamped("Time", func(r reading) string { return start.Add(r.at.Sub(testStart)).In(paris).Format(time.DateTime) })
		for _, text := range []string{text, newestFirst(text)} {
			found := mustRecord(t, text, Format{}, valveFlow)
			checkSame(t, found.Data, cleanData())
			checkWarned(t, found, "daylight-saving")

			told := mustRecord(t, text, Format{Zone: "Europe/Paris"}, valveFlow)
			checkSame(t, told.Data, cleanData())
			checkWarned(t, told, "")
			if !told.Start.Equal(start) {
				t.Errorf("start is %v, want %v", told.Start, start)
			}
		}
		if start.Month() == time.March {
			if r := mustRecord(t, text, Format{Zone: "UTC"}, valveFlow); len(r.Data.Segments) != 2 {
				t.Errorf("in UTC the hour is a gap, but there are %d segments", len(r.Data.Segments))
			}
			later := Selection{Inputs: valveFlow.Inputs, Outputs: valveFlow.Outputs, From: "2024-03-31 03:00"}
			checkSame(t, mustRecord(t, text, Format{}, later).Data, cut(60, testRows))
			checkSame(t, mustRecord(t, text, Format{Zone: "Europe/Paris"}, later).Data, cut(60, testRows))
		}
	}
}
