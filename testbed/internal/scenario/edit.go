package scenario

import (
	"slices"

	"go.yaml.in/yaml/v3"
)

// readEdit changes a node's configuration file, for a reload or a restart.
func readEdit(w *words) effect {
	node := w.node()
	_, text := cutWord(w.text)
	w.rest = nil
	var changes yaml.Node
	if err := yaml.Unmarshal([]byte(text), &changes); err != nil {
		w.fail("%v", err)
	} else if len(changes.Content) == 0 || changes.Content[0].Kind != yaml.MappingNode {
		w.fail("keys of the node's file are missing")
	}
	return func(r *runner) (err error) {
		x := r.net.Nodes[node]
		var file yaml.Node
		if err := yaml.Unmarshal(x.File, &file); err != nil {
			return err
		}
		x.File, err = yaml.Marshal(overlay(file.Content[0], changes.Content[0]))
		return err
	}
}

func valueOf(mapping *yaml.Node, key string) *yaml.Node {
	for i := 0; mapping.Kind == yaml.MappingNode && i+1 < len(mapping.Content); i += 2 {
		if mapping.Content[i].Value == key {
			return mapping.Content[i+1]
		}
	}
	return nil
}

// identity is what a list's item is matched by, or "" if it has nothing.
func identity(item *yaml.Node) string {
	for _, key := range []string{"name", "vpci"} {
		if v := valueOf(item, key); v != nil {
			return v.Value
		}
	}
	return ""
}

// overlay lays changes over base as a topology does: mappings merge, so do lists
// whose items have a name or a VPCI, and anything else is replaced.
func overlay(base, changes *yaml.Node) *yaml.Node {
	switch {
	case base.Kind == yaml.MappingNode && changes.Kind == yaml.MappingNode:
		for pair := range slices.Chunk(changes.Content, 2) {
			if old := valueOf(base, pair[0].Value); old != nil {
				*old = *overlay(old, pair[1])
			} else {
				base.Content = append(base.Content, pair...)
			}
		}
	case base.Kind == yaml.SequenceNode && changes.Kind == yaml.SequenceNode && len(changes.Content) > 0 && identity(changes.Content[0]) != "":
		for _, item := range changes.Content {
			same := func(old *yaml.Node) bool { return identity(old) == identity(item) }
			if remove := valueOf(item, "remove"); remove != nil && remove.Value == "true" {
				base.Content = slices.DeleteFunc(base.Content, same)
			} else if i := slices.IndexFunc(base.Content, same); i >= 0 {
				base.Content[i] = overlay(base.Content[i], item)
			} else {
				base.Content = append(base.Content, item)
			}
		}
	default:
		return changes
	}
	return base
}
