package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/bexchange/bexchange/internal/lab/loss"
)

func testbedLossCommand() *cobra.Command {
	var study loss.Study
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "loss",
		Short: "Measure the cell loss of on-off sources, beside what equivalent capacity promised",
		Long: "Fill one VPC with variable-rate calls by their equivalent capacity, on virtual\n" +
			"time, let each send bursts of random length, and print the share of cells lost\n" +
			"beside the promised one.",
		Example: "  bexchange testbed loss\n  bexchange testbed loss --buffer 1000 --mbs 500 --overflow 1e-3",
		Args:    cobra.NoArgs,
	}
	flags := cmd.Flags()
	rates := []struct {
		name  string
		text  *string
		value *uint32
	}{
		{"capacity", flags.String("capacity", "20000", "the VPC's `RATE`, in cells/s or as 2Mbit/s"), &study.Capacity},
		{"pcr", flags.String("pcr", "4000", "the `RATE` of a source's bursts"), &study.PCR},
		{"scr", flags.String("scr", "1000", "a source's mean `RATE`"), &study.SCR},
	}
	flags.Uint32Var(&study.MBS, "mbs", 20, "the mean burst, in `CELLS`")
	flags.Uint32Var(&study.Buffer, "buffer", 100, "each call's buffer, in `CELLS`")
	flags.Float64SliceVar(&study.Overflows, "overflow", []float64{1e-1, 1e-2, 1e-3, 1e-4}, "the `PROBABILITIES` to promise")
	flags.IntVar(&study.Cells, "cells", 1_000_000, "how many cells to offer for each figure")
	flags.Uint64Var(&study.Seed, "seed", 1, "the seed of the traffic")
	flags.BoolVar(&asJSON, "json", false, "print JSON in place of the table")
	cmd.RunE = func(cmd *cobra.Command, _ []string) (err error) {
		for _, r := range rates {
			*r.value, err = parseCellRate(*r.text)
			if err != nil {
				return usagef("--%s: %w", r.name, err)
			}
		}
		if err := study.Validate(); err != nil {
			return usagef("%w", err)
		}
		return runLoss(cmd.Context(), &study, asJSON, cmd.OutOrStdout())
	}
	return cmd
}

func runLoss(ctx context.Context, study *loss.Study, asJSON bool, stdout io.Writer) error {
	report, err := study.Run(ctx)
	switch {
	case errors.Is(err, context.Canceled):
		return errors.New("interrupted")
	case err != nil:
		return err
	case asJSON:
		return json.NewEncoder(stdout).Encode(report)
	}
	_, err = fmt.Fprint(stdout, report.Table())
	return err
}
