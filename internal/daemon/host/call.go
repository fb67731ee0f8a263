package host

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/uni/ilmi"
	"github.com/bexchange/bexchange/uni/q2931"
)

// maxSDU is the longest frame that a host sends, and says that it takes.
const maxSDU = 8192

var aal5 = q2931.Element{ID: q2931.AALParameters, Content: []byte{5, 0x8C, maxSDU >> 8, 0, 0x81, maxSDU >> 8, 0, 0x84, 0}}

// begin places the call, or begins to wait for one, once the link is up and the host
// has an address. Not every network gives one.
func (h *host) begin(now time.Time) {
	switch calling := h.To != (q2931.Number{}); {
	case h.ready || !h.over.IsZero():
	case h.Down() != nil:
		if calling && now.Sub(h.started) > linkPatience {
			h.end(fmt.Errorf("no exchange answers at %s: check that a line's port there has %s as its remote address", h.remote, h.conn.LocalAddr()))
		}
	case h.linked.IsZero():
		h.linked = now
		h.begin(now)
	case h.Address.IsZero() && now.Sub(h.linked) < addressPatience:
	case calling:
		h.ready = true
		h.place(now)
	default:
		h.ready = true
		h.tell("listening%s", map[bool]string{false: " at " + h.Address.String()}[h.Address.IsZero()])
	}
}

// contract is that of the direction that this host sends in.
type contract struct {
	atm.Flow
	bestEffort bool
	abr        *atm.ABRFlow
	roundTrip  time.Duration
}

// ownABR sets no limits: the explicit rate decides, and congestion takes a sixteenth off.
var ownABR = atm.ABRFlow{ICR: atm.MaxRate, TBE: atm.MaxRate, RIF: 15, RDF: 11}

// unbookedICR is where a call of best effort starts, since no exchange has said what it can take.
const unbookedICR = 1000

func (h *host) speaks40() bool {
	return h.Version != ilmi.UNI31 && h.Management.PeerVersion() != ilmi.UNI31
}

// triesABR reports whether the call is of ABR only because nothing else was asked for.
func (h *host) triesABR() bool { return !h.ABR && h.PCR == 0 && h.speaks40() && !h.abrRefused }

func (h *host) place(now time.Time) {
	if h.ABR && !h.speaks40() {
		h.end(errors.New("UNI 3.1 has no ABR: use a line of UNI 4.0, or leave the minimum rate out"))
		return
	}
	var err error
	h.call, err = h.Calls.Setup(now, h.setup()...)
	if err != nil {
		h.end(err)
	}
}

func (h *host) setup() []q2931.Element {
	abr := h.ABR || h.triesABR()
	traffic, bearer := atm.Symmetric(atm.Flow{PCR: cmp.Or(h.PCR, max(BestEffortRate, h.MCR)), MCR: h.MCR}), []byte{0x10, 0x85, 0x80}
	h.contract = contract{Flow: traffic.Forward}
	switch {
	case abr:
		bearer, h.contract.abr = []byte{0x10, 0x8C, 0x80}, new(ownABR)
		h.contract.abr.ICR = traffic.Forward.PCR
	case h.PCR == 0:
		traffic.BestEffort, h.contract.bestEffort, bearer = true, true, []byte{0x90, 0x80}
	}
	h.rate, h.sdu = traffic.Forward.PCR, maxSDU
	rates := bisup.Rates{Traffic: traffic, Name: bisup.AlternativeCellRate, ABR: abr}
	elements := []q2931.Element{
		aal5, {ID: q2931.TrafficDescriptor, Content: rates.Append(nil)},
		{ID: q2931.BearerCapability, Content: bearer}, h.To.Element(q2931.CalledNumber), {ID: q2931.QualityOfService, Content: []byte{0, 0}},
		{ID: q2931.CallingSubaddress, Content: []byte(hostMark)},
	}
	if abr {
		content := bisup.ABRSetup{Forward: *h.contract.abr, Backward: *h.contract.abr}.Append(nil)
		elements = append(elements, q2931.Element{ID: q2931.ABRSetup, Content: content[1:]})
	}
	if !h.Address.IsZero() {
		elements = append(elements, q2931.Number{AESA: h.Address}.Element(q2931.CallingNumber))
	}
	return elements
}

// terms takes from a message the rate and the size of frame of the direction that
// this host sends in, if it names them.
func (h *host) terms(m q2931.Message, backward bool) {
	var rates bisup.Message
	rates.Keep(bisup.NewParameter(bisup.ATMCellRate, m.Find(q2931.TrafficDescriptor)))
	if t, _ := rates.Traffic(atm.Traffic{}, bisup.ATMCellRate); m.Find(q2931.TrafficDescriptor) != nil {
		f := t.Forward
		if backward {
			f = t.Backward
		}
		h.rate = cmp.Or(f.SCR, f.PCR0, f.PCR)
		h.contract.Flow, h.contract.bestEffort = f, h.contract.bestEffort || t.BestEffort
		if h.contract.bestEffort {
			h.rate = min(h.rate, BestEffortRate)
		}
	}
	if setup, err := bisup.ParseABRSetup(append([]byte{0x80}, m.Find(q2931.ABRSetup)...)); err == nil {
		h.contract.abr, h.contract.roundTrip = &setup.Forward, time.Duration(setup.FRTT)*time.Microsecond
		if backward {
			h.contract.abr = &setup.Backward
		}
	}
	aal := m.Find(q2931.AALParameters)
	for i := 1; i+2 < len(aal) && (aal[i] == 0x8C || aal[i] == 0x81); i += 3 {
		if size := int(binary.BigEndian.Uint16(aal[i+1:])); (aal[i] == 0x81) == backward && size > 0 {
			h.sdu = min(size, maxSDU)
		}
	}
}

