package trace

import (
	"fmt"
	"strings"
	"testing"
	"time"
)

var noon = time.Date(2026, 1, 1, 12, 0, 0, 0, time.UTC)

var steps = []Row{
	{noon, "alpha", "beta", "IAM 2001 cei=1/32 dbr pcr=100"},
	{noon.Add(1500 * time.Millisecond), "gamma", "alpha", "CSRA"},
	{noon.Add(2 * time.Second), "beta", "", "restarts"},
	{time.Time{}, "", "", "the link is cut"},
	{noon.Add(time.Minute), "beta", "gamma", "unidirectional call-gap"},
}

func compare(t *testing.T, got, want string) {
	t.Helper()
	if want = strings.TrimPrefix(want, "\n"); got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

func TestLadderInText(t *testing.T) {
	compare(t, new(Ladder).Text(steps...), `
alpha          beta         gamma
  |---- IAM --->|             |  2001 cei=1/32 dbr pcr=100
  |<--------- CSRA -----------|
  |             *             |  beta: restarts
  |             |             |  the link is cut
  |             |------------>|  unidirectional call-gap
`)
}

func TestLadderStreams(t *testing.T) {
	nodes := []string{"alpha", "beta", "gamma"}
	whole, live := Ladder{Nodes: nodes, Times: Elapsed}, Ladder{Nodes: nodes, Times: Elapsed}
	got := live.Text()
	for _, r := range steps {
		got += live.Text(r)
	}
	compare(t, got, whole.Text(steps...))
}

func TestLadderTakesANewNode(t *testing.T) {
	l := Ladder{Times: Clock}
	compare(t, l.Text(steps[0])+l.Text(steps[1]), `
              alpha          beta
12:00:00.000    |---- IAM --->|  2001 cei=1/32 dbr pcr=100

              alpha          beta         gamma
12:00:01.500    |<--------- CSRA -----------|
`)
}

func TestLadderKeepsItsWidth(t *testing.T) {
	label := "begin " + strings.Repeat("provide-instructions 서울=1 ", 9) + strings.Repeat("7", 150)
	l := Ladder{Nodes: []string{"alpha", "서울교환기", "relay", "control-point"}, Times: Elapsed}
	text := l.Text(Row{noon, "alpha", "control-point", label})
	for line := range strings.Lines(text) {
		if n := columns(strings.TrimSuffix(line, "\n")); n > 100 {
			t.Errorf("%d columns: %s", n, line)
		}
	}
	if strings.Count(text, "7") != 150 || strings.Count(text, "provide-instructions") != 9 {
		t.Errorf("text is lost:\n%s", text)
	}
}

func TestLadderBoundsItsNodes(t *testing.T) {
	var l Ladder
	var last string
	for i := range 20 {
		last = l.Text(Row{From: "hub", To: fmt.Sprint(i), Label: "UPT"})
	}
	if len(l.Nodes) != maxNodes || !strings.HasSuffix(last, "hub -> 19: UPT\n") {
		t.Errorf("%d nodes, and then %q", len(l.Nodes), last)
	}
}

func TestLadderInMermaid(t *testing.T) {
	compare(t, (&Ladder{Times: Elapsed}).Mermaid(steps...), `
sequenceDiagram
    participant n1 as alpha
    participant n2 as beta
    participant n3 as gamma
    n1->>n2: 0.000 IAM 2001 cei=1/32 dbr pcr=100
    n3->>n1: 1.500 CSRA
    Note over n2: 2.000 restarts
    Note over n1,n3: the link is cut
    n2->>n3: 60.000 unidirectional call-gap
`)
}

func TestLabelsStayText(t *testing.T) {
	r := Row{From: "end", To: "a;b", Label: "#1 <b>%%\n\x1b[2J"}
	compare(t, new(Ladder).Mermaid(r), `
sequenceDiagram
    participant n1 as end
    participant n2 as a#59;b
    n1->>n2: #35;1 #60;b#62;#37;#37;#92;n#92;x1b#91;2J
`)
	compare(t, new(Ladder).Text(r), `
end           a;b
 |---- #1 ---->|  <b>%%\n\x1b[2J
`)
}

func TestANarrowLadderIsInWords(t *testing.T) {
	l := Ladder{Times: Elapsed, Width: 45}
	got := l.Text(Row{time.Unix(1, 0), "alpha", "beta", "IAM 3001 cei=1/32 sbr pcr=5000 scr=100"}, Row{time.Unix(2, 0), "beta", "alpha", "IAA"})
	if want := "0.000 alpha -> beta: IAM 3001 cei=1/32 sbr\n  pcr=5000 scr=100\n1.000 beta -> alpha: IAA\n"; got != want {
		t.Errorf("got\n%s", got)
	}
}
