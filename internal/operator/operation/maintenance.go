package operation

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/exchange"
	"github.com/bexchange/bexchange/internal/engine"
)

var maintenanceOperations = []*Operation{
	define("show peers", "GET peers", "List the adjacent exchanges, and whether calls can go there", showPeers),
	define("show vpcs", "GET vpcs", "List the VPCs, with what is booked on them", showVPCs),
	define("show alarms", "GET alarms", "List the alarms", showAlarms),
	define("block", "POST vpcs/{peer}/{vpci}/block", "Keep new calls off a VPC, at both ends; calls in progress stay", onVPC((*exchange.Exchange).Block, "blocked")),
	define("unblock", "POST vpcs/{peer}/{vpci}/unblock", "End the blocking of a VPC", onVPC((*exchange.Exchange).Unblock, "unblocked")),
	define("check", "POST vpcs/{peer}/{vpci}/check", "Check with loopback cells that both ends mean the same VPC", check),
	define("reset", "POST resets", "Return a VPC, a channel or an identifier to idle, ending its calls", reset),
	define("stop reset", "DELETE resets", "Give up a reset that the peer does not acknowledge", stopReset),
	define("show resets", "GET resets", "List the resets that peers have yet to acknowledge", showResets),
	define("test peer", "POST peers/{peer}/test", "Ask a peer's user part whether it is there", testPeer),
	define("congestion", "PUT congestion", "Set the congestion level that the peers are told", congestion),
	define("show routes", "GET routes", "List the routes", showRoutes),
	define("divert", "PUT diversions", "Give a route a temporary alternative, or with no peer end that", divert),
	define("show lines", "GET lines", "List the lines", showLines),
	define("show accesses", "GET accesses", "List the lines that have equipment, with their addresses and why any is down",
		func(c *command, _ *None) ([]engine.Access, error) { return c.engine.Accesses(), nil }),
	define("restart line", "POST lines/{line}/restart", "End the calls of a line that signals, at both sides of its interface",
		func(c *command, q *OnLine) (Done, error) {
			return done(c.engine.RestartLine(q.Line), "line %s is being restarted", q.Line)
		}),
	define("show timers", "GET timers", "List the timers, with their ranges and expiries", showTimers),
	define("show messages", "GET messages", "Show the last B-ISUP and Q.2931 messages as a ladder", showMessages),
}

// knownPeer refuses a name that is neither empty nor a peer's.
func (c *command) knownPeer(name string) error {
	var names []string
	for _, p := range c.engine.Config().Exchange.Peers {
		names = append(names, p.Name)
	}
	if name == "" || slices.Contains(names, name) {
		return nil
	}
	return errorf(NotFound, "there is no peer %q; the peers are: %s", name, cmp.Or(strings.Join(names, ", "), "none"))
}

// OnPeer names a peer.
type OnPeer struct {
	Peer string `json:"peer" arg:"PEER" names:"peer" help:"the adjacent exchange"`
}

// OnVPC names a VPC.
type OnVPC struct {
	OnPeer
	VPCI bisup.VPCI `json:"vpci" arg:"VPCI" names:"vpci" help:"the virtual path connection"`
}

// Prompt lets a maintenance command reply before the peer has.
type Prompt struct {
	NoWait bool `json:"no_wait,omitempty" help:"reply at once, without the peer's acknowledgement"`
}

// VPCRequest blocks or unblocks a VPC.
type VPCRequest struct {
	OnVPC
	Prompt
}

const noResult = "the peer has not answered"

func aboutTicket(t exchange.Ticket) engine.Subject {
	return engine.Subject{Topic: engine.AboutTicket, ID: uint64(t)}
}

// acknowledged waits for the result of a maintenance command, and says that
// what is now in state, or is to be.
func (c *command) acknowledged(t exchange.Ticket, err error, p Prompt, what, state string) (Done, error) {
	pending := func(failure string) Done { return Done{what + " is not yet confirmed as " + state, Outcome{failure}} }
	if err != nil || p.NoWait {
		return pending(""), err
	}
	return await(c, aboutTicket(t), longestWait, func(ev *engine.Event) {
		if ev.Result.Failure != "" {
			c.reply(pending(ev.Result.Failure))
		} else {
			c.reply(Done{Message: what + " is " + state})
		}
	}, func() Done { return pending(noResult) })
}

func onVPC(do func(*exchange.Exchange, time.Time, string, bisup.VPCI) (exchange.Ticket, error), state string) func(*command, *VPCRequest) (Done, error) {
	return func(c *command, q *VPCRequest) (Done, error) {
		t, err := do(c.exchange, c.now, q.Peer, q.VPCI)
		return c.acknowledged(t, cmp.Or(c.knownPeer(q.Peer), err), q.Prompt, fmt.Sprintf("VPCI %v to %s", q.VPCI, q.Peer), state)
	}
}

// CheckReply is the result of a consistency check.
type CheckReply struct {
	Result string `json:"result" help:"successful, unsuccessful or not-performed"`
	Outcome
}

