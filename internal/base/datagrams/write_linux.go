package datagrams

import (
	"cmp"
	"encoding/binary"
	"errors"
	"net"
	"net/netip"
	"strconv"
	"sync"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// writer has all that a write needs, so that none allocates. The net package cannot
// write without waiting.
type writer struct {
	writing  sync.Mutex
	message  message
	to4      unix.SockaddrInet4
	to6      unix.SockaddrInet6
	zones    map[string]uint32 // interfaces' indexes, which are slow to look up
	zonesAt  time.Time
	outgoing controlRoom
	send     func(fd uintptr) bool
	sendErr  error
}

func (c *Conn) write(m message) error {
	c.writing.Lock()
	defer c.writing.Unlock()
	c.message = m
	err := c.raw.Write(c.send)
	return cmp.Or(err, c.sendErr)
}

// sendMessage reports whether it is done, or must be called again when there is room.
func (w *writer) sendMessage(fd uintptr) bool {
	m := &w.message
	controls := w.outgoing.octets()[:0]
	var data []byte
	if len(m.octets) > m.size {
		controls, data = addControl(controls, unix.SOL_UDP, unix.UDP_SEGMENT, 2)
		binary.NativeEndian.PutUint16(data, uint16(m.size))
	}
	switch {
	case m.from.Is4():
		controls, data = addControl(controls, unix.SOL_IP, unix.IP_PKTINFO, unix.SizeofInet4Pktinfo)
		*(*[4]byte)(data[4:]) = m.from.As4()
	case m.from.Is6():
		controls, data = addControl(controls, unix.SOL_IPV6, unix.IPV6_PKTINFO, unix.SizeofInet6Pktinfo)
		*(*[16]byte)(data) = m.from.As16()
	}
	_, w.sendErr = unix.SendmsgN(int(fd), m.octets, controls, w.destination(m.to), 0)
	if errors.Is(w.sendErr, unix.EAGAIN) {
		return !m.wait
	}
	if w.sendErr != nil && time.Since(w.zonesAt) > time.Second {
		clear(w.zones) // an interface may have been made anew
		w.zonesAt = time.Now()
	}
	return true
}

// addControl extends controls within their capacity by a message, and returns its data, all zero.
func addControl(controls []byte, level, kind int32, length int) (all, data []byte) {
	start := len(controls)
	all = controls[:start+unix.CmsgSpace(length)]
	clear(all[start:])
	h := (*unix.Cmsghdr)(unsafe.Pointer(&all[start]))
	h.Level, h.Type = level, kind
	h.SetLen(unix.CmsgLen(length))
	return all, all[start+unix.CmsgLen(0):]
}

func (w *writer) destination(to netip.AddrPort) unix.Sockaddr {
	address := to.Addr().Unmap()
	if address.Is4() {
		w.to4.Addr, w.to4.Port = address.As4(), int(to.Port())
		return &w.to4
	}
	w.to6.Addr, w.to6.Port = address.As16(), int(to.Port())
	w.to6.ZoneId = w.zoneIndex(address.Zone())
	return &w.to6
}

// zoneIndex takes an interface's name or number, and returns 0 if there is none such.
func (w *writer) zoneIndex(zone string) uint32 {
	if index, known := w.zones[zone]; known || zone == "" {
		return index
	}
	index, _ := strconv.Atoi(zone)
	if link, err := net.InterfaceByName(zone); err == nil {
		index = link.Index
	}
	w.zones[zone] = uint32(index)
	return uint32(index)
}

// unanswered is how much of the send buffer Linux holds for a host that does not answer
// ARP, before it discards the oldest: the default of unres_qlen_bytes.
const unanswered = 208 << 10

// ExpectRemotes makes room in the send buffer for so many hosts that do not answer. More
// would only overflow the interface's queue, where a loss is not reported.
func (c *Conn) ExpectRemotes(count int) {
	half := (count + 1) * unanswered / 2 // the kernel doubles it
	if err := c.setOption(unix.SOL_SOCKET, unix.SO_SNDBUFFORCE, half); err != nil {
		_ = c.SetWriteBuffer(half) // up to wmem_max, whose default has room for one such host
	}
}
