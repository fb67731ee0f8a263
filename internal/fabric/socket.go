package fabric

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/internal/base/datagrams"
)

// socket is a port's end of a UDP flow. Its settings change only under both of
// UDP's locks.
type socket struct {
	conn        *datagrams.Conn
	express     *datagrams.Conn // takes the urgent cells, where the system can part them
	port, local string          // as configured
	remotes     []*remote

	// These change under the wire's lock.
	heard   *remote // last
	heardAt time.Time
	run     []byte

	strangers, failures atomic.Uint64
}

// remote is one of a port's remote addresses.
type remote struct {
	address netip.AddrPort
	reached netip.Addr // which of this host's addresses it last sent to, if the port has them all

	ordinary, urgent *datagrams.Queue
}

// mostWaiting is how many cells may wait for a slow link: over 100 ms of OC-3.
const mostWaiting = 40_000

// setRemotes keeps what is known of the addresses that stay, and the cells that wait for them.
func (s *socket) setRemotes(addresses []netip.AddrPort) {
	before := s.remotes
	s.remotes = nil
	for _, address := range addresses {
		i := slices.IndexFunc(before, func(r *remote) bool { return r.address == address })
		if i >= 0 {
			s.remotes = append(s.remotes, before[i])
			continue
		}
		s.remotes = append(s.remotes, &remote{
			address:  address,
			ordinary: s.conn.NewQueue(address, atm.CellSize, mostWaiting, &s.failures),
			urgent:   cmp.Or(s.express, s.conn).NewQueue(address, atm.CellSize, mostWaiting, &s.failures),
		})
	}
	if !slices.Contains(s.remotes, s.heard) {
		s.heardAt = time.Time{}
	}
	for _, conn := range s.conns() {
		conn.ExpectRemotes(len(addresses))
	}
}

// remoteAt returns nil for a stranger.
func (s *socket) remoteAt(from netip.AddrPort) *remote {
	for _, r := range s.remotes {
		if r.address.Port() == from.Port() && r.address.Addr().WithZone("") == from.Addr().WithZone("") {
			return r
		}
	}
	return nil
}

// isUrgent picks the cells that must pass a flood: those of VCIs below 32, which have
// signalling, ILMI and F4, and the F5 cells. A test's probe and RM cells keep their place.
func isUrgent(cell *[atm.CellSize]byte) bool {
	header := binary.BigEndian.Uint32(cell[:])
	switch {
	case header&notUserData == 0:
		return header&userVCI == 0
	case header&notOAM != 0:
		return false
	}
	return header&userVCI == 0 || cell[5] != byte(atm.OAMSystemManagement)
}

// Bits of a cell's header.
const (
	userVCI     = 0x000FFE00 // any of them makes a VCI of 32 or more
	notUserData = 0x8        // payload types 4 to 7
	notOAM      = 0x4        // of those, 6 and 7
)

// longestUrgentRun keeps the filter within the 20 kB that older kernels allow.
const longestUrgentRun = 32

// urgentFilter is isUrgent for the kernel. With offload that steers a whole run at once,
// so every cell must be urgent, or user cells would overtake. A filter cannot loop.
func urgentFilter() (filter []datagrams.Instruction) {
	const loadWord, loadOctet, loadLength, ifAny, ifEqual, answer = 0x20, 0x30, 0x80, 0x45, 0x15, 0x06
	for i := range uint32(longestUrgentRun) {
		start := i * atm.CellSize
		filter = append(filter, []datagrams.Instruction{
			{Code: loadWord, K: start},
			{Code: ifAny, K: notUserData, Jf: 4}, // else to "user data"
			{Code: ifAny, K: notOAM, Jt: 4},      // to "ordinary"
			{Code: ifAny, K: userVCI, Jf: 4},     // else to "urgent"
			{Code: loadOctet, K: start + 5},
			{Code: ifEqual, K: uint32(atm.OAMSystemManagement), Jt: 1, Jf: 2},
			{Code: ifAny, K: userVCI, Jf: 1}, // user data
			{Code: answer, K: 0},             // ordinary
			{Code: loadLength},               // urgent
			{Code: ifEqual, K: start + atm.CellSize, Jf: 1},
			{Code: answer, K: 1},
		}...)
	}
	return append(filter, datagrams.Instruction{Code: answer, K: 0})
}

// openSockets finds or opens a socket for each port, and resolves the remote
// addresses. It changes no socket that is open already.
func openSockets(ports []Port, open map[string]*socket) (map[string]*socket, [][]netip.AddrPort, error) {
	sockets, taken := map[string]*socket{}, map[*socket]bool{}
	remotes := make([][]netip.AddrPort, len(ports))
	for i, p := range ports {
		s, err := socketFor(p, open)
		if err == nil {
			sockets[p.Name] = s
			remotes[i], err = s.resolve(p.Remote)
		}
		if err == nil && taken[s] {
			err = fmt.Errorf("another port has the address %s", s.conn.LocalAddr())
		}
		if err != nil {
			closeUnused(sockets, open)
			return nil, nil, fmt.Errorf("port %q: %w", p.Name, err)
		}
		taken[s] = true
	}
	return sockets, remotes, nil
}

