package node

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/internal/operator/console"
)

// The stores in testdata/format* were written by a real run, and the JSON beside
// them is what the running nodes showed. They are never made again: a new format
// gets a directory of its own. Those of format 2 are as a crash leaves them, with all
// their batches still in the journal.
var keepIn = flag.String("keep-stores", "", "run a network, and keep its stores in this new directory")

const testHashKey = "the key of the test accounts\n"

// keptViews are the queries that show what each kept store holds.
var keptViews = map[string][]string{
	"alpha": {"calls", "vpcs", "resets", "routes"},
	"scp":   {"accounts", "charges"},
}

// creditNetwork returns beta, gamma and a control point around alpha.
func creditNetwork(t *testing.T) (alpha, beta, gamma, scp *site) {
	alpha, beta = ends(t, "")
	toGamma, toSCP := freeAddress(t), freeAddress(t)
	alpha.edit("links:\n", fmt.Sprintf("links:\n  - {name: third, transport: tcp, listen: %q}\n  - {name: service, transport: tcp, listen: %q}\n", toGamma, toSCP),
		"routes: [", `  - {name: gamma, point_code: 300, links: [third], vpcs: [{vpci: 1, capacity: 100000}, {vpci: 2, capacity: 100000}]}
signalling_points: [{name: scp, point_code: 900, links: [service]}]
credit_switch: {access_code: "161", control_point: "pc=900,ssn=253"}
routes: [{prefix: "3", via: [gamma]}, `)
	beta.edit("routes: [", `routes: [{prefix: "3", via: [alpha]}, `)
	gamma = newSite(t, fmt.Sprintf(endFile, "gamma", 3, "connect", toGamma, "alpha", 1))
	scp = newSite(t, fmt.Sprintf(`name: scp
point_code: 900
data_dir: data
api: 127.0.0.1:0
links: [{name: main, transport: tcp, connect: %q, max_redial: 50ms}]
signalling_points: [{name: alpha, point_code: 100, links: [main]}]
control_point: {key_file: key}
`, toSCP))
	must(t, os.WriteFile(scp.load().HashKeyFile, []byte(testHashKey), 0o600))
	return alpha, beta, gamma, scp
}

func linked(sites ...*site) {
	for _, s := range sites {
		eventually(s.t, "links up", func() bool {
			for _, p := range do[[]struct{ State string }](s, "show links") {
				if p.State != "active" {
					return false
				}
			}
			return true
		})
	}
}

func makeStores(t *testing.T, dir string) {
	alpha, beta, gamma, scp := creditNetwork(t)
	linked(alpha.start(), beta.start(), gamma.start(), scp.start())
	ready(alpha, beta, gamma)
	scp.do("account set 5550100 --destinations 2,!29 --abbreviations 1=2001")
	scp.do("account pin 5550100 4321")
	scp.do("account set 5550200")
	scp.do("account bar 5550200 unpaid")
	alpha.do("call 1001 1615550100#4321#2001")
	alpha.do("hangup 1")
	eventually(t, "a charge", func() bool { return strings.Contains(scp.show("charges"), `"closed"`) })
	for _, traffic := range []string{"--pcr 300:200", "--pcr 500 --scr 100", "--pcr 900 --mcr 50", "--class ubr", "--class abt --pcr 100 --rm 5"} {
		alpha.do("call 1001 2001 %s", traffic)
	}
	alpha.do("call 1001 1001")
	beta.do("call 2001 1001")
	beta.do("call 2001 3001")
	alpha.do("block beta 2")
	beta.do("block alpha 1")
	alpha.do("divert 3 beta")
	must(t, gamma.Stop())
	eventually(t, "the loss of gamma", func() bool { return alpha.alarm(engine.LinkDown) != "" })
	go func() { _, _ = alpha.try("reset gamma 2 77") }() // which nobody will acknowledge
	eventually(t, "a reset under way", func() bool { return len(do[[]any](alpha, "show resets")) == 1 })
	must(t, os.Mkdir(dir, 0o755))
	for name, s := range map[string]*site{"alpha": alpha, "scp": scp} {
		views := map[string]any{}
		for _, view := range keptViews[name] {
			views[view] = s.do("show %s", view)
		}
		for _, suffix := range []string{".db", ".db.journal"} {
			var packed bytes.Buffer
			z := gzip.NewWriter(&packed)
			_, err := io.WriteString(z, read(t, s.path("state"+suffix)))
			must(t, err)
			must(t, z.Close())
			must(t, os.WriteFile(filepath.Join(dir, name+suffix+".gz"), packed.Bytes(), 0o644))
		}
		must(t, os.WriteFile(filepath.Join(dir, name+".json"), []byte(console.JSON(views)), 0o644))
	}
}

