package engine

import (
	"testing"
	"time"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/cac"
	"github.com/bexchange/bexchange/exchange"
	"github.com/bexchange/bexchange/internal/fabric"
	"github.com/bexchange/bexchange/ss7/mtp"
	"github.com/bexchange/bexchange/vpc"
)

// pair is two engines joined in memory, on virtual time. The dialogues of package
// console try them with SCCP, credit calls, cells and restarts.
type pair struct {
	testing.TB
	now         time.Time
	alpha, beta *Engine
	cells       fabric.Fabric
	commit      time.Duration // that alpha takes to store records
	cut         bool
	seen        func(*Output) // of alpha
}

func config(name, peer string, pc, theirs mtp.PointCode, line string) Config {
	path := cac.Policy{Capacity: cac.Bandwidth{Out: 100000, In: 100000}}
	return Config{Name: name, Exchange: exchange.Config{
		PointCode: pc, Lines: []exchange.Line{{Number: line}}, Routes: []exchange.Route{{Via: []string{peer}}},
		Peers: []exchange.Peer{{Name: peer, PointCode: theirs, VPCs: []vpc.Config{{VPCI: 1, Policy: path}, {VPCI: 2, Policy: path}}}},
	}}
}

func newPair(t testing.TB) *pair {
	p := &pair{TB: t, now: time.Unix(1_800_000_000, 0), seen: func(*Output) {}}
	p.cells = fabric.NewSwitch().At(p.now)
	start := func(c Config) *Engine {
		e, err := New(p.now, c, nil)
		p.must(err)
		e.Status(p.now, mtp.Status{Kind: mtp.Resume, Affected: c.Exchange.Peers[0].PointCode})
		return e
	}
	p.alpha, p.beta = start(config("alpha", "beta", 100, 200, "1001")), start(config("beta", "alpha", 200, 100, "2001"))
	p.pump()
	return p
}

func (p *pair) must(err error) {
	p.Helper()
	if err != nil {
		p.Fatal(err)
	}
}

func (p *pair) carry(from, to *Engine) bool {
	out := from.Drain()
	if from == p.alpha {
		if len(out.Records) > 0 {
			p.now = p.now.Add(p.commit)
		}
		p.seen(&out)
	}
	from.Carry(p.now, p.cells, out.Orders)
	for _, t := range out.Transfers {
		if !p.cut {
			to.Receive(p.now, t)
		}
	}
	from.Committed(p.now)
	return !out.Empty()
}

func (p *pair) pump() {
	for p.carry(p.alpha, p.beta) || p.carry(p.beta, p.alpha) {
	}
}

// step goes on to alpha's next deadline.
func (p *pair) step() {
	due, ok := p.alpha.Deadline()
	if !ok {
		p.Fatal("alpha waits for nothing")
	}
	if due.After(p.now) {
		p.now = due
	}
	p.alpha.Advance(p.now)
	p.pump()
}

var oneCell = exchange.CallRequest{From: "1001", To: "2001", Traffic: atm.Symmetric(atm.Flow{PCR: 1})}

// start starts a load under token 1, and returns where its report will be.
func (p *pair) start(plan Load) *LoadReport {
	if plan.Classes == nil {
		plan.Classes = []LoadClass{{Weight: 1, Request: oneCell}}
	}
	report := new(LoadReport)
	_, err := p.alpha.StartLoad(p.now, 1, plan, func(r LoadReport) { *report = r })
	p.must(err)
	return report
}

func (p *pair) finish(r *LoadReport) *LoadReport {
	for !r.Done {
		p.step()
	}
	return r
}

func (p *pair) expectHeld(n int) {
	p.Helper()
	if a, b := p.alpha.Exchange().Counters().Calls, p.beta.Exchange().Counters().Calls; a != n || b != n || len(p.alpha.loads.calls) > 0 {
		p.Errorf("alpha holds %d calls, beta %d and loads %d; want %d", a, b, len(p.alpha.loads.calls), n)
	}
}
