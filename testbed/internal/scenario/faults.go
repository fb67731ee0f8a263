package scenario

import (
	"errors"
	"fmt"
	"slices"

	"github.com/bexchange/bexchange/exchange"
	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/internal/operator/console"
	"github.com/bexchange/bexchange/ss7/mtp"
	"github.com/bexchange/bexchange/testbed/internal/virtual"
)

// readLinks reads two nodes, and returns what does something to their links.
func readLinks(w *words) func(do func(*virtual.Link)) effect {
	which := w.number(w.option("--link", "0"), 255)
	a, b := w.node(), w.node()
	return func(do func(*virtual.Link)) effect {
		return func(r *runner) error {
			links := r.net.Between(r.net.Nodes[a], r.net.Nodes[b])
			if len(links) < max(which, 1) {
				return fmt.Errorf("there are %d links between these nodes: add some to the topology", len(links))
			}
			if which > 0 {
				links = links[which-1 : which]
			}
			r.net.Together(func() {
				for _, l := range links {
					do(l)
				}
			})
			return nil
		}
	}
}

func readCut(w *words) effect     { return readLinks(w)((*virtual.Link).Cut) }
func readRestore(w *words) effect { return readLinks(w)((*virtual.Link).Restore) }

func readDelay(w *words) effect {
	each, d := readLinks(w), w.duration()
	return each(func(l *virtual.Link) { l.Delay = d })
}

// whileUp is an effect on a node that must be running.
func whileUp(node int, do func(*runner, *virtual.Node)) effect {
	return func(r *runner) error {
		x := r.net.Nodes[node]
		if !x.Up() {
			return errors.New(x.Name + " is down: restart it first")
		}
		do(r, x)
		return nil
	}
}

func readStatus(w *words) effect {
	level, user := w.number(w.option("--level", "0"), 3), w.number(w.option("--si", "9"), 15)
	node := w.node()
	s := []mtp.Status{
		{Kind: mtp.Pause}, {Kind: mtp.Resume}, {Kind: mtp.Changeover}, {Kind: mtp.Congested, Level: uint8(level)},
		{Kind: mtp.UserUnavailable}, {Kind: mtp.UserUnavailable, Cause: mtp.Unequipped}, {Kind: mtp.UserUnavailable, Cause: mtp.Inaccessible},
	}[w.choice("pause", "resume", "changeover", "congested", "unavailable", "unequipped", "inaccessible")]
	about := w.node()
	return whileUp(node, func(r *runner, x *virtual.Node) {
		s.User, s.Affected = mtp.ServiceIndicator(user), r.net.Nodes[about].PointCode()
		if x.Indicate(s); s.Kind == mtp.Pause {
			r.paused = append(r.paused, direction{node, about})
		}
	})
}

func readOverload(w *words) effect {
	node, level := w.node(), w.number(w.next("the level"), int(exchange.SevereCongestion))
	return whileUp(node, func(r *runner, x *virtual.Node) { x.Engine.SetLoad(r.net.Now(), exchange.Level(level)) })
}

func readCrash(w *words) effect {
	return whileUp(w.node(), func(_ *runner, x *virtual.Node) { x.Crash() })
}

func readDoom(w *words) effect {
	on, node := w.option("--on", ""), w.node()
	crash := virtual.Crash{Point: virtual.Point(w.choice("before-commit", "after-commit", "after-orders", "after-sending"))}
	if crash.Point == virtual.AfterSending {
		crash.Sent = w.number(w.next("the number of messages"), 1e6)
	}
	return func(r *runner) error {
		x := r.net.Nodes[node]
		if on != "" {
			crash.When = func(out *engine.Output) bool {
				return slices.ContainsFunc(out.Transfers, func(t mtp.Transfer) bool {
					return isType(new(r.decode(&virtual.Message{From: x, Transfer: t})), on)
				})
			}
		}
		x.CrashAt(&crash)
		r.doomedAt[x] = r.line
		return nil
	}
}

func readRestart(w *words) effect {
	cold, node := w.flag("--cold"), w.node()
	return func(r *runner) error {
		x := r.net.Nodes[node]
		if err := x.Start(cold); err != nil {
			r.say(x, "does not start: "+console.Lines(err.Error()))
		}
		return nil
	}
}
