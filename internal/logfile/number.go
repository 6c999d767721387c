package logfile

import (
	"bytes"
	"strconv"
	"strings"
	"unicode"
)

// notation is what a number shows of its file's decimal mark.
type notation struct {
	// mark is '.' or ',', or 0 for a number that shows nothing.
	mark byte
	// doubtful is whether the mark might instead group thousands, as in 1,234.
	doubtful bool
}

// parseNumber reads a finite number with either decimal mark, with or without
// grouped thousands. A doubtful mark is read as the decimal one.
func parseNumber(cell []byte) (float64, notation, bool) {
	points, commas, last := 0, 0, -1
	for i, b := range cell {
		switch {
		case isDigit(b), b == '-', b == '+', b == 'e', b == 'E':
		case b == '.':
			points, last = points+1, i
		case b == ',':
			commas, last = commas+1, i
		case b == ':':
			return 0, notation{}, false
		default:
			return parseDecorated(cell)
		}
	}
	if len(cell) == 0 || commas > 0 && last == len(cell)-1 {
		return 0, notation{}, false
	}
	if points+commas > 1 {
		return parseGrouped(string(cell), cell[last], points > 0 && commas > 0)
	}
	var n notation
	if last >= 0 {
		n = notation{mark: cell[last], doubtful: len(cell)-last == 4 && isGrouped(string(cell), cell[last])}
	}
	var room [32]byte
	if commas == 1 {
		cell = append(room[:0], cell...)
		cell[last] = '.'
	}
	v, err := strconv.ParseFloat(string(cell), 64)
	return v, n, err == nil
}

func isDigit(b byte) bool { return '0' <= b && b <= '9' }

// parseGrouped reads a number with several marks. If they are of both kinds,
// the last is the decimal one.
func parseGrouped(text string, last byte, both bool) (float64, notation, bool) {
	other := '.' + ',' - last
	decimal, group := other, last
	if both {
		decimal, group = last, other
	}
	whole, fraction, _ := strings.Cut(text, string(decimal))
	if !isGrouped(whole, group) {
		return 0, notation{}, false
	}
	v, err := strconv.ParseFloat(strings.ReplaceAll(whole, string(group), "")+"."+fraction, 64)
	return v, notation{mark: decimal}, err == nil
}

// isGrouped reports whether text is a whole number with a mark before every
// three digits.
func isGrouped(text string, mark byte) bool {
	if text != "" && (text[0] == '-' || text[0] == '+') {
		text = text[1:]
	}
	if len(text) < 5 || len(text)%4 == 0 || text[0] == '0' {
		return false
	}
	for i := range len(text) {
		if isMark := (len(text)-i)%4 == 0; isMark && text[i] != mark || !isMark && !isDigit(text[i]) {
			return false
		}
	}
	return true
}

var switchStates = map[string]float64{"true": 1, "false": 0, "on": 1, "off": 0, "open": 1, "closed": 0}

// parseDecorated reads the states of a switch, and numbers with a per cent
// sign, a typographic minus, full-width digits, or thousands grouped by spaces
// or apostrophes.
func parseDecorated(cell []byte) (float64, notation, bool) {
	if first := cell[0] | 0x20; 'a' <= first && first <= 'z' {
		if len(cell) < 2 || len(cell) > 6 || !strings.ContainsRune("tfoc", rune(first)) {
			return 0, notation{}, false
		}
		v, ok := switchStates[strings.ToLower(string(cell))]
		return v, notation{}, ok
	}
	var plain []byte
	for _, r := range string(bytes.TrimSpace(bytes.TrimSuffix(cell, []byte("%")))) {
		if '＋' <= r && r <= '９' {
			r -= '０' - '0'
		}
		switch {
		case r == '−':
			r = '-'
		case r == '\'', r == '’', r != '\t' && unicode.IsSpace(r):
			r = ' '
		case !strings.ContainsRune("0123456789+-.,eE", r):
			return 0, notation{}, false
		}
		plain = append(plain, byte(r))
	}
	if bytes.IndexByte(plain, ' ') >= 0 {
		end := bytes.IndexAny(plain, ".,")
		if end < 0 {
			end = len(plain)
		}
		if !isGrouped(string(plain[:end]), ' ') {
			return 0, notation{}, false
		}
		plain = bytes.ReplaceAll(plain, []byte(" "), nil)
	}
	return parseNumber(plain)
}
