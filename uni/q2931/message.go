package q2931

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
)

// Reference is a call reference. Its bit [Flag] is set in the messages of the side
// that did not choose it. The value 0 is the global reference, for restarts.
type Reference uint32

// Flag is the call reference flag.
const Flag Reference = 1 << 23

// dummy is the reference of connectionless signalling, which is not offered.
const dummy = 1<<24 - 1

// Type is a message type.
type Type uint8

// The messages of point-to-point calls (Q.2931 4.4), and of their modification
// (Q.2963.1).
const (
	Alerting            Type = 0x01
	CallProceeding      Type = 0x02
	Progress            Type = 0x03
	Setup               Type = 0x05
	Connect             Type = 0x07
	ConnectAcknowledge  Type = 0x0F
	Restart             Type = 0x46
	Release             Type = 0x4D
	RestartAcknowledge  Type = 0x4E
	ReleaseComplete     Type = 0x5A
	Notify              Type = 0x6E
	StatusEnquiry       Type = 0x75
	Status              Type = 0x7D
	ModifyRequest       Type = 0x88
	ModifyAcknowledge   Type = 0x89
	ModifyReject        Type = 0x8A
	ConnectionAvailable Type = 0x8B
)

func (t Type) String() string {
	if f, known := formats[t]; known {
		return f.name
	}
	return fmt.Sprintf("message 0x%02X", uint8(t))
}

// Message is a message, with its elements in the order of the wire.
type Message struct {
	Reference Reference
	Type      Type
	// Instruction is the octet that says what to do if the message is not
	// recognised. Zero asks for the standard handling.
	Instruction byte
	Elements    []Element
}

// Element is an information element.
type Element struct {
	ID ID
	// Instruction is its second octet: the coding standard, and what to do if it is
	// not recognised. Zero is the ITU-T's coding and the standard handling.
	Instruction byte
	Content     []byte
}

const (
	discriminator = 0x09
	headerSize    = 9
	elementHeader = 4
	extension     = 0x80
)

// ErrHeader is the error for octets that are no Q.2931 message at all.
var ErrHeader = errors.New("q2931: no protocol discriminator, call reference and message type")

// Parse reads a message, whose contents are parts of b. With any error but
// [ErrHeader], it also returns the elements that could be read (5.6.5).
func Parse(b []byte) (m Message, err error) {
	if len(b) < headerSize || b[0] != discriminator || b[1] != 3 {
		return m, ErrHeader
	}
	m = Message{Reference: Reference(binary.BigEndian.Uint32(b[1:]) & dummy), Type: Type(b[5]), Instruction: b[6] &^ extension}
	claimed, rest := int(binary.BigEndian.Uint16(b[7:])), b[headerSize:]
	if m.Elements, err = ParseElements(rest[:min(claimed, len(rest))]); claimed != len(rest) {
		err = fmt.Errorf("q2931: %v claims %d octets and has %d", m.Type, claimed, len(rest))
	}
	return m, err
}

// ParseElements reads elements that lie end to end.
func ParseElements(b []byte) (elements []Element, _ error) {
	for len(b) > 0 {
		if len(b) < elementHeader || len(b) < elementHeader+int(binary.BigEndian.Uint16(b[2:])) {
			return elements, fmt.Errorf("q2931: the %v is cut short", ID(b[0]))
		}
		end := elementHeader + int(binary.BigEndian.Uint16(b[2:]))
		elements, b = append(elements, Element{ID(b[0]), b[1] &^ extension, b[elementHeader:end:end]}), b[end:]
	}
	return elements, nil
}

// Append appends the element's octets.
func (e Element) Append(b []byte) []byte {
	return append(binary.BigEndian.AppendUint16(append(b, byte(e.ID), e.Instruction|extension), uint16(len(e.Content))), e.Content...)
}

// Append appends the message's octets.
func (m Message) Append(b []byte) []byte {
	b = binary.BigEndian.AppendUint32(append(b, discriminator), 3<<24|uint32(m.Reference&dummy))
	b = append(b, byte(m.Type), m.Instruction|extension, 0, 0)
	start := len(b)
	for _, e := range m.Elements {
		b = e.Append(b)
	}
	binary.BigEndian.PutUint16(b[start-2:], uint16(len(b)-start))
	return b
}

// Find returns the content of the first element with an identifier, or nil.
func (m Message) Find(id ID) []byte {
	if i := slices.IndexFunc(m.Elements, func(e Element) bool { return e.ID == id }); i >= 0 {
		return m.Elements[i].Content
	}
	return nil
}

// Cause returns the value of the first cause, or zero.
func (m Message) Cause() uint8 {
	if b := m.Find(Cause); len(b) >= 2 {
		return b[1] &^ extension
	}
	return 0
}

// Channel returns the VPCI and VCI of the connection identifier, if it names both.
func (m Message) Channel() (vpci, vci uint16, named bool) {
	b := m.Find(ConnectionIdentifier)
	if len(b) < 5 || b[0]&7 != 0 {
		return 0, 0, false
	}
	return binary.BigEndian.Uint16(b[1:]), binary.BigEndian.Uint16(b[3:]), true
}

// NewChannel returns a connection identifier with an exclusive VPCI and VCI.
func NewChannel(vpci, vci uint16) Element {
	return Element{ID: ConnectionIdentifier, Content: []byte{0x88, byte(vpci >> 8), byte(vpci), byte(vci >> 8), byte(vci)}}
}

// NewCause returns a cause, whose location and value are those of Q.850.
func NewCause(location, value uint8, diagnostics ...byte) Element {
	return Element{ID: Cause, Content: append([]byte{extension | location, extension | value}, diagnostics...)}
}
