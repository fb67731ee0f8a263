package m3ua

import (
	"bytes"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/bexchange/bexchange/ss7/mtp"
)

func TestTransfersCrossBothWays(t *testing.T) {
	a, b := pair(t, "x", "y")
	a.must(a.Send(numbered(200, 0, 3200)))
	b.must(b.Send(numbered(100, 0, 3200)))
	a.awaitNumbered(3200)
	b.awaitNumbered(3200)
	for _, l := range append(a.Links(), b.Links()...) {
		if l.Counters.Sent != 1600 || l.Counters.Received != 1600 {
			t.Errorf("link %s: %+v", l.Name, l.Counters)
		}
	}
	if d := a.Destinations()[0]; !d.Available || !slices.Equal(d.Links, []string{"x", "y"}) {
		t.Errorf("got %+v", d)
	}
}

func TestLongestMessageCrosses(t *testing.T) {
	listen := listenOn("l")
	listen.MaxMessage = MaxMessageLimit
	b := open(t, configOf(200, []LinkConfig{listen}, 100)).read()
	connect := connectTo(b.Links()[0])
	connect.MaxMessage = MaxMessageLimit
	a := open(t, configOf(100, []LinkConfig{connect}, 200)).read()
	a.await("resume 200")
	data := bytes.Repeat([]byte("0123456789"), MaxMessageLimit/10)
	a.must(a.Send(slices.Repeat([]mtp.Transfer{{DPC: 200, SI: mtp.BISUP, Data: data}}, 20)))
	a.must(a.Close())
	b.must(b.Close())
	<-b.done
	if len(b.transfers) != 20 || slices.ContainsFunc(b.transfers, func(t mtp.Transfer) bool { return !bytes.Equal(t.Data, data) }) {
		t.Errorf("%d of 20 came, or some were changed", len(b.transfers))
	}
}

func TestCloseDrainsAndSaysWhy(t *testing.T) {
	for _, listenerCloses := range []bool{false, true} {
		closing, staying := pair(t, "l")
		if listenerCloses {
			closing, staying = staying, closing
		}
		here, there := closing.point.code, staying.point.code
		staying.must(staying.Send(numbered(here, 0, 100)))
		closing.must(closing.Send(numbered(there, 0, 10000)))
		closing.must(closing.Close())
		<-closing.done
		staying.awaitNumbered(10000)
		closing.awaitNumbered(100)
		closing.await("l down shutdown")
		staying.await(map[bool]string{false: "l down peer-inactive", true: "l down peer-down"}[listenerCloses], fmt.Sprint("pause ", here))
		staying.until("the ASP is down", func() bool { return staying.Links()[0].LastDown.Reason == ReasonPeerDown })
		for _, err := range []error{closing.Send(nil), closing.SetInService("l", true), closing.Reconfigure(Config{})} {
			if !errors.Is(err, ErrClosed) {
				t.Errorf("after Close: %v", err)
			}
		}
	}
}

func TestLinkComesBackWhenThePeerDoes(t *testing.T) {
	a, b := pair(t, "l")
	listen := listenOn("l")
	listen.Listen = b.Links()[0].Local
	b.must(b.Close())
	a.await("l down peer-down", "l fault connect-failed")
	if l := a.Links()[0]; l.LastDown.Reason != ReasonPeerDown || l.LastFault.Reason == 0 {
		t.Errorf("got %+v", l)
	}
	b = open(t, configOf(200, []LinkConfig{listen}, 100)).read()
	a.await("resume 200")
	a.must(a.Send(numbered(200, 0, 16)))
	b.awaitNumbered(16)
}

func TestOutOfServiceUnderLoadLosesNothing(t *testing.T) {
	a, b := pair(t, "x", "y")
	sent := 0
	load := func() {
		a.must(a.Send(numbered(200, sent, 500)))
		b.must(b.Send(numbered(100, sent, 500)))
		sent += 500
	}
	for _, operated := range []*node{a, b} {
		load()
		operated.must(operated.SetInService("y", false))
		load()
		operated.await("y down out-of-service")
		a.await("changeover 200")
		b.await("changeover 100")
		operated.awaitState(1, StateOutOfService)
		operated.must(operated.SetInService("y", true))
		load()
		a.awaitState(1, StateActive)
		b.awaitState(1, StateActive)
	}
	load()
	a.awaitNumbered(sent)
	b.awaitNumbered(sent)
	if err := a.SetInService("z", false); err == nil {
		t.Error("an unknown link was taken out of service")
	}
}

