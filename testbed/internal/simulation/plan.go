package simulation

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/bexchange/bexchange/internal/config"
)

const (
	renamed    = "2" // follows the name of a peer, once a reload has renamed it
	accessCode = "99"
	linesEach  = 5
	// A network with reloads has a VPC that the first and the last edition of
	// its files have, and the one between them lacks.
	lastEdition = 2
	spareVPCI   = 0
)

// plan is a random network. Its editions, for reloads, differ in capacities,
// VCIs, options, lines and routes.
type plan struct {
	seed        uint64
	size        int
	trunks      [][2]int
	firstSet    int             // the exchange of capability set 1, or -1
	credit      int             // how many control points there are; two share one title
	foreign     map[string]bool // the exchanges of another make, no two of them adjacent
	reloads     bool
	subscribers bool                                    // the first exchanges have a line that signals
	editions    [2 * (lastEdition + 1)]*config.Topology // the second half rename the first exchange's first peer
}

func name(i int) string { return string(rune('a' + i)) }

func newPlan(seed uint64) *plan {
	d := newDice(seed, 1)
	p := &plan{seed: seed, size: pick(d, 2, 2, 3, 3, 3, 4, 4, 5, 6), firstSet: -1, credit: pick(d, 0, 0, 0, 0, 0, 0, 1, 2), foreign: map[string]bool{}, reloads: d.chance(25)}
	ring, mesh := d.chance(50), d.chance(30)
	for i := range p.size {
		for j := range i {
			if j == i-1 || ring && i-j == p.size-1 || mesh && d.chance(40) {
				p.trunks = append(p.trunks, [2]int{j, i})
			}
		}
	}
	if d.chance(15) {
		p.firstSet = d.IntN(p.size)
	}
	for i := range p.size {
		p.foreign[name(i)] = d.chance(35) && !slices.ContainsFunc(p.neighbours(i), func(j int) bool { return p.foreign[name(j)] })
	}
	p.subscribers = d.chance(20)
	return p
}

func controlPoint(i int) string { return fmt.Sprint("scp", i+1) }

func (p *plan) edition(n int) (t *config.Topology, err error) {
	if p.editions[n] == nil {
		p.editions[n], err = config.ParseTopology("topology", []byte(p.text(n)), config.TopologyOptions{})
	}
	return p.editions[n], err
}

// text writes one edition. What all editions share comes from the same dice.
func (p *plan) text(edition int) string {
	alias := "b"
	if edition > lastEdition {
		alias, edition = "b"+renamed, edition-lastEdition-1
	}
	fixed, varied := newDice(p.seed, 2), newDice(p.seed, 3+uint64(edition))
	var b strings.Builder
	b.WriteString("exchanges:\n")
	for i := range p.size {
		fmt.Fprintf(&b, "  %s:\n%s    lines: [%s]\n    routes: [%s]\n", name(i), p.settings(fixed, i), lines(varied, i)+p.accessLine(i), p.routes(varied, i, alias))
	}
	for i := range p.credit {
		fmt.Fprintf(&b, "  %s: {control_point: {}}\n", controlPoint(i))
	}
	b.WriteString("trunks:\n")
	for i, t := range p.trunks {
		fmt.Fprintf(&b, "  - {%s}\n", p.trunk(fixed, varied, t, p.reloads && edition != 1 && i == 0, alias))
	}
	for i := range 2 * p.credit {
		fmt.Fprintf(&b, "  - {between: [%s, %s], signalling_only: true}\n", controlPoint(i/2), name(i%2))
	}
	return b.String()
}

func (p *plan) settings(d dice, i int) string {
	text := fmt.Sprintf("    hops: %d\n", p.size+1) +
		d.maybe(50, "    crankback: %d\n", d.between(1, 3)) +
		d.maybe(30, "    announcement: 3s\n") +
		d.maybe(30, "    echo_control: true\n") +
		d.maybe(25, "    timers: {T1b: %ds, T7b: %ds, T16b: %ds, T40b: %ds, T43b: %ds, T29b: %dms, T30b: %ds}\n",
			d.between(15, 60), d.between(20, 30), d.between(15, 60), d.between(4, 6), d.between(20, 30), d.between(300, 600), d.between(5, 10)) +
		d.maybe(10, "    limits: {calls: %d, half_open: %d}\n", d.between(4, 10), d.between(2, 4))
	if i == p.firstSet {
		text += "    capability_set_1: true\n"
	}
	if p.credit == 2 && i < 2 {
		text += fmt.Sprintf("    credit_switch: {access_code: %q}\n    sccp: {translations: [{prefix: %[1]q, translation_type: 249, mode: load-shared, "+
			"to: [{node: scp1, route_on_ssn: true}, {node: scp2, route_on_ssn: true}]}]}\n", accessCode)
	} else if p.credit == 1 && i < 2 {
		text += fmt.Sprintf("    credit_switch: {access_code: %q, control_point: \"pc=%d,ssn=253\"}\n", accessCode, 100*(p.size+1))
	}
	return text
}

