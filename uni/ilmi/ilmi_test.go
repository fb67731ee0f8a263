package ilmi

import (
	"encoding/hex"
	"errors"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/bexchange/bexchange/atm"
)

var (
	epoch  = time.Unix(1e9, 0)
	prefix = Prefix(octets("39840f8001020304050607080a"))
)

// What ilmid 2.5.1 sends, in order. Its Gets carry zero in place of NULL.
const (
	linuxTrap      = "30340201000404494c4d49a42906082b06010401030101400400000000020100020100430100300e300c06082b060102010103000500"
	linuxGetPort   = "305f0201000404494c4d49a05402010102010002010030493012060d2b0601040182610201010108000201003012060d2b0601040182610201010107000201003010060b2b06010401826102010400020100300d06082b06010201010300020100"
	linuxGetConfig = "30818f0201000404494c4d49a0818302010202010002010030783012060d2b0601040182610202010109000201003012060d2b0601040182610202010106000201003012060d2b0601040182610202010107000201003012060d2b0601040182610202010108000201003012060d2b060104018261020201010a000201003012060d2b060104018261020b01010200020100"
	linuxGetTables = "303a0201000404494c4d49a12f02010302010002010030243011060c2b0601040182610206010103020100300f060a2b060104018261020801020100"
	linuxHasPrefix = "303a0201000404494c4d49a22f02010302010002010030243022061d2b0601040182610207010103000d3981040f810001020304050607080a020101"
	linuxRegisters = "30410201000404494c4d49a336020105020100020100302b302906242b060104018261020601010300143981040f810001020304050607080a02000000000100020101"
)

func octets(text string) []byte {
	b, err := hex.DecodeString(text)
	if err != nil {
		panic(err)
	}
	return b
}

func address(esi byte) atm.AESA {
	return atm.AESA(append(prefix[:], 2, 0, 0, 0, 0, esi, 0))
}

func status(a atm.AESA, n int32) binding { return binding{row(addressStatus, a[:]), integer(n)} }

// request returns the entity's first frame after a message, and its events.
func request(t *testing.T, e *Entity, frame []byte) (message, []Event) {
	t.Helper()
	e.Drain()
	e.Receive(epoch, frame)
	out := e.Drain()
	if len(out.Frames) == 0 {
		t.Fatalf("no answer to %x", frame)
	}
	m, ok := parse(out.Frames[0])
	if !ok || m.kind != getResponse {
		t.Fatalf("the answer is %x", out.Frames[0])
	}
	return m, out.Events
}

func set(bindings ...binding) []byte { return message{kind: setRequest, bindings: bindings}.octets() }

func TestLinuxRegisters(t *testing.T) {
	e := New(epoch, Config{Network: true, Prefix: prefix, Version: UNI31})
	e.Receive(epoch, octets(linuxTrap))
	port, _ := request(t, e, octets(linuxGetPort))
	var tags []byte
	for _, b := range port.bindings {
		tags = append(tags, b.value[0])
	}
	if !slices.Equal(tags, []byte{0x02, 0x04, 0x04, 0x43}) || port.bindings[2].value[1] != 6 {
		t.Errorf("the port is %+v", port)
	}
	e.Receive(epoch, octets(linuxTrap))
	config, _ := request(t, e, octets(linuxGetConfig))
	var values []int32
	for _, b := range config.bindings {
		n, _ := b.value.integer()
		values = append(values, n)
	}
	// UNI 3.1, no VPI bits, 16 VCI bits, private, a node, with registration
	if config.id != 2 || !slices.Equal(values, []int32{3, 0, 16, 2, 2, 1}) {
		t.Errorf("the configuration is %v", values)
	}

	// The prefix waits until the questions have stopped.
	now := epoch.Add(lull - 1)
	e.Receive(now, octets(linuxGetTables))
	tables, _ := parse(e.Drain().Frames[0])
	if due, _ := e.Deadline(); due != now.Add(lull) || under(tables.bindings[0].name, addressStatus) {
		t.Fatalf("due %v, tables %+v", due, tables)
	}
	e.Advance(now.Add(lull))
	if got := e.Drain().Frames; len(got) != 1 || hex.EncodeToString(got[0]) != strings.Replace(linuxHasPrefix, "a22f", "a32f", 1) {
		t.Fatalf("sent %x", got)
	}
	e.Receive(now, octets(linuxHasPrefix))
	e.Receive(now, octets(linuxRegisters))
	out := e.Drain()
	if hex.EncodeToString(out.Frames[0]) != strings.Replace(linuxRegisters, "a336", "a236", 1) ||
		!slices.Equal(out.Events, []Event{{Kind: Registered, Address: address(1)}}) {
		t.Errorf("%x, %v", out.Frames, out.Events)
	}
	if _, busy := e.Deadline(); busy {
		t.Error("something is still due")
	}

	e.Receive(now, octets(linuxTrap))
	if got := e.Drain(); got.Frames != nil || !slices.Equal(got.Events, []Event{{Kind: ColdStart}, {Kind: Withdrawn, Address: address(1)}}) {
		t.Errorf("after a reboot: %+v", got)
	}
}

