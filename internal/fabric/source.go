package fabric

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"time"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/internal/base/timers"
)

// Pattern is how a lasting source sends.
type Pattern string

// The patterns. On an ABR call, each also keeps to the allowed rate.
const (
	Silent   Pattern = "off"
	Constant Pattern = "constant" // evenly, at Rate
	OnOff    Pattern = "on-off"   // bursts of random length at Rate, with random pauses that make the mean Mean
	Greedy   Pattern = "greedy"   // all that the contract allows: for a variable rate, its longest bursts
)

// Source makes a connection's simulated line send until it is told otherwise: the calling
// line, if both ends are local. The zero rates and burst are taken from the contract.
type Source struct {
	ID      uint64
	Pattern Pattern
	Rate    uint32 // cells/s
	Mean    uint32
	Burst   uint32 // the mean, in cells
	CLP     bool
}

// The bounds of sources, which take the time of the switch itself.
const (
	MaxSources    = 1024
	MaxSourceRate = 2_000_000 // cells/s, of all together
)

// line is a simulated line that is sending, or has been sent RM cells.
type line struct {
	connection *connection
	direction  Direction // that it sends in
	timer      timer
	abr        *atm.EndSystem

	Source
	load     uint32 // that it counts for against MaxSourceRate
	tag      uint64
	sequence uint64
	chance   *rand.Rand
	next     time.Time // of the next cell of the pattern
	left     int       // cells of the burst
}

const sourceMark = "bexchange source"

// lineAt returns the line that sends in a direction.
func (s *Switch) lineAt(c *connection, d Direction) *line {
	f := c.flow(d)
	if f.line == nil {
		l := &line{connection: c, direction: d, Source: Source{Pattern: Silent}}
		l.timer.Owner = func(now time.Time) { s.runLine(now, l) }
		f.line = l
	}
	return f.line
}

func (l *line) endSystem() *atm.EndSystem {
	if l.abr == nil {
		contract := l.connection.contract.Value()
		flow, setup := contract.flow(l.direction)
		l.abr = atm.NewEndSystem(flow, setup, contract.roundTrip())
	}
	return l.abr
}

// SetSource is Fabric's.
func (s *Switch) SetSource(now time.Time, order Source) error {
	c, d, err := s.lineOf(order.ID)
	if err != nil {
		return fmt.Errorf("call %d: %w", order.ID, err)
	}
	l, contract := s.lineAt(c, d), c.contract.Value()
	flow, _ := contract.flow(d)
	order, err = order.within(flow)
	if err != nil {
		return fmt.Errorf("call %d: %w", order.ID, err)
	}
	load := order.Rate
	if to := c.paths[d.reverse()]; c.class == atm.ABR && to != nil && to.link != nil {
		load = min(load, to.link.Capacity/16) // such sources share it
	}
	switch {
	case order.Pattern == Silent:
	case l.Pattern == Silent && s.sources == MaxSources:
		return fmt.Errorf("%w: %d sources are sending", ErrBusy, MaxSources)
	case s.sourceLoad-int(l.load)+int(load) > MaxSourceRate:
		return fmt.Errorf("%w: the sources would send more than %d cells/s together", ErrBusy, MaxSourceRate)
	}
	s.silence(l)
	if order.Pattern == Silent {
		return nil
	}
	l.Source, l.load, l.next = order, load, now
	s.sources++
	s.sourceLoad += int(load)
	l.tag, l.sequence, l.chance = s.newTag(now), 0, rand.New(rand.NewPCG(uint64(now.UnixNano()), order.ID))
	if p := c.flow(d).policer; p != nil && p.rested().After(now) {
		l.next = p.rested()
	}
	l.left = l.burst()
	if c.class == atm.ABR {
		l.endSystem()
	}
	s.runLine(now, l)
	return nil
}

// within fills in what an order leaves to the contract.
func (o Source) within(f atm.Flow) (Source, error) {
	switch o.Pattern {
	case Silent:
		return Source{ID: o.ID, Pattern: Silent}, nil
	case Constant:
		o.Rate, o.Mean, o.Burst = cmp.Or(o.Rate, f.SCR, f.PCR), 0, 0
	case Greedy:
		o.Rate, o.Mean, o.Burst = cmp.Or(o.Rate, f.PCR), f.SCR, f.MBS
	case OnOff:
		o.Rate = cmp.Or(o.Rate, f.PCR)
		o.Mean, o.Burst = cmp.Or(o.Mean, f.SCR, max(o.Rate/2, 1)), cmp.Or(o.Burst, f.MBS, 100)
	default:
		return o, fmt.Errorf("there is no pattern %q", o.Pattern)
	}
	if o.Rate == 0 {
		return o, errors.New("it has no rate in this direction")
	}
	if o.Pattern == OnOff && o.Mean > o.Rate {
		return o, fmt.Errorf("a mean of %d cells/s is above the rate of its bursts, %d", o.Mean, o.Rate)
	}
	return o, nil
}

