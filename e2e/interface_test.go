//go:build unix

package e2e

import (
	"encoding/json"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// holds reports whether got has all that want has. An object may have further
// fields, and "#" stands for any number.
func holds(got, want any) bool {
	switch want := want.(type) {
	case map[string]any:
		object, ok := got.(map[string]any)
		for name, value := range want {
			ok = ok && holds(object[name], value)
		}
		return ok
	case []any:
		list, ok := got.([]any)
		return ok && slices.EqualFunc(list, want, holds)
	}
	_, number := got.(float64)
	return got == want || number && want == "#"
}

// expect runs "bexchange console --json", and checks its status and its one line.
func (m *member) expect(line string, status int, want string) {
	t := m.lab.t
	t.Helper()
	c := start(t, append([]string{"console", "-c", m.file(), "--json"}, strings.Fields(line)...)...)
	var got, wanted any
	must(t, json.Unmarshal([]byte(want), &wanted))
	if c.status(t) != status || json.Unmarshal([]byte(c.stdout.String()), &got) != nil || !holds(got, wanted) || strings.Count(c.stdout.String(), "\n") != 1 {
		t.Fatalf("%s> %s: status %d, want %d\ngot  %s%s\nwant %s", m.name, line, c.status(t), status, &c.stdout, &c.stderr, want)
	}
}

// Scripts rely on these words, fields and exit statuses.
func TestConsoleInterface(t *testing.T) {
	t.Parallel()
	l := upWith(t, "--dir", t.TempDir())
	alpha, beta := l.members["alpha"], l.members["beta"]

	alpha.expect("show peers", 0, `[{"name": "beta", "point_code": 200, "available": true}]`)
	alpha.expect("show calls", 0, `[]`)
	alpha.expect("call 1001 2001 --pcr 1000", 0, `{"id": 1, "state": "answered", "cause": 0}`)
	beta.expect("call 2001 1001 --pcr 30:20", 0, `{"id": 2, "state": "answered", "cause": 0}`)
	beta.expect("show calls", 0, `[{"id": 1, "state": "answered", "calling": "1001", "called": "2001"},
		{"id": 2, "state": "answered", "calling": "2001", "called": "1001"}]`)
	alpha.expect("call 1001 2001 --pcr 100001", 1, `{"id": "#", "state": "released", "cause": 37}`)
	alpha.expect("call 1001 2999 --pcr 1", 1, `{"id": "#", "state": "released", "cause": 1}`)
	alpha.expect("modify 1 --pcr 2000", 0, `{"id": 1, "state": "answered", "cause": 0}`)
	alpha.expect("modify 1 --pcr 100001", 1, `{"id": 1, "state": "answered", "cause": 37}`)
	alpha.expect("block beta 1", 0, `{}`)
	alpha.expect("show vpcs", 0, `[
		{"peer": "beta", "vpci": 1, "assigning": true, "blocked_local": true, "blocked_remote": false, "connections": 1, "used_out": 2000, "used_in": 2000},
		{"peer": "beta", "vpci": 2, "assigning": false, "blocked_local": false, "blocked_remote": false, "connections": 1, "used_out": 20, "used_in": 30}]`)
	beta.expect("show vpcs", 0, `[
		{"peer": "alpha", "vpci": 1, "assigning": false, "blocked_local": false, "blocked_remote": true, "connections": 1, "used_out": 2000, "used_in": 2000},
		{"peer": "alpha", "vpci": 2, "assigning": true, "blocked_local": false, "blocked_remote": false, "connections": 1, "used_out": 30, "used_in": 20}]`)
	alpha.expect("unblock beta 1", 0, `{}`)
	alpha.expect("check beta 1", 0, `{"result": "successful"}`)
	beta.expect("release 1", 0, `{"id": 1, "state": "released"}`)
	alpha.expect("reset beta 2", 0, `{}`)
	beta.expect("show calls", 0, `[]`)
	beta.expect("show vpcs", 0, `[{"blocked_remote": false, "connections": 0, "used_out": 0, "used_in": 0}, {"connections": 0, "used_out": 0, "used_in": 0}]`)
	alpha.expect("load 1001 2001 --calls 500", 0, `{"attempted": 500, "answered": 500, "failed": 0, "seconds": "#"}`)
	alpha.expect("load 1001 2001 --calls 10 --rate 500 --hold 20ms --pcr 5", 0, `{"attempted": 10, "answered": 10, "failed": 0}`)
	alpha.expect("release 9999", 1, `{"kind": "not-found"}`)
	alpha.expect("block gamma 1", 1, `{"kind": "not-found"}`)
	alpha.expect("call 1001 2001 --pcr much", 2, `{}`)
	l.awaitIdle()

	l.stop()
	alpha.expect("show peers", 1, `{"kind": "unreachable"}`)
}

func TestPageAddressHoldsTheToken(t *testing.T) {
	t.Parallel()
	l := up(t, "pair")
	address, token, _ := strings.Cut(l.members["alpha"].page, "#token=")
	file := filepath.Join(l.dir, "data", "alpha", "token")
	kept, err := os.ReadFile(file)
	must(t, err)
	if info, err := os.Stat(file); err != nil || info.Mode().Perm() != 0o600 || strings.TrimSpace(string(kept)) != token {
		t.Errorf("the token's file: %v, %v", info, err)
	}
	for _, c := range []struct {
		path, token string
		status      int
		text        string
	}{
		{"", "", http.StatusOK, "<html"},
		{"api/v1/peers", token, http.StatusOK, `"beta"`},
		{"api/v1/peers", "", http.StatusUnauthorized, "unauthorized"},
		{"metrics", token, http.StatusOK, `bexchange_peer_available{peer="beta"} 1`},
	} {
		request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, address+c.path, nil)
		must(t, err)
		if c.token != "" {
			request.Header.Set("Authorization", "Bearer "+c.token)
		}
		response, err := http.DefaultClient.Do(request)
		must(t, err)
		body, _ := io.ReadAll(response.Body)
		response.Body.Close()
		if response.StatusCode != c.status || !strings.Contains(string(body), c.text) {
			t.Errorf("/%s: %s: %.200s", c.path, response.Status, body)
		}
	}
}

func TestTestbedExitStatuses(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		line   string
		status int
		text   string
	}{
		{"testbed demo", 0, "nothing booked"},
		{"testbed demo credit-call", 0, "charged"},
		{"testbed demo congestion", 0, "The constant-rate call has lost none"},
		{"testbed demo failover", 0, "is active, and reaches beta"},
		{"testbed demo nonsense", 2, "use calls or credit-call"},
		{"testbed up --transport udp", 2, "use auto, sctp or tcp"},
		{"testbed up nonsense", 1, "miswired"},
	} {
		run := start(t, strings.Fields(c.line)...)
		status := run.status(t)
		said, silent := run.stdout.String(), run.stderr.String()
		if c.status != 0 {
			said, silent = silent, said
		}
		if status != c.status || !strings.Contains(said, c.text) || silent != "" {
			t.Errorf("%s: status %d\n%s%s", c.line, status, said, silent)
		}
	}
}
