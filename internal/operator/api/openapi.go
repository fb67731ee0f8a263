package api

import (
	"bytes"
	"encoding/json"
	"reflect"
	"strings"
	"sync"

	"github.com/bexchange/bexchange/internal/operator/operation"
)

// OpenAPI returns the description of the API, in OpenAPI 3.1. It must not be
// changed.
func OpenAPI() []byte { return openAPI() }

var openAPI = sync.OnceValue(func() []byte {
	var text bytes.Buffer
	e := json.NewEncoder(&text)
	e.SetIndent("", " ")
	e.SetEscapeHTML(false)
	_ = e.Encode(document()) // maps of strings and numbers cannot fail
	return text.Bytes()
})

const overview = "All that the operator console does. An operation that was performed has status 200, even if its outcome " +
	"is a failure, such as a call that was not answered: the reply then has the member failure. " +
	"The read-only token is good for GET alone. Later versions may add members to replies."

func document() object {
	s := &schemas{named: object{}}
	paths := s.otherPaths()
	for _, op := range operation.All() {
		item, ok := paths[op.Path].(object)
		if !ok {
			item = object{}
			paths[op.Path] = item
		}
		item[strings.ToLower(op.Method)] = s.operation(op)
	}
	return object{
		"openapi":  "3.1.0",
		"info":     object{"title": "bexchange", "version": "1", "description": overview},
		"security": []object{{"token": []string{}}},
		"paths":    paths,
		"components": object{
			"schemas":         s.named,
			"securitySchemes": object{"token": object{"type": "http", "scheme": "bearer", "description": "from a token file in the data directory"}},
			"responses": object{"Error": object{
				"description": "The operation was not performed",
				"content":     content("application/json", s.of(reflect.TypeFor[operation.Error]())),
			}},
		},
	}
}

func content(media string, schema object) object { return object{media: object{"schema": schema}} }

func route(id, group, summary, media string, reply object) object {
	return object{
		"operationId": id, "tags": []string{group}, "summary": summary,
		"responses": object{
			"200":     object{"description": "Performed", "content": content(media, reply)},
			"default": object{"$ref": "#/components/responses/Error"},
		},
	}
}

func parameter(name string, in place, required bool, help string, schema object) object {
	return object{"name": name, "in": in, "required": required, "description": help, "schema": schema}
}

func (s *schemas) operation(op *operation.Operation) object {
	o := route(strings.NewReplacer(" ", "_", "-", "_").Replace(op.Name), op.Group, op.Summary, "application/json", s.of(op.Reply))
	o["description"] = "In the console: `" + op.Name + "`"
	var parameters []object
	var required []string
	members := object{}
	for i := range op.Fields {
		f := &op.Fields[i]
		if in := placeOf(op, f); in != inBody {
			parameters = append(parameters, parameter(f.Name, in, f.Required, fieldHelp(f), s.field(f)))
			continue
		}
		if members[f.Name] = described(s.field(f), fieldHelp(f)); f.Required {
			required = append(required, f.Name)
		}
	}
	if parameters != nil {
		o["parameters"] = parameters
	}
	if len(members) > 0 {
		body := withRequired(object{"type": "object", "properties": members, "additionalProperties": false}, required)
		o["requestBody"] = object{"required": required != nil, "content": content("application/json", body)}
	}
	return o
}

func (s *schemas) otherPaths() object {
	events := route("events", "system", "Follow events as they happen", "text/event-stream", s.of(reflect.TypeFor[Event]()))
	events["description"] = "Server-sent events. Each is named for its kind, and the schema is that of its data."
	events["parameters"] = []object{
		parameter("kinds", inQuery, false, "some of "+joinKinds(operation.EventKinds(), ", ")+", between commas; by default all but message", object{"type": "string"}),
		parameter("messages", inQuery, false, "add the signalling messages", object{"type": "boolean"}),
	}
	health := route("health", "system", "Say whether the exchange can do its work", "application/json", s.of(reflect.TypeFor[Health]()))
	health["security"] = []object{}
	health["parameters"] = []object{parameter("standby", inQuery, false, "with ok, a standby member answers 200 and not 503", object{"type": "string"})}
	metrics := route("metrics", "system", "Give the metrics for Prometheus", "text/plain", object{"type": "string"})
	metrics["description"], metrics["security"] = "A client on loopback needs no token.", []object{{}, {"token": []string{}}}
	return object{
		EventsPath: object{"get": events}, HealthPath: object{"get": health}, MetricsPath: object{"get": metrics},
		CapturePath: object{"get": route("capture", "system", "Give the latest capture file; it needs the full token", "application/octet-stream", object{"type": "string"})},
		RightsPath:  object{"get": route("rights", "system", "Say what the token allows", "application/json", s.of(reflect.TypeFor[Rights]()))},
		OpenAPIPath: object{"get": route("openapi", "system", "Give this description", "application/json", object{"type": "object"})},
	}
}
