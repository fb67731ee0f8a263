package engine

import (
	"errors"
	"testing"
	"time"

	"github.com/bexchange/bexchange/exchange"
)

func TestRunningLoadsAreBounded(t *testing.T) {
	p := newPair(t)
	start := func(token Token) error {
		plan := Load{Calls: 1, Hold: time.Hour, Classes: []LoadClass{{Weight: 1, Request: oneCell}}}
		_, err := p.alpha.StartLoad(p.now, token, plan, func(LoadReport) {})
		p.pump()
		return err
	}
	for token := range Token(MaxLoads) {
		p.must(start(token))
	}
	if err := start(MaxLoads); !errors.Is(err, exchange.ErrWrongState) {
		t.Errorf("a load too many: %v", err)
	}
	p.alpha.Cancel(p.now, 0)
	p.pump()
	p.must(start(MaxLoads))
}

func TestSweepLooksAtFewCallsInARoundAndSparesLaterOnes(t *testing.T) {
	const held = 2*sweepSearch + 10
	p := newPair(t)
	p.finish(p.start(Load{Calls: held, Keep: true}))
	looked, released := 0, 0
	p.alpha.Sweep(2, func(*exchange.Call) bool {
		looked++
		return true
	}, 0, func(n, _ int) {
		released = n
		p.alpha.Reply(2, nil, nil)
	})
	_, _, err := p.alpha.Place(p.now, oneCell)
	p.must(err)
	for p.alpha.Waiting(2) {
		looked = 0
		p.step()
		if looked > sweepSearch {
			t.Fatalf("one round looked at %d calls", looked)
		}
	}
	if released != held {
		t.Errorf("%d calls were released", released)
	}
	p.expectHeld(1)
}
