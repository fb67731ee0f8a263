package exchange

import (
	"errors"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/bexchange/bexchange/bisup"
)

func TestUnansweredResetsAreBounded(t *testing.T) {
	c := newChain(t, chainConfigs(2, roomy))
	x := c.nodes[0]
	reset := func(r bisup.Resource) error {
		_, err := x.Reset(c.now, "2", r)
		return err
	}
	for sid := range bisup.SID(maxResets) {
		c.must(reset(bisup.Resource{Kind: bisup.LocalSID, SID: sid + 1}))
	}
	if err := reset(bisup.Resource{Kind: bisup.LocalSID, SID: maxResets + 1}); !errors.Is(err, ErrWrongState) {
		t.Errorf("a reset too many: %v", err)
	}
	// A whole VPC can still be reset, since that is the operator's way out.
	for _, vpci := range []bisup.VPCI{1, 2} {
		c.must(reset(bisup.Resource{Kind: bisup.Path, CEI: bisup.CEI{VPCI: vpci}}))
	}
	request := CallRequest{From: "1001", To: "2001", Traffic: peaks(1, 1)}
	if e, err := x.Explain(request); err != nil || e.Cause != bisup.TemporaryFailure || len(x.Resets()) != maxResets+2 {
		t.Errorf("with %d resets: %+v, %v", len(x.Resets()), e, err)
	}
	c.settle()
	if call := c.place(request); call.State != Answered || len(x.Resets()) != 0 {
		t.Errorf("after the acknowledgements: %d resets and %+v", len(x.Resets()), call)
	}
}

func TestMessagesThatAwaitAnAcknowledgementAreBounded(t *testing.T) {
	c := newChain(t, chainConfigs(2, roomy))
	x := c.nodes[0]
	id, err := x.Place(c.now, CallRequest{From: "1001", To: "2001", Traffic: peaks(1, 1)})
	c.must(err)
	const unknown = 0xE0
	for range maxQueued + 3 {
		c.must(x.SendUnrecognised(c.now, id, &bisup.Message{Type: unknown}))
	}
	c.must(x.Release(c.now, id, 0))
	if queued := x.calls.last.out.(*leg).queue.unsent; len(queued) != maxQueued+1 || queued[maxQueued].Type != bisup.REL {
		t.Errorf("%d messages wait; want %d and the release", len(queued), maxQueued)
	}
	c.settle()
	c.pass(time.Hour)
	c.wantIdle()
}

func TestNumbersAreBounded(t *testing.T) {
	c := newChain(t, chainConfigs(2, roomy))
	request := CallRequest{From: "1001", To: strings.Repeat("2", maxDigits), Traffic: peaks(1, 1)}
	_, err := c.nodes[0].Place(c.now, request)
	c.must(err)
	request.To += "2"
	if _, err := c.nodes[0].Place(c.now, request); !errors.Is(err, ErrInvalid) {
		t.Errorf("a digit too many: %v", err)
	}
}

// A change of the configuration validates it several times, while calls wait.
func TestValidatingLongListsWordsNothing(t *testing.T) {
	const items = 10_000
	c := chainConfigs(2, roomy)[0]
	for i := range items {
		c.Lines = append(c.Lines, Line{Number: strconv.Itoa(100_000 + i)})
		c.Routes = append(c.Routes, Route{Prefix: strconv.Itoa(700_000 + i), Via: []string{"2"}})
	}
	allocations := testing.AllocsPerRun(1, func() {
		if err := c.Validate(); err != nil {
			t.Fatal(err)
		}
	})
	if each := allocations / (2 * items); each > 2 { // wording the places takes about twelve
		t.Errorf("%v allocations for %d lines and as many routes", allocations, items)
	}
}
