package engine

import (
	"slices"
	"time"

	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/exchange"
)

const (
	sweepWindow   = 2048 // releases that may be unconfirmed
	sweepSearch   = 4096 // calls that one round looks at
	sweepPause    = time.Millisecond
	sweepPatience = 2 * time.Second
)

// sweep releases many calls a window at a time, so that neither the links nor
// the console are swamped.
type sweep struct {
	Wait
	chosen                func(*exchange.Call) bool
	searched, newest      exchange.CallID // later calls came after the command
	left, sent            []exchange.CallID
	cause                 bisup.CauseValue
	progressed            time.Time
	released, unconfirmed int
	done                  func(released, unconfirmed int)
}

// Sweep releases the chosen calls, for a command that waits meanwhile and to which done
// must reply. It stops waiting for releases once none has been confirmed for 2 s.
func (e *Engine) Sweep(token Token, chosen func(*exchange.Call) bool, cause bisup.CauseValue, done func(released, unconfirmed int)) {
	s := &sweep{chosen: chosen, cause: cause, done: done}
	for call := range e.exchange.NewestCalls() {
		s.newest = call.ID
		break
	}
	s.Expired = func() { e.sweepOn(s) }
	e.Await(token, &s.Wait)
}

// search looks at the next calls, and reports whether it has seen them all.
func (s *sweep) search(x *exchange.Exchange) bool {
	seen := 0
	for call := range x.Calls(s.searched) {
		if call.ID > s.newest {
			break
		}
		if seen == sweepSearch {
			return false
		}
		if s.chosen(&call) {
			s.left = append(s.left, call.ID)
		}
		s.searched = call.ID
		seen++
	}
	s.searched = s.newest
	return true
}

func (e *Engine) sweepOn(s *sweep) {
	if s.searched < s.newest {
		s.progressed = e.now
		if !s.search(e.exchange) {
			e.timers.Start(&s.timer, e.now.Add(sweepPause))
			return
		}
	}
	before := len(s.sent)
	s.sent = slices.DeleteFunc(s.sent, func(id exchange.CallID) bool {
		_, held := e.exchange.Call(id)
		return !held
	})
	if len(s.sent) < before {
		s.progressed = e.now
	}
	if e.now.Sub(s.progressed) >= sweepPatience {
		s.unconfirmed, s.sent = s.unconfirmed+len(s.sent), nil
	}
	for ; len(s.left) > 0 && len(s.sent) < sweepWindow; s.left = s.left[1:] {
		if e.exchange.Release(e.now, s.left[0], s.cause) == nil {
			s.sent = append(s.sent, s.left[0])
			s.released++
		}
	}
	if len(s.sent) == 0 {
		s.done(s.released, s.unconfirmed)
		return
	}
	e.timers.Start(&s.timer, e.now.Add(sweepPause))
}
