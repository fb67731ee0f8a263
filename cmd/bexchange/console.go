package main

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net/url"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/bexchange/bexchange/internal/config"
	"github.com/bexchange/bexchange/internal/daemon/node"
	"github.com/bexchange/bexchange/internal/operator/api"
	"github.com/bexchange/bexchange/internal/operator/console"
	"github.com/bexchange/bexchange/internal/operator/operation"
	"github.com/bexchange/bexchange/internal/operator/terminal"
)

// consoleOptions say which exchange a console talks to, and how.
type consoleOptions struct {
	config, url, token, tokenFile, caFile string
	json, yes, keepGoing                  bool
}

func consoleCommand() *cobra.Command {
	var o consoleOptions
	cmd := &cobra.Command{
		Use:   "console (-c FILE | --url URL) [--json] [WORDS...]",
		Short: "Operate a running exchange",
		Long: "Operate a running exchange.\n\n" +
			"With words, it runs that one command and exits. Without, it holds a dialogue on\n" +
			"a terminal, or else runs the script on standard input, one command a line.\n" +
			"'bexchange console help' lists the commands.",
		Example: "  bexchange console -c alpha.yaml\n" +
			"  bexchange console -c alpha.yaml call 1001 2001 --pcr 2Mbit/s\n" +
			"  bexchange console -c alpha.yaml --json show vpcs\n" +
			"  bexchange console -c alpha.yaml < script.txt\n" +
			"  bexchange console --url https://alpha.example:8701 --token-file token monitor",
		// The words have options of their own, which cobra would refuse.
		DisableFlagParsing:    true,
		DisableFlagsInUseLine: true,
		RunE:                  o.run,
		ValidArgsFunction:     o.complete,
	}
	flags := cmd.Flags()
	flags.StringVarP(&o.config, "config", "c", "", "the configuration `FILE` of an exchange on this host")
	flags.StringVar(&o.url, "url", "", "the `URL` of an exchange's API, or $BEXCHANGE_URL")
	flags.StringVar(&o.token, "token", "", "its `TOKEN`, or $BEXCHANGE_TOKEN, which other users cannot see")
	flags.StringVar(&o.tokenFile, "token-file", "", "the `FILE` that holds its token")
	flags.StringVar(&o.caFile, "ca-file", "", "a PEM `FILE` with the authority or the certificate to trust for --url")
	flags.BoolVar(&o.json, "json", false, "print each reply as a line of JSON")
	flags.BoolVarP(&o.yes, "yes", "y", false, "ask for no confirmation")
	flags.BoolVar(&o.keepGoing, "keep-going", false, "let a script go on after a command fails")
	return cmd
}

// consoleWords sets the console's own flags, wherever they stand before "--",
// and returns the other words.
func consoleWords(cmd *cobra.Command, args []string) (words []string, _ error) {
	for len(args) > 0 && args[0] != "--" {
		word := args[0]
		args = args[1:]
		name, value, joined := strings.Cut(word, "=")
		flag := cmd.Flags().Lookup(strings.TrimPrefix(name, "--"))
		if len(name) == 2 && name[0] == '-' {
			flag = cmd.Flags().ShorthandLookup(name[1:])
		}
		switch {
		case flag == nil || flag.Name == "help" || !strings.HasPrefix(word, "-"):
			words = append(words, word)
			continue
		case joined:
		case flag.NoOptDefVal != "":
			value = flag.NoOptDefVal
		case len(args) == 0:
			return nil, usagef("%s needs a value", name)
		default:
			value, args = args[0], args[1:]
		}
		if err := flag.Value.Set(value); err != nil {
			return nil, usagef("%s is either true or false", name)
		}
	}
	if len(words) == 0 && len(args) > 0 { // the "--" only ends the console's flags
		args = args[1:]
	}
	return append(words, args...), nil
}

