package main

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/bexchange/bexchange/internal/base/files"

	"github.com/spf13/cobra"

	"github.com/bexchange/bexchange/internal/operator/console"
	"github.com/bexchange/bexchange/testbed"
)

// scenarioReadLimit is more than a scenario may have, so a longer file is refused.
const scenarioReadLimit = 8 << 20

type scenarioRun struct {
	update, quiet, verbose bool
	out, findings          io.Writer
}

func testbedRunCommand() *cobra.Command {
	var r scenarioRun
	cmd := &cobra.Command{
		Use:   "run SCENARIO...",
		Short: "Run scenario files on virtual time",
		Long: "Run scenario files, or every *.scenario under a directory, on virtual time.\n" +
			"A file that is named has its ladder printed. The exit status is 1 if a step's\n" +
			"output differs or is unchecked, or if anything is left at the end.",
		Example: "  bexchange testbed run examples/first-call.scenario\n" +
			"  bexchange testbed run --update mine.scenario   fill in the expected output\n" +
			"  bexchange testbed run testbed/scenarios",
		Args:              cobra.MinimumNArgs(1),
		ValidArgsFunction: cobra.FixedCompletions([]string{"scenario"}, cobra.ShellCompDirectiveFilterFileExt),
		RunE:              r.all,
	}
	cmd.Flags().BoolVar(&r.update, "update", false, "rewrite the expected output in place")
	cmd.Flags().BoolVarP(&r.quiet, "quiet", "q", false, "print no ladders")
	cmd.Flags().BoolVarP(&r.verbose, "verbose", "v", false, "print the ladders of a directory's scenarios too")
	cmd.MarkFlagsMutuallyExclusive("quiet", "verbose")
	return cmd
}

func (r *scenarioRun) all(cmd *cobra.Command, args []string) error {
	r.out, r.findings = cmd.OutOrStdout(), cmd.ErrOrStderr()
	var files []string
	for _, arg := range args {
		found, err := scenarioFiles(arg)
		if err != nil {
			return err
		}
		files = append(files, found...)
	}
	failed := 0
	for _, file := range files {
		if err := cmd.Context().Err(); err != nil {
			return errors.New("interrupted")
		}
		verdict, err := r.one(file, r.verbose || !r.quiet && slices.Contains(args, file))
		if err != nil {
			fmt.Fprintln(r.findings, console.Lines(err.Error()))
			failed++
		}
		fmt.Fprintf(r.out, "%-9s %s\n", verdict, console.Text(file))
	}
	if len(files) > 1 {
		fmt.Fprintf(r.out, "%d of %d scenarios passed\n", len(files)-failed, len(files))
	}
	if failed > 0 {
		return exitStatus(exitFailed)
	}
	return nil
}

func scenarioFiles(path string) (files []string, err error) {
	if info, err := os.Stat(path); err != nil || !info.IsDir() {
		return []string{path}, err
	}
	err = fs.WalkDir(os.DirFS(path), ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() && strings.EqualFold(filepath.Ext(name), ".scenario") {
			files = append(files, filepath.Join(path, name))
		}
		return err
	})
	if err == nil && len(files) == 0 {
		err = fmt.Errorf("there is no *.scenario file under %s", path)
	}
	return files, err
}

// one runs a file, and returns a word for the outcome.
func (r *scenarioRun) one(file string, ladder bool) (verdict string, err error) {
	text, err := readScenario(file)
	if err != nil {
		return "FAILED", err
	}
	result, err := testbed.RunScenario(file, text)
	if err != nil {
		return "FAILED", err
	}
	if ladder {
		fmt.Fprintln(r.out, console.Lines(result.Transcript))
	}
	verdict = "ok"
	if r.update && len(result.Mismatches)+len(result.Unchecked) > 0 {
		if err := files.Rewrite(file, text, []byte(result.Transcript)); err != nil {
			return "FAILED", err
		}
		verdict, result.Mismatches, result.Unchecked = "updated", nil, nil
	}
	if result.Passed() {
		return verdict, nil
	}
	findings := strings.Join(slices.Concat(result.Mismatches, result.Unchecked, result.Failures), "\n")
	if len(result.Mismatches)+len(result.Failures) == 0 {
		return "UNCHECKED", fmt.Errorf("%s\nread the output, and if it is right, record it with --update", findings)
	}
	return "FAILED", errors.New(findings)
}

func readScenario(file string) ([]byte, error) {
	f, err := os.Open(file)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	return io.ReadAll(io.LimitReader(f, scenarioReadLimit))
}
