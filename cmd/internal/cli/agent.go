package cli

import (
	"context"
	"errors"
	"fmt"
	"log/slog"

	"github.com/nats-io/nats.go"
	"github.com/spf13/cobra"

	"doublestep/edge"
	"doublestep/edge/driver"
	"doublestep/edge/driver/manual"
	"doublestep/internal/natslink"
	"doublestep/internal/services/datadir"
	"doublestep/schemas"
	"doublestep/schemas/plantfile"
)

// LoadPlant reads a plant file.
func LoadPlant(path string) (*plantfile.File, error) {
	f, err := plantfile.Load(path)
	return f, Exit(BadInput, err)
}

// ErrUnreachable marks a failure to connect that is no fault of the plant file.
var ErrUnreachable = errors.New("no connection to the plant")

// CheckTags reads every tag once, and writes nothing. What is the plant file's
// fault is BadInput, with its line.
func CheckTags(ctx context.Context, f *plantfile.File) (map[string]driver.Reading, error) {
	dial, _, err := dialer(f)
	if err != nil {
		return nil, err
	}
	readings, err := edge.Check(ctx, &f.Plant, dial)
	if err == nil {
		return readings, nil
	}
	each := []error{err}
	if joined := interface{ Unwrap() []error }(nil); errors.As(err, &joined) {
		each = joined.Unwrap()
	}
	var located []error
	for _, err := range each {
		var tag *driver.TagError
		var config *driver.ConfigError
		if errors.As(err, &tag) {
			located = append(located, f.AtTag(tag.Address, err))
		} else if errors.As(err, &config) {
			located = append(located, f.AtKey("connection."+config.Key, err))
		}
	}
	if len(located) > 0 {
		return nil, Exit(BadInput, errors.Join(located...))
	}
	return nil, fmt.Errorf("%w: %w", ErrUnreachable, err)
}

// Agent is an edge agent at work.
type Agent struct {
	agent  *edge.Agent
	log    *slog.Logger
	cancel context.CancelFunc
	ran    chan error
	unlink func()
	// desk is nil unless the driver is manual, and leave ends Attend.
	desk  *manual.Desk
	leave func()
}

// StartAgent starts scanning the plant, which first undoes any test left open.
func StartAgent(f *plantfile.File, dir datadir.Dir, log *slog.Logger) (*Agent, error) {
	dial, desk, err := dialer(f)
	if err != nil {
		return nil, err
	}
	if f.Plant.Connection.Driver == schemas.DriverReplay {
		log.Warn("a log stands in for the plant and does not respond to moves, so no model or loop from this run is of use")
	}
	agent, err := edge.Open(edge.Config{Plant: &f.Plant, Dir: dir.Edge(), Dial: dial, Log: log})
	if errors.Is(err, edge.ErrWiring) {
		return nil, Exit(BadInput, err)
	} else if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithCancel(context.Background())
	a := &Agent{agent: agent, log: log, cancel: cancel, ran: make(chan error, 1), unlink: func() {}, desk: desk, leave: func() {}}
	go func() { a.ran <- agent.Run(ctx) }()
	return a, nil
}

// Link connects the agent to the centre, whenever that can be reached.
func (a *Agent) Link(url string) error {
	nc, err := natslink.Connect(url, "doublestep agent", a.log)
	if err != nil {
		return fmt.Errorf("cannot use the NATS address: %w", err)
	}
	a.serve(nc, func(ctx context.Context) error { return a.agent.Serve(ctx, nc) })
	return nil
}

// serve answers the centre over nc until the agent stops.
func (a *Agent) serve(nc *nats.Conn, answer func(context.Context) error) {
	ctx, cancel := context.WithCancel(context.Background())
	served := make(chan struct{})
	go func() {
		defer close(served)
		if a.desk != nil {
			if err := a.desk.Serve(nc, a.agent.Plant.Name, a.log); err != nil {
				a.log.Error("cannot take manual entries from the centre", "error", err)
			}
		}
		if err := answer(ctx); err != nil {
			a.log.Error("cannot serve the centre", "error", err)
		}
	}()
	a.unlink = func() {
		cancel()
		<-served
		nc.Close()
	}
}

// Stop brings test moves back, and then stops the agent.
func (a *Agent) Stop() error {
	a.cancel()
	err := <-a.ran
	a.unlink()
	a.leave()
	return errors.Join(err, a.agent.Close())
}

// StopCommands returns the commands that press and release the emergency stop.
func StopCommands(program string) []*cobra.Command {
	command := func(name, short string, on bool, said string) *cobra.Command {
		var dir string
		c := &cobra.Command{
			Use: name, Short: short, Args: cobra.NoArgs, Example: fmt.Sprintf("  %s %s --data column-1", program, name),
			RunE: func(c *cobra.Command, _ []string) error {
				agents := datadir.Dir(dir).Agents()
				if len(agents) == 0 {
					return fmt.Errorf("%s is not an agent's data folder", dir)
				}
				var errs []error
				for _, agent := range agents {
					errs = append(errs, edge.SetEmergencyStop(agent, on))
				}
				if err := errors.Join(errs...); err != nil {
					return err
				}
				fmt.Fprintln(c.OutOrStdout(), said)
				return nil
			},
		}
		DataFlag(c, &dir)
		return c
	}
	return []*cobra.Command{
		command("stop", "Emergency stop: take test moves back and hold the loops; needs no centre", true,
			"The emergency stop is on. If the agent is running, it now takes test moves back and holds its loops."),
		command("release", "Turn the emergency stop off", false, "The emergency stop is off. Loops go on; a start-up waits to be resumed."),
	}
}
