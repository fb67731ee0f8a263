package engine

import (
	"errors"
	"slices"
	"time"

	"github.com/bexchange/bexchange/internal/base/timers"
)

// MaxWaits bounds the commands that wait at once. See [Engine.Crowded].
const MaxWaits = 10_000

// ErrCancelled is the reply to a command that was cancelled while it waited.
// What it started goes on.
var ErrCancelled = errors.New("cancelled")

// Token is the driver's name for one command, until its Reply. No two commands
// under way may have the same.
type Token uint64

// Reply is the end of a command. There is exactly one for each.
type Reply struct {
	Token Token
	Value any
	Err   error
}

// Topic is the kind of thing that a command waits on.
type Topic uint8

// The topics. With AboutNothing, only a timeout or [Engine.Reply] ends a wait.
const (
	AboutNothing Topic = iota
	AboutCall          // its changes and its clearing
	AboutTicket        // the Result of a maintenance command
	AboutSession       // the actions of a credit call, and the changes of its call
	AboutCells         // the Cells report of a call's test
)

// Subject is the thing that a command waits on.
type Subject struct {
	Topic Topic
	ID    uint64
}

// Wait is a command that replies later, through [Engine.Reply].
type Wait struct {
	Subject Subject
	// Event sees each event about the subject, and must not keep it.
	Event func(*Event)
	// Expired runs after Timeout, and must reply.
	Timeout time.Duration
	Expired func()

	token Token
	timer timers.Timer[func()]
}

type waits struct {
	byToken   map[Token]*Wait
	bySubject map[Subject][]*Wait
}

func (w *waits) init() { w.byToken, w.bySubject = map[Token]*Wait{}, map[Subject][]*Wait{} }

// Crowded reports whether MaxWaits commands wait, so that no other may start to.
func (e *Engine) Crowded() bool { return len(e.waits.byToken)+len(e.jobs.queue) >= MaxWaits }

// Await keeps a command until it replies, expires or is cancelled.
func (e *Engine) Await(token Token, w *Wait) {
	w.token, w.timer.Owner = token, w.Expired
	e.waits.byToken[token] = w
	e.waits.bySubject[w.Subject] = append(e.waits.bySubject[w.Subject], w)
	e.timers.Start(&w.timer, e.now.Add(w.Timeout))
}

// Waiting reports whether a command is in [Engine.Await].
func (e *Engine) Waiting(token Token) bool { return e.waits.byToken[token] != nil }

// Reply ends a command, and its wait if it has one. The reply leaves with the
// next Drain.
func (e *Engine) Reply(token Token, value any, err error) {
	e.stirred = true
	e.out.Replies = append(e.out.Replies, Reply{token, value, err})
	w := e.waits.byToken[token]
	if w == nil {
		return
	}
	e.timers.Stop(&w.timer)
	delete(e.waits.byToken, token)
	// The list is copied, since tell may be going through it.
	others := slices.DeleteFunc(slices.Clone(e.waits.bySubject[w.Subject]), func(o *Wait) bool { return o == w })
	if e.waits.bySubject[w.Subject] = others; len(others) == 0 {
		delete(e.waits.bySubject, w.Subject)
	}
}

// Cancel ends a command that has not replied yet. A wait or a job replies
// with ErrCancelled; a load stops, and replies with its report.
func (e *Engine) Cancel(now time.Time, token Token) {
	e.Touch(now)
	if e.Waiting(token) {
		e.Reply(token, nil, ErrCancelled)
	}
	e.cancelJob(token)
	for _, l := range e.loads.running {
		if l.token == token {
			l.report.Cancelled = true
		}
	}
}

func (e *Engine) tell(s Subject, ev *Event) {
	for _, w := range e.waits.bySubject[s] {
		if e.waits.byToken[w.token] == w {
			w.Event(ev)
		}
	}
}
