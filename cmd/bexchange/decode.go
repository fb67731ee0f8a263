package main

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/bexchange/bexchange/internal/base/textfile"
	"github.com/bexchange/bexchange/internal/config"
	"github.com/bexchange/bexchange/internal/trace"
	"github.com/bexchange/bexchange/internal/trace/capture"
	"github.com/bexchange/bexchange/ss7/mtp"
)

// decoding is one run of the decode command.
type decoding struct {
	json, ladder, mermaid, japan, ansi bool
	as, configFile                     string

	decoder  trace.Decoder
	protocol trace.Protocol             // empty to guess
	names    func(mtp.PointCode) string // for a ladder's columns
	rows     []trace.Row                // not drawn yet
	drawing  trace.Ladder
	shown    int
	out      *bufio.Writer
	stderr   io.Writer
}

func decodeCommand() *cobra.Command {
	var d decoding
	cmd := &cobra.Command{
		Use:   "decode [flags] FILE|HEX",
		Short: "Decode a capture, or one message in hex",
		Long: "Decode a capture (pcap or pcapng, also gzipped), or one message in hex.\n" +
			"Hex may be the arguments or a file. With -, or in a pipe, standard input is read.",
		Example: "  bexchange decode --ladder trace.pcapng\n" +
			"  bexchange decode 10 00 0a c3 03 00 06 03 82 00 00 00 07\n" +
			"  xxd message.bin | bexchange decode --as sccp --json",
		RunE: d.run,
	}
	flags := cmd.Flags()
	flags.BoolVar(&d.json, "json", false, "print a line of JSON for each message")
	flags.BoolVar(&d.ladder, "ladder", false, "draw a ladder in text")
	flags.BoolVar(&d.mermaid, "mermaid", false, "draw a ladder in Mermaid")
	flags.StringVar(&d.as, "as", "", "the `PROTOCOL` of hex: bisup, sccp, m3ua, mtp3, q2931, sscop or cell (default: guess)")
	flags.BoolVar(&d.japan, "japan", false, "read 16-bit point codes and NTT's addresses")
	flags.BoolVar(&d.ansi, "ansi", false, "read 24-bit point codes and ANSI's addresses")
	flags.BoolVar(&d.decoder.ShowSecrets, "show-secrets", false, "show PINs and secret numbers")
	flags.BoolVar(&d.decoder.Identifiers, "identifiers", false, "put signalling and transaction identifiers in summaries")
	flags.StringVarP(&d.configFile, "config", "c", "", "take the B-ISUP codes, the variant and names from an exchange's `FILE`")
	protocols := []string{
		string(trace.AsBISUP), string(trace.AsSCCP), string(trace.AsM3UA), string(trace.AsMTP3),
		string(trace.AsQ2931), string(trace.AsSSCOP), string(trace.AsCell),
	}
	_ = cmd.RegisterFlagCompletionFunc("as", cobra.FixedCompletions(protocols, cobra.ShellCompDirectiveNoFileComp)) // the flag exists
	return cmd
}

func (d *decoding) run(cmd *cobra.Command, args []string) error {
	if err := d.configure(); err != nil {
		return err
	}
	d.out, d.stderr = bufio.NewWriter(cmd.OutOrStdout()), cmd.ErrOrStderr()
	// Reading a pipe cannot be cancelled, so a signal does not wait for it.
	done := make(chan error, 1)
	go func() {
		err := d.input(cmd.Context(), cmd.InOrStdin(), args)
		d.draw()
		done <- errors.Join(err, d.out.Flush())
	}()
	select {
	case err := <-done:
		return err
	case <-cmd.Context().Done():
		return errInterrupted
	}
}

var errInterrupted = errors.New("interrupted")

