package saal

import (
	"encoding/binary"
	"math/rand/v2"
	"testing"
	"time"
)

// station is one of two links on a wire that loses frames and keeps their order.
type station struct {
	*Link
	arriving       []flight
	sent, received uint32
	failed         bool
}

type flight struct {
	at    time.Time
	frame []byte
}

// startNear moves a fresh link's numbers to just before they wrap.
func startNear(l *Link, n number) {
	l.tx.acknowledged, l.tx.limit, l.tx.poll, l.tx.pollAcknowledged = n, l.tx.limit.plus(int(n)), numberMask-3, numberMask-2
	l.rx.next, l.rx.highest = n, n
}

// converse has each end send its messages, and reports whether the link lasted.
func converse(t *testing.T, seed uint64, loss float64) (lasted bool) {
	const messages = 200
	random, now := rand.New(rand.NewPCG(seed, 0)), epoch
	delay := time.Duration(random.IntN(400)) * time.Millisecond
	var ends [2]station
	for i := range ends {
		ends[i].Link = New(Config{Window: uint16(1 + random.IntN(200))})
	}
	ends[0].Establish(now)
	if seed%2 == 0 {
		ends[1].Receive(now, ends[0].Drain().Frames[0])
		ends[0].Receive(now, ends[1].Drain().Frames[0])
		for i := range ends {
			ends[i].Drain()
			startNear(ends[i].Link, numberMask-messages/2)
		}
	}
	for ; now.Sub(epoch) < time.Hour; now = now.Add(50 * time.Millisecond) {
		for i := range ends {
			s, far := &ends[i], &ends[1-i]
			for ; len(s.arriving) > 0 && !s.arriving[0].at.After(now); s.arriving = s.arriving[1:] {
				s.Receive(now, s.arriving[0].frame)
			}
			s.Advance(now)
			for n := random.IntN(20) - 10; n > 0 && s.sent < messages && s.Up(); n-- {
				if err := s.Send(now, binary.BigEndian.AppendUint32(make([]byte, s.sent%4), s.sent)); err != nil {
					t.Fatalf("seed %d: %v", seed, err)
				}
				s.sent++
			}
			out := s.Drain()
			for _, f := range out.Frames {
				if random.Float64() >= loss {
					far.arriving = append(far.arriving, flight{now.Add(delay), f})
				}
			}
			for _, e := range out.Events {
				switch {
				case e.Kind == Data && (len(e.Message) != int(4+s.received%4) || binary.BigEndian.Uint32(e.Message[s.received%4:]) != s.received):
					t.Fatalf("seed %d: message %d is %x", seed, s.received, e.Message)
				case e.Kind == Data:
					s.received++
				case e.Kind == Released:
					s.failed = true
				}
			}
			if s.failed {
				return false
			}
			if s.Counters().Errors > 0 {
				t.Fatalf("seed %d: loss alone led to a protocol error: %v", seed, out.Events)
			}
		}
		if ends[0].received+ends[1].received == 2*messages && ends[0].Pending()+ends[1].Pending() == 0 {
			return true
		}
	}
	t.Fatalf("seed %d: neither delivered nor failed, after %d and %d messages", seed, ends[0].received, ends[1].received)
	return false
}

func TestEverythingArrivesOnceAndInOrderOrTheLinkFails(t *testing.T) {
	const seeds = 100
	for _, tc := range []struct {
		loss        float64
		least, most int // runs in which the link fails
	}{{0, 0, 0}, {0.01, 0, 0}, {0.1, 0, 1}, {0.2, 0, 5}, {0.9, 95, seeds}} {
		failures := 0
		for seed := range uint64(seeds) {
			if !converse(t, seed, tc.loss) {
				failures++
			}
		}
		t.Logf("with a loss of %v, %d of %d links failed", tc.loss, failures, seeds)
		if failures < tc.least || failures > tc.most {
			t.Errorf("that is outside %d to %d", tc.least, tc.most)
		}
	}
}

// The input is a series of steps: a request, a wait, or a frame of that length.
func FuzzLink(f *testing.F) {
	f.Add(octets("08 00000001 0100001e f0 f0 f0 f1 04 08000002 08 00000001 0a000004 14 00000000 00000002 00000001 0000001e 0b000000"))
	f.Add(octets("f2 08 00000000 02000005 f0 f0 10 00000000 00000001 00000009 0c000000 f2 08 00000000 06000002 f3 f1"))
	f.Fuzz(func(t *testing.T, steps []byte) {
		l, now := New(Config{Window: 8, Queue: 8}), epoch
		for len(steps) > 0 {
			step := int(steps[0])
			steps = steps[1:]
			switch step {
			case 0xF0:
				_ = l.Send(now, []byte{1})
			case 0xF1:
				now = now.Add(time.Second)
				l.Advance(now)
			case 0xF2:
				l.Establish(now)
			case 0xF3:
				l.Release(now)
			default:
				step = min(step, len(steps))
				l.Receive(now, steps[:step])
				steps = steps[step:]
			}
			for _, frame := range l.Drain().Frames {
				if _, ok := parse(frame); !ok {
					t.Fatalf("sent %x", frame)
				}
			}
			due, running := l.Deadline()
			if running == (l.state == idle) || running && !due.After(now) || l.Pending() > 8 || len(l.rx.held) > 8 {
				t.Fatalf("%v, due %v, %d pending, %d held", l.state, due, l.Pending(), len(l.rx.held))
			}
		}
	})
}
