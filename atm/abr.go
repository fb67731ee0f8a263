package atm

import "time"

// The parameters of ABR that signalling does not negotiate here, at their defaults.
const (
	nrm  = 32                     // cells for each forward RM cell, at most
	mrm  = 2                      // other cells between two, at least
	trm  = 100 * time.Millisecond // the longest between two, while cells are sent
	adtf = 500 * time.Millisecond // the rest after which a source falls back to its ICR
	cdf  = 1.0 / 16               // what is cut off when no RM cell returns
	tcr  = 10                     // out-of-rate forward RM cells a second
)

// catchUp is how late a busy end system may be asked, and still send all that was due.
const catchUp = 20 * time.Millisecond

// EndSystem is one end of an ABR connection: the source of one direction, and the
// destination of the other. It has no clock, and no data of its own: it says when the next
// cell may leave, and whether that is an RM cell or the user's.
type EndSystem struct {
	pcr, mcr, icr, rif, rdf float64
	crm                     uint32

	acr        float64
	last       time.Time // the slot of the last in-rate cell
	resting    bool      // it has had nothing to send since
	forwardAt  time.Time
	others     int    // in-rate cells since the last forward RM cell
	unanswered uint32 // forward RM cells since the last one returned
	turned     bool   // a backward cell has gone since the last forward one
	probedAt   time.Time

	congested bool // the last data cell had EFCI
	waiting   bool // turn has yet to be returned
	turn      RM

	marked, returned uint32
	heard            bool
}

// NewEndSystem returns one that sends as a direction's contract and set-up parameters say.
// frtt is the connection's fixed round-trip time.
func NewEndSystem(f Flow, setup ABRFlow, frtt time.Duration) *EndSystem {
	e := &EndSystem{resting: true}
	e.SetContract(f, setup, frtt)
	e.acr = e.icr
	return e
}

// SetContract takes the rates after a modification.
func (e *EndSystem) SetContract(f Flow, setup ABRFlow, frtt time.Duration) {
	factor := func(code uint8) float64 { return float64(uint32(1)<<min(code, 15)) / 32768 }
	e.pcr, e.mcr, e.icr = float64(f.PCR), float64(f.MCR), float64(setup.ICR)
	if frtt > 0 {
		e.icr = min(e.icr, float64(setup.TBE)/frtt.Seconds())
	}
	e.icr, e.acr = e.bounded(e.icr), e.bounded(e.acr)
	e.rif, e.rdf = factor(setup.RIF), factor(setup.RDF)
	e.crm = max((setup.TBE+nrm-1)/nrm, 1)
}

func (e *EndSystem) bounded(rate float64) float64 { return max(e.mcr, min(rate, e.pcr)) }

// ACR returns the allowed cell rate.
func (e *EndSystem) ACR() uint32 { return uint32(e.acr) }

// Heard reports whether the far end has ever returned an RM cell.
func (e *EndSystem) Heard() bool { return e.heard }

// Receive takes any cell that arrives on the connection.
func (e *EndSystem) Receive(now time.Time, c *Cell) {
	if c.Type.IsUser() {
		e.congested = c.Type.Congested()
	}
	if c.Type != PayloadRM {
		return
	}
	switch rm, err := ParseRM(c.Payload); {
	case err != nil:
	case rm.Backward:
		e.adjust(now, rm)
	default:
		// A newer cell overwrites one that waits, but not its news of congestion.
		rm.CI = rm.CI || e.congested || e.waiting && e.turn.CI
		rm.Backward, rm.BN = true, false
		e.turn, e.waiting, e.congested = rm, true, false
	}
}

func (e *EndSystem) adjust(now time.Time, rm RM) {
	if !rm.BN {
		e.unanswered, e.heard = 0, true
		e.returned = max(e.returned, rm.Sequence)
	}
	wasDue := e.acr >= 1 && !e.slot().After(now)
	switch {
	case rm.CI:
		e.acr -= e.acr * e.rdf
	case !rm.NI:
		e.acr += e.pcr * e.rif
	}
	e.acr = e.bounded(min(e.acr, float64(rm.ER)))
	e.resting = e.resting || !wasDue // a higher rate gives no slots in the past
}

