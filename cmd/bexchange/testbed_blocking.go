package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/bexchange/bexchange/internal/base/units"
	"github.com/bexchange/bexchange/internal/lab/blocking"
)

type blockingRun struct {
	study                 blocking.Study
	capacity, loads, plot string
	classes               []string
	json                  bool
}

func testbedBlockingCommand() *cobra.Command {
	var b blockingRun
	cmd := &cobra.Command{
		Use:   "blocking",
		Short: "Measure call blocking on one VPC, beside Erlang B or Kaufman-Roberts",
		Long: "Offer Poisson traffic to two exchanges that share one VPC, on virtual time, and\n" +
			"print the share of calls refused at each load beside what theory says: Erlang B\n" +
			"for one class of call, and the Kaufman-Roberts recursion for several.",
		Example: "  bexchange testbed blocking --loads 10      10 erlangs on 15 circuits\n" +
			"  bexchange testbed blocking --capacity 3000 --class 100:8 --class 400:1 --svg plot.svg",
		Args: func(cmd *cobra.Command, args []string) error {
			return errors.Join(cobra.NoArgs(cmd, args), b.parse())
		},
		RunE: func(cmd *cobra.Command, _ []string) error {
			return b.run(cmd.Context(), cmd.OutOrStdout(), cmd.ErrOrStderr())
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&b.capacity, "capacity", "1500", "the VPC's `RATE` each way, in cells/s or as 2Mbit/s")
	flags.StringArrayVar(&b.classes, "class", []string{"100"}, "a class of call, as `RATE[:WEIGHT]`; repeat it for a mix")
	flags.StringVar(&b.loads, "loads", "6:20:2", "the `ERLANGS` of all classes together: a list such as 8,10,12, or FROM:TO:STEP")
	flags.IntVar(&b.study.Calls, "calls", 100_000, "how many calls to count at each load")
	flags.Uint64Var(&b.study.Seed, "seed", 1, "the seed of the traffic")
	flags.StringVar(&b.plot, "svg", "", "also plot blocking against load, in `FILE`")
	flags.BoolVar(&b.json, "json", false, "print JSON in place of the table")
	_ = cmd.MarkFlagFilename("svg", "svg") // the flag exists
	return cmd
}

func (b *blockingRun) parse() (err error) {
	if b.study.Capacity, err = parseCellRate(b.capacity); err != nil {
		return fmt.Errorf("--capacity: %w", err)
	}
	for _, text := range b.classes {
		class, err := parseCallClass(text)
		if err != nil {
			return fmt.Errorf("--class: %w", err)
		}
		b.study.Classes = append(b.study.Classes, class)
	}
	if b.study.Loads, err = parseLoads(b.loads); err != nil {
		return fmt.Errorf("--loads: %w", err)
	}
	return b.study.Validate()
}

func parseCellRate(text string) (uint32, error) {
	rate, err := units.ParseRate(text)
	if err == nil && (rate < 1 || rate > math.MaxUint32) {
		err = fmt.Errorf("%q is not from 1 to %d cells/s", text, uint32(math.MaxUint32))
	}
	return uint32(rate), err
}

func parseCallClass(text string) (class blocking.Class, err error) {
	rate, weight, weighted := strings.Cut(text, ":")
	if class.Weight = 1; weighted {
		if class.Weight, err = strconv.ParseFloat(weight, 64); err != nil {
			return class, fmt.Errorf("the weight %q is not a number", weight)
		}
	}
	class.Rate, err = parseCellRate(rate)
	return class, err
}

func parseLoads(list string) (loads []float64, _ error) {
	for item := range strings.SplitSeq(list, ",") {
		var n []float64
		for word := range strings.SplitSeq(item, ":") {
			number, err := strconv.ParseFloat(strings.TrimSpace(word), 64)
			if err != nil {
				return nil, fmt.Errorf("%q is not a number", word)
			}
			n = append(n, number)
		}
		if len(n) == 1 {
			n = append(n, n[0], 1)
		} else if len(n) != 3 || !(n[0] <= n[1] && n[2] > 0) {
			return nil, fmt.Errorf("%q is not a rising range, such as 6:20:2", item)
		}
		const grain = 1e9 // so that 0.1:0.3:0.1 ends at 0.3 exactly
		steps := math.Floor((n[1]-n[0])/n[2] + 1/grain)
		if float64(len(loads))+steps >= blocking.MaxLoads {
			return nil, fmt.Errorf("there may be at most %d loads", blocking.MaxLoads)
		}
		loads = append(loads, n[0])
		for i := 1.0; i <= steps; i++ {
			loads = append(loads, math.Round((n[0]+i*n[2])*grain)/grain)
		}
	}
	return loads, nil
}

func (b *blockingRun) run(ctx context.Context, stdout, stderr io.Writer) error {
	shown := time.Now()
	report, err := b.study.Run(ctx, func(done int) {
		if time.Since(shown) >= simulationProgressEvery {
			shown = time.Now()
			fmt.Fprintf(stderr, "%d of %d loads\n", done, len(b.study.Loads))
		}
	})
	switch {
	case errors.Is(err, context.Canceled):
		return errors.New("interrupted")
	case err != nil:
		return err
	case b.json:
		err = json.NewEncoder(stdout).Encode(report)
	default:
		_, err = io.WriteString(stdout, report.Table())
	}
	if b.plot != "" {
		err = errors.Join(err, os.WriteFile(b.plot, []byte(report.SVG()), 0o666))
	}
	return err
}
