package fabric

import (
	"fmt"
	"sync"
	"time"
)

// UDP is the software fabric on sockets and the wall clock: one cell in each
// datagram. It is safe for concurrent use. Its methods are Switch's.
type UDP struct {
	// wire is held from making cells until they are written, which keeps them
	// in order. It is taken before mu. No write waits for a socket.
	wire   sync.Mutex
	filled []*socket // those with cells to flush

	mu           sync.Mutex
	core         *Switch
	sockets      map[string]*socket // by port; changed under both locks
	alarm        *time.Timer
	alarmAt      time.Time
	wokeAt       time.Time
	closed       bool
	overloadedAt time.Time

	configuring sync.Mutex // one Configure or Close at a time
	epoch       time.Time
	events      *eventQueue
	readers     sync.WaitGroup
}

var _ Fabric = (*UDP)(nil)

// tick is the least time between two wakings of the switch. Each sends a batch of cells.
const tick = time.Millisecond

// Listen opens the ports of a configuration, which may have none.
func Listen(c Config) (*UDP, error) {
	u := &UDP{core: NewSwitch(), epoch: time.Now(), events: newEventQueue()}
	u.core.tick = tick
	if _, err := u.Configure(c); err != nil {
		u.Close()
		return nil, err
	}
	return u, nil
}

// now never jumps when the host's clock is set.
func (u *UDP) now() time.Time { return u.epoch.Add(time.Since(u.epoch)).Round(0) }

// Close closes the ports and the channel of events. Closing twice does nothing.
func (u *UDP) Close() {
	u.configuring.Lock()
	defer u.configuring.Unlock()
	err := u.step(func(time.Time) error {
		if u.closed = true; u.alarm != nil {
			u.alarm.Stop()
		}
		return nil
	})
	if err != nil {
		return
	}
	closeUnused(u.sockets, nil)
	u.readers.Wait()
	u.events.close()
}

// Configure replaces the ports and mappings, or fails and changes nothing. A
// port whose local address stays keeps its socket.
func (u *UDP) Configure(c Config) (replay bool, err error) {
	if err := c.Validate(); err != nil {
		return false, err
	}
	u.configuring.Lock()
	defer u.configuring.Unlock()
	before := u.sockets
	sockets, remotes, err := openSockets(c.Ports, before)
	if err != nil {
		return false, err
	}
	err = u.step(func(now time.Time) (err error) {
		if replay, err = u.core.Configure(now, c); err != nil {
			return err
		}
		u.sockets = sockets
		for i, p := range c.Ports {
			s := sockets[p.Name]
			for _, conn := range s.conns() {
				if s.port == "" {
					u.readers.Go(func() { u.read(s, conn) })
				}
			}
			s.port, s.local = p.Name, p.Local
			s.setRemotes(remotes[i])
		}
		return nil
	})
	if err != nil {
		closeUnused(sockets, before)
		return false, err
	}
	closeUnused(before, sockets)
	return replay, nil
}

// step gives the core an input that may make cells, and sends them.
func (u *UDP) step(input func(now time.Time) error) error {
	u.wire.Lock()
	defer u.wire.Unlock()
	cells, err := u.run(input)
	if len(cells) > 0 {
		u.write(u.now(), cells)
	}
	return err
}

func (u *UDP) run(input func(now time.Time) error) ([]Datagram, error) {
	u.mu.Lock()
	defer u.mu.Unlock()
	if u.closed {
		return nil, ErrClosed
	}
	now := u.now()
	err := input(now)
	if due, ok := u.core.Deadline(); ok && !u.closed && !due.Equal(u.alarmAt) {
		u.alarmAt = due
		if wait := max(due.Sub(now), u.wokeAt.Add(tick).Sub(now)); u.alarm == nil {
			u.alarm = time.AfterFunc(wait, u.wake)
		} else {
			u.alarm.Reset(wait)
		}
	}
	u.drain()
	return u.core.Drain().Cells, err
}

// drain queues the core's events. It leaves the cells, whose memory the wire may be using.
func (u *UDP) drain() {
	for _, e := range u.core.out.Events {
		if !u.events.add(e) {
			u.core.portsByName[e.Frame.Port].counters.BadFrames++
		}
	}
	u.core.out.Events = nil
}

