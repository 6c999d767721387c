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
		if !root.ContainsGroup(title) {
			root.AddGroup(&cobra.Group{ID: title, Title: title + ":"})
		}
		for _, c := range commands {
			c.GroupID = title
			root.AddCommand(c)
		}
	}
	cobra.EnableCommandSorting = false
	add("Commissioning", demoCommand(), initCommand(), browseCommand(), checkCommand(), runCommand())
	add("From a file", identifyCommand(), designCommand())
	add("A running plant", append(orderCommands(), cli.StopCommands(root.Use)...)...)
	add("Data", backupCommand(), restoreCommand())
	for _, r := range registered {
		add(r.group, r.command())
	}
	return root
}

type registration struct {
	group   string
	command func() *cobra.Command
}

var registered []registration

// register adds a command to a group of the help, from an init function.
func register(group string, command func() *cobra.Command) {
	registered = append(registered, registration{group, command})
}
