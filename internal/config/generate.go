package config

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/bexchange/bexchange/internal/base/units"
)

// generate makes the tree of each exchange's file: first what the topology
// implies, and over that what it states.
func (n *network) generate() {
	codes := map[string]string{}
	for i, s := range n.sites {
		w := writer(s.line)
		s.stated = merge(w.block(), n.plan.All, s.stated)
		if name := take(s.stated, "name"); name != nil && !strings.EqualFold(name.Value, s.name) {
			n.fail(name.Line, "name: this exchange is already named %q", s.name)
		}
		n.readMembers(s)
		s.code = cmp.Or(take(s.stated, "point_code"), w.node(100*(i+1)))
		if other, taken := codes[s.code.Value]; taken {
			n.fail(s.code.Line, "point_code: %s and %s both have %.40s", other, s.name, s.code.Value)
		}
		codes[s.code.Value] = s.name
		s.file = w.block("name", s.name, "point_code", s.code, "data_dir", "data/"+s.name, "api", n.address(w, s, ForAPI))
		if s.prefix = strconv.Itoa(i + 1); len(n.sites) > 9 { // no prefix may begin another
			s.prefix = strconv.Itoa(i + 11)
		}
	}
	for _, t := range n.trunks {
		n.checkTrunk(t)
		if t.Through == "" {
			n.addLinks(t)
		}
	}
	for _, t := range n.trunks {
		n.addNeighbours(t)
	}
	for _, s := range n.sites {
		n.addRoutes(s)
		if w := writer(s.line); len(s.peers) > 0 || len(s.links) == 0 {
			w.add(s.file, "lines", w.inline("number", w.quoted(s.prefix+"001"), "answer", "auto"))
		}
	}
	for _, s := range n.sites {
		merge(s.file, s.stated)
		n.addAccesses(s)
	}
	for _, s := range n.sites {
		n.addMembers(s)
	}
}

func (n *network) address(w writer, s *site, use Use) *yaml.Node {
	n.issued[use]++
	if n.options.Address == nil {
		return w.node(fmt.Sprint("127.0.0.1:", [...]int{8700, 2904, 9000}[use]+n.issued[use]))
	}
	address, err := n.options.Address(s.name, use)
	if err != nil && n.addressErr == nil {
		n.addressErr = fmt.Errorf("finding an address for %s: %w", s.name, err)
	}
	return w.node(address)
}

// addAccesses gives a port of its own to each line that has equipment and names none.
func (n *network) addAccesses(s *site) {
	for _, line := range items(get(s.file, "lines")) {
		if w := writer(line.Line); get(line, "port") == nil && cmp.Or(get(line, "uni"), get(line, "vci")) != nil && get(line, "number") != nil {
			name := "line-" + strings.TrimPrefix(get(line, "number").Value, "+")
			merge(line, w.block("port", name))
			w.add(s.file, "ports", w.block("name", name, "local", n.address(w, s, ForCells), "remote", n.address(w, s, ForCells)))
		}
	}
}

func (n *network) checkTrunk(t trunk) {
	for name, keys := range pairs(n.keys(t.Ends, "ends")) {
		if s := n.find(name.Value); s != t.sites[0] && s != t.sites[1] {
			n.fail(name.Line, "ends: %.40q is not an end of this trunk: use %s or %s", name.Value, t.sites[0].name, t.sites[1].name)
		}
		for _, key := range []string{"vpc", "link", "port"} {
			n.keys(get(n.keys(keys, name.Value), key), key)
		}
	}
	if t.Option != nil && len(items(t.Option)) != 1 && len(items(t.Option)) != 2 {
		n.fail(t.Option.Line, "option: write 1 or 2, or one for each end, as in [1, 2]")
	}
}

// end returns what is stated for one end of a trunk alone.
func (t trunk) end(s *site) *yaml.Node { return mappingOnly(get(t.Ends, s.name)) }

func mappingOnly(v *yaml.Node) *yaml.Node {
	if v != nil && v.Kind != yaml.MappingNode {
		return nil
	}
	return v
}

func (n *network) addLinks(t trunk) {
	w := writer(t.line)
	roles := [...]string{"listen", "connect"}
	if t.sites[0].members > 0 { // whichever member is active connects
		roles[0], roles[1] = roles[1], roles[0]
		if t.sites[1].members > 0 {
			n.fail(t.line, "a topology's trunk can have a group at one end only")
		}
	}
	for k := range t.Links {
		address := n.address(w, t.sites[0], ForLink)
		for i, s := range t.sites {
			other := t.sites[1-i]
			link := w.block("name", "to-"+other.name+when(k > 0, "-%d", k+1), "transport", n.options.Transport, roles[i], address)
			link = merge(link, t.Link, mappingOnly(get(t.end(s), "link")))
			w.add(s.file, "links", link)
			s.links[other] = append(s.links[other], link)
		}
	}
}

// linkNames returns the links by which s reaches the other end of t.
func (n *network) linkNames(t trunk, s, other *site) []string {
	links := s.links[other]
	if t.Through != "" {
		if links = s.links[n.find(t.Through)]; links == nil {
			n.fail(t.line, "through: %s has no trunk to %q: add one", s.name, t.Through)
		}
		for _, link := range links {
			if get(link, "transfer_point") == nil {
				merge(link, writer(link.Line).block("transfer_point", true))
			}
		}
	}
	return collect(links, func(link *yaml.Node) string { return get(link, "name").Value })
}