func TestAChattyUserStillGetsItsPrefix(t *testing.T) {
	e := New(epoch, Config{Network: true, Prefix: prefix})
	e.Receive(epoch, octets(linuxTrap))
	for at := time.Duration(0); at <= longestPause; at += lull / 2 {
		e.Receive(epoch.Add(at), octets(linuxGetPort))
	}
	frames := e.Drain().Frames
	if m, _ := parse(frames[len(frames)-1]); m.kind != setRequest {
		t.Errorf("the last message is %+v", m)
	}
}

func TestWhatMayBeRegistered(t *testing.T) {
	outside, selected := address(1), address(1)
	outside[12]++
	selected[19] = 7
	wide := status(address(2), valid)
	wide.name[len(wide.name)-1] = 256
	scope := func(n int32) binding { a := address(2); return binding{row(addressScope, a[:]), integer(n)} }
	for _, tc := range []struct {
		name          string
		set           []binding
		status, index int32
		why           error
		after         []atm.AESA
	}{
		{"a second", []binding{status(address(2), valid), scope(15)}, noError, 0, nil, []atm.AESA{address(1), address(2)}},
		{"another selector", []binding{status(selected, valid)}, noError, 0, nil, []atm.AESA{address(1)}},
		{"withdrawn", []binding{status(address(1), invalid), status(address(5), invalid)}, noError, 0, nil, nil},
		{"swapped at the bound", []binding{status(address(2), valid), status(address(1), invalid), status(address(3), valid)}, noError, 0, nil, []atm.AESA{address(2), address(3)}},
		{"outside the prefix", []binding{status(outside, valid)}, badValue, 1, ErrOutsidePrefix, []atm.AESA{address(1)}},
		{"too many, so none", []binding{status(address(2), valid), status(address(3), valid)}, badValue, 2, ErrTooMany, []atm.AESA{address(1)}},
		{"another line's", []binding{status(address(9), valid)}, badValue, 1, ErrTaken, []atm.AESA{address(1)}},
		{"no status", []binding{status(address(2), 3)}, badValue, 1, nil, []atm.AESA{address(1)}},
		{"no scope", []binding{status(address(2), valid), scope(16)}, badValue, 2, nil, []atm.AESA{address(1)}},
		{"an arc that is no octet", []binding{wide}, noSuchName, 1, nil, []atm.AESA{address(1)}},
		{"the version", []binding{{uniVersion, integer(2)}}, noSuchName, 1, nil, []atm.AESA{address(1)}},
		{"the prefix", []binding{{row(prefixStatus, outside[:13]), integer(valid)}}, noSuchName, 1, nil, []atm.AESA{address(1)}},
	} {
		e := New(epoch, Config{Network: true, Prefix: prefix, MaxAddresses: 2, Addresses: []atm.AESA{address(1)},
			Taken: func(a atm.AESA) bool { return a == address(9) }})
		m, events := request(t, e, set(tc.set...))
		var why error
		for _, ev := range events {
			why = errors.Join(why, ev.Err)
		}
		if m.status != tc.status || m.index != tc.index || !errors.Is(why, tc.why) || !slices.Equal(e.Addresses(), tc.after) {
			t.Errorf("%s: status %d at %d, %v, leaving %v", tc.name, m.status, m.index, why, e.Addresses())
		}
	}
}

