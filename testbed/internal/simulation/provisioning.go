package simulation

import (
	"bytes"
	"fmt"
	"maps"
	"slices"
	"strconv"

	"github.com/bexchange/bexchange/exchange"
	"github.com/bexchange/bexchange/testbed/internal/virtual"
)

func (r *run) reload(x *node, edition int, renames bool) {
	if renames {
		edition += lastEdition + 1
	}
	topology, err := r.plan.edition(edition)
	r.must(noPanic, err)
	before, file := x.Config, x.File
	for _, m := range topology.Members {
		if m.Name == x.Name {
			x.File = m.YAML
		}
	}
	r.calm, r.disturbed = false, true // a VPC may now be at one end only
	r.note(x, nil, fmt.Sprint("its file is now edition ", edition))
	clear(x.spareLines)
	r.do(x, nil, "reload")
	if x.Config == before { // the operator takes a refused edit back, since a start would obey it
		x.File = file
	}
	if renamed := x.Name == "a" && x.Config.Exchange.Peers[0].Name != "b"; renamed != x.renames {
		r.count("peers renamed")
		x.renames, x.used = renamed, nil
	}
}

// finishReloads gives the spare VPC back to an end that lacks it.
func (r *run) finishReloads() {
	for end, i := range r.plan.trunks[0] {
		x, peer := r.switches[i], r.switches[i].Config.PointName(r.switches[r.plan.trunks[0][1-end]].PointCode())
		if _, option := x.provisioned(vpcKey{peer, spareVPCI}); r.plan.reloads && option == 0 {
			r.reload(x, lastEdition, x.renames)
		}
	}
}

// changeLine adds or removes a spare line, and often crashes on the way. The change counts
// from its commit, whether or not the file was written and the operator told.
func (r *run) changeLine(x *node) {
	number := fmt.Sprintf("%d09%d", x.Name[0]-'a'+1, r.IntN(3))
	had, verb := x.hasLine(number), "add"
	if had {
		verb = "remove"
	}
	if r.chance(50) {
		x.crash = virtual.Crash{Point: virtual.Point(r.IntN(len(crashPoints)))}
		x.CrashAt(&x.crash)
	}
	r.do(x, nil, "%s line %s", verb, number)
	x.spareLines[number] = !had
	switch {
	case x.Up():
		r.checkLines(x)
	case x.crash.Point == virtual.BeforeCommit:
		x.spareLines[number] = had
	default:
		r.count("changes stored, but not yet in the file")
	}
}

func (x *node) hasLine(number string) bool {
	return slices.ContainsFunc(x.Engine.Config().Exchange.Lines, func(l exchange.Line) bool { return l.Number == number })
}

func (r *run) checkLines(x *node) {
	for _, number := range slices.Sorted(maps.Keys(x.spareLines)) {
		wanted, written := x.spareLines[number], bytes.Contains(x.File, []byte(strconv.Quote(number)))
		if x.hasLine(number) != wanted || written != wanted {
			r.fail(changesKept, x, nil, "line %s: committed %v, in force %v, in the file %v", number, wanted, x.hasLine(number), written)
		}
	}
}
