package config

import (
	"fmt"
	"slices"

	"github.com/bexchange/bexchange/internal/base/units"
	"go.yaml.in/yaml/v3"
)

const maxMembers = 7

func (n *network) readMembers(s *site) {
	if v := take(s.stated, "members"); v != nil {
		count, err := units.ParseNumber(v.Value)
		if s.members = int(count); err != nil || count < 1 || count > maxMembers {
			n.fail(v.Line, "members: write how many controllers the exchange has, such as 3")
			s.members = 0
		}
	}
}

// addMembers gives each member of a group its own directory and addresses, and has the
// far end of each port follow whichever is active.
func (n *network) addMembers(s *site) {
	w := writer(s.line)
	group := w.block()
	for i := range s.members {
		name := fmt.Sprint(s.name, "-", i+1)
		w.add(group, "members", w.inline("name", name, "address", n.address(w, s, ForAPI)))
		own := w.block("data_dir", "data/"+name, "cluster", w.block("member", name))
		s.own = append(s.own, own)
		if i == 0 {
			continue
		}
		merge(own, w.block("api", w.block("listen", n.address(w, s, ForAPI))))
		for _, port := range items(get(s.file, "ports")) {
			local := n.address(w, s, ForCells)
			w.add(own, "ports", w.block("name", get(port, "name"), "local", local))
			n.alsoSendTo(get(port, "local"), local)
		}
	}
	if s.members > 0 {
		merge(s.file, w.block("cluster", group))
	}
}

func (n *network) alsoSendTo(first, other *yaml.Node) {
	for _, s := range n.sites {
		for _, port := range items(get(s.file, "ports")) {
			if remotes := collect(items(get(port, "remote")), func(v *yaml.Node) string { return v.Value }); first != nil && slices.Contains(remotes, first.Value) {
				take(port, "remote")
				merge(port, writer(port.Line).block("remote", writer(port.Line).names(append(remotes, other.Value))))
			}
		}
	}
}

// files returns the tree of an exchange's file, or those of its members.
func (s *site) files() []*yaml.Node {
	if s.members == 0 {
		return []*yaml.Node{s.file}
	}
	return collect(s.own, func(own *yaml.Node) *yaml.Node { return merge(clone(s.file), own) })
}
