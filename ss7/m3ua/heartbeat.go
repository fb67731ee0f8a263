package m3ua

import (
	"fmt"
	"slices"
	"time"
)

// maxStreams is stream 0, and one for each SLS of the ITU label.
const maxStreams = 17

// heartbeat has two uses for BEAT (RFC 4666 4.3.4.6). One finds a peer that
// has fallen silent. The other is a fence: a BEAT behind our DATA, whose
// answer proves that the peer has read that DATA.
type heartbeat struct {
	lastHeard time.Time
	probedAt  time.Time // zero unless a BEAT has gone into the silence

	unfenced [maxStreams]bool   // DATA has gone since the stream's last fence
	fences   [maxStreams]uint32 // the serial number awaited, or 0
	serial   uint32
}

// heard takes any message as a sign of life.
func (h *heartbeat) heard(now time.Time) { h.lastHeard, h.probedAt = now, time.Time{} }

func (a *asp) beatDue() time.Time {
	switch {
	case !a.probedAt.IsZero():
		return a.probedAt.Add(a.cfg.HeartbeatTimeout)
	case a.cfg.HeartbeatInterval > 0:
		return a.lastHeard.Add(a.cfg.HeartbeatInterval)
	}
	return time.Time{}
}

func (a *asp) silence(now time.Time) {
	if a.probedAt.IsZero() {
		a.Probe(now)
		return
	}
	a.Abort(Cause{ReasonHeartbeatTimeout, fmt.Sprintf("nothing came for %v", now.Sub(a.lastHeard).Round(time.Millisecond)), now})
}

// Probe asks for a sign of life, unless it has already asked.
func (a *asp) Probe(now time.Time) {
	if a.probedAt.IsZero() {
		a.probedAt = now
		a.send(BEAT, words(TagHeartbeatData, 0, 0))
	}
}

// answerBeat answers on the stream of the question, behind our DATA there.
func (a *asp) answerBeat(m *Message, stream uint16) {
	ack := outgoing{Message: message(BEATAck, slices.Clone(m.Parameters)...)} // 3.5.6
	if int(stream) < a.streams {
		ack.stream = stream
	}
	a.out.Send = append(a.out.Send, ack)
}

// DataStream returns the stream for a DATA, which is never 0 on SCTP (1.4.7).
func (a *asp) DataStream(sls uint8) uint16 {
	var stream uint16
	if a.streams > 0 {
		stream = uint16(1 + int(sls)%(a.streams-1))
	}
	a.unfenced[stream] = true
	return stream
}

// Fence asks the peer to confirm all DATA so far; see Settled.
func (a *asp) Fence() {
	for stream, used := range a.unfenced {
		if used {
			a.fenceStream(uint16(stream))
		}
	}
}

func (a *asp) fenceStream(stream uint16) {
	a.serial = max(a.serial+1, 1)
	a.unfenced[stream], a.fences[stream] = false, a.serial
	a.out.Send = append(a.out.Send, outgoing{message(BEAT, words(TagHeartbeatData, uint32(stream), a.serial)), stream})
}

// Settled reports whether every fence has been answered, or never will be.
func (a *asp) Settled() bool { return a.state == aspEnded || a.fences == [maxStreams]uint32{} }

func (a *asp) beatAnswered(now time.Time, m *Message) {
	data, _ := m.Find(TagHeartbeatData)
	if len(data) != 8 {
		return
	}
	stream, serial := be.Uint32(data), be.Uint32(data[4:])
	if stream >= maxStreams || serial == 0 || a.fences[stream] != serial {
		return
	}
	a.fences[stream] = 0
	// The connecting side's last wait is for ASP Down Ack instead.
	if a.Settled() && (a.state == aspDraining || a.state == aspLeaving && !a.connects()) {
		a.step(now, onSettled)
	}
}
