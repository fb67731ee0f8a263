package api

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"reflect"
	"runtime"
	"strings"
	"sync"
	"testing"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/bexchange/bexchange/internal/config"
	"github.com/bexchange/bexchange/internal/operator/operation"
)

var tokens = Tokens{Full: "the-full-token-0123", ReadOnly: "the-read-only-token"}

// fixture is a server on a backend that does nothing, except that a call waits
// until it is cancelled.
type fixture struct {
	Hub
	*testing.T
	server *Server
	client *Client
	log    *observer.ObservedLogs

	waiting, cancelled chan struct{}
	mu                 sync.Mutex
	last               any
	sick               error
}

func (f *fixture) Perform(ctx context.Context, op *operation.Operation, request any) (any, error) {
	f.mu.Lock()
	f.last = request
	f.mu.Unlock()
	if q, ok := request.(*operation.CallRequest); ok && !q.NoWait {
		f.waiting <- struct{}{}
		<-ctx.Done()
		f.cancelled <- struct{}{}
		return nil, ctx.Err()
	}
	if q, ok := request.(*operation.OnLink); ok && op.Name == "link up" && strings.HasPrefix(q.Link, "kind-") {
		return nil, errorf(operation.Kind(q.Link[5:]), "as asked")
	}
	return reflect.Zero(op.Reply).Interface(), nil
}

func (f *fixture) performed() (request any) {
	f.mu.Lock()
	defer f.mu.Unlock()
	request, f.last = f.last, nil
	return request
}

func (f *fixture) Health(context.Context) error { return f.sick }
func (f *fixture) Metrics() http.Handler        { return says("the metrics") }

func says(text string) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, text) })
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func serve(t *testing.T, c config.API) *fixture {
	f := &fixture{T: t, waiting: make(chan struct{}, maxActions), cancelled: make(chan struct{}, maxActions)}
	core, log := observer.New(zap.InfoLevel)
	c.Listen = "127.0.0.1:0"
	server, err := Listen(Config{API: c, Tokens: tokens, Page: says("the page"), Log: zap.New(core)}, f)
	must(t, err)
	served := make(chan error)
	go func() { served <- server.Serve() }()
	f.server, f.log = server, log
	f.client, err = NewClient(server.URL(), tokens.Full, nil)
	must(t, err)
	t.Cleanup(func() { f.client.Close(); must(t, errors.Join(server.Close(), <-served)) })
	return f
}

// exchange is a request, with the full token unless it says otherwise, and the
// status and part of the body that it must get.
type exchange struct {
	request, body string
	headers       []string // names and values; From is the client's address
	status        int
	holds         string
}

func (f *fixture) check(exchanges ...exchange) (w *httptest.ResponseRecorder) {
	f.Helper()
	for _, x := range exchanges {
		method, target, _ := strings.Cut(x.request, " ")
		r := httptest.NewRequestWithContext(f.Context(), method, "http://127.0.0.1:8701"+target, strings.NewReader(x.body))
		r.RemoteAddr = "127.0.0.1:50000"
		r.Header.Set("Authorization", "Bearer "+tokens.Full)
		r.Header.Set("Content-Type", "application/json; charset=utf-8")
		for h := x.headers; len(h) > 0; h = h[2:] {
			switch h[0] {
			case "Host":
				r.Host = h[1]
			case "From":
				r.RemoteAddr = h[1]
			default:
				r.Header.Set(h[0], h[1])
			}
		}
		w = httptest.NewRecorder()
		f.server.http.Handler.ServeHTTP(w, r)
		text := w.Body.String()
		if w.Code != http.StatusOK {
			var e operation.Error
			if err := json.Unmarshal(w.Body.Bytes(), &e); err != nil || e.Kind == "" {
				f.Errorf("%s: the error is not JSON: %s", x.request, text)
			}
			text = e.Message
		}
		if w.Code != x.status || !strings.Contains(text, x.holds) {
			f.Errorf("%s %.80s %q:\n got %d %s\nwant %d %s", x.request, x.body, x.headers, w.Code, text, x.status, x.holds)
		}
		if !strings.HasPrefix(w.Header().Get("Content-Security-Policy"), "default-src 'none'") ||
			w.Header().Get("X-Content-Type-Options") != "nosniff" || w.Header().Get("Access-Control-Allow-Origin") != "" {
			f.Errorf("%s: the headers are %v", x.request, w.Header())
		}
	}
	return w
}

