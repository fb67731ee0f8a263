package operation

// The dialogues of package console run every operation on joined engines.

import (
	"encoding/json"
	"net/http"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/bisup"
)

func TestTheTableIsSound(t *testing.T) {
	mux, snake := http.NewServeMux(), regexp.MustCompile(`^[a-z][a-z0-9_]*$`)
	for _, op := range All() {
		mux.Handle(op.Method+" "+op.Path, http.NotFoundHandler()) // it panics if two routes clash
		if Named(op.Name) != op || op.Summary == "" || strings.HasPrefix(op.Name, "show ") && !op.ReadOnly {
			t.Errorf("%s is not sound", op.Name)
		}
		for _, m := range regexp.MustCompile(`{(.*?)}`).FindAllStringSubmatch(op.Path, -1) {
			if f := op.Field(m[1]); f == nil || !f.Required {
				t.Errorf("%s has no required field %s", op.Name, m[1])
			}
		}
		for i, f := range op.Fields {
			if !snake.MatchString(f.Name) || f.Help == "" || op.Field(f.Name) != &op.Fields[i] || slices.Contains([]string{"json", "yes", "help"}, f.Name) {
				t.Errorf("%s: field %s is not sound", op.Name, f.Name)
			}
			if f.Secret == "true" && (op.Method == http.MethodGet || op.Method == http.MethodDelete || strings.Contains(op.Path, "{"+f.Name+"}")) {
				t.Errorf("%s would put a secret in a URL", op.Name)
			}
		}
	}
}

// Lab scripts rely on these names, whatever their values.
func TestFixedJSONFields(t *testing.T) {
	for name, fields := range map[string]string{
		"show peers": "name point_code available",
		"show vpcs":  "peer vpci assigning blocked_local blocked_remote connections used_out used_in",
		"show calls": "id state calling called",
		"call":       "id state cause", "release": "id state", "modify": "id state cause", "check": "result",
		"load": "attempted answered failed seconds",
	} {
		reply := Named(name).Reply
		if reply.Kind() == reflect.Slice {
			reply = reply.Elem()
		}
		encoded, _ := json.Marshal(reflect.New(reply).Interface())
		var got map[string]any
		if err := json.Unmarshal(encoded, &got); err != nil {
			t.Fatal(err)
		}
		for field := range strings.FieldsSeq(fields) {
			if _, ok := got[field]; !ok {
				t.Errorf("%s lacks %s", name, field)
			}
		}
	}
}

func TestValues(t *testing.T) {
	for text, want := range map[string]Pair{
		"0": {}, "010": {10, 10}, "1_000cells/s": {1000, 1000}, "424bit/s": {1, 1}, "425bps": {2, 2},
		"2Mbit/s:64KBIT/S": {4717, 151}, "155.52Mbit/s": {366793, 366793}, "16777215:0": {atm.MaxRate, 0},
	} {
		var r Rate
		if err := r.UnmarshalText([]byte(text)); err != nil || r.Pair != want {
			t.Errorf("%s gives %v, %v", text, r, err)
		}
	}
	for _, text := range []string{"", "-1", "1.5", "16777216", "8Gbit/s", "2M", "-2Mbit/s", "1:2:3", "nanbit/s", "1:"} {
		if err := new(Rate).UnmarshalText([]byte(text)); err == nil {
			t.Errorf("%q passes as a rate", text)
		}
	}
	var q struct {
		A, B Rate
		C, D Duration
		E, F Cause
	}
	err := json.Unmarshal([]byte(`{"A":5,"B":"5:6","C":1.5,"D":"2m","E":17,"F":"User Busy"}`), &q)
	if err != nil || q.A != *Each(5) || q.B.Backward != 6 || q.C != Duration(1500*time.Millisecond) || q.D != Duration(2*time.Minute) || q.E != 17 || q.F != 17 {
		t.Errorf("%+v, %v", q, err)
	}
}

func TestAFallbackKeepsWithinItsPeak(t *testing.T) {
	spec := CallSpec{Rates: Rates{PCR: &Rate{Pair{900, 800}}, SCR: Each(500), MinPCR: &Rate{Pair{600, 300}}}}
	r, err := spec.request(bisup.DefaultCodes(), DefaultPCR)
	want := atm.Traffic{Forward: atm.Flow{PCR: 600, SCR: 500, MBS: 100}, Backward: atm.Flow{PCR: 300, SCR: 300, MBS: 100}}
	if err != nil || r.Category != atm.SBR || *r.Minimum != want || r.Alternative != nil {
		t.Errorf("%+v, %v", r.Minimum, err)
	}
}

func TestOurIdentifierIsRemoteInTheMessage(t *testing.T) {
	r, err := (&Resource{LocalSID: new(uint32(7))}).resource()
	if err != nil || r != (bisup.Resource{Kind: bisup.RemoteSID, SID: 7}) || resourceText(r) != "local SID 7" {
		t.Errorf("%v, %v", r, err)
	}
}

func TestLine(t *testing.T) {
	for want, request := range map[string]any{
		`call "10\n01" 161555#**** --pcr 5 --speech`: &CallRequest{CallSpec: CallSpec{From: "10\n01", To: "161555#4321#2", Rates: Rates{PCR: Each(5)}, Speech: true}},
		"enter 0 ****":             &EnterRequest{Digits: "4321"},
		"import accounts 8-octets": &ImportRequest{CSV: []byte("555,4321")},
	} {
		i := slices.IndexFunc(All(), func(op *Operation) bool { return op.Request == reflect.TypeOf(request).Elem() })
		if got := All()[i].Line(request); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

// FuzzFields gives one text to every field, and to the parsers behind them.
func FuzzFields(f *testing.F) {
	for _, seed := range []string{"1", "2Mbit/s:5", "1.5s", "user-busy", "0xE0=01,notify,narrowband=release", "5:8c", "sbr,weight=2,scr=5"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		for _, op := range All() {
			for _, field := range op.Fields {
				request, again := op.NewRequest(), op.NewRequest()
				if field.Set(request, text) != nil {
					continue
				}
				for _, value := range field.Values(request) {
					if err := field.Set(again, value); err != nil || !reflect.DeepEqual(request, again) {
						t.Fatalf("%s %s: %q comes back as %q, %v", op.Name, field.Name, text, value, err)
					}
				}
			}
		}
		_, _ = (&CallSpec{AAL: []string{text}, Parameters: []string{text}}).request(bisup.DefaultCodes(), 1)
		_, _ = new(LoadRequest).class(text, bisup.DefaultCodes())
	})
}
