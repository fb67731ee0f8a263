package machine

import (
	"fmt"
	"strings"
	"testing"
)

type (
	state uint8
	event uint8
)

const (
	shut state = iota
	open
	locked
	states
	shutAgain
)

const (
	push event = iota
	pull
	lock
	knock
	events
)

func (s state) String() string { return [...]string{"shut", "open", "locked", "beyond", "shut"}[s] }
func (e event) String() string { return [...]string{"push", "pull", "lock", "knock"}[e] }

var door = New(states, events, []Rule[state, event]{
	{On: push, From: []state{shut, open}, To: open},
	{On: pull, From: []state{open}, To: shut},
	{On: lock, From: []state{shut}, To: locked},
	{On: knock, From: []state{open, locked}, Stay: true},
})

func TestNext(t *testing.T) {
	type pair struct {
		state
		event
	}
	allowed := map[pair]state{
		{shut, push}: open, {open, push}: open, {open, pull}: shut, {shut, lock}: locked, {open, knock}: open, {locked, knock}: locked,
	}
	for s := range states + 1 { // one beyond the table, each way
		for e := range events + 1 {
			want, wantOK := allowed[pair{s, e}]
			if !wantOK {
				want = s
			}
			if got, ok := door.Next(s, e); got != want || ok != wantOK {
				t.Errorf("event %d in state %d: %d, %v", e, s, got, ok)
			}
		}
	}
}

func TestMermaid(t *testing.T) {
	const want = `stateDiagram-v2
    s0: shut
    s1: open
    s2: locked
    [*] --> s0
    s0 --> s1: push
    s0 --> s2: lock
    s1 --> s0: pull
    s1 --> s1: push, knock
    s2 --> s2: knock
`
	if got := door.Mermaid(); got != want {
		t.Errorf("got\n%s", got)
	}
}

func TestMistakesInADeclarationPanic(t *testing.T) {
	type rules = []Rule[state, event]
	for want, declare := range map[string]func(){
		"two rules": func() {
			New(states, events, rules{{On: push, From: []state{shut}, To: open}, {On: push, From: []state{shut}, Stay: true}})
		},
		"not a state": func() { New(states, events, rules{{On: push, From: []state{open}, To: states}}) },
		"used twice":  func() { New(shutAgain+1, events, rules{}) },
	} {
		t.Run(want, func(t *testing.T) {
			defer func() {
				if got := fmt.Sprint(recover()); !strings.Contains(got, want) {
					t.Errorf("panic: %s", got)
				}
			}()
			declare()
		})
	}
}
