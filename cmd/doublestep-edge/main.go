// Command doublestep-edge is the agent on its own, to run beside a plant.
package main

import (
	"os"

	"doublestep/cmd/internal/cli"
)

func main() { os.Exit(cli.Main(cli.EdgeProgram())) }
