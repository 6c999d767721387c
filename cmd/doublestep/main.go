// Command doublestep commissions the control loops of a multivariable plant.
package main

import (
	"os"

	"github.com/spf13/cobra"

	"doublestep/cmd/internal/cli"
)

func main() { os.Exit(cli.Main(rootCommand())) }

func rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "doublestep",
		Short: "Step-test a plant within its limits, identify it, and close its loops",
		Example: `  doublestep demo                          a whole start-up on a simulated column
  doublestep init plant.yaml               a plant file to fill in
  doublestep check plant.yaml              read its tags, and move nothing
  doublestep run plant.yaml --data column  commission it`,
	}
	add := func(title string, commands ...*cobra.Command) {
		root.AddGroup(&cobra.Group{ID: title, Title: title + ":"})
		for _, c := range commands {
			c.GroupID = title
			root.AddCommand(c)
		}
	}
	cobra.EnableCommandSorting = false
	add("Commissioning", demoCommand(), initCommand(), browseCommand(), checkCommand(), runCommand())
	add("From a file", identifyCommand())
	add("While run is running", append(orderCommands(), cli.StopCommands(root.Use)...)...)
	add("Data", backupCommand(), restoreCommand())
	return root
}
