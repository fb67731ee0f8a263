//go:build linux && slow

package e2e

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/bexchange/bexchange/creditcall"
	"github.com/bexchange/bexchange/internal/config"
	"github.com/bexchange/bexchange/internal/operator/api"
	"github.com/bexchange/bexchange/internal/operator/operation"
)

func accountsFile(accounts int) []byte {
	file := []byte("credit_number,pins,secret_number\n")
	for i := range accounts {
		file = fmt.Appendf(file, "%d,4321,9876\n", 5_000_000+i)
	}
	return file
}

func (m *member) importFile(file []byte) (creditcall.Imported, error) {
	ctx, cancel := context.WithTimeout(m.lab.t.Context(), 2*patience)
	defer cancel()
	reply, err := m.Perform(ctx, operation.Named("import accounts"), &operation.ImportRequest{CSV: file})
	imported, _ := reply.(creditcall.Imported)
	return imported, err
}

func (m *member) hasAccount(number int) bool {
	_, err := try[creditcall.AccountStatus](m.lab.t.Context(), m, "show account %d", number)
	return err == nil
}

func numberIn(t *testing.T, text []byte, pattern string) int {
	t.Helper()
	found := regexp.MustCompile(pattern).FindSubmatch(text)
	must(t, unless(found != nil, "no %s in\n%.2000s", pattern, text))
	n, err := strconv.Atoi(string(found[1]))
	must(t, err)
	return n
}

// expectMemory checks the most memory that the process has ever held.
func (m *member) expectMemory(mebibytes int) {
	t := m.lab.t
	t.Helper()
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", m.pid))
	must(t, err)
	peak := numberIn(t, status, `VmHWM:\s+(\d+) kB`) >> 10
	t.Logf("%s has held %d MiB", m.name, peak)
	if peak > mebibytes {
		t.Errorf("that is more than %d MiB", mebibytes)
	}
}

