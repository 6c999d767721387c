package logfile

import (
	"bytes"
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// heading is what a header says of one column.
type heading struct {
	// full is as written, and bare is without the unit.
	full, bare, unit string
	// aliases are from the header's other rows.
	aliases []string
}

var (
	bracketedUnit = regexp.MustCompile(`^(.*\S)\s*(?:\(([^()]*)\)|\[([^\[\]]*)\]|\{([^{}]*)\})$`)
	trailingUnit  = regexp.MustCompile(`^(.*\S)(?: in | / |, )(\S+)$`)
	headerGaps    = []*regexp.Regexp{
		regexp.MustCompile(`\s*\|+\s*`), regexp.MustCompile(`\s*;\s*`), regexp.MustCompile(`\s*,\s*`),
		regexp.MustCompile(`\s*\t\s*`), regexp.MustCompile(`\s*\t\s*|\s{2,}`),
	}
	narrowBrackets = strings.NewReplacer("（", "(", "）", ")", "［", "[", "］", "]")
	wordWithUnit   = regexp.MustCompile(`[^\s(\[]+(?:\s*(?:\([^)]*\)|\[[^\]]*\]))?|\([^)]*\)|\[[^\]]*\]`)
	unitWords      = setOf("-,c,f,k,degc,degf,deg c,deg f,deg,bar,barg,bara,mbar,pa,kpa,mpa,psi,psig,psia,m,cm,mm,ft,in,l,ml,m3,kg,g,t,lb," +
		"mol,ppm,ppb,ph,v,mv,a,ma,w,kw,mw,hz,rpm,gpm,lpm,pct,percent,unit,units,utc,hh:mm:ss,yyyy-mm-dd")
)

func newHeading(text string) heading {
	text = strings.Join(strings.Fields(text), " ")
	h := heading{full: text, bare: text}
	if m := bracketedUnit.FindStringSubmatch(narrowBrackets.Replace(text)); m != nil {
		// Digits in brackets index an array.
		if unit := strings.TrimSpace(m[2] + m[3] + m[4]); !isDigits(unit) {
			h.bare, h.unit = m[1], unit
		}
	} else if m := trailingUnit.FindStringSubmatch(text); m != nil && isUnit(m[2]) {
		h.bare, h.unit = m[1], m[2]
	}
	return h
}

func isUnit(text string) bool {
	if text == "" {
		return false
	}
	return unitWords.has(text) || timeUnits[strings.ToLower(text)] != 0 || text[0] == '(' || text[0] == '[' ||
		len(text) <= 12 && strings.ContainsAny(text, "/%°")
}

// words splits a heading at punctuation and at humps, in lower case.
func words(text string) []string {
	var spaced strings.Builder
	previous := ' '
	for _, r := range text {
		if unicode.IsUpper(r) && unicode.IsLower(previous) {
			spaced.WriteByte(' ')
		}
		spaced.WriteRune(unicode.ToLower(r))
		previous = r
	}
	return strings.FieldsFunc(spaced.String(), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
}

// key is a name without case, spaces or punctuation.
func key(text string) string { return strings.Join(words(text), "") }

// fitHeader gives a row's cells as names for at least width columns, splitting
// it afresh if it is not separated as the data are. It fails for a title.
func fitHeader(r, data row, width int, separator byte) ([]string, bool) {
	var names []string
	for _, cell := range r.cells[:r.width()] {
		names = append(names, string(cell))
	}
	filled := r.count(kind.isFilled)
	if separator == noSeparator {
		return names, filled > 1
	}
	if separator != ' ' && len(r.cells) >= width {
		if r.isComment() && len(names[0]) > 1 {
			names[0] = strings.TrimLeft(names[0], "#%/ ")
		}
		return names, filled > 1
	}
	text := strings.TrimLeft(string(bytes.TrimSpace(r.text)), "#%/ ")
	var attempts [][]string
	if separator == ' ' && bytes.IndexByte(r.text, '"') >= 0 {
		attempts = append(attempts, names)
	}
	if filled == 1 && !r.isComment() {
		text = names[len(names)-1]
	}
	for _, gap := range headerGaps {
		attempts = append(attempts, gap.Split(text, -1))
	}
	// A title may by chance have a word for each column, but seldom with no header under it.
	if filled == 1 || separator == ' ' {
		attempts = append(attempts, wordWithUnit.FindAllString(text, -1))
	}
	for _, names := range attempts {
		if len(names) == width {
			return names, true
		}
	}
	// Spaces part a date from its time, though the two have one heading.
	for j := 1; j < len(data.cells) && j < width && separator == ' '; j++ {
		if kindOf(data.cells[j-1]) != stampCell || kindOf(data.cells[j]) != stampCell {
			continue
		}
		for _, names := range attempts {
			if len(names) == width-1 {
				return slices.Insert(names, j, ""), true
			}
		}
	}
	return nil, false
}

// readHeader takes names from the row of the header that best tells the
// columns apart, and units from a row of units below it.
func readHeader(header [][]string, width int) []heading {
	headings := make([]heading, width)
	if len(header) == 0 {
		return headings
	}
	best, bestScore := 0, 0
	for i, names := range header {
		score := len(slices.Compact(slices.Sorted(slices.Values(append([]string{""}, names...))))) * 2
		if slices.ContainsFunc(names, func(name string) bool { return isTimeHeading(newHeading(name)) }) {
			score++
		}
		if i > 0 && isUnitRow(names) || strings.HasSuffix(names[0], ":") {
			score = 0
		}
		if score > bestScore {
			best, bestScore = i, score
		}
	}
	for j, name := range header[best] {
		headings[j] = newHeading(name)
	}
	for i, names := range header {
		if i == best {
			continue
		}
		units := i > best && isUnitRow(names)
		for j, name := range names {
			switch h := &headings[j]; {
			case name == "":
			case units && h.unit == "":
				h.unit = strings.Trim(name, "()[]")
			case units:
			case h.full == "":
				*h = newHeading(name)
			default:
				h.aliases = append(h.aliases, name)
			}
		}
	}
	return headings
}

func isUnitRow(names []string) bool {
	filled, units := 0, 0
	for _, name := range names {
		if name != "" {
			filled++
		}
		if isUnit(name) {
			units++
		}
	}
	return 2*units >= filled && !slices.ContainsFunc(names, func(name string) bool { return name == "t" || strings.EqualFold(name, "time") })
}
