package saal

import (
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"
)

var epoch = time.Unix(1e9, 0)

// peer plays the far end in octets, so that no test leans on our own codec.
type peer struct {
	*testing.T
	link *Link
	now  time.Time
}

func newPeer(t *testing.T, c Config) *peer { return &peer{t, New(c), epoch} }

// established has taken Linux's BGN, which gives a credit of 30.
func established(t *testing.T, c Config) *peer {
	p := newPeer(t, c)
	p.sends("00000001 0100001e")
	p.link.Drain()
	return p
}

func octets(text string) []byte {
	b, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		panic(err)
	}
	return b
}

func (p *peer) sends(frames ...string) *peer {
	for _, f := range frames {
		p.link.Receive(p.now, octets(f))
	}
	return p
}

// queue gives the link messages of one octet.
func (p *peer) queue(messages ...byte) *peer {
	p.Helper()
	for _, m := range messages {
		if err := p.link.Send(p.now, []byte{m}); err != nil {
			p.Fatal(err)
		}
	}
	return p
}

// after checks when the next timer is due, and runs it.
func (p *peer) after(d time.Duration) *peer {
	p.Helper()
	due, ok := p.link.Deadline()
	if !ok || due.Sub(p.now) != d {
		p.Fatalf("the next timer is due in %v (running: %v), not %v", due.Sub(p.now), ok, d)
	}
	p.now = due
	p.link.Advance(due)
	return p
}

// expect compares the frames, and then the events, with all that the link has put out.
func (p *peer) expect(want ...string) {
	p.Helper()
	var got []string
	out := p.link.Drain()
	for _, f := range out.Frames {
		var words []string
		for word := range slices.Chunk(f, 4) {
			words = append(words, hex.EncodeToString(word))
		}
		got = append(got, strings.Join(words, " "))
	}
	for _, e := range out.Events {
		text := [...]string{Established: "up", Released: "down", Data: "data", UnitData: "unit", ManagementData: "management", Reported: "report"}[e.Kind]
		if r, ok := errors.AsType[Report](e.Err); ok {
			text += fmt.Sprintf(" %c", byte(r))
		} else if e.Err != nil {
			text += map[error]string{ErrRefused: " refused", ErrReleased: " released", ErrRestarted: " restarted"}[e.Err]
		}
		got = append(got, strings.TrimSpace(text+" "+hex.EncodeToString(e.Message)))
	}
	if !slices.Equal(got, want) {
		p.Fatalf("got  %q\nwant %q", got, want)
	}
}

const endBySSCOP = "00000000 13000000"

// Every frame here, and its time, is as atmsigd 2.5.1 sends it.
func TestWeSendWhatLinuxSends(t *testing.T) {
	p := newPeer(t, Config{Window: 30})
	p.link.Establish(p.now)
	for range 4 {
		p.expect("00000001 0100001e")
		p.after(time.Second)
	}
	p.expect(endBySSCOP, "report O", "down O")
	p.link.Establish(p.now)
	p.expect("00000002 0100001e")
	p.sends("00000001 0100001e").expect("00000000 0200001e", "up") // they crossed
	p.sends("00000000 0200001e").expect()

	const connectAcknowledge = "09030000 010f8000 00000000 c8000000"
	if err := p.link.Send(p.now, octets(connectAcknowledge)[:9]); err != nil {
		t.Fatal(err)
	}
	p.expect(connectAcknowledge)
	p.sends(connectAcknowledge, "01020304 08000001").expect("data 09030000010f800000", "data 01020304")
	p.sends("00000002 0a000002").expect("00000002 00000020 0b000002")
	p.after(750 * time.Millisecond).expect("00000001 0a000001")
	p.sends("00000001 0000001f 0b000009").expect("00000003 0900001e", "report S")
}

