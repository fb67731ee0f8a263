package operation

import (
	"cmp"
	"fmt"
	"reflect"
	"strings"

	"github.com/bexchange/bexchange/internal/config"
	"github.com/bexchange/bexchange/internal/provision"
)

var provisioningOperations = append([]*Operation{
	define("show config", "GET config", "Show the settings in force, without comments or secrets", showConfig),
}, editOperations()...)

func showConfig(c *command, _ *None) (Settings, error) { return c.host.Settings(), nil }

// Provisions reports whether the operation can change the provisioning.
func (op *Operation) Provisions() bool { return op.Reply == reflect.TypeFor[Reloaded]() }

// Reloaded is the reply to a reload.
type Reloaded struct {
	Message  string   `json:"message" help:"what was done"`
	Changes  []string `json:"changes,omitempty" help:"what differs from the settings before; at most 100"`
	Warnings []string `json:"warnings" help:"what is doubtful in the file"`
}

// ReloadRequest applies the file again.
type ReloadRequest struct {
	DryRun bool `json:"dry_run,omitempty" help:"only check the file, and say what would change"`
}

func reload(c *command, q *ReloadRequest) (Reloaded, error) {
	return c.provision(provision.Request{Dry: q.DryRun})
}

func (c *command) provision(q provision.Request) (Reloaded, error) {
	return awaitHost(c, "the change", func(done func(Reloaded, error)) { c.host.Provision(q, done) })
}

// ReplyTo is the reply to a change that has been applied, with its file.
func ReplyTo(c *provision.Change, file string) Reloaded {
	const most = 100
	r := Reloaded{"the configuration is in force", c.Differences, each(c.Warnings, config.Problem.String)}
	switch {
	case c.Dry:
		r.Message = "the file is sound, and nothing has been applied"
	case c.Edit != nil:
		r.Message = "the change is in force, and written to " + file
		r.Warnings = each(c.Warnings, func(w config.Problem) string { return w.Text })
	case c.Pending:
		r.Message = "this member has taken its own settings; the rest comes into force when the active member reloads the same"
	}
	if more := len(r.Changes) - most; more > 0 {
		r.Changes = append(r.Changes[:most:most], fmt.Sprintf("and %d more", more))
	}
	return r
}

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
			op := &Operation{
				Name: verb[0] + " " + t.Name, Method: verb[1], Path: path + "/{" + t.ID + "}",
				Summary: fmt.Sprintf(verb[2], strings.Replace(t.Name, "vpc", "VPC", 1)),
				Request: request, Reply: reflect.TypeFor[Reloaded](), Fields: fieldsOf(request),
			}
			op.run = func(c *command, request any) (any, error) {
				return c.provision(provision.Request{Edit: new(editOf(op, request))})
			}
			ops = append(ops, op)
		}
	}
	return ops
}

// editOf returns the change that a request of add, set or remove asks for.
func editOf(op *Operation, request any) (e config.Edit) {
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
