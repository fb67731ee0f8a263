package creditcall

import (
	"cmp"
	"container/list"
	"errors"
	"iter"
	"maps"
	"slices"
	"time"

	"github.com/bexchange/bexchange/internal/base/mistake"
	"github.com/bexchange/bexchange/internal/base/timers"
	"github.com/bexchange/bexchange/ss7/mtp"
	"github.com/bexchange/bexchange/ss7/sccp"
)

// ControlPointConfig sets up a control point. A zero field takes its default.
type ControlPointConfig struct {
	// HashKey keys the hashes of PINs and secret numbers. It is needed: 16
	// random octets or more, the same at every start. Four digits are soon
	// guessed by whoever has both the key and the records.
	HashKey []byte `json:"-"`
	// Address is the one to answer from. By default it is the one that a query
	// came to.
	Address sccp.Address
	// PointCode sets its echo numbers apart from those of other control points.
	PointCode mtp.PointCode
	// Switches get each gap order, besides the last 256 that have sent queries.
	Switches []sccp.Address
	Timers   Timers

	// MaxInvalidAttempts wrong PINs in a row lock an account's calls, and so
	// many wrong secret numbers its updates: 3.
	MaxInvalidAttempts int
	// MaxRetries is how often one query prompts again after a wrong entry: 2.
	// NoRetries makes it 0.
	MaxRetries int
	NoRetries  bool
	// MaxPINs bounds the PINs of an account: 10, and at most 100.
	MaxPINs int
	// MaxAccounts bounds the accounts: 1,000,000.
	MaxAccounts int
	// MaxDialogues bounds the open queries: 10,000. Three quarters of it is
	// overload.
	MaxDialogues int

	// MaxQueriesPerSecond is the rate above which there is overload. By
	// default no rate is.
	MaxQueriesPerSecond int
	// In overload each answer orders a gap on the first OverloadDigits (1) of
	// its credit number, of OverloadDuration (16 s) and OverloadInterval (1 s).
	OverloadDigits                     int
	OverloadDuration, OverloadInterval time.Duration

	// NoReports asks for no event reports and keeps no charge records: the
	// switch charges the number that it is given.
	NoReports bool
	// ReportWait is how long a call may stay open before its record is closed
	// as unreported: 101 hours, beyond the longest connection time.
	ReportWait time.Duration
	// MaxCharges bounds the charge records: 200,000. At the bound calls are
	// refused until records are purged or, with DropOldCharges, the oldest
	// closed record is dropped.
	MaxCharges     int
	DropOldCharges bool
}

const mostPINs = 100

// Validate returns every mistake at once, each a *[Mistake], joined.
func (c ControlPointConfig) Validate() error {
	var m mistake.List
	m.When(len(c.HashKey) < 16, "HashKey", "the hash key must be at least 16 octets")
	m.When(min(c.MaxInvalidAttempts, c.MaxAccounts, c.MaxDialogues, c.MaxQueriesPerSecond) < 0 || c.ReportWait < 0, "MaxAccounts", "a bound, a rate or the report wait is negative")
	m.When(c.MaxCharges < 0 || c.MaxCharges > echoCount/2, "MaxCharges", "the most charge records is 1 to %d, not %d", echoCount/2, c.MaxCharges)
	m.When(c.MaxRetries < 0 || c.MaxRetries > 20, "MaxRetries", "the most retries is up to 20, not %d", c.MaxRetries)
	m.When(c.MaxPINs < 0 || c.MaxPINs > mostPINs, "MaxPINs", "the most PINs is 1 to %d, not %d", mostPINs, c.MaxPINs)
	m.When(c.OverloadDigits < 0 || c.OverloadDigits > maxDigits, "OverloadDigits", "an overload gap is on 1 to %d digits, not %d", maxDigits, c.OverloadDigits)
	c = c.withDefaults()
	m.Add("OverloadDuration", gapDurations.check("duration", c.OverloadDuration))
	m.Add("OverloadInterval", gapIntervals.check("interval", c.OverloadInterval))
	m.Add("Timers", c.Timers.validate())
	return m.Err()
}

func (c ControlPointConfig) withDefaults() ControlPointConfig {
	c.HashKey, c.Switches = slices.Clone(c.HashKey), slices.Clone(c.Switches)
	c.MaxInvalidAttempts = cmp.Or(c.MaxInvalidAttempts, 3)
	if c.MaxRetries = cmp.Or(c.MaxRetries, 2); c.NoRetries {
		c.MaxRetries = 0
	}
	c.MaxPINs = cmp.Or(c.MaxPINs, 10)
	c.MaxAccounts = cmp.Or(c.MaxAccounts, 1_000_000)
	c.MaxDialogues = cmp.Or(c.MaxDialogues, 10_000)
	c.OverloadDigits = cmp.Or(c.OverloadDigits, 1)
	c.OverloadDuration = cmp.Or(c.OverloadDuration, 16*time.Second)
	c.OverloadInterval = cmp.Or(c.OverloadInterval, time.Second)
	c.ReportWait = cmp.Or(c.ReportWait, 101*time.Hour)
	c.MaxCharges = cmp.Or(c.MaxCharges, 200_000)
	return c
}

