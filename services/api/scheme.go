package api

import (
	"doublestep/control/scheme"
	"doublestep/schemas"
)

// The routes for a scheme, whose faceplates are in the agent's status, and for a scenario that runs live.
var (
	PostBlock = declare[scheme.Action, Plant]("block", "POST", "/plants/{plant}/block", Engineer,
		"Set a block's mode, set point or output, or enter a laboratory result with the plant time of its sampling")
	GetPacing  = declare[None, schemas.Pacing]("pacing", "GET", "/plants/{plant}/pacing", Viewer, "How a live scenario runs")
	PostPacing = declare[schemas.PacingChange, schemas.Pacing]("pace", "POST", "/plants/{plant}/pacing", Engineer, "Freeze, step or pace a live scenario, or set its loads")
)
