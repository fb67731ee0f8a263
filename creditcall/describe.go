package creditcall

import (
	"bytes"
	"cmp"
	"encoding/hex"
	"fmt"
	"strings"

	"github.com/bexchange/bexchange/internal/base/text"
	"github.com/bexchange/bexchange/ss7/tcap"
)

const masked = "****"

// Field is one thing in a message, as text: its Name and its Value.
type Field text.Field

// Description is a TCAP message as text.
type Description struct {
	Type    string // such as "begin"
	Summary string // one line
	// Fields are in the order of the message. Each component starts with a
	// field "component", so names repeat.
	Fields []Field
	// Err says what is malformed. The rest then describes what came before.
	Err error
}

// DescribeOptions say how to describe a message.
type DescribeOptions struct {
	// ShowSecrets shows PINs and secret numbers, and the octets of a parameter
	// that cannot be read and so may hold one.
	ShowSecrets bool
	// OtherUser is for a message that is not for this service: its codes stay
	// numbers and its parameters octets.
	OtherUser bool
}

// Describe reads a TCAP message and this service's operations in it.
func Describe(message []byte, options DescribeOptions) Description {
	m, err := tcap.Parse(message)
	d := describer{options: options, Description: Description{Type: m.Type.String(), Err: err}}
	d.field("type", d.Type)
	d.words = []string{d.Type}
	d.transaction(m)
	for _, c := range m.Components {
		d.component(c)
	}
	if d.Err != nil {
		d.words = append(d.words, "(malformed)")
	}
	d.Summary = strings.Join(d.words, " ")
	return d.Description
}

type describer struct {
	Description
	options DescribeOptions
	words   []string
}

func (d *describer) field(name, text string) {
	d.Fields = append(d.Fields, Field{Name: name, Value: text})
}

// shown adds a field that the summary has too.
func (d *describer) shown(name, text string) {
	d.field(name, text)
	d.words = append(d.words, name+"="+text)
}

func (d *describer) transaction(m tcap.Message) {
	if m.OTID != nil {
		d.shown("otid", hex.EncodeToString(m.OTID))
	}
	if m.DTID != nil {
		d.shown("dtid", hex.EncodeToString(m.DTID))
	}
	reason := abortReason(m.Dialogue)
	switch {
	case m.HasCause:
		d.shown("abort_cause", m.Cause.String())
	case m.Type == tcap.Abort && reason != abortUnstated && !d.options.OtherUser:
		d.shown(pAbortReason.name, abortNames.of(reason))
	case m.Dialogue != nil:
		d.field("dialogue_portion", hex.EncodeToString(m.Dialogue))
	}
}

func (d *describer) component(c tcap.Component) {
	d.field("component", c.Type.String())
	d.words = append(d.words, "|", c.Type.String())
	if !c.NoInvokeID {
		d.field("invoke_id", fmt.Sprint(c.InvokeID))
	}
	if c.Linked {
		d.field("linked_id", fmt.Sprint(c.LinkedID))
	}
	switch {
	case c.Type == tcap.Reject:
		d.shown("problem", c.Problem.String())
	case c.Type == tcap.ReturnError:
		d.coded("error", c)
	case c.Type == tcap.Invoke || c.Parameter != nil:
		d.coded("operation", c)
	}
}

// coded describes a component's operation or error, and its parameter.
func (d *describer) coded(what string, c tcap.Component) {
	code := fmt.Sprint(c.Code)
	if c.GlobalCode != nil {
		code = "global-" + hex.EncodeToString(c.GlobalCode)
	}
	name, s := syntaxOf(c)
	if name == "" || d.options.OtherUser {
		d.shown(what+"_code", code)
		d.octets(c.Parameter)
		return
	}
	d.field(what+"_code", code)
	d.field(what, name)
	d.words = append(d.words, name)
	vs, err := s.decode(c.Parameter)
	if err != nil {
		d.Err = cmp.Or(d.Err, fmt.Errorf("%s: %w", name, err))
		d.octets(c.Parameter)
		return
	}
	for _, v := range vs {
		if v.secret && !d.options.ShowSecrets {
			d.shown(v.name, masked)
		} else {
			d.shown(v.name, v.text())
		}
	}
}

func (d *describer) octets(parameter []byte) {
	switch {
	case parameter == nil:
	case d.options.ShowSecrets || d.options.OtherUser:
		d.field("parameter", hex.EncodeToString(parameter))
	default:
		d.field("parameter", fmt.Sprintf("%s (%d octets)", masked, len(parameter)))
	}
}

// MaskOctets returns a copy of frame for display, with 0xFF for each octet of
// a PIN or a secret number in the TCAP message that it holds. The frame may be
// the message itself. What cannot be read may be a secret, so it is masked
// too: a faulty parameter, a faulty message or segment, and the whole frame if
// the message is not in it.
func MaskOctets(frame, message []byte) []byte {
	out := bytes.Clone(frame)
	at := bytes.Index(out, message)
	if at < 0 {
		blot(out)
		return out
	}
	view := out[at : at+len(message)]
	m, err := tcap.Parse(view)
	if err != nil {
		blot(view)
		return out
	}
	for _, c := range m.Components {
		name, s := syntaxOf(c)
		vs, err := s.decode(c.Parameter)
		if name == "" || err != nil {
			blot(c.Parameter)
			continue
		}
		for _, v := range vs {
			if v.secret {
				blot(v.contents)
			}
		}
	}
	return out
}

func blot(b []byte) {
	for i := range b {
		b[i] = 0xFF
	}
}
