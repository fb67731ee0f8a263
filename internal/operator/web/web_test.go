package web_test

import (
	"io/fs"
	"net/http"
	"net/http/httptest"
	"os"
	"path"
	"reflect"
	"regexp"
	"strings"
	"testing"

	"github.com/bexchange/bexchange/creditcall"
	"github.com/bexchange/bexchange/internal/base/text"
	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/internal/lab/overview"
	"github.com/bexchange/bexchange/internal/operator/operation"
	"github.com/bexchange/bexchange/internal/operator/web"
	"github.com/bexchange/bexchange/internal/trace"
	"github.com/bexchange/bexchange/ss7/sccp"
)

func get(address string) *httptest.ResponseRecorder {
	w := httptest.NewRecorder()
	web.Handler().ServeHTTP(w, httptest.NewRequest(http.MethodGet, address, nil))
	return w
}

// sources returns the text of the page's files, by address.
func sources(t *testing.T) map[string]string {
	t.Helper()
	all, static := map[string]string{}, os.DirFS("static")
	err := fs.WalkDir(static, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		text, err := fs.ReadFile(static, name)
		all["/"+name] = string(text)
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return all
}

func TestHandlerServesEveryFileWithItsType(t *testing.T) {
	types := map[string]string{"": "text/html", ".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
	files := sources(t)
	files["/"] = files["/index.html"]
	for address, text := range files {
		w := get(address)
		got, _, _ := strings.Cut(w.Header().Get("Content-Type"), ";")
		if w.Code != http.StatusOK || w.Body.String() != text || got == "" || got != types[path.Ext(address)] {
			t.Errorf("%s: status %d, type %q, %d octets of %d", address, w.Code, got, w.Body.Len(), len(text))
		}
	}
	for _, address := range []string{"/js", "/js/", "/absent.js", "/../web.go", "/js/../../static/index.html"} {
		if code := get(address).Code; code != http.StatusNotFound {
			t.Errorf("%s: status %d, want 404", address, code)
		}
	}
}

func TestPageIsSelfContainedAndWritesNoMarkup(t *testing.T) {
	forbidden := regexp.MustCompile(`innerHTML|outerHTML|insertAdjacentHTML|document\.write|\beval\(|[^-]\bstyle[=:]|@import url|https?://`)
	reference := regexp.MustCompile(`(?:from |src=|href=)"([\w./]+\.\w+)"`)
	files := sources(t)
	for address, text := range files {
		if found := forbidden.FindString(strings.ReplaceAll(text, "http://www.w3.org/2000/svg", "")); found != "" {
			t.Errorf("%s has %s", address, found)
		}
		for _, m := range reference.FindAllStringSubmatch(text, -1) {
			if files[path.Join(path.Dir(address), m[1])] == "" {
				t.Errorf("%s refers to %s, which is not in the page", address, m[1])
			}
		}
	}
}

func TestPageTypesHaveTheNamesOfTheAPI(t *testing.T) {
	encoded := map[string]any{
		"Status": operation.Status{}, "Counters": operation.Counters{}, "CauseCount": engine.CauseCount{}, "Peer": operation.Peer{},
		"Link": operation.Link{}, "VPC": operation.VPC{}, "Booking": operation.Booking{}, "Alarm": engine.Alarm{},
		"Line": operation.Line{}, "Route": operation.Route{}, "Flow": engine.Flow{}, "Leg": engine.Leg{}, "Call": engine.CallView{},
		"CallReply": operation.CallReply{}, "CallDetail": operation.CallDetail{}, "Explanation": operation.Explanation{},
		"Choice": operation.Choice{}, "Done": operation.Done{}, "CheckReply": operation.CheckReply{},
		"Message": engine.MessageView{}, "MTP": trace.MTP{}, "BISUP": trace.BISUP{}, "Parameter": trace.Parameter{},
		"Layer": trace.Layer{}, "Field": text.Field{}, "NodeEvent": engine.EventView{}, "Action": creditcall.Action{},
		"SCCP": operation.SCCPStatus{}, "Subsystem": sccp.SubsystemStatus{}, "Point": sccp.PointStatus{},
		"Translation": sccp.TranslationStatus{}, "Destination": sccp.DestinationStatus{}, "Title": sccp.TitleStatus{},
		"Decision": operation.Decision{}, "Session": creditcall.Session{}, "Account": creditcall.AccountStatus{},
		"Charge": creditcall.Charge{}, "Gap": operation.Gap{}, "ABR": operation.ABR{}, "ABRFlow": operation.ABRFlow{}, "CellsReply": operation.CellsReply{},
		"Access": engine.Access{}, "Member": operation.Member{}, "LoadReply": operation.LoadReply{}, "Trace": operation.Trace{},
		"LogLine": operation.LogLine{}, "Settings": operation.Settings{}, "Reloaded": operation.Reloaded{},
		"TrafficReply": operation.TrafficReply{}, "Path": operation.Path{}, "Carriage": operation.Carriage{},
		"ClassTraffic": operation.ClassTraffic{}, "CellCount": operation.CellCount{},
		"Exchange": overview.Exchange{}, "Way": overview.Way{}, "Journey": overview.Journey{}, "Hop": overview.Hop{},
	}
	definitions := regexp.MustCompile(`@typedef \{(.*)\} (\w+)`).FindAllStringSubmatch(sources(t)["/js/types.js"], -1)
	if len(definitions) != len(encoded) {
		t.Fatalf("the page defines %d types, and this test knows %d", len(definitions), len(encoded))
	}
	member := regexp.MustCompile(`(\w+)(\??):`)
	for _, d := range definitions {
		optional := map[string]bool{}
		for _, f := range reflect.VisibleFields(reflect.TypeOf(encoded[d[2]])) {
			name, options, _ := strings.Cut(f.Tag.Get("json"), ",")
			optional[name] = strings.Contains(options, "omit")
		}
		for _, m := range member.FindAllStringSubmatch(d[1], -1) {
			// The engine always says when and where it saw a message.
			always := d[2] == "Message" && (m[1] == "time" || m[1] == "source" || m[1] == "destination")
			if omitted, ok := optional[m[1]]; !ok {
				t.Errorf("%s.%s is not in the API", d[2], m[1])
			} else if omitted && m[2] == "" && !always {
				t.Errorf("%s.%s may be absent, but the page relies on it", d[2], m[1])
			}
		}
	}
}