// restoreKept starts a site from a kept store.
func restoreKept(s *site, dir, name string) *site {
	must(s.t, os.MkdirAll(s.path(""), 0o700))
	files, _ := filepath.Glob(filepath.Join(dir, name+".db*.gz"))
	for _, file := range files {
		z, err := gzip.NewReader(strings.NewReader(read(s.t, file)))
		must(s.t, err)
		content, err := io.ReadAll(z)
		must(s.t, err)
		must(s.t, os.WriteFile(s.path("state"+strings.TrimSuffix(filepath.Base(file)[len(name):], ".gz")), content, 0o600))
	}
	return s.start()
}

// within reports where got lacks something of want. It may have more fields.
func within(t *testing.T, where string, want, got any) {
	switch want := want.(type) {
	case map[string]any:
		fields, _ := got.(map[string]any)
		for key, value := range want {
			within(t, where+"."+key, value, fields[key])
		}
	case []any:
		items, _ := got.([]any)
		if len(items) != len(want) {
			t.Errorf("%s is %v, want %v", where, got, want)
			return
		}
		for i := range want {
			within(t, fmt.Sprintf("%s[%d]", where, i), want[i], items[i])
		}
	default:
		if !reflect.DeepEqual(want, got) {
			t.Errorf("%s is %v, want %v", where, got, want)
		}
	}
}

func TestEveryKeptStoreOpensWhole(t *testing.T) {
	if *keepIn != "" {
		makeStores(t, *keepIn)
	}
	dirs, _ := filepath.Glob("testdata/format*")
	if len(dirs) == 0 {
		t.Fatal("the kept stores are missing")
	}
	for _, dir := range dirs {
		alpha, _, _, scp := creditNetwork(t)
		for name, s := range map[string]*site{"alpha": alpha, "scp": scp} {
			restoreKept(s, dir, name)
			var want map[string]any
			must(t, json.Unmarshal([]byte(read(t, filepath.Join(dir, name+".json"))), &want))
			resets, _ := want["resets"].([]any)
			for _, reset := range resets {
				delete(reset.(map[string]any), "since") // not stored: a reset's timers start again
			}
			for view, shown := range want {
				within(t, dir+" "+name+" "+view, shown, do[any](s, "show %s", view))
			}
		}
	}
}

func TestAccountsOutliveAColdStartAndNeedTheirKey(t *testing.T) {
	alpha, beta, _, scp := creditNetwork(t)
	restoreKept(scp, "testdata/format1", "scp")
	before := scp.show("accounts") + scp.show("charges")
	must(t, scp.Stop())
	key := scp.load().HashKeyFile
	must(t, os.Rename(key, key+".away"))
	contains(t, scp.tryStart(false), key, "restore that file")
	must(t, os.Rename(key+".away", key))

	alpha.start()
	must(t, scp.tryStart(true))
	if after := scp.show("accounts") + scp.show("charges"); after != before {
		t.Errorf("after a cold start:\n%s", after)
	}
	scp.do("reload")
	ready(beta.start())
	linked(scp)
	eventually(t, "a call with the stored PIN", func() bool {
		_, err := alpha.try("call 1001 1615550100#4321#2001")
		return err == nil && len(beta.calls()) > 0
	})
}

// BenchmarkRestart is a start with 100,000 calls in the store.
func BenchmarkRestart(b *testing.B) {
	alpha, beta := ends(b, "")
	for _, s := range []*site{alpha, beta} {
		s.edit("vpcs: [", "vpcs: [{vpci: 3, capacity: 100000}, ")
	}
	ready(alpha.start(), beta.start())
	alpha.do("load 1001 2001 --calls 100000 --keep")
	must(b, beta.Stop())
	for b.Loop() {
		must(b, alpha.Stop())
		if held := alpha.start().counters().Calls; held != 100_000 {
			b.Fatalf("%d calls", held)
		}
	}
}
