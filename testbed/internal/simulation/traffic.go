package simulation

import (
	"fmt"
	"strings"
	"time"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/exchange"
	"github.com/bexchange/bexchange/internal/operator/console"
)

// command is one that was given, in the console's words.
type command struct {
	node    *node
	words   string
	replied bool
}

// longestWait is when the console gives up. Every procedure must end sooner.
const longestWait = 20 * time.Minute

// do gives a command. s is the call that it is about, or nil.
func (r *run) do(x *node, s *story, format string, args ...any) {
	c, given := &command{node: x, words: fmt.Sprintf(format, args...)}, r.net.Now()
	parsed, err := console.Parse(strings.Fields(c.words), nil)
	r.must(noPanic, err)
	r.commands = append(r.commands, c)
	r.note(x, s, "> "+c.words)
	x.Begin(parsed.Operation, parsed.Request, func(reply any, err error) {
		r.checkCheck(x, reply)
		if r.net.Now().Sub(given) >= longestWait {
			r.fail(waitsEnd, x, s, "%q had no outcome in %v", c.words, longestWait)
		}
		if c.replied = true; err == nil {
			r.count("command: " + parsed.Operation.Name)
		} else {
			r.count("commands refused or cut short")
			r.note(x, s, "error: "+err.Error())
		}
	})
}

// traffic places a call, or does something to one that x has.
func (r *run) traffic(x *node) {
	switch {
	case x.Engine.Switch() != nil && r.chance(35):
		r.creditTraffic(x)
	case len(x.calls) == 0 || r.chance(45):
		r.place(x)
	default:
		r.handle(x, pick(r.dice, x.calls...))
	}
}

func (r *run) line(x *node) string {
	return fmt.Sprintf("%d00%d", x.Name[0]-'a'+1, r.between(1, linesEach))
}

// number is mostly that of a line at another exchange.
func (r *run) number(from *node) string {
	to := pick(r.dice, r.switches...)
	if to == from {
		to = pick(r.dice, r.switches...)
	}
	if r.chance(3) {
		return pick(r.dice, "1008", "8001", "20")
	}
	return r.line(to)
}

func (r *run) place(x *node) {
	number, overlap := r.number(x), ""
	if r.chance(12) {
		number, overlap = number[:r.between(1, len(number))], " --overlap"
	}
	options := r.rates(pick(r.dice, atm.DBR, atm.DBR, atm.DBR, atm.SBR, atm.SBR, atm.ABR, atm.UBR, atm.ABT), true) + overlap +
		r.maybe(10, " --category %s", pick(r.dice, "test", "priority", "operator")) +
		r.maybe(8, " --completion") +
		r.maybe(8, " --cdvt 500:2000") +
		r.maybe(5, " --aal 5 --aal 1") +
		r.maybe(15, " --parameter %v=%s", bisup.UserToUserInformation, strings.Repeat("5a", 200)) +
		r.maybe(5, " --parameter 0xE0=01,%s", r.instructions())
	r.do(x, nil, "call %s %s%s", r.line(x), number, options)
}

func (r *run) instructions() string {
	return pick(r.dice, "pass-on", "end-node,release", "discard-message,notify", "end-node,discard-message", "end-node,discard-parameter,notify")
}

// rates gives the options for some traffic of a category, often negotiable.
func (r *run) rates(category atm.Category, placing bool) string {
	forward, backward := r.between(100, 600), r.between(100, 600)
	if placing && category == atm.DBR && r.chance(10) {
		return fmt.Sprintf(" --pcr %d:%d", forward, pick(r.dice, 0, backward)) + r.maybe(50, " --pcr0 %d:0", pick(r.dice, 0, 50))
	}
	text := fmt.Sprintf(" --pcr %d:%d", forward, backward)
	if placing {
		text += " --class " + category.String()
	}
	switch category {
	case atm.DBR:
		if placing {
			text += r.maybe(25, " --speech")
		}
	case atm.SBR:
		text += fmt.Sprintf(" --scr %d --mbs %d", r.between(10, 50), r.between(10, 2000))
		if placing {
			text += r.maybe(25, " --scr-clp0 --tagging")
		}
	case atm.ABR:
		return text + fmt.Sprintf(" --mcr %d", r.between(20, 100)) + r.maybe(30, " --min-mcr 10")
	case atm.ABT:
		text += fmt.Sprintf(" --rm %d", r.between(1, 20))
	case atm.UBR:
	}
	return text + r.maybe(35, " --%s-pcr %d:%d", pick(r.dice, "min", "alt"), forward/2, pick(r.dice, backward/2, backward/2, 0))
}

// handle mostly does what the call's state allows, and now and then what it
// does not.
func (r *run) handle(x *node, c exchange.Call) {
	s := x.stories[c.ID]
	origin, destination := c.Incoming.Peer == "", c.Outgoing.Peer == ""
	allowed := func(ok bool, percent int) bool { return ok && r.chance(percent) || r.chance(1) }
	switch {
	case allowed(origin && c.State == exchange.SettingUp && len(c.Called) < 4, 90):
		rest := fmt.Sprintf("x00%d", r.between(1, linesEach))[max(1, min(len(c.Called), 3)):]
		r.do(x, s, "dial %d %s", c.ID, pick(r.dice, rest[:1], rest, rest+" --last"))
	case allowed(destination && c.State < exchange.Announcement, 75):
		r.do(x, s, "answer %d", c.ID)
	case allowed(origin && c.State == exchange.Answered, 60):
		s.safe = nil
		r.do(x, s, "modify %d%s", c.ID, pick(r.dice, r.rates(c.Category, false), fmt.Sprintf(" --pcr %d:%d", r.between(100, 600), c.Traffic.Backward.PCR)))
	case x.manners != nil && x.manners.pauses && settled(&c) && r.chance(25):
		r.pauseAsUser(x, &c)
	case allowed(destination && c.State == exchange.Suspended, 70):
		r.do(x, s, "resume %d", c.ID)
	case allowed(destination && !origin && c.State == exchange.Answered, 25):
		s.expose()
		r.do(x, s, "suspend %d", c.ID)
	case allowed(origin != destination, 25):
		r.do(x, s, pick(r.dice, "progress %d", "forward-transfer %d", "echo %d on"), c.ID)
	case allowed(origin != destination, 10):
		s.expose()
		r.do(x, s, "send message %d 0xE1 --instructions %s", c.ID, pick(r.dice, "pass-on", "end-node,release", "discard-message,notify"))
	default:
		s.expose()
		r.do(x, s, "release %d%s%s", c.ID, r.maybe(20, " --cause %d", pick(r.dice, 17, 34, 41)), r.maybe(10, " --pre-release %v=01", bisup.UserToUserInformation))
	}
}