func socketFor(p Port, open map[string]*socket) (*socket, error) {
	if p.Local == "" {
		return nil, errors.New("it has no local address")
	}
	anyPort := strings.HasSuffix(p.Local, ":0")
	for _, s := range open {
		if s.local == p.Local && (!anyPort || s.port == p.Name) || s.conn.LocalAddr().String() == p.Local {
			return s, nil
		}
	}
	conn, err := datagrams.Listen(p.Local)
	if err != nil {
		return nil, err
	}
	express, _ := conn.Express(urgentFilter()) // without it, one socket takes all
	return &socket{conn: conn, express: express}, nil
}

func (s *socket) conns() []*datagrams.Conn {
	if s.express == nil {
		return []*datagrams.Conn{s.conn}
	}
	return []*datagrams.Conn{s.conn, s.express}
}

// resolve looks up remote addresses of the socket's own family.
func (s *socket) resolve(list string) (remotes []netip.AddrPort, _ error) {
	for remote := range strings.FieldsFuncSeq(list, func(r rune) bool { return r == ',' }) {
		address, err := net.ResolveUDPAddr(datagrams.Network(s.conn.LocalAddr()), remote)
		if err != nil {
			return nil, fmt.Errorf("remote address %q, from %s: %w", remote, s.conn.LocalAddr(), err)
		}
		if address.IP.IsUnspecified() || address.IP.IsMulticast() {
			return nil, fmt.Errorf("remote address %q is not that of one host", remote)
		}
		remotes = append(remotes, datagrams.Unmapped(address.AddrPort()))
	}
	return remotes, nil
}

// closeUnused closes the sockets that are not among those to keep.
func closeUnused(sockets, keep map[string]*socket) {
	kept := map[*socket]bool{}
	for _, s := range keep {
		kept[s] = true
	}
	for _, s := range sockets {
		for _, conn := range s.conns() {
			if !kept[s] {
				_ = conn.Close() // cells that still wait go with the port
			}
		}
	}
}

// following is how long cells go only to the remote address that was last heard. After
// that they go to all, since another may have taken over in silence.
const following = 1200 * time.Millisecond

// follows reports whether cells go to a remote.
func (s *socket) follows(now time.Time, r *remote) bool {
	return len(s.remotes) == 1 || r == s.heard || now.Sub(s.heardAt) > following
}

// flush sends the cells that have gathered.
func (s *socket) flush(now time.Time) {
	for _, r := range s.remotes {
		if s.follows(now, r) {
			r.ordinary.Write(r.reached, s.run)
		}
	}
	s.run = s.run[:0]
}

// sendUrgent passes only those cells that wait for a slow link.
func (s *socket) sendUrgent(now time.Time, cell []byte) {
	s.flush(now)
	for _, r := range s.remotes {
		if s.follows(now, r) {
			r.urgent.Write(r.reached, cell)
		}
	}
}

// write sends cells in runs, and never waits. An urgent one goes alone, since in a run
// with others it would miss the far end's express socket.
func (u *UDP) write(now time.Time, cells []Datagram) {
	var s *socket
	for i := range cells {
		c := &cells[i]
		if s == nil || s.port != c.Port {
			s = u.sockets[c.Port]
			if len(s.run) == 0 {
				u.filled = append(u.filled, s)
			}
		}
		if isUrgent(&c.Octets) {
			s.sendUrgent(now, c.Octets[:])
		} else {
			s.run = append(s.run, c.Octets[:]...)
		}
	}
	for _, s := range u.filled {
		s.flush(now)
	}
	u.filled = u.filled[:0]
}

// A socket whose buffer is so full overloads the switch, for so long.
const (
	overloadShare = 0.5
	overloadHold  = 10 * time.Millisecond
)

// read hands a socket's datagrams to the core until it is closed.
func (u *UDP) read(s *socket, conn *datagrams.Conn) {
	var runs []datagrams.Run
	var behind bool
	receive := func(now time.Time) error {
		if behind {
			u.overloadedAt = now
		}
		u.core.SetOverloaded(now.Sub(u.overloadedAt) < overloadHold)
		for i := 0; i < len(runs) && u.sockets[s.port] == s; i++ {
			from := s.remoteAt(runs[i].From)
			if from == nil {
				runs[i].Each(func([]byte) { s.strangers.Add(1) })
				continue
			}
			s.heard, s.heardAt = from, now
			from.reached = runs[i].To
			runs[i].Each(func(cell []byte) { u.core.Receive(now, s.port, cell) })
		}
		return nil
	}
	for {
		var more bool
		var err error
		runs, more, err = conn.ReadRuns()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil {
			s.failures.Add(1)
			time.Sleep(time.Millisecond) // a lasting fault must not spin
			continue
		}
		behind = more && conn == s.conn
		if behind {
			share, _ := conn.Backlog()
			behind = share > overloadShare
		}
		_ = u.step(receive) // fails only once closed
	}
}
