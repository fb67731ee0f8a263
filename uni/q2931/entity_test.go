package q2931_test

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/bexchange/bexchange/uni/q2931"
)

// The peer's messages are those of Linux's atmsigd, or made by hand from them.
const (
	rates   = "5980 0008 840003e8 850003e8 5e80 0003 108580 "
	called  = "7080 0005 91 32303031 "
	channel = "5a80 0005 88 0000 0020 "
	active  = "1480 0001 0a "
)

// side is an entity, whose peer is a script.
type side struct {
	*testing.T
	*q2931.Entity
	now time.Time
}

func newSide(t *testing.T, network bool) *side {
	s := &side{t, q2931.New(q2931.Config{Network: network, MaxCalls: 2}), time.Unix(0, 0)}
	s.LinkUp(s.now)
	return s
}

func octets(text string) []byte {
	b, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		panic(err)
	}
	return b
}

// message puts the discriminator and the length around a reference, a type and elements.
func message(head, elements string) []byte {
	return octets(fmt.Sprintf("0903 %s %04x %s", head, len(octets(elements)), elements))
}

func (s *side) hear(head, elements string) { s.Receive(s.now, message(head, elements)) }

func (s *side) wait(d time.Duration) {
	s.now = s.now.Add(d)
	s.Advance(s.now)
}

// expect compares the output: "TYPE/cause" for what is sent, and "+TYPE/cause" for what is indicated.
func (s *side) expect(want string) {
	s.Helper()
	var got []string
	out := s.Drain()
	name := func(m q2931.Message) string { return strings.TrimSuffix(fmt.Sprintf("%v/%d", m.Type, m.Cause()), "/0") }
	for _, m := range out.Messages {
		got = append(got, name(m))
	}
	for _, in := range out.Indications {
		got = append(got, "+"+name(in.Message))
	}
	if strings.Join(got, ", ") != want {
		s.Errorf("got %q, want %q", got, want)
	}
}

// answered is a network side with an active call, whose reference is the user's 1.
func answered(t *testing.T) *side {
	s := newSide(t, true)
	s.hear("000001 0580", rates+called)
	if err := errors.Join(s.Send(s.now, q2931.Flag|1, q2931.CallProceeding, q2931.NewChannel(0, 32)), s.Send(s.now, q2931.Flag|1, q2931.Connect)); err != nil {
		t.Fatal(err)
	}
	if got := s.Drain().Messages[0].Append(nil); !bytes.Equal(got, octets("09 03 80 00 01 02 80 00 09 5a 80 00 05 88 00 00 00 20")) {
		t.Errorf("CALL PROCEEDING is %x", got)
	}
	return s
}

func TestFaultySetup(t *testing.T) {
	for elements, want := range map[string]string{
		called + rates:                     "+SETUP", // any order
		rates:                              "RELEASE COMPLETE/96",
		rates + "7080 0000":                "RELEASE COMPLETE/96",
		rates + "7080 0003 82 0102":        "RELEASE COMPLETE/100",
		rates + called + "5d80 0009 01":    "+SETUP", // cut short, and optional
		rates + called + "5c80 0001 00":    "STATUS/100, +SETUP",
		rates + called + "f080 0001 00":    "+SETUP",
		rates + called + "f090 0001 00":    "RELEASE COMPLETE/99",
		rates + called + "f091 0001 00":    "+SETUP",
		rates + called + "f092 0001 00":    "STATUS/99, +SETUP",
		rates + called + "f095 0001 00":    "",
		rates + called + "f096 0001 00":    "STATUS/99",
		rates + called + "7080 0002 91 39": "+SETUP", // a repeat is ignored
	} {
		t.Run(elements, func(t *testing.T) {
			s := newSide(t, true)
			s.hear("000001 0580", elements)
			s.expect(want)
		})
	}
}

func TestMessagesInAnActiveCall(t *testing.T) {
	for _, c := range []struct{ head, elements, want string }{
		{"000001 0f80", "", "+CONNECT ACKNOWLEDGE"},
		{"000001 0580", rates + called, ""},
		{"000001 0180", "", "STATUS/101"},
		{"000001 5580", "", "STATUS/97"},
		{"000001 5591", "", ""},
		{"000001 5590", "", "RELEASE/97, +RELEASE/97"},
		{"000001 7580", "", "STATUS/30"},
		{"000001 7d80", "1480 0001 00 0880 0002 809e", "+RELEASE/41"},
		{"000001 4d80", "0880 0002 8090", "RELEASE COMPLETE, +RELEASE/16"},
		{"000001 4d80", "", "RELEASE COMPLETE/96, +RELEASE/31"},
		{"000001 5a80", "", "+RELEASE/31"},
		{"000001 8880", "5980 0004 840007d0", "+MODIFY REQUEST"},
		{"000002 0780", "", "RELEASE COMPLETE/81"},
		{"800001 0780", "", "RELEASE COMPLETE/81"}, // the other side's reference 1
		{"000002 7580", "", "STATUS/30"},
		{"000002 5a80", "", ""},
		{"000002 7d80", active + "0880 0002 809e", "RELEASE COMPLETE/101"},
		{"ffffff 0580", rates + called, ""},
		{"000000 0780", "", "STATUS/81"},
		{"000000 4680", "7980 0001 82", "RESTART ACKNOWLEDGE, +RELEASE/41"},
		{"000000 4680", "7980 0001 80" + channel, "RESTART ACKNOWLEDGE, +RELEASE/41"},
		{"000000 4680", "7980 0001 80 5a80 0005 88 0000 0021", "RESTART ACKNOWLEDGE"},
		{"000000 4680", "7980 0001 80", "STATUS/96"},
	} {
		t.Run(c.head+c.elements, func(t *testing.T) {
			s := answered(t)
			s.hear(c.head, c.elements)
			s.expect(c.want)
		})
	}
}

