//go:build unix

package e2e

import (
	"bytes"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/bexchange/bexchange/creditcall"
	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/internal/operator/operation"
)

func (m *member) backup() []byte {
	content, err := os.ReadFile(m.do("backup").(operation.Backup).File)
	must(m.lab.t, err)
	return content
}

func (m *member) putInPlace(backup []byte) {
	must(m.lab.t, os.WriteFile(m.dataFile("state.db"), backup, 0o600))
}

const withControlPoint = `
chain: [alpha, beta]
vpcs: 2
exchanges:
  alpha: {%s control_point: {}}
  beta:
    credit_switch: {access_code: "161", control_point: "pc=100,ssn=253"}
`

// spend places a call and a credit call, and fails if any identifier has been seen before.
func spend(point, beta *member, seen map[string]bool) {
	t := point.lab.t
	t.Helper()
	call := point.call("1001 2001")
	var last uint64
	for _, c := range ask[[]creditcall.Charge](point, "show charges") {
		last = c.Serial
	}
	beta.do("hangup %d", beta.call("2001 1615550100#4321#1001").Session)
	var charges []creditcall.Charge
	await(t, func() error {
		charges = ask[[]creditcall.Charge](point, "show charges --after %d", last)
		return unless(len(charges) == 1, "the charges are %+v", charges)
	})
	for kind, id := range map[string]any{"call": call.ID, "SID": call.Outgoing.LocalSID, "echo": charges[0].Echo, "serial": charges[0].Serial} {
		name := fmt.Sprint(kind, " ", id)
		if seen[name] {
			t.Errorf("%s has come again", name)
		}
		seen[name] = true
	}
}

func awaitBlocked(beta *member) {
	await(beta.lab.t, func() error {
		vpcs := ask[[]operation.VPC](beta, "show vpcs")
		calls := ask[[]engine.CallView](beta, "show calls")
		return unless(!vpcs[0].BlockedRemote && vpcs[1].BlockedRemote && len(calls) == 0, "beta has %+v and %+v", vpcs, calls)
	})
}

func prepareBackup(point, beta *member, seen map[string]bool) []byte {
	point.do("account set 5550100")
	point.do("account pin 5550100 4321")
	point.do("block beta 2")
	spend(point, beta, seen)
	return point.backup()
}

func TestARestoreKeepsBlockingAndUsesNoIdentifierAgain(t *testing.T) {
	t.Parallel()
	l := up(t, fmt.Sprintf(withControlPoint, ""))
	alpha, beta, seen := l.members["alpha"], l.members["beta"], map[string]bool{}
	backup := prepareBackup(alpha, beta, seen)
	alpha.do("add line 1002")
	spend(alpha, beta, seen)
	for range 2 {
		alpha.kill()
		alpha.putInPlace(backup)
		alpha.restart("--cold")
		l.awaitReady()
		spend(alpha, beta, seen)
		alpha.do("release all")
		awaitBlocked(beta)
	}
	alpha.hasLines("1001", "1002")
}

func TestAGroupIsRestored(t *testing.T) {
	t.Parallel()
	l, a, b, c := upGroup(t, fmt.Sprintf(withControlPoint, "members: 3,"))
	beta, seen := l.members["beta"], map[string]bool{}
	backup := prepareBackup(a, beta, seen)
	spend(a, beta, seen)
	a.do("account set 5550200")
	for _, m := range l.group() {
		m.stop()
	}
	c.putInPlace(backup)
	c.refusesToStart("is a backup")

	for _, m := range l.group() {
		m.wipe()
	}
	c.putInPlace(backup)
	c.restart("--cold")
	a.restart()
	b.restart()
	l.awaitReady()
	active(t, l.group()...).do("cluster handover")
	l.awaitReady()
	next := active(t, l.group()...)
	awaitBlocked(beta)
	next.expect("show accounts", 0, `[{"credit_number": "5550100"}]`)
	spend(next, beta, seen)
}

func TestABackupThatMayBeStaleIsRefused(t *testing.T) {
	t.Parallel()
	l, a, b, _ := upGroup(t, `{chain: [alpha, beta], exchanges: {alpha: {members: 3, lines: ["1234567"]}}}`)
	a.call("1234567 2001")
	if !bytes.Contains(b.backup(), []byte("1234567")) {
		t.Error("a standby's backup lacks the call")
	}
	for _, m := range l.group() {
		m.kill()
	}
	b.restart()
	b.refuses("backup", "cannot know whether its store is up to date")
}

func TestADamagedLastBatchIsLogged(t *testing.T) {
	t.Parallel()
	alpha := up(t, "pair").members["alpha"]
	alpha.call("1001 1001")
	alpha.kill()
	alterFile(t, alpha.dataFile("state.db.journal"), func(b []byte) []byte {
		b[bytes.LastIndex(b, []byte("1001"))] ^= 1
		return b
	})
	alpha.restart()
	await(t, func() error {
		return unless(strings.Contains(alpha.log(), "has been dropped"), "the log has %s", alpha.log())
	})
}
