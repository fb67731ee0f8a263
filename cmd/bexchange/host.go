package main

import (
	"cmp"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/internal/base/units"
	"github.com/bexchange/bexchange/internal/config"
	"github.com/bexchange/bexchange/internal/daemon/host"
)

type hostOptions struct {
	host.Config
	file, line, version, address, pcr, mcr string
}

func hostCommand() *cobra.Command {
	var o hostOptions
	cmd := &cobra.Command{
		Use:   "host (-c FILE [--line NUMBER] | --local ADDRESS --remote ADDRESS) (call NUMBER|AESA | listen)",
		Short: "Be a subscriber: make or take a call, and pipe data over it",
		Long: "Be a subscriber on a line that signals. It sends standard input over the call, at\n" +
			"the call's rate, and prints what arrives. A caller releases at the end of its\n" +
			"input; a listener answers one call, and leaves the release to the caller. The\n" +
			"exit status is 1 if the call fails, or if any frame was lost.",
		Example: "  bexchange host -c lab/beta.yaml listen > copy\n  bexchange host -c lab/alpha.yaml call 2002 < file\n" +
			"  bexchange host --local 127.0.0.1:9102 --remote 127.0.0.1:9101 call 2001 --pcr 2Mbit/s",
		DisableFlagsInUseLine: true,
		ValidArgs:             []string{"call", "listen"},
		RunE:                  o.run,
	}
	flags := cmd.Flags()
	flags.StringVarP(&o.file, "config", "c", "", "take the addresses and the version from an exchange's `FILE`")
	flags.StringVar(&o.line, "line", "", "the `NUMBER` of the line in that file (default: the first that signals)")
	flags.StringVar(&o.Local, "local", "", "the UDP `ADDRESS` to bind, which is the remote one of the exchange's port")
	flags.StringVar(&o.Remote, "remote", "", "the UDP `ADDRESS` of the exchange's port")
	flags.StringVar(&o.version, "uni", "", "the `VERSION` of the UNI: 3.1 or 4.0 (default 4.0)")
	flags.StringVar(&o.address, "address", "", "use this `AESA`, and do not wait for ILMI to register one")
	flags.StringVar(&o.pcr, "pcr", "", "ask for this constant `RATE` each way (default: what is free, up to 50,000 cells/s)")
	flags.StringVar(&o.mcr, "mcr", "", "ask for ABR with this minimum `RATE`; --pcr is then its peak")
	return cmd
}

func (o *hostOptions) run(cmd *cobra.Command, args []string) error {
	if err := cmp.Or(o.readWords(args), o.readFlags()); err != nil {
		return err
	}
	if err := o.findLine(); err != nil {
		return err
	}
	stderr, clean := cmd.ErrOrStderr(), ""
	o.Input, o.Output = cmd.InOrStdin(), cmd.OutOrStdout()
	if isTerminal(stderr) && !isTerminal(o.Output) || isTerminal(stderr) && !isTerminal(o.Input) && args[0] == "call" {
		clean = "\r\x1b[K"
		o.Progress = func(r host.Report) { fmt.Fprintf(stderr, "%s%s", clean, tally(r)) }
	}
	o.Tell = func(step string) { fmt.Fprintf(stderr, "%s%s\n", clean, step) }
	ctx, stop := untilHangup(cmd.Context())
	defer stop()
	report, err := host.Run(ctx, o.Config)
	if err == nil || report != (host.Report{}) {
		o.Tell(tally(report))
	}
	return err
}

func isTerminal(stream any) bool {
	f, ok := stream.(*os.File)
	return ok && term.IsTerminal(int(f.Fd()))
}

func tally(r host.Report) string {
	return fmt.Sprintf("octets sent: %s, received: %s; frames lost: %d", units.Number(r.Sent), units.Number(r.Received), r.Lost)
}

func (o *hostOptions) readWords(args []string) error {
	switch {
	case slices.Equal(args, []string{"listen"}):
		return nil
	case len(args) != 2 || args[0] != "call":
		return usagef("say call NUMBER, call AESA, or listen")
	}
	digits := strings.NewReplacer("-", "", " ", "").Replace(args[1])
	if a, err := atm.ParseAESA(args[1]); err == nil {
		o.To.AESA = a
	} else if plain := strings.TrimPrefix(digits, "+"); plain != "" && len(plain) <= 32 && strings.Trim(plain, "0123456789") == "" {
		o.To.Digits = digits
	} else {
		return usagef("%.60q is neither a number nor an AESA of 40 hexadecimal digits", args[1])
	}
	return nil
}

func (o *hostOptions) readFlags() (err error) {
	if o.version != "" {
		if o.Version, err = config.ParseVersion(o.version); err != nil {
			return usagef("--uni: %w", err)
		}
	}
	if o.address != "" {
		if o.Address, err = atm.ParseAESA(o.address); err != nil {
			return usagef("--address: %w", err)
		}
	}
	if o.pcr != "" {
		rate, err := units.ParseRate(o.pcr)
		if err != nil || rate < 1 || rate > atm.MaxRate {
			return usagef("--pcr: %w", cmp.Or(err, fmt.Errorf("a rate is 1 to %d cells/s", atm.MaxRate)))
		}
		o.PCR = uint32(rate)
	}
	if o.mcr != "" {
		rate, err := units.ParseRate(o.mcr)
		if most := int64(cmp.Or(o.PCR, atm.MaxRate)); err != nil || rate > most {
			return usagef("--mcr: %w", cmp.Or(err, fmt.Errorf("a minimum is 0 to %d cells/s", most)))
		}
		o.ABR, o.MCR = true, uint32(rate)
	}
	if o.file == "" && (o.Local == "" || o.Remote == "") {
		return usagef("name the exchange's file with -c FILE, or give both --local and --remote")
	}
	return nil
}

func (o *hostOptions) findLine() error {
	if o.file == "" {
		return nil
	}
	c, err := config.Load(o.file)
	if err != nil {
		return err
	}
	line, found := host.On(c, o.line)
	if !found {
		return fmt.Errorf("%s has no %s that signals: add one with a port and uni, as the topology \"hosts\" has", c.Name, strings.TrimSpace("line "+o.line))
	}
	o.Local, o.Remote, o.Version = cmp.Or(o.Local, line.Local), cmp.Or(o.Remote, line.Remote), cmp.Or(o.Version, line.Version)
	return nil
}
