package main

import (
	"os"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/bexchange/bexchange/internal/lab/demo"
)

func testbedDemoCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "demo [" + strings.Join(demo.Names(), "|") + "]",
		Short: "Run real exchanges for a moment, and show their calls as a ladder",
		Long: "Start exchanges on loopback sockets, with their stores in a temporary directory,\n" +
			"give them console commands, and show the messages that they exchange. It cleans\n" +
			"up and exits; the status is 1 if anything turned out otherwise than it should.",
		Example:   "  bexchange testbed demo\n  bexchange testbed demo credit-call",
		Args:      cobra.MaximumNArgs(1),
		ValidArgs: demo.Names(),
	}
	transport := transportFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		name := append(args, demo.Names()[0])[0]
		d := demo.Named(strings.ToLower(name))
		if d == nil {
			return usagef("there is no demo %q: use %s", name, strings.Join(demo.Names(), " or "))
		}
		options := demo.Options{Output: cmd.OutOrStdout()}
		if options.Program, err = os.Executable(); err != nil {
			return err
		}
		if options.Transport, err = transport(); err != nil {
			return err
		}
		if f, ok := options.Output.(*os.File); ok && term.IsTerminal(int(f.Fd())) {
			options.Colour = os.Getenv("NO_COLOR") == "" && os.Getenv("TERM") != "dumb"
			options.Width, _, _ = term.GetSize(int(f.Fd())) // 0 is the default
		}
		ctx, stop := untilHangup(cmd.Context())
		defer stop()
		return d.Run(ctx, options)
	}
	return cmd
}
