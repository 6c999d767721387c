package driver_test

import (
	"math"
	"testing"

	"doublestep/edge/driver"
	"doublestep/edge/driver/modbus"
	"doublestep/edge/driver/opcua"
	"doublestep/schemas"
	"doublestep/services/simulator"
	"doublestep/services/simulator/mbserver"
	"doublestep/services/simulator/uaserver"
)

func TestSimulatorsServeMeasuredDisturbances(t *testing.T) {
	spec, err := simulator.Builtins()[0].Under(simulator.WithMeasuredDisturbance)
	must(t, err)
	ua, err := uaserver.Start(uaserver.Config{Plant: simulator.NewPlant(spec, 1)})
	must(t, err)
	defer ua.Close()
	mb, err := mbserver.Start(mbserver.Config{Plant: simulator.NewPlant(spec, 1)})
	must(t, err)
	defer mb.Close()
	const feed = 103.25
	ua.Do(func(s *uaserver.State) { s.D[0] = feed })
	mb.Do(func(s *mbserver.State) { s.D[0] = feed })

	read := func(p schemas.Plant, dialer func(schemas.Connection) driver.Dial) {
		p.Connection.Timeout = schemas.Seconds(60)
		p = settled(t, p)
		conn, err := dialer(p.Connection)(t.Context(), []driver.Tag{{Address: p.Disturbances[0].Tag}})
		must(t, err)
		readings := make([]driver.Reading, 1)
		must(t, conn.Read(t.Context(), readings))
		must(t, conn.Close(t.Context()))
		if !(math.Abs(readings[0].Value-feed) < 1e-9) {
			t.Errorf("%s reads %+v at %s", p.Connection.Driver, readings[0], p.Disturbances[0].Tag)
		}
	}
	read(ua.PlantFile(), opcua.Dialer)
	read(mb.PlantFile(), modbus.Dialer)
}
