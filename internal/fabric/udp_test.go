package fabric

import (
	"errors"
	"net"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/bexchange/bexchange/atm"
)

const patience = 20 * time.Second

func listen(t testing.TB, c Config) *UDP {
	u, err := Listen(c)
	must(t, err)
	t.Cleanup(u.Close)
	return u
}

func configure(t testing.TB, u *UDP, c Config) {
	t.Helper()
	_, err := u.Configure(c)
	must(t, err)
}

// udpChain opens the chain on free ports, and then tells each where the others are.
func udpChain(t testing.TB, settings Port) (map[string]*UDP, map[string]Config) {
	settings.Local = "127.0.0.1:0"
	at, configs := map[string]*UDP{}, map[string]Config{}
	for _, name := range names {
		at[name] = listen(t, Config{Ports: chainConfig(name, settings).Ports})
	}
	for _, name := range names {
		configs[name] = chainConfig(name, settings)
		for i, peer := range neighbours[name] {
			configs[name].Ports[i].Remote = at[peer].Ports()[slices.Index(neighbours[peer], name)].Local
		}
		configure(t, at[name], configs[name])
	}
	return at, configs
}

func connectAll(t testing.TB, at map[string]*UDP, pcr uint32) {
	for name, u := range at {
		must(t, errors.Join(u.Connect(callAt[name]), u.Police(call, Forward, Descriptor{PCR: pcr}), u.Police(call, Backward, Descriptor{})))
	}
}

func await(t testing.TB, u *UDP, kind EventKind, v VPC) Event {
	t.Helper()
	for timeout := time.After(patience); ; {
		select {
		case e := <-u.Events():
			if e.Kind == kind && e.VPC == v {
				return e
			}
		case <-timeout:
			t.Fatalf("no event of kind %d", kind)
		}
	}
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	tick, timeout := time.Tick(time.Millisecond), time.After(patience)
	for !holds() {
		select {
		case <-tick:
		case <-timeout:
			t.Fatalf("never: %s", what)
		}
	}
}

func sendTest(t testing.TB, u *UDP, order Test) figures {
	t.Helper()
	order.ID = call
	must(t, u.SendTest(order))
	r := await(t, u, TestDone, VPC{}).Report
	equal(t, "outcome", r.Outcome, Complete)
	return figuresOf(r)
}

func TestCellsCrossThreeFabricsOverUDP(t *testing.T) {
	at, _ := udpChain(t, Port{})
	connectAll(t, at, 2000)
	equal(t, "conforming", sendTest(t, at["a"], Test{Cells: 200}), figures{200, 200})
	equal(t, "too fast", sendTest(t, at["a"], Test{Cells: 400, Rate: 8000}), figures{400, 100, 300})
	connectAll(t, at, 1_412_830) // faster than the host
	equal(t, "modified", sendTest(t, at["a"], Test{Cells: 5000}), figures{5000, 5000})

	at["b"].Disconnect(call)
	must(t, at["a"].Inject(callAt["a"].Out, 20))
	eventually(t, "b discards the cells", func() bool { return at["b"].Ports()[0].Unknown == 20 })
	status, _ := at["c"].Connection(call)
	equal(t, "at the far line", status.Counters[Forward], Counters{Passed: 5300})
}

func TestConsistencyCheckOverUDP(t *testing.T) {
	at, configs := udpChain(t, Port{})
	for _, want := range []bool{true, false} {
		_, err := at["b"].Loop(VPC{"a", 1}, true)
		must(t, errors.Join(err, at["a"].StartLoopback(VPC{"b", 1})))
		equal(t, "returned", await(t, at["a"], LoopbackDone, VPC{"b", 1}).Returned, want)
		seen, err := at["b"].Loop(VPC{"a", 1}, false)
		must(t, err)
		equal(t, "seen", seen, want)

		vpcs := configs["b"].VPCs
		vpcs[0].VPI, vpcs[1].VPI = vpcs[1].VPI, vpcs[0].VPI
		configure(t, at["b"], configs["b"])
	}
}

func TestAlarmsOverUDP(t *testing.T) {
	at, _ := udpChain(t, Port{Continuity: 20 * time.Millisecond, LossAfter: 300 * time.Millisecond})
	must(t, at["a"].Cut("b", CutBoth))
	for await(t, at["a"], VPCFailed, VPC{"b", 1}).Defect != PortCut {
	}
	for await(t, at["b"], VPCFailed, VPC{"a", 1}).Defect != LossOfContinuity {
	}
	must(t, at["a"].Cut("b", Intact))
	await(t, at["a"], VPCRestored, VPC{"b", 1})
	await(t, at["b"], VPCRestored, VPC{"a", 1})
}