func (e *EndSystem) slot() time.Time {
	return e.last.Add(time.Duration(float64(time.Second)/e.acr) + 1)
}

// stalled reports whether the rate is too low for the loop to work in-rate.
func (e *EndSystem) stalled() bool { return e.acr < tcr }

// Deadline returns when [EndSystem.Next] will have a cell, given whether data waits.
func (e *EndSystem) Deadline(data bool) (due time.Time, ok bool) {
	if e.stalled() && e.waiting {
		return e.last, true
	}
	if e.acr >= 1 && (data || e.waiting) {
		due, ok = e.slot(), true
	}
	if probe := e.probedAt.Add(time.Second / tcr); e.probes(data) && (!ok || probe.Before(due)) {
		return probe, true
	}
	return due, ok
}

// probes reports whether out-of-rate forward cells are to be sent.
func (e *EndSystem) probes(data bool) bool { return data && e.stalled() && e.pcr > 0 || !e.Flushed() }

// Turn is a cell's turn to leave.
type Turn struct {
	// At is when it was due, which is a little before now if Next was called late.
	At time.Time
	// Data says that the user's next cell goes. Otherwise Cell does, on the same channel.
	Data bool
	Cell Cell
}

// Next returns the cell that is due, if one is. data says whether the user has one waiting.
func (e *EndSystem) Next(now time.Time, data bool) (t Turn, ok bool) {
	switch {
	case e.stalled() && e.waiting:
		return e.rmTurn(now, e.takeWaiting(), true), true
	case e.probes(data) && !now.Before(e.probedAt.Add(time.Second/tcr)):
		e.probedAt = now
		return e.rmTurn(now, e.forward(), true), true
	case e.acr < 1 || !data && !e.waiting:
		e.resting = true
		return t, false
	case e.slot().After(now):
		return t, false
	}
	earliest := now
	if !e.resting {
		earliest = now.Add(-catchUp)
	}
	e.last, e.resting = e.slot(), false
	if e.last.Before(earliest) {
		e.last = earliest
	}
	return e.inRate(data), true
}

func (e *EndSystem) inRate(data bool) Turn {
	now := e.last
	since := now.Sub(e.forwardAt)
	switch {
	case e.forwardAt.IsZero() || e.others >= nrm-1 || e.others >= mrm && since >= trm:
		if since > adtf {
			e.acr = min(e.acr, e.icr)
		}
		if e.unanswered >= e.crm {
			e.acr = e.bounded(e.acr - e.acr*cdf)
		}
		e.forwardAt, e.others, e.turned = now, 0, false
		e.unanswered++
		return e.rmTurn(now, e.forward(), false)
	case e.waiting && (!e.turned || !data):
		e.others++
		e.turned = true
		return e.rmTurn(now, e.takeWaiting(), false)
	}
	e.others++
	return Turn{At: now, Data: true}
}

func (e *EndSystem) forward() RM {
	return RM{ER: uint32(e.pcr), CCR: uint32(e.acr), MCR: uint32(e.mcr), Sequence: e.marked}
}

func (e *EndSystem) takeWaiting() RM {
	e.waiting = false
	return e.turn
}

func (e *EndSystem) rmTurn(at time.Time, rm RM, outOfRate bool) Turn {
	return Turn{At: at, Cell: Cell{Type: PayloadRM, CLP: outOfRate, Payload: rm.Payload()}}
}

// Flush has a numbered RM cell follow the data so far, until one returns. It does nothing
// if the far end has never returned any.
func (e *EndSystem) Flush() {
	if e.heard {
		e.marked++
	}
}

// Flushed reports whether the data before the last [EndSystem.Flush] has left every queue.
func (e *EndSystem) Flushed() bool { return e.returned >= e.marked }
