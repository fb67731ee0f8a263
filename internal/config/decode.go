package config

import (
	"fmt"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"unicode"

	"go.yaml.in/yaml/v3"

	"github.com/bexchange/bexchange/internal/base/text"
	"github.com/bexchange/bexchange/internal/base/units"
)

// key declares a setting: its name, the Go field that it fills, how it is
// read, and its row in the manual.
type key struct {
	name, field    string
	kind           *kind
	fallback, help string
}

// needed is the fallback of a key that has no default.
const needed = "needed"

// kind says how a value is read.
type kind struct {
	name  string
	parse func(d *decoder, s string) (any, error) // reads a single value
	keys  []key                                   // of a section
	short bool                                    // a single value stands for the section's first key
	item  *kind                                   // of a list or a table
	label *kind                                   // of a table's keys
}

// decoder fills structs from a tree, in the order in which keys are declared,
// so that a value can depend on those declared before it.
type decoder struct {
	source
	dir      string
	draft    draft
	problems Problems
	// failed has the paths that could not be read, and those around them. The
	// layers' complaints about them would only be echoes.
	failed map[string]bool
}

func newDecoder(file, dir string) *decoder {
	if abs, err := filepath.Abs(dir); err == nil {
		dir = abs
	}
	return &decoder{source: source{file, map[string]place{}}, dir: dir, failed: map[string]bool{}}
}

func (d *decoder) fail(line int, format string, args ...any) {
	d.problems = append(d.problems, Problem{File: d.file, Line: line, Text: fmt.Sprintf(format, args...)})
}

// refuse records a value that cannot be used.
func (d *decoder) refuse(path, format string, args ...any) {
	d.problems = append(d.problems, d.problem(path, false, format, args...))
	d.spoil(path)
}

func (d *decoder) spoil(path string) {
	for ; path != ""; path = parent(path) {
		d.failed[canonical(path)] = true
	}
}

// complain records a wrong, unless the value is already known to be wrong.
func (d *decoder) complain(path, format string, args ...any) {
	if !d.failed[canonical(path)] {
		d.problems = append(d.problems, d.problem(path, false, format, args...))
	}
}

func (d *decoder) warn(path, format string, args ...any) {
	d.problems = append(d.problems, d.problem(path, true, format, args...))
}

func (d *decoder) err() error {
	if mistakes, _ := d.problems.split(); mistakes != nil {
		return mistakes
	}
	return nil
}

// read fills v, which is the field at path, from n.
func (d *decoder) read(k *kind, n *yaml.Node, v reflect.Value, path string, at place) {
	d.places[canonical(path)] = at
	if k == tree {
		v.Set(reflect.ValueOf(n))
		return
	}
	if v.Kind() == reflect.Pointer {
		v.Set(reflect.New(v.Type().Elem()))
		v = v.Elem()
	}
	mapping, single := n.Kind == yaml.MappingNode || isNull(n), n.Kind == yaml.ScalarNode && !isNull(n)
	switch {
	case single && k.parse != nil:
		if err := d.readValue(k, n.Value, v); err != nil {
			d.refuse(path, "%v", err)
		} else if doubt := units.RateDoubt(n.Value); doubt != "" && strings.HasPrefix(k.name, "rate") {
			d.warn(path, "%s", doubt)
		}
	case k.short && n.Kind != yaml.MappingNode && !isNull(n):
		d.readSection(k, writer(n.Line).block(k.keys[0].name, n), v, path)
	case mapping && k.keys != nil:
		d.readSection(k, n, v, path)
	case mapping && k.label != nil:
		d.readTable(k, n, v, path)
	case k.item != nil && k.label == nil:
		list := d.expand(k.item, items(n))
		v.Set(reflect.MakeSlice(v.Type(), len(list), len(list)))
		for i, item := range list {
			d.read(k.item, item, v.Index(i), index(path, i), place{item.Line, at.key})
		}
	default:
		d.refuse(path, "%s", wrongShape(k, n))
		for _, child := range k.keys {
			d.spoil(join(path, child.field))
		}
	}
}

func wrongShape(k *kind, n *yaml.Node) string {
	switch {
	case isNull(n):
		return "it has no value: give one, or remove it"
	case k.parse != nil:
		return fmt.Sprintf("write one value here (%s), not a list or keys", k.name)
	case k.keys != nil:
		return fmt.Sprintf("write keys and values here, such as \"%s: ...\", with a space after the colon", k.keys[0].name)
	}
	return "write names and values here, as in {name: value}"
}

