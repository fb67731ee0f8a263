package node

import (
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/bexchange/bexchange/internal/config"
	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/internal/operator/operation"
	"github.com/bexchange/bexchange/internal/trace"
	"github.com/bexchange/bexchange/internal/trace/capture"
)

func TestLogLevelAndFormat(t *testing.T) {
	alpha, beta := pair(t, "log: {level: info, format: json}\n")
	alpha.do("call 1001 2001")
	beta.edit("level: info", "level: debug")
	beta.do("reload")
	alpha.do("call 1001 2001")
	alpha.edit("level: info", "level: error")
	alpha.do("reload")
	alpha.do("block beta 1")
	must(t, alpha.Stop())
	must(t, beta.Stop())
	for line := range strings.Lines(alpha.said.String() + beta.said.String()) {
		if !json.Valid([]byte(line)) {
			t.Errorf("not JSON: %s", line)
		}
	}
	if log := beta.said.String(); strings.Count(log, "from 1001 to 2001 answered") != 1 {
		t.Errorf("just the second call is to be logged:\n%s", log)
	}
	if log := alpha.said.String(); !strings.Contains(log, "call 1001 2001") || strings.Contains(log, "block") {
		t.Errorf("just the actions before the reload are to be logged:\n%s", log)
	}
}

func TestLogHasNoSecretsOrControls(t *testing.T) {
	scp := newSite(t, "name: scp\npoint_code: 900\ndata_dir: data\napi: 127.0.0.1:0\ncontrol_point: {}\nlog: debug\n").start()
	scp.do("account set 5550100")
	scp.do("account secret 5550100 9876")
	_, _ = scp.try(`link down "\x1b[2J\u009b\u202e\nforged"`)
	must(t, scp.Stop())
	log := scp.said.String()
	contains(t, log, "account secret 5550100", "forged")
	if _, rest, _ := strings.Cut(log, "account secret"); strings.Contains(rest, "9876") || strings.ContainsAny(log, "\x1b\u009b\u202e") || strings.Contains(log, "\nforged") {
		t.Errorf("%q", log)
	}
}

func TestLogNeverWaitsForItsReader(t *testing.T) {
	r, w := io.Pipe()
	log := newLogger("alpha", config.Log{}, w)
	for range 2 * maxLogLines {
		log.Info("line")
	}
	var got syncBuffer
	go func() { _, _ = io.Copy(&got, r) }()
	eventually(t, "a count of the lost lines", func() bool { return strings.Contains(got.String(), `"dropped": 409`) })
	log.close()
	must(t, w.Close())
}

func TestCallRecordSettings(t *testing.T) {
	alpha, _ := pair(t, "")
	alpha.do("load 1001 2001 --calls 3")
	eventually(t, "records, while it runs", func() bool {
		content, _ := os.ReadFile(alpha.path("records/calls.jsonl"))
		return strings.Count(string(content), `"called":"2001"`) == 3
	})
	alpha.edit("routes:", "call_records: {json_lines: false, csv: true, dir: data/cdr, max_size: 64 KiB, max_files: 2}\nroutes:")
	alpha.do("reload")
	alpha.do("load 1001 1001 --calls 1500")
	must(t, alpha.Stop())
	if files, _ := filepath.Glob(alpha.path("cdr/*")); len(files) != 2 {
		t.Errorf("files: %v", files)
	}
	contains(t, read(t, alpha.path("cdr/calls.csv")), "node,id,", `"alpha",1503,`)
}

func TestCallsGoOnWhenRecordsCannotBeWritten(t *testing.T) {
	alpha, _ := pair(t, "")
	must(t, os.WriteFile(alpha.path("records"), nil, 0o600))
	alpha.do("load 1001 2001 --calls 3")
	eventually(t, "the alarm", func() bool { return strings.Contains(alpha.alarm(recordsFailure), alpha.path("records")) })
	alpha.do("load 1001 2001 --calls 3")
	must(t, os.Remove(alpha.path("records")))
	eventually(t, "its clearing", func() bool { return alpha.alarm(recordsFailure) == "" })
	must(t, alpha.Stop())
	if n := strings.Count(read(t, alpha.path("records/calls.jsonl")), "\n"); n != 6 {
		t.Errorf("%d of 6 records", n)
	}
}

func captured(t *testing.T, path string) (summaries string) {
	_, err := capture.Read(strings.NewReader(read(t, path)), trace.Decoder{}, func(m trace.Message) error {
		summaries += m.Summary + "\n"
		return nil
	})
	must(t, err)
	return summaries
}

func TestTraceSettings(t *testing.T) {
	alpha, _ := pair(t, "trace: {enabled: true, file: data/all.pcapng, max_size: 1 MiB}\n")
	alpha.do("call 1001 2001")
	_, err := alpha.try("trace on other.pcapng")
	contains(t, err, "turn it off first")
	if size := alpha.recorder.Status().Size; size != 1<<20 {
		t.Errorf("the bound is %d", size)
	}
	alpha.do("trace off")
	alpha.do("block beta 1")
	second := do[operation.Trace](alpha, "trace on")
	alpha.do("unblock beta 1")
	must(t, alpha.Stop())
	first := captured(t, alpha.path("all.pcapng"))
	contains(t, first, "IAM", "ANM")
	contains(t, captured(t, second.File), "UBL")
	if strings.Contains(first, "BLO") {
		t.Errorf("captured after trace off:\n%s", first)
	}
}

func TestMetrics(t *testing.T) {
	alpha, _ := pair(t, "")
	alpha.do("call 1001 2001 --pcr 500")
	_, _ = alpha.try("call 1001 2999")
	page := httptest.NewRecorder()
	alpha.Metrics().ServeHTTP(page, httptest.NewRequest(http.MethodGet, "/metrics", nil))
	contains(t, page.Body, "bexchange_calls_answered_total 1\n", `bexchange_calls_failed_total{cause="1"} 1`,
		`bexchange_messages_total{direction="sent",type="IAM"} 2`, `bexchange_link_up{link="main"} 1`,
		`bexchange_vpc_booked_cells_per_second{direction="in",peer="beta",vpci="1"} 500`,
		`bexchange_timer_expiries_total{timer="T40b"} 0`, `bexchange_alarms{kind="link-down"} 0`, "go_goroutines")
	manual := read(t, "../../../docs/reference/operations.md")
	for line := range strings.Lines(page.Body.String()) {
		if name, ok := strings.CutPrefix(line, "# TYPE "+metricPrefix); ok && !strings.Contains(manual, "`"+strings.Fields(name)[0]+"`") {
			t.Errorf("the manual lacks %s", name)
		}
		if strings.HasPrefix(line, "bexchange_commit_seconds_count 0") {
			t.Error("no commit was measured")
		}
	}
}

func TestSlowSubscriberIsToldWhatItMissed(t *testing.T) {
	alpha, _ := pair(t, "")
	slow := alpha.Subscribe([]engine.EventKind{engine.MessageEvent})
	defer slow.Close()
	total := func() (n uint64) {
		for _, m := range alpha.counters().Messages {
			n += m.Sent + m.Received
		}
		return n
	}
	before := total()
	alpha.do("load 1001 2001 --calls 1000")
	want := total() - before
	if events, missed := slow.Take(); missed == 0 || uint64(len(events))+missed != want {
		t.Errorf("%d events and %d missed, of %d", len(events), missed, want)
	}
}
