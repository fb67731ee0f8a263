package main

import (
	"context"
	"os"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/bexchange/bexchange/internal/config"
	"github.com/bexchange/bexchange/internal/daemon/node"
	"github.com/bexchange/bexchange/internal/operator/api"
	"github.com/bexchange/bexchange/internal/operator/operation"
)

func runCommand() *cobra.Command {
	var options node.Options
	cmd := &cobra.Command{
		Use:   "run [-c] FILE",
		Short: "Run one exchange in the foreground",
		Long: "Run one exchange in the foreground, with its log on standard error.\n\n" +
			"SIGINT and SIGTERM stop it cleanly; its answered calls stay in the store for the\n" +
			"next start. SIGHUP applies the file again, without touching calls.",
		Example: "  bexchange run -c alpha.yaml",
		Args:    cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if options.File != "" && len(args) > 0 {
				return usagef("name one configuration, not two")
			}
			if options.File += strings.Join(args, ""); options.File == "" {
				return usagef("name the configuration with -c FILE")
			}
			options.Log, options.Version = cmd.ErrOrStderr(), buildVersion()
			return runNode(cmd.Context(), options)
		},
	}
	cmd.Flags().StringVarP(&options.File, "config", "c", "", "the configuration `FILE`")
	cmd.Flags().BoolVar(&options.Cold, "cold", false, "forget the stored calls and reset every VPC; accounts and charges stay")
	cmd.Flags().BoolVar(&options.Alone, "alone", false, "take a group's last survivor out of it, with its calls; the others must stay stopped")
	_ = cmd.MarkFlagFilename("config", "yaml", "yml") // the flag exists
	return cmd
}

func runNode(ctx context.Context, options node.Options) error {
	signal.Ignore(syscall.SIGPIPE) // calls outlive the reader of the log
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	defer signal.Stop(hangups)

	c, err := config.Load(options.File)
	if err != nil {
		return err
	}
	n, err := node.Start(c, options)
	if err != nil {
		return err
	}
	// A token is shown to a person, and never written to a log.
	page := n.URL() + "/"
	if isTerminal(options.Log) {
		page += "#token=" + n.Tokens().Full
	}
	n.Announce(page, filepath.Join(c.DataDir, api.TokenFile))
	for reload := operation.Named("reload"); ; {
		select {
		case <-hangups:
			_, _ = n.Perform(ctx, reload, reload.NewRequest()) // the node logs the outcome
		case <-ctx.Done():
			return n.Stop()
		case <-n.Done():
			return n.Wait()
		}
	}
}