func TestPollsSlowDownAndSilenceEndsTheLink(t *testing.T) {
	p := established(t, Config{})
	p.after(750 * time.Millisecond).expect("00000001 0a000000")
	p.sends("00000001 0000001e 0b000000").expect()
	p.after(15 * time.Second).expect("00000002 0a000000")
	for n := 3; n <= 5; n++ {
		p.after(2 * time.Second).expect(fmt.Sprintf("%08x 0a000000", n))
	}
	p.after(time.Second).expect(endBySSCOP, "report P", "down P")
	if _, running := p.link.Deadline(); running || !errors.Is(p.link.Send(p.now, nil), ErrDown) {
		t.Error("the link lives on")
	}
}

func TestDataWakesAQuietLink(t *testing.T) {
	p := established(t, Config{})
	p.after(750 * time.Millisecond).sends("00000001 0000001e 0b000000").queue(7).link.Drain()
	for range 9 {
		p.after(750 * time.Millisecond).link.Drain()
	}
	p.after(250*time.Millisecond).expect(endBySSCOP, "report P", "down P")
}

func TestGapsAreReportedAndFilled(t *testing.T) {
	p := established(t, Config{Window: 10})
	p.sends("a0000000 c8000000", "a3000000 c8000003").expect("00000001 00000003 0000000b 0c000001", "data a0")
	p.sends("a4000000 c8000004", "00000007 0a000005").expect("00000001 00000003 00000005 00000007 0000000b 0b000001")
	p.sends("00000008 0a000008").expect("00000001 00000003 00000005 00000008 00000008 0000000b 0b000001")
	p.sends("a2000000 c8000002").expect()
	p.sends("a1000000 c8000001").expect("data a1", "data a2", "data a3", "data a4")
	// A message beyond the credit is dropped, and shows the gap up to the credit.
	p.sends("ff000000 c800000f").expect("00000008 0000000f 0000000f 0c000005")
	p.sends("ff000000 c8000010", "00000009 0a000011").expect("00000005 0000000f 00000009 0000000f 0b000005")
}

func TestALongListTakesTwoSTATs(t *testing.T) {
	p := established(t, Config{Window: 100})
	for n := 1; n < 70; n += 2 {
		p.sends(fmt.Sprintf("08%06x", n))
	}
	p.link.Drain()
	var first string
	for n := range 67 {
		first += fmt.Sprintf("%08x ", n)
	}
	const trailer = "00000001 00000064 0b000000"
	p.sends("00000001 0a000046").expect(first+trailer, "00000042 00000043 00000044 00000045 00000046 "+trailer)
}

func TestOnlyWhatWasLostIsSentAgain(t *testing.T) {
	p := established(t, Config{}).queue(0xa0, 0xa1, 0xa2, 0xa3, 0xa4)
	p.after(750 * time.Millisecond).link.Drain()
	p.sends("00000001 00000002 0000001f 0c000001").expect("a1000000 c8000001", "report V")
	// The poll left before a1 was sent again, so its answer says nothing new of a1.
	p.sends("00000001 00000002 00000003 00000005 00000001 0000001f 0b000001").expect("a3000000 c8000003", "a4000000 c8000004", "report V")
	p.after(750 * time.Millisecond).expect("00000002 0a000005")
	p.sends("00000001 00000002 00000005 00000002 0000001f 0b000001").expect("a1000000 c8000001", "report V")
	p.sends("00000002 00000023 0b000005").expect()
	if c := p.link.Counters(); p.link.Pending() != 0 || c != (Counters{Sent: 5, Retransmitted: 4}) {
		t.Errorf("%d pending, %+v", p.link.Pending(), c)
	}
}

func TestAPeerThatIsMeanWithCredit(t *testing.T) {
	p := newPeer(t, Config{Queue: 3})
	// It has user-to-user data, N(SQ) 0, reserved bits set, and no credit to give.
	p.sends("68690000 ffffff00 b1000000").expect("00000000 02000040", "up")
	p.queue(1, 2, 3).expect()
	if err := p.link.Send(p.now, nil); !errors.Is(err, ErrFull) {
		t.Fatal(err)
	}
	p.after(750 * time.Millisecond).expect("00000001 0a000000")
	p.sends("ff000001 ff000000 3b000000").expect("report W")
	p.after(750 * time.Millisecond).expect("00000002 0a000000")
	p.sends("00000002 00000002 0b000000").expect("01000000 c8000000", "02000000 c8000001", "00000003 0a000002", "report X")
	p.sends("00000003 00000001 0b000001").expect("report W") // it takes credit back
	p.after(750*time.Millisecond).sends("00000004 00000009 0b000002").expect("00000004 0a000002", "03000000 c8000002", "report X")
}

