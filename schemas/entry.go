package schemas

// An agent whose driver is manual answers requests on these topics.
const (
	TopicSheet Topic = "sheet" // nothing → Sheet
	TopicEntry Topic = "entry" // Entry → Sheet, with Refusal if the entry was not taken
)

// Sheet is what manual entry asks of a person now: moves to make, or else
// readings to take, or else nothing.
type Sheet struct {
	Version int `json:"version"`
	// ID changes whenever what is asked does.
	ID       string         `json:"id"`
	Moves    []SheetMove    `json:"moves,omitempty"`
	Readings []SheetReading `json:"readings,omitempty"`
	// Round counts the rounds of readings from 1.
	Round int `json:"round"`
	// Left is the seconds until the readings asked for count as missed, or, if none
	// are, until the next are due. It is 0 if the round waits for the person.
	Left float64 `json:"left,omitempty"`
	// Refusal says why an entry was not taken.
	Refusal string `json:"refusal,omitempty"`
}

// SheetMove is a move for a person to make.
type SheetMove struct {
	Name string  `json:"name"`
	Unit string  `json:"unit,omitempty"`
	From float64 `json:"from"`
	To   float64 `json:"to"`
}

// SheetReading is a reading for a person to take.
type SheetReading struct {
	Name string `json:"name"`
	Unit string `json:"unit,omitempty"`
	// Range is zero if any value will do.
	Range Range `json:"range,omitzero"`
	// Last is the last good reading, if there has been one.
	Last *float64 `json:"last,omitempty"`
}

// Entry is a person's answer to a Sheet. It says that the sheet's moves have been
// made, or gives its readings.
type Entry struct {
	// Sheet is the ID of the sheet that the person saw.
	Sheet string `json:"sheet"`
	By    string `json:"by"`
	// Values has every reading asked for, by name, with null for one that could not
	// be taken. It may also give any input that is not where it is thought or asked to be.
	Values map[string]*float64 `json:"values,omitempty"`
}
