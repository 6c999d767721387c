// Command doublestep-edge is the agent on its own, to run beside a plant.
package main

import (
	"errors"
	"os"

	"github.com/spf13/cobra"

	"doublestep/cmd/internal/cli"
	"doublestep/services/datadir"
)

func main() {
	var dir, url string
	run := &cobra.Command{
		Use: "run PLANT.yaml", Short: "Scan a plant, and take commands from a centre", Args: cobra.ExactArgs(1),
		Example: "  doublestep-edge run plant.yaml --data column-1 --nats nats://centre:4222",
		RunE: func(c *cobra.Command, args []string) error {
			f, err := cli.LoadPlant(args[0])
			if err != nil {
				return err
			}
			if url == "" {
				url = os.Getenv("DOUBLESTEP_NATS")
			}
			if url == "" {
				return cli.Exit(cli.BadInput, errors.New("name the centre's NATS server with --nats or DOUBLESTEP_NATS"))
			}
			unlock, err := datadir.Dir(dir).Lock()
			if err != nil {
				return err
			}
			defer unlock()
			if _, err := cli.CheckTags(c.Context(), f); err != nil && !errors.Is(err, cli.ErrUnreachable) {
				return err
			}
			agent, err := cli.StartAgent(f, datadir.Dir(dir), cli.Logger(c.ErrOrStderr()))
			if err != nil {
				return err
			}
			if err = agent.Link(url); err == nil {
				<-c.Context().Done()
			}
			return errors.Join(err, agent.Stop())
		},
	}
	cli.DataFlag(run, &dir)
	run.Flags().StringVar(&url, "nats", "", "the NATS `URL`; put one that holds a token in DOUBLESTEP_NATS instead")

	root := &cobra.Command{Use: "doublestep-edge", Short: "The agent that moves a plant and keeps it safe"}
	root.AddCommand(append(cli.StopCommands(root.Use), run)...)
	os.Exit(cli.Main(root))
}
