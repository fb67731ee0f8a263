package api

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"net"
	"net/http/httptest"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/bexchange/bexchange/internal/config"
	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/internal/operator/operation"
)

// Every field of every operation, with text that means something in a URL.
func TestRequestsArriveAsTheyWereSent(t *testing.T) {
	f := serve(t, config.API{})
	for _, awkward := range []string{"a/b?c#d&e=%41 +교", "..", "{id}"} {
		for _, op := range operation.All() {
			request := op.NewRequest()
			for i := range op.Fields {
				field, set := &op.Fields[i], false
				for _, text := range append([]string{awkward, "3:4", "17", "true"}, field.Enum...) {
					set = set || field.Set(request, text) == nil
				}
				if !set {
					t.Fatalf("%s: no value suits %s", op.Name, field.Name)
				}
			}
			if _, err := f.client.Perform(t.Context(), op, request); err != nil {
				t.Errorf("%s with %q: %v", op.Name, awkward, err)
			} else if got := f.performed(); !reflect.DeepEqual(got, request) {
				t.Errorf("%s:\n got %+v\nwant %+v", op.Name, got, request)
			}
		}
	}
}

func TestAddressesAsPeopleGiveThem(t *testing.T) {
	for address, want := range map[string]string{
		"127.0.0.1:8701":                     "http://127.0.0.1:8701",
		"alpha.example:8701":                 "https://alpha.example:8701",
		"HTTP://localhost:8701/#token=abc":   "http://localhost:8701",
		"http://[::1]:8701/api/v1":           "http://[::1]:8701",
		"https://lab.example/alpha/api/v1/":  "https://lab.example/alpha",
		"http://alpha.example:8701":          "",
		"ftp://127.0.0.1":                    "",
		"http://127.0.0.1:port/#token=quiet": "",
	} {
		if got, err := baseURL(address); got != want || (err == nil) != (want != "") || err != nil && strings.Contains(err.Error(), "quiet") {
			t.Errorf("%s: got %q, %v", address, got, err)
		}
	}
	if got := URL(config.API{Listen: "[::]:8701", TLSCert: "c"}); got != "https://127.0.0.1:8701" {
		t.Errorf("got %s", got)
	}
}

func certificate(t *testing.T) config.API {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	must(t, err)
	template := &x509.Certificate{IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}, NotAfter: time.Now().Add(time.Hour)}
	public, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	must(t, err)
	private, err := x509.MarshalPKCS8PrivateKey(key)
	must(t, err)
	c := config.API{TLSCert: filepath.Join(t.TempDir(), "cert.pem"), TLSKey: filepath.Join(t.TempDir(), "key.pem")}
	must(t, os.WriteFile(c.TLSCert, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: public}), 0o600))
	must(t, os.WriteFile(c.TLSKey, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private}), 0o600))
	return c
}

func TestReachingAServer(t *testing.T) {
	own, other := certificate(t), certificate(t)
	secure, plain, stopped := serve(t, own).server, serve(t, config.API{}).server, serve(t, config.API{}).server
	foreign := httptest.NewServer(says("<html>"))
	defer foreign.Close()
	own.Listen, other.Listen = secure.listener.Addr().String(), secure.listener.Addr().String()
	trusted, err := Trust(own.TLSCert)
	must(t, err)
	untrusted, err := Trust(other.TLSCert)
	must(t, err)
	expect := func(want string) func(*Client, error) {
		return func(c *Client, err error) {
			t.Helper()
			if err == nil {
				defer c.Close()
				_, err = c.Perform(t.Context(), operation.Named("show peers"), &operation.None{})
			}
			if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
				t.Errorf("got %v, want %q", err, want)
			}
		}
	}
	expect("")(NewClient(secure.URL(), tokens.ReadOnly, trusted))
	expect("is not trusted")(NewClient(secure.URL(), tokens.Full, untrusted))
	expect("")(ClientFor(&config.Config{API: own}, tokens.Full))
	expect("it is not the one in")(ClientFor(&config.Config{API: other}, tokens.Full))
	expect("alpha is not running")(ClientFor(&config.Config{Name: "alpha", API: own, DataDir: t.TempDir()}, ""))
	expect("with https://")(NewClient("http://"+own.Listen, tokens.Full, nil))
	expect("with http://")(NewClient("https://"+plain.listener.Addr().String(), tokens.Full, nil))
	expect("not the API of an exchange")(NewClient(foreign.URL, tokens.Full, nil))
	must(t, stopped.Close())
	expect("no exchange is running at " + stopped.URL())(NewClient(stopped.URL(), tokens.Full, nil))
}