func check(c *command, q *OnVPC) (CheckReply, error) {
	t, err := c.exchange.Check(c.now, q.Peer, q.VPCI)
	if err != nil {
		return CheckReply{}, cmp.Or(c.knownPeer(q.Peer), err)
	}
	return await(c, aboutTicket(t), longestWait, func(ev *engine.Event) {
		r := CheckReply{slug(ev.Result.Check.String()), Outcome{ev.Result.Failure}}
		if ev.Result.Check == bisup.CheckUnsuccessful {
			r.Failure = cmp.Or(r.Failure, c.knownFault(q), "the loopback cells did not go round: compare the VPC's port and VPI at both ends")
		}
		c.reply(r)
	}, func() CheckReply { return CheckReply{"not-performed", Outcome{noResult}} })
}

// Resource names what a reset is about.
type Resource struct {
	OnPeer
	VPCI      *uint16 `json:"vpci,omitempty" arg:"[VPCI]" names:"vpci" help:"the VPC"`
	VCI       *uint16 `json:"vci,omitempty" arg:"[VCI]" help:"only this channel of it"`
	LocalSID  *uint32 `json:"local_sid,omitempty" help:"instead, a signalling identifier that this exchange assigned"`
	RemoteSID *uint32 `json:"remote_sid,omitempty" help:"instead, one that the peer assigned"`
}

// resource translates to the message's view, in which ours is the remote one.
func (r *Resource) resource() (bisup.Resource, error) {
	switch channel := r.VPCI != nil || r.VCI != nil; {
	case r.LocalSID != nil && r.RemoteSID == nil && !channel:
		return bisup.Resource{Kind: bisup.RemoteSID, SID: bisup.SID(*r.LocalSID)}, nil
	case r.RemoteSID != nil && r.LocalSID == nil && !channel:
		return bisup.Resource{Kind: bisup.LocalSID, SID: bisup.SID(*r.RemoteSID)}, nil
	case r.VPCI == nil || r.LocalSID != nil || r.RemoteSID != nil:
		return bisup.Resource{}, errorf(Invalid, "name a VPCI, a VPCI and a VCI, or one signalling identifier")
	case r.VCI != nil:
		return bisup.Resource{Kind: bisup.Channel, CEI: bisup.CEI{VPCI: bisup.VPCI(*r.VPCI), VCI: *r.VCI}}, nil
	}
	return bisup.Resource{Kind: bisup.Path, CEI: bisup.CEI{VPCI: bisup.VPCI(*r.VPCI)}}, nil
}

// resourceText names a resource as this exchange's operator sees it.
func resourceText(r bisup.Resource) string {
	switch r.Kind {
	case bisup.RemoteSID:
		return fmt.Sprintf("local SID %d", uint32(r.SID))
	case bisup.LocalSID:
		return fmt.Sprintf("remote SID %d", uint32(r.SID))
	}
	return r.String()
}

// ResetRequest resets a resource.
type ResetRequest struct {
	Resource
	Prompt
}

func reset(c *command, q *ResetRequest) (Done, error) {
	r, err := q.resource()
	if err := cmp.Or(c.knownPeer(q.Peer), err); err != nil {
		return Done{}, err
	}
	t, err := c.exchange.Reset(c.now, q.Peer, r)
	return c.acknowledged(t, err, q.Prompt, resourceText(r)+" to "+q.Peer, "reset")
}

func stopReset(c *command, q *Resource) (Done, error) {
	r, err := q.resource()
	if err != nil {
		return Done{}, err
	}
	return done(c.exchange.StopReset(c.now, q.Peer, r), "the reset of %s to %s is stopped", resourceText(r), q.Peer)
}

// TestPeerRequest starts a user part test.
type TestPeerRequest struct {
	OnPeer
	Prompt
}

func testPeer(c *command, q *TestPeerRequest) (Done, error) {
	t, err := c.exchange.TestUserPart(c.now, q.Peer)
	return c.acknowledged(t, cmp.Or(c.knownPeer(q.Peer), err), q.Prompt, "the user part of "+q.Peer, "available")
}

// CongestionRequest sets the automatic congestion level.
type CongestionRequest struct {
	Level uint8 `json:"level" arg:"LEVEL" help:"0 for none, 1 for mild, 2 for severe"`
}

func congestion(c *command, q *CongestionRequest) (Done, error) {
	return done(c.exchange.SetCongestion(c.now, exchange.Level(q.Level)), "the operator's congestion level is %d", q.Level)
}

// DivertRequest sets a temporary alternative route.
type DivertRequest struct {
	Prefix string `json:"prefix" arg:"PREFIX" names:"prefix" help:"the route's prefix, or default for the route that has none"`
	Peer   string `json:"peer,omitempty" arg:"[PEER]" names:"peer" help:"where the calls go that the route cannot carry"`
}

func divert(c *command, q *DivertRequest) (Done, error) {
	prefix := q.Prefix
	if prefix == "default" {
		prefix = ""
	}
	err := c.exchange.SetTemporaryRoute(c.now, prefix, q.Peer)
	if q.Peer == "" {
		return done(err, "route %s has no temporary alternative", q.Prefix)
	}
	return done(err, "route %s overflows to %s", q.Prefix, q.Peer)
}

// OnLine names a line.
type OnLine struct {
	Line string `json:"line" arg:"NUMBER" names:"line" help:"the line's number"`
}
