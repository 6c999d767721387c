package main

import (
	"encoding/json"
	"flag"
	"os"
	"path/filepath"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/history/v1"
	"go.temporal.io/api/temporalproto"
	"go.temporal.io/sdk/client"

	"doublestep/internal/services/datadir"
	"doublestep/schemas"
)

var histories = flag.String("save-histories", "", "a folder in which to save the start-ups' histories, for the workflows' replay test")

// saveHistory saves the history of the site's start-up, if that was asked for.
func saveHistory(s *site) {
	if *histories == "" {
		return
	}
	check := func(err error) {
		if err != nil {
			s.Fatal(err)
		}
	}
	var r running
	b, err := os.ReadFile(datadir.Dir(s.dir).Running())
	check(err)
	check(json.Unmarshal(b, &r))
	temporal, err := client.Dial(client.Options{HostPort: r.Temporal, Namespace: schemas.Namespace})
	check(err)
	defer temporal.Close()
	var saved history.History
	for events := temporal.GetWorkflowHistory(s.Context(), schemas.WorkflowID(r.Plant), "", false, enums.HISTORY_EVENT_FILTER_TYPE_ALL_EVENT); events.HasNext(); {
		event, err := events.Next()
		check(err)
		saved.Events = append(saved.Events, event)
	}
	b, err = temporalproto.CustomJSONMarshalOptions{}.Marshal(&saved)
	check(err)
	check(os.WriteFile(filepath.Join(*histories, s.Name()+".json"), b, 0o600))
}
