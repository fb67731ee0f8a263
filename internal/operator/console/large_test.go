package console

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/bexchange/bexchange/creditcall"
	"github.com/bexchange/bexchange/internal/base/record"
	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/internal/operator/operation"
)

const manyRows = 5000

func (x *node) beginImport(first int) engine.Token {
	file := []byte("credit_number,pins\n")
	for i := range manyRows {
		file = fmt.Appendf(file, "%d,4321\n", first+i)
	}
	return x.begin(operation.Named("import accounts"), &operation.ImportRequest{CSV: file})
}

func (x *node) accounts() int { return x.engine.ControlPoint().Counters().Accounts }

func (x *node) awaitFirstRows() {
	x.runUntil(time.Minute, func() bool { return x.accounts() > 0 })
	if x.accounts() == manyRows {
		x.t.Fatal("one step imported every row")
	}
}

func (x *node) awaitReply(token engine.Token) engine.Reply {
	x.runUntil(time.Minute, func() bool { return x.replies[token].Token == token })
	return x.replies[token]
}

func (x *node) expectSaid(words, want string) {
	x.t.Helper()
	if got := x.say(words, true); !strings.Contains(got, want) {
		x.t.Errorf("%s: got %.300s, want %s", words, got, want)
	}
}

func TestLargeCommandsTakeTurnsWhileCallsGoOn(t *testing.T) {
	n := newNetwork(t)
	scp := n.node("scp")
	first := scp.beginImport(7_000_000)
	export := scp.begin(operation.Named("export accounts"), &operation.None{})
	second := scp.beginImport(7_004_000)
	scp.awaitFirstRows()
	n.node("alpha").expectSaid("call 1001 1617000000#4321#2001 --json", `"state":"answered"`)
	scp.expectSaid("account set 1", "accounts are being imported")
	if len(scp.replies) != 1 {
		t.Fatal("the call waited for the import")
	}
	if r := scp.awaitReply(second); r.Value != (creditcall.Imported{Added: 4000, Replaced: 1000}) {
		t.Errorf("the second import: %+v", r)
	}
	if r := scp.replies[first]; r.Value != (creditcall.Imported{Added: manyRows}) {
		t.Errorf("the first import: %+v", r)
	}
	if rows := strings.Count(scp.replies[export].Value.(operation.Export).CSV, "\n"); rows != manyRows+1 {
		t.Errorf("the export between them has %d rows", rows)
	}
	if scp.largest > 64<<10 {
		t.Errorf("a batch had %d octets", scp.largest)
	}
	scp.expectSaid("show accounts 70089 --after 7008998 --json", `[{"credit_number":"7008999"`)
	scp.expectSaid("show accounts 6 --json", "[]")
}

func TestCancelledImportTakesAllRowsOrNone(t *testing.T) {
	scp := newNetwork(t).node("scp")
	checking, waiting := scp.beginImport(7_000_000), scp.beginImport(8_000_000)
	for _, token := range []engine.Token{waiting, checking} {
		scp.engine.Cancel(scp.now, token)
		if r := scp.awaitReply(token); r.Err == nil || !strings.Contains(r.Err.Error(), "nothing was imported") {
			t.Errorf("before its first row: %+v", r)
		}
	}
	applying := scp.beginImport(9_000_000)
	scp.awaitFirstRows()
	scp.engine.Cancel(scp.now, applying)
	scp.engine.Cancel(scp.now, applying)
	if r := scp.awaitReply(applying); r.Err == nil || operation.AsError(r.Err).Kind != operation.Cancelled {
		t.Errorf("after its first row: %+v", r)
	}
	scp.runUntil(time.Minute, scp.engine.Idle)
	if scp.accounts() != manyRows || !strings.Contains(scp.told.String(), "has run to its end") {
		t.Errorf("there are %d accounts", scp.accounts())
	}
}

func TestImportThatIsCutShortRaisesAnAlarm(t *testing.T) {
	scp := newNetwork(t).node("scp")
	scp.beginImport(7_000_000)
	scp.awaitFirstRows()
	scp.start()
	scp.expectSaid("show alarms", engine.ImportUnfinished)
	scp.must(scp.awaitReply(scp.beginImport(7_000_000)).Err)
	scp.expectSaid("show alarms --json", "[]")
}

func TestLargePurgeTakesStepsAndSparesLaterRecords(t *testing.T) {
	const charges = 40_000
	n := newNetwork(t)
	alpha, scp := n.node("alpha"), n.node("scp")
	scp.expectSaid("account set 5550100", "5550100")
	scp.expectSaid("account pin 5550100 4321", "0001")
	stateKey := creditcall.ControlPointTable + "/state"
	state := scp.store[stateKey]
	state.Value = []byte(strings.Replace(string(state.Value), `"last_serial":0`, fmt.Sprint(`"last_serial":`, charges), 1))
	scp.store[stateKey] = state
	for i := range charges {
		value, err := json.Marshal(creditcall.Charge{Serial: uint64(i + 1), Echo: int32(i + 1), Outcome: creditcall.Charged})
		n.must(err)
		scp.store[fmt.Sprint("charge ", i)] = record.Record{Table: creditcall.ChargesTable, Key: []byte{1}, Value: value}
	}
	scp.start()
	alpha.expectSaid("call 1001 1615550100#4321#2001 --json", `"state":"answered"`)

	purge := scp.begin(operation.Named("purge charges"), &operation.PurgeRequest{Through: 2 * charges})
	alpha.expectSaid("release 1", "released")
	if left := scp.engine.ControlPoint().Counters().ClosedCharges; left < charges/2 {
		t.Fatalf("the release waited until %d records were left", left)
	}
	if r := scp.awaitReply(purge); r.Value != (operation.Done{Message: "charge records deleted: 40000"}) || scp.largest > 64<<10 {
		t.Errorf("%+v, with a batch of %d octets", r, scp.largest)
	}
	scp.expectSaid("show charges --json", `[{"serial":40001,`)
}