// expectSmallBatches checks that no batch since the start had more than 4,096 records.
func (m *member) expectSmallBatches() {
	t := m.lab.t
	t.Helper()
	response, err := http.Get(m.URL() + api.MetricsPath)
	must(t, err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	must(t, err)
	all, small := numberIn(t, text, `commit_records_count (\d+)`), numberIn(t, text, `commit_records_bucket\{le="4096"\} (\d+)`)
	if small != all {
		t.Errorf("%d of %s's %d batches were large", all-small, m.name, all)
	}
}

// during asks again and again while work runs. It logs how long the work and the slowest answer took.
func during(t *testing.T, what string, work func() error, question func()) {
	t.Helper()
	began, ended := time.Now(), make(chan error, 1)
	go func() { ended <- work() }()
	var slowest time.Duration
	for len(ended) == 0 {
		asked := time.Now()
		question()
		slowest = max(slowest, time.Since(asked))
	}
	t.Logf("%s took %v; the slowest answer meanwhile took %v", what, time.Since(began), slowest)
	must(t, <-ended)
}

func TestControlPointAnswersDuringAnImport(t *testing.T) {
	const accounts = 200_000
	l := up(t, "credit-call")
	alpha, scp := l.members["alpha"], l.members["scp"]
	scp.do("account set 4000000")
	scp.do("account pin 4000000 4321")
	callsInTheMiddle := 0
	during(t, "the import", func() error {
		imported, err := scp.importFile(accountsFile(accounts))
		return errors.Join(err, unless(imported.Added == accounts, "%+v", imported))
	}, func() {
		begun := scp.hasAccount(5_000_000)
		alpha.do("release %d", alpha.call("1001 1614000000#4321#2001").ID)
		if begun && !scp.hasAccount(5_000_000+accounts-1) {
			callsInTheMiddle++
		}
	})
	if callsInTheMiddle == 0 {
		t.Error("no call was answered between the first row and the last")
	}
	scp.expectSmallBatches()
	during(t, "the export", func() error {
		export, err := try[operation.Export](t.Context(), scp, "export accounts")
		rows := strings.Count(export.CSV, "\n")
		return errors.Join(err, unless(rows == accounts+2, "the export has %d rows", rows))
	}, func() { scp.do("show accounts --limit 1") })
}

func TestImportThatIsCutShortSaysSoAndCanBeRepeated(t *testing.T) {
	const accounts = 200_000
	scp := up(t, "credit-call").members["scp"]
	file, ended := accountsFile(accounts), make(chan error, 1)
	go func() {
		_, err := scp.importFile(file)
		ended <- err
	}()
	await(t, func() error { return unless(scp.hasAccount(5_000_000), "the first row is not in force") })
	scp.kill()
	if <-ended == nil {
		t.Fatal("the import was confirmed")
	}
	scp.restart()
	scp.awaitAlarm("import-unfinished", "accounts", true)
	imported, err := scp.importFile(file)
	if err != nil || imported.Added == 0 || imported.Replaced == 0 || imported.Added+imported.Replaced != accounts {
		t.Fatalf("%+v, %v", imported, err)
	}
	scp.kill()
	scp.restart()
	scp.awaitAlarm("import-unfinished", "accounts", false)
	if !scp.hasAccount(5_000_000 + accounts - 1) {
		t.Error("the confirmed import is not whole")
	}
}

func TestHandoverInTheMiddleOfAnImport(t *testing.T) {
	const accounts = 500_000 // more than the second that a handover waits has room for
	all := up(t, `{chain: [alpha, beta], exchanges: {alpha: {members: 3, control_point: {}}}}`).group()
	first := active(t, all...)
	second := without(all, first)[0]
	ended := make(chan error, 1)
	go func() {
		_, err := first.importFile(accountsFile(accounts))
		ended <- err
	}()
	await(t, func() error { return unless(first.hasAccount(5_000_000), "the first row is not in force") })
	first.do("cluster handover %s", second.name)
	if err := <-ended; err == nil || !strings.Contains(err.Error(), "import the file again") {
		t.Fatalf("got %v", err)
	}
	active(t, second).awaitAlarm("import-unfinished", "accounts", true)
	if !second.hasAccount(5_000_000) || second.hasAccount(5_000_000+accounts-1) {
		t.Error("the next member does not have just the first rows")
	}
}

// throttle passes on what all its writers send at 20 Mbit/s, as one link would.
type throttle struct {
	mu   sync.Mutex
	free time.Time
}

func (th *throttle) carry(from, to net.Conn) {
	const octetTime = 8 * time.Second / 20_000_000
	defer from.Close()
	defer to.Close()
	for buffer := make([]byte, 16<<10); ; {
		n, err := from.Read(buffer)
		if err != nil {
			return
		}
		<-time.After(th.book(time.Duration(n) * octetTime))
		if _, err := to.Write(buffer[:n]); err != nil {
			return
		}
	}
}

// book takes the link for d, and returns how long it is until that is over.
func (th *throttle) book(d time.Duration) time.Duration {
	th.mu.Lock()
	defer th.mu.Unlock()
	if now := time.Now(); th.free.Before(now) {
		th.free = now
	}
	th.free = th.free.Add(d)
	return time.Until(th.free)
}

// throttled returns an address that leads to target over a slow link.
func throttled(t *testing.T, target string) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	context.AfterFunc(t.Context(), func() { listener.Close() })
	var in, out throttle
	go func() {
		for near, err := listener.Accept(); err == nil; near, err = listener.Accept() {
			far, err := net.Dial("tcp", target)
			if err != nil {
				near.Close()
				continue
			}
			go in.carry(near, far)
			go out.carry(far, near)
		}
	}()
	return listener.Addr().String()
}

// slowGroup founds the group anew, with each member behind a slow link.
func (l *lab) slowGroup() []*member {
	all := l.group()
	active(l.t, all...)
	c, err := config.Load(all[0].file())
	must(l.t, err)
	for _, m := range all {
		m.kill()
		m.wipe()
	}
	for _, listed := range c.Cluster.Members {
		slow := throttled(l.t, listed.Address)
		for _, m := range all {
			m.edit(listed.Address, slow)
		}
		own := "  member: " + listed.Name + "\n"
		l.members[listed.Name].edit(own, own+"  listen: "+listed.Address+"\n")
	}
	for _, m := range all {
		m.restart()
	}
	return all
}

