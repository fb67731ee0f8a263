package node

import (
	"net"
	"strings"
	"testing"
	"time"

	"github.com/bexchange/bexchange/exchange"
	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/ss7/m3ua"
	"github.com/bexchange/bexchange/ss7/mtp"
)

func TestGauge(t *testing.T) {
	const ms = time.Millisecond
	now := time.Unix(0, 0)
	g := gauge{lastEnd: now}
	for _, step := range []struct {
		what       string
		rounds     int
		rest, work time.Duration
		behind     bool
		want       exchange.Level
	}{
		{"always busy, but keeping up", 500, 0, 10 * ms, false, exchange.NoCongestion},
		{"one stall of the disk", 1, 0, 3000 * ms, true, exchange.NoCongestion},
		{"catching up after it", 40, 0, 10 * ms, true, exchange.NoCongestion},
		{"still behind", 20, 0, 10 * ms, true, exchange.MildCongestion},
		{"behind for a second", 50, 0, 10 * ms, true, exchange.SevereCongestion},
		{"the backlog has gone", 1, 0, 10 * ms, false, exchange.MildCongestion},
		{"behind again, briefly", 10, 0, 10 * ms, true, exchange.MildCongestion},
		{"and for a tenth of a second", 1, 0, 10 * ms, true, exchange.SevereCongestion},
		{"that has gone too", 1, 0, 10 * ms, false, exchange.MildCongestion},
		{"not yet calm", 90, 0, 10 * ms, false, exchange.MildCongestion},
		{"calm", 10, 0, 10 * ms, false, exchange.NoCongestion},
		{"behind after a calm", 40, 0, 10 * ms, true, exchange.NoCongestion},
		{"a rest", 1, 500 * ms, ms, false, exchange.NoCongestion},
		{"bursts with time to spare", 100, 90 * ms, 10 * ms, true, exchange.NoCongestion},
		{"and then without", 100, 0, 10 * ms, true, exchange.SevereCongestion},
		{"idle", 1, 500 * ms, ms, false, exchange.NoCongestion},
	} {
		for range step.rounds {
			start := now.Add(step.rest)
			now = start.Add(step.work)
			g.round(start, now, step.behind)
		}
		if g.level != step.want {
			t.Errorf("%s: level %d, want %d", step.what, g.level, step.want)
		}
	}
}

// slowDown moves a node's clock on by 10 ms in every round of its next load. A
// round places at most 256 calls, so on any host 40,000 take over 1.5 s.
func slowDown(s *site) {
	n, ctx := s.Node, s.t.Context()
	var slowed time.Time // the end of the round before the last that was slowed
	var task func()
	task = func() {
		switch loading := len(n.engine.Loads()) > 0; {
		case ctx.Err() != nil, !loading && !slowed.IsZero():
			return
		case loading && !slowed.Equal(n.gauge.lastEnd):
			slowed, n.clock.wall = n.gauge.lastEnd, n.clock.wall.Add(10*time.Millisecond)
		}
		n.tasks <- task // so that no round goes without it
	}
	must(s.t, n.post(ctx, task))
}

func TestOverloadControl(t *testing.T) {
	for _, c := range []struct {
		name, setting, pace string
		refuses             bool
	}{
		{"on", "", "--rate 1000000", true},
		{"off", "overload_control: false\n", "--rate 1000000", false},
		{"unpaced", "", "", false},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			alpha, _ := ends(t, c.setting)
			slowDown(alpha.start())
			reply, err := alpha.try("load 1001 1001 --calls 40000 " + c.pace)
			must(t, err)
			counters := alpha.counters()
			refused := len(counters.Failures) == 1 && counters.Failures[0].Cause == 42
			if refused != c.refuses || counters.Answered == 0 || !c.refuses && counters.Answered != 40000 {
				t.Errorf("%+v", reply)
			}
			eventually(t, "recovery", func() bool { return alpha.alarm(string(exchange.Overload)) == "" })
		})
	}
}

func TestFloodOfCalls(t *testing.T) {
	alpha, beta := pair(t, "")
	flooded := make(chan struct{})
	go func() {
		defer close(flooded)
		_, _ = beta.try("load 2001 1001 --calls 10000 --rate 1000000")
	}()
	during := false
	eventually(t, "the end of the flood", func() bool {
		during = alpha.counters().Calls > 0 || during
		select {
		case <-flooded:
			return true
		default:
			return false
		}
	})
	idle(alpha, beta)
	if c := beta.counters(); !during || c.Attempts != 10000 || c.Released != 10000 || c.Answered == 0 {
		t.Errorf("operator answered meanwhile: %v; %+v", during, c)
	}
	if n := strings.Count(alpha.said.String(), "\n"); n > 200 {
		t.Errorf("%d lines of log", n)
	}
}

func TestFloodOfMalformedMessages(t *testing.T) {
	const flood = 50_000
	alpha, beta := ends(t, "")
	alpha.start()
	peer, err := m3ua.Open(beta.load().M3UA)
	must(t, err)
	defer func() { _ = peer.Close() }()
	eventually(t, "the link", func() bool { return peer.Destinations()[0].Available })
	alpha.do("call 1001 1001")
	bad := make([]mtp.Transfer, flood)
	for i := range bad {
		bad[i] = mtp.Transfer{DPC: 100, SI: mtp.BISUP, Data: []byte{byte(i), 0x1b}}
	}
	must(t, peer.Send(bad))
	eventually(t, "all counted", func() bool { return alpha.counters().Malformed == flood })
	eventually(t, "a count in the log", func() bool { return strings.Contains(alpha.said.String(), "withheld") })
	if n := strings.Count(alpha.said.String(), "\n"); n > flood/100 || len(alpha.calls()) != 1 {
		t.Errorf("%d lines of log, and %d calls", n, len(alpha.calls()))
	}
}

func TestPeerThatStopsReading(t *testing.T) {
	alpha, _ := ends(t, "")
	alpha.edit("max_redial: 50ms", "send_queue: 256 KiB, stall_timeout: 200ms")
	conn, err := net.Dial("tcp", alpha.start().load().M3UA.Links[0].Listen)
	must(t, err)
	defer func() { _ = conn.Close() }()
	must(t, conn.SetDeadline(time.Now().Add(time.Minute)))
	send := func(kind m3ua.Kind, parameters ...m3ua.Parameter) error {
		b, err := m3ua.Message{Kind: kind, Parameters: parameters}.AppendBinary(nil)
		must(t, err)
		_, err = conn.Write(b)
		return err
	}
	must(t, send(m3ua.ASPUP))
	must(t, send(m3ua.ASPAC))
	// Each heartbeat is echoed, and no echo is read.
	for i := 0; i < 50_000 && send(m3ua.BEAT, m3ua.Parameter{Tag: m3ua.TagHeartbeatData, Value: make([]byte, 2000)}) == nil; i++ {
		if i%500 == 0 {
			alpha.do("call 1001 1001")
		}
	}
	eventually(t, "the alarm", func() bool { return alpha.alarm(engine.LinkDown) != "" })
	contains(t, alpha.alarm(engine.LinkDown), m3ua.ReasonPeerNotReading.String())
}

// BenchmarkCalls is whole calls between two nodes, over TCP and with both
// stores synced.
func BenchmarkCalls(b *testing.B) {
	alpha, _ := pair(b, "")
	b.ReportAllocs()
	b.ResetTimer()
	if r := do[engine.LoadReport](alpha, "load 1001 2001 --calls %d", b.N); r.Answered != b.N {
		b.Fatalf("%+v", r)
	}
}
