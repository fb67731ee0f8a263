package console

import (
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/internal/operator/operation"
)

// Monitor is what the words after monitor ask for.
type Monitor struct {
	Kinds []engine.EventKind
	Count uint64        // stop after so many events; 0 for no limit
	For   time.Duration // stop after so long; 0 for no limit
}

const monitorHelp = `monitor [KIND...] [OPTIONS]

Show messages and events as a live ladder, until interrupted.

Examples:
  monitor
  monitor message
  monitor call alarm --for 30s --json

  KIND        only these: call, message, alarm, notice, credit, charge, data, load
  --count N   stop after so many events
  --for TIME  stop after so long
`

func monitorWords() []string {
	return append(named(operation.EventKinds(), func(k engine.EventKind) any { return k }), "--count", "--for")
}

func parseMonitor(words []string) (m Monitor, _ error) {
	for len(words) > 0 {
		word, value, joined := strings.Cut(strings.ToLower(words[0]), "=")
		words = words[1:]
		if word == "--count" || word == "--for" {
			if !joined && len(words) > 0 {
				value, words = words[0], words[1:]
			}
			if err := m.set(word, value); err != nil {
				return m, err
			}
			continue
		}
		kind := engine.EventKind(strings.TrimSuffix(word, "s"))
		if joined || !slices.Contains(operation.EventKinds(), kind) {
			return m, usagef("monitor does not know %q; it takes %s", withoutDigits(word), strings.Join(monitorWords(), ", "))
		}
		m.Kinds = append(m.Kinds, kind)
	}
	if m.Kinds == nil {
		m.Kinds = operation.EventKinds()
	}
	return m, nil
}

func (m *Monitor) set(option, value string) (err error) {
	if option == "--count" {
		if m.Count, err = strconv.ParseUint(value, 10, 64); err != nil || m.Count == 0 {
			return usagef("--count needs a whole number above 0")
		}
		return nil
	}
	var d operation.Duration
	if err := d.UnmarshalText([]byte(value)); err != nil || d == 0 {
		return usagef("--for needs a time such as 500ms, 30s or 5m")
	}
	m.For = time.Duration(d)
	return nil
}