func TestLinksFailWithAReason(t *testing.T) {
	quick := listenOn("l")
	quick.HeartbeatInterval, quick.HeartbeatTimeout = 200*time.Millisecond, 200*time.Millisecond
	n, _ := activeRaw(t, quick)
	n.await("l down heartbeat-timeout", "pause 200")

	n, peer := activeRaw(t, listenOn("l"))
	peer.Close(true)
	n.await("l down transport-error", "pause 200")

	n, peer = activeRaw(t, listenOn("l"))
	peer.write(0, message(BEAT))
	peer.expect(BEATAck) // with something unread, closing would abort
	peer.Close(false)
	n.await("l down peer-closed", "pause 200")

	n, peer = activeRaw(t, listenOn("l"))
	_ = peer.Write(message(BEAT, Parameter{TagHeartbeatData, make([]byte, 65530)}).append(nil), []uint16{0}, patience)
	n.await("l down protocol-error", "pause 200")
}

func TestPeerThatStopsReadingIsDropped(t *testing.T) {
	l := listenOn("l")
	l.StallTimeout, l.HeartbeatInterval, l.SendQueue = 100*time.Millisecond, -1, 32<<20
	n, _ := activeRaw(t, l)
	n.must(n.Send(slices.Repeat([]mtp.Transfer{{DPC: 200, Data: make([]byte, 4000)}}, 6000)))
	n.await("congested 200 level 1", "congested 200 level 2", "l down peer-not-reading", "pause 200")
	if got := n.Links()[0].LastDown.Detail; got != "nothing could be written for 100ms" {
		t.Error(got)
	}
}

func TestSlowUserLosesNothingAndKeepsItsLink(t *testing.T) {
	l := listenOn("l")
	l.HeartbeatInterval, l.HeartbeatTimeout = 20*time.Millisecond, time.Second
	slow := open(t, configOf(200, []LinkConfig{l}, 100))
	a := open(t, configOf(100, []LinkConfig{connectTo(slow.Links()[0])}, 200)).read()
	a.await("resume 200")
	sent := 0
	slow.until("the channel fills", func() bool {
		a.must(a.Send(numbered(200, sent, 10)))
		sent += 10
		slow.Service.mu.Lock()
		defer slow.Service.mu.Unlock()
		return slow.behind
	})
	taken, since := slow.Links()[0].Counters.Received, time.Now()
	a.must(a.Send(numbered(200, sent, 1000)))
	slow.until("the heartbeat would have timed out", func() bool { return time.Since(since) > 1200*time.Millisecond })
	if l := slow.Links()[0]; l.Counters.Received != taken || l.State != StateActive {
		t.Errorf("having taken %d: %+v", taken, l)
	}
	slow.read().awaitNumbered(sent + 1000)
}

func TestCloseDoesNotWaitForTheUser(t *testing.T) {
	deaf := open(t, configOf(200, []LinkConfig{listenOn("l")}, 100))
	a := open(t, configOf(100, []LinkConfig{connectTo(deaf.Links()[0])}, 200)).read()
	a.await("resume 200")
	deaf.until("the channel fills", func() bool {
		a.must(a.Send(numbered(200, 0, 1)))
		return len(deaf.Batches()) == channelBatches
	})
	a.must(a.Send(numbered(200, 0, 1)))
	if err := deaf.Close(); err == nil || !strings.Contains(err.Error(), "not delivered") {
		t.Errorf("got %v", err)
	}
	a.await("l down peer-down")
}

func TestListenerTurnsAwayOtherAddresses(t *testing.T) {
	l := listenOn("l")
	l.Accept = []netip.Prefix{netip.MustParsePrefix("127.9.9.9/32")}
	b := open(t, configOf(200, []LinkConfig{l}, 100)).read()
	a := open(t, configOf(100, []LinkConfig{connectTo(b.Links()[0])}, 200)).read()
	b.await("l noise")
	a.until("a fault", func() bool { return a.Links()[0].LastFault.Reason != 0 })
	if l := b.Links()[0]; l.State != StateListening || l.Counters.Rejected == 0 {
		t.Errorf("got %+v", l)
	}
	l.Accept = nil // the listener, and so its port, is kept
	b.must(b.Reconfigure(configOf(200, []LinkConfig{l}, 100)))
	a.await("resume 200")
}

func TestMismatchShowsAtBothEnds(t *testing.T) {
	l := listenOn("l")
	l.RoutingContext = new(uint32(1))
	b := open(t, configOf(200, []LinkConfig{l}, 100)).read()
	wrong := connectTo(b.Links()[0])
	wrong.RoutingContext = new(uint32(2))
	a := open(t, configOf(100, []LinkConfig{wrong}, 200)).read()
	a.await("l fault refused")
	b.await("l fault refused")
	if got := b.Links()[0].LastFault.Detail; got != "ASPAC names routing context 2, and this link has 1" {
		t.Error(got)
	}
	*wrong.RoutingContext = 1
	a.must(a.Reconfigure(configOf(100, []LinkConfig{wrong}, 200)))
	a.await("resume 200")
}

func freeAddress(t *testing.T) string {
	n := open(t, configOf(1, []LinkConfig{listenOn("l")}))
	defer func() { n.must(n.Close()) }()
	return n.Links()[0].Local
}

