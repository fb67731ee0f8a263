package creditcall

import (
	"maps"
	"time"

	"github.com/bexchange/bexchange/ss7/mtp"
	"github.com/bexchange/bexchange/ss7/sccp"
	"github.com/bexchange/bexchange/ss7/tcap"
)

type role uint8

const (
	atSwitch role = iota + 1
	atControlPoint
)

// localID names a query between the element and its application process. It
// maps one to one to the dialogue (7.2.2.1), so it is the same number.
type localID = tcap.DialogueID

// primitiveKind names an indication or a confirm of table 4-1.
type primitiveKind uint8

const (
	provideIndication primitiveKind = iota + 1
	provideConfirm
	promptIndication
	promptConfirm
	notifyIndication
	eventIndication
	gapIndication
	updateIndication
	updateConfirm
	cancelIndication
	rejectIndication
)

var (
	indications = map[int32]primitiveKind{
		opProvide: provideIndication, opPrompt: promptIndication, opNotify: notifyIndication,
		opEvent: eventIndication, opGap: gapIndication, opUpdate: updateIndication,
	}
	confirms = map[int32]primitiveKind{opProvide: provideConfirm, opPrompt: promptConfirm, opUpdate: updateConfirm}
)

// primitive goes from the element to the application process (4.3.2).
type primitive struct {
	kind   primitiveKind
	values values
	failed bool   // a negative confirm: values hold the error's cause
	cause  string // of CC-CANCEL

	// Of CC-REJECT:
	initiator int32
	problem   tcap.Problem
	harmless  bool // what was rejected is known not to have been the notify
	fatal     bool // it has the local identifier: the query is over (7.2.2.2)
}

// delivery is the primitives that one message or timer gives rise to.
type delivery struct {
	id         localID // 0 outside a dialogue
	from, to   sccp.Address
	opc        mtp.PointCode // the last node that handled the message
	begin      beginKey
	primitives []primitive
	last       bool // the last reply indicator: the dialogue is gone
}

func (d *delivery) add(p primitive) { d.primitives = append(d.primitives, p) }

func (d *delivery) find(kind primitiveKind) (primitive, bool) {
	for _, p := range d.primitives {
		if p.kind == kind {
			return p, true
		}
	}
	return primitive{}, false
}

func (d *delivery) fatalReject() bool {
	for _, p := range d.primitives {
		if p.fatal {
			return true
		}
	}
	return false
}

// ElementCounters count what the service element and its TCAP have done.
type ElementCounters struct {
	TCAP tcap.Counters `json:"tcap"`
	// Cancels counts cancelled queries by cause (3.2.2.30).
	Cancels map[string]uint64 `json:"cancels"`
	// Rejects counts rejected components by initiator (3.2.2.1).
	Rejects map[string]uint64 `json:"rejects"`
	// DuplicateBegins counts queries that came twice and were answered once.
	DuplicateBegins uint64 `json:"duplicate_begins"`
}

// element is the application service element: the operation execution part
// and the dialogue operation part of 7.1.2, for one role.
type element struct {
	role          role
	tc            *tcap.Endpoint
	timers        Timers
	address       sccp.Address // zero: answer from the address that was called
	returnOnError bool
	dialogues     map[localID]*dialogue
	begins        recentBegins
	uniID         int8
	uniOpenUntil  [128]time.Time // by invoke identifier: T-ev or T-acg
	counters      ElementCounters

	deliver func(now time.Time, d *delivery) // to the application process
	out     *Output
}

// dialogue is one query: provide instructions or update, with its prompts.
type dialogue struct {
	id       localID
	op       int32
	invokeID int8

	prompting bool // a prompt awaits its answer
	promptID  int8
	lastID    int8            // the last invoke identifier that we gave
	seen      [256]bool       // the peer's invoke identifiers
	rejects   []tcap.Outgoing // to go with the next message
}

func newElement(r role, timers Timers, maxDialogues int, out *Output) (*element, error) {
	timers.fillDefaults()
	tc, err := tcap.NewEndpoint(tcap.Config{MaxDialogues: maxDialogues})
	return &element{
		role: r, tc: tc, timers: timers, out: out, dialogues: map[localID]*dialogue{},
		counters: ElementCounters{Cancels: map[string]uint64{}, Rejects: map[string]uint64{}},
	}, err
}

func (e *element) snapshot() ElementCounters {
	c := e.counters
	c.TCAP, c.Cancels, c.Rejects = e.tc.Counters(), maps.Clone(c.Cancels), maps.Clone(c.Rejects)
	return c
}

func (e *element) receive(now time.Time, in sccp.UnitdataIndication) {
	e.tc.Receive(now, in)
	e.run(now, in.OPC)
}

func (e *element) notice(now time.Time, in sccp.NoticeIndication) {
	e.tc.Notice(in)
	e.run(now, 0)
}

func (e *element) advance(now time.Time) {
	e.tc.Advance(now)
	e.run(now, 0)
}

// run passes on what TCAP has gathered.
func (e *element) run(now time.Time, opc mtp.PointCode) {
	out := e.tc.Drain()
	e.out.Unitdata = append(e.out.Unitdata, out.Unitdata...)
	for _, ind := range out.Indications {
		if d := e.indication(now, ind); d != nil && len(d.primitives) > 0 {
			d.opc = opc
			e.deliver(now, d)
		}
	}
}

// requested follows each request to TCAP, which gives no indications for one.
func (e *element) requested(err error) {
	if err != nil {
		e.out.note("fault", "%v", err)
	}
	e.out.Unitdata = append(e.out.Unitdata, e.tc.Drain().Unitdata...)
}
