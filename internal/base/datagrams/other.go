//go:build !linux

package datagrams

import "errors"

type reader struct {
	buffer []byte
	runs   [1]Run
}

type writer struct{}

func (c *Conn) prepare() {
	c.buffer = make([]byte, 1<<16) // Windows fails a read that does not fit
	c.plain.Store(true)
}

// ReadRuns waits for datagrams, and returns all that it has, valid until the next call.
// It reports whether more may be waiting.
func (c *Conn) ReadRuns() (runs []Run, more bool, err error) {
	n, from, err := c.ReadFromUDPAddrPort(c.buffer)
	if err != nil {
		return nil, false, err
	}
	c.runs[0] = Run{From: Unmapped(from), Octets: c.buffer[:n], Size: n}
	return c.runs[:], false, nil
}

func (c *Conn) write(m message) error {
	_, err := c.WriteToUDPAddrPort(m.octets, m.to)
	return err
}

// ExpectRemotes makes room in the send buffer for so many hosts that do not answer.
// Only Linux needs it.
func (c *Conn) ExpectRemotes(int) {}

// Backlog returns how full the receive buffer is, from 0 to 1, and how often the
// kernel has dropped datagrams. Both are zero where the system does not tell.
func (c *Conn) Backlog() (share float64, drops uint64) { return 0, 0 }

// Express opens a second socket on the same address, for the datagrams that a
// filter picks. Only Linux can.
func (c *Conn) Express([]Instruction) (*Conn, error) { return nil, errors.ErrUnsupported }
