package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"doublestep/cmd/internal/cli"
	"doublestep/schemas"
	"doublestep/services/api"
)

// removal makes a command that removes something by its name.
func removal(verb, short, said string, route api.Endpoint[api.Name, api.None]) *cobra.Command {
	return remoteCommand(&cobra.Command{Use: verb + " NAME", Short: short, Args: cobra.ExactArgs(1)}, func(r remote, args []string) error {
		if err := post(r.Context(), r.client, route, "", api.Name{Name: args[0]}); err != nil {
			return err
		}
		return show(r, api.Name{Name: args[0]}, func() { fmt.Fprintln(r.OutOrStdout(), said) })
	})
}

func userCommand() *cobra.Command {
	var u api.NewUser
	add := remoteCommand(&cobra.Command{
		Use: "add NAME", Short: "Add a user, and print their token", Args: cobra.ExactArgs(1), Example: "  doublestep user add 'Ada Okafor' --role engineer",
	}, func(r remote, args []string) error {
		u.Name = args[0]
		if u.Replace && !r.Flags().Changed("role") {
			return cli.Exit(cli.BadInput, errors.New("--replace sets the role too, so give --role"))
		}
		added, err := api.Call(r.Context(), r.client, api.PostUser, "", u)
		if err != nil {
			return err
		}
		return show(r, added, func() {
			fmt.Fprintf(r.ErrOrStderr(), "The token of the %s %s. It is shown only now:\n", added.Role, added.Name)
			fmt.Fprintln(r.OutOrStdout(), added.Token)
		})
	})
	add.Flags().StringVar((*string)(&u.Role), "role", string(api.Viewer), "the `role`: viewer or engineer")
	add.Flags().BoolVar(&u.Replace, "replace", false, "give a user who exists a new token, and end their old one")
	completeFlag(add, "role", string(api.Viewer), string(api.Engineer))

	list := remoteCommand(&cobra.Command{Use: "list", Short: "List the users", Args: cobra.NoArgs}, func(r remote, _ []string) error {
		listed, err := api.Call(r.Context(), r.client, api.GetUsers, "", api.None{})
		if err != nil {
			return err
		}
		rows := [][]string{{"User", "Role", "Token made"}}
		for _, u := range listed.Users {
			rows = append(rows, []string{u.Name, string(u.Role), u.Created.Format(time.RFC3339)})
		}
		return show(r, listed, func() { printTable(r.OutOrStdout(), rows) })
	})
	audit := remoteCommand(&cobra.Command{Use: "audit", Short: "Who added and removed users and agents", Args: cobra.NoArgs}, func(r remote, _ []string) error {
		trail, err := api.Call(r.Context(), r.client, api.GetAccessAudit, "", api.None{})
		if err != nil {
			return err
		}
		return show(r, trail, func() { printTrail(r.OutOrStdout(), trail.Entries) })
	})
	return parent("user", "Add, list and remove a server's users", add, list,
		removal("remove", "Remove a user, with their token and sessions", "Removed.", api.PostRemoveUser), audit)
}

func agentCommand() *cobra.Command {
	list := remoteCommand(&cobra.Command{Use: "list", Short: "List the enrolled agents", Args: cobra.NoArgs}, func(r remote, _ []string) error {
		listed, err := api.Call(r.Context(), r.client, api.GetAgents, "", api.None{})
		if err != nil {
			return err
		}
		rows := [][]string{{"Agent", "Enrolled", "Plants"}}
		for _, a := range listed.Agents {
			rows = append(rows, []string{a.Name, a.Created.Format(time.RFC3339), strings.Join(a.Plants, ", ")})
		}
		return show(r, listed, func() { printTable(r.OutOrStdout(), rows) })
	})
	return parent("agent", "Enrol, list and revoke a server's agents", enrolCommand(), list, removal("revoke", "Revoke an agent's credential, and cut it off",
		"Revoked. The agent finishes any experiment alone, and its loops run on until it is stopped.", api.PostRevoke))
}

func enrolCommand() *cobra.Command {
	var plants []string
	var path string
	c := remoteCommand(&cobra.Command{
		Use: "enrol NAME", Aliases: []string{"enroll"}, Short: "Make a credential that is good for one agent's plants alone", Args: cobra.ExactArgs(1),
		Example: "  doublestep agent enrol edge-1 --plant column-1 --plant column-2",
	}, func(r remote, args []string) error {
		e := api.Enrolment{Name: args[0], Plants: plants}
		if len(plants) == 0 {
			e.Plants = args
		}
		enrol := func(w io.Writer) error {
			credential, err := api.Call(r.Context(), r.client, api.PostAgent, "", e)
			if err != nil {
				return err
			}
			return printJSON(w, credential)
		}
		if r.asJSON && path == "" {
			return enrol(r.OutOrStdout())
		}
		path = cmp.Or(path, schemas.Token(e.Name)+".credential")
		if err := createFile(path, 0o600, enrol); err != nil { // the file comes first, as the secret is given only once
			return err
		}
		return show(r, e, func() {
			fmt.Fprintf(r.OutOrStdout(), "Wrote %s, which is a secret. Move it to the plant's computer, and there:\n"+
				"  doublestep-edge run PLANT.yaml --data FOLDER --credential %[1]s\n", path)
		})
	})
	c.Flags().StringArrayVar(&plants, "plant", nil, "a plant's `name`, as in its file; once for each (default the agent's name)")
	c.Flags().StringVar(&path, "out", "", "the credential's `file` (default NAME.credential, or with --json standard output)")
	return c
}
