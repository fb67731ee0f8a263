package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/bexchange/bexchange/internal/config"
	"github.com/bexchange/bexchange/internal/lab/overview"
	"github.com/bexchange/bexchange/internal/lab/processes"
	"github.com/bexchange/bexchange/internal/operator/console"
)

// readyTime is how long the links get to come up. A topology may describe a
// fault, so the network runs on if they do not.
const readyTime = 15 * time.Second

func testbedUpCommand() *cobra.Command {
	var plan processes.Plan
	cmd := &cobra.Command{
		Use:   "up [TOPOLOGY]",
		Short: "Run a network of exchanges as processes, until stopped",
		Long: "Write DIR/NAME.yaml for each exchange of a topology, on free loopback ports, and\n" +
			"run each as a process with its log in DIR/NAME.log, until SIGINT or SIGTERM.\n\n" +
			"TOPOLOGY is a file, or one of: " + strings.Join(config.Topologies(), ", ") + ".\n" +
			"By default it is the one that DIR last had, or else " + config.DefaultTopology + ". Run again on the same\n" +
			"DIR, it keeps the stored calls and any file that you have edited.",
		Example: "  bexchange testbed up --dir lab\n  bexchange testbed up three --dir lab3",
		Args:    cobra.MaximumNArgs(1),
		ValidArgsFunction: func(_ *cobra.Command, _ []string, partial string) ([]string, cobra.ShellCompDirective) {
			other := func(name string) bool { return !strings.HasPrefix(name, partial) }
			return slices.DeleteFunc(slices.Clone(config.Topologies()), other), cobra.ShellCompDirectiveDefault // files, if no name fits
		},
	}
	transport := transportFlag(cmd)
	cmd.Flags().StringVar(&plan.Dir, "dir", "", "keep files, stores and logs in `DIR`; by default in a temporary one")
	_ = cmd.MarkFlagDirname("dir") // the flag exists
	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		if plan.Transport, err = transport(); err != nil {
			return err
		}
		if len(args) > 0 {
			plan.Topology = args[0]
		}
		if plan.Dir == "" {
			if plan.Dir, err = os.MkdirTemp("", "bexchange-"); err != nil {
				return err
			}
			defer os.RemoveAll(plan.Dir)
		}
		ctx, stop := untilHangup(cmd.Context())
		defer stop()
		return testbedUp(ctx, plan, cmd.OutOrStdout(), cmd.ErrOrStderr())
	}
	return cmd
}

func transportFlag(cmd *cobra.Command) func() (processes.Transport, error) {
	name := cmd.Flags().String("transport", "auto", "`KIND` of link: sctp, tcp, or auto for SCTP where the system has it")
	_ = cmd.RegisterFlagCompletionFunc("transport", cobra.FixedCompletions([]string{"auto", "sctp", "tcp"}, cobra.ShellCompDirectiveNoFileComp))
	return func() (processes.Transport, error) {
		t, err := processes.ChooseTransport(strings.ToLower(*name))
		if err != nil {
			return t, usageError{err}
		}
		return t, nil
	}
}

// untilHangup lets a command clean up when its terminal is closed, unless it
// runs under nohup, and keeps a closed pipe from killing it.
func untilHangup(ctx context.Context) (context.Context, context.CancelFunc) {
	signal.Ignore(syscall.SIGPIPE)
	if signal.Ignored(syscall.SIGHUP) {
		return context.WithCancel(ctx)
	}
	return signal.NotifyContext(ctx, syscall.SIGHUP)
}

func testbedUp(ctx context.Context, plan processes.Plan, stdout, stderr io.Writer) (err error) {
	program, err := os.Executable()
	if err != nil {
		return err
	}
	layout, err := processes.Write(ctx, plan)
	if err != nil {
		return err
	}
	var all []*processes.Process
	defer func() { err = errors.Join(err, processes.Stop(all...)) }()
	for _, m := range layout.Members {
		if m.Edited {
			fmt.Fprintf(stderr, "%s has been edited, and runs as it is; remove it to have it written again\n", m.File)
		}
		p, err := processes.Start(program, m)
		if err != nil {
			return err
		}
		all = append(all, p)
	}
	for _, warning := range layout.Warnings {
		fmt.Fprintln(stderr, warning)
	}
	if err := awaitNetwork(ctx, all, stderr); err != nil || ctx.Err() != nil {
		return err
	}
	var configs []*config.Config
	for _, p := range all {
		configs = append(configs, p.Config)
	}
	whole, err := overview.Serve(configs)
	if err != nil {
		return err
	}
	defer whole.Close()
	describeNetwork(stdout, layout, all, commandName(program), whole.Page)
	supervise(ctx, all, commandName(program), stderr)
	return nil
}

