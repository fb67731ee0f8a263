package m3ua

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"strconv"
	"strings"

	"github.com/bexchange/bexchange/ss7/mtp"
)

const (
	version        = 1
	headerLen      = 8
	paramHeaderLen = 4
	labelLen       = 12 // of the protocol data, before the user's octets
)

var be = binary.BigEndian

// Message is an M3UA message.
type Message struct {
	Kind       Kind
	Parameters []Parameter // in the order of the wire
}

// Parameter is one parameter, without its padding.
type Parameter struct {
	Tag   Tag
	Value []byte
}

// fault is what is wrong with a message, and the ERR that answers it.
type fault struct {
	code errorCode
	text string
}

func (f *fault) Error() string { return "m3ua: " + f.text }

func faultf(code errorCode, format string, args ...any) *fault {
	return &fault{code, fmt.Sprintf(format, args...)}
}

// Length returns the length that the message at the start of b claims, which
// is how a TCP stream is cut into messages. It returns false if b is shorter
// than the common header, or if the claim is shorter than that or absurd.
func Length(b []byte) (int, bool) {
	if len(b) < headerLen {
		return 0, false
	}
	n := be.Uint32(b[4:])
	if n < headerLen || n > 1<<24 {
		return 0, false
	}
	return int(n), true
}

// Parse reads one message of any kind, known or not. The values are parts of
// b. With an error, it also returns as much as it could read.
func Parse(b []byte) (Message, error) {
	var m Message
	if f := m.parse(b); f != nil {
		return m, f
	}
	return m, nil
}

// parse reuses m.Parameters.
func (m *Message) parse(b []byte) *fault {
	m.Kind, m.Parameters = 0, m.Parameters[:0]
	if len(b) < headerLen {
		return faultf(protocolError, "too few octets (%d) for the common header", len(b))
	}
	m.Kind = Kind(be.Uint16(b[2:]))
	if b[0] != version {
		return faultf(invalidVersion, "version %d, not %d", b[0], version)
	}
	// The length may leave out the last padding (RFC 4666 3.1.4).
	n, ok := Length(b)
	if !ok || len(b) < n || len(b) > padded(n) {
		return faultf(protocolError, "%v claims %d octets and has %d", m.Kind, be.Uint32(b[4:]), len(b))
	}
	return cmp.Or(m.parseParameters(b[headerLen:n]), m.checkMandatory())
}

func (m *Message) parseParameters(rest []byte) *fault {
	for len(rest) > 0 {
		if len(rest) < paramHeaderLen {
			return faultf(parameterFieldError, "%v ends with %d stray octets", m.Kind, len(rest))
		}
		tag, size := Tag(be.Uint16(rest)), int(be.Uint16(rest[2:]))
		if size < paramHeaderLen || size > len(rest) {
			return faultf(parameterFieldError, "%v in %v claims %d octets and has %d", tag, m.Kind, size, len(rest))
		}
		p := Parameter{tag, rest[paramHeaderLen:size:size]}
		if !p.wellSized() {
			return faultf(parameterFieldError, "%v in %v cannot be %d octets long", tag, m.Kind, len(p.Value))
		}
		m.Parameters = append(m.Parameters, p)
		rest = rest[min(padded(size), len(rest)):]
	}
	return nil
}

func padded(n int) int { return (n + 3) &^ 3 }

func (p Parameter) wellSized() bool {
	switch n := len(p.Value); p.Tag {
	case TagProtocolData:
		return n >= labelLen
	case TagRoutingContext, TagAffectedPointCode:
		return n > 0 && n%4 == 0
	case TagTrafficMode, TagErrorCode, TagStatus, TagASPIdentifier, TagCorrelationID,
		TagNetworkAppearance, TagUserCause, TagCongestion, TagConcernedDestination:
		return n == 4
	}
	return true
}

func (m *Message) checkMandatory() *fault {
	var tags []Tag
	switch m.Kind {
	case DATA:
		tags = []Tag{TagProtocolData}
	case ERR:
		tags = []Tag{TagErrorCode}
	case NTFY:
		tags = []Tag{TagStatus}
	case DUNA, DAVA, DAUD, SCON, DRST:
		tags = []Tag{TagAffectedPointCode}
	case DUPU:
		tags = []Tag{TagAffectedPointCode, TagUserCause}
	}
	for _, tag := range tags {
		if _, ok := m.Find(tag); !ok {
			return faultf(missingParameter, "%v lacks its %v", m.Kind, tag)
		}
	}
	return nil
}

// Find returns the value of the first parameter with the tag.
func (m Message) Find(tag Tag) ([]byte, bool) {
	for _, p := range m.Parameters {
		if p.Tag == tag {
			return p.Value, true
		}
	}
	return nil, false
}

// word returns the first 32 bits of a parameter.
func (m Message) word(tag Tag) (uint32, bool) {
	if v, _ := m.Find(tag); len(v) >= 4 {
		return be.Uint32(v), true
	}
	return 0, false
}

// Transfer returns what a DATA carries, and false for any other message.
func (m Message) Transfer() (mtp.Transfer, bool) {
	v, _ := m.Find(TagProtocolData)
	if m.Kind != DATA || len(v) < labelLen {
		return mtp.Transfer{}, false
	}
	return protocolData(v), true
}

func protocolData(v []byte) mtp.Transfer {
	return mtp.Transfer{
		OPC: mtp.PointCode(be.Uint32(v)), DPC: mtp.PointCode(be.Uint32(v[4:])),
		SI: mtp.ServiceIndicator(v[8]), NI: mtp.NetworkIndicator(v[9]), Priority: v[10], SLS: v[11],
		Data: v[labelLen:],
	}
}

