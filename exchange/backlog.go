package exchange

import (
	"time"

	"github.com/bexchange/bexchange/bisup"
)

// One step of the backlog resets so many VPCs and deletes so many records. The pause
// keeps the acknowledgements, which are stored too, from coming all at once.
const (
	backlogResets    = 256
	backlogDeletions = 1024
	backlogPause     = 10 * time.Millisecond
)

// backlog is what a change of many VPCs leaves to be done in steps. It is not
// stored: a restart finds the same work by comparing the store with the configuration.
type backlog struct {
	fresh     []*path // they are out of service, and await their first reset
	leftovers []leftover
	timer     timer
}

// leftover is a record of a VPC that is gone. The VPC's own record comes before those of
// its resets, so that no crash leaves it known while its first reset is forgotten.
type leftover struct {
	Record
	vpci bisup.VPCI
}

// eraseLater is erase for a record of a VPC that is being removed.
func (x *Exchange) eraseLater(d durable, vpci bisup.VPCI) {
	e := d.status()
	if e.stored {
		table, key := d.appendKey(nil)
		x.dropLater(Record{Table: table, Key: key}, vpci)
	}
	e.gone, e.stored = true, false
}

func (x *Exchange) dropLater(r Record, vpci bisup.VPCI) {
	x.backlog.leftovers = append(x.backlog.leftovers, leftover{r, vpci})
}

// startBacklog follows each change of the configuration. A VPC of which nothing is
// known must be reset: the peer may still hold connections on it (3.2 c).
func (x *Exchange) startBacklog() {
	b := &x.backlog
	b.fresh = nil
	for _, p := range x.peers {
		before := len(b.fresh)
		for _, v := range p.paths {
			if !v.known {
				v.Resetting = true
				b.fresh = append(b.fresh, v)
			}
		}
		p.starting = p.starting && len(b.fresh) > before
	}
	var later []leftover
	for _, l := range b.leftovers {
		if _, v := x.owner(l.Key, l.vpci); v != nil {
			x.dropRecord(l.Record) // the VPC is back, and its old records must not pass for its own
		} else {
			later = append(later, l)
		}
	}
	b.leftovers = later
	x.stepBacklog()
}

func (x *Exchange) stepBacklog() {
	b := &x.backlog
	for _, v := range takeFirst(&b.fresh, backlogResets) {
		x.resetIfNew(v)
	}
	for _, l := range takeFirst(&b.leftovers, backlogDeletions) {
		x.dropRecord(l.Record)
	}
	x.timers.Stop(&b.timer)
	if len(b.fresh)+len(b.leftovers) > 0 {
		x.after(&b.timer, backlogPause, x.stepBacklog)
	}
}

func takeFirst[T any](list *[]T, n int) []T {
	all := *list
	if len(all) <= n {
		*list = nil
		return all
	}
	*list = all[n:]
	return all[:n]
}

// resetIfNew begins a VPC's first reset, if that is still to come. It must precede whatever
// else stores the VPC or blocks it: a record makes it known, and a reset unblocks it.
func (x *Exchange) resetIfNew(v *path) {
	if !v.known {
		x.resetPath(v)
	}
}
