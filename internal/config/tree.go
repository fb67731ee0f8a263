package config

import (
	"errors"
	"fmt"
	"iter"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/bexchange/bexchange/internal/base/units"
)

func isNull(n *yaml.Node) bool { return n == nil || n.Kind == yaml.ScalarNode && n.Tag == nullTag }

// pairs yields the keys and values of a mapping, and nothing for anything else.
func pairs(n *yaml.Node) iter.Seq2[*yaml.Node, *yaml.Node] {
	return func(yield func(k, v *yaml.Node) bool) {
		for i := 0; n != nil && n.Kind == yaml.MappingNode && i+1 < len(n.Content); i += 2 {
			if !yield(n.Content[i], n.Content[i+1]) {
				return
			}
		}
	}
}

// items reads a list. One item needs no brackets.
func items(n *yaml.Node) []*yaml.Node {
	switch {
	case isNull(n):
		return nil
	case n.Kind == yaml.SequenceNode:
		return n.Content
	}
	return []*yaml.Node{n}
}

func get(n *yaml.Node, key string) *yaml.Node {
	for k, v := range pairs(n) {
		if canonical(k.Value) == canonical(key) {
			return v
		}
	}
	return nil
}

// take removes a key from a mapping, and returns its value.
func take(n *yaml.Node, key string) *yaml.Node {
	v := get(n, key)
	if v != nil {
		i := slices.Index(n.Content, v)
		n.Content = slices.Delete(n.Content, i-1, i+1)
	}
	return v
}

// put gives a key of a mapping a value, or with nil takes the key out.
func put(n *yaml.Node, key string, value *yaml.Node) {
	switch old := get(n, key); {
	case value == nil:
		take(n, key)
	case old == nil:
		n.Content = append(n.Content, writer(0).node(key), value)
	default:
		n.Content[slices.Index(n.Content, old)] = value
	}
}

func sequence(items []*yaml.Node) *yaml.Node {
	return &yaml.Node{Kind: yaml.SequenceNode, Content: items}
}

func isMapping(n *yaml.Node) bool { return n != nil && n.Kind == yaml.MappingNode }

// treeOf returns the tree of a file.
func treeOf(data []byte) (*yaml.Node, error) {
	d := newDecoder("", "")
	root := d.parse(data, 0)
	switch {
	case root == nil:
		return nil, d.err()
	case !isMapping(root):
		return nil, errors.New("the file has no keys and values")
	}
	return root, nil
}

// essence is equal for two values that differ only in how they are written. of is what
// the value lists, if its items have labels: their order then means nothing.
func essence(n *yaml.Node, of *Thing, top bool) string {
	var parts []string
	switch {
	case isNull(n):
	case of != nil:
		parts = collect(items(n), func(item *yaml.Node) string { return essence(item, nil, false) })
		slices.Sort(parts)
	case n.Kind == yaml.SequenceNode:
		parts = collect(n.Content, func(item *yaml.Node) string { return essence(item, nil, false) })
	case n.Kind == yaml.MappingNode:
		for k, v := range pairs(n) {
			if list := listUnder(k.Value, top); list == nil || len(items(v)) > 0 {
				parts = append(parts, canonical(k.Value)+":"+essence(v, list, false))
			}
		}
		slices.Sort(parts)
	default:
		return strconv.Quote(n.Value)
	}
	return "(" + strings.Join(parts, ",") + ")"
}

// alike compares two values that have no labelled items at their top. Nil is a key that is absent.
func alike(a, b *yaml.Node) bool {
	return (a == nil) == (b == nil) && essence(a, nil, false) == essence(b, nil, false)
}

func alikeFiles(a, b *yaml.Node) bool { return essence(a, nil, true) == essence(b, nil, true) }

func clone(n *yaml.Node) *yaml.Node {
	if n == nil {
		return nil
	}
	out := *n
	out.Content = collect(n.Content, clone)
	return &out
}

// writer makes nodes that stand for what a line of a topology implies.
type writer int