// ControlPointCounters count what a ControlPoint has done, and what it holds
// now.
type ControlPointCounters struct {
	ElementCounters
	Queries uint64 `json:"queries"`
	Allowed uint64 `json:"allowed"` // calls
	Updated uint64 `json:"updated"`
	// Refused counts refusals by announcement.
	Refused          map[string]uint64 `json:"refused"`
	InvalidAttempts  uint64            `json:"invalid_attempts"`
	GapOrders        uint64            `json:"gap_orders"`
	Overflows        uint64            `json:"overflows"` // of control lists, as reported
	Reports          uint64            `json:"reports"`
	RepeatedReports  uint64            `json:"repeated_reports"`
	UnknownReports   uint64            `json:"unknown_reports"`
	Unreported       uint64            `json:"unreported"`
	ChargesDropped   uint64            `json:"charges_dropped"`
	ConnectedSeconds uint64            `json:"connected_seconds"`

	Accounts      int  `json:"accounts"`
	Dialogues     int  `json:"dialogues"`
	OpenCharges   int  `json:"open_charges"`
	ClosedCharges int  `json:"closed_charges"`
	ChargesFull   bool `json:"charges_full"` // calls are being refused for it
}

// ControlPoint is the service control point: it keeps the accounts, allows or
// refuses calls, and keeps their charge records.
type ControlPoint struct {
	config   ControlPointConfig
	element  *element
	accounts map[string]*account
	numbers  numbers // of the accounts
	queries  map[localID]*query
	state    controlPointState

	importing  *Import
	unfinished bool // the store has only a part of an import

	charges map[int32]*charge // by echo number
	closed  list.List         // of *charge, by serial
	timers  timers.Queue[*charge]

	orders   controlList
	switches []sccp.Address // that have sent queries, the oldest first
	second   int64          // the one that inSecond counts
	inSecond int

	counters ControlPointCounters
	out      Output
}

// controlPointState is the durable record beside accounts and charges.
type controlPointState struct {
	Key        string `json:"key,omitempty"` // a fingerprint of the hash key
	LastEcho   int32  `json:"last_echo"`
	LastSerial uint64 `json:"last_serial"`
}

const stateKey, ordersKey = "state", "gaps"

// NewControlPoint returns a control point with no accounts.
func NewControlPoint(c ControlPointConfig) (*ControlPoint, error) {
	if err := c.Validate(); err != nil {
		return nil, err
	}
	p := &ControlPoint{
		config:   c.withDefaults(),
		accounts: map[string]*account{}, queries: map[localID]*query{}, charges: map[int32]*charge{},
		counters: ControlPointCounters{Refused: map[string]uint64{}},
	}
	e, err := newElement(atControlPoint, c.Timers, p.config.MaxDialogues, &p.out)
	if err != nil {
		return nil, err
	}
	e.address, e.deliver = c.Address, p.deliver
	p.element, p.state.Key = e, p.mac("key", "", "")
	return p, nil
}

// StartControlPoint returns a control point with the state of the stored
// records; stored is nil for none. It fails if they have another hash key.
func StartControlPoint(_ time.Time, c ControlPointConfig, stored iter.Seq[Record]) (*ControlPoint, error) {
	p, err := NewControlPoint(c)
	if err == nil && stored != nil {
		err = p.restore(stored)
	}
	return p, err
}

// Restore gives a new ControlPoint the records of its last run.
//
// Deprecated: use [StartControlPoint].
func (p *ControlPoint) Restore(records []Record) error { return p.restore(slices.Values(records)) }

func (p *ControlPoint) restore(stored iter.Seq[Record]) error {
	key := p.state.Key
	var charges []*charge
	for r := range stored {
		var err error
		switch {
		case r.Table == AccountsTable:
			a := &account{}
			err = load(r, a)
			p.keepAccount(a)
		case r.Table == ChargesTable:
			c := &charge{}
			err = load(r, c)
			charges = append(charges, c)
		case r.Table == ControlPointTable && string(r.Key) == stateKey:
			err = load(r, &p.state)
		case r.Table == ControlPointTable && string(r.Key) == ordersKey:
			err = p.restoreOrders(r)
		case r.Table == ControlPointTable && string(r.Key) == importKey:
			p.unfinished = true
		}
		if err != nil {
			return err
		}
	}
	if p.state.Key != key {
		return errors.New("the accounts were stored with another hash key, so no PIN would match: restore that key")
	}
	p.restoreCharges(charges)
	return nil
}

func (p *ControlPoint) saveState() { p.out.put(ControlPointTable, []byte(stateKey), p.state) }

// Drain returns the output so far, which is valid at least until the next Drain.
func (p *ControlPoint) Drain() Output { return p.out.drain() }

// Receive takes the N-UNITDATA indication.
func (p *ControlPoint) Receive(now time.Time, in sccp.UnitdataIndication) { p.element.receive(now, in) }

// Deadline returns when Advance is next needed.
func (p *ControlPoint) Deadline() (time.Time, bool) { return earliest(&p.timers, p.element.tc) }

// Advance runs the timers that are due.
func (p *ControlPoint) Advance(now time.Time) {
	p.element.advance(now)
	for t := p.timers.Expired(now); t != nil; t = p.timers.Expired(now) {
		p.counters.Unreported++
		p.close(now, t.Owner, Unreported)
	}
}

// Counters returns the counts so far.
func (p *ControlPoint) Counters() ControlPointCounters {
	c := p.counters
	c.ElementCounters, c.Refused = p.element.snapshot(), maps.Clone(c.Refused)
	c.Accounts, c.Dialogues = len(p.accounts), p.element.tc.Dialogues()
	c.OpenCharges, c.ClosedCharges, c.ChargesFull = len(p.charges)-p.closed.Len(), p.closed.Len(), p.chargesFull()
	return c
}