func TestARestartedNetworkLooksTheSame(t *testing.T) {
	c := Config{Network: true, Name: "a", Prefix: prefix}
	before, _ := request(t, New(epoch.Add(-time.Hour), c), octets(linuxGetPort))
	c.Addresses = []atm.AESA{address(1)}
	e := New(epoch, c)
	if out := e.Drain(); out.Frames != nil || out.Events != nil || !slices.Equal(e.Addresses(), c.Addresses) {
		t.Errorf("it starts with %+v", out)
	}
	if after, _ := request(t, e, octets(linuxGetPort)); !slices.Equal(before.octets(), after.octets()) {
		t.Errorf("it was %+v, and is %+v", before, after)
	}

	c.Prefix[12]++
	e = New(epoch, c)
	out := e.Drain()
	if m, _ := parse(out.Frames[0]); m.kind != trap || len(e.Addresses()) != 0 || !slices.Equal(out.Events, []Event{{Kind: Withdrawn, Address: address(1)}}) {
		t.Errorf("with a new prefix it starts with %+v", out)
	}
}

func TestWalkingTheMIB(t *testing.T) {
	e := New(epoch, Config{Network: true, Prefix: prefix, Name: strings.Repeat("x", 999), Addresses: []atm.AESA{address(2), address(1)}})
	var names []oid
	for name := (oid{1, 3}); ; names = append(names, name) {
		m, _ := request(t, e, message{kind: getNextRequest, bindings: []binding{{name, null}}}.octets())
		if m.status == noSuchName {
			break
		}
		if m.status != noError || slices.Compare(m.bindings[0].name, name) <= 0 {
			t.Fatalf("after %v comes %+v", name, m)
		}
		name = m.bindings[0].name
	}
	if len(names) != 30 || !names[25].Equal(status(address(1), valid).name) {
		t.Errorf("the objects are %v", names)
	}
	m, _ := request(t, e, message{kind: getRequest, bindings: []binding{{uniVersion, null}, {atmf(2, 1, 1, 9), null}}}.octets())
	if m.status != noSuchName || m.index != 2 || !slices.Equal(m.bindings[0].value, null) {
		t.Errorf("a missing object gives %+v", m)
	}
	m, _ = request(t, e, message{kind: getRequest, bindings: slices.Repeat([]binding{{extend(system, 5, 0), null}}, 9)}.octets())
	if m.status != tooBig || len(m.bindings) != 9 {
		t.Errorf("a long answer gives %+v", m)
	}
}

// This network writes every length in the long form, has a large request
// identifier, and refuses the address.
func TestAUserMeetsAnotherNetwork(t *testing.T) {
	e := New(epoch, Config{ESI: ESI{2, 0, 0, 0, 0, 1}})
	e.Drain()
	e.Receive(epoch, octets("308200470201000404494c4d49a382003a02047fffffff0201000201003082002a30820026068200"+
		"1d2b0601040182610207010103000d3981040f810001020304050607080a0282000101"))
	frames := e.Drain().Frames
	if len(frames) != 2 || hex.EncodeToString(frames[1]) != strings.Replace(linuxRegisters, "a336020105", "a336020103", 1) {
		t.Fatalf("sent %x", frames)
	}
	if m, _ := parse(frames[0]); m.id != 1<<31-1 || m.status != noError {
		t.Errorf("answered %+v", m)
	}
	e.Receive(epoch, message{kind: getResponse, id: 2}.octets()) // late, and to something else
	e.Receive(epoch, message{kind: getResponse, id: 3, status: 5}.octets())
	if got := e.Drain().Events; !slices.Equal(got, []Event{{Refused, address(1), ErrRefused}}) {
		t.Errorf("%v", got)
	}
	other := prefix
	other[5]++
	if m, _ := request(t, e, set(binding{row(prefixStatus, other[:]), integer(valid)})); m.status != badValue {
		t.Errorf("a second prefix gives %+v", m)
	}
	m, _ := request(t, e, set(binding{row(prefixStatus, prefix[:]), integer(invalid)}, binding{row(prefixStatus, other[:]), integer(valid)}))
	if m.status != noError || e.prefix != other {
		t.Errorf("a change of prefix gives %+v", m)
	}
}

