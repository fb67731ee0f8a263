package config

import (
	"cmp"
	goflag "flag"
	"fmt"
	"os"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
)

var update = goflag.Bool("update", false, "rewrite the reference in docs/reference/configuration.md")

const (
	manual    = "../../docs/reference/configuration.md"
	reference = "## Reference\n"
)

func TestManualListsEveryKey(t *testing.T) {
	want, shown := "", map[*kind]string{}
	table := func(name string, k *kind) {
		name = cmp.Or(name, "The top level")
		if first, ok := shown[k]; ok {
			want += fmt.Sprintf("\n### %s\n\nThe keys of `%s`.\n", name, first)
			return
		}
		shown[k] = name
		want += "\n### " + name + "\n\n| Key | Value | Default | Meaning |\n| --- | --- | --- | --- |\n"
		for _, key := range k.keys {
			want += fmt.Sprintf("| `%s` | %s | %s | %s |\n", key.name, key.kind.name, key.fallback, key.help)
		}
	}
	sections(fileKind, "", table)
	sections(topologyKind, "topology", table)
	text, got, _ := strings.Cut(string(must(os.ReadFile(manual))), reference)
	if *update {
		equal(t, os.WriteFile(manual, []byte(text+reference+want), 0o644), nil)
	} else if got != want {
		t.Error("the reference is out of date: run go test ./internal/config -update")
	}
}

func TestManualsExamplesLoad(t *testing.T) {
	blocks := regexp.MustCompile("(?s)```yaml\n(.*?)```").FindAllStringSubmatch(string(must(os.ReadFile(manual))), -1)
	equal(t, len(blocks) > 3, true)
	for _, b := range blocks {
		if strings.HasPrefix(b[1], "name:") {
			expect(t, parse(t, b[1]).Warnings)
		} else {
			topology(t, b[1])
		}
	}
}

// TestEveryFieldHasAKey fails when a layer gains a setting that no file can reach,
// and when a key names no field.
func TestEveryFieldHasAKey(t *testing.T) {
	var missing []string
	var walk func(k *kind, typ reflect.Type)
	walk = func(k *kind, typ reflect.Type) {
		for typ.Kind() == reflect.Pointer || typ.Kind() == reflect.Slice {
			typ = typ.Elem()
		}
		if k = cmp.Or(k.item, k); k.keys == nil {
			return
		}
		structs, keyed := map[string]reflect.Type{"": typ}, map[string]bool{}
		for _, key := range k.keys {
			inner, path := typ, ""
			for name := range strings.SplitSeq(key.field, ".") {
				f, ok := inner.FieldByName(name)
				if !ok {
					t.Fatalf("%s: %v has no field %s", key.name, inner, name)
				}
				structs[path] = inner
				inner, path = f.Type, join(path, name)
				keyed[path] = true
			}
			walk(key.kind, inner)
		}
		for path, s := range structs {
			for _, f := range reflect.VisibleFields(s) {
				if f.IsExported() && !f.Anonymous && !keyed[join(path, f.Name)] {
					missing = append(missing, s.Name()+"."+f.Name)
				}
			}
		}
	}
	walk(fileKind, reflect.TypeFor[draft]())
	slices.Sort(missing)
	equal(t, missing, []string{ // all derived, except the encoding, which plays no part in translation
		"Config.NetworkIndicator", "Config.PointCode", "Config.Profile", "GlobalTitle.Encoding", "Subsystem.HasReplica",
		"controlPointDraft.HashKey", "controlPointDraft.NoRetries", "controlPointDraft.PointCode", "draft.Codes", "draft.Variant",
		"portDraft.Queue", "portDraft.Remote", "vpcDraft.MaxVCI", "vpcDraft.MinVCI", "vpcDraft.UserPlane",
	})
}

// TestEveryKeyTakesAValue reads each key from a value of its kind, and finds it in its field.
func TestEveryKeyTakesAValue(t *testing.T) {
	samples := []string{"1", "0", "1s", "32-40", "sbr", "pc=1,ssn=2", "10.0.0.0/8", strings.Repeat("47", 20)}
	var walk func(k *kind, typ reflect.Type, name string)
	walk = func(k *kind, typ reflect.Type, name string) {
		if typ.Kind() == reflect.Pointer {
			typ = typ.Elem()
		}
		if k.item != nil {
			walk(k.item, typ.Elem(), name)
		}
		for _, key := range k.keys {
			v := reflect.New(typ).Elem()
			for field := range strings.SplitSeq(key.field, ".") {
				v = v.FieldByName(field)
			}
			walk(key.kind, v.Type(), join(name, key.name))
		}
		if k.parse != nil && !slices.ContainsFunc(append(strings.Split(k.name, ", "), samples...), func(s string) bool {
			v := reflect.New(typ).Elem()
			return newDecoder("", "").readValue(k, s, v) == nil && !v.IsZero()
		}) {
			t.Errorf("no value reaches %s", name)
		}
	}
	walk(fileKind, reflect.TypeFor[draft](), "")
}
