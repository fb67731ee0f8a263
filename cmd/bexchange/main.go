// Bexchange is the call-control engine of a B-ISDN exchange, with its operator
// console, a decoder for its signalling, and a testbed.
//
// Results go to standard output; logs, progress and errors to standard error.
// The exit status is 0 when done, 1 when refused or failed, and 2 for wrong
// usage.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"

	"github.com/bexchange/bexchange/internal/operator/console"
	"github.com/spf13/cobra"
)

const (
	exitFailed = 1
	exitUsage  = 2
)

// subcommands has a line for each subcommand, and each has a file. They take
// their streams and their context from the cobra command, never from os.
func subcommands() []*cobra.Command {
	return []*cobra.Command{
		consoleCommand(),
		decodeCommand(),
		dissectorCommand(),
		hostCommand(),
		initCommand(),
		keygenCommand(),
		tethered(runCommand()),
		testbedCommand(),
		validateCommand(),
		versionCommand(),
	}
}

func main() { os.Exit(run(os.Args[1:], os.Stdin, os.Stdout, os.Stderr)) }

// run runs a command line until it is done, or until SIGINT or SIGTERM has
// stopped it, and returns the exit status.
func run(args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // a second signal ends the process at once
	return runContext(ctx, args, stdin, stdout, stderr)
}

// runContext is run with ctx in place of the signals.
func runContext(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	root := rootCommand()
	root.SetArgs(append([]string{}, args...)) // cobra takes nil for os.Args
	root.SetIn(stdin)
	root.SetOut(stdout)
	root.SetErr(stderr)
	root.InitDefaultCompletionCmd(args...)
	started := false
	prepare(root, &started)

	cmd, err := root.ExecuteContextC(ctx)
	if err != nil && !started { // cobra has refused the flags or the arguments
		err = usageError{err}
	}
	return report(cmd, err)
}

func rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "bexchange",
		Short: "The call-control engine of a B-ISDN (ATM) exchange",
		Example: "  bexchange testbed demo           two exchanges, real calls and their ladder\n" +
			"  bexchange run -c alpha.yaml      run an exchange\n" +
			"  bexchange console -c alpha.yaml  operate it",
		Version:       versionLine(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetVersionTemplate("{{.Version}}\n")
	root.AddCommand(subcommands()...)
	return root
}

// prepare has every command note that it has started. One that only groups
// others gets to refuse a word that names none of them, which cobra would
// answer with help and success.
func prepare(cmd *cobra.Command, started *bool) {
	if !cmd.Runnable() {
		cmd.Args, cmd.RunE, cmd.SuggestionsMinimumDistance = cobra.ArbitraryArgs, needSubcommand, 2
	}
	if action := cmd.RunE; action != nil {
		cmd.RunE = func(cmd *cobra.Command, args []string) error {
			*started = true
			return action(cmd, args)
		}
	}
	for _, sub := range cmd.Commands() {
		prepare(sub, started)
	}
}

func needSubcommand(cmd *cobra.Command, args []string) error {
	if len(args) == 0 {
		fmt.Fprint(cmd.ErrOrStderr(), cmd.UsageString())
		return exitStatus(exitUsage)
	}
	if likely := cmd.SuggestionsFor(args[0]); len(likely) > 0 {
		return usagef("unknown command %q; did you mean %q?", args[0], likely[0])
	}
	return usagef("unknown command %q", args[0])
}

// report prints a command's error, and returns the exit status for it.
func report(cmd *cobra.Command, err error) int {
	if err == nil {
		return 0
	}
	if status, ok := errors.AsType[exitStatus](err); ok {
		return int(status)
	}
	fmt.Fprintf(cmd.ErrOrStderr(), "%s: %v\n", cmd.CommandPath(), console.Lines(err.Error()))
	if _, ok := errors.AsType[usageError](err); ok {
		fmt.Fprintf(cmd.ErrOrStderr(), "Run '%s --help' for usage.\n", cmd.CommandPath())
		return exitUsage
	}
	return exitFailed
}

// usageError is a mistake in the command line. Any other error is a failure.
type usageError struct{ error }

func (e usageError) Unwrap() error { return e.error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// exitStatus ends a command that has already said what went wrong.
type exitStatus int

func (s exitStatus) Error() string { return fmt.Sprintf("exit status %d", int(s)) }