func (d *decoder) readValue(k *kind, s string, v reflect.Value) error {
	s = strings.Trim(s, " \t\n\u3000“”‘’")
	if strings.ContainsRune(text.Clean(s), unicode.ReplacementChar) {
		return fmt.Errorf("%.40q has a control character, or is not in UTF-8: type it again, and save the file as UTF-8", s)
	}
	parsed, err := k.parse(d, s)
	if err != nil {
		return err
	}
	if n, ok := parsed.(int64); ok && (v.CanInt() && v.OverflowInt(n) || v.CanUint() && v.OverflowUint(uint64(n))) {
		bits := v.Type().Bits()
		if v.CanInt() {
			bits--
		}
		return fmt.Errorf("%s is too large: the most that fits is %d", s, uint64(1)<<bits-1)
	}
	v.Set(reflect.ValueOf(parsed).Convert(v.Type()))
	return nil
}

func join(path, field string) string { return strings.TrimPrefix(path+"."+field, ".") }

func (d *decoder) readSection(k *kind, n *yaml.Node, v reflect.Value, path string) {
	given := d.matchKeys(k, n)
	for _, key := range k.keys {
		at := join(path, key.field)
		if pair, ok := given[key.name]; ok {
			field := v
			for name := range strings.SplitSeq(key.field, ".") {
				field = field.FieldByName(name)
			}
			d.read(key.kind, pair[1], field, at, place{pair[0].Line, key.name})
		} else if key.fallback == needed {
			d.refuse(at, "%q is missing, and has no default: add it", key.name)
		}
	}
}

// matchKeys returns the key and the value of each setting in n. A misspelt key
// is refused, and then read as the likely one so that it causes no more errors.
func (d *decoder) matchKeys(k *kind, n *yaml.Node) map[string][2]*yaml.Node {
	names := collect(k.keys, func(k key) string { return k.name })
	given := map[string][2]*yaml.Node{}
	for name, value := range pairs(n) {
		word := canonical(name.Value)
		if i := slices.IndexFunc(names, func(s string) bool { return canonical(s) == word }); i >= 0 {
			given[names[i]] = [2]*yaml.Node{name, value}
			continue
		}
		advice := hint(name.Value, names)
		if likely := nearest(name.Value, names); strings.Contains(name.Value, ":") {
			advice = "put a space after the colon"
		} else if homes := homesOf(word); homes != nil && likely == "" {
			advice = "it belongs " + strings.Join(homes, " or ")
		} else if _, taken := given[likely]; !taken && likely != "" && homes == nil {
			given[likely] = [2]*yaml.Node{name, value}
		}
		d.fail(name.Line, "unknown key %.40q: %s", name.Value, advice)
	}
	return given
}

func (d *decoder) readTable(k *kind, n *yaml.Node, v reflect.Value, path string) {
	v.Set(reflect.MakeMap(v.Type()))
	for name, value := range pairs(n) {
		label, item := reflect.New(v.Type().Key()).Elem(), reflect.New(v.Type().Elem()).Elem()
		if err := d.readValue(k.label, name.Value, label); err != nil {
			d.fail(name.Line, "%v", err)
			continue
		}
		if v.MapIndex(label).IsValid() {
			d.fail(name.Line, "%v is already set: keep one of them", label)
		}
		at := fmt.Sprintf("%s[%v]", path, label)
		if d.read(k.item, value, item, at, place{name.Line, name.Value}); !d.failed[canonical(at)] {
			v.SetMapIndex(label, item)
		}
	}
}

// sections calls visit for k and every section within it, with its dotted name.
func sections(k *kind, name string, visit func(name string, k *kind)) {
	if k.item != nil {
		k = k.item
	}
	if k.keys != nil {
		visit(name, k)
	}
	for _, key := range k.keys {
		sections(key.kind, join(name, key.name), visit)
	}
}

// Keys lists every key with its dotted name, those of a topology too.
func Keys() (all []string) {
	add := func(name string, k *kind) {
		for _, key := range k.keys {
			all = append(all, join(name, key.name))
		}
	}
	sections(fileKind, "", add)
	sections(topologyKind, "topology", add)
	return all
}

// homesOf says where an exchange's file has a key.
func homesOf(word string) (homes []string) {
	sections(fileKind, "", func(name string, k *kind) {
		switch {
		case !slices.ContainsFunc(k.keys, func(k key) bool { return canonical(k.name) == word }):
		case name == "":
			homes = append(homes, "at the top level of an exchange")
		default:
			homes = append(homes, "under "+name)
		}
	})
	return homes
}