func TestTokenFiles(t *testing.T) {
	dir := t.TempDir()
	made, err := LoadTokens(dir)
	must(t, err)
	if again, err := LoadTokens(dir); again != made || err != nil || len(made.Full) < 26 {
		t.Fatalf("%v, then %v, %v", made, again, err)
	}
	file := filepath.Join(dir, TokenFile)
	must(t, os.WriteFile(file, []byte("\uFEFFchosen-by-an-operator\r\n"), 0o600))
	must(t, os.Chmod(file, 0o644))
	if got, err := LoadTokens(dir); got.Full != "chosen-by-an-operator" || err != nil {
		t.Errorf("got %v, %v", got, err)
	}
	for _, name := range []string{TokenFile, ReadOnlyTokenFile} {
		info, err := os.Stat(filepath.Join(dir, name))
		if must(t, err); info.Mode().Perm() != 0o600 && runtime.GOOS != "windows" {
			t.Errorf("%s has mode %v", name, info.Mode())
		}
	}
	for _, bad := range []string{"", "short", "two words, and long enough", made.ReadOnly} {
		must(t, os.WriteFile(file, []byte(bad), 0o600))
		if _, err := LoadTokens(dir); err == nil || !strings.Contains(err.Error(), "delete") {
			t.Errorf("%q: %v", bad, err)
		}
	}
}

// viewer counts the events that it formats.
type viewer int

func (v *viewer) View(e *engine.Event) engine.EventView {
	*v++
	return engine.EventView{Kind: e.Kind, Session: e.Session, Notice: e.Notice, Alarm: e.Alarm}
}

func TestStreamsFilterAndCountWhatIsMissed(t *testing.T) {
	f := serve(t, config.API{})
	stream, err := f.client.Events(t.Context(), engine.NoticeEvent)
	must(t, err)
	defer stream.Close()
	if !f.Wants(engine.NoticeEvent) || f.Wants(engine.MessageEvent) {
		t.Error("the hub wants the wrong kinds")
	}
	const text, total = "two\n\ndata: lines", 5 * backlog
	events := []engine.Event{{Kind: engine.AlarmEvent, Alarm: &engine.Alarm{}}}
	for n := range uint64(total) {
		events = append(events, engine.Event{Kind: engine.NoticeEvent, Session: n, Notice: &engine.Notice{Text: text}})
	}
	var formatted viewer
	f.Publish(&formatted, events)
	received := 0
	for next := uint64(0); next < total; {
		e, err := stream.Next()
		if must(t, err); e.Kind == MissedEvent {
			next += e.Missed
			continue
		}
		if e.Session != next || e.Notice.Text != text {
			t.Fatalf("got %+v as event %d", e, next)
		}
		next, received = next+1, received+1
	}
	if received != int(formatted) {
		t.Errorf("%d events were formatted, and %d received", formatted, received)
	}
	must(t, f.server.Close())
	if _, err := stream.Next(); err == nil || err.Error() != "the exchange has stopped" || f.Wants(engine.NoticeEvent) {
		t.Errorf("after the end: %v", err)
	}
}

func TestAFullSubscriptionSaysHowManyItMissed(t *testing.T) {
	var hub Hub
	var formatted viewer
	s := hub.Subscribe([]engine.EventKind{""})
	hub.Publish(&formatted, make([]engine.Event, backlog+7))
	w := httptest.NewRecorder()
	must(t, writeEvents(w, s))
	if text := w.Body.String(); formatted != backlog || !strings.Contains(text, "event: missed\n") || !strings.HasSuffix(text, `"missed":7}`+"\n\n") {
		t.Errorf("%d formatted, ending with %s", formatted, text[len(text)-200:])
	}
}

func TestMessagesComeOnRequest(t *testing.T) {
	for query, want := range map[string]string{
		"":                                       "alarm,call,charge,credit,data,load,notice",
		"messages=true":                          "alarm,call,charge,credit,data,load,message,notice",
		"kinds=call&messages":                    "call,message",
		"kinds=Load,+call&kinds=call&messages=0": "call,load",
	} {
		if kinds, err := wantedKinds(query); joinKinds(kinds, ",") != want || err != nil {
			t.Errorf("%s: %v, %v", query, kinds, err)
		}
	}
}

func TestStreamsAreBounded(t *testing.T) {
	f := serve(t, config.API{})
	for range maxStreams {
		stream, err := f.client.Events(t.Context())
		must(t, err)
		defer stream.Close()
	}
	f.check(exchange{"GET /api/v1/events", "", nil, 429, "32 event streams"})
}
