//go:build unix

package e2e

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/bexchange/bexchange/internal/engine"
)

// TestWalk does what the guide says, from its own text: each block that follows the
// comment "walk". So it opens no YAML file and no log.
func TestWalk(t *testing.T) {
	t.Parallel()
	w := &walk{T: t, dir: t.TempDir(), ports: map[string]string{}}
	must(t, os.WriteFile(filepath.Join(w.dir, "file"), engine.Pattern(100_000), 0o600))
	blocks := 0
	for _, page := range []string{"first-call", "network", "equipment", "faults"} {
		text, err := os.ReadFile("../docs/guide/" + page + ".md")
		must(t, err)
		for _, block := range walkBlock.FindAllStringSubmatch(string(text), -1) {
			blocks++
			for _, step := range walkStep.FindAllStringSubmatch(w.onFreePorts(block[1]), -1) {
				w.step(step[1], step[2], step[3])
			}
		}
	}
	for _, c := range w.waiting {
		c.succeeds(t)
	}
	copied, err := os.ReadFile(filepath.Join(w.dir, "copy"))
	if blocks < 8 || !bytes.Equal(copied, engine.Pattern(100_000)) {
		t.Errorf("after %d blocks, the copy has %d octets: %v", blocks, len(copied), err)
	}
}

var (
	walkBlock = regexp.MustCompile("(?s)<!-- walk -->\\s*```\\w*\n(.*?)```")
	walkStep  = regexp.MustCompile(`(?m)^(\$|\w+>) (.*)\n((?:(?:[^$\w\n].*|\w+(?:[^>\w\n].*)?)?\n)*)`)
	loopback  = regexp.MustCompile(`127\.0\.0\.1:\d+`)
)

type walk struct {
	*testing.T
	dir     string
	ports   map[string]string
	waiting []*command
}

func (w *walk) onFreePorts(text string) string {
	return loopback.ReplaceAllStringFunc(text, func(address string) string {
		for w.ports[address] == "" {
			free := fmt.Sprint("127.0.0.1:", 10000+rand.IntN(20000))
			if l, err := net.Listen("tcp", free); err == nil {
				w.ports[address] = free
				must(w.T, l.Close())
			}
		}
		return w.ports[address]
	})
}

func (w *walk) shell(line string) *command {
	return startWith(w.T, nil, "sh", "-c", `cd "$0"; PATH=$1:$PATH; exec `+line, w.dir, filepath.Dir(program))
}

// step runs a line. What only looks is repeated until it says what the guide shows, where
// "..." stands for anything.
func (w *walk) step(prompt, line, shown string) {
	if prompt != "$" {
		line = fmt.Sprintf("bexchange console -c %s.yaml %s", strings.TrimSuffix(prompt, ">"), line)
	}
	if line, background := strings.CutSuffix(line, " &"); background {
		c := w.shell(line)
		if c.awaitWords(w.T, map[bool]string{true: "the page is at", false: "listening"}[strings.Contains(line, " run ")]); strings.Contains(line, "listen") {
			w.waiting = append(w.waiting, c)
		}
		return
	}
	wanted := regexp.MustCompile(strings.ReplaceAll(regexp.QuoteMeta(strings.Join(strings.Fields(shown), " ")), `\.\.\.`, ".*"))
	await(w.T, func() error {
		c := w.shell(line)
		status := c.status(w.T)
		said := strings.Join(strings.Fields(c.stdout.String()+c.stderr.String()), " ")
		err := unless(wanted.MatchString(said) && (status == 0 || shown != ""), "%s: status %d\n%s%s\nthe guide has\n%s", line, status, &c.stdout, &c.stderr, shown)
		if err != nil && !strings.Contains(line, " show ") && !strings.Contains(line, " explain ") {
			w.Fatal(err)
		}
		return err
	})
}
