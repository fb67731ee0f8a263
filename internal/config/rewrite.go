package config

import (
	"errors"

	"go.yaml.in/yaml/v3"

	"github.com/bexchange/bexchange/internal/base/textfile"
)

var errLayout = errors.New("that part of the file has aliases or a layout that cannot be changed safely: edit it by hand, and reload")

// rewrite returns a file's content with the least changes that make it read as want.
// It adds in one pass and takes out in another, so that no two cuts share a comma.
func rewrite(data []byte, want *yaml.Node) ([]byte, error) {
	have, err := treeOf(data)
	if err != nil {
		return nil, err
	}
	for _, dropping := range []bool{false, true} {
		changed := false
		data, err = textfile.Edit(data, func(text string) (string, error) {
			p := pass{newSheet(text, have), dropping}
			p.mapping(have, want, true)
			changed = len(p.cuts) > 0
			return p.result(), nil
		})
		if err == nil && changed {
			have, err = treeOf(data)
		}
		if err != nil {
			return nil, errLayout
		}
	}
	if !alikeFiles(have, want) {
		return nil, errLayout
	}
	return data, nil
}

// pass goes through a file's tree beside the one that is wanted.
type pass struct {
	*sheet
	dropping bool
}

// value changes an item, or the value of a key.
func (p pass) value(key, have, want *yaml.Node, of *Thing) {
	switch {
	case of != nil && have.Kind == yaml.SequenceNode:
		p.list(have, want, of)
	case of == nil && isMapping(have) && isMapping(want):
		p.mapping(have, want, false)
	case of != nil && isMapping(have) && len(items(want)) == 1: // one item needs no brackets
		p.value(key, have, items(want)[0], nil)
	case !p.dropping && essence(have, of, false) != essence(want, of, false):
		p.replace(key, have, want)
	}
}

func (p pass) mapping(have, want *yaml.Node, top bool) {
	var kept []bool
	for k, v := range pairs(have) {
		list, wanted := listUnder(k.Value, top), get(want, k.Value)
		if list != nil && wanted == nil { // the key stays, for its comments
			wanted = sequence(nil)
		}
		if wanted != nil {
			p.value(k, v, wanted, list)
		}
		kept = append(kept, wanted != nil, wanted != nil)
	}
	if p.dropping {
		p.keepOnly(have, kept)
		return
	}
	var added []*yaml.Node
	for k, v := range pairs(want) {
		if get(have, k.Value) == nil && (listUnder(k.Value, top) == nil || len(items(v)) > 0) {
			added = append(added, k, v)
		}
	}
	p.addKeys(have, added)
}

func (p pass) list(have, want *yaml.Node, of *Thing) {
	old, wanted := of.labelled(have), of.labelled(want)
	var kept []bool
	for _, label := range old.labels {
		item := wanted.items[label]
		if item != nil {
			p.value(nil, old.items[label], item, nil)
		}
		kept = append(kept, item != nil)
	}
	if p.dropping {
		p.keepOnly(have, kept)
		return
	}
	var added []*yaml.Node
	for _, label := range wanted.labels {
		if old.items[label] == nil {
			added = append(added, wanted.items[label])
		}
	}
	p.addItems(have, added)
}

// keepOnly drops each run of n's children that are not kept.
func (p pass) keepOnly(n *yaml.Node, kept []bool) {
	first := 0
	for i, keep := range append(kept, true) {
		if !keep {
			continue
		}
		if first < i {
			p.drop(n, first, i)
		}
		first = i + 1
	}
}
