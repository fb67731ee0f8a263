//go:build linux

package main

import (
	"cmp"
	_ "embed"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
)

//go:embed baseline/libss7.c
var baselineSource string

// baseline is the libss7 program, built for one way of joining its two ends.
type baseline struct {
	*bench
	file string
}

func (b *bench) buildBaseline(inMemory bool) (baseline, error) {
	file := filepath.Join(b.dir, "libss7")
	// The static library, since the linker cannot wrap the calls of a shared one.
	args := []string{"-O2", "-o", file, "-x", "c", "-", "-l:libss7.a"}
	if inMemory {
		args = append(args, "-DIN_MEMORY", "-Wl,--wrap=read,--wrap=write")
	}
	cc := exec.CommandContext(b.ctx, cmp.Or(os.Getenv("CC"), "cc"), args...)
	cc.Stdin = strings.NewReader(baselineSource)
	if said, err := cc.CombinedOutput(); err != nil {
		return baseline{}, fmt.Errorf("the baseline needs a C compiler and libss7-dev: %w\n%s", err, said)
	}
	return baseline{b, file}, nil
}

// rate returns the measure of libss7's calls per CPU-second.
func (b baseline) rate(held, calls int) func() (float64, error) {
	calls = b.count(calls)
	return func() (float64, error) {
		said, err := exec.CommandContext(b.ctx, b.file, strconv.Itoa(held), strconv.Itoa(calls)).CombinedOutput()
		if err != nil {
			return 0, fmt.Errorf("libss7: %w: %s", err, said)
		}
		seconds, err := strconv.ParseFloat(strings.TrimSpace(string(said)), 64)
		return float64(calls) / seconds, err
	}
}