func lines(d dice, i int) string {
	var all []string
	for n, answer := range [linesEach]string{"auto", "auto", "auto", "manual", pick(d, "busy", "never", "manual")} {
		all = append(all, fmt.Sprintf("{number: \"%d00%d\", answer: %s", i+1, n+1, answer)+
			d.maybe(40, ", alert: %s", pick(d, "progress", "none"))+
			d.maybe(40, ", modify: %s", pick(d, "confirm", "confirm", "reject", "ignore"))+
			d.maybe(20, ", max_rate: %d", d.between(100, 400))+
			d.maybe(20, ", multi_homed: true")+"}")
	}
	return strings.Join(all, ", ")
}

// routes lead over a shortest path first, and often over other peers too, which
// can make a loop.
func (p *plan) routes(d dice, from int, alias string) string {
	var all []string
	for to := range p.size {
		if to == from {
			continue
		}
		peers, hops := p.neighbours(from), p.distances(to)
		slices.SortStableFunc(peers, func(a, b int) int { return cmp.Compare(hops[a], hops[b]) })
		via := name(peers[0])
		for _, next := range peers[1:] {
			via += d.maybe(50, ", %s", name(next))
		}
		if from == 0 {
			via = strings.Replace(via, "b", alias, 1)
		}
		all = append(all, fmt.Sprintf("{prefix: \"%d\", via: [%s]%s}", to+1, via, d.maybe(20, ", min_digits: 3")))
	}
	return strings.Join(all, ", ")
}

func (p *plan) neighbours(i int) (peers []int) {
	for _, t := range p.trunks {
		if t[0] == i || t[1] == i {
			peers = append(peers, t[0]+t[1]-i)
		}
	}
	return peers
}

func (p *plan) distances(to int) map[int]int {
	hops := map[int]int{to: 0}
	for queue := []int{to}; len(queue) > 0; queue = queue[1:] {
		for _, next := range p.neighbours(queue[0]) {
			if _, seen := hops[next]; !seen {
				hops[next], queue = hops[queue[0]]+1, append(queue, next)
			}
		}
	}
	return hops
}

func (p *plan) trunk(fixed, varied dice, t [2]int, spare bool, alias string) string {
	var options [2]int
	for end, i := range t {
		if options[end] = varied.between(1, 2); i == p.firstSet {
			options[end] = 1
		}
	}
	var vpcs []string
	lowest := 0 // in percent
	if p.foreign[name(t[0])] || p.foreign[name(t[1])] {
		lowest = 70
	}
	for i := range pick(fixed, 1, 2, 2, 2, 3) {
		vpcs = append(vpcs, fmt.Sprintf("{vpci: %d, capacity: %d", i+1, pick(varied, 500, 1000, 2000, 5000))+
			fixed.maybe(lowest, ", vci_order: lowest")+
			varied.maybe(60, ", vcis: 32-%d", varied.between(33, 38))+
			fixed.maybe(15, ", booking_factor: %s", pick(fixed, "0.5", "1.5"))+
			fixed.maybe(15, ", model: equivalent-capacity")+"}")
	}
	if spare {
		vpcs = append(vpcs, fmt.Sprintf("{vpci: %d, capacity: 1000}", spareVPCI))
	}
	end := pick(fixed, "", "", "", "max_message: 272", "max_message: 272", "international: true", "test_user_part: true")
	near := end
	if t == [2]int{0, 1} {
		near = strings.TrimSuffix("name: "+alias+", "+end, ", ")
	}
	return fmt.Sprintf("between: [%s, %s], option: [%d, %d], links: %d, vpcs: [%s], ends: {%[1]s: {%[8]s}, %[2]s: {%[7]s}}",
		name(t[0]), name(t[1]), options[0], options[1], fixed.between(1, 3), strings.Join(vpcs, ", "), end, near) +
		fixed.maybe(35, ", cells: true, port: {continuity: off}")
}
