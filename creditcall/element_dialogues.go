package creditcall

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"time"

	"github.com/bexchange/bexchange/ss7/tcap"
)

// indication is the dialogue operation part (7.3): it says what each dialogue
// indication means for the application process, and what goes back.
func (e *element) indication(now time.Time, ind tcap.Indication) *delivery {
	switch ind.Kind {
	case tcap.UniIndication:
		return e.unstructured(now, ind)
	case tcap.BeginIndication:
		return e.begun(now, ind)
	case tcap.Notice:
		e.out.note("returned", "a message came back: %v", ind.ReturnCause)
	default:
	}
	d := e.dialogues[ind.ID]
	if d == nil {
		return nil
	}
	switch ind.Kind {
	case tcap.ContinueIndication:
		return e.continued(now, d, ind)
	case tcap.EndIndication:
		return e.ended(now, d, ind)
	case tcap.LocalCancel: // 7.4.1.3
		return e.giveUp(d, abortTimeout)
	case tcap.UserAbort:
		return e.cancelled(d, abortNames.of(abortReason(ind.Dialogue)))
	case tcap.ProviderAbort: // 7.4.1.4
		return e.cancelled(d, ind.Cause.String())
	default:
		e.abort(d.id, abortUnstated)
		return e.cancelled(d, "undeliverable")
	}
}

func abortReason(information []byte) int32 {
	vs, err := must(pAbortReason).decode(information)
	if err != nil {
		return abortUnstated
	}
	return vs.code(pAbortReason)
}

// cancelled is the CC-CANCEL indication for a dialogue that TCAP has closed.
func (e *element) cancelled(d *dialogue, cause string) *delivery {
	delete(e.dialogues, d.id)
	e.countCancel(d.id, cause)
	return &delivery{id: d.id, last: true, primitives: []primitive{{kind: cancelIndication, cause: cause}}}
}

func (e *element) giveUp(d *dialogue, reason int32) *delivery {
	e.abort(d.id, reason)
	return e.cancelled(d, abortNames.of(reason))
}

// unstructured takes a unidirectional message; rejects go back in another
// (4.3.4.1).
func (e *element) unstructured(now time.Time, ind tcap.Indication) *delivery {
	d := &dialogue{}
	x := e.execute(now, d, ind)
	if len(d.rejects) > 0 {
		e.unidirectional(ind.Calling, cmp.Or(e.address, ind.Called), d.rejects...)
	}
	return &x.delivery
}

func (e *element) begun(now time.Time, ind tcap.Indication) *delivery {
	key := keyOf(ind)
	if e.repeats(now, key, ind.ID) {
		e.counters.DuplicateBegins++
		e.requested(e.tc.EndPrearranged(ind.ID))
		return nil
	}
	d := &dialogue{id: ind.ID}
	x := e.execute(now, d, ind)
	switch {
	case d.op != 0:
		e.dialogues[d.id], x.begin = d, key
		return &x.delivery
	case x.owesReject: // 7.4.2.1: a begin's reject goes in an end
		e.requested(e.tc.End(d.id, e.request(d)))
	default: // an end must have a component (4.2.1.2)
		e.abort(d.id, abortUnstated)
	}
	return nil
}

func (e *element) continued(now time.Time, d *dialogue, ind tcap.Indication) *delivery {
	x := e.execute(now, d, ind)
	switch {
	case x.duplicate: // 7.4.1.2
		return e.giveUp(d, abortDuplicate)
	case x.segmented: // 4.2.1.1
		return e.giveUp(d, abortUnstated)
	case e.role == atControlPoint:
		return &x.delivery // its process answers a reject, and that ends the dialogue
	}
	if x.owesReject {
		e.requested(e.tc.Continue(now, d.id, e.request(d)))
	}
	// A switch may not end a dialogue (table 7-2), so one whose query is over
	// is aborted.
	if x.finished {
		e.abort(d.id, abortUnstated)
		x.last = true
	}
	return &x.delivery
}

func (e *element) ended(now time.Time, d *dialogue, ind tcap.Indication) *delivery {
	x := e.execute(now, d, ind)
	if len(x.primitives) == 0 || x.segmented {
		return e.cancelled(d, abortNames.of(abortUnstated))
	}
	delete(e.dialogues, d.id)
	x.last = true
	return &x.delivery
}

const (
	// A begin is remembered for so long, and so many of them at most. Beyond
	// either, its duplicate is a new query, which the switch refuses.
	beginMemory     = 30 * time.Second
	maxRecentBegins = 1 << 16
	// Once its dialogue is over, the switch may use the transaction identifier
	// again, even for the same query. Only so close behind is that a duplicate.
	duplicateLag = time.Second
)

// recentBegins finds duplicated queries (7.3.1.2), which TCAP takes for new
// dialogues, so that one wrong PIN is one invalid attempt.
type recentBegins struct {
	known map[beginKey]recentBegin
	queue []recentBegin
}

type beginKey [sha256.Size]byte

type recentBegin struct {
	key beginKey
	id  localID
	at  time.Time
}

func keyOf(ind tcap.Indication) beginKey {
	content := fmt.Appendf(nil, "%v %v %x %x", ind.Calling, ind.Called, ind.PeerID, ind.Dialogue)
	for _, c := range ind.Components {
		content = fmt.Appendf(content, " %+v", c)
	}
	return sha256.Sum256(content)
}

func (e *element) repeats(now time.Time, key beginKey, id localID) bool {
	r := &e.begins
	for ; len(r.queue) > 0 && (len(r.queue) >= maxRecentBegins || now.Sub(r.queue[0].at) >= beginMemory); r.queue = r.queue[1:] {
		if oldest := r.queue[0]; r.known[oldest.key].id == oldest.id {
			delete(r.known, oldest.key)
		}
	}
	if first, known := r.known[key]; known && (e.dialogues[first.id] != nil || now.Sub(first.at) < duplicateLag) {
		return true
	}
	if r.known == nil {
		r.known = map[beginKey]recentBegin{}
	}
	r.known[key] = recentBegin{key, id, now}
	r.queue = append(r.queue, r.known[key])
	return false
}
