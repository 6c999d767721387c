package logfile

import (
	"fmt"
	"strings"
	"time"
	_ "time/tzdata" // Windows has no zone database.

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
)

// Format says what a file leaves open. A zero field is found out from the file.
type Format struct {
	// Time is the time column by name or number, "date,time" for two columns,
	// or "none" to disregard the file's times (--time).
	Time string
	// Sheet is a workbook's sheet by name or number (--sheet).
	Sheet string
	// DateOrder is dmy, mdy or ymd (--date-order).
	DateOrder string
	// Decimal is point or comma (--decimal).
	Decimal string
	// Zone is the time zone of stamps that state none, such as Europe/Paris or
	// +01:00 (--zone).
	Zone string
	// TimeUnit is the unit of a numeric time column: ns, us, ms, s, min, h, d
	// or excel (--time-unit).
	TimeUnit string
	// Encoding is a character set, such as windows-1251 (--encoding).
	Encoding string
	// Separator is one character, or comma, semicolon, tab, pipe or space
	// (--separator).
	Separator string
	// Sample is the interval between rows if the file has no time column, and
	// the interval to resample to if it has (--sample).
	Sample time.Duration
}

// settings is a Format that has been checked.
type settings struct {
	time, sheet string
	order       dateOrder
	decimal     byte
	zone        *time.Location
	unit        float64 // seconds
	serial      bool    // times are spreadsheet day numbers
	encoding    encoding.Encoding
	separator   byte
	sample      float64 // seconds
}

func (f Format) check() (settings, error) {
	s := settings{time: strings.TrimSpace(f.Time), sheet: f.Sheet, sample: f.Sample.Seconds()}
	if f.Sample < 0 {
		return s, fmt.Errorf("--sample %v must be above 0", f.Sample)
	}
	switch s.order = dateOrder(strings.ToLower(f.DateOrder)); s.order {
	case "", dayFirst, monthFirst, yearFirst:
	default:
		return s, fmt.Errorf("--date-order %q must be dmy, mdy or ymd", f.DateOrder)
	}
	switch strings.ToLower(f.Decimal) {
	case "":
	case "point", ".":
		s.decimal = '.'
	case "comma", ",":
		s.decimal = ','
	default:
		return s, fmt.Errorf("--decimal %q must be point or comma", f.Decimal)
	}
	if unit := strings.ToLower(f.TimeUnit); unit == "excel" {
		s.serial = true
	} else if s.unit = timeUnits[unit]; unit != "" && s.unit == 0 {
		return s, fmt.Errorf("--time-unit %q must be ns, us, ms, s, min, h, d or excel", f.TimeUnit)
	}
	var err error
	if s.zone, err = zoneNamed(f.Zone); err != nil {
		return s, err
	}
	if s.encoding, err = encodingNamed(f.Encoding); err != nil {
		return s, err
	}
	s.separator, err = separatorNamed(f.Separator)
	return s, err
}

func zoneNamed(name string) (*time.Location, error) {
	if name == "" {
		return nil, nil
	}
	if offset, rest, ok := cutOffset(name); ok && rest == "" {
		return time.FixedZone(name, offset), nil
	}
	zone, err := time.LoadLocation(name)
	if err != nil {
		return nil, fmt.Errorf("--zone %q is not a time zone such as Europe/Paris, UTC or +01:00", name)
	}
	return zone, nil
}

func encodingNamed(name string) (encoding.Encoding, error) {
	if name == "" {
		return nil, nil
	}
	if e, err := htmlindex.Get(name); err == nil {
		return e, nil
	}
	if e, err := ianaindex.IANA.Encoding(name); err == nil && e != nil {
		return e, nil
	}
	return nil, fmt.Errorf("--encoding %q is not a character set such as utf-8, utf-16le, windows-1252 or shift_jis", name)
}

func separatorNamed(name string) (byte, error) {
	switch strings.ToLower(name) {
	case "":
		return 0, nil
	case "comma":
		return ',', nil
	case "semicolon":
		return ';', nil
	case "tab", `\t`:
		return '\t', nil
	case "pipe":
		return '|', nil
	case "space", "spaces":
		return ' ', nil
	}
	if len(name) != 1 || name == `"` || name[0] >= 0x80 {
		return 0, fmt.Errorf("--separator %q must be one character, or comma, semicolon, tab, pipe or space", name)
	}
	return name[0], nil
}