func (w writer) node(v any) *yaml.Node {
	if n, ok := v.(*yaml.Node); ok {
		return n
	}
	return &yaml.Node{Kind: yaml.ScalarNode, Value: fmt.Sprint(v), Line: int(w)}
}

func (w writer) quoted(s string) *yaml.Node {
	return &yaml.Node{Kind: yaml.ScalarNode, Style: yaml.DoubleQuotedStyle, Value: s, Line: int(w)}
}

func (w writer) block(keysAndValues ...any) *yaml.Node {
	return &yaml.Node{Kind: yaml.MappingNode, Content: collect(keysAndValues, w.node), Line: int(w)}
}

func (w writer) inline(keysAndValues ...any) *yaml.Node {
	n := w.block(keysAndValues...)
	n.Style = yaml.FlowStyle
	return n
}

func (w writer) names(list []string) *yaml.Node {
	return &yaml.Node{Kind: yaml.SequenceNode, Style: yaml.FlowStyle, Line: int(w),
		Content: collect(list, func(s string) *yaml.Node { return w.node(s) })}
}

// add appends an item to the list under key, which it makes if need be.
func (w writer) add(n *yaml.Node, key string, item *yaml.Node) {
	if get(n, key) == nil {
		n.Content = append(n.Content, w.node(key), &yaml.Node{Kind: yaml.SequenceNode, Line: int(w)})
	}
	list := get(n, key)
	list.Content = append(list.Content, item)
}

// identities are the keys by which the items of these lists are matched.
var identities = map[string]string{"links": "name", "ports": "name", "peers": "name", "signallingpoints": "name", "vpcs": "vpci"}

// merge lays each of the layers over base, in turn. It changes base and returns
// the result, which shares nothing with the layers.
func merge(base *yaml.Node, layers ...*yaml.Node) *yaml.Node {
	for _, layer := range layers {
		if !isNull(layer) {
			base = mergeValue("", base, layer)
		}
	}
	return base
}

func mergeValue(key string, base, over *yaml.Node) *yaml.Node {
	switch {
	case base == nil:
	case key == "api" && base.Kind == yaml.ScalarNode && over.Kind == yaml.MappingNode:
		return mergeKeys(writer(base.Line).block("listen", base), over)
	case (key == "listen" || key == "local") && base.Kind == yaml.ScalarNode:
		*base = *clone(over) // the other end has the same node, and so follows
		return base
	case base.Kind == yaml.MappingNode && over.Kind == yaml.MappingNode:
		return mergeKeys(base, over)
	case base.Kind == yaml.SequenceNode && len(items(over)) > 0 && get(items(over)[0], identities[key]) != nil:
		return mergeItems(identities[key], base, over)
	}
	return clone(over)
}

func mergeKeys(base, over *yaml.Node) *yaml.Node {
	for given, opposite := range map[string]string{"listen": "connect", "connect": "listen"} {
		if get(over, given) != nil {
			take(base, opposite)
		}
	}
	for k, v := range pairs(over) {
		if old := get(base, k.Value); old == nil {
			base.Content = append(base.Content, clone(k), clone(v))
		} else {
			i := slices.Index(base.Content, old)
			base.Content[i-1].Line, base.Content[i] = k.Line, mergeValue(canonical(k.Value), old, v)
		}
	}
	base.Line = over.Line
	return base
}

func mergeItems(id string, base, over *yaml.Node) *yaml.Node {
	unmatched := map[string]*yaml.Node{}
	for _, item := range base.Content {
		unmatched[identity(item, id)] = item
	}
	for _, item := range items(over) {
		if name := identity(item, id); name != "" && unmatched[name] != nil {
			mergeKeys(unmatched[name], item)
			delete(unmatched, name)
		} else {
			base.Content = append(base.Content, clone(item))
		}
	}
	return base
}

func identity(item *yaml.Node, id string) string {
	v := get(item, id)
	if v == nil {
		return ""
	}
	if n, err := units.ParseNumber(v.Value); err == nil {
		return fmt.Sprint(n)
	}
	return strings.ToLower(v.Value)
}