func bearer(token string) []string { return []string{"Authorization", "Bearer " + token} }

func TestEveryRouteNeedsTheRightToken(t *testing.T) {
	f := serve(t, config.API{})
	for path, m := range f.server.routes() {
		for method := range m {
			if !strings.HasPrefix(path, operation.Root) {
				continue
			}
			request := method + " " + strings.NewReplacer("{", "", "}", "").Replace(path)
			f.check(
				exchange{request, "", []string{"Authorization", ""}, 401, "Authorization: Bearer"},
				exchange{request + "?token=" + tokens.Full, "", []string{"Authorization", "Basic " + tokens.Full}, 401, "Bearer"},
				exchange{request, "", bearer(""), 401, "not this exchange's"},
				exchange{request, "", bearer(tokens.Full[1:]), 401, "not this exchange's"},
			)
			if method != http.MethodGet {
				f.check(exchange{request, "", bearer(tokens.ReadOnly), 403, "read-only"})
			}
		}
	}
	if request := f.performed(); request != nil {
		t.Errorf("%#v was performed", request)
	}
	f.check(exchange{"GET " + CapturePath, "", bearer(tokens.ReadOnly), 403, "read-only"})
	f.check(exchange{"GET /api/v1/peers", "", []string{"Authorization", "bearer  " + tokens.ReadOnly}, 200, ""})
	f.server.config.Tokens.ReadOnly = ""
	f.check(exchange{"GET /api/v1/peers", "", bearer(""), 401, ""})
}

func TestATokenLearnsItsRights(t *testing.T) {
	serve(t, config.API{}).check(
		exchange{"GET /api/v1/rights", "", bearer(tokens.Full), 200, `{"read_only":false}`},
		exchange{"GET /api/v1/rights", "", bearer(tokens.ReadOnly), 200, `{"read_only":true}`},
	)
}

func TestWhatNeedsNoToken(t *testing.T) {
	f := serve(t, config.API{})
	none, far := []string{"Authorization", ""}, []string{"From", "192.0.2.1:4000", "Authorization", ""}
	f.check(
		exchange{"GET /", "", far, 200, "the page"},
		exchange{"GET /healthz", "", far, 200, `{"status":"ok"}`},
		exchange{"GET /metrics", "", none, 200, "the metrics"},
		exchange{"GET /metrics", "", far, 401, "Bearer"},
		exchange{"GET /metrics", "", append(none, "X-Forwarded-For", "192.0.2.1"), 401, "Bearer"},
		exchange{"GET /metrics", "", append(far, bearer(tokens.ReadOnly)...), 200, "the metrics"},
	)
	f.sick = errors.New("the disk has stalled")
	f.check(exchange{"GET /healthz", "", none, 503, "disk"}, exchange{"GET /healthz", "", far, 503, "ask with a token"})
}