func TestEvery25thMessageIsPolled(t *testing.T) {
	frames := established(t, Config{}).queue(make([]byte, 26)...).link.Drain().Frames
	if len(frames) != 27 || hex.EncodeToString(frames[25]) != "000000010a000019" {
		t.Errorf("%x", frames)
	}
}

func TestImpossibleNumbersStartRecovery(t *testing.T) {
	for _, tc := range []struct{ name, frame, report string }{
		{"an SD that was delivered", "08000000", "Q"},
		{"an SD that is held", "08000002", "Q"},
		{"a POLL that goes back", "00000001 0a000002", "Q"},
		{"a STAT for no poll", "00000002 0000001e 0b000000", "R"},
		{"a STAT for poll 0", "00000000 0000001e 0b000000", "R"},
		{"a STAT beyond what was sent", "00000001 0000001e 0b000004", "S"},
		{"a STAT that goes back", "00000001 0000001e 0bffffff", "S"},
		{"a gap that is acknowledged", "00000000 00000002 00000001 0000001e 0b000001", "S"},
		{"an empty gap", "00000001 00000001 00000001 0000001e 0b000001", "S"},
		{"a gap beyond what was sent", "00000001 00000004 00000001 0000001e 0b000001", "S"},
		{"a USTAT with nothing after its gap", "00000001 00000003 0000001e 0c000001", "T"},
		{"a USTAT backwards", "00000002 00000001 0000001e 0c000000", "T"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			p := established(t, Config{}).queue(1, 2, 3).sends("08000000", "08000002")
			p.after(750 * time.Millisecond).link.Drain()
			p.sends(tc.frame).expect("00000001 09000040", "report "+tc.report)
			p.after(time.Second).expect("00000001 09000040")
			p.sends("00000000 0f000005").expect("up")
			p.queue(9).sends("07000000 c8000000").expect("09000000 c8000000", "data 07")
		})
	}
}

// Each row is what a state does with every PDU, in the order of frames.
func TestEveryPDUInEveryState(t *testing.T) {
	frames := []string{
		"00000007 01000009", "00000001 01000009", "00000000 02000009", "00000000 07000000", // BGN, BGN repeated, BGAK, BGREJ
		"00000000 03000000", "00000000 04000000", // END, ENDAK
		"00000007 05000009", "00000001 05000009", "00000000 06000009", // RS, RS repeated, RSAK
		"00000007 09000009", "00000001 09000009", "00000000 0f000009", // ER, ER repeated, ERAK
		"08000000", "00000001 0a000000", "00000001 00000009 0b000000", "00000000 00000001 00000009 0c000000",
	}
	words := strings.NewReplacer("BGAK", "00000000 02000040", "RSAK", "00000000 06000040", "ERAK", "00000000 0f000040",
		"ENDAK", "00000000 04000000", "END", endBySSCOP, "ER", "00000001 09000040")
	release := func(p *peer) { p.link.Release(p.now) }
	rows := map[state]struct {
		reach func(*peer)
		want  string
	}{
		idle: {func(p *peer) { p.sends("00000000 03000000") },
			"BGAK,up|BGAK,up|END,report C|report D|ENDAK||END,report J|END,report J|END,report K|END,report L|END,report L|END,report M|" +
				"END,report A|END,report G|END,report H|END,report I"},
		outgoingConnection: {func(p *peer) { release(p); p.link.Establish(p.now) },
			"BGAK,up||up|down refused||||||||||||"},
		outgoingDisconnection: {release,
			"BGAK,down,up|BGAK,00000000 03000000||down|ENDAK,down|down||||||||||"},
		outgoingResync: {func(p *peer) { p.link.Establish(p.now) },
			"BGAK,down released,up|BGAK,00000001 05000040||report D,down D|ENDAK,down released|report F,down F|RSAK,up||up|||||||"},
		outgoingRecovery: {func(p *peer) { p.link.startRecovery(p.now, badSequence) },
			"BGAK,down released,up|report B|report C|report D,down D|ENDAK,down released|report F,down F|RSAK,up|report J|report K|ERAK,up|report L|up||||"},
		ready: {func(*peer) {},
			"BGAK,down released,up|BGAK||report D,down D|ENDAK,down released|report F,down F|RSAK,up|RSAK||ERAK,up|ERAK||" +
				"data|00000001 00000040 0b000000|ER,report R|ER,report T"},
	}
	for s, row := range rows {
		cells := strings.Split(words.Replace(row.want), "|")
		for i, frame := range frames {
			t.Run(s.String()+"/"+frame, func(t *testing.T) {
				p := established(t, Config{})
				row.reach(p)
				if p.link.Drain(); p.link.state != s {
					t.Fatalf("the state is %v", p.link.state)
				}
				p.sends("01000000 cd000000", "02030000 8e000000").expect("unit 01", "management 0203")
				p.sends(frame).expect(strings.FieldsFunc(cells[i], func(r rune) bool { return r == ',' })...)
			})
		}
	}
}

