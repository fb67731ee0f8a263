package fabric

import (
	"slices"
	"testing"
	"time"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s:\n got %+v\nwant %+v", what, got, want)
	}
}

// The tests' network is a chain of three switches, a, b and c. A port has the
// name of the switch that it leads to, and carries VPCIs 1 and 2.
var neighbours = map[string][]string{"a": {"b"}, "b": {"a", "c"}, "c": {"b"}}

func chainConfig(name string, settings Port) Config {
	var c Config
	for _, peer := range neighbours[name] {
		settings.Name = peer
		c.Ports = append(c.Ports, settings)
		base := uint16(10)
		if name == "c" || peer == "c" {
			base = 4000
		}
		c.VPCs = append(c.VPCs, Mapping{VPC: VPC{peer, 1}, Port: peer, VPI: base + 1}, Mapping{VPC: VPC{peer, 2}, Port: peer, VPI: base + 2})
	}
	return c
}

// The call from a line of a to a line of c. It has the same ID everywhere.
const call = 7

var callAt = map[string]Connection{
	"a": {call, End{}, End{VPC{"b", 1}, 40}, true, true, Contract{}},
	"b": {call, End{VPC{"a", 1}, 40}, End{VPC{"c", 2}, 65535}, true, true, Contract{}},
	"c": {call, End{VPC{"b", 2}, 65535}, End{}, true, true, Contract{}},
}

const latency = time.Millisecond

type flight struct {
	arrives time.Time
	from    string
	Datagram
}

type timedEvent struct {
	Event
	at time.Duration
}

// network runs the chain on virtual time.
type network struct {
	*testing.T
	start, now time.Time
	at         map[string]*Switch
	flying     []flight
	events     map[string][]timedEvent
	lose       func(flight) bool
}

var names = []string{"a", "b", "c"}

func newNetwork(t *testing.T, settings Port) *network {
	start := time.Unix(1_000_000, 0)
	n := &network{T: t, start: start, now: start, at: map[string]*Switch{}, events: map[string][]timedEvent{}}
	for _, name := range names {
		n.at[name] = NewSwitch()
		n.configure(name, chainConfig(name, settings))
	}
	return n
}

func (n *network) configure(name string, c Config) {
	_, err := n.at[name].Configure(n.now, c)
	must(n, err)
}

func (n *network) connect(forward, backward Descriptor) *network {
	for _, name := range names {
		must(n, n.at[name].Connect(callAt[name]))
		must(n, n.at[name].Police(call, Forward, forward))
		must(n, n.at[name].Police(call, Backward, backward))
	}
	return n
}

// step does the next thing that is due by end, if there is one.
func (n *network) step(end time.Time) bool {
	next, found := end, false
	consider := func(t time.Time, ok bool) {
		if ok && !t.After(next) {
			next, found = t, true
		}
	}
	for _, name := range names {
		out := n.at[name].Drain()
		for _, e := range out.Events {
			n.events[name] = append(n.events[name], timedEvent{e, n.now.Sub(n.start)})
		}
		for _, d := range out.Cells {
			if f := (flight{n.now.Add(latency), name, d}); n.lose == nil || !n.lose(f) {
				n.flying = append(n.flying, f)
			}
		}
		consider(n.at[name].Deadline())
	}
	if len(n.flying) > 0 {
		consider(n.flying[0].arrives, true)
	}
	if next.After(n.now) {
		n.now = next
	}
	for len(n.flying) > 0 && !n.flying[0].arrives.After(n.now) {
		f := n.flying[0]
		n.flying = n.flying[1:]
		n.at[f.Port].Receive(n.now, f.from, f.Octets[:])
	}
	for _, name := range names {
		n.at[name].Advance(n.now)
	}
	return found
}

func (n *network) run(d time.Duration) {
	for end := n.now.Add(d); n.step(end); {
	}
}

// await runs until a switch tells an event of a kind, and takes it.
func (n *network) await(name string, kind EventKind) timedEvent {
	n.Helper()
	for end, more := n.now.Add(2*time.Minute), true; more; {
		more = n.step(end)
		if i := slices.IndexFunc(n.events[name], func(e timedEvent) bool { return e.Kind == kind }); i >= 0 {
			e := n.events[name][i]
			n.events[name] = slices.Delete(n.events[name], i, i+1)
			return e
		}
	}
	n.Fatalf("%s told no event of kind %d", name, kind)
	return timedEvent{}
}

// figures are a report's sent, received, policed, tagged and lost.
type figures [5]int

func figuresOf(r Report) figures { return figures{r.Sent, r.Received, r.Policed, r.Tagged, r.Lost} }

func (n *network) test(from string, order Test, outcome Outcome) figures {
	n.Helper()
	order.ID = call
	must(n, n.at[from].SendTest(n.now, order))
	r := n.await(from, TestDone).Report
	equal(n, "outcome", r.Outcome, outcome)
	return figuresOf(r)
}

func (n *network) counters(name string, d Direction) Counters {
	status, _ := n.at[name].Connection(n.now, call)
	return status.Counters[d]
}
