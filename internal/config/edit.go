package config

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/bexchange/bexchange/internal/base/mistake"
	"go.yaml.in/yaml/v3"
)

// Thing is a kind of item that an operator can add, set and remove.
type Thing struct {
	Name string // as the console says it
	List string // its key in the file
	ID   string // the key that tells one from another
	kind *kind
}

// Things lists them. A VPC is within its peer.
var Things = []Thing{
	{"line", "lines", "number", lineKind}, {"route", "routes", "prefix", routeKind}, {"vpc", "vpcs", "vpci", vpcKind},
	{"peer", "peers", "name", peerKind}, {"link", "links", "name", linkKind}, {"port", "ports", "name", portKind},
}

// Options yields the keys that an edit can give, with their help.
func (t Thing) Options() iter.Seq2[string, string] {
	return func(yield func(string, string) bool) {
		for _, k := range t.kind.keys {
			help := strings.TrimSuffix(strings.ReplaceAll(k.help, "`", ""), "; or") + " (" + k.kind.name + when(k.fallback == needed, "; needed") + ")"
			if k.name != t.ID && (t.Name != "route" || !slices.Contains(routeMatches, k.name)) && !yield(k.name, help) {
				return
			}
		}
	}
}

// routeMatches are the keys of which a route has one.
var routeMatches = []string{"prefix", "aesa", "transit_network"}

// label tells an item from the others of its list, however it is spelt.
func (t Thing) label(item *yaml.Node) string {
	for _, key := range routeMatches[1:] {
		if v := get(item, key); t.Name == "route" && v != nil {
			return key + "=" + strings.ToLower(strings.ReplaceAll(v.Value, ".", ""))
		}
	}
	v := cmp.Or(get(item, t.ID), item)
	switch t.ID {
	case "number", "prefix":
		number, _ := parseDigits(v.Value) // what is wrong with it is told elsewhere
		return cmp.Or(number, "default")
	case "vpci":
		return identity(item, t.ID)
	}
	return strings.ToLower(v.Value)
}

// labelled is the items of a list by their labels, and those in order.
type labelled struct {
	labels []string
	items  map[string]*yaml.Node
}

func (t Thing) labelled(list *yaml.Node) labelled {
	l := labelled{items: map[string]*yaml.Node{}}
	repeats := map[string]int{}
	for _, item := range items(list) {
		label := t.label(item)
		repeats[label]++
		if n := repeats[label]; n > 1 { // Parse judges whether that is allowed
			label = fmt.Sprint(label, " ", n)
		}
		l.labels = append(l.labels, label)
		l.items[label] = item
	}
	return l
}

// listUnder returns the kind of item that a key lists, if it lists any. Below the top of
// a file, links are only names.
func listUnder(key string, top bool) *Thing {
	i := slices.IndexFunc(Things, func(t Thing) bool { return t.List == canonical(key) })
	if i < 0 || top == (Things[i].Name == "vpc") {
		return nil
	}
	return &Things[i]
}

// named returns an item that has only its identity.
func (t Thing) named(id string) *yaml.Node {
	var w writer
	key, value, other := strings.Cut(id, "=")
	switch {
	case t.Name == "route" && strings.EqualFold(id, "default"):
		return w.inline()
	case t.Name == "route" && other:
		return w.inline(cmp.Or(nearest(key, routeMatches), routeMatches[2]), w.quoted(value))
	case t.ID == "number" || t.ID == "prefix":
		return w.inline(t.ID, w.quoted(id))
	}
	return w.inline(t.ID, id)
}

// Edit is one change to a file.
type Edit struct {
	Verb  string `json:"verb"` // add, set or remove
	Thing string `json:"thing"`
	Peer  string `json:"peer,omitempty"` // of a VPC
	ID    string `json:"id"`
	// Options are keys and their values. In a set, "default" takes the key out.
	Options [][2]string `json:"options,omitempty"`
}

