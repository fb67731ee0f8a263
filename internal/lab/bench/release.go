//go:build linux

package main

import (
	"errors"
	"fmt"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
)

// releaseCommit is the release that the figures are compared with.
const releaseCommit = "a2d2458"

// released builds that commit, and returns a bench that runs its program.
func (b *bench) released() (*bench, error) {
	if b.release != nil {
		return b.release, nil
	}
	dir := filepath.Join(b.dir, "release")
	build := exec.CommandContext(b.ctx, "sh", "-ec", `mkdir "$1"; git -C "$(git rev-parse --show-toplevel)" archive "$2" | tar -xC "$1"
cd "$1"; go build -o . ./cmd/bexchange ./internal/cmd/bench`, "sh", dir, releaseCommit)
	if said, err := build.CombinedOutput(); err != nil {
		return nil, fmt.Errorf("building the release, which needs the project's history: %w\n%s", err, said)
	}
	b.release = &bench{ctx: b.ctx, dir: b.dir, quick: b.quick, program: filepath.Join(dir, "bexchange")}
	return b.release, nil
}

// releaseFigure runs a row of the release's own benchmark, for what is measured within
// one process. It returns the number that the pattern finds in its table.
func (b *bench) releaseFigure(row, pattern string) (float64, error) {
	r, err := b.released()
	if err != nil {
		return 0, err
	}
	table, err := exec.CommandContext(b.ctx, filepath.Join(filepath.Dir(r.program), "bench"), fmt.Sprint("-quick=", b.quick), "-dir", b.dir, row).Output()
	found := regexp.MustCompile(pattern).FindSubmatch(table)
	if err != nil || found == nil {
		return 0, errors.Join(fmt.Errorf("the release's row %s gave %q", row, table), err)
	}
	return strconv.ParseFloat(strings.ReplaceAll(string(found[1]), ",", ""), 64)
}
