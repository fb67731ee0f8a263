package api

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"maps"
	"mime"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/bexchange/bexchange/internal/operator/operation"
)

// place is where a request has a field, in the words of OpenAPI.
type place string

const (
	inPath  place = "path"
	inQuery place = "query"
	inBody  place = "body"
)

func placeOf(op *operation.Operation, f *operation.Field) place {
	switch {
	case strings.Contains(op.Path, "{"+f.Name+"}"):
		return inPath
	case hasBody(op):
		return inBody
	}
	return inQuery
}

func hasBody(op *operation.Operation) bool {
	return op.Method != http.MethodGet && op.Method != http.MethodDelete
}

// binder fills a request from its parts.
type binder struct {
	op      *operation.Operation
	request any
	given   map[string]bool
}

func readRequest(w http.ResponseWriter, r *http.Request, op *operation.Operation) (any, error) {
	body, err := readBody(w, r, op)
	if err != nil {
		return nil, err
	}
	return bind(op, r.PathValue, r.URL.RawQuery, body)
}

func takesFile(op *operation.Operation) bool {
	return slices.ContainsFunc(op.Fields, func(f operation.Field) bool { return f.File })
}

// readAll reads a body of at most limit octets. If its length is stated, it makes one buffer of that size.
func readAll(w http.ResponseWriter, r *http.Request, limit int64) ([]byte, error) {
	switch {
	case r.ContentLength > limit:
		return nil, &http.MaxBytesError{Limit: limit}
	case r.ContentLength <= 0:
		return io.ReadAll(http.MaxBytesReader(w, r.Body, limit))
	}
	body := make([]byte, r.ContentLength)
	_, err := io.ReadFull(r.Body, body)
	return body, err
}

func readBody(w http.ResponseWriter, r *http.Request, op *operation.Operation) ([]byte, error) {
	limit := int64(maxBody)
	if takesFile(op) {
		limit = maxUpload
	}
	body, err := readAll(w, r, limit)
	if _, large := errors.AsType[*http.MaxBytesError](err); large {
		return nil, errorf(TooLarge, "the body is larger than %d MiB", limit>>20)
	}
	media, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type"))
	switch {
	case err != nil:
		return nil, invalidf("the body cannot be read: %v", err)
	case len(body) == 0:
	case !hasBody(op):
		return nil, invalidf("%s takes its values in the query, not in a body", op.Method)
	case media != "application/json":
		return nil, errorf(WrongContentType, "a body needs the header Content-Type: application/json")
	}
	return body, nil
}

// bind makes the request of an operation. It refuses whatever it would not use.
func bind(op *operation.Operation, path func(name string) string, query string, body []byte) (any, error) {
	b := binder{op, op.NewRequest(), map[string]bool{}}
	for i := range op.Fields {
		if f := &op.Fields[i]; placeOf(op, f) == inPath {
			if err := b.set(f, path(f.Name)); err != nil {
				return nil, err
			}
		}
	}
	if err := b.query(query); err != nil {
		return nil, err
	}
	if err := b.body(body); err != nil {
		return nil, err
	}
	for _, f := range op.Fields {
		if f.Required && !b.given[f.Name] {
			return nil, invalidf("%s needs a value for %s", op.Name, f.Name)
		}
	}
	return b.request, op.Check(b.request)
}

func (b *binder) set(f *operation.Field, text string) error {
	if b.given[f.Name] && !f.Repeated() {
		return invalidf("%s is given twice", f.Name)
	}
	if b.given[f.Name] = true; text == "" && f.Switch() {
		text = "true"
	}
	if err := f.Set(b.request, text); err != nil {
		return invalidf("%s: %.300v", f.Name, err)
	}
	return nil
}

// field finds the field of a key, or says where it belongs or what is allowed.
func (b *binder) field(name string, here place) (*operation.Field, error) {
	if f := b.op.Field(name); f != nil {
		if right := placeOf(b.op, f); right != here {
			return nil, invalidf("%s belongs in the %s, not in the %s", name, right, here)
		}
		return f, nil
	}
	var known []string
	for i := range b.op.Fields {
		if placeOf(b.op, &b.op.Fields[i]) == here {
			known = append(known, b.op.Fields[i].Name)
		}
	}
	if known == nil {
		known = []string{"nothing there"}
	}
	return nil, invalidf("unknown key %.40q in the %s; %s takes %s", name, here, b.op.Name, strings.Join(known, ", "))
}

func (b *binder) query(raw string) error {
	values, err := url.ParseQuery(raw)
	if err != nil {
		return invalidf("the query is malformed: %v", err)
	}
	for _, name := range slices.Sorted(maps.Keys(values)) {
		f, err := b.field(name, inQuery)
		for i := 0; err == nil && i < len(values[name]); i++ {
			err = b.set(f, values[name][i])
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// body reads the members one by one, since encoding/json would take a key in any
// letter case, or twice, and would not name the field of a bad value.
func (b *binder) body(body []byte) error {
	body = bytes.TrimSpace(bytes.TrimPrefix(body, []byte("\uFEFF")))
	if len(body) == 0 {
		return nil
	}
	if syntax, bad := errors.AsType[*json.SyntaxError](json.Unmarshal(body, &struct{}{})); bad {
		return invalidf("the body is not JSON: at octet %d, %v", syntax.Offset, syntax)
	}
	if body[0] != '{' {
		return invalidf("the body must be a JSON object")
	}
	for name, value := range members(body) {
		if err := b.member(name, value); err != nil {
			return err
		}
	}
	return nil
}

func (b *binder) member(name string, value json.RawMessage) error {
	f, err := b.field(name, inBody)
	switch {
	case err != nil:
		return err
	case b.given[name]:
		return invalidf("%s is given twice", name)
	case string(value) == "null":
		return nil
	}
	b.given[name] = true
	if err := f.SetJSON(b.request, value); err != nil {
		return invalidf("%s: %.300v", name, err)
	}
	return nil
}
