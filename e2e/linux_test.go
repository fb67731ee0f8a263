//go:build linux && atmtools

package e2e

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"net"
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"github.com/bexchange/bexchange/internal/config"
	"github.com/bexchange/bexchange/internal/daemon/host"
	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/internal/operator/operation"
)

// linuxHost runs Debian's atmsigd and ilmid as a host, on a stand-in for their kernel.
func linuxHost(t *testing.T, local, remote, words string) *command {
	t.Helper()
	port := func(address string) string { return address[strings.LastIndex(address, ":")+1:] }
	return startWith(t, nil, "python3", append([]string{"testdata/linux-host/linux-host", "--udp", port(local) + ":" + port(remote)}, strings.Fields(words)...)...)
}

func (m *member) linuxHost(words string) *command {
	c, err := config.Load(m.file())
	must(m.lab.t, err)
	h, _ := host.On(c, "")
	return linuxHost(m.lab.t, h.Local, h.Remote, words)
}

type linuxEvent struct {
	Event, Address, SHA256, By, Peer string
	Bytes, Errno                     int
}

func (c *command) event(t *testing.T, name string) (e linuxEvent) {
	t.Helper()
	c.awaitWords(t, `"`+name+`"`)
	for line := range strings.Lines(c.stdout.String()) {
		if e = (linuxEvent{}); json.Unmarshal([]byte(line), &e) == nil && e.Event == name {
			break
		}
	}
	return e
}

func linuxLab(t *testing.T, near, far string) (alpha, beta *member) {
	l := up(t, fmt.Sprintf(`{chain: [alpha, beta], cells: true, exchanges: {alpha: {lines: [{number: "1002", uni: %q}]},
  beta: {lines: [{number: "2002", uni: %q, aesa_prefix: 47000580ffe1000000f21a0002}]}}}`, near, far))
	return l.members["alpha"], l.members["beta"]
}

func uniFlag(version string) string { return "--uni uni" + strings.Replace(version, ".", "", 1) }

func TestLinuxHostsCallEachOther(t *testing.T) {
	for _, versions := range [][2]string{{"3.1", "3.1"}, {"4.0", "4.0"}, {"3.1", "4.0"}, {"4.0", "3.1"}} {
		t.Run(versions[0]+" to "+versions[1], func(t *testing.T) {
			t.Parallel()
			alpha, beta := linuxLab(t, versions[0], versions[1])
			for _, class := range [][2]string{{"--cbr 2000", "--cbr"}, {}} { // the second time, both have rebooted
				listener := beta.linuxHost(uniFlag(versions[1]) + " listen --expect 30000 " + class[1])
				called := listener.event(t, "registered")
				listener.event(t, "listening")
				caller := alpha.linuxHost(uniFlag(versions[0]) + " call " + called.Address + " --send 30000 " + class[0])
				caller.succeeds(t)
				listener.succeeds(t)
				sent, received := caller.event(t, "sent"), listener.event(t, "received")
				if called.By != "ilmi" || received.Bytes != 30000 || sent.SHA256 != received.SHA256 || listener.event(t, "connected").Peer != caller.event(t, "registered").Address {
					t.Errorf("%s\n%s", &caller.stdout, &listener.stdout)
				}
			}
			alpha.lab.awaitIdle()
		})
	}
}

func TestRefusalsReachLinux(t *testing.T) {
	t.Parallel()
	alpha, beta := linuxLab(t, "3.1", "4.0")
	listener := beta.linuxHost("--uni uni40 --timeout 60 listen")
	address := listener.event(t, "registered").Address
	listener.event(t, "listening")
	for _, c := range []struct {
		words string
		errno syscall.Errno
		cause uint8
	}{
		{address[:26] + "02000000009900", syscall.EADDRNOTAVAIL, 1},
		{address + " --cbr 1000", syscall.ECONNREFUSED, 88},
		{address + " --cbr 200000", syscall.EHOSTUNREACH, 37},
	} {
		caller := alpha.linuxHost("call " + c.words)
		errno := caller.event(t, "refused").Errno
		caller.status(t)
		if last := ask[[]engine.CallView](alpha, "show calls --ended --newest --limit 1")[0]; errno != int(c.errno) || last.Cause != c.cause {
			t.Errorf("call %s: error %d and cause %d, want %d and %d", c.words, errno, last.Cause, c.errno, c.cause)
		}
	}
}

func TestHostAgainstLinuxAsTheNetwork(t *testing.T) {
	const ours, theirs = "47000580ffe1000000f21a000102000000000100", "47000580ffe1000000f21a000202000000000200"
	free := func() string {
		c, err := net.ListenPacket("udp", "127.0.0.1:0")
		must(t, err)
		defer c.Close()
		return c.LocalAddr().String()
	}
	for _, version := range []string{"3.1", "4.0"} {
		a, b, file := free(), free(), engine.Pattern(30000)
		words := uniFlag(version) + " --no-bhli --mode network --address " + theirs
		own := []string{"host", "--local", a, "--remote", b, "--uni", version, "--address", ours}

		network := linuxHost(t, b, a, words+" listen --cbr")
		network.event(t, "listening")
		startWith(t, bytes.NewReader(file), program, append(own, "call", theirs, "--pcr", "2000")...).succeeds(t)
		if network.succeeds(t); network.event(t, "received").SHA256 != fmt.Sprintf("%x", sha256.Sum256(file)) {
			t.Errorf("UNI %s: %s", version, &network.stdout)
		}

		listener := start(t, append(own, "listen")...)
		network = linuxHost(t, b, a, words+" call "+ours+" --send 30000")
		network.succeeds(t)
		if listener.succeeds(t); network.event(t, "sent").SHA256 != fmt.Sprintf("%x", sha256.Sum256([]byte(listener.stdout.String()))) {
			t.Errorf("UNI %s: %d octets arrived", version, len(listener.stdout.String()))
		}
	}
}

func TestTsharkReadsTheAccess(t *testing.T) {
	t.Parallel()
	alpha, beta := linuxLab(t, "4.0", "4.0")
	file := beta.do("trace on").(operation.Trace).File
	listener := beta.linuxHost("--uni uni40 listen --cbr")
	address := listener.event(t, "registered").Address
	listener.event(t, "listening")
	alpha.linuxHost("--uni uni40 call " + address + " --cbr 1234").succeeds(t)
	listener.succeeds(t)
	beta.do("trace off")
	for filter, wants := range map[string][]string{
		"q2931.message_type == 0x05": {"SSCOP", "Value: 1234 cells/s", "VCI: 32", "AAL type 5", "BCOB-X", "Vendor-specific"},
		"q2931.message_type == 0x4d": {"Normal call clearing"},
		"snmp":                       {"set-request", "1.3.6.1.4.1.353.2.7.1.1.3.0.13.71.0.5.128"},
		"m3ua":                       {"Payload data"},
	} {
		out, err := exec.Command("tshark", "-r", file, "-V", "-Y", filter).Output()
		must(t, err)
		for _, want := range wants {
			if !strings.Contains(string(out), want) {
				t.Errorf("%s lacks %q in %d octets of text", filter, want, len(out))
			}
		}
	}
	decoded := start(t, "decode", "--ladder", file)
	decoded.succeeds(t)
	if !strings.Contains(decoded.stdout.String(), "CONNECT") {
		t.Errorf("decode shows %s", &decoded.stdout)
	}
}
