package sccp

import (
	"time"

	"github.com/bexchange/bexchange/internal/base/timers"
	"github.com/bexchange/bexchange/ss7/mtp"
)

// Node is the SCCP of one signalling point: an end point, a relay, or both.
// It is not safe for concurrent use, and keeps no slice that it is given.
//
// Every other node starts inaccessible, until [Node.Status] reports an
// MTP-RESUME for it. Every input first runs the timers that are due.
type Node struct {
	config  Config
	variant mtp.Variant
	table   table
	limits  map[mtp.PointCode]int

	now      time.Time
	timers   timers.Queue[func()]
	output   Output
	counters Counters

	local        [256]*localSubsystem
	points       map[mtp.PointCode]*point
	tests        int // prohibited remote subsystems, over all points
	congestion   uint8
	titles       titleState
	reassemblies map[reassemblyKey]*reassembly

	nextSLS       uint8
	nextReference uint32
}

type timer = timers.Timer[func()]

// Output is what a node's inputs have led to, each list in the order it arose.
type Output struct {
	Transfers   []mtp.Transfer // MTP-TRANSFER requests
	Indications []Indication
	Failures    []Failure
}

// Failure records a message that went no further, for the log.
type Failure struct {
	OPC             mtp.PointCode // who sent it here; the node itself for its own
	Called, Calling Address       // zero if the message could not be read
	Reason          string
	Returned        bool // a return to the sender was started, with Cause
	Cause           ReturnCause
}

// Counters count what a node has done since it was made.
type Counters struct {
	Requests  uint64 `json:"requests"`  // N-UNITDATA requests accepted
	Received  uint64 `json:"received"`  // MTP-TRANSFER indications
	Sent      uint64 `json:"sent"`      // MTP-TRANSFER requests
	Delivered uint64 `json:"delivered"` // N-UNITDATA indications
	Notices   uint64 `json:"notices"`   // N-NOTICE indications
	Relayed   uint64 `json:"relayed"`   // messages from other nodes sent on

	Translated  uint64 `json:"translated"`
	Diverted    uint64 `json:"diverted"`    // translations that took their second choice
	Segmented   uint64 `json:"segmented"`   // user messages, not segments
	Reassembled uint64 `json:"reassembled"` // likewise

	ManagementSent     uint64 `json:"management_sent"`
	ManagementReceived uint64 `json:"management_received"`

	Malformed uint64 `json:"malformed"` // syntax errors
	Unwanted  uint64 `json:"unwanted"`  // well formed, but with no place in this node's procedures
	Refused   uint64 `json:"refused"`   // connection requests
	Returned  uint64 `json:"returned"`  // undeliverable, and sent back
	Discarded uint64 `json:"discarded"` // undeliverable, and not sent back

	// Undeliverable divides Returned plus Discarded by ReturnCause.
	Undeliverable [ReturnSegmentationFailure + 1]uint64 `json:"undeliverable"`
}

// New makes a node. Its error is a [ConfigError].
func New(c Config) (*Node, error) {
	if err := c.Validate(); err != nil {
		return nil, err
	}
	n := &Node{
		variant:      c.Profile.Variant(),
		points:       map[mtp.PointCode]*point{},
		reassemblies: map[reassemblyKey]*reassembly{},
		titles:       newTitleState(),
	}
	n.configure(c)
	n.output = Output{} // the first state is no change of state
	return n, nil
}

// Reconfigure replaces the configuration. What is known of other nodes, the
// states of subsystems that stay, reassemblies and running timers all carry
// over. With an error, which is a [ConfigError], nothing changes.
func (n *Node) Reconfigure(now time.Time, c Config) error {
	n.Advance(now)
	v := validate(c)
	v.require(c.Profile == n.config.Profile, "profile", "cannot change while the node runs")
	v.require(c.PointCode == n.config.PointCode, "point_code", "cannot change while the node runs")
	if v.mistakes != nil {
		return v.mistakes
	}
	n.configure(c)
	return nil
}

func (n *Node) configure(c Config) {
	n.config = c.complete()
	n.table = newTable(n.config.Translations)
	n.limits = map[mtp.PointCode]int{}
	for _, p := range c.Paths {
		n.limits[p.PointCode] = p.MaxMessage
	}
	n.configureSubsystems()
	n.reportTitles()
}

// Config returns the configuration in force, with its defaults filled in.
func (n *Node) Config() Config { return n.config.complete() }

// Counters returns the node's counters.
func (n *Node) Counters() Counters { return n.counters }

// Deadline returns when [Node.Advance] is next needed, if a timer is running.
func (n *Node) Deadline() (time.Time, bool) { return n.timers.Deadline() }

// Advance runs the timers that are due.
func (n *Node) Advance(now time.Time) {
	n.now = now
	for t := n.timers.Expired(now); t != nil; t = n.timers.Expired(now) {
		t.Owner()
	}
}

// Drain returns the output so far, which is valid at least until the next Drain.
func (n *Node) Drain() Output {
	out := n.output
	n.output = Output{}
	return out
}

func (n *Node) start(t *timer, d time.Duration, expired func()) {
	t.Owner = expired
	n.timers.Start(t, n.now.Add(d))
}

func (n *Node) indicate(i Indication) { n.output.Indications = append(n.output.Indications, i) }

func (n *Node) ntt() bool { return n.config.Profile == NTT }

// spreadSLS returns the next SLS for a message that needs no order.
func (n *Node) spreadSLS() uint8 {
	n.nextSLS++
	return n.nextSLS & n.variant.SLSMask()
}
