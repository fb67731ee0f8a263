package simulation

import (
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/bexchange/bexchange/bisup"
)

// The checker reads each message that leaves with a parser of its own, and holds
// it to the tables of Q.2764 2.15, 2.16 and 3.10. It takes only the code numbers
// from package bisup.

// parsed is the contents of a message's parameters, by name.
type parsed map[bisup.ParameterName][]byte

var parameterByCode = func() (names [256]bisup.ParameterName) {
	for _, n := range bisup.ParameterNames() {
		names[bisup.DefaultCodes().Parameter(n)] = n
	}
	return names
}()

// element reads a code, a length and a compatibility field, and returns what the
// length covers after that field, and what follows.
func element(b []byte) (code byte, content, rest []byte, ok bool) {
	if len(b) < 4 {
		return 0, nil, nil, false
	}
	start := 4
	if b[3]&0x80 == 0 {
		start++
	}
	end := 3 + int(binary.BigEndian.Uint16(b[1:]))
	if end > len(b) || end < start {
		return 0, nil, nil, false
	}
	return b[0], b[start:end], b[end:], true
}

func (p parsed) read(data []byte) error {
	clear(p)
	_, b, rest, ok := element(data)
	for ok = ok && len(rest) == 0; ok && len(b) > 0; {
		var code byte
		var content []byte
		code, content, b, ok = element(b)
		name := parameterByCode[code]
		if _, twice := p[name]; name != 0 && twice {
			return fmt.Errorf("has %v twice", name)
		}
		if p[name] = content; name != 0 && ok && len(content) == 0 {
			return fmt.Errorf("has %v with no content", name)
		}
	}
	if !ok {
		return fmt.Errorf("has lengths that do not add up")
	}
	return nil
}

func (p parsed) has(name bisup.ParameterName) bool { return p[name] != nil }

var required = map[bisup.MessageType][]bisup.ParameterName{
	bisup.IAM: {bisup.OriginationSID, bisup.ATMCellRate, bisup.BroadbandBearer, bisup.CalledNumber, bisup.CallingCategory, bisup.PropagationDelay},
	bisup.IAA: {bisup.OriginationSID}, bisup.CSRA: {bisup.OriginationSID}, bisup.UPT: {bisup.OriginationSID},
	bisup.ACM: {bisup.CalledIndicators}, bisup.SAM: {bisup.SubsequentNumber},
	bisup.IAR: {bisup.CauseIndicators}, bisup.REL: {bisup.CauseIndicators}, bisup.MOR: {bisup.CauseIndicators}, bisup.CFN: {bisup.CauseIndicators},
	bisup.SUS: {bisup.SuspendResume}, bisup.RES: {bisup.SuspendResume}, bisup.CSEA: {bisup.ConsistencyCheckResult},
	bisup.BLO: {bisup.OriginationSID, bisup.ResourceIdentifier}, bisup.UBL: {bisup.OriginationSID, bisup.ResourceIdentifier},
	bisup.RSM: {bisup.OriginationSID, bisup.ResourceIdentifier}, bisup.CSR: {bisup.OriginationSID, bisup.ResourceIdentifier},
}

// subfields adds the values of a parameter to those by identifier.
func subfields(values map[byte]int, b []byte) {
	for len(b) > 0 {
		width := 3
		switch b[0] {
		case 0xBE:
			width = 0
		case 0xBF, 0xC8, 0xC9, 0xCA, 0xCB:
			width = 1
		}
		values[b[0]] = 0
		for _, octet := range b[1:min(1+width, len(b))] {
			values[b[0]] = values[b[0]]<<8 | int(octet)
		}
		b = b[min(1+width, len(b)):]
	}
}

// offer is what the checker remembers of an IAM, for the messages that answer it.
type offer struct{ narrowband, cdvt bool }

// breach says how a message breaks the tables, if it does.
func (p parsed) breach(t bisup.MessageType, o offer) string {
	for _, name := range required[t] {
		if !p.has(name) {
			return fmt.Sprint("lacks ", name)
		}
	}
	opens := slices.Contains([]bisup.MessageType{bisup.IAM, bisup.BLO, bisup.UBL, bisup.RSM, bisup.CSR, bisup.UPT}, t)
	bearer := p[bisup.BroadbandBearer]
	switch {
	case p.has(bisup.DestinationSID) == opens:
		return "has the wrong identifiers"
	case t == bisup.CPG && o.narrowband && !p.has(bisup.CalledIndicators):
		return "is of a narrowband call, and lacks the called party's indicators"
	case t == bisup.ANM && o.cdvt && !p.has(bisup.CDVT):
		return "has no CDVT, though its IAM had"
	case t == bisup.MOD && !p.has(bisup.ATMCellRate) && !p.has(bisup.AdditionalCellRate):
		return "names no rate"
	case p.has(bisup.MinimumCellRate) && p.has(bisup.AlternativeCellRate):
		return "has both a minimum and an alternative rate"
	case len(bearer) == 4 && bearer[2]&0x7F == 0x0C && !p.has(bisup.ATCSetup):
		return "is of an ABR call, and lacks its set-up parameters"
	case !p.has(bisup.ATMCellRate):
		return ""
	}
	v := map[byte]int{}
	subfields(v, p[bisup.ATMCellRate])
	subfields(v, p[bisup.AdditionalCellRate])
	if p.has(bisup.ATCSetup) {
		subfields(v, p[bisup.ATCSetup][1:])
	}
	for d := range byte(2) {
		pcr, mcr := v[0x84+d], v[0x92+d]
		if icr, given := v[0xC2+d]; given && (icr > pcr || icr < mcr) {
			return fmt.Sprintf("has an ICR of %d, outside its MCR of %d and its PCR of %d", icr, mcr, pcr)
		}
		if most := max(v[0x82+d], v[0x88+d], v[0x90+d], mcr); most > pcr {
			return fmt.Sprintf("has a rate of %d, above its PCR of %d", most, pcr)
		}
	}
	return ""
}
