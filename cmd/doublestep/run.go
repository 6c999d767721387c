package main

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"

	"doublestep/cmd/internal/cli"
	"doublestep/internal/atomicfile"
	"doublestep/schemas/plantfile"
	"doublestep/services/centre"
	"doublestep/services/datadir"
	"doublestep/services/simulator"
	"doublestep/services/simulator/uaserver"
)

type runOptions struct {
	dir, out, until, by     string
	yes, wait, resume, anew bool
	remoteAgent             bool
	servers                 centre.Servers
	// exit ends the program once the loops are closed.
	exit bool
}

func runCommand() *cobra.Command {
	var o runOptions
	c := &cobra.Command{
		Use: "run PLANT.yaml", Short: "Commission a plant, or go on where the data folder left off", Args: cobra.ExactArgs(1),
		Long: `Run step-tests the plant, identifies it, proposes loops, waits for your approval,
closes and checks the loops, and then keeps them running until Ctrl-C.

Ctrl-C brings test moves back first, and loses no finished experiment.
Exit codes: 0 done, 1 failed, 2 bad input, 3 a person is needed and there is no terminal.`,
		Example: `  doublestep run plant.yaml --data column-1
  doublestep run plant.yaml --data column-1 --until model --out model.json
  doublestep run plant.yaml --data column-1 --yes`,
		RunE: func(c *cobra.Command, args []string) error {
			o.servers.NATS = cmp.Or(o.servers.NATS, os.Getenv("DOUBLESTEP_NATS"))
			switch {
			case o.until != "" && o.until != "model":
				return cli.Exit(cli.BadInput, errors.New(`--until takes only "model"`))
			case o.remoteAgent && o.servers.NATS == "":
				return cli.Exit(cli.BadInput, errors.New("--remote-agent needs the --nats server that the agent uses"))
			}
			f, err := cli.LoadPlant(args[0])
			if err != nil {
				return err
			}
			if err := checkOut(o.out, args[0], o.dir); err != nil {
				return cli.Exit(cli.BadInput, err)
			}
			return commission(c, f, o)
		},
	}
	cli.DataFlag(c, &o.dir)
	byFlag(c, &o.by)
	flags := c.Flags()
	flags.StringVar(&o.out, "out", "", "the result `file` (default result.json in the data folder)")
	flags.StringVar(&o.until, "until", "", "`model`: exit at the approval, with the inputs restored")
	flags.BoolVar(&o.yes, "yes", false, "approve the proposal, if its model is trusted")
	flags.BoolVar(&o.wait, "wait", false, "when a person is needed, wait for approve, resume and the like from another terminal")
	flags.BoolVar(&o.resume, "resume", false, "go on after a pause, or after the trouble that stopped the last run")
	flags.BoolVar(&o.anew, "new", false, "abort the start-up that the data folder holds, and begin another")
	flags.StringVar(&o.servers.Temporal, "temporal", "", "the `address` of a Temporal server with a namespace \"doublestep\" (default embedded)")
	flags.StringVar(&o.servers.NATS, "nats", "", "the `URL` of a NATS server with JetStream (default DOUBLESTEP_NATS, or embedded)")
	flags.BoolVar(&o.remoteAgent, "remote-agent", false, "leave the plant to a doublestep-edge on the same NATS server")
	c.MarkFlagsMutuallyExclusive("yes", "until")
	return c
}

// checkOut refuses a result file that could not be written, before any plant time is spent.
func checkOut(out, plantFile, dataDir string) error {
	if out == "" {
		return nil
	}
	target, err := os.Stat(out)
	plant, _ := os.Stat(plantFile)
	if err == nil && (target.IsDir() || os.SameFile(target, plant)) {
		return fmt.Errorf("--out %s is a folder or the plant file; name another file", out)
	}
	if _, err := os.Stat(filepath.Dir(out)); err != nil && filepath.Dir(out) != filepath.Clean(dataDir) {
		return fmt.Errorf("--out: %w", err)
	}
	return nil
}

func commission(c *cobra.Command, f *plantfile.File, o runOptions) error {
	dir := datadir.Dir(o.dir)
	screen := newScreen(c)
	p, err := startParts(c.Context(), f, dir, o, cli.Logger(screen))
	if err != nil {
		return err
	}
	o.out = cmp.Or(o.out, dir.Result())
	s := &supervisor{runOptions: o, Centre: p.Centre, file: f, screen: screen, stdout: c.OutOrStdout()}
	err = s.supervise(c.Context())
	screen.live("")
	return errors.Join(err, p.stop())
}

func demoCommand() *cobra.Command {
	o := runOptions{yes: true, exit: true, by: "demo"}
	var ask bool
	var seed uint64
	about := "Demo commissions a simulated plant over OPC UA, Temporal and NATS, just as run\ndoes a real one, and exits. The plants:\n"
	var names []string
	for _, s := range simulator.Builtins() {
		about, names = about+fmt.Sprintf("\n  %-18s %s", s.Name, s.About), append(names, s.Name)
	}
	c := &cobra.Command{
		Use: "demo [PLANT]", Short: "A whole start-up on a simulated plant", Long: about, Args: cobra.MaximumNArgs(1), ValidArgs: names,
		Example: "  doublestep demo\n  doublestep demo paper-machine --ask",
		RunE: func(c *cobra.Command, args []string) error {
			spec, err := simulator.Builtin(append(args, names[0])[0])
			if err != nil {
				return cli.Exit(cli.BadInput, err)
			}
			server, err := uaserver.Start(uaserver.Config{Plant: simulator.NewPlant(spec, seed), Pace: time.Millisecond})
			if err != nil {
				return err
			}
			defer server.Close()
			if o.dir, err = os.MkdirTemp("", "doublestep-demo-"); err != nil {
				return err
			}
			path := filepath.Join(o.dir, "plant.yaml")
			text, err := plantfile.Marshal(server.PlantFile())
			if err := errors.Join(err, atomicfile.Write(path, text, 0o644)); err != nil {
				return err
			}
			f, err := plantfile.Load(path)
			if err != nil {
				return err
			}
			o.yes = !ask
			fmt.Fprintf(c.ErrOrStderr(), "%s, simulated.\n", spec.About)
			return commission(c, f, o)
		},
	}
	c.Flags().BoolVar(&ask, "ask", false, "wait for your approval of the proposal")
	c.Flags().Uint64Var(&seed, "seed", 1, "the seed of the plant's noise")
	c.Flags().StringVar(&o.out, "out", "", "the result `file` (default beside the report)")
	return c
}
