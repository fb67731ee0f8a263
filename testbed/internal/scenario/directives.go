package scenario

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/bexchange/bexchange/internal/operator/console"
)

// kind says what an action does to the run.
type kind uint8

const (
	arranges kind = iota // it sets something up for later steps, and has no output
	acts
)

// directive is a step that is no console command.
type directive struct {
	usage string
	kind  kind
	read  func(*words) effect
}

const trapOptions = " [--count N|all] [--skip N]"

var directives = map[string]directive{
	"start":     {"", acts, func(*words) effect { return (*runner).start }},
	"wait":      {"DURATION", acts, readWait},
	"bookings":  {"", acts, func(*words) effect { return (*runner).bookings }},
	"display":   {"WHAT...", arranges, readDisplay(true)},
	"hide":      {"WHAT...", arranges, readDisplay(false)},
	"drop":      {"FROM -> TO TYPE" + trapOptions, arranges, readTrap(dropped)},
	"hold":      {"FROM -> TO TYPE" + trapOptions, arranges, readTrap(held)},
	"duplicate": {"FROM -> TO TYPE" + trapOptions, arranges, readTrap(duplicated)},
	"alter":     {"FROM -> TO TYPE CHANGE..." + trapOptions, arranges, readTrap(altered)},
	"pass":      {"", arranges, func(*words) effect { return (*runner).removeTraps }},
	"release":   {"[FROM -> TO [TYPE]]", acts, readRelease},
	"inject":    {"FROM -> TO TYPE [CHANGE...] [--call ID] [--copy] [--sls N]", acts, readInject},
	"raw":       {"FROM -> TO HEX... [--si N] [--sls N]", acts, readRaw},
	"mtp":       {"NODE pause|resume|changeover|congested|unavailable|unequipped|inaccessible ABOUT [--level N] [--si N]", acts, readStatus},
	"overload":  {"NODE LEVEL", acts, readOverload},
	"cut":       {"NODE NODE [--link N]", acts, readCut},
	"restore":   {"NODE NODE [--link N]", acts, readRestore},
	"delay":     {"NODE NODE DURATION [--link N]", arranges, readDelay},
	"crash":     {"NODE", acts, readCrash},
	"doom":      {"NODE before-commit|after-commit|after-orders|after-sending N [--on TYPE]", arranges, readDoom},
	"restart":   {"NODE [--cold]", acts, readRestart},
	"edit":      {"NODE {KEY: VALUE, ...}", arranges, readEdit},
}

func (s *Scenario) readAction(line string) (action, error) {
	verb, rest := cutWord(line)
	if name, command, ok := strings.Cut(verb, ">"); ok {
		do, err := s.readCommand(name, command+" "+rest)
		return action{kind: acts, verb: name + ">", effect: do}, err
	}
	verb = strings.ToLower(verb)
	d, ok := directives[verb]
	if !ok {
		return action{}, fmt.Errorf("%.40q is not a step: write a console command after NODE>, or one of %s",
			verb, strings.Join(slices.Sorted(maps.Keys(directives)), ", "))
	}
	w := &words{scenario: s, text: rest}
	w.rest, w.err = console.Split(rest)
	do := d.read(w)
	if w.more() {
		w.fail("%.40q does not belong here", w.rest[0])
	}
	if w.err != nil {
		return action{}, fmt.Errorf("%w; write %s", w.err, strings.TrimSpace(verb+" "+d.usage))
	}
	return action{kind: d.kind, verb: verb, effect: do}, nil
}

func readWait(w *words) effect {
	d := w.duration()
	return func(r *runner) error { return r.net.Run(d) }
}
