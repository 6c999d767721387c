package api

import "doublestep/schemas"

// Entry answers a sheet of manual entry: it says that the sheet's moves have been made, or gives its readings.
type Entry struct {
	// Sheet is the id of the sheet that was seen.
	Sheet string `json:"sheet"`
	// Values are as in schemas.Entry.
	Values map[string]*float64 `json:"values,omitempty"`
}

// The routes for a plant whose driver is manual.
var (
	GetSheet  = declare[None, schemas.Sheet]("sheet", "GET", "/plants/{plant}/sheet", Viewer, "The moves to make, or the readings to take, in manual entry")
	PostEntry = declare[Entry, schemas.Sheet]("entry", "POST", "/plants/{plant}/entry", Engineer, "Confirm a sheet's moves, or give its readings")
)
