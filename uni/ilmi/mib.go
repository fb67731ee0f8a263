package ilmi

import (
	"crypto/sha256"
	"math"
	"slices"
	"time"

	"github.com/bexchange/bexchange/atm"
)

var (
	system   = oid{1, 3, 6, 1, 2, 1, 1}
	atmForum = oid{1, 3, 6, 1, 4, 1, 353}

	uniVersion         = atmf(2, 1, 1, 9, 0)
	addressStatus      = atmf(6, 1, 1, 3)
	addressScope       = atmf(6, 1, 1, 4)
	prefixStatus       = atmf(7, 1, 1, 3)
	registrationStatus = atmf(11, 1, 1, 2, 0)
)

// Values of the address registration MIB.
const (
	valid, invalid         = 1, 2
	supported, unsupported = 1, 2
	globalScope            = 15
)

func extend(o oid, arcs ...int) oid { return slices.Concat(o, arcs) }

// atmf names an object under atmForumUni.
func atmf(arcs ...int) oid { return extend(extend(atmForum, 2), arcs...) }

func under(name, root oid) bool { return len(name) > len(root) && name[:len(root)].Equal(root) }

func byName(a, b binding) int { return slices.Compare(a.name, b.name) }

// row names a column's cell for an address or a prefix. The index is the port,
// where 0 is this one, then the length and the octets (RFC 1212 4.1.6).
func row(column oid, key []byte) oid {
	name := extend(column, 0, len(key))
	for _, octet := range key {
		name = append(name, int(octet))
	}
	return name
}

// readRow fills key from name, and reports whether that names a cell of the column.
func readRow(name, column oid, key []byte) bool {
	if len(name) < len(key) {
		return false
	}
	for i, arc := range name[len(name)-len(key):] {
		key[i] = byte(arc)
	}
	return row(column, key).Equal(name)
}

// upTime is in hundredths of a second, and stays positive for peers that read
// it with a sign.
func (e *Entity) upTime(now time.Time) int32 {
	return int32(now.Sub(e.started) / (10 * time.Millisecond) & math.MaxInt32)
}

// mib returns every object, in order.
func (e *Entity) mib(now time.Time) []binding {
	c := e.config
	device, registration, identifier := int32(1), int32(supported), c.ESI[:]
	if c.Network {
		// It must be the same after a restart, or the user thinks itself moved.
		sum := sha256.Sum256(append(c.Prefix[:], c.Name...))
		device, identifier = 2, append([]byte{0x02}, sum[:5]...)
		if c.Prefix == (Prefix{}) {
			registration = unsupported
		}
	}
	mib := []binding{
		{extend(system, 1, 0), textValue("bexchange")},             // sysDescr
		{extend(system, 2, 0), objectID(atmForum)},                 // sysObjectID
		{extend(system, 3, 0), number(timeTicks, e.upTime(now))},   // sysUpTime
		{extend(system, 4, 0), textValue("")},                      // sysContact
		{extend(system, 5, 0), textValue(c.Name)},                  // sysName
		{extend(system, 6, 0), textValue("")},                      // sysLocation
		{extend(system, 7, 0), integer(2)},                         // sysServices: layer 2
		{atmf(1, 1, 1, 1, 0), integer(0)},                          // atmfPortIndex
		{atmf(1, 1, 1, 3, 0), objectID(extend(atmForum, 1, 2, 1))}, // atmfPortTransmissionType: unknown
		{atmf(1, 1, 1, 4, 0), objectID(extend(atmForum, 1, 3, 1))}, // atmfPortMediaType: unknown
		{atmf(1, 1, 1, 5, 0), integer(2)},                          // atmfPortOperStatus: in service
		{atmf(1, 1, 1, 7, 0), textValue(c.Name)},                   // atmfPortMyIfName
		{atmf(1, 1, 1, 8, 0), integer(1)},                          // atmfPortMyIdentifier
		{atmf(1, 2, 0), noIPAddress},                               // atmfMyIpNmAddress
		{atmf(1, 4, 0), textValue(string(identifier))},             // atmfMySystemIdentifier
		{atmf(2, 1, 1, 1, 0), integer(0)},                          // atmfAtmLayerIndex
		{atmf(2, 1, 1, 2, 0), integer(0)},                          // atmfAtmLayerMaxVPCs
		{atmf(2, 1, 1, 3, 0), integer(1 << 16)},                    // atmfAtmLayerMaxVCCs
		{atmf(2, 1, 1, 4, 0), integer(0)},                          // atmfAtmLayerConfiguredVPCs
		{atmf(2, 1, 1, 5, 0), integer(2)},                          // atmfAtmLayerConfiguredVCCs: signalling and ILMI
		{atmf(2, 1, 1, 6, 0), integer(0)},                          // atmfAtmLayerMaxVpiBits
		{atmf(2, 1, 1, 7, 0), integer(16)},                         // atmfAtmLayerMaxVciBits
		{atmf(2, 1, 1, 8, 0), integer(2)},                          // atmfAtmLayerUniType: private
		{uniVersion, integer(int32(c.Version))},
		{atmf(2, 1, 1, 10, 0), integer(device)}, // atmfAtmLayerDeviceType: user or node
		{registrationStatus, integer(registration)},
	}
	if c.Network {
		for _, a := range e.addresses {
			mib = append(mib, addressRows(a)...)
		}
	} else if e.prefix != (Prefix{}) {
		mib = append(mib, binding{row(prefixStatus, e.prefix[:]), integer(valid)})
	}
	slices.SortFunc(mib, byName)
	return mib
}

func addressRows(a atm.AESA) []binding {
	return []binding{{row(addressStatus, a[:]), integer(valid)}, {row(addressScope, a[:]), integer(globalScope)}}
}
