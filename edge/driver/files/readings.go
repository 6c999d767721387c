package files

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"strconv"
	"strings"
	"time"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// mostBytes bounds the readings file.
const mostBytes = 1 << 20

// snapshot is one whole version of the readings file.
type snapshot struct {
	raw      []byte
	modified time.Time
	cells    map[string]cell // by tag
}

// cell is a tag's number, or else why it has none.
type cell struct {
	value   float64
	problem string
}

var (
	errUnfinished = errors.New(`its last line is not "end", so it may be half written`)
	errChanging   = errors.New("it changed while it was being read")
	decimal       = regexp.MustCompile(`^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$`)
)

// load reads the file twice, as a writer that overwrites it in place can leave a
// reader the start of one version and the end of another.
func load(path string) (snapshot, error) {
	first, err := contents(path)
	if err != nil {
		return first, err
	}
	second, err := contents(path)
	if err != nil {
		return second, err
	}
	if !bytes.Equal(first.raw, second.raw) {
		return second, errChanging
	}
	second.cells, err = parse(second.raw)
	return second, err
}

// contents holds the file open only briefly: on Windows, that keeps its writer out.
func contents(path string) (s snapshot, err error) {
	info, err := os.Stat(path)
	if err != nil {
		return s, err
	}
	if !info.Mode().IsRegular() || info.Size() > mostBytes {
		return s, fmt.Errorf("it is not a plain file of at most %d MiB", mostBytes>>20)
	}
	f, err := os.Open(path)
	if err != nil {
		return s, err
	}
	defer f.Close()
	s.modified = info.ModTime()
	s.raw, err = io.ReadAll(io.LimitReader(f, mostBytes))
	return s, err
}

// parse reads lines of a tag and a value, up to a line "end". If there is a line
// "begin" with a value, "end" must have the same.
func parse(raw []byte) (map[string]cell, error) {
	text, _, err := transform.Bytes(unicode.BOMOverride(transform.Nop), raw)
	if err != nil {
		return nil, err
	}
	cells := map[string]cell{}
	var begun, last, lastValue string
	for line := range strings.FieldsFuncSeq(string(text), func(r rune) bool { return r == '\n' || r == '\r' || r == 0x1a }) {
		tag, value := split(line)
		switch _, twice := cells[tag]; {
		case tag == "":
			continue
		case strings.EqualFold(tag, "begin"):
			begun = value
		case strings.EqualFold(tag, "end"):
		case twice:
			cells[tag] = cell{problem: "it is in " + ReadingsFile + " twice"}
		default:
			cells[tag] = cellOf(value)
		}
		last, lastValue = tag, value
	}
	if !strings.EqualFold(last, "end") {
		return nil, errUnfinished
	}
	if begun != "" && lastValue != begun {
		return nil, errors.New(`its "begin" and "end" have different numbers, so it is half written`)
	}
	return cells, nil
}

// split parts a line at its first comma, semicolon or tab. After a semicolon, a
// comma is the decimal mark.
func split(line string) (tag, value string) {
	bare := func(field string) string { return strings.TrimSpace(strings.Trim(strings.TrimSpace(field), `"`)) }
	k := strings.IndexAny(line, ",;\t")
	if k < 0 {
		return bare(line), ""
	}
	value = bare(strings.TrimRight(line[k+1:], line[k:k+1]+" "))
	if line[k] == ';' {
		value = strings.Replace(value, ",", ".", 1)
	}
	return bare(line[:k]), value
}

func cellOf(text string) cell {
	switch strings.ToLower(text) {
	case "true":
		return cell{value: 1}
	case "false":
		return cell{}
	}
	if value, err := strconv.ParseFloat(text, 64); err == nil && decimal.MatchString(text) {
		return cell{value: value}
	}
	return cell{problem: fmt.Sprintf("%s has %.40q for it, which is not one number", ReadingsFile, text)}
}