// awaitNetwork fails only if a member cannot start.
func awaitNetwork(ctx context.Context, all []*processes.Process, stderr io.Writer) error {
	late := processes.Await(ctx, readyTime, func(ctx context.Context) error {
		if slices.ContainsFunc(all, (*processes.Process).Ended) {
			return nil
		}
		for _, p := range all {
			if err := p.Ready(ctx); err != nil {
				return fmt.Errorf("%s: %w", p.Process(), err)
			}
		}
		return nil
	})
	if i := slices.IndexFunc(all, (*processes.Process).Failed); i >= 0 {
		return errors.New(console.Text(all[i].Fate()))
	}
	if late != nil && ctx.Err() == nil {
		fmt.Fprintf(stderr, "not ready after %v, but running on: %s\n", readyTime, console.Text(late.Error()))
	}
	return nil
}

func describeNetwork(w io.Writer, l *processes.Layout, all []*processes.Process, program, wholeMap string) {
	var b strings.Builder
	fmt.Fprintf(&b, "Running %s in %s, with %s.\n\n", l.Topology, l.Dir, l.Transports())
	table := tabwriter.NewWriter(&b, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "  NAME\tPID\tLINE\tPAGE, SIGNED IN")
	var numbers []string
	caller := all[0]
	for _, p := range all {
		line := "-"
		if lines := p.Exchange.Lines; len(lines) > 0 {
			if line = lines[0].Number; numbers == nil || p.Name == caller.Name && p.Active() {
				caller = p
			}
			numbers = slices.Compact(append(numbers, line))
		}
		page, err := processes.Page(p.Config)
		if err != nil {
			page = "-"
		}
		fmt.Fprintf(table, "  %s\t%d\t%s\t%s\n", p.Process(), p.PID(), line, page)
	}
	_ = table.Flush() // into memory
	fmt.Fprintf(&b, "\nThe map of the network is at %s\n", wholeMap)
	command := fmt.Sprintf("  %s console -c %s", program, shellWord(caller.File))
	fmt.Fprintf(&b, "\nIn another terminal:\n\n%s\n", command)
	if len(numbers) > 1 {
		fmt.Fprintf(&b, "%s call %s %s\n%s show vpcs\n", command, shellWord(numbers[0]), shellWord(numbers[len(numbers)-1]), command)
	}
	describeHosts(&b, all, program)
	b.WriteString("\nEach log is beside its file, as NAME.log. Ctrl-C stops them all.\n")
	fmt.Fprint(w, b.String())
}

// describeHosts shows how to pass a file between the first and the last line that signal.
func describeHosts(w io.Writer, all []*processes.Process, program string) {
	var commands, numbers []string
	for _, p := range all {
		for _, l := range p.Exchange.Lines {
			if l.Signals() {
				commands, numbers = append(commands, fmt.Sprintf("  %s host -c %s --line %s", program, shellWord(p.File), l.Number)), append(numbers, l.Number)
			}
		}
	}
	if last := len(commands) - 1; last > 0 {
		fmt.Fprintf(w, "\nTo pass a file, in two terminals:\n\n%s listen > copy\n%s call %s < FILE\n", commands[last], commands[0], numbers[last])
	}
}

// supervise tells of each member that ends, until ctx does.
func supervise(ctx context.Context, all []*processes.Process, program string, stderr io.Writer) {
	fates := make(chan string, len(all))
	for _, p := range all {
		go func() {
			fates <- fmt.Sprintf("%s; the others go on. To start it again:\n  %s run -c %s\n", console.Text(p.Fate()), program, shellWord(p.File))
		}()
	}
	for {
		select {
		case <-ctx.Done():
			return
		case fate := <-fates:
			if ctx.Err() == nil { // Ctrl-C reaches the children too
				fmt.Fprint(stderr, fate)
			}
		}
	}
}

// commandName is how a user in another terminal runs this program. Under
// "go run", that is the path of the binary that it built.
func commandName(executable string) string {
	if name := os.Args[0]; !strings.ContainsAny(name, `/\`) {
		return shellWord(name)
	}
	return shellWord(executable)
}

var plainWord = regexp.MustCompile(`^[\w@%+=:,./-]+$`)

// shellWord quotes a word for a command line that the user will paste.
func shellWord(word string) string {
	switch {
	case os.PathSeparator == '\\' && strings.Contains(word, " "):
		return `"` + word + `"`
	case os.PathSeparator == '\\' || plainWord.MatchString(word):
		return word
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}

// tethered gives a command the hidden flag by which "testbed up" ties its
// children's lives to its own.
func tethered(cmd *cobra.Command) *cobra.Command {
	on := cmd.Flags().Bool(processes.TetherFlag, false, "stop when standard input ends")
	_ = cmd.Flags().MarkHidden(processes.TetherFlag) // the flag exists
	cmd.PreRun = func(cmd *cobra.Command, _ []string) {
		if !*on {
			return
		}
		ctx, cancel := context.WithCancel(cmd.Context())
		cmd.SetContext(ctx)
		go func() {
			defer cancel()
			_, _ = io.Copy(io.Discard, cmd.InOrStdin()) // an error ends it too
		}()
	}
	return cmd
}
