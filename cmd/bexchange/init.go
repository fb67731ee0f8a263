package main

import (
	"cmp"
	"fmt"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"github.com/bexchange/bexchange/internal/config"
	"github.com/bexchange/bexchange/internal/operator/console"
	"github.com/spf13/cobra"
)

const firstFile = `# One exchange. "bexchange run" starts it, and "bexchange console -c" operates it.
# The console's add, set and remove keep this file up to date, comments and all.
name: %s
point_code: %s # its address in the signalling network: each exchange needs its own
api: %s # for the console and the page; port 0 takes any that is free

# Subscribers. These are simulated, and answer by themselves.
lines:
  - {number: "%[4]d001"}
  - {number: "%[4]d002"}

# To reach another exchange, add a link, a peer, its VPCs and a route.
`

func initCommand() *cobra.Command {
	var name, code, address string
	cmd := &cobra.Command{
		Use:     "init FILE",
		Short:   "Write a short configuration that runs as it is",
		Example: "  bexchange init alpha.yaml\n  bexchange init beta.yaml --point-code 200",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			stem := strings.TrimSuffix(filepath.Base(args[0]), filepath.Ext(args[0]))
			if stem = strings.Trim(notInName.ReplaceAllString(stem, "-"), "-._"); len(stem) > 64 {
				stem = ""
			}
			hundreds, _ := strconv.Atoi(code) // a dashed code gets the lines of 100
			text := fmt.Sprintf(firstFile, strconv.Quote(cmp.Or(name, stem, "alpha")), code, strconv.Quote(address), max(hundreds/100, 1))
			c, err := config.Parse(args[0], []byte(text))
			if err != nil {
				return usageError{err}
			}
			if err := createFile(args[0], text, 0o644); err != nil {
				return err
			}
			_, err = fmt.Fprintf(cmd.OutOrStdout(), "%s has point code %d, and lines %s and %s. To start it:\n\n  bexchange run %s\n",
				c.Name, c.Exchange.PointCode, c.Exchange.Lines[0].Number, c.Exchange.Lines[1].Number, console.Text(shellWord(args[0])))
			return err
		},
	}
	cmd.Flags().StringVar(&name, "name", "", "the exchange's `NAME` (default: that of the file)")
	cmd.Flags().StringVar(&code, "point-code", "100", "its point `CODE`; 200 gives the lines 2001 and 2002")
	cmd.Flags().StringVar(&address, "api", "127.0.0.1:0", "the `ADDRESS` of its console and page")
	return cmd
}

var notInName = regexp.MustCompile(`[^\pL\pN\pM._-]+`)