func TestOtherSitesAndHostNamesAreRefused(t *testing.T) {
	f := serve(t, config.API{Hosts: []string{"Alpha.example"}})
	for _, request := range []string{"GET /", "GET /metrics", "GET /api/v1/peers", "POST /api/v1/reload"} {
		for _, host := range []string{"localhost:9", "alpha.example.", "ALPHA.example:8701", "[::1]:8701", "192.0.2.7"} {
			f.check(exchange{request, "", []string{"Host", host}, 200, ""})
		}
		for _, host := range []string{"other.example", "127.0.0.1.other.example:8701", "localhost.example", ""} {
			f.check(exchange{request, "", []string{"Host", host}, 403, "host name"})
		}
		for _, h := range [][]string{
			{"Origin", "https://other.example"}, {"Origin", "null"}, {"Origin", "http://127.0.0.1:8702"},
			{"Sec-Fetch-Site", "cross-site"}, {"Sec-Fetch-Site", "same-site", "Sec-Fetch-Dest", "iframe"},
		} {
			f.check(exchange{request, "", h, 403, "other web sites"})
		}
		f.check(exchange{request, "", []string{"Origin", "http://127.0.0.1:8701", "Sec-Fetch-Site", "same-origin"}, 200, ""})
	}
	link := []string{"Sec-Fetch-Site", "cross-site", "Sec-Fetch-Dest", "document"}
	f.check(exchange{"GET /", "", link, 200, "the page"}, exchange{"GET /metrics", "", link, 403, ""})
}

func TestMistakesAreNamed(t *testing.T) {
	f := serve(t, config.API{})
	const call, pin = "POST /api/v1/calls", "POST /api/v1/credit/accounts/555/pins"
	f.check(
		exchange{"GET /api/v1/nothing", "", nil, 404, "openapi.json lists them"},
		exchange{"GET /api/v2/peers", "", nil, 404, "no such route"},
		exchange{"PUT /api/v1/calls", "", nil, 405, "takes GET, POST"},
		exchange{"HEAD /api/v1/events", "", nil, 405, "takes GET"},
		exchange{"GET /api/v1/calls?stat=answered", "", nil, 400, `unknown key "stat" in the query; show calls takes state, peer`},
		exchange{"GET /api/v1/calls?state=lost", "", nil, 400, `state: "lost" is none of`},
		exchange{"GET /api/v1/calls?limit=1&limit=2", "", nil, 400, "limit is given twice"},
		exchange{"GET /api/v1/calls?limit=%zz", "", nil, 400, "malformed"},
		exchange{"GET /api/v1/calls", "{}", nil, 400, "not in a body"},
		exchange{"GET /api/v1/calls/one", "", nil, 400, `id: "one" is not a whole number`},
		exchange{"POST /api/v1/vpcs/beta/65536/block", "", nil, 400, "vpci: 65536 is more than 65535"},
		exchange{"POST /api/v1/calls/1/release", `{"id":2}`, nil, 400, "id belongs in the path"},
		exchange{call + "?from=1001", "", nil, 400, "from belongs in the body"},
		exchange{call, `{"from":"1","PCR":1}`, nil, 400, `unknown key "PCR" in the body`},
		exchange{call, `{"from":"1","from":"2"}`, nil, 400, "from is given twice"},
		exchange{call, `{"from":1001}`, nil, 400, "from: it must be a string"},
		exchange{call, `{"from":"1","pcr":"fast"}`, nil, 400, `pcr: "fast" is not a rate`},
		exchange{call, `{"from":"1","pcr":-1}`, nil, 400, "pcr: "},
		exchange{call, `{"from":"1","aal":"5"}`, nil, 400, "aal: it must be a list of strings"},
		exchange{call, `{"from":"1"} {}`, nil, 400, "not JSON"},
		exchange{call, `{"from":`, nil, 400, "not JSON"},
		exchange{call, `[]`, nil, 400, "a JSON object"},
		exchange{call, `{"from":null}`, nil, 400, "needs a value for from"},
		exchange{"PUT /api/v1/congestion", `{}`, nil, 400, "needs a value for level"},
		exchange{"PUT /api/v1/congestion", `{"level":256}`, nil, 400, "a whole number from 0 to 255"},
		exchange{call, `{"from":"1"}`, []string{"Content-Type", "text/plain"}, 415, "application/json"},
		exchange{call, strings.Repeat(" ", maxBody+1), nil, 413, "1 MiB"},
		exchange{"GET /api/v1/events?kinds=call,cals", "", nil, 400, `"cals" is no kind of event`},
		exchange{"GET /api/v1/events?kind=call", "", nil, 400, `unknown key "kind"`},
		exchange{"GET /api/v1/events?messages=perhaps", "", nil, 400, "neither true nor false"},
	)
	if w := f.check(exchange{pin, `{"pin":4321}`, nil, 400, "pin: it must be a string"}); strings.Contains(w.Body.String(), "4321") {
		t.Errorf("the PIN is quoted: %s", w.Body)
	}
	if request := f.performed(); request != nil {
		t.Errorf("%#v was performed", request)
	}
	for kind, status := range map[string]int{"not-found": 404, "invalid": 400, "wrong-state": 409, "refused": 422, "cancelled": 503} {
		f.check(exchange{"POST /api/v1/links/kind-" + kind + "/up", "", nil, status, "as asked"})
	}
}

