package api_test

import (
	"bufio"
	"bytes"
	"flag"
	"io"
	"maps"
	"net/http"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/bexchange/bexchange/internal/daemon/node/nodetest"
	"github.com/bexchange/bexchange/internal/operator/api"
	"github.com/bexchange/bexchange/internal/operator/console"
	"github.com/bexchange/bexchange/internal/operator/operation"
)

var update = flag.Bool("update", false, "rewrite docs/openapi.json")

const openAPIFile = "../../../docs/openapi.json"

type object = map[string]any

func parse(t *testing.T, data []byte) any {
	t.Helper()
	value, err := jsonschema.UnmarshalJSON(bytes.NewReader(data))
	nodetest.Must(t, err)
	return value
}

func committed(t *testing.T) object {
	data, err := os.ReadFile(openAPIFile)
	nodetest.Must(t, err)
	return parse(t, data).(object)
}

func TestTheOpenAPIFileHasTheRealRoutes(t *testing.T) {
	if *update {
		nodetest.Must(t, os.WriteFile(openAPIFile, api.OpenAPI(), 0o644))
	}
	document := committed(t)
	if !reflect.DeepEqual(document, parse(t, api.OpenAPI())) {
		t.Error("docs/openapi.json is out of date: run go test ./internal/operator/api -update")
	}
	var described []string
	for path, item := range document["paths"].(object) {
		for method := range item.(object) {
			described = append(described, strings.ToUpper(method)+" "+path)
		}
	}
	if slices.Sort(described); !slices.Equal(described, api.Routes()) {
		t.Errorf("described: %q\nserved: %q", described, api.Routes())
	}
}

// judge holds JSON against the committed file, and allows no undescribed member.
type judge struct {
	*testing.T
	compiler *jsonschema.Compiler
}

func newJudge(t *testing.T) judge {
	document := committed(t)
	for _, schema := range document["components"].(object)["schemas"].(object) {
		schema.(object)["additionalProperties"] = false
	}
	compiler := jsonschema.NewCompiler()
	compiler.AssertFormat()
	nodetest.Must(t, compiler.AddResource("urn:openapi", document))
	return judge{t, compiler}
}

func (j judge) holds(data []byte, place ...string) {
	j.Helper()
	pointer := "urn:openapi#"
	for _, step := range append(place, "schema") {
		pointer += "/" + strings.NewReplacer("/", "~1", "{", "%7B", "}", "%7D").Replace(step)
	}
	schema, err := j.compiler.Compile(pointer)
	nodetest.Must(j, err)
	if err := schema.Validate(parse(j.T, data)); err != nil {
		j.Errorf("%v\n%.600s", err, data)
	}
}

func (j judge) send(d *nodetest.Daemon, method, target string, body []byte) (int, io.ReadCloser) {
	r, err := http.NewRequestWithContext(j.Context(), method, d.URL()+target, bytes.NewReader(body))
	nodetest.Must(j, err)
	r.Header.Set("Authorization", "Bearer "+d.Tokens().Full)
	r.Header.Set("Content-Type", "application/json")
	response, err := (&http.Client{Timeout: 4 * nodetest.Patience}).Do(r) //nolint:bodyclose // in the cleanup
	nodetest.Must(j, err)
	j.Cleanup(func() { _ = response.Body.Close() })
	return response.StatusCode, response.Body
}

// ask makes a request, and judges both bodies.
func (j judge) ask(d *nodetest.Daemon, method, path, target string, body []byte) (status int, reply []byte) {
	status, stream := j.send(d, method, target, body)
	reply, err := io.ReadAll(stream)
	nodetest.Must(j, err)
	if method = strings.ToLower(method); body != nil {
		j.holds(body, "paths", path, method, "requestBody", "content", "application/json")
	}
	if status == http.StatusOK {
		j.holds(reply, "paths", path, method, "responses", "200", "content", "application/json")
	} else {
		j.holds(reply, "components", "responses", "Error", "content", "application/json")
	}
	return status, reply
}

// step runs a line of the tour, and returns its operation.
func (j judge) step(daemons map[string]*nodetest.Daemon, line string) *operation.Operation {
	name, line, _ := strings.Cut(line, "> ")
	line, awaited, _ := strings.Cut(line, " => ")
	words, err := console.Split(line)
	nodetest.Must(j, err)
	c, err := console.Parse(words, func(string) ([]byte, error) { return []byte("credit_number,pins\n5550200,7531\n"), nil })
	nodetest.Must(j, err)
	target, body, err := api.Encode(c.Operation, c.Request)
	nodetest.Must(j, err)
	nodetest.Await(j.T, line+" to give "+awaited, func() bool {
		status, reply := j.ask(daemons[name], c.Operation.Method, c.Operation.Path, target, body)
		holds := bytes.Contains(reply, []byte(awaited))
		if !holds && !c.Operation.ReadOnly || status != http.StatusOK && awaited == "" {
			j.Errorf("%s> %s: %d %s", name, line, status, reply)
			return true
		}
		return holds
	})
	return c.Operation
}

func TestRealRepliesAndEventsFitTheOpenAPIFile(t *testing.T) {
	topology, err := os.ReadFile("testdata/network.yaml")
	nodetest.Must(t, err)
	tour, err := os.ReadFile("testdata/tour.txt")
	nodetest.Must(t, err)
	j, daemons := newJudge(t), nodetest.Start(t, string(topology))
	var streams []io.Reader
	for _, d := range daemons {
		_, stream := j.send(d, http.MethodGet, api.EventsPath+"?messages=true", nil)
		streams = append(streams, stream)
	}
	left := slices.Clone(operation.All())
	for line := range strings.Lines(string(tour)) {
		if line = strings.TrimSpace(line); line != "" && line[0] != '#' {
			op := j.step(daemons, line)
			left = slices.DeleteFunc(left, func(o *operation.Operation) bool { return o == op })
		}
	}
	for _, op := range left {
		t.Errorf("the tour lacks %s", op.Name)
	}
	j.ask(daemons["alpha"], http.MethodGet, api.RightsPath, api.RightsPath, nil)
	j.ask(daemons["alpha"], http.MethodGet, api.HealthPath, api.HealthPath, nil)
	if _, served := j.ask(daemons["alpha"], http.MethodGet, api.OpenAPIPath, api.OpenAPIPath, nil); !bytes.Equal(served, api.OpenAPI()) {
		t.Error("another description is served")
	}
	for _, d := range daemons {
		nodetest.Must(t, d.Stop())
	}
	j.events(io.MultiReader(streams...))
}

func (j judge) events(stream io.Reader) {
	seen, lines := map[string]bool{}, bufio.NewScanner(stream)
	for lines.Scan() {
		switch field, value, _ := strings.Cut(lines.Text(), ": "); field {
		case "event":
			seen[value] = true
		case "data":
			j.holds([]byte(value), "paths", api.EventsPath, "get", "responses", "200", "content", "text/event-stream")
		}
	}
	if nodetest.Must(j, lines.Err()); len(seen) != len(operation.EventKinds()) {
		j.Errorf("the only kinds of event were %q", slices.Sorted(maps.Keys(seen)))
	}
}