func (d *decoding) configure() (err error) {
	if d.json && (d.ladder || d.mermaid) {
		return usagef("--json does not go with --ladder or --mermaid")
	}
	if d.as != "" {
		if d.protocol, err = trace.ParseProtocol(d.as); err != nil {
			return usagef("--as: %w", err)
		}
	}
	if d.configFile != "" {
		c, err := config.Load(d.configFile)
		if err != nil {
			return err
		}
		d.decoder.Codes, d.decoder.Variant, d.names = c.Exchange.Codes, c.M3UA.Variant, c.PointName
	}
	switch {
	case d.japan && d.ansi:
		return usagef("give --japan or --ansi, not both")
	case d.japan:
		d.decoder.Variant = mtp.Japan
	case d.ansi:
		d.decoder.Variant = mtp.ANSI
	}
	d.decoder.Segments = trace.Segments{}
	return nil
}

// input finds out whether the arguments name a file or are hex themselves.
func (d *decoding) input(ctx context.Context, stdin io.Reader, args []string) error {
	text := strings.Join(args, " ")
	if len(args) == 0 || text == "-" {
		return d.standardInput(ctx, stdin, len(args) == 0)
	}
	info, absent := os.Stat(args[0])
	if absent == nil && !info.IsDir() || errors.Is(absent, fs.ErrPermission) {
		return d.file(ctx, args)
	}
	runs, err := capture.ParseHex(text)
	switch {
	case err == nil:
		return d.messages(runs)
	case absent == nil:
		return fmt.Errorf("%s is a folder", args[0])
	case len(args) == 1 && !strings.Contains(text, "\n"):
		return fmt.Errorf("there is no file %.80q, and as hex: %w", text, err)
	}
	return err
}

// standardInput takes it for a mistake when there are no arguments and nothing
// is piped in.
func (d *decoding) standardInput(ctx context.Context, stdin io.Reader, implied bool) error {
	errNoInput := usagef("give a capture file, or a message in hex")
	if f, ok := stdin.(*os.File); ok && implied && term.IsTerminal(int(f.Fd())) {
		return errNoInput
	}
	in := bufio.NewReader(stdin)
	if _, err := in.Peek(1); implied && errors.Is(err, io.EOF) {
		return errNoInput
	}
	return d.stream(ctx, "standard input", in)
}

func (d *decoding) file(ctx context.Context, args []string) error {
	if len(args) > 1 {
		return usagef("give one file, not %d", len(args))
	}
	f, err := os.Open(args[0])
	if err != nil {
		return err
	}
	defer f.Close()
	return d.stream(ctx, args[0], f)
}

// stream decodes a capture or a text, whichever it is.
func (d *decoding) stream(ctx context.Context, name string, r io.Reader) error {
	in := bufio.NewReader(flushBefore{r, d.out})
	if head, _ := in.Peek(capture.MagicLen); capture.IsCapture(head) { // the next read reports an error again
		return d.capture(ctx, name, in)
	}
	data, err := io.ReadAll(io.LimitReader(in, capture.MaxHexText+1))
	if err != nil {
		return err
	}
	text, err := textfile.Decode(data, textfile.Replace)
	if err != nil || len(data) > capture.MaxHexText {
		return fmt.Errorf("%s is neither a pcap or pcapng file nor one message in hex", name)
	}
	runs, err := capture.ParseHex(text)
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return d.messages(runs)
}

// flushBefore shows what has been decoded before it waits for more input, so a
// live capture can be piped in.
type flushBefore struct {
	io.Reader
	out *bufio.Writer
}

func (f flushBefore) Read(b []byte) (int, error) {
	_ = f.out.Flush() // the next write reports an error again
	return f.Reader.Read(b)
}

// messages shows every message in the runs of octets, and says what is left over.
func (d *decoding) messages(runs [][]byte) (err error) {
	for _, octets := range runs {
		for len(octets) > 0 {
			n, failure := d.message(octets)
			octets, err = octets[n:], errors.Join(err, failure)
		}
	}
	return err
}