func TestConnectingLinkKeepsItsLocalPort(t *testing.T) {
	b := open(t, configOf(200, []LinkConfig{listenOn("l")}, 100)).read()
	l := connectTo(b.Links()[0])
	l.Local = freeAddress(t)
	a := open(t, configOf(100, []LinkConfig{l}, 200)).read()
	for range 3 {
		a.await("resume 200")
		if got := b.Links()[0].Remote; got != l.Local {
			t.Fatalf("came from %s, want %s", got, l.Local)
		}
		a.must(a.SetInService("l", false))
		a.must(a.SetInService("l", true))
	}
}

func TestReconfigureIsAllOrNothing(t *testing.T) {
	a, b := pair(t, "x")
	occupant := open(t, configOf(1, []LinkConfig{listenOn("l")}))
	added, clash := listenOn("y"), listenOn("z")
	added.Listen, clash.Listen = freeAddress(t), occupant.Links()[0].Local
	if err := b.Reconfigure(configOf(200, []LinkConfig{added, clash}, 300)); err == nil || !strings.Contains(err.Error(), `link "z"`) {
		t.Fatalf("a port in use: %v", err)
	}
	if err := b.Reconfigure(configOf(201, nil)); err == nil {
		t.Fatal("the point code changed")
	}
	// This would fail if the refused change had kept its new port.
	b.must(b.Reconfigure(configOf(200, []LinkConfig{listenOn("x"), added}, 100)))
	x, y := connectTo(b.Links()[0]), connectTo(b.Links()[1])
	a.must(a.Reconfigure(configOf(100, []LinkConfig{x, y}, 200)))
	a.await("y up")
	if l := b.Links()[0]; l.State != StateActive || l.Counters.Downs != 0 {
		t.Errorf("the unchanged link: %+v", l)
	}
	a.must(a.Send(numbered(200, 0, 1000)))
	b.must(b.Reconfigure(configOf(200, []LinkConfig{added}, 100)))
	a.await("x down peer-down", "changeover 200", "x fault connect-failed")
	a.must(a.Send(numbered(200, 1000, 1000)))
	b.awaitNumbered(2000)
}

func TestTraceSeesBothDirectionsUntilStopped(t *testing.T) {
	n, peer := activeRaw(t, listenOn("l"))
	var seen []string
	n.SetTrace(func(p Packet) {
		seen = append(seen, fmt.Sprint(p.Link, " ", p.Sent, " ", p.Local, " ", mustParse(p.Data).Kind))
	})
	for range 2 {
		peer.write(0, message(BEAT))
		peer.expect(BEATAck)
		n.must(n.Send(numbered(200, 0, 1)))
		n.SetTrace(nil)
	}
	peer.Close(true)
	local := n.Links()[0].Local
	if want := []string{"l false " + local + " BEAT", "l true " + local + " BEAT ACK", "l true " + local + " DATA"}; !slices.Equal(seen, want) {
		t.Errorf("saw %q, want %q", seen, want)
	}
}

func TestOpenAgreesWithTheSCTPProbe(t *testing.T) {
	for _, l := range []LinkConfig{{Name: "l", Listen: "127.0.0.1:0"}, {Name: "l", Connect: freeAddress(t)}} {
		s, err := Open(configOf(100, []LinkConfig{l}))
		if err == nil {
			_ = s.Close()
		}
		missing := errors.Is(err, ErrNoSCTP) && strings.Contains(err.Error(), "transport: tcp")
		if probe := ProbeSCTP(); probe == nil && err != nil || probe != nil && !missing {
			t.Errorf("the probe says %v, and Open %v", probe, err)
		}
	}
}

// BenchmarkEcho has both ends in this process. One operation is a message of
// 60 octets there and back, with window of them under way.
func BenchmarkEcho(b *testing.B) {
	for _, window := range []int{1, 16, 256} {
		b.Run(fmt.Sprint("window=", window), func(b *testing.B) {
			far := open(b, configOf(200, []LinkConfig{listenOn("l")}, 100))
			near := open(b, configOf(100, []LinkConfig{connectTo(far.Links()[0])}, 200))
			near.awaitState(0, StateActive)
			echo := func(n *node, transfers []mtp.Transfer) {
				for i := range transfers {
					transfers[i].DPC = transfers[i].OPC
				}
				_ = n.Send(transfers) // a failure shows as a count that never arrives
			}
			go func() {
				for batch := range far.Batches() {
					echo(far, batch.Transfers)
				}
			}()
			b.ReportAllocs()
			b.ResetTimer()
			echo(near, slices.Repeat([]mtp.Transfer{{OPC: 200, SI: mtp.BISUP, Data: make([]byte, 60)}}, window))
			for got := 0; got < b.N; {
				batch := <-near.Batches()
				got += len(batch.Transfers)
				echo(near, batch.Transfers)
			}
			b.StopTimer()
		})
	}
}
