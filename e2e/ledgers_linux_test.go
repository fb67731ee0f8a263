//go:build slow

package e2e

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/bexchange/bexchange/creditcall"
	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/internal/operator/operation"
)

// This file keeps account of what a group under faults has confirmed.

// changes has the lines whose last change was confirmed, and whether each is there.
type changes struct {
	mu        sync.Mutex
	lines     map[string]bool
	confirmed int
}

// anyOf gives a command to each member in turn, until one does not refuse it as a standby.
func anyOf[R any](ctx context.Context, members []*member, format string, args ...any) (reply R, err error) {
	for _, m := range members {
		bounded, cancel := context.WithTimeout(ctx, time.Second)
		reply, err = try[R](bounded, m, format, args...)
		cancel()
		if err == nil {
			break
		}
	}
	return reply, err
}

// change makes one, and reports whether it was confirmed. One that was not may yet count.
func (c *changes) change(ctx context.Context, members []*member, verb, number, options string) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	delete(c.lines, number)
	if _, err := anyOf[any](ctx, members, "%s line %s %s", verb, number, options); err != nil {
		return false
	}
	c.lines[number] = verb == "add"
	c.confirmed++
	return true
}

// offer adds lines with a fixed channel and calls from them, since a takeover without
// such a line would clear its call. It takes each away again some time later.
func (c *changes) offer(ctx context.Context, members []*member, calls *ledger) {
	const kept = 20
	rates := map[int]mark{}
	for i := 0; ctx.Err() == nil; i++ {
		number := fmt.Sprint(1_500_000 + i)
		if c.change(ctx, members, "add", number, fmt.Sprint("--port desk --vci ", 32+i%60_000)) {
			rate := calls.newMark()
			call, err := anyOf[operation.CallReply](ctx, members, "call %s 2001 --pcr %v --timeout 300ms", number, rate)
			if err == nil && call.State == "answered" {
				calls.locked(func() { calls.kept[rate] = call.ID })
				rates[i] = rate
			}
		}
		if rate, called := rates[i-kept]; called {
			id := calls.forget(rate)
			_, _ = anyOf[any](ctx, members, "release %d --timeout 300ms", id)
		}
		c.change(ctx, members, "remove", fmt.Sprint(1_500_000+i-kept), "")
		pause(ctx, 100*time.Millisecond)
	}
}

// check holds further changes back until the active member and every file have those so far.
func (c *changes) check(t *testing.T, members []*member, when string) {
	t.Helper()
	c.mu.Lock()
	defer c.mu.Unlock()
	lines := active(t, members...).lines()
	for _, number := range slices.Sorted(maps.Keys(c.lines)) {
		if slices.Contains(lines, number) != c.lines[number] {
			t.Fatalf("%s, the confirmed change of line %s is lost", when, number)
		}
	}
	for _, m := range members {
		await(t, func() error {
			text := m.text()
			for number, there := range c.lines {
				if strings.Contains(text, number) != there {
					return fmt.Errorf("%s, the file of %s lacks the change of line %s", when, m.name, number)
				}
			}
			return nil
		})
	}
}

// chargeOnce makes a credit call to a number of its own, and notes it if it was answered.
func chargeOnce(ctx context.Context, m *member, serial int, answered *sync.Map) {
	number := fmt.Sprintf("21%05d", serial)
	ctx = context.WithoutCancel(ctx) // without the reply, there would be no session to hang up
	call, err := try[operation.CallReply](ctx, m, "call 2001 1615550100#4321#%s --timeout 1s", number)
	if err == nil && call.State == "answered" {
		answered.Store(number, true)
	}
	_, _ = try[any](ctx, m, "hangup %d", call.Session)
}

// noneTwice reads the call records of every process, for an identifier that two calls have
// had, and the calls that are held, for a channel that two have.
func noneTwice(t *testing.T, alpha, beta *member) {
	seen := map[string]time.Time{}
	note := func(c engine.CallView, at string, held bool) {
		names := []string{fmt.Sprint("call ", c.ID)}
		for _, leg := range []*engine.Leg{c.Incoming, c.Outgoing} {
			if leg != nil && leg.LocalSID != 0 {
				if names = append(names, fmt.Sprint("SID ", leg.LocalSID)); held {
					names = append(names, fmt.Sprint("channel ", leg.VPCI, "/", leg.VCI))
				}
			}
		}
		for _, name := range names {
			if began, used := seen[at+name]; used && !began.Equal(c.Started) && !began.IsZero() && !c.Started.IsZero() {
				t.Errorf("at %s, the calls of %v and %v both have %s", at, began, c.Started, name)
			}
			seen[at+name] = c.Started
		}
	}
	for _, m := range []*member{alpha, beta} {
		for _, c := range ask[[]engine.CallView](m, "show calls") {
			note(c, m.exchange(), true)
		}
	}
	held := len(seen)
	for _, m := range alpha.lab.members {
		files, _ := filepath.Glob(m.dataFile("records/*.jsonl"))
		for _, file := range files {
			text, err := os.ReadFile(file)
			must(t, err)
			for line := range bytes.Lines(text) {
				if c := (engine.CallView{}); json.Unmarshal(line, &c) == nil { // a kill may have cut the last
					note(c, m.exchange(), false)
				}
			}
		}
	}
	if len(seen) == held {
		t.Error("no call record was read")
	}
}

func chargedOnce(t *testing.T, point *member, answered *sync.Map) (err error) {
	charges := map[string]int{}
	for _, c := range ask[[]creditcall.Charge](point, "show charges") {
		if c.Outcome != creditcall.Charged {
			continue
		}
		if charges[c.Called]++; charges[c.Called] > 1 {
			t.Fatalf("the call to %s is charged twice", c.Called)
		}
	}
	for number := range answered.Range {
		err = cmp.Or(err, unless(charges[number.(string)] == 1, "the call to %s is not charged", number))
	}
	return cmp.Or(err, unless(len(charges) > 0, "nothing is charged"))
}
