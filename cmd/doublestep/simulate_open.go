package main

import (
	"errors"
	"fmt"
	"log/slog"
	"os"

	"github.com/spf13/cobra"

	"doublestep/cmd/internal/cli"
	"doublestep/internal/services/scenario"
	"doublestep/internal/services/service"
	"doublestep/schemas"
)

// openLive runs a centre and an agent on a scenario's plant, and leaves the rest to a person in the console.
func (f *simulateFlags) openLive(c *cobra.Command, s *scenario.Scenario) error {
	ctx, log := c.Context(), slog.New(slog.NewTextHandler(c.ErrOrStderr(), &slog.HandlerOptions{Level: slog.LevelWarn}))
	live, err := s.Live(ctx, f.variant, log)
	if err != nil {
		return cli.Exit(cli.BadInput, err)
	}
	if c.Flags().Changed("speed") {
		if refusal := live.Change(schemas.PacingChange{Speed: &f.speed}).Refusal; refusal != "" {
			return cli.Exit(cli.BadInput, errors.New("--speed: "+refusal))
		}
	}
	dir, err := os.MkdirTemp("", "doublestep-simulate-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	centre, err := service.Start(ctx, service.Config{Dir: dir, Listen: "127.0.0.1:0", Log: log})
	if err != nil {
		return err
	}
	defer centre.Stop()
	stop, err := centre.Play(ctx, live)
	if err != nil {
		return err
	}
	defer stop()
	pacing := live.Change(schemas.PacingChange{Frozen: &f.frozen})
	how := fmt.Sprintf("%g times as fast as life", pacing.Speed)
	if f.frozen {
		how = "frozen"
	}
	link := fmt.Sprintf("%s/sign-in#token=%s&to=/plants/%s", centre.URL, centre.FirstToken, schemas.Token(s.Plant.Name))
	fmt.Fprintf(c.ErrOrStderr(), "Variant %q, %s. Freeze, step and pace it in the console; it runs until Ctrl-C:\n", pacing.Variant, how)
	fmt.Fprintln(c.OutOrStdout(), link)
	if err := openBrowser(link); err != nil {
		fmt.Fprintln(c.ErrOrStderr(), "No browser could be opened, so open that link yourself.")
	}
	<-ctx.Done()
	return nil
}