func (o *consoleOptions) run(cmd *cobra.Command, args []string) error {
	words, err := consoleWords(cmd, args)
	switch {
	case err != nil:
		return err
	case len(words) == 1 && isHelp(words[0]):
		return cmd.Help()
	case len(words) > 0 && strings.HasPrefix(words[0], "-") && !isHelp(words[0]):
		name, _, _ := strings.Cut(words[0], "=")
		return usagef("unknown flag: %s", name)
	}
	if err := o.check(); err != nil && !slices.ContainsFunc(words, isHelp) && (len(words) == 0 || !strings.EqualFold(words[0], "help")) {
		return err
	}
	c := terminal.Config{
		In: cmd.InOrStdin(), Out: cmd.OutOrStdout(), Err: cmd.ErrOrStderr(), Connect: o.connect,
		JSON: o.json, Yes: o.yes, KeepGoing: o.keepGoing, History: terminal.HistoryFile(),
	}
	if o.config != "" {
		c.Advice = "To start it: bexchange run -c " + operation.Quote(o.config)
	}
	if status := terminal.Run(cmd.Context(), c, words); status != terminal.Done {
		return exitStatus(status)
	}
	return nil
}

func isHelp(word string) bool { return word == "--help" || word == "-h" }

// check refuses flags that name no exchange, or two.
func (o *consoleOptions) check() error {
	switch {
	case o.config != "" && o.url != "":
		return usagef("give -c or --url, not both")
	case o.token != "" && o.tokenFile != "":
		return usagef("give --token or --token-file, not both")
	case o.config != "" && o.caFile != "":
		return usagef("--ca-file goes with --url; -c trusts the certificate that the configuration names")
	case o.config != "":
		return nil
	}
	// The environment counts only without -c, since its token is another exchange's.
	if o.url = cmp.Or(o.url, os.Getenv("BEXCHANGE_URL")); o.url == "" {
		return usagef("name the exchange, with -c FILE or --url URL")
	}
	if o.tokenFile == "" {
		_, fragment, _ := strings.Cut(o.url, "#") // as in the address of the page
		values, _ := url.ParseQuery(fragment)
		if o.token = cmp.Or(o.token, values.Get("token"), os.Getenv("BEXCHANGE_TOKEN")); o.token == "" {
			return usagef("--url needs a token, from --token-file, --token or $BEXCHANGE_TOKEN")
		}
	}
	return nil
}

func (o *consoleOptions) connect() (_ *api.Client, err error) {
	token := strings.TrimSpace(o.token)
	if o.tokenFile != "" {
		if token, err = api.ReadToken(o.tokenFile); err != nil {
			return nil, err
		}
	}
	if o.config != "" {
		c, err := config.Locate(o.config)
		if _, mistakes := errors.AsType[config.Problems](err); mistakes {
			return nil, fmt.Errorf("%w\nUntil the file is mended, --url and --token-file reach an exchange that is running", err)
		} else if err != nil {
			return nil, err
		}
		return node.Client(c, token)
	}
	var secure *tls.Config
	if o.caFile != "" {
		if secure, err = api.Trust(o.caFile); err != nil {
			return nil, err
		}
	}
	client, err := api.NewClient(o.url, token, secure)
	if err != nil {
		return nil, &console.UsageError{Message: err.Error()}
	}
	return client, nil
}

// complete gives the shell the console's own completion.
func (o *consoleOptions) complete(cmd *cobra.Command, args []string, partial string) ([]string, cobra.ShellCompDirective) {
	words, err := consoleWords(cmd, args)
	if err != nil { // the value of a flag, which most likely is a file
		return nil, cobra.ShellCompDirectiveDefault
	}
	ctx, cancel := context.WithTimeout(cmd.Context(), 2*time.Second)
	defer cancel()
	var names console.Names
	if o.check() == nil {
		if client, err := o.connect(); err == nil {
			defer client.Close()
			names = console.NamesFrom(ctx, client)
		}
	}
	for i := range words {
		words[i] = operation.Quote(words[i])
	}
	_, choices := console.Complete(strings.Join(append(words, partial), " "), names)
	return choices, cobra.ShellCompDirectiveNoFileComp
}
