package creditcall

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/bexchange/bexchange/internal/base/ber"
	"github.com/bexchange/bexchange/ss7/tcap"
)

// coding is how the contents of a parameter are written.
type coding uint8

const (
	asAddress coding = iota // an address number
	asFour                  // four digits
	asTime                  // six digits: hours, minutes, seconds
	asCode                  // one octet
	asBits                  // a bit string within one octet
	asEcho                  // an integer of four octets
	asProblem               // a TCAP problem, whose kind is its tag
	asOpaque
)

// parameter is a row of 6.3. The one row serves to write, read and show it.
type parameter struct {
	name   string
	tag    byte
	coding coding
	secret bool
	names  names    // of asCode
	closed bool     // a code with no name cannot be acted on
	bits   []string // of asBits, from the high bit down
}

var (
	pCredit     = &parameter{name: "credit_number", tag: 0x81}
	pPIN        = &parameter{name: "pin", tag: 0x82, coding: asFour, secret: true}
	pSubaccount = &parameter{name: "subaccount", tag: 0x83, coding: asFour}
	pCharging   = &parameter{name: "charging_number", tag: 0x84}
	pFirstPIN   = &parameter{name: "pin_1", tag: 0x80, coding: asFour, secret: true}
	pSecondPIN  = &parameter{name: "pin_2", tag: 0x81, coding: asFour, secret: true}
	pSecret     = &parameter{name: "secret_number", tag: 0x85, coding: asFour, secret: true}
	pCalling    = &parameter{name: "calling_number", tag: 0x87}
	pCalled     = &parameter{name: "called_number", tag: 0x88}
	pControl    = &parameter{name: "control_number", tag: 0x8A}
	pEcho       = &parameter{name: "echo_number", tag: 0x8B, coding: asEcho}

	pInstruction  = &parameter{name: "instruction", tag: 0x8C, coding: asCode, names: instructionNames, closed: true}
	pChargingInfo = &parameter{name: "charging_information", tag: 0xAD, coding: asOpaque}
	pWanted       = &parameter{name: "information_request", tag: 0x8E, coding: asBits, bits: []string{"pin", "calling-number", "called-number"}}
	pNotify       = &parameter{name: "notification_request", tag: 0x8F, coding: asBits, bits: []string{"call-progress", "control-list"}}
	pIndicator    = &parameter{name: "notification", tag: 0x90, coding: asBits, bits: []string{"call-succeeded", "call-failed", "control-list-full"}}
	pTime         = &parameter{name: "connection_time", tag: 0x91, coding: asTime}
	pFailureCause = &parameter{name: "failure_cause", tag: 0x92, coding: asCode, names: failureCauseNames}
	pInitiator    = &parameter{name: "reject_initiator", tag: 0x93, coding: asCode, names: initiatorNames}
	pGapCause     = &parameter{name: "gap_cause", tag: 0x94, coding: asCode, names: gapCauseNames}
	pGapDuration  = &parameter{name: "gap_duration", tag: 0x95, coding: asCode, names: gapDurations.names(), closed: true}
	pGapInterval  = &parameter{name: "gap_interval", tag: 0x96, coding: asCode, names: gapIntervals.names(), closed: true}
	pAdditional   = &parameter{name: "additional_announcement", tag: 0x97, coding: asCode, names: additionalNames}
	pSuccess      = &parameter{name: "success_announcement", tag: 0x98, coding: asCode, names: successNames}
	pFailure      = &parameter{name: "failure_announcement", tag: 0x99, coding: asCode, names: failureNames}
	pSendFailure  = &parameter{name: "send_failure_reason", tag: 0x9A, coding: asCode, names: sendFailureNames}
	pProblem      = &parameter{name: "problem", tag: 0x80, coding: asProblem}
	pAbortReason  = &parameter{name: "abort_reason", tag: 0x80, coding: asCode, names: abortNames}
)

// tagPINPair holds the two PINs of a registration or a cancellation (6.3.3).
const tagPINPair = 0xA4

