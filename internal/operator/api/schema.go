package api

import (
	"encoding"
	"encoding/json"
	"math"
	"path"
	"reflect"
	"strings"
	"time"

	"github.com/bexchange/bexchange/internal/operator/operation"
)

// object is a JSON object of the OpenAPI document.
type object = map[string]any

// schemas collects the JSON Schemas of named structs, as encoding/json writes them.
type schemas struct{ named object }

func implements[I any](t reflect.Type) bool { return t.Implements(reflect.TypeFor[I]()) }

func (s *schemas) of(t reflect.Type) object {
	switch {
	case t.Kind() == reflect.Pointer:
		return s.of(t.Elem())
	case t == reflect.TypeFor[time.Time]():
		return object{"type": "string", "format": "date-time"}
	case implements[json.Marshaler](t) && implements[operation.Scalar](t):
		return object{"type": []string{"number", "string"}}
	case implements[json.Marshaler](t):
		return object{}
	case implements[encoding.TextMarshaler](t):
		return object{"type": "string"}
	}
	switch t.Kind() {
	case reflect.Struct:
		return s.reference(t)
	case reflect.Slice, reflect.Array:
		if t.Kind() == reflect.Slice && t.Elem() == reflect.TypeFor[byte]() {
			return object{"type": "string", "contentEncoding": "base64"}
		}
		return object{"type": "array", "items": s.of(t.Elem())}
	case reflect.Map:
		return object{"type": "object", "additionalProperties": s.of(t.Elem())}
	default:
		return plain(t)
	}
}

func plain(t reflect.Type) object {
	switch zero := reflect.Zero(t); {
	case t.Kind() == reflect.Bool:
		return object{"type": "boolean"}
	case t.Kind() == reflect.String:
		return object{"type": "string"}
	case zero.CanUint() && t.Bits() < 64:
		return object{"type": "integer", "minimum": 0, "maximum": uint64(math.MaxUint64) >> (64 - t.Bits())}
	case zero.CanUint():
		return object{"type": "integer", "minimum": 0}
	case zero.CanInt():
		return object{"type": "integer"}
	case zero.CanFloat():
		return object{"type": "number"}
	}
	return object{}
}

// schemaName prefixes a type with its package, where names would else collide.
func schemaName(t reflect.Type) string {
	switch pkg := path.Base(t.PkgPath()); pkg {
	case "operation", "engine", "api":
		return t.Name()
	case "text": // its name in the first release
		return "Trace" + t.Name()
	default:
		return strings.ToUpper(pkg[:1]) + pkg[1:] + t.Name()
	}
}

func (s *schemas) reference(t reflect.Type) object {
	if t.Name() == "" {
		return s.structure(t)
	}
	name := schemaName(t)
	if _, known := s.named[name]; !known {
		s.named[name] = nil // in case it refers to itself
		s.named[name] = s.structure(t)
	}
	return object{"$ref": "#/components/schemas/" + name}
}

func (s *schemas) structure(t reflect.Type) object {
	properties, required := object{}, []string{}
	for _, f := range reflect.VisibleFields(t) {
		name, options, _ := strings.Cut(f.Tag.Get("json"), ",")
		if !f.IsExported() || name == "-" || name == "" && f.Anonymous || !promoted(t, f.Index) {
			continue
		}
		if name == "" {
			name = f.Name
		}
		properties[name] = described(s.of(f.Type), f.Tag.Get("help"))
		if !strings.Contains(options, "omit") {
			required = append(required, name)
		}
	}
	return withRequired(object{"type": "object", "properties": properties}, required)
}

// promoted reports whether JSON has a field at the top, and not within an
// embedded struct that has a name of its own.
func promoted(t reflect.Type, index []int) bool {
	for n := 1; n < len(index); n++ {
		if t.FieldByIndex(index[:n]).Tag.Get("json") != "" {
			return false
		}
	}
	return true
}

// field returns the schema of a field of a request, without its description.
func (s *schemas) field(f *operation.Field) object {
	schema := s.of(f.Type)
	if syntax(f) != "" {
		schema = object{"type": []string{"number", "string"}}
	}
	if len(f.Enum) > 0 {
		schema["enum"] = f.Enum
	}
	if f.Secret == "true" {
		schema["format"] = "password"
	}
	return schema
}

func syntax(f *operation.Field) string {
	t := f.Type
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	if scalar, ok := reflect.Zero(t).Interface().(operation.Scalar); ok {
		return scalar.Syntax()
	}
	return ""
}

func fieldHelp(f *operation.Field) string {
	if text := syntax(f); text != "" {
		return f.Help + " (" + text + ")"
	}
	return f.Help
}

func described(o object, description string) object {
	if description != "" {
		o["description"] = description
	}
	return o
}

func withRequired(o object, required []string) object {
	if len(required) > 0 {
		o["required"] = required
	}
	return o
}