func udpSocket(t *testing.T) *net.UDPConn {
	conn, err := net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	must(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	return conn
}

func TestAPortHearsOnlyItsRemoteAddress(t *testing.T) {
	remote, stranger := udpSocket(t), udpSocket(t)
	u := listen(t, chainConfig("a", Port{Local: "127.0.0.1:0", Remote: remote.LocalAddr().String(), Continuity: -1}))
	to, err := net.ResolveUDPAddr("udp4", u.Ports()[0].Local)
	must(t, err)
	cell := (&atm.Cell{VPI: 11, VCI: 40}).Octets()
	for _, conn := range []*net.UDPConn{stranger, remote} {
		for _, datagram := range [][]byte{cell[:], {}, append(cell[:], make([]byte, 5000)...)} {
			_, err := conn.WriteToUDP(datagram, to)
			must(t, err)
		}
	}
	eventually(t, "all are counted", func() bool {
		return u.Ports()[0].PortCounters == PortCounters{Received: 1, Unknown: 1, WrongSize: 2, Strangers: 3}
	})
}

func TestReconfiguringSockets(t *testing.T) {
	u := listen(t, Config{Ports: []Port{{Name: "p", Local: "127.0.0.1:0"}}})
	bound := u.Ports()[0].Local
	for words, ports := range map[string][]Port{
		"listen":           {{Name: "q", Local: "127.0.0.1:0"}, {Name: "r", Local: udpSocket(t).LocalAddr().String()}},
		"no local address": {{Name: "p"}},
		"another port":     {{Name: "p", Local: "127.0.0.1:0"}, {Name: "q", Local: bound}},
		"remote address":   {{Name: "p", Local: bound, Remote: "[::1]:9"}},
	} {
		if _, err := u.Configure(Config{Ports: ports}); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("got %v, want %q", err, words)
		}
	}
	configure(t, u, Config{Ports: []Port{{Name: "renamed", Local: bound, Remote: bound}}, VPCs: []Mapping{{VPC: VPC{"self", 1}, Port: "renamed", VPI: 1}}})
	eventually(t, "the port hears itself", func() bool { return u.Ports()[0].Received > 0 })
	configure(t, u, Config{})
	listen(t, Config{Ports: []Port{{Name: "p", Local: bound}}}) // the address is free again
	u.Close()
	if _, err := u.Configure(Config{}); !errors.Is(err, ErrClosed) {
		t.Errorf("after Close: %v", err)
	}
	eventually(t, "the events end", func() bool { _, open := <-u.Events(); return !open })
}

func TestUnreadEventsAreBoundedAndTheLastAlarmStands(t *testing.T) {
	u := listen(t, chainConfig("a", Port{Local: "127.0.0.1:0", Continuity: -1}))
	must(t, u.Connect(Connection{ID: call, Forward: true}))
	started := 0
	for ; u.SendTest(Test{ID: call, Cells: 1}) == nil; started++ {
		if started > 2*maxWaiting {
			t.Fatal("tests are never refused")
		}
	}
	eventually(t, "the channel fills", func() bool { return len(u.Events()) == cap(u.Events()) })
	for range 500 {
		must(t, errors.Join(u.Cut("b", Intact), u.Cut("b", CutBoth)))
	}
	for range started {
		equal(t, "kind", (<-u.Events()).Kind, TestDone)
	}
	for vpci := range uint16(2) {
		equal(t, "alarm", <-u.Events(), Event{Kind: VPCFailed, VPC: VPC{"b", vpci + 1}, Defect: PortCut})
	}
	must(t, u.SendTest(Test{ID: call, Cells: 1}))
	equal(t, "next", (<-u.Events()).Kind, TestDone)
}

func TestOrdersDoNotDisturbCells(t *testing.T) {
	at, configs := udpChain(t, Port{})
	connectAll(t, at, 10000)
	var others sync.WaitGroup
	for _, work := range []func(uint64) error{
		func(i uint64) error {
			defer at["b"].Disconnect(100 + i)
			return at["b"].Connect(Connection{ID: 100 + i, In: End{VPC{"a", 1}, 50}})
		},
		func(uint64) error {
			c := configs["b"]
			_, err := at["b"].Configure(Config{Ports: append(slices.Clone(c.Ports), Port{Name: "spare", Local: "127.0.0.1:0"}), VPCs: c.VPCs})
			_, again := at["b"].Configure(c)
			return errors.Join(err, again)
		},
		func(uint64) error { return at["b"].Cut(at["b"].Ports()[0].Name, Intact) },
	} {
		others.Go(func() {
			for i := range uint64(300) {
				if err := work(i); err != nil {
					t.Error(err)
				}
			}
		})
	}
	equal(t, "report", sendTest(t, at["a"], Test{Cells: 1000}), figures{1000, 1000})
	others.Wait()
	equal(t, "connections", at["b"].Connections(), 1)
}

func BenchmarkThreeFabricsOverUDP(b *testing.B) {
	at, _ := udpChain(b, Port{})
	connectAll(b, at, 1e7)
	for b.Loop() {
		equal(b, "report", sendTest(b, at["a"], Test{Cells: 20000}), figures{20000, 20000})
	}
	b.ReportMetric(float64(20000*b.N)/b.Elapsed().Seconds(), "cells/s")
}