func TestARebootedPeerIsNotTakenForARepeat(t *testing.T) {
	p := established(t, Config{}).queue(1).sends("0a000000 c8000000")
	p.link.Drain()
	p.sends("00000001 0100001e").expect("00000000 02000040", "down restarted", "up")
	p.sends("00000001 0100001e").expect("00000000 02000040") // this one is
	p.queue(2).sends("0b000000 c8000000").expect("02000000 c8000000", "data 0b")
}

func TestProbeFindsAPeerThatHasForgottenTheLink(t *testing.T) {
	p := established(t, Config{})
	p.link.Probe(p.now)
	p.sends(endBySSCOP).expect("00000001 0a000000", "00000000 04000000", "down released")
	p.link.Probe(p.now)
	p.expect()
}

func TestAnUnansweredReleaseEnds(t *testing.T) {
	p := established(t, Config{})
	p.link.Release(p.now)
	for range 4 {
		p.expect("00000000 03000000")
		p.after(time.Second)
	}
	p.expect("report O", "down")
	p.link.Release(p.now)
	p.expect("down")
}

func TestUnassuredDataAndSizes(t *testing.T) {
	p := newPeer(t, Config{})
	if err := errors.Join(p.link.SendUnit([]byte{1, 2, 3}), p.link.SendManagement([]byte{1, 2, 3, 4})); err != nil {
		t.Fatal(err)
	}
	p.expect("01020300 4d000000", "01020304 0e000000")
	long := make([]byte, MaxMessage+1)
	if !errors.Is(p.link.SendUnit(long), ErrSize) || !errors.Is(p.link.Send(p.now, long), ErrSize) {
		t.Error("a message that is too long was taken")
	}
}

func TestMalformedFramesAreReportedAndHarmless(t *testing.T) {
	p := established(t, Config{})
	malformed := []string{
		"", "08", "00 08000000", "00000000", "01000000", "48000000", "0a000000", "00000000 00000001 0a000000",
		"00000000 0b000000", "00000000 00000000 0c000000", "00000000 00000000 04000000", strings.Repeat("00", MaxMessage+4) + "08000000",
	}
	for _, frame := range malformed {
		p.sends(frame).expect("report U")
	}
	p.sends("08000000").expect("data")
	if n := p.link.Counters().Errors; n != uint64(len(malformed)) {
		t.Errorf("%d errors were counted", n)
	}
}

func TestReportsReadAsSentences(t *testing.T) {
	for r, want := range map[Report]string{
		'F': "the peer sent an unexpected ENDAK (SSCOP code F)",
		'P': "the peer has stopped answering polls (SSCOP code P)",
	} {
		if r.Error() != want {
			t.Error(r.Error())
		}
	}
}
