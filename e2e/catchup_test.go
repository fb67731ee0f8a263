//go:build unix && slow

package e2e

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/internal/operator/operation"
)

// ration lets a cable carry only so many octets of entries and snapshots. Heartbeats,
// votes and news are short, and pass.
func (c *cable) ration(t *testing.T, left *atomic.Int64) {
	c.alter.Store(new(func(sent []byte) []byte {
		const longestHeartbeat = 300
		if len(sent) <= longestHeartbeat || sent[0] == '{' {
			return sent
		}
		for left.Load() <= 0 && t.Context().Err() == nil {
			pause(t.Context(), 10*time.Millisecond)
		}
		left.Add(-int64(len(sent)))
		return sent
	}))
}

// seesAhead reports whether one member has applied so many more batches than another.
func (m *member) seesAhead(one, other *member, by uint64) bool {
	lags := map[string]uint64{}
	for _, seen := range ask[[]operation.Member](m, "show cluster") {
		lags[seen.Name] = seen.Lag
		if seen.Role == "unreachable" {
			return false
		}
	}
	return lags[one.name]+by <= lags[other.name]
}

func TestAMemberThatIsHalfCaughtUpIsNotElected(t *testing.T) {
	l := up(t, "group")
	ways := l.layCables()
	a := active(t, l.group()...)
	b, c := without(l.group(), a)[0], without(l.group(), a)[1]
	c.stop()
	const calls = 200
	for range calls {
		a.call("1001 2001 --pcr 1")
	}
	b.kill()
	b.wipe()
	await(t, func() error { return unless(a.health() != http.StatusOK, "it is still active") })
	var toB, toC atomic.Int64
	ways.from(a, b).ration(t, &toB)
	ways.from(a, c).ration(t, &toC)
	b.restart()
	c.restart()
	// B is given a little at a time, and C nothing, until B is well ahead or clearly gets nothing.
	for end := time.Now().Add(10 * time.Second); time.Now().Before(end) && !a.seesAhead(b, c, calls/2); {
		toB.Store(1)
		pause(t.Context(), 300*time.Millisecond)
	}
	a.kill()
	await(t, func() error {
		list := ask[[]operation.Member](c, "show cluster")
		elected := slices.ContainsFunc(list, func(m operation.Member) bool { return m.Role == "active" })
		return unless(elected || strings.Contains(fmt.Sprint(list), "waits for a majority"), "%+v", list)
	})
	toB.Store(1 << 40)
	toC.Store(1 << 40)
	a.restart()
	l.awaitReady()
	if kept := len(ask[[]engine.CallView](active(t, l.group()...), "show calls")); kept != calls {
		t.Errorf("%d calls are left, of %d", kept, calls)
	}
}

func TestARollingRestartDoesNotFreezeCalls(t *testing.T) {
	_, a, b, c := upGroup(t, "group")
	b.stop()
	a.do("load 1001 2001 --calls 120 --rate 10") // Raft by itself would back off to 10 s meanwhile
	b.restart()
	await(t, func() error { return unless(b.health("standby=ok") == http.StatusOK, "it is not healthy") })
	c.stop()
	start := time.Now()
	a.call("1001 2001")
	if took := time.Since(start); took > 2*time.Second {
		t.Errorf("a call took %v", took)
	}
}