func (p *parameter) matches(tag byte) bool {
	return tag == p.tag || p.coding == asProblem && tag&^3 == p.tag
}

// value is a parameter with its contents: digits or n, by its coding.
type value struct {
	*parameter
	digits   string
	nature   uint8
	n        int32
	contents []byte // a view of the message that it was read from
}

// values are the parameters of one component.
type values []value

func (vs values) find(p *parameter) (value, bool) {
	if i := slices.IndexFunc(vs, func(v value) bool { return v.parameter == p }); i >= 0 {
		return vs[i], true
	}
	return value{}, false
}

func (vs values) has(p *parameter) bool      { _, ok := vs.find(p); return ok }
func (vs values) digits(p *parameter) string { v, _ := vs.find(p); return v.digits }
func (vs values) code(p *parameter) int32    { v, _ := vs.find(p); return v.n }

// withDigits adds a parameter, unless there are no digits.
func (vs values) withDigits(p *parameter, digits string) values {
	if digits == "" {
		return vs
	}
	return append(vs, value{parameter: p, digits: digits})
}

func (vs values) with(p *parameter, n int32) values { return append(vs, value{parameter: p, n: n}) }

func (v value) append(b []byte) []byte {
	tag, contents := v.tag, v.contents
	switch v.coding {
	case asAddress:
		contents = appendAddress(nil, v.digits, v.nature)
	case asFour:
		contents = appendDigits(nil, v.digits)
	case asTime:
		contents = appendDigits(nil, connectionTime(v.n))
	case asCode:
		contents = []byte{byte(v.n)}
	case asBits:
		contents = []byte{byte(8 - len(v.bits)), byte(v.n)}
	case asEcho:
		contents = binary.BigEndian.AppendUint32(nil, uint32(v.n))
	case asProblem:
		tag, contents = byte(v.n>>8), []byte{byte(v.n)}
	case asOpaque:
	}
	return ber.Append(b, tag, contents)
}

// parse reads a parameter. Its errors never quote the contents.
func (p *parameter) parse(e ber.Element) (v value, err error) {
	b, ok := e.Contents, true
	v = value{parameter: p, contents: b}
	switch p.coding {
	case asAddress:
		v.digits, v.nature, err = parseAddress(b)
		if v.nature == natureInternational && (p == pCalled || p == pCalling) {
			v.digits = "+" + v.digits
		}
	case asFour:
		v.digits = unpackDigits(b)
		ok = isSecret(v.digits)
	case asTime:
		v.n, ok = parseConnectionTime(unpackDigits(b))
	case asCode:
		v.n, ok = ber.Int(b)
		ok = ok && len(b) == 1 && (!p.closed || p.names[v.n] != "")
	case asBits:
		if ok = len(b) == 2 && b[0] < 8; ok {
			v.n = int32(b[1] & (0xFF << max(int(b[0]), 8-len(p.bits))))
		}
	case asEcho:
		v.n, ok = ber.Int(b)
	case asProblem:
		if ok = len(b) == 1; ok {
			v.n = int32(e.Tag)<<8 | int32(b[0])
		}
	case asOpaque:
	}
	if !ok {
		err = errors.New("has a wrong length or value")
	}
	if err != nil {
		return v, fmt.Errorf("%s %w", p.name, err)
	}
	return v, nil
}

func (v value) text() string {
	switch v.coding {
	case asAddress, asFour:
		return v.digits
	case asTime:
		t := connectionTime(v.n)
		return t[:2] + ":" + t[2:4] + ":" + t[4:]
	case asCode:
		return v.names.of(v.n)
	case asBits:
		var set []string
		for i, name := range v.bits {
			if v.n&(0x80>>i) != 0 {
				set = append(set, name)
			}
		}
		return strings.Join(set, "+")
	case asEcho:
		return fmt.Sprint(v.n)
	case asProblem:
		return tcap.Problem(v.n).String()
	default:
		return fmt.Sprintf("%x", v.contents)
	}
}
