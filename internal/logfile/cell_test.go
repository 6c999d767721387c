package logfile

import (
	"testing"
	"time"
)

func TestNumbers(t *testing.T) {
	for text, want := range map[string]float64{
		"2.": 2, ".5": 0.5, "+3": 3, "100,000000E-3": 0.1, "1,234.5": 1234.5, "1.234,5": 1234.5, "1,234,567": 1234567,
		"1 234,5": 1234.5, "1'234.5": 1234.5, "−2": -2, "１２.５": 12.5, "45 %": 45, "TRUE": 1, "off": 0,
	} {
		if got, _, ok := parseNumber([]byte(text)); !ok || got != want {
			t.Errorf("%q is %v, %v; want %v", text, got, ok, want)
		}
	}
	for _, text := range []string{"", "-", "%", "e", "1,", "1 2", "1.2.3", "1,23,4", "0x10", "1_000", "1e999", "NaN", "Inf", "2024-01-02", "12:30"} {
		if got, _, ok := parseNumber([]byte(text)); ok {
			t.Errorf("%q is taken for %v", text, got)
		}
	}
}

func TestStamps(t *testing.T) {
	want := time.Date(2024, 1, 31, 0, 5, 9, 250e6, time.UTC)
	for _, text := range []string{
		"2024-01-31T00:05:09.25Z", "2024/1/31 0:05:09,250", "31.01.2024 01:05:09.25 +0100", "31/01/24 12:05:09.25 AM",
		"Wednesday, January 31st, 2024 00:05:09.25", "30-Jan-2024 7:05:09.25 pm EST", "2024年1月31日 00:05:09:250",
		"00:05:09.25 31/01/2024", "20240131_000509.25", "2024-01-31 05:35:09.25 UTC+05:30",
	} {
		s, parsed := parseStamp(text)
		wall, exists := s.wall(dayFirst)
		if got := instant(wall - float64(s.offset)); !parsed || !exists || !got.Equal(want) {
			t.Errorf("%q is %v (%v, %v)", text, got, parsed, exists)
		}
	}
	for _, text := range []string{"", ":", "1.2.3", "FIC-10-20-30", "10 20 30", "12:60", "13:00 PM", "2024-01-31 25:00", "Program:Tank", "May"} {
		if _, ok := parseStamp(text); ok {
			t.Errorf("%q is taken for a stamp", text)
		}
	}
}
