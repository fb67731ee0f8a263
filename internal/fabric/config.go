package fabric

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"strconv"
	"strings"
	"time"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/cac"
)

// The defaults of a port.
const (
	DefaultContinuity = time.Second // I.610
	DefaultJitter     = 500 * time.Millisecond
)

// The range of a port's times.
const (
	minContinuity = 10 * time.Millisecond
	maxTime       = 24 * time.Hour
)

// Config says where the cells of each VPC go. A VPC that it does not map is
// signalling only.
type Config struct {
	Ports []Port
	VPCs  []Mapping
	Lines []Line
}

// Line is a subscriber's equipment on a port.
type Line struct {
	Port string
	// VPI and VCI are its fixed channel. With neither it signals, on VPI 0.
	VPI, VCI uint16
	// Permanent says that its channel ought to be connected at all times.
	Permanent bool
}

// Port is a link to one other switch.
type Port struct {
	Name string
	// Local and Remote are UDP addresses, as host:port; Switch ignores them.
	// Local port 0 takes a free one. Without Remote, no cell comes or goes.
	// Remote may list several, with commas between: cells go to the one that is heard.
	Local, Remote string
	// Continuity is the time between continuity check cells; both ends must
	// agree on it. Zero is DefaultContinuity. If it is negative, none is sent
	// or expected.
	Continuity time.Duration
	// LossAfter is the silence that fails a VPC. Zero is 3.5 times Continuity.
	LossAfter time.Duration
	// Jitter is added to the CDVT of cells that arrive here, because hosts and
	// IP networks bunch them. Zero is DefaultJitter, and negative is none.
	Jitter time.Duration
	// Emulate makes the way out of the port worse than it is.
	Emulate Emulation
	// Queue is that of the cells that leave for the port's lines.
	Queue Queue
}

// Emulation is what befalls the cells that leave by a port.
type Emulation struct {
	Delay time.Duration
	Loss  float64 // the chance of each cell
}

// maxEmulatedDelay is the longest that a port can hold its cells back.
const maxEmulatedDelay = 10 * time.Second

// Queue says how cells leave by a VPC, or by a port that has lines. With the zero value,
// a cell leaves as it arrives.
type Queue struct {
	Capacity uint32 // cells/s
	// These are admission's. Each call gets the rate and the buffer that it assumes.
	Model    cac.Model
	Buffer   uint32
	Overflow float64
}

// QueueFor returns the queue that keeps what an admission policy promises.
func QueueFor(p *cac.Policy) Queue {
	capacity := uint32(max(p.Capacity.Out, 1)) // with none, cells would not wait at all
	return Queue{Capacity: capacity, Model: p.Model, Buffer: cmp.Or(p.Buffer, cac.DefaultBuffer), Overflow: p.Overflow}
}

// Mapping puts a VPC on a port.
type Mapping struct {
	VPC   VPC
	Port  string
	VPI   uint16
	Queue Queue
}

func (p Port) checksContinuity() bool { return p.Continuity >= 0 }

// interval is the time between a VPC's fault management cells.
func (p Port) interval() time.Duration { return cmp.Or(max(p.Continuity, 0), DefaultContinuity) }

func (p Port) lossAfter() time.Duration { return cmp.Or(p.LossAfter, p.interval()*7/2) }

// hold is how long the state that an AIS or RDI cell declares lasts (I.610).
func (p Port) hold() time.Duration { return p.interval() * 5 / 2 }

func (p Port) jitter() time.Duration { return max(cmp.Or(p.Jitter, DefaultJitter), 0) }

// Validate reports the first mistake. It opens and resolves nothing.
func (c Config) Validate() error {
	vpis := map[string]map[uint16]VPC{}
	for _, p := range c.Ports {
		if vpis[p.Name] != nil {
			return fmt.Errorf("two ports are named %q", p.Name)
		}
		if err := p.validate(); err != nil {
			return fmt.Errorf("port %q: %w", p.Name, err)
		}
		vpis[p.Name] = map[uint16]VPC{}
	}
	mapped := map[VPC]bool{}
	for _, m := range c.VPCs {
		other, taken := vpis[m.Port][m.VPI]
		switch {
		case m.VPC.Peer == "":
			return fmt.Errorf("VPCI %d has no peer", m.VPC.VPCI)
		case mapped[m.VPC]:
			return fmt.Errorf("%v is mapped twice", m.VPC)
		case vpis[m.Port] == nil:
			return fmt.Errorf("%v: there is no port %q", m.VPC, m.Port)
		case m.VPI > atm.MaxVPI:
			return fmt.Errorf("%v: VPI %d is above %d", m.VPC, m.VPI, atm.MaxVPI)
		case taken:
			return fmt.Errorf("%v and %v both have VPI %d on port %q", other, m.VPC, m.VPI, m.Port)
		}
		mapped[m.VPC], vpis[m.Port][m.VPI] = true, m.VPC
	}
	for _, l := range c.Lines {
		if len(vpis[l.Port]) > 0 || vpis[l.Port] == nil {
			return fmt.Errorf("port %q cannot have lines: it must exist, and carry no VPC", l.Port)
		}
	}
	return nil
}

func (p Port) validate() error {
	switch {
	case p.Name == "":
		return errors.New("it has no name")
	case max(p.Continuity, p.LossAfter, p.Jitter) > maxTime:
		return fmt.Errorf("a time is longer than %v", maxTime)
	case p.Emulate.Delay < 0 || p.Emulate.Delay > maxEmulatedDelay:
		return fmt.Errorf("an emulated delay is at most %v", maxEmulatedDelay)
	case !(p.Emulate.Loss >= 0 && p.Emulate.Loss <= 1):
		return errors.New("an emulated loss is between 0 and 1")
	case p.interval() < minContinuity:
		return fmt.Errorf("continuity checks every %v: the least is %v", p.Continuity, minContinuity)
	case p.lossAfter() <= p.interval():
		return fmt.Errorf("loss after %v must be longer than the %v between continuity checks", p.LossAfter, p.interval())
	}
	err := checkAddress("local", p.Local, 0)
	for remote := range strings.SplitSeq(p.Remote, ",") {
		err = cmp.Or(err, checkAddress("remote", remote, 1))
	}
	return err
}

func checkAddress(which, address string, leastPort uint64) error {
	if address == "" {
		return nil
	}
	host, port, _ := net.SplitHostPort(address)
	if n, err := strconv.ParseUint(port, 10, 16); err != nil || n < leastPort || host == "" {
		return fmt.Errorf("%s address %q is not a host and a port, such as 127.0.0.1:9001", which, address)
	}
	return nil
}