func TestGroupOnSlowLinksServesDuringAnImport(t *testing.T) {
	const accounts = 100_000
	all := up(t, `{chain: [alpha, beta], exchanges: {alpha: {members: 3, control_point: {}}}}`).slowGroup()
	first := active(t, all...)
	during(t, "the import", func() error {
		imported, err := first.importFile(accountsFile(accounts))
		return errors.Join(err, unless(imported.Added == accounts, "%+v", imported))
	}, func() { first.do("release %d", first.call("1001 2001").ID) })
	first.expectSmallBatches()

	first.kill()
	second := active(t, without(all, first)...)
	second.awaitAlarm("import-unfinished", "accounts", false)
	if !second.hasAccount(5_000_000) || !second.hasAccount(5_000_000+accounts-1) {
		t.Error("the confirmed import is not whole at the next member")
	}
}

func TestLargeUploadsAtOnceTakeBoundedMemory(t *testing.T) {
	scp := up(t, "credit-call").members["scp"]
	file := []byte("credit_number,note\n")
	for i := range 45_000 { // 60 MB in base64
		file = fmt.Appendf(file, "%d,%s\n", 5_000_000+i, strings.Repeat("n", 990))
	}
	ended := make(chan error)
	for range 6 {
		go func() {
			_, err := scp.importFile(file)
			ended <- err
		}()
	}
	for range 6 {
		if err := <-ended; err != nil && operation.AsError(err).Kind != api.Busy {
			t.Errorf("an upload was neither taken nor told to wait: %v", err)
		}
	}
	if !scp.hasAccount(5_044_999) {
		t.Error("no upload was taken")
	}
	scp.expectMemory(500)
}

func TestHugeRowIsRefusedInBoundedMemory(t *testing.T) {
	scp := up(t, "credit-call").members["scp"]
	_, err := scp.importFile(append([]byte("credit_number\n5550100"), bytes.Repeat([]byte(","), 20_000_000)...))
	if err == nil || !strings.Contains(err.Error(), "line 2: the row is longer than 256 KiB") {
		t.Errorf("got %v", err)
	}
	scp.expectMemory(200)
}

// change makes a large change, while calls must go on being answered.
func (m *member) change(words string, caller *member) {
	t := m.lab.t
	t.Helper()
	during(t, m.name+"> "+words, func() error {
		ctx, cancel := context.WithTimeout(t.Context(), patience)
		defer cancel()
		_, err := try[any](ctx, m, "%s", words)
		return err
	}, func() { caller.do("release %d", caller.call("1001 2001").ID) })
}

func (m *member) awaitVPCs(count int) {
	m.lab.t.Helper()
	await(m.lab.t, func() error {
		vpcs, resetting := ask[[]operation.VPC](m, "show vpcs"), 0
		for _, v := range vpcs {
			if v.Resetting {
				resetting++
			}
		}
		return unless(len(vpcs) == count && resetting == 0, "%s has %d VPCs, of which %d are being reset", m.name, len(vpcs), resetting)
	})
}

func TestEveryVPCIIsAddedAndRemoved(t *testing.T) {
	l := up(t, "chain: [alpha, beta]")
	alpha, beta := l.members["alpha"], l.members["beta"]
	alpha.change("add vpc beta 3..65535 --capacity 1000", alpha)
	beta.change("add vpc alpha 3..65535 --capacity 1000", alpha)
	alpha.awaitVPCs(65535)
	beta.awaitVPCs(65535)
	alpha.expectMemory(800)

	alpha.kill()
	began := time.Now()
	alpha.restart()
	t.Logf("the restart took %v", time.Since(began))
	await(t, func() error {
		return unless(ask[operation.Status](alpha, "show status").PeersAvailable == 1, "beta is away")
	})
	alpha.change("remove vpc beta 3..65535", alpha)
	alpha.awaitVPCs(2)
	alpha.expectSmallBatches()
}

func TestManyLinesAreAddedAndRemoved(t *testing.T) {
	l := up(t, "chain: [alpha, beta]")
	alpha, beta := l.members["alpha"], l.members["beta"]
	alpha.change("add line 1200000..1399999", alpha)
	beta.do("release %d", beta.call("2001 1399999").ID)
	alpha.change("remove line 1200000..1399999", alpha)
	beta.expect("call 2001 1399999", 1, `{"cause": 1}`)
}
