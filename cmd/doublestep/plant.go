package main

import (
	_ "embed" // the sample plant file
	"errors"
	"fmt"
	"math"
	"os"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"doublestep/cmd/internal/cli"
	"doublestep/edge/driver"
	"doublestep/edge/driver/opcua"
	"doublestep/schemas"
)

//go:embed plant.yaml
var samplePlant string

func initCommand() *cobra.Command {
	return &cobra.Command{
		Use: "init [FILE]", Short: "Write a commented plant file", Args: cobra.MaximumNArgs(1), Example: "  doublestep init column-1.yaml",
		RunE: func(c *cobra.Command, args []string) error {
			path := append(args, "plant.yaml")[0]
			f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
			if err != nil {
				return cli.Exit(cli.BadInput, fmt.Errorf("%w; name another file", err))
			}
			_, err = f.WriteString(samplePlant)
			if err := errors.Join(err, f.Close()); err != nil {
				return err
			}
			fmt.Fprintf(c.OutOrStdout(), "Wrote %s. Put in your tags and limits, then: doublestep check %[1]s\n", path)
			return nil
		},
	}
}

func checkCommand() *cobra.Command {
	var offline bool
	c := &cobra.Command{
		Use: "check PLANT.yaml", Short: "Validate a plant file and read its tags, without writing", Args: cobra.ExactArgs(1),
		Example: "  doublestep check plant.yaml",
		RunE: func(c *cobra.Command, args []string) error {
			f, err := cli.LoadPlant(args[0])
			if err != nil {
				return err
			}
			if printFilePlan(c.OutOrStdout(), f); offline {
				return nil
			}
			readings, err := cli.CheckTags(c.Context(), f)
			if err != nil {
				return err
			}
			if f.Plant.Connection.Driver == schemas.DriverManual {
				fmt.Fprintln(c.OutOrStdout(), "Manual entry has no tags to read: run asks for the readings.")
				return nil
			}
			var rows [][]string
			var faults []error
			show := func(s schemas.Signal, allowed schemas.Range) {
				r := readings[s.Tag]
				value := strings.TrimSpace(fmt.Sprintf("%.6g %s", r.Value, s.Unit))
				if r.Status != "" {
					value, faults = r.Status, append(faults, f.AtTag(s.Tag, fmt.Errorf("%q does not read as good: %s", s.Name, r.Status)))
				} else if !allowed.Holds(r.Value) {
					faults = append(faults, f.AtTag(s.Tag, fmt.Errorf("%q reads %s, outside its range or limits", s.Name, value)))
				}
				rows = append(rows, []string{s.Name, value})
			}
			for _, in := range f.Plant.Inputs {
				show(in.Signal, in.Range)
			}
			for _, out := range f.Plant.Outputs {
				show(out.Signal, out.Limits(readings[out.Tag].Value))
			}
			for _, d := range f.Plant.Disturbances {
				show(schemas.Signal{Name: d.Name, Tag: d.Tag, Unit: d.Unit}, anything)
			}
			for _, in := range f.Plant.Inputs {
				for _, signal := range blockSignals(in) {
					show(signal, anything)
				}
			}
			if tag := f.Plant.Permissive; tag != "" {
				rows = append(rows, []string{"permissive", strconv.FormatBool(readings[tag].Status == "" && readings[tag].Value != 0)})
			}
			fmt.Fprintln(c.OutOrStdout(), "Readings:")
			printTable(c.OutOrStdout(), rows)
			return errors.Join(faults...)
		},
	}
	c.Flags().BoolVar(&offline, "offline", false, "do not connect")
	return c
}

var anything = schemas.Range{math.Inf(-1), math.Inf(1)}

// blockSignals names the tags of an input's PLC block, if it has one.
func blockSignals(in schemas.Input) []schemas.Signal {
	b := in.Block
	if b == nil {
		return nil
	}
	var signals []schemas.Signal
	for _, part := range [][2]string{
		{"mode", b.Mode.Tag}, {"setpoint", b.Setpoint}, {"output", b.Output}, {"p", b.Gains.P}, {"i", b.Gains.I}, {"d", b.Gains.D}, {"direct", b.Gains.Direct},
	} {
		if part[1] != "" {
			signals = append(signals, schemas.Signal{Name: in.Name + " block " + part[0], Tag: part[1]})
		}
	}
	return signals
}

func browseCommand() *cobra.Command {
	var connection schemas.Connection
	var match string
	var limit int
	var asJSON bool
	c := &cobra.Command{
		Use: "browse ENDPOINT|PLANT.yaml", Short: "List an OPC UA server's tags", Args: cobra.ExactArgs(1),
		Example: "  doublestep browse plant.yaml --match FIC\n  doublestep browse opc.tcp://127.0.0.1:4840 --security none",
		RunE: func(c *cobra.Command, args []string) error {
			if connection.Security != "none" && connection.Security != "encrypt" {
				return cli.Exit(cli.BadInput, errors.New("--security must be encrypt or none"))
			}
			if connection.Endpoint, connection.Timeout = args[0], schemas.Seconds(5); !strings.Contains(args[0], "://") {
				f, err := cli.LoadPlant(args[0])
				if err != nil {
					return err
				}
				if connection = f.Plant.Connection; connection.Driver != schemas.DriverOPCUA {
					return cli.Exit(cli.BadInput, f.AtKey("connection.driver", errors.New("only an OPC UA server can list its tags")))
				}
			}
			found, whole, err := opcua.Browse(c.Context(), connection, match, limit)
			if config := (*driver.ConfigError)(nil); errors.As(err, &config) {
				return cli.Exit(cli.BadInput, err)
			} else if err != nil {
				return err
			}
			if !whole {
				fmt.Fprintf(c.ErrOrStderr(), "Stopped after %d nodes; --limit allows more.\n", limit)
			}
			if asJSON {
				return printJSON(c.OutOrStdout(), append([]opcua.Variable{}, found...))
			}
			rows := [][]string{{"Path", "Tag", "Type", "Access", "Value"}}
			for _, v := range found {
				access, value := "read", v.Status
				if v.Writable {
					access = "read, write"
				}
				if v.Value != nil {
					value = fmt.Sprintf("%.6g", *v.Value)
				}
				rows = append(rows, []string{v.Path, v.Tag, v.Type, access, value})
			}
			printTable(c.OutOrStdout(), rows)
			return nil
		},
	}
	c.Flags().StringVar(&connection.Security, "security", "encrypt", "with an endpoint: encrypt or none")
	c.Flags().StringVar(&connection.ServerCertificate, "server-certificate", "", "with an endpoint: the server's certificate file or sha256: `fingerprint`")
	c.Flags().StringVar(&match, "match", "", "list only tags whose path holds this `text`")
	c.Flags().IntVar(&limit, "limit", 5000, "the most nodes to visit")
	c.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	return c
}