// SendFrame sends a frame on a control channel.
func (u *UDP) SendFrame(f Frame) error {
	return u.step(func(now time.Time) error { return u.core.SendFrame(now, f) })
}

func (u *UDP) wake() {
	_ = u.step(func(now time.Time) error { // fails only once closed
		u.alarmAt, u.wokeAt = time.Time{}, now
		u.core.Advance(now)
		return nil
	})
}

// Events gives the switch's events. The channel is closed by Close. If it is not read, a
// VPC's newest alarm replaces the one that waits, and new tests are refused
// with ErrBusy; no result is lost.
func (u *UDP) Events() <-chan Event { return u.events.out }

// Connect is Fabric's.
func (u *UDP) Connect(c Connection) error {
	u.mu.Lock()
	defer u.mu.Unlock()
	defer u.drain() // it may end a test, but makes no cells
	return u.core.Connect(c)
}

// Disconnect is Fabric's.
func (u *UDP) Disconnect(id uint64) *[2]Counters {
	u.mu.Lock()
	defer u.mu.Unlock()
	counts := u.core.Disconnect(id)
	u.drain()
	return counts
}

// Police is Fabric's.
func (u *UDP) Police(id uint64, d Direction, contract Descriptor) error {
	u.mu.Lock()
	defer u.mu.Unlock()
	return u.core.Police(id, d, contract)
}

// Loop is Fabric's.
func (u *UDP) Loop(v VPC, on bool) (seen bool, err error) {
	u.mu.Lock()
	defer u.mu.Unlock()
	return u.core.Loop(v, on)
}

// StartLoopback is Fabric's.
func (u *UDP) StartLoopback(v VPC) error {
	return u.startTest(func(now time.Time) error { return u.core.StartLoopback(now, v) })
}

// SendTest starts sending test cells along a connection.
func (u *UDP) SendTest(t Test) error {
	return u.startTest(func(now time.Time) error { return u.core.SendTest(now, t) })
}

func (u *UDP) startTest(start func(now time.Time) error) error {
	if u.events.full() {
		return fmt.Errorf("%w: the results of earlier tests have not been read", ErrBusy)
	}
	return u.step(start)
}

// SetSource is Fabric's.
func (u *UDP) SetSource(source Source) error {
	return u.step(func(now time.Time) error { return u.core.SetSource(now, source) })
}

// SetTap is Fabric's.
func (u *UDP) SetTap(id uint64, tap Tap) error {
	u.mu.Lock()
	defer u.mu.Unlock()
	return u.core.SetTap(id, tap)
}

// Traffic is Fabric's.
func (u *UDP) Traffic() map[VPC]Traffic {
	u.mu.Lock()
	defer u.mu.Unlock()
	return u.core.Traffic(u.now())
}

// Inject sends user cells on a channel, whether or not it has a connection.
func (u *UDP) Inject(to End, cells int) error {
	return u.step(func(now time.Time) error { return u.core.Inject(now, to, cells) })
}

// Cut cuts a port, or with Intact restores it.
func (u *UDP) Cut(port string, cut Cut) error {
	return u.step(func(now time.Time) error { return u.core.Cut(now, port, cut) })
}

// Ports describes the ports, with the addresses that they are bound to.
func (u *UDP) Ports() []PortStatus {
	u.mu.Lock()
	defer u.mu.Unlock()
	list := u.core.Ports()
	for i := range list {
		p, s := &list[i], u.sockets[list[i].Name]
		p.Local, p.Strangers, p.SocketErrors = s.conn.LocalAddr().String(), s.strangers.Load(), s.failures.Load()
		for _, conn := range s.conns() {
			_, drops := conn.Backlog()
			p.KernelDrops += drops
		}
	}
	return list
}

// Connections returns the number of cross-connections.
func (u *UDP) Connections() int {
	u.mu.Lock()
	defer u.mu.Unlock()
	return u.core.Connections()
}

// Connection describes a cross-connection, if it exists.
func (u *UDP) Connection(id uint64) (ConnectionStatus, bool) {
	u.mu.Lock()
	defer u.mu.Unlock()
	return u.core.Connection(u.now(), id)
}