func TestTimersOfAnOffer(t *testing.T) {
	offer := func() *side {
		s := newSide(t, true)
		_, _ = s.Setup(s.now, q2931.NewChannel(0, 32))
		s.expect("SETUP")
		return s
	}
	s := offer()
	s.wait(4 * time.Second)
	s.expect("SETUP")
	s.wait(4 * time.Second)
	s.expect("RELEASE COMPLETE/102, +RELEASE/18")

	s = offer()
	s.hear("800001 0280", "")
	s.wait(10 * time.Second)
	s.expect("RELEASE/102, +CALL PROCEEDING, +RELEASE/18")
	s.wait(30 * time.Second)
	s.expect("RELEASE/102")
	if s.wait(30 * time.Second); s.Counters().Calls != 0 {
		t.Error("the call has outlasted T308")
	}

	s = offer()
	s.hear("800001 0180", "")
	s.wait(3 * time.Minute)
	s.expect("RELEASE/102, +ALERTING, +RELEASE/19")

	s = offer()
	s.hear("800001 0780", "5a80 0005 88 0000 0021")
	s.expect("RELEASE/36, +RELEASE/36")
}

func TestUserTakesItsChannelFromConnect(t *testing.T) {
	s := newSide(t, false)
	_, _ = s.Setup(s.now)
	s.hear("800001 0780", channel)
	s.expect("SETUP, CONNECT ACKNOWLEDGE, +CONNECT")
	s.hear("000007 0580", rates+called)
	s.expect("RELEASE COMPLETE/96")
	s.hear("000007 0580", rates+called+channel)
	s.hear("000008 0580", rates+called+channel)
	s.expect("RELEASE COMPLETE/47, +SETUP")
	_ = s.Send(s.now, q2931.Flag|7, q2931.Connect)
	s.wait(4 * time.Second)
	s.expect("CONNECT, RELEASE/102, +RELEASE/102")
}

func TestLossOfTheLink(t *testing.T) {
	s := answered(t)
	s.LinkDown(s.now)
	s.wait(9 * time.Second)
	s.LinkUp(s.now)
	s.hear("000001 7d80", active+"0880 0002 809e")
	s.wait(time.Minute)
	s.expect("STATUS ENQUIRY")
	s.LinkUp(s.now)
	s.wait(4 * time.Second)
	s.wait(4 * time.Second)
	s.expect("STATUS ENQUIRY, STATUS ENQUIRY, RELEASE/41, +RELEASE/41")

	s = answered(t)
	s.LinkDown(s.now)
	s.wait(10 * time.Second)
	s.expect("+RELEASE/27")
}

func TestPeerWithoutModification(t *testing.T) {
	s := answered(t)
	_ = s.Send(s.now, q2931.Flag|1, q2931.ModifyRequest)
	s.hear("000001 7d80", active+"0880 0002 80e1")
	s.expect("MODIFY REQUEST, +MODIFY REJECT/97")
}

func TestRestartHoldsCallsBack(t *testing.T) {
	s := answered(t)
	s.Restart(s.now)
	s.hear("000002 0580", rates+called)
	s.expect("RESTART, RELEASE COMPLETE/41, +RELEASE/41")
	s.hear("800000 4e80", "7980 0001 82")
	s.hear("000002 0580", rates+called)
	s.expect("+SETUP")
}

func FuzzReceive(f *testing.F) {
	f.Add(message("000002 0580", rates+called+channel))
	f.Add(message("000001 7d80", active+"0880 0002 809e"))
	f.Add(message("000000 4680", "7980 0001 80"+channel))
	f.Fuzz(func(t *testing.T, data []byte) {
		s := answered(t)
		s.Receive(s.now, data)
		for _, m := range s.Drain().Messages {
			if _, err := q2931.Parse(m.Append(nil)); err != nil {
				t.Errorf("it answered with %+v: %v", m, err)
			}
		}
	})
}
