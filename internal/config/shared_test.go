package config

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
)

const oneMember = `name: alpha
point_code: 100
data_dir: one
hops: 9 # as agreed
ports:
  - {name: p, local: "127.0.0.1:1", remote: "127.0.0.1:9"}
lines: [1001]
`

var otherMember = strings.NewReplacer("one", "two", "127.0.0.1:1", "127.0.0.1:2").Replace(oneMember)

func shared(file string) Shared { return must(SharedOf([]byte(file))) }

func TestFollowKeepsWhatIsAMembersOwn(t *testing.T) {
	from := shared(oneMember)
	for name, c := range map[string]struct{ byHand, change, want [2]string }{
		"a new line":         {change: [2]string{"[1001]", "[1001, 1002]"}, want: [2]string{"[1001]", "[1001, 1002]"}},
		"a setting":          {change: [2]string{"hops: 9", "hops: 8"}, want: [2]string{"hops: 9", "hops: 8"}},
		"no such setting":    {change: [2]string{"hops: 9", ""}, want: [2]string{"hops: 9 # as agreed\n", ""}},
		"another's address":  {change: [2]string{":9", ":8"}},
		"the last port":      {change: [2]string{"  - {name: p,", "#"}, want: [2]string{`  - {name: p, local: "127.0.0.1:2", remote: "127.0.0.1:9"}` + "\n", ""}},
		"beside a hand edit": {[2]string{"[1001]", "[1001, 7]"}, [2]string{"[1001]", "[1002]"}, [2]string{"[1001]", "[7, 1002]"}},
		"a port in each file": {
			[2]string{"lines:", "  - {name: q, local: \"127.0.0.1:4\"}\nlines:"},
			[2]string{"lines:", "  - {name: q, local: \"127.0.0.1:3\"}\nlines:"},
			[2]string{"lines:", "  - {name: q, local: \"127.0.0.1:4\"}\nlines:"},
		},
	} {
		file := strings.Replace(otherMember, c.byHand[0], c.byHand[1], 1)
		to := shared(strings.Replace(oneMember, c.change[0], c.change[1], 1))
		want := strings.Replace(otherMember, c.want[0], c.want[1], 1)
		for range 2 { // as after a crash
			got, err := Follow([]byte(file), from, to, nil)
			if err != nil || string(got) != want {
				t.Errorf("%s: %v\n%s", name, err, got)
			}
			file = string(got)
		}
	}
}

func TestSharedPartOverridesAllButTheOwn(t *testing.T) {
	stored := shared(strings.Replace(oneMember, "[1001]", "[1002]", 1))
	c := must(stored.ParseWith("/two.yaml", []byte(otherMember+"crankback: 3\n")))
	equal(t, fmt.Sprint(c.DataDir[1:], c.Fabric.Ports[0].Local, c.Exchange.Lines[0].Number, c.Exchange.Crankback), "two127.0.0.1:21002"+"0")
	if !shared(oneMember).Alike(shared(otherMember)) || stored.Alike(shared(otherMember)) {
		t.Error("files are not compared by their shared part")
	}
}

// Whatever the layouts, a file that follows another comes to mean the same.
func TestFollowingConverges(t *testing.T) {
	random := rand.New(rand.NewPCG(21, 1))
	layouts := []string{handWritten, `{"name": "a", "peers": [{"name": "beta", "vpcs": [{"vpci": 1}]}], "lines": [1, 2]}`,
		"peers: {name: beta, vpcs: {vpci: 1}}\nlines: [\n 1, # a\n 2 # b\n]\nroutes: []\n"}
	things := []string{"line %d", "vpc beta %d", "route %d", "link l%d", "port p%d"}
	options := []string{"answer:=busy", "abr:=max_icr=5", "via:=a,b", "priority:=1", "jitter:=1s"}
	for range 300 {
		file := []byte(layouts[random.IntN(len(layouts))])
		from, leader := must(SharedOf(file)), file
		for range random.IntN(12) {
			i := random.IntN(len(things))
			verb := []string{"add ", "add ", "set ", "remove "}[random.IntN(4)]
			changed, err := editOf(verb + fmt.Sprintf(things[i], random.IntN(4)) + " " + options[i]).Apply(leader)
			if errors.Is(err, errLayout) {
				t.Fatalf("%s%s cannot be made in\n%s", verb, things[i], leader)
			} else if err == nil {
				leader = changed
			}
		}
		to := must(SharedOf(leader))
		got, err := Follow(file, from, to, nil)
		if err != nil || !to.Alike(must(SharedOf(got))) {
			t.Fatalf("%v: following\n%s\ngives\n%s", err, leader, got)
		}
	}
}
