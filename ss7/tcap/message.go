package tcap

import (
	"errors"
	"fmt"

	"github.com/bexchange/bexchange/internal/base/ber"
)

// The tags of the transaction portion (Q.773).
const (
	tagOTID       = 0x48
	tagDTID       = 0x49
	tagAbortCause = 0x4A
	tagDialogue   = 0x6B
	tagComponents = 0x6C
)

// Message is a TCAP message. Its slices are views of the octets that it was
// parsed from.
type Message struct {
	Type MessageType
	// OTID and DTID are the originating and destination transaction
	// identifiers, of one to four octets.
	OTID, DTID []byte
	// Dialogue is the contents of the dialogue portion. In an abort it is the
	// user abort information, which has the same tag.
	Dialogue []byte
	// HasCause marks an abort by the transaction sub-layer.
	HasCause   bool
	Cause      AbortCause
	Components []Component
}

// TransactionError is a fault in the transaction portion of a message.
type TransactionError struct {
	Cause  AbortCause
	Detail string
}

func (e *TransactionError) Error() string { return fmt.Sprintf("tcap: %v: %s", e.Cause, e.Detail) }

// Parse reads a message, in any length form. The error is a *TransactionError
// or a *ComponentError, and the message then holds what came before the fault.
func Parse(b []byte) (Message, error) {
	outer, rest, err := ber.Next(b)
	m := Message{Type: MessageType(outer.Tag)}
	parts, partsErr := ber.Split(outer.Contents)
	// The identifiers are wanted even from a broken message, to abort with.
	parts = m.takeIDs(parts)
	if err == nil {
		err = partsErr
	}
	switch {
	case messageNames[m.Type] == "":
		return m, &TransactionError{UnrecognizedMessageType, fmt.Sprintf("tag 0x%02X", outer.Tag)}
	case err != nil:
		return m, &TransactionError{BadlyFormattedTransactionPortion, err.Error()}
	case len(rest) > 0:
		return m, &TransactionError{BadlyFormattedTransactionPortion, fmt.Sprintf("%d octets follow the message", len(rest))}
	}
	components, err := m.takePortions(parts)
	if err != nil {
		return m, &TransactionError{IncorrectTransactionPortion, err.Error()}
	}
	for len(components) > 0 {
		var c Component
		if c, components, err = parseComponent(components); err != nil {
			return m, err
		}
		m.Components = append(m.Components, c)
	}
	return m, nil
}

func validID(id []byte) bool { return len(id) >= 1 && len(id) <= 4 }

func (m *Message) takeIDs(parts []ber.Element) []ber.Element {
	if len(parts) > 0 && parts[0].Tag == tagOTID && validID(parts[0].Contents) {
		m.OTID, parts = parts[0].Contents, parts[1:]
	}
	if len(parts) > 0 && parts[0].Tag == tagDTID && validID(parts[0].Contents) {
		m.DTID, parts = parts[0].Contents, parts[1:]
	}
	return parts
}

// takePortions reads what follows the identifiers, and returns the contents
// of the component portion.
func (m *Message) takePortions(parts []ber.Element) (components []byte, err error) {
	next := func(tag byte) bool { return len(parts) > 0 && parts[0].Tag == tag }
	if next(tagDialogue) {
		m.Dialogue, parts = parts[0].Contents, parts[1:]
	}
	if next(tagAbortCause) {
		cause, ok := ber.Int(parts[0].Contents)
		if !ok || cause < 0 || cause > 127 {
			return nil, errors.New("the abort cause is not 0 to 127")
		}
		m.HasCause, m.Cause, parts = true, AbortCause(cause), parts[1:]
	}
	if next(tagComponents) {
		components, parts = parts[0].Contents, parts[1:]
	}
	if len(parts) > 0 {
		return nil, fmt.Errorf("element 0x%02X is out of place or of the wrong length", parts[0].Tag)
	}
	return components, m.check(len(components) > 0)
}

// check reports a transaction portion that does not fit the message type.
func (m *Message) check(hasComponents bool) error {
	fits := func(id []byte, wanted bool) bool { return wanted && validID(id) || !wanted && len(id) == 0 }
	switch {
	case messageNames[m.Type] == "":
		return fmt.Errorf("%v is not a message type", m.Type)
	case !fits(m.OTID, m.Type.hasOTID()), !fits(m.DTID, m.Type.hasDTID()):
		return fmt.Errorf("wrong transaction identifiers for %v", m.Type)
	case m.HasCause && (m.Type != Abort || m.Dialogue != nil || m.Cause > 127):
		return errors.New("an abort cause is 0 to 127, and stands alone in an abort")
	case m.Type == Abort && hasComponents:
		return errors.New("an abort has no components")
	case m.Type == Unidirectional && !hasComponents:
		return errors.New("a unidirectional message needs a component")
	}
	return nil
}

// Append appends the octets of the message to b.
func (m *Message) Append(b []byte) ([]byte, error) {
	if err := m.check(len(m.Components) > 0); err != nil {
		return b, fmt.Errorf("tcap: %w", err)
	}
	var body, components []byte
	if m.Type.hasOTID() {
		body = ber.Append(body, tagOTID, m.OTID)
	}
	if m.Type.hasDTID() {
		body = ber.Append(body, tagDTID, m.DTID)
	}
	if m.Dialogue != nil {
		body = ber.Append(body, tagDialogue, m.Dialogue)
	}
	if m.HasCause {
		body = ber.AppendInt(body, tagAbortCause, int32(m.Cause))
	}
	for _, c := range m.Components {
		if err := c.check(); err != nil {
			return b, fmt.Errorf("tcap: %v: %w", c.Type, err)
		}
		components = c.append(components)
	}
	if components != nil {
		body = ber.Append(body, tagComponents, components)
	}
	return ber.Append(b, byte(m.Type), body), nil
}
