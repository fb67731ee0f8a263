package node

import (
	"time"

	"github.com/bexchange/bexchange/exchange"
)

// A busy loop is not overloaded: group commit keeps it busy at any rate. It is
// overloaded when, besides, round after round leaves work waiting.
const (
	moderateAfter = 500 * time.Millisecond // behind, without a break
	severeAfter   = time.Second
	calmAfter     = time.Second // without being behind
	// Once calls have been refused, and until it is calm, it is known that the
	// backlog is no passing burst. Waiting long would only delay the calls taken.
	severeAgainAfter = 100 * time.Millisecond

	busyAbove = 0.8 // utilisation without which the level does not rise
	idleBelow = 0.3 // and at which it falls without waiting
	// utilisationSpan is the time over which utilisation is smoothed.
	utilisationSpan = 250 * time.Millisecond
)

// gauge turns the rounds of the loop into a congestion level (Q.2764 3.6).
type gauge struct {
	level       exchange.Level
	utilisation float64
	lastEnd     time.Time
	behindSince time.Time // zero while it keeps up
	lastBehind  time.Time
	refused     bool // it has been severe since it was last calm
}

// round takes a round's start and end, and whether it left work waiting.
func (g *gauge) round(start, end time.Time, behind bool) {
	if span := end.Sub(g.lastEnd); span > 0 {
		share := float64(end.Sub(start)) / float64(span)
		g.utilisation += (share - g.utilisation) * min(float64(span)/float64(utilisationSpan), 1)
	}
	g.lastEnd = end
	if behind {
		g.rise(end)
	} else {
		g.fall(end)
	}
}

func (g *gauge) rise(now time.Time) {
	if g.lastBehind = now; g.behindSince.IsZero() {
		g.behindSince = now
	}
	switch lag := now.Sub(g.behindSince); {
	case g.utilisation < busyAbove:
	case lag >= severeAfter, g.refused && lag >= severeAgainAfter:
		g.level, g.refused = exchange.SevereCongestion, true
	case lag >= moderateAfter:
		g.level = max(g.level, exchange.MildCongestion)
	}
}

// fall stops refusing calls as soon as the backlog has gone, but has the
// neighbours hold back a while longer.
func (g *gauge) fall(now time.Time) {
	g.behindSince, g.level = time.Time{}, min(g.level, exchange.MildCongestion)
	if now.Sub(g.lastBehind) >= calmAfter || g.utilisation < idleBelow {
		g.level, g.refused = exchange.NoCongestion, false
	}
}
