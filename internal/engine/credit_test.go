package engine

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/bexchange/bexchange/creditcall"
	"github.com/bexchange/bexchange/internal/base/record"
	"github.com/bexchange/bexchange/ss7/sccp"
)

func TestSessionIdentifiersAreNotReusedAfterARestart(t *testing.T) {
	c, now := config("alpha", "beta", 100, 200, "1001"), time.Unix(1_800_000_000, 0)
	c.SCCP, c.Switch = &sccp.Config{PointCode: 100}, &creditcall.SwitchConfig{AccessCode: "161", ControlPoint: sccp.SubsystemAddress(900, creditcall.SSN)}
	r := oneCell
	r.To = "161555#4321#2001"
	var stored []record.Record
	var last uint64
	for _, calls := range []int{2, 0, 3, 1} {
		e, err := New(now, c, slices.Values(stored))
		if err != nil {
			t.Fatal(err)
		}
		for range calls {
			_, session, err := e.Place(now, r)
			if err != nil || session <= last {
				t.Fatalf("session %d after %d: %v", session, last, err)
			}
			last = session
			for _, put := range e.Drain().Records {
				if put.Table == sessionTable {
					stored = []record.Record{put}
				}
			}
		}
	}
	stored[0].Value = stored[0].Value[1:]
	if _, err := New(now, c, slices.Values(stored)); err == nil || !strings.Contains(err.Error(), "damaged") {
		t.Errorf("a short record gave %v", err)
	}
}