func (n *network) addNeighbours(t trunk) {
	w := writer(t.line)
	var cells [2]*yaml.Node
	if *t.Cells && !*t.SignallingOnly {
		cells = [2]*yaml.Node{n.address(w, t.sites[0], ForCells), n.address(w, t.sites[1], ForCells)}
	}
	for i, s := range t.sites {
		other, end := t.sites[1-i], clone(t.end(s))
		names := n.linkNames(t, s, other)
		if names == nil {
			continue
		}
		take(end, "link")
		each, portKeys, port := mappingOnly(take(end, "vpc")), mappingOnly(take(end, "port")), (*yaml.Node)(nil)
		entry := w.block("name", other.name, "point_code", clone(other.code), "links", w.names(names))
		if *t.SignallingOnly {
			w.add(s.file, "signalling_points", merge(entry, end))
			continue
		}
		if cells[i] != nil {
			port = merge(w.block("name", "to-"+other.name, "local", cells[i], "remote", cells[1-i]), t.Port, portKeys)
			w.add(s.file, "ports", port)
		}
		option := w.node(1)
		if options := items(t.Option); len(options) > 0 {
			option = clone(options[i%len(options)])
		}
		entry.Content = append(entry.Content, w.node("option"), option)
		n.addVPCs(t, entry, end, each, port, i == 1)
		w.add(s.file, "peers", entry)
		if len(items(get(entry, "vpcs"))) > 0 {
			s.peers = append(s.peers, other)
		}
	}
}

// addVPCs gives a peer its VPCs and what its end states. A trunk's out and in
// are those of its first end, so the second has them reversed.
func (n *network) addVPCs(t trunk, peer, end, each, port *yaml.Node, reversed bool) {
	w := writer(t.line)
	complete := func(v *yaml.Node) *yaml.Node {
		base := w.inline("vpci", 0, "capacity", 100000)
		if get(v, "vpci") == nil {
			take(base, "vpci") // so that its lack is reported
		}
		if port != nil {
			merge(base, w.block("port", get(port, "name")))
		}
		base = merge(base, t.VPC, v)
		if room := get(base, "capacity"); reversed && get(room, "out") != nil && get(room, "in") != nil {
			out, in := get(room, "out"), get(room, "in")
			*out, *in = *in, *out
		}
		return merge(base, each)
	}
	known := map[string]bool{}
	for _, v := range n.listVPCs(t) {
		known[identity(v, "vpci")] = true
		w.add(peer, "vpcs", complete(v))
	}
	for _, v := range items(get(end, "vpcs")) {
		if id := identity(v, "vpci"); id != "" && !known[id] {
			known[id] = true
			w.add(peer, "vpcs", complete(writer(v.Line).inline("vpci", get(v, "vpci"))))
		}
	}
	merge(peer, end)
}

func (n *network) listVPCs(t trunk) (list []*yaml.Node) {
	total := int64(2)
	if v := t.VPCs; v != nil && v.Kind == yaml.ScalarNode {
		var err error
		if total, err = units.ParseNumber(v.Value); err != nil || total > maxVPCs {
			n.fail(v.Line, "vpcs: write a number up to %d, or a list such as [{vpci: 1, capacity: 1000}]", maxVPCs)
			total = 1
		}
	} else if v != nil {
		return collect(items(v), func(item *yaml.Node) *yaml.Node {
			if item.Kind != yaml.MappingNode {
				return writer(item.Line).inline("vpci", item)
			}
			return item
		})
	}
	for vpci := range total {
		list = append(list, writer(t.line).inline("vpci", vpci+1))
	}
	return list
}

// distances counts the trunks from each exchange that can reach the target.
func (n *network) distances(target *site) map[*site]int {
	hops := map[*site]int{target: 0}
	for queue := []*site{target}; len(queue) > 0; queue = queue[1:] {
		for _, s := range n.sites {
			if _, seen := hops[s]; !seen && slices.Contains(s.peers, queue[0]) {
				hops[s], queue = hops[queue[0]]+1, append(queue, s)
			}
		}
	}
	return hops
}

// addRoutes routes to every other exchange, over each peer on a shortest path.
func (n *network) addRoutes(s *site) {
	w := writer(s.line)
	var order [][2]string
	via := map[[2]string][]string{}
	for _, target := range n.sites {
		hops := n.distances(target)
		for _, next := range s.peers {
			if left, reaches := hops[next]; !reaches || left >= hops[s] {
				continue
			}
			for _, match := range target.matches() {
				if via[match] == nil {
					order = append(order, match)
				}
				if !slices.Contains(via[match], next.name) {
					via[match] = append(via[match], next.name)
				}
			}
		}
	}
	for _, match := range order {
		w.add(s.file, "routes", w.inline(match[0], w.quoted(match[1]), "via", w.names(via[match])))
	}
}

// matches returns the keys and values of the routes that lead to s: its prefix,
// and those of its stated lines that the prefix does not cover.
func (s *site) matches() [][2]string {
	all := [][2]string{{"prefix", s.prefix}}
	for _, line := range items(get(s.stated, "lines")) {
		number, _ := parseDigits(cmp.Or(get(line, "number"), line).Value)
		if plain := strings.TrimPrefix(number, "+"); plain != "" && strings.Trim(plain, "0123456789") == "" && !strings.HasPrefix(number, s.prefix) {
			all = append(all, [2]string{"prefix", number})
		}
		if prefix, code := get(line, "aesa_prefix"), s.code.Value; !isNull(prefix) {
			digits, _ := parseAESAPrefix(prefix.Value)
			all = append(all, [2]string{"aesa", digits})
		} else if pc, err := units.ParseNumber(code); get(line, "uni") != nil && err == nil {
			all = append(all, [2]string{"aesa", defaultPrefix(uint32(pc))})
		}
		if aesa := get(line, "aesa"); !isNull(aesa) && aesa.Value != "" {
			all = append(all, [2]string{"aesa", strings.ToLower(strings.ReplaceAll(aesa.Value, ".", ""))})
		}
	}
	return all
}