func TestABodyAsPeopleWriteIt(t *testing.T) {
	f := serve(t, config.API{})
	f.check(exchange{"POST /api/v1/calls", "\uFEFF" + `{"from":"1001", "class":"DBR", "pcr":"2Mbit/s", "scr":null, "no_wait":true}` + "\r\n", nil, 200, ""})
	want := &operation.CallRequest{Waiting: operation.Waiting{NoWait: true}}
	want.From, want.Class, want.PCR = "1001", "dbr", operation.Each(4717)
	if got := f.performed(); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v", got)
	}
}

func TestActionsAreLoggedWithoutSecrets(t *testing.T) {
	f := serve(t, config.API{})
	f.check(
		exchange{"GET /api/v1/peers", "", nil, 200, ""},
		exchange{"POST /api/v1/credit/accounts/555/pins", `{"pin":"4321"}`, nil, 200, ""},
		exchange{"POST /api/v1/links/kind-refused/up", "", nil, 422, ""},
	)
	var got []map[string]any
	for _, entry := range f.log.All() {
		got = append(got, entry.ContextMap())
	}
	if want := []map[string]any{
		{"command": "account pin 555 ****", "outcome": "done", "client": "127.0.0.1:50000"},
		{"command": "link up kind-refused", "outcome": "as asked", "client": "127.0.0.1:50000"},
	}; !reflect.DeepEqual(got, want) {
		t.Errorf("got %v", got)
	}
}

// call starts a call that waits, and returns where its error will come.
func (f *fixture) call(ctx context.Context) <-chan error {
	result := make(chan error, 1)
	go func() {
		_, err := f.client.Perform(ctx, operation.Named("call"), &operation.CallRequest{CallSpec: operation.CallSpec{From: "1"}})
		result <- err
	}()
	<-f.waiting
	return result
}