// run joins two entities for a minute, and returns the user's events.
func run(now *time.Time, network, user *Entity, lose func() bool) (events []Event) {
	for range 1200 {
		*now = now.Add(50 * time.Millisecond)
		for _, ends := range [][2]*Entity{{network, user}, {user, network}} {
			ends[0].Advance(*now)
			out := ends[0].Drain()
			for _, f := range out.Frames {
				if !lose() {
					ends[1].Receive(*now, f)
				}
			}
			if ends[0] == user {
				events = append(events, out.Events...)
			}
		}
	}
	return events
}

func TestBothSidesAgreeAfterLossAndRestarts(t *testing.T) {
	for seed := range uint64(50) {
		random, now := rand.New(rand.NewPCG(seed, 0)), epoch
		c, esi := Config{Network: true, Prefix: prefix, Version: UNI31}, ESI{2}
		network, user := New(now, c), New(now, Config{ESI: esi})
		for range 6 {
			run(&now, network, user, func() bool { return random.IntN(10) < 3 })
			want := []atm.AESA{atm.AESA(slices.Concat(c.Prefix[:], esi[:], []byte{0}))}
			if !slices.Equal(network.Addresses(), want) || !slices.Equal(user.Addresses(), want) || network.state != steady || user.state != steady {
				t.Fatalf("seed %d: the network (%v) has %v, and the user (%v) %v", seed, network.state, network.Addresses(), user.state, user.Addresses())
			}
			switch c.Addresses = network.Addresses(); random.IntN(4) {
			case 0:
				esi[5]++
				user = New(now, Config{ESI: esi})
				continue
			case 1:
				c.Addresses = nil
			case 2:
				c.Prefix[12]++
			}
			network = New(now, c)
		}
	}
}

func TestALineWithoutAPrefixTellsItsVersion(t *testing.T) {
	now := epoch
	network, user := New(now, Config{Network: true, Version: UNI31}), New(now, Config{})
	events := run(&now, network, user, func() bool { return false })
	if user.PeerVersion() != UNI31 || !errors.Is(events[len(events)-1].Err, ErrUnsupported) || user.state != steady || network.state != steady {
		t.Errorf("version %d, events %v", user.PeerVersion(), events)
	}
	if m, _ := request(t, network, set(status(atm.AESA{}, valid))); m.status != badValue {
		t.Errorf("an address of zeros gives %+v", m)
	}
}

func TestMalformedMessagesAreCounted(t *testing.T) {
	e := New(epoch, Config{Network: true, Prefix: prefix})
	e.Drain()
	bad := []string{
		"", linuxRegisters[:40], linuxRegisters + "0500",
		strings.Replace(linuxRegisters, "494c4d49", "494c4d4a", 1),     // the community
		strings.Replace(linuxRegisters, "3041020100", "3041020101", 1), // SNMPv2c
		strings.Replace(linuxRegisters, "a336", "a536", 1),
		strings.Replace(linuxRegisters, "0100020101", "0180020101", 1), // the name breaks off
		hex.EncodeToString(set(binding{uniVersion, textValue(strings.Repeat("x", MaxMessage))})),
	}
	for _, frame := range bad {
		e.Receive(epoch, octets(frame))
	}
	if out := e.Drain(); out.Frames != nil || e.Counters().Malformed != uint64(len(bad)) {
		t.Errorf("%+v, %+v", out, e.Counters())
	}
}

func FuzzReceive(f *testing.F) {
	for _, frame := range []string{linuxTrap, linuxGetPort, linuxGetConfig, linuxGetTables, linuxHasPrefix, linuxRegisters} {
		f.Add(octets(frame), true)
	}
	f.Add(set(binding{row(prefixStatus, prefix[:]), integer(valid)}), false)
	f.Fuzz(func(t *testing.T, frame []byte, network bool) {
		e := New(epoch, Config{Network: network, Prefix: prefix, MaxAddresses: 1})
		e.Receive(epoch, frame)
		for _, sent := range e.Drain().Frames {
			if _, ok := parse(sent); !ok {
				t.Fatalf("sent %x", sent)
			}
		}
		if a := e.Addresses(); len(a) > 1 || len(a) == 1 && Prefix(a[0][:]) != prefix {
			t.Fatalf("registered %v", a)
		}
	})
}
