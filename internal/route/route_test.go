package route

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/bexchange/bexchange/ss7/mtp"
)

type wire struct {
	got     []int
	unread  bool
	fencing bool
}

func (w *wire) Transmit(_ time.Time, t *mtp.Transfer) error {
	w.got, w.unread = append(w.got, int(t.SLS)), true
	return nil
}

func (w *wire) Fence() time.Duration { w.fencing = w.unread; return time.Second }
func (w *wire) Settled() bool        { return !w.fencing }

func TestPriorityAndRestrictionMoveTrafficInOrder(t *testing.T) {
	var told []string
	table := Table{Indicate: func(s mtp.Status) { told = append(told, s.Kind.String()) }}
	d, now := &Destination{MaxHeld: 1 << 20}, time.Unix(0, 0)
	a, b, spare := new(wire), new(wire), new(wire)
	step := func(want string, routes ...Route) {
		t.Helper()
		table.Set(now, d, routes)
		for sls := range uint8(4) {
			if err := table.Send(now, d, &mtp.Transfer{SLS: sls}); err != nil {
				t.Fatal(err)
			}
		}
		held := len(d.held)
		a.fencing, b.fencing, spare.fencing = false, false, false
		table.Advance(now)
		if got := fmt.Sprint(a.got, b.got, spare.got, " held ", held); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
		a.got, b.got, spare.got = nil, nil, nil
	}
	last := Route{Link: spare, Priority: 1}
	step("[0 2] [1 3] [] held 0", Route{Link: a}, Route{Link: b}, last)
	step("[] [1 3 0 2] [] held 2", Route{Link: a, Restricted: true}, Route{Link: b}, last)
	step("[] [] [0 1 2 3] held 4", Route{Link: a, Restricted: true}, Route{Link: b, Restricted: true}, last)
	step("[0 1 2 3] [] [] held 4", Route{Link: a, Restricted: true}, Route{}, Route{Priority: 1})
	table.Set(now, d, nil)
	if err := table.Send(now, d, new(mtp.Transfer)); err != ErrUnavailable { //nolint:errorlint // it is returned as it is
		t.Errorf("got %v", err)
	}
	if got := strings.Join(told, " "); got != "resume changeover pause" {
		t.Errorf("told %s", got)
	}
}