func (s *Switch) silence(l *line) {
	if l.Pattern != Silent {
		s.sources--
		s.sourceLoad -= int(l.load)
	}
	l.Source, l.load = Source{Pattern: Silent}, 0
}

func (l *line) burst() int {
	if l.Pattern == OnOff {
		return max(int(l.chance.ExpFloat64()*float64(l.Burst)+0.5), 1)
	}
	return int(l.Burst)
}

// advance finds when the pattern's next cell is due.
func (l *line) advance() {
	gap := func(cells float64, rate uint32) time.Duration {
		return time.Duration(math.Ceil(cells * float64(time.Second) / float64(rate)))
	}
	l.next = l.next.Add(gap(1, l.Rate))
	l.left--
	if l.left != 0 || l.Mean == 0 || l.Mean >= l.Rate {
		return
	}
	pause := gap(float64(l.Burst), l.Mean) - gap(float64(l.Burst), l.Rate)
	if l.Pattern == OnOff {
		pause = time.Duration(l.chance.ExpFloat64() * float64(pause))
	}
	l.next, l.left = l.next.Add(pause), l.burst()
}

// runLine sends the cells that are due, and sets the timer for the next.
func (s *Switch) runLine(now time.Time, l *line) {
	if earliest := now.Add(-maxLateness); l.next.Before(earliest) {
		l.next = earliest
	}
	for {
		data := l.Pattern != Silent && !l.next.After(now)
		turn, ok := atm.Turn{At: l.next, Data: true}, data
		if l.abr != nil {
			turn, ok = l.abr.Next(now, data)
		}
		if !ok {
			break
		}
		if turn.Data {
			turn.Cell = l.cell()
			l.advance()
		}
		s.carry(turn.At, now, l.connection, l.direction, &turn.Cell)
	}
	var wake timers.Earliest
	data := l.Pattern != Silent && !l.next.After(now)
	wake.Consider(l.next, l.Pattern != Silent && !data)
	if l.abr != nil {
		wake.Consider(l.abr.Deadline(data))
	}
	if wake.Running {
		s.timers.Start(&l.timer, wake.Due)
	}
}

func (l *line) cell() atm.Cell {
	cell := atm.Cell{CLP: l.CLP}
	l.sequence++
	copy(cell.Payload[:], sourceMark)
	binary.BigEndian.PutUint64(cell.Payload[len(sourceMark):], l.tag)
	binary.BigEndian.PutUint64(cell.Payload[len(sourceMark)+8:], l.sequence)
	return cell
}

// sink follows the numbers of a source's cells.
type sink struct{ tag, last uint64 }

// deliver gives a cell to the simulated line at the end of a direction.
func (s *Switch) deliver(now time.Time, c *connection, d Direction, cell *atm.Cell) {
	if f := c.flow(d); cell.Type.IsUser() && string(cell.Payload[:len(sourceMark)]) == sourceMark {
		numbers := cell.Payload[len(sourceMark):]
		tag, sequence := binary.BigEndian.Uint64(numbers), binary.BigEndian.Uint64(numbers[8:])
		switch {
		case tag != f.sink.tag: // what it sent before this switch knew the call is not known
			f.sink = sink{tag, sequence}
		case sequence > f.sink.last:
			f.counters.Missing += sequence - f.sink.last - 1
			f.sink.last = sequence
		default:
			f.counters.Misordered++
		}
	}
	back := c.flow(d.reverse()).line
	if cell.Type == atm.PayloadRM && c.elastic {
		back = s.lineAt(c, d.reverse())
		back.endSystem().Receive(now, cell)
		s.timers.Start(&back.timer, now)
	} else if back != nil && back.abr != nil {
		back.abr.Receive(now, cell)
	}
}

// closeLine ends a direction's line, which its connection has lost.
func (s *Switch) closeLine(f *flow) {
	if f.line != nil {
		s.silence(f.line)
		s.timers.Stop(&f.line.timer)
		f.line = nil
	}
}