func (e Edit) subject() string { return strings.Join(strings.Fields(e.Thing+" "+e.Peer+" "+e.ID), " ") }

// ErrNoItem is the error of an edit whose item is not in the file.
var ErrNoItem = errors.New("no such item")

// Apply returns a file's content with the change, and all else as it was. It does not
// judge the settings: [Parse] does.
func (e Edit) Apply(data []byte) ([]byte, error) {
	root, err := treeOf(data)
	if err != nil {
		return nil, err
	}
	if err := e.change(root); err != nil {
		return nil, err
	}
	return rewrite(data, root)
}

func thingNamed(name string) Thing {
	return Things[max(slices.IndexFunc(Things, func(t Thing) bool { return t.Name == name }), 0)]
}

func (t Thing) find(owner *yaml.Node, id string) int {
	label := t.label(t.named(id))
	return slices.IndexFunc(items(get(owner, t.List)), func(item *yaml.Node) bool { return t.label(item) == label })
}

// change makes the edit in a file's tree.
func (e Edit) change(owner *yaml.Node) error {
	t := thingNamed(e.Thing)
	if e.Verb == "set" && len(e.Options) == 0 {
		return fmt.Errorf("say what to change: help set %s lists the options", e.Thing)
	}
	if peers := thingNamed("peer"); t.Name == "vpc" {
		i := peers.find(owner, e.Peer)
		if i < 0 {
			return mistake.Refuse(ErrNoItem, "there is no peer %q", e.Peer)
		}
		owner = items(get(owner, peers.List))[i]
	}
	list, i := slices.Clone(items(get(owner, t.List))), t.find(owner, e.ID)
	var err error
	switch {
	case e.Verb == "add" && i >= 0:
		return fmt.Errorf("%s is there already: set changes it", e.subject())
	case e.Verb == "add":
		item := t.named(e.ID)
		list = append(list, item)
		err = e.setOptions(t, item)
	case i < 0:
		return mistake.Refuse(ErrNoItem,
			"the file has no %s; an item of a range goes by the whole range, as show config has it", e.subject())
	case e.Verb == "set":
		if list[i].Kind != yaml.MappingNode { // it was written as its number alone
			list[i] = writer(0).inline(t.ID, list[i])
		}
		err = e.setOptions(t, list[i])
	default:
		list = slices.Delete(list, i, i+1)
	}
	put(owner, t.List, sequence(list))
	return err
}

func (e Edit) setOptions(t Thing, item *yaml.Node) error {
	for _, option := range e.Options {
		key, text := option[0], option[1]
		if e.Verb == "set" && text == "default" {
			take(item, key)
			continue
		}
		value, err := t.value(key, text)
		if err != nil {
			return err
		}
		put(item, key, value)
	}
	return nil
}

// value reads an option: one value, a list between commas, keys as in to=2100,pcr=1000,
// or YAML in brackets.
func (t Thing) value(name, text string) (*yaml.Node, error) {
	var w writer
	i := slices.IndexFunc(t.kind.keys, func(k key) bool { return k.name == name })
	if i < 0 {
		return nil, fmt.Errorf("a %s has no key %q", t.Name, name)
	}
	k, parts := t.kind.keys[i].kind, strings.Split(strings.ReplaceAll(text, ", ", ","), ",")
	switch {
	case strings.HasPrefix(text, "{"), strings.HasPrefix(text, "[") && strings.HasSuffix(text, "]"):
		d := newDecoder(name, "")
		value := d.parse([]byte(text), 0)
		return value, d.err()
	case (k.keys != nil || k.label != nil) && strings.Contains(text, "="):
		section := w.inline()
		for _, part := range parts {
			key, value, _ := strings.Cut(part, "=")
			section.Content = append(section.Content, w.node(key), w.node(value))
		}
		return section, nil
	case k.item != nil && k.label == nil:
		return w.names(parts), nil
	}
	return w.node(text), nil
}
