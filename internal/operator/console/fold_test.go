package console

import (
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/internal/operator/operation"
)

func TestFold(t *testing.T) {
	long := strings.Repeat("x", 40)
	for text, want := range map[string]string{
		"short  line\n": "short  line\n",
		"reason  one two three four five six seven\nnext\n": "reason  one two three four five\n        six seven\nnext\n",
		"\x1b[31mone two three four five six seven\x1b[0m":  "\x1b[31mone two three four five six\n  seven\x1b[0m",
		"A  B  C  D  E  F  G  H  I  J  K  L  M\n":           "A  B  C  D  E  F  G  H  I  J  K\n  L  M\n",
		"교환기 교환기 교환기 교환기 교환기\n":                             "교환기 교환기 교환기 교환기\n  교환기\n",
		long + "\n": long + "\n",
	} {
		if got := (Style{Width: 32}).Fold(text); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
		if got := (Style{}).Fold(text); got != text {
			t.Errorf("with no width, %q became %q", text, got)
		}
	}
}

func TestTheOverviewFitsEightyColumns(t *testing.T) {
	if text := overview(); (Style{Width: 80}).Fold(text) != text {
		t.Errorf("too wide:\n%s", text)
	}
}

func TestMonitorWords(t *testing.T) {
	for line, want := range map[string]Monitor{
		"monitor":                              {Kinds: operation.EventKinds()},
		"monitor Calls data --count=3 --for 2": {Kinds: []engine.EventKind{engine.CallEvent, engine.DataEvent}, Count: 3, For: 2 * time.Second},
	} {
		if c, err := parseLine(line); err != nil || c.Local != "monitor" || !reflect.DeepEqual(c.Monitor, want) {
			t.Errorf("%s: %+v, %v", line, c, err)
		}
	}
	for _, line := range []string{"monitor cals", "monitor --count", "monitor --count 0", "monitor --for soon", "monitor call=1"} {
		if _, err := parseLine(line); err == nil {
			t.Errorf("%s was taken", line)
		}
	}
}

func TestExplainDoubtsWhatThePeerHasNoRoomFor(t *testing.T) {
	alpha := newNetwork(t).node("alpha")
	alpha.say("block beta 1", true) // which leaves VPCI 2, of 10000 cells/s, for beta to assign
	for options, doubted := range map[string]bool{
		"--pcr 10000": false, "--pcr 10001": true, "--pcr 1:10001": true, "--pcr 10001 --min-pcr 5": false, "--pcr 10001 --scr 5": false,
	} {
		if text := alpha.say("explain 1001 2001 "+options, true); strings.Contains(text, "likely to refuse") != doubted {
			t.Errorf("%s:\n%s", options, text)
		}
	}
}

func TestVPCsFitEightyColumns(t *testing.T) {
	vpcs := []operation.VPC{{Peer: "alpha", VPCI: 1, Connections: 3, UsedOut: 100000, UsedIn: 50000, LimitOut: 100000, LimitIn: 100000, BlockedRemote: true}}
	want := "PEER   VPCI  CALLS  OUT, CELLS/S         IN, CELLS/S         STATE\n" +
		"alpha     1      3  [##########] 100000  [#####.....] 50000  blocked by peer\n"
	if got := (Style{Width: 80}).vpcs(vpcs); got != want {
		t.Errorf("got\n%s", got)
	}
}