// message shows the message that the octets start with, and returns how many it took.
func (d *decoding) message(octets []byte) (n int, err error) {
	protocol := d.protocol
	if protocol == "" {
		if protocol, err = d.decoder.Guess(octets); err != nil {
			return len(octets), fmt.Errorf("%w; name it with --as to see what is wrong, or try --japan or --ansi", err)
		}
	}
	end := d.decoder.Extent(protocol, octets)
	n = len(octets)
	if next, err := d.decoder.Guess(octets[end:]); err == nil && next == protocol || protocol == trace.AsCell {
		n = end
	}
	m := d.decoder.Decode(protocol, octets[:n])
	if end < n && m.Error == "" {
		m.Remark = fmt.Sprintf("the last %d octets are no part of it", n-end)
		fmt.Fprintf(d.stderr, "the last %d octets are no part of the message\n", n-end)
	}
	if m.Fits != nil {
		fmt.Fprintf(d.stderr, "the message %s\n", misfit(*m.Fits))
	}
	if err := d.show(m); err != nil || m.Error == "" {
		return n, err
	}
	return n, errors.New(m.Error)
}

func misfit(v mtp.Variant) string {
	return [...]string{"seems to have 14-bit point codes: leave out --japan and --ansi", "seems to be of a Japanese network, which needs --japan",
		"seems to have 24-bit point codes, which need --ansi"}[v]
}

func (d *decoding) capture(ctx context.Context, name string, in io.Reader) error {
	if d.protocol != "" {
		fmt.Fprintf(d.stderr, "%s is a capture, which names its own protocols: --as is ignored\n", name)
	}
	d.drawing.Times = trace.Elapsed
	totals, err := capture.Read(in, d.decoder, func(m trace.Message) error {
		if ctx.Err() != nil {
			return errInterrupted
		}
		return d.show(m)
	})
	d.draw()
	_ = d.out.Flush() // the last flush reports an error again
	if remarks := d.remarks(totals); len(remarks) > 0 {
		fmt.Fprintf(d.stderr, "%s: %s\n", name, strings.Join(remarks, "; "))
	}
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	if totals.Unsupported > 0 && totals.Unsupported == totals.Frames || widespread(totals, mtp.ANSI) {
		return exitStatus(exitFailed)
	}
	return nil
}

// widespread reports whether more messages fit another variant than chance explains.
func widespread(t capture.Totals, v mtp.Variant) bool {
	return 10*t.Misfits[v] > t.Messages && t.Misfits[v] == slices.Max(t.Misfits[:])
}

// remarks says what the output of a capture lacks.
func (d *decoding) remarks(t capture.Totals) (remarks []string) {
	remark := func(applies bool, format string, args ...any) {
		if applies {
			remarks = append(remarks, fmt.Sprintf(format, args...))
		}
	}
	remark(t.Messages == 0, "no signalling messages (frames: %d)", t.Frames)
	remark(t.Unsupported > 0, "link type %d is not supported (frames: %d)", t.LinkType, t.Unsupported)
	remark(t.Repeated > 0, "retransmissions left out: %d", t.Repeated)
	remark(t.Malformed > 0, "malformed messages: %d of %d", t.Malformed, t.Messages)
	for _, what := range slices.Sorted(maps.Keys(t.Skipped)) {
		remark(true, "skipped: %s (frames: %d)", what, t.Skipped[what])
	}
	for v, n := range t.Misfits {
		remark(widespread(t, mtp.Variant(v)), "it %s (messages: %d)", misfit(mtp.Variant(v)), n)
	}
	return remarks
}

// ladderPage is how many rows are gathered before any is drawn, so that the
// heading has their nodes.
const ladderPage = 1000

func (d *decoding) show(m trace.Message) (err error) {
	switch d.shown++; {
	case d.json:
		encoder := json.NewEncoder(d.out)
		encoder.SetEscapeHTML(false)
		return encoder.Encode(m)
	case d.ladder || d.mermaid:
		if d.rows = append(d.rows, m.Row(d.names)); len(d.rows) == ladderPage {
			d.draw()
		}
		return nil
	case d.shown > 1:
		fmt.Fprintln(d.out)
	}
	_, err = d.out.WriteString(m.Tree())
	return err
}

func (d *decoding) draw() {
	if d.mermaid {
		fmt.Fprint(d.out, d.drawing.Mermaid(d.rows...))
	} else {
		fmt.Fprint(d.out, d.drawing.Text(d.rows...))
	}
	d.rows = d.rows[:0]
}
