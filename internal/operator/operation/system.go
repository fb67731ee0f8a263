package operation

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/internal/engine"
)

var systemOperations = []*Operation{
	define("show status", "GET status", "Show the signalling point at a glance", showStatus),
	define("show counters", "GET counters", "Show the counts of calls, causes and messages", showCounters),
	define("show links", "GET links", "List the signalling links, with why each last went down", showLinks),
	define("link down", "POST links/{link}/down", "Take a link out of service", setLink(false, "out of service")),
	define("link up", "POST links/{link}/up", "Put a link back into service", setLink(true, "back in service")),
	define("reload", "POST reload", "Apply the configuration file again, without touching calls", reload),
	define("show log", "GET log", "Show the latest lines of the log", showLog),
	define("backup", "POST backups", "Copy the store while the exchange runs", backup),
	define("trace", "PUT trace", "Start or stop a packet capture of all signalling", setTrace),
}

// Status is a signalling point at a glance.
type Status struct {
	Name           string            `json:"name" help:"its name"`
	PointCode      uint32            `json:"point_code" help:"its point code"`
	Dashed         string            `json:"point_code_dashed" help:"the same, dashed"`
	Roles          []string          `json:"roles" help:"of exchange, sccp, relay, credit-switch and control-point"`
	Started        time.Time         `json:"started" help:"when it started"`
	Now            time.Time         `json:"now" help:"its time"`
	Calls          int               `json:"calls" help:"calls held"`
	Peers          int               `json:"peers" help:"adjacent exchanges"`
	PeersAvailable int               `json:"peers_available" help:"those that calls can go to"`
	Alarms         int               `json:"alarms" help:"alarms that stand"`
	Congestion     int               `json:"congestion" help:"the level that the peers are told"`
	Names          map[string]string `json:"names,omitempty" help:"those of the other signalling points that are no peers, by point code"`
	AccessCode     string            `json:"access_code,omitempty" help:"what callers dial for a credit call"`
	HostStatus
}

func showStatus(c *command, _ *None) (Status, error) {
	config, counters := c.engine.Config(), c.exchange.Counters()
	x := &config.Exchange
	s := Status{
		Name: config.Name, PointCode: uint32(x.PointCode), Dashed: x.Variant.Dashed(x.PointCode), Roles: []string{},
		Started: c.engine.Started(), Now: c.now, Calls: counters.Calls, Peers: len(x.Peers),
		Alarms: len(c.engine.Alarms(false)), Congestion: int(counters.Congestion), HostStatus: c.host.Status(),
	}
	if s.Names = map[string]string{}; config.Switch != nil {
		s.AccessCode = config.Switch.AccessCode
	}
	for pc, name := range config.Names {
		s.Names[fmt.Sprint(uint32(pc))] = name
	}
	roles := []string{"exchange", "sccp", "relay", "credit-switch", "control-point"}
	for i, has := range []bool{
		len(x.Peers)+len(x.Lines) > 0, config.SCCP != nil, config.SCCP != nil && config.SCCP.Relay, config.Switch != nil, config.ControlPoint != nil,
	} {
		if has {
			s.Roles = append(s.Roles, roles[i])
		}
	}
	for _, p := range c.exchange.Peers() {
		if p.Available {
			s.PeersAvailable++
		}
	}
	return s, nil
}

// Counters count what has happened since the start.
type Counters struct {
	Calls            int                 `json:"calls" help:"calls held now"`
	HalfOpen         int                 `json:"half_open" help:"those not yet answered"`
	Associations     int                 `json:"associations" help:"signalling identifiers in use"`
	Attempts         uint64              `json:"attempts" help:"calls begun"`
	Answered         uint64              `json:"answered" help:"calls answered"`
	Released         uint64              `json:"released" help:"calls ended"`
	Modifications    uint64              `json:"modifications" help:"modifications made"`
	ModifyRejections uint64              `json:"modify_rejections" help:"modifications refused"`
	Malformed        uint64              `json:"malformed" help:"messages with format errors"`
	Discarded        uint64              `json:"discarded" help:"messages that were not acted on"`
	Unsent           uint64              `json:"unsent" help:"messages lost because the peer was out of reach"`
	Unequipped       uint64              `json:"unequipped" help:"messages for a user part that is not here"`
	Failures         []engine.CauseCount `json:"failures" help:"calls released before an answer, by cause"`
	Messages         []MessageCount      `json:"messages" help:"B-ISUP messages, by type"`
}