func TestAClientThatLeavesCancelsItsWait(t *testing.T) {
	f := serve(t, config.API{})
	ctx, leave := context.WithCancel(t.Context())
	result := f.call(ctx)
	leave()
	<-f.cancelled
	if err := <-result; !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestFullActionsLeaveRoomForQueries(t *testing.T) {
	f := serve(t, config.API{})
	for range maxActions - 1 {
		f.server.actions.take()
	}
	result := f.call(t.Context())
	f.check(exchange{"POST /api/v1/reload", "", nil, 429, "256 actions"}, exchange{"GET /api/v1/peers", "", nil, 200, ""})
	must(t, f.server.Close())
	if e := operation.AsError(<-result); e.Kind != operation.Cancelled || e.Message != "the exchange is stopping" {
		t.Errorf("got %+v", e)
	}
	f.check(exchange{"POST /api/v1/reload", "", nil, 200, ""})
}

func TestWholeFilesHaveFewPlaces(t *testing.T) {
	f := serve(t, config.API{})
	const upload = "POST /api/v1/credit/import"
	large := `{"csv": "` + strings.Repeat("AAAA", maxBody/4) + `"}`
	f.check(exchange{upload, large, nil, 200, ""}, exchange{upload, large, nil, 200, ""})
	f.server.uploads.take()
	f.check(exchange{upload, large, nil, 429, "another large file"}, exchange{upload, `{"csv": "AAAA"}`, nil, 200, ""})
	for range maxExports - 1 {
		f.server.exports.take()
	}
	f.check(exchange{"POST /api/v1/credit/export", "", nil, 200, ""})
	f.server.exports.take()
	f.check(
		exchange{"POST /api/v1/credit/export", "", nil, 429, "4 exports"},
		exchange{"GET /api/v1/credit/charges.csv", "", nil, 429, "4 exports"},
		exchange{"GET /api/v1/credit/charges", "", nil, 200, ""},
	)
}

func TestAnUploadIsCopiedOnlyToDecodeIt(t *testing.T) {
	const size = 8 << 20
	f := serve(t, config.API{})
	body := `{"csv": "` + strings.Repeat("AAAA", size/4) + `"}`
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	f.check(exchange{"POST /api/v1/credit/import", body, nil, 200, ""})
	runtime.ReadMemStats(&after)
	if allocated := after.TotalAlloc - before.TotalAlloc; allocated > 2*size {
		t.Errorf("a body of %d octets took %d", size, allocated)
	}
}

func FuzzMembers(f *testing.F) {
	for _, seed := range []string{`{}`, `{ }`, `{"a":1}`, `{ "a\\" : "\"}:," , "\u0062": [{"c": [1, 2]}, "]"], "": null }`} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		want := map[string]json.RawMessage{}
		if json.Unmarshal(text, &want) != nil || text[0] != '{' {
			t.Skip()
		}
		if got := maps.Collect(members(text)); !reflect.DeepEqual(got, want) {
			t.Errorf("got %s, want %s", got, want)
		}
	})
}

func TestHeadersAndConnectionsAreBounded(t *testing.T) {
	f := serve(t, config.API{})
	f.client.token = strings.Repeat("x", 2*maxHeader)
	if _, err := f.client.Perform(t.Context(), operation.Named("show peers"), &operation.None{}); err == nil || !strings.Contains(err.Error(), "431") {
		t.Errorf("a long header: %v", err)
	}
	f = serve(t, config.API{})
	f.server.connections.Add(maxConnections)
	if _, err := f.client.Perform(t.Context(), operation.Named("show peers"), &operation.None{}); err == nil || operation.AsError(err).Kind != Unreachable {
		t.Errorf("a connection too many: %v", err)
	}
}

func TestOnlyLoopbackGoesWithoutTLS(t *testing.T) {
	for _, address := range []string{":0", "0.0.0.0:0", "[::]:0"} {
		if _, err := Listen(Config{API: config.API{Listen: address}, Tokens: tokens}, &fixture{}); err == nil || !strings.Contains(err.Error(), "needs a TLS") {
			t.Errorf("%s: %v", address, err)
		}
	}
}

func FuzzBind(f *testing.F) {
	f.Add(uint8(0), "1", "", []byte(`{"from":"1001","to":"2001","pcr":"2Mbit/s","aal":["5"],"timeout":1.5}`))
	f.Add(uint8(1), "7", "", []byte(`{"cause":"user-busy"}`))
	f.Add(uint8(5), "", "state=answered&ended&limit=0x10", []byte{})
	f.Fuzz(func(t *testing.T, n uint8, segment, query string, body []byte) {
		op := operation.All()[int(n)%len(operation.All())]
		request, err := bind(op, func(string) string { return segment }, query, body)
		if err == nil {
			_, _, err = encode(op, request)
			must(t, err)
		} else if e := operation.AsError(err); e.Kind != operation.Invalid {
			t.Fatalf("got %+v", e)
		}
	})
}
