//go:build linux

package main

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"time"
)

// report is the table of results, in Markdown.
type report struct {
	lines    []string
	unjudged bool // the run was too small to be held to a target
}

// figure is one line of the report. Without a target it is only information.
type figure struct {
	measure, ours, against, ratio, target string
	met                                   bool
}

func (r *report) add(f figure) {
	verdict := ""
	switch {
	case f.target == "":
	case r.unjudged:
		verdict = "not judged"
	case f.met:
		verdict = "yes"
	default:
		verdict = "**no**"
	}
	r.lines = append(r.lines, "| "+strings.Join([]string{f.measure, f.ours, f.against, f.ratio, f.target, verdict}, " | ")+" |")
}

// compare adds a rate beside another, of which it should be least times.
func (r *report) compare(measure string, ours float64, other string, theirs, least float64) {
	f := figure{measure: measure, ours: whole(ours), against: other + ": " + whole(theirs), ratio: ratio(ours / theirs)}
	if least > 0 {
		f.target, f.met = fmt.Sprint("at least ", least), ours >= least*theirs
	}
	r.add(f)
}

func (r *report) write(w io.Writer) {
	fmt.Fprintln(w, "\n| Measure | bexchange | Against | Ratio | Target | Met |\n| --- | --- | --- | --- | --- | --- |")
	fmt.Fprintln(w, strings.Join(r.lines, "\n"))
}

func ratio(v float64) string {
	if v < 0.1 {
		return fmt.Sprintf("%.3f", v)
	}
	return fmt.Sprintf("%.2f", v)
}

// whole writes a number with commas between its thousands.
func whole[N int | float64](n N) string {
	s := fmt.Sprintf("%.0f", float64(n))
	for i := len(s) - 3; i > 0; i -= 3 {
		s = s[:i] + "," + s[i:]
	}
	return s
}

func loadAverage() string {
	content, _ := os.ReadFile("/proc/loadavg") // only a remark
	first, _, _ := strings.Cut(string(content), " ")
	return first
}

func describeHost(w io.Writer, dir string) error {
	model := runtime.GOARCH
	content, _ := os.ReadFile("/proc/cpuinfo") // not every architecture names its model
	if m := regexp.MustCompile(`model name\s*: (.*)`).FindSubmatch(content); m != nil {
		model = string(m[1])
	}
	sync, err := syncTime(dir)
	if err == nil {
		fmt.Fprintf(w, "%s, %d cores, %s; writing and syncing 4 KiB takes %.2f ms\n", model, runtime.NumCPU(), runtime.Version(), sync*1000)
	}
	return err
}

// syncTime returns the median time, in seconds, to put a page on the disk that
// the stores will be on.
func syncTime(dir string) (float64, error) {
	f, err := os.Create(filepath.Join(dir, "probe"))
	if err != nil {
		return 0, err
	}
	defer f.Close()
	page, times := make([]byte, 4096), make([]float64, 51)
	for i := range times {
		start := time.Now()
		if _, err := f.WriteAt(page, 0); err != nil {
			return 0, err
		}
		if err := f.Sync(); err != nil {
			return 0, err
		}
		times[i] = time.Since(start).Seconds()
	}
	return median(times), nil
}
