package creditcall

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"
)

func manyAccounts(count int) []byte {
	file := []byte("credit_number,pins\n")
	for i := range count {
		file = fmt.Appendf(file, "%d,4321\n", 7_000_000+i)
	}
	return file
}

func TestImportIsSafeToRepeatAfterACrashAtAnyStep(t *testing.T) {
	file, whole := manyAccounts(2000), newNetwork(t)
	before := exported(whole.cp)
	mustBe(whole.cp.ImportAccounts(file))
	want, partial := exported(whole.cp), 0
	for steps, done := 1, false; !done; steps++ {
		n := newNetwork(t)
		work := n.cp.NewImport(file)
		for range steps {
			done = mustBe(work.Step())
			n.collect()
		}
		n.restartControlPoint()
		switch got := exported(n.cp); {
		case done && (got != want || n.cp.ImportUnfinished()):
			t.Fatal("the finished import is not whole")
		case !done && got != before && !n.cp.ImportUnfinished():
			t.Fatalf("after %d steps, a part passes for the whole", steps)
		case !done && got != before:
			partial++
		}
		_, err := n.cp.ImportAccounts(file)
		n.must(err)
		n.restartControlPoint()
		if exported(n.cp) != want || n.cp.ImportUnfinished() {
			t.Fatalf("after %d steps, the repeat did not mend it", steps)
		}
	}
	if partial < 3 {
		t.Errorf("only %d steps left a part", partial)
	}
}

func TestStepsOfAnImportAreBounded(t *testing.T) {
	longest := strings.Repeat(strings.Repeat("1", maxDigits)+" ", maxListed)
	full := []byte("credit_number,origins,destinations\n")
	for i := range 200 {
		full = fmt.Appendf(full, "%d,%s,%s\n", i+1, longest, longest)
	}
	short := []byte("credit_number\n")
	for i := range 200 {
		short = fmt.Appendf(short, "%d\n", i+1)
	}
	p := emptyControlPoint()
	// The short rows then store the full accounts again.
	for i, file := range [][]byte{full, short, []byte("credit_number" + strings.Repeat("\n", 100_000))} {
		work, steps := p.NewImport(file), 0
		for done := false; !done; steps++ {
			done = mustBe(work.Step())
			size := 0
			for _, r := range p.Drain().Records {
				size += len(r.Key) + len(r.Value)
			}
			if size >= 64<<10 {
				t.Fatalf("file %d: a step stored %d octets", i, size)
			}
		}
		if steps < 10 {
			t.Errorf("file %d took only %d steps", i, steps)
		}
	}
}

func TestLateFaultInALargeFileChangesNothing(t *testing.T) {
	for last, want := range map[string]string{
		"1,12":                                "line 5002: pins: fewer than four digits",
		"7000000,1111":                        "line 5002: credit number 7000000 is on line 2 too",
		"1,1111\n2,1111":                      "at most 5001 accounts",
		"1" + strings.Repeat(",", maxRow):     "line 5002: the row is longer than 256 KiB",
		`1,"` + strings.Repeat("a\n", maxRow): "line 5002: the row is longer than 256 KiB, or a quote",
	} {
		p := mustBe(NewControlPoint(ControlPointConfig{HashKey: testKey, MaxAccounts: 5001}))
		_, err := p.ImportAccounts(append(manyAccounts(5000), last...))
		if err == nil || !strings.Contains(err.Error(), want) || len(p.Drain().Records) > 0 || len(p.Accounts()) > 0 {
			t.Errorf("%.20q: %v, with %d accounts", last, err, len(p.Accounts()))
		}
		if err := p.PutAccount(Account{Number: "1"}); err != nil {
			t.Errorf("%.20q: afterwards: %v", last, err)
		}
	}
}

func TestLinesAreCountedThroughRemarksOfSeveralLines(t *testing.T) {
	_, err := emptyControlPoint().ImportAccounts([]byte("credit_number,note\n1,\"a\n\nb\"\n\nx,\n"))
	if err == nil || !strings.Contains(err.Error(), "line 6:") {
		t.Errorf("got %v", err)
	}
}

func TestChangesDuringAnImport(t *testing.T) {
	n := newNetwork(t)
	work := n.cp.NewImport(append(manyAccounts(3000), "5550100,7777\n"...))
	for !n.cp.ImportUnfinished() {
		mustBe(work.Step())
	}
	_, second := n.cp.ImportAccounts(manyAccounts(1))
	for _, err := range []error{second, n.cp.PutAccount(Account{Number: "1"}), n.cp.DeleteAccount("5550100")} {
		if !errors.Is(err, ErrImporting) {
			t.Errorf("got %v", err)
		}
	}
	n.must(n.cp.SetBarring("5550100", true, false))
	n.dial("5550100#0000#2001")
	n.hangUp()
	if work.Cancel() {
		t.Error("an import was cancelled half way")
	}
	for !mustBe(work.Step()) {
		n.collect()
	}
	a, _ := n.cp.Account("5550100")
	if !a.Unpaid || a.InvalidAttempts != 1 || work.Imported() != (Imported{Added: 3000, Replaced: 1}) {
		t.Errorf("%+v, after %+v", a, work.Imported())
	}
	n.must(n.cp.DeleteAccount("5550100"))
}

func TestNumbersStayInOrder(t *testing.T) {
	var index numbers
	var want []string
	for _, i := range rand.New(rand.NewPCG(1, 2)).Perm(5 * maxPage) {
		number := fmt.Sprint(i)
		index.add(number)
		want = append(want, number)
	}
	slices.Sort(want)
	for _, number := range want[100 : 3*maxPage] {
		index.remove(number)
	}
	want = slices.Delete(want, 100, 3*maxPage)
	for _, first := range []string{"", "2", want[500], want[500] + "x", "x"} {
		at, _ := slices.BinarySearch(want, first)
		if got := slices.Collect(index.from(first)); !slices.Equal(got, want[at:]) {
			t.Errorf("from %q: got %d numbers, want %d", first, len(got), len(want)-at)
		}
	}
}

func TestChargeExportGoesOnPastRecordsThatWerePurged(t *testing.T) {
	n := newNetwork(t)
	for range 1000 {
		n.call(time.Second)
	}
	var got, want strings.Builder
	n.must(ExportCharges(&want, n.cp.Charges(10)))
	work := n.cp.NewChargeExport(&got, 10)
	if mustBe(work.Step()) {
		t.Fatal("one step did it all")
	}
	work.out.Flush()
	rows := strings.Count(got.String(), "\n") - 1
	n.cp.PurgeCharges(uint64(10 + rows))
	n.must(work.whole())
	if got.String() != want.String() {
		t.Errorf("got %d octets, want %d", got.Len(), want.Len())
	}
}
