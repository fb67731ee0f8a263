package config

import (
	"errors"
	"slices"
	"sync"

	"go.yaml.in/yaml/v3"
)

// Shared is the part of a file that is the same at every member of a group, as YAML. Its
// links and ports have addresses too, for a member whose file has none of its own yet.
type Shared string

// ownKeys are the keys that a process takes from its own file. They say where it is, or
// take effect only when it starts.
var ownKeys = []string{
	"name", "profile", "point_code", "network", "data_dir", "api", "cluster",
	"credit_switch", "control_point", "log", "trace", "call_records",
}

// addressKeys are the keys of these lists' items that may differ between members.
var addressKeys = map[string][]string{"links": {"listen", "connect", "local", "accept"}, "ports": {"local", "remote"}}

func isOwn(key string) bool {
	return slices.ContainsFunc(ownKeys, func(own string) bool { return canonical(own) == canonical(key) })
}

// Shared returns the part of c that a group shares.
func (c *Config) Shared() Shared {
	return Shared(outlineText(slices.DeleteFunc(slices.Clone(c.entries), func(e entry) bool { return e.own })))
}

// SharedOf returns the part of a file that a group shares, without judging it.
func SharedOf(data []byte) (Shared, error) {
	root, err := treeOf(data)
	if err != nil {
		return "", err
	}
	return sharedOf(root), nil
}

// Describes reports whether a file has the settings of c, however it writes them.
func (c *Config) Describes(data []byte) bool {
	root, err := treeOf(data)
	return err == nil && alikeFiles(root, Shared(c.Settings()).tree())
}

func sharedOf(root *yaml.Node) Shared { return (&Config{entries: outline(root)}).Shared() }

func (s Shared) tree() *yaml.Node {
	root, err := treeOf([]byte(s))
	if err != nil { // it was written here, so it is only empty
		return writer(0).block()
	}
	return root
}

// Alike reports whether two differ in nothing but addresses and layout.
func (s Shared) Alike(other Shared) bool {
	if s == other {
		return true
	}
	root := s.tree()
	return alikeFiles(root, withOwn(other.tree(), root))
}

// WithAddressesIn returns s with a file's addresses, for the links and ports that both have.
func (s Shared) WithAddressesIn(data []byte) Shared {
	own, err := treeOf(data)
	if err != nil {
		return s
	}
	return sharedOf(withOwn(s.tree(), own))
}

// Edited returns s after an edit.
func (s Shared) Edited(e Edit) (Shared, error) {
	root := s.tree()
	if err := e.change(root); err != nil {
		return s, err
	}
	return sharedOf(root), nil
}

// Moves returns the part of an edit that gives addresses, as a set for each key. Only
// these change an address at every member: one that is written by hand is a member's own.
func (e Edit) Moves() (moves []Edit) {
	for _, key := range addressKeys[thingNamed(e.Thing).List] {
		i := slices.IndexFunc(e.Options, func(option [2]string) bool { return option[0] == key })
		switch {
		case i >= 0:
			moves = append(moves, Edit{Verb: "set", Thing: e.Thing, ID: e.ID, Options: e.Options[i : i+1]})
		case e.Verb == "add": // a member may still have an earlier item of that name
			moves = append(moves, Edit{Verb: "set", Thing: e.Thing, ID: e.ID, Options: [][2]string{{key, "default"}}})
		}
	}
	return moves
}

// MovesOwnEnd reports whether a move is of an address to bind, and not of the far end's.
func (e Edit) MovesOwnEnd() bool { return e.Options[0][0] == "listen" || e.Options[0][0] == "local" }

// Holds returns a test of whether s is still as a move has left it.
func (s Shared) Holds() func(move Edit) bool {
	tree := sync.OnceValue(s.tree)
	return func(move Edit) bool {
		list := thingNamed(move.Thing).List
		before := writer(0).block(list, sequence(items(get(tree(), list))))
		after := clone(before)
		return move.change(after) == nil && alikeFiles(before, after)
	}
}

// Follow returns a file's content with what has changed from one Shared to the next, and
// with the moves between them. All else stays: comments, addresses, and an edit by hand.
func Follow(data []byte, from, to Shared, moves []Edit) ([]byte, error) {
	if from == to && len(moves) == 0 {
		return data, nil
	}
	root, err := treeOf(data)
	if err != nil {
		return nil, err
	}
	next := to.tree()
	root = followKeys(root, withOwn(from.tree(), next), next, true)
	for _, move := range moves {
		if err := move.change(root); err != nil && !errors.Is(err, ErrNoItem) {
			return nil, err
		}
	}
	return rewrite(data, root)
}

// ParseWith is [Parse] for a file of which only the own part counts: s has the rest.
func (s Shared) ParseWith(path string, data []byte) (*Config, error) {
	own, err := treeOf(data)
	if err != nil {
		return nil, err
	}
	return Parse(path, []byte(outlineText(outline(withOwn(s.tree(), own)))))
}

// withOwn returns a tree with the own keys of one file, and the rest of another, which it changes.
func withOwn(shared, own *yaml.Node) *yaml.Node {
	root := writer(0).block()
	for k, v := range pairs(own) {
		if isOwn(k.Value) {
			root.Content = append(root.Content, k, v)
		}
	}
	root.Content = append(root.Content, shared.Content...)
	for list := range addressKeys {
		t := listUnder(list, true)
		mine := t.labelled(get(own, list)).items
		for _, item := range items(get(shared, list)) {
			t.takeAddresses(item, mine[t.label(item)])
		}
	}
	return root
}

// takeAddresses gives an item those of another, if there is one.
func (t Thing) takeAddresses(item, other *yaml.Node) {
	if !isMapping(item) || !isMapping(other) {
		return
	}
	for _, key := range addressKeys[t.List] {
		put(item, key, get(other, key))
	}
}

// follow returns mine with what has changed between two other values. Nil is one that is absent.
func follow(mine, from, to *yaml.Node) *yaml.Node {
	switch {
	case alike(from, to):
		return mine
	case isMapping(mine) && isMapping(from) && isMapping(to):
		return followKeys(mine, from, to, false)
	}
	return to
}

func followKeys(mine, from, to *yaml.Node, top bool) *yaml.Node {
	next := writer(0).block()
	next.Content = slices.Clone(mine.Content)
	for _, k := range keysOf(to, from) {
		own, was, is := get(mine, k), get(from, k), get(to, k)
		if list := listUnder(k, top); list != nil {
			put(next, k, list.follow(own, was, is))
		} else {
			put(next, k, follow(own, was, is))
		}
	}
	return next
}

// keysOf lists the keys that either mapping has.
func keysOf(a, b *yaml.Node) (keys []string) {
	for k := range pairs(a) {
		keys = append(keys, k.Value)
	}
	for k := range pairs(b) {
		if get(a, k.Value) == nil {
			keys = append(keys, k.Value)
		}
	}
	return keys
}

func (t Thing) follow(mine, from, to *yaml.Node) *yaml.Node {
	own, was, is := t.labelled(mine), t.labelled(from), t.labelled(to)
	labels := own.labels
	for _, label := range is.labels {
		if own.items[label] == nil {
			labels = append(labels, label)
		}
	}
	var next []*yaml.Node
	for _, label := range labels {
		if was.items[label] == nil { // it may have been written into every file by hand
			t.takeAddresses(is.items[label], own.items[label])
		}
		if item := follow(own.items[label], was.items[label], is.items[label]); item != nil {
			next = append(next, item)
		}
	}
	return sequence(next)
}