// closeLoop makes the host an end system of an ABR call. Two hosts close the loop on a call
// of best effort too, so that a file crosses a slow trunk whole on UNI 3.1.
func (h *host) closeLoop() {
	c := h.contract
	if c.bestEffort && h.tallies {
		c.PCR, c.abr = h.rate, new(ownABR)
		c.abr.ICR = unbookedICR
	}
	switch l := h.pipe.loop.Load(); {
	case c.abr == nil:
	case l == nil:
		h.pipe.loop.Store(newLoop(h.pipe, c))
	default:
		l.with(func(end *atm.EndSystem) { end.SetContract(c.Flow, *c.abr, c.roundTrip) })
	}
}

func (h *host) indicated(in q2931.Indication) {
	now := time.Now()
	if in.Type == q2931.Setup && h.call == 0 && h.To == (q2931.Number{}) && h.over.IsZero() {
		h.call, h.sdu, h.ready = in.Reference, maxSDU, true
	}
	if _, vci, named := in.Channel(); named && in.Reference == h.call {
		h.pipe.channel.Store(uint32(vci))
	}
	// A refusal here means that the call has gone, and its release follows.
	switch {
	case in.Reference != h.call:
		_ = h.Calls.Send(now, in.Reference, q2931.Release, q2931.NewCause(0, uint8(bisup.UserBusy)))
	case in.Type == q2931.Setup:
		h.terms(in.Message, true)
		caller, _ := in.Number(q2931.CallingNumber)
		h.tell("answering a call from %s", cmp.Or(caller.String(), "a party that is not named"))
		if h.speaks40() {
			_ = h.Calls.Send(now, h.call, q2931.Alerting)
		}
		h.tallies = string(in.Find(q2931.CallingSubaddress)) == hostMark
		h.closeLoop()
		_ = h.Calls.Send(now, h.call, q2931.Connect, h.tally()...)
	case in.Type == q2931.Connect:
		h.terms(in.Message, false)
		h.tallies = bytes.HasPrefix(in.Find(q2931.UserUser), []byte(tallyMark))
		h.tell("connected to %v on VCI %d, at %d cells/s", h.To, h.pipe.channel.Load(), h.rate)
		h.closeLoop()
		h.pipe.start(h.rate, h.sdu, 0)
	case in.Type == q2931.ConnectAcknowledge:
		h.pipe.start(h.rate, h.sdu, tick) // the answer has yet to reach the caller's exchange
	case in.Type == q2931.ModifyRequest:
		h.terms(in.Message, true)
		h.closeLoop()
		h.pipe.rate.Store(h.rate)
		_ = h.Calls.Send(now, h.call, q2931.ModifyAcknowledge)
	case in.Type == q2931.Release:
		h.released(in)
	}
}

// A host's release says how many frames it has sent, so that the last ones cannot go
// missing unseen. That is user-user information, at which Linux's atmsigd gives up the
// whole message. So a caller's subaddress says that it is a host, and a host's answer too.
const (
	tallyMark = "\x00frames"
	hostMark  = "\xa0host"
)

func (h *host) tally() []q2931.Element {
	if !h.tallies {
		return nil
	}
	return []q2931.Element{{ID: q2931.UserUser, Content: binary.BigEndian.AppendUint64([]byte(tallyMark), h.pipe.framesSent.Load())}}
}

func (h *host) release(failure error) {
	if h.call != 0 && h.over.IsZero() {
		cause := bisup.NormalClearing
		if failure != nil {
			cause = bisup.TemporaryFailure
		}
		// It fails only if the call has gone already.
		_ = h.Calls.Send(time.Now(), h.call, q2931.Release, append(h.tally(), q2931.NewCause(0, uint8(cause)))...)
	}
	h.end(failure)
}

func (h *host) released(in q2931.Indication) {
	if tally, ok := bytes.CutPrefix(in.Find(q2931.UserUser), []byte(tallyMark)); ok && len(tally) == 8 {
		h.pipe.announced = binary.BigEndian.Uint64(tally)
	}
	cause := bisup.CauseValue(in.Cause())
	why := strings.TrimSuffix(fmt.Sprintf("cause %d, %s; %s", uint8(cause), cause.Name(), in.Reason), "; ")
	switch {
	case !h.pipe.begun && h.triesABR() && h.over.IsZero() && h.To != (q2931.Number{}) && mayBeTheClass(cause):
		h.abrRefused = true
		h.tell("ABR was refused (%s), so best effort is tried", why)
		h.place(time.Now())
	case !h.pipe.begun:
		h.end(errors.New("the call was not answered: " + why))
	case cause != bisup.NormalClearing && cause != bisup.NormalUnspecified:
		h.end(errors.New("the call was cut off: " + why))
	case h.To != (q2931.Number{}) && !h.pipe.drained.Load():
		h.end(errors.New("the call was released before the input had been sent: " + why))
	default:
		h.end(nil)
	}
}

// mayBeTheClass reports whether a cause is about resources, service or protocol, and not
// about the number or the called user (Q.850).
func mayBeTheClass(cause bisup.CauseValue) bool { return cause > bisup.NormalUnspecified }

func (h *host) end(failure error) {
	if h.over.IsZero() {
		h.over, h.failure = time.Now(), failure
	}
}
