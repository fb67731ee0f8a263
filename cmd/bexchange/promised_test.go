package main

import (
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/bexchange/bexchange/internal/config"
	"github.com/bexchange/bexchange/internal/lab/blocking"
	"github.com/bexchange/bexchange/internal/operator/api"
	"github.com/bexchange/bexchange/internal/operator/operation"
	"github.com/bexchange/bexchange/internal/trace"
)

var promise = flag.String("promise", "", "write what is offered now to testdata/promised/NAME.txt, for a release")

// offer lists what a script can rely on, a line for each thing.
type offer []string

func (o *offer) add(format string, args ...any) { *o = append(*o, fmt.Sprintf(format, args...)) }

func (o *offer) command(c *cobra.Command) {
	o.add("command %s", c.CommandPath())
	c.LocalFlags().VisitAll(func(f *pflag.Flag) {
		o.add("flag %s --%s %s", c.CommandPath(), f.Name, f.Value.Type())
		if f.Shorthand != "" {
			o.add("flag %s -%s is --%s", c.CommandPath(), f.Shorthand, f.Name)
		}
	})
	for _, sub := range c.Commands() {
		o.command(sub)
	}
}

func (o *offer) operation(op *operation.Operation) {
	var needed []string
	position := 0
	for _, f := range op.Fields {
		if f.Arg != "" {
			position++
			o.add("console %s: argument %d is %s", op.Name, position, f.Name)
		} else {
			o.add("console %s %s", op.Name, f.Flag())
		}
		for _, word := range f.Enum {
			o.add("console %s: %s may be %s", op.Name, f.Name, word)
		}
		if f.Required {
			needed = append(needed, f.Name)
		}
	}
	o.add("console %s is %s %s, and needs only %v", op.Name, op.Method, op.Path, needed)
}

// tree adds every leaf of the OpenAPI file, but for its prose.
func (o *offer) tree(path string, v any) {
	switch v := v.(type) {
	case map[string]any:
		for key, inner := range v {
			if _, prose := inner.(string); !prose || key != "description" && key != "summary" {
				o.tree(path+" "+key, inner)
			}
		}
	case []any:
		for _, inner := range v {
			if named, ok := inner.(map[string]any); ok && named["name"] != nil {
				o.tree(fmt.Sprint(path, " ", named["name"]), inner)
			} else {
				o.tree(path, inner)
			}
		}
	default:
		o.add("%s = %v", path, v)
	}
}

func (o *offer) fields(path string, t reflect.Type) {
	for t.Kind() == reflect.Pointer || t.Kind() == reflect.Slice {
		t = t.Elem()
	}
	if t.Kind() != reflect.Struct || t.PkgPath() == "time" {
		o.add("%s %v", path, t.Kind())
		return
	}
	for _, f := range reflect.VisibleFields(t) {
		if name, _, _ := strings.Cut(f.Tag.Get("json"), ","); name != "" && name != "-" {
			o.fields(path+"."+name, f.Type)
		}
	}
}

func offered(t *testing.T) []string {
	var o offer
	o.command(rootCommand())
	for _, op := range operation.All() {
		o.operation(op)
	}
	for _, key := range config.Keys() {
		o.add("key %s", key)
	}
	var document map[string]any
	if err := json.Unmarshal(api.OpenAPI(), &document); err != nil {
		t.Fatal(err)
	}
	o.tree("route", document["paths"])
	o.tree("json", document["components"].(map[string]any)["schemas"])
	o.fields("json decode", reflect.TypeFor[trace.Message]())
	o.fields("json blocking", reflect.TypeFor[blocking.Report]())
	slices.Sort(o)
	return slices.Compact(o)
}

func broken(promised string, now []string) (lost []string) {
	for line := range strings.Lines(promised) {
		if _, kept := slices.BinarySearch(now, strings.TrimSpace(line)); !kept {
			lost = append(lost, line)
		}
	}
	return lost
}

func TestWhatEachReleaseOfferedIsStillThere(t *testing.T) {
	now := offered(t)
	if *promise != "" {
		if err := os.WriteFile("testdata/promised/"+*promise+".txt", []byte(strings.Join(now, "\n")+"\n"), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	releases, _ := filepath.Glob("testdata/promised/*.txt")
	if len(releases) == 0 {
		t.Fatal("no release is on record")
	}
	for _, file := range releases {
		promised, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		if lost := broken(string(promised), now); lost != nil {
			t.Errorf("%s had these, and scripts may rely on them:\n%s", file, strings.Join(lost, ""))
		}
		for _, kind := range []string{"command ", "flag ", "console ", "key ", "route ", "json "} {
			i := slices.IndexFunc(now, func(line string) bool {
				return strings.HasPrefix(line, kind) && strings.Contains("\n"+string(promised), "\n"+line+"\n")
			})
			if len(broken(string(promised), slices.Delete(slices.Clone(now), i, i+1))) == 0 {
				t.Errorf("the loss of %q would go unseen", now[i])
			}
		}
	}
}
