package operation

import (
	"cmp"
	"fmt"
	"reflect"
	"strings"

	"github.com/bexchange/bexchange/internal/config"
)

// The daemon's shell performs these itself, since a long file takes seconds to read.
// What is left to do here is to answer for a node that has no file.
var provisioningOperations = append([]*Operation{
	define("show config", "GET config", "Show the settings in force, without comments or secrets", func(*command, *None) (Settings, error) { return Settings{}, errNoFile }),
}, editOperations()...)

var errNoFile = errorf(WrongState, "this exchange was not started from a file")

// Settings is the configuration in force.
type Settings struct {
	File string `json:"file" help:"where it is, on the exchange's host"`
	YAML string `json:"yaml" help:"its settings"`
}

// Setting is the value of a key of the file.
type Setting string

// Syntax implements Scalar.
func (Setting) Syntax() string {
	return "as in the file; a list has commas, as in a,b, and a section keys, as in to=2100,pcr=1000; in set, default takes the key out"
}

// UnmarshalText takes any text.
func (s *Setting) UnmarshalText(text []byte) error {
	*s = Setting(text)
	return nil
}

// UnmarshalJSON takes any value, since JSON is YAML too.
func (s *Setting) UnmarshalJSON(b []byte) error { return unmarshal(b, s.UnmarshalText) }

var identityHelp = map[string]string{
	"number": "its number, or a range such as 1001..1010",
	"prefix": "the leading digits, a range such as 20..29, default, aesa=HEX or transit=DIGITS",
	"vpci":   "its VPCI, or a range such as 1..8",
	"name":   "its name",
}

// editOperations makes add, set and remove for each thing, with the file's keys as options.
func editOperations() (ops []*Operation) {
	for _, verb := range [][3]string{{"add", "POST", "Add a %s, in force and in the file"}, {"set", "PATCH", "Change the keys of a %s"}, {"remove", "DELETE", "Remove a %s"}} {
		for _, t := range config.Things {
			var fields []reflect.StructField
			add := func(typ reflect.Type, tag string, args ...any) {
				fields = append(fields, reflect.StructField{Name: fmt.Sprint("F", len(fields)), Type: typ, Tag: reflect.StructTag(fmt.Sprintf(tag, args...))})
			}
			path, names := Root+"config/"+t.List, cmp.Or(map[string]string{"route": "prefix", "vpc": "vpci"}[t.Name], t.Name)
			if t.Name == "vpc" {
				path += "/{peer}"
				add(reflect.TypeFor[string](), `json:"peer" arg:"PEER" names:"peer" help:"the adjacent exchange"`)
			}
			if verb[0] == "add" {
				names = ""
			}
			add(reflect.TypeFor[string](), `json:%q arg:%q names:%q help:%q`, t.ID, strings.ToUpper(t.ID), names, identityHelp[t.ID])
			for key, help := range t.Options() {
				if verb[0] != "remove" {
					add(reflect.TypeFor[Setting](), `json:"%s,omitempty" help:%q`, key, help)
				}
			}
			request := reflect.StructOf(fields)
			ops = append(ops, &Operation{
				Name: verb[0] + " " + t.Name, Summary: fmt.Sprintf(verb[2], strings.Replace(t.Name, "vpc", "VPC", 1)), Method: verb[1], Path: path + "/{" + t.ID + "}",
				Request: request, Reply: reflect.TypeFor[Reloaded](), Fields: fieldsOf(request),
				run: func(*command, any) (any, error) { return nil, errNoFile },
			})
		}
	}
	return ops
}

// EditOf returns the change that a request of add, set or remove asks for.
func EditOf(op *Operation, request any) (e config.Edit) {
	e.Verb, e.Thing, _ = strings.Cut(op.Name, " ")
	for _, f := range op.Fields {
		for _, value := range f.Values(request) {
			if f.Arg == "" {
				e.Options = append(e.Options, [2]string{f.Name, value})
			} else {
				e.Peer, e.ID = e.ID, value
			}
		}
	}
	return e
}