// MessageCount counts the messages of one type.
type MessageCount struct {
	Type     string `json:"type" help:"such as IAM, or unrecognised"`
	Sent     uint64 `json:"sent" help:"messages sent"`
	Received uint64 `json:"received" help:"messages received"`
}

func showCounters(c *command, _ *None) (Counters, error) {
	n := c.exchange.Counters()
	messages := each(bisup.MessageTypes(), func(t bisup.MessageType) MessageCount { return MessageCount{t.String(), n.Sent[t], n.Received[t]} })
	messages = append(messages, MessageCount{"unrecognised", n.Sent[0], n.Received[0]})
	return Counters{
		Calls: n.Calls, HalfOpen: n.HalfOpen, Associations: n.Associations, Attempts: n.Attempts, Answered: n.Answered,
		Released: n.Released, Modifications: n.Modifications, ModifyRejections: n.ModifyRejections, Malformed: n.Malformed,
		Discarded: n.Discarded, Unsent: n.Unsent, Unequipped: c.engine.Unequipped(), Failures: engine.CountCauses(&n.Failures),
		Messages: slices.DeleteFunc(messages, func(m MessageCount) bool { return m.Sent+m.Received == 0 }),
	}, nil
}

func showLinks(c *command, _ *None) ([]Link, error) { return append([]Link{}, c.host.Links()...), nil }

// OnLink names a link.
type OnLink struct {
	Link string `json:"link" arg:"LINK" names:"link" help:"the signalling link"`
}

func setLink(inService bool, state string) func(*command, *OnLink) (Done, error) {
	return func(c *command, q *OnLink) (Done, error) {
		if names := each(c.host.Links(), func(l Link) string { return l.Name }); !slices.Contains(names, q.Link) {
			return Done{}, errorf(NotFound, "there is no link %q; the links are: %s", q.Link, cmp.Or(strings.Join(names, ", "), "none"))
		}
		return done(c.host.SetLink(q.Link, inService), "link %s is %s", q.Link, state)
	}
}

// LogRequest lists the log.
type LogRequest struct {
	Limit uint32 `json:"limit,omitempty" help:"how many lines; 40 by default, and at most 1000"`
	Level string `json:"level,omitempty" enum:"debug,info,warn,error" help:"only lines of this level or above"`
}

// LogLine is a line of the log.
type LogLine struct {
	Time  time.Time `json:"time" help:"when it was written"`
	Level string    `json:"level" help:"debug, info, warn or error"`
	Text  string    `json:"text" help:"what it says"`
}

func showLog(c *command, q *LogRequest) ([]LogLine, error) {
	levels, lines := []string{"debug", "info", "warn", "error"}, []LogLine{}
	for _, line := range c.host.Log() {
		if slices.Index(levels, line.Level) >= slices.Index(levels, q.Level) {
			lines = append(lines, line)
		}
	}
	return lines[max(len(lines)-int(min(cmp.Or(q.Limit, 40), DefaultPage)), 0):], nil
}

// BackupRequest copies the store.
type BackupRequest struct {
	File string `json:"file,omitempty" arg:"[FILE]" help:"a new file on the exchange's host; by default in its data directory"`
}

func backup(c *command, q *BackupRequest) (Backup, error) {
	return awaitHost(c, "the backup", func(done func(Backup, error)) { c.host.Backup(q.File, done) })
}

func setTrace(c *command, q *TraceRequest) (Trace, error) {
	if q.Call != 0 && q.State == "on" {
		if _, err := c.connection(OnCall{q.Call}); err != nil {
			return Trace{}, err
		}
	}
	return c.host.Trace(*q)
}

// EventKinds lists the kinds that an operator can follow.
func EventKinds() []engine.EventKind {
	return []engine.EventKind{
		engine.CallEvent, engine.MessageEvent, engine.AlarmEvent, engine.NoticeEvent,
		engine.CreditEvent, engine.ChargeEvent, engine.DataEvent, engine.LoadEvent,
	}
}
