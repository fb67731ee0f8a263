package config

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/bexchange/bexchange/internal/base/mistake"
	"github.com/bexchange/bexchange/internal/base/textfile"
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

var errLayout = errors.New("that part of the file has aliases or a layout that cannot be changed safely: edit it by hand, and reload")

// Apply returns a file's content with the change, and all else as it was. It does not
// judge the settings: [Parse] does.
func (e Edit) Apply(data []byte) (_ []byte, err error) {
	steps := [][][2]string{e.Options}
	if e.Verb == "set" {
		if steps = slices.Collect(slices.Chunk(e.Options, 1)); steps == nil {
			return nil, fmt.Errorf("say what to change: help set %s lists the options", e.Thing)
		}
	}
	for _, e.Options = range steps {
		d := newDecoder("", "")
		root := d.parse(data, 0)
		if root == nil {
			return nil, d.err()
		}
		if data, err = textfile.Edit(data, func(text string) (string, error) { return e.splice(newSheet(text, root), root) }); err != nil {
			return nil, err
		}
		// The tree has had the same change, by a way that cannot go astray.
		if after := d.parse(data, 0); after == nil || bare(after) != bare(root) {
			return nil, errLayout
		}
	}
	return data, nil
}

// bare writes a tree without its style. A list that has lost its last item is null.
func bare(n *yaml.Node) string { return strings.ReplaceAll(flowText(n, true), "[]", "null") }

func thingNamed(name string) Thing {
	return Things[max(slices.IndexFunc(Things, func(t Thing) bool { return t.Name == name }), 0)]
}

func (t Thing) find(owner *yaml.Node, id string) int {
	label := t.label(t.named(id))
	return slices.IndexFunc(items(get(owner, t.List)), func(item *yaml.Node) bool { return t.label(item) == label })
}

// splice changes the tree, and returns the text with the same change.
func (e Edit) splice(s *sheet, owner *yaml.Node) (string, error) {
	t := thingNamed(e.Thing)
	if peers := thingNamed("peer"); t.Name == "vpc" {
		i := peers.find(owner, e.Peer)
		if i < 0 {
			return "", mistake.Refuse(ErrNoItem, "there is no peer %q", e.Peer)
		}
		owner = items(get(owner, peers.List))[i]
	}
	list, i := get(owner, t.List), t.find(owner, e.ID)
	switch {
	case e.Verb == "add" && i >= 0:
		return "", fmt.Errorf("%s is there already: set changes it", e.subject())
	case e.Verb == "add":
		return e.add(s, t, owner)
	case i < 0:
		return "", mistake.Refuse(ErrNoItem, "the file has no %s; an item of a range goes by the whole range, as show config has it", e.subject())
	case e.Verb == "set":
		return e.set(s, t, items(list)[i])
	case list.Kind != yaml.SequenceNode:
		return dropKey(s, owner, t.List), nil
	}
	defer func() { list.Content = slices.Delete(list.Content, i, i+1) }()
	return s.drop(list, i, i+1), nil
}

func (e Edit) add(s *sheet, t Thing, owner *yaml.Node) (string, error) {
	item := t.named(e.ID)
	for _, o := range e.Options {
		value, err := t.value(o[0], o[1])
		if err != nil {
			return "", err
		}
		item.Content = append(item.Content, writer(0).node(o[0]), value)
	}
	list := get(owner, t.List)
	if list == nil || list.Kind != yaml.SequenceNode {
		return putKey(s, owner, t.List, &yaml.Node{Kind: yaml.SequenceNode, Content: append(slices.Clone(items(list)), item)}), nil
	}
	defer func() { list.Content = append(list.Content, item) }()
	return s.extend(list, item), nil
}

func (e Edit) set(s *sheet, t Thing, item *yaml.Node) (string, error) {
	key, text := e.Options[0][0], e.Options[0][1]
	if text == "default" {
		return dropKey(s, item, key), nil
	}
	value, err := t.value(key, text)
	if err != nil || item.Kind == yaml.MappingNode {
		return putKey(s, item, key, cmp.Or(value, new(yaml.Node))), err
	}
	whole := writer(0).inline(t.ID, clone(item), key, value) // it was written as its number alone
	defer func() { *item = *whole }()
	return s.replace(item, whole), nil
}

func putKey(s *sheet, n *yaml.Node, key string, value *yaml.Node) (text string) {
	old := get(n, key)
	if old == nil {
		defer func() { n.Content = append(n.Content, writer(0).node(key), value) }()
		return s.extend(n, writer(0).node(key), value)
	}
	i := slices.Index(n.Content, old)
	if text = s.replace(old, value); !isFlow(old) && len(old.Content) > 0 { // a block begins on a later line
		text = s.put(s.end(n.Content[i-1]), s.end(old), ": "+s.write(value))
	}
	n.Content[i] = value
	return text
}

func dropKey(s *sheet, n *yaml.Node, key string) string {
	i := slices.Index(n.Content, get(n, key))
	if i < 0 {
		return s.text
	}
	defer take(n, key)
	return s.drop(n, i-1, i+1)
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
		return d.parse([]byte(text), 0), d.err()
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
