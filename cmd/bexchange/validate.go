package main

import (
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/bexchange/bexchange/internal/config"
	"github.com/bexchange/bexchange/internal/operator/console"
)

func validateCommand() *cobra.Command {
	var files []string
	cmd := &cobra.Command{
		Use:   "validate -c FILE [-c FILE...]",
		Short: "Check configurations or a topology, and print what was understood",
		Long: "Check configurations, and print what was understood. Mistakes and warnings go to\n" +
			"standard error, each with its line. Given the files of several exchanges, it\n" +
			"also finds where they disagree. It opens no socket and no store.",
		Example: "  bexchange validate -c alpha.yaml\n  bexchange validate alpha.yaml beta.yaml",
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(files)+len(args) == 0 {
				return usagef("name a configuration with -c FILE")
			}
			return validate(slices.Concat(files, args), cmd.OutOrStdout(), cmd.ErrOrStderr())
		},
	}
	cmd.Flags().StringArrayVarP(&files, "config", "c", nil, "a configuration `FILE`; repeat it to compare the ends")
	_ = cmd.MarkFlagFilename("config", "yaml", "yml") // the flag exists
	return cmd
}

func validate(files []string, stdout, stderr io.Writer) error {
	var configs []*config.Config
	var summaries []string
	var mistakes []error
	var warnings config.Problems
	for _, file := range files {
		data, err := config.ReadFile(file)
		var c *config.Config
		if err == nil && config.IsTopology(data) {
			summary, doubts, err := validateTopology(file, data)
			if summaries, warnings = append(summaries, summary), append(warnings, doubts...); err != nil {
				mistakes = append(mistakes, err)
			}
			continue
		} else if err == nil {
			c, err = config.Parse(file, data)
		}
		if err != nil {
			mistakes = append(mistakes, err)
			continue
		}
		configs, summaries, warnings = append(configs, c), append(summaries, c.Summary()), append(warnings, c.Warnings...)
	}
	if len(configs) > 1 {
		disagreements, doubts := config.CrossCheck(configs...)
		if warnings = append(warnings, doubts...); len(disagreements) > 0 {
			mistakes = append(mistakes, disagreements)
		} else if len(mistakes) == 0 {
			summaries = append(summaries, fmt.Sprintf("The %d files agree.\n", len(configs)))
		}
	}
	_, err := io.WriteString(stdout, strings.Join(summaries, "\n"))
	for _, w := range warnings {
		fmt.Fprintln(stderr, w)
	}
	if len(mistakes) > 0 {
		fmt.Fprintln(stderr, console.Lines(errors.Join(mistakes...).Error()))
		return exitStatus(exitFailed)
	}
	return err
}

// validateTopology only warns of ends that disagree, since a topology may mean them to.
func validateTopology(file string, data []byte) (summary string, warnings config.Problems, _ error) {
	t, err := config.ParseTopology(file, data, config.TopologyOptions{Dir: filepath.Dir(file)})
	if err != nil {
		return "", nil, err
	}
	for _, m := range t.Members {
		summary += m.Summary() + "\n"
	}
	disagreements, _ := config.CrossCheck(t.Configs()...)
	for i := range disagreements {
		disagreements[i].Warning = true
	}
	return summary + fmt.Sprintf("The topology is sound. Processes: %d.\n", len(t.Members)), append(t.Warnings, disagreements...), nil
}