// AppendBinary appends the message. It fails only if a value is too long for
// a parameter.
func (m Message) AppendBinary(b []byte) ([]byte, error) {
	for _, p := range m.Parameters {
		if len(p.Value) > 0xffff-paramHeaderLen {
			return b, fmt.Errorf("m3ua: %d octets are too many for the %v", len(p.Value), p.Tag)
		}
	}
	return m.append(b), nil
}

func (m Message) append(b []byte) []byte {
	start := len(b)
	b = appendHeader(b, m.Kind)
	for _, p := range m.Parameters {
		b = append(appendTag(b, p.Tag, len(p.Value)), p.Value...)
		b = pad(b, start)
	}
	return setLength(b, start)
}

// AppendData appends a DATA that carries t, with no routing context. It fails
// only if t.Data is longer than [MaxMessageLimit].
func AppendData(b []byte, t mtp.Transfer) ([]byte, error) {
	if len(t.Data) > MaxMessageLimit {
		return b, fmt.Errorf("m3ua: %w: %d octets", ErrTooLong, len(t.Data))
	}
	return appendData(b, &t, nil), nil
}

// appendData puts before the protocol data the parameters in scope, which are
// encoded already.
func appendData(b []byte, t *mtp.Transfer, scope []byte) []byte {
	start := len(b)
	b = append(appendHeader(b, DATA), scope...)
	b = appendTag(b, TagProtocolData, labelLen+len(t.Data))
	b = be.AppendUint32(be.AppendUint32(b, uint32(t.OPC)), uint32(t.DPC))
	b = append(append(b, byte(t.SI), byte(t.NI), t.Priority, t.SLS), t.Data...)
	return setLength(pad(b, start), start)
}

// encoded returns parameters as they stand within a message or another parameter.
func encoded(params ...Parameter) []byte { return message(0, params...).append(nil)[headerLen:] }

// optional returns a parameter of one word, if there is a value for it.
func optional(tag Tag, value *uint32) []Parameter {
	if value == nil {
		return nil
	}
	return []Parameter{words(tag, *value)}
}

func appendHeader(b []byte, k Kind) []byte {
	return append(b, version, 0, k.Class(), k.Type(), 0, 0, 0, 0)
}

func appendTag(b []byte, tag Tag, size int) []byte {
	return be.AppendUint16(be.AppendUint16(b, uint16(tag)), uint16(paramHeaderLen+size))
}

func pad(b []byte, start int) []byte {
	var zeros [3]byte
	return append(b, zeros[:(start-len(b))&3]...)
}

func setLength(b []byte, start int) []byte {
	be.PutUint32(b[start+4:], uint32(len(b)-start))
	return b
}

func message(k Kind, params ...Parameter) Message { return Message{k, params} }

func words(tag Tag, values ...uint32) Parameter {
	p := Parameter{Tag: tag}
	for _, v := range values {
		p.Value = be.AppendUint32(p.Value, v)
	}
	return p
}

// String gives the message on one line.
func (m Message) String() string {
	var b strings.Builder
	b.WriteString(m.Kind.String())
	for _, p := range m.Parameters {
		fmt.Fprintf(&b, " [%v: %s]", p.Tag, p.Text())
	}
	return b.String()
}

// Text gives the parameter's value for people, in printable ASCII. What it
// cannot interpret it gives in hex.
func (p Parameter) Text() string {
	if !p.wellSized() {
		return fmt.Sprintf("%x", p.Value)
	}
	switch p.Tag {
	case TagInfoString:
		return strconv.QuoteToASCII(string(p.Value))
	case TagProtocolData:
		t := protocolData(p.Value)
		return fmt.Sprintf("OPC %d, DPC %d, SI %d, NI %d, MP %d, SLS %d, %d octets", t.OPC, t.DPC, t.SI, t.NI, t.Priority, t.SLS, len(t.Data))
	case TagRoutingContext, TagAffectedPointCode, TagTrafficMode, TagErrorCode, TagStatus, TagASPIdentifier,
		TagCorrelationID, TagNetworkAppearance, TagUserCause, TagCongestion, TagConcernedDestination:
		var texts []string
		for v := p.Value; len(v) > 0; v = v[4:] {
			texts = append(texts, wordText(p.Tag, be.Uint32(v)))
		}
		return strings.Join(texts, ", ")
	}
	return fmt.Sprintf("%x", p.Value)
}

func wordText(tag Tag, w uint32) string {
	switch tag {
	case TagTrafficMode:
		return TrafficMode(w).String()
	case TagErrorCode:
		return errorCode(w).String()
	case TagStatus:
		return notice(w).String()
	case TagUserCause:
		return fmt.Sprintf("user %d, cause %d", uint16(w), w>>16)
	case TagCongestion:
		return fmt.Sprintf("level %d", uint8(w))
	case TagAffectedPointCode, TagConcernedDestination:
		if a := affected(w); a.mask() > 0 {
			return fmt.Sprintf("%d mask %d", a.pointCode(), a.mask())
		}
	}
	return strconv.FormatUint(uint64(w), 10)
}

// affected is an entry of the affected point code parameter: a mask, which is
// the number of low bits that are wild, and a point code (RFC 4666 3.4.1).
type affected uint32

func (a affected) mask() uint8              { return uint8(a >> 24) }
func (a affected) pointCode() mtp.PointCode { return mtp.PointCode(a & 0xffffff) }

func (a affected) covers(pc mtp.PointCode) bool { return (a.pointCode()^pc)>>a.mask() == 0 }
