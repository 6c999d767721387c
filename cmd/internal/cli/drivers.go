package cli

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"

	"doublestep/edge/driver"
	"doublestep/edge/driver/files"
	"doublestep/edge/driver/manual"
	"doublestep/edge/driver/modbus"
	"doublestep/edge/driver/opcua"
	"doublestep/edge/driver/replay"
	"doublestep/schemas"
	"doublestep/schemas/plantfile"
)

// dialer returns the way to reach a plant, and for manual entry its desk.
func dialer(f *plantfile.File) (driver.Dial, *manual.Desk, error) {
	switch c := f.Plant.Connection; c.Driver {
	case schemas.DriverOPCUA:
		return opcua.Dialer(c), nil, nil
	case schemas.DriverModbus:
		return modbus.Dialer(c), nil, nil
	case schemas.DriverFiles:
		return files.Dialer(c), nil, nil
	case schemas.DriverReplay:
		return replay.Dialer(c, f.Plant.SampleInterval), nil, nil
	case schemas.DriverManual:
		desk := manual.NewDesk(&f.Plant)
		return desk.Dial, desk, nil
	}
	return nil, nil, Exit(BadInput, f.AtKey("simulation", errors.New("this file is a scenario with no connection; run it with doublestep simulate")))
}

// Attend shows a person the moves to make on out, and takes the readings from in,
// until the agent has stopped. It returns the lines of in that are not for manual
// entry: with any other driver, or no agent, that is in itself.
func (a *Agent) Attend(in io.Reader, out io.Writer) io.Reader {
	if a == nil || a.desk == nil {
		return in
	}
	ctx, cancel := context.WithCancel(context.Background())
	others, attended := make(lineReader, 16), make(chan struct{})
	go func() {
		defer close(attended)
		defer close(others)
		a.desk.Attend(ctx, in, out, func(line string) {
			select {
			case others <- line:
			default: // nobody is reading them
			}
		})
	}()
	a.leave = func() {
		cancel()
		<-attended
	}
	return bufio.NewReaderSize(others, 2*bufio.MaxScanTokenSize)
}

// lineReader reads a line at a time, into a buffer that can hold any.
type lineReader chan string

func (r lineReader) Read(into []byte) (int, error) {
	line, open := <-r
	if !open {
		return 0, io.EOF
	}
	return copy(into, fmt.Sprintln(line)), nil
}
