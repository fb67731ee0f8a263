package tcap

import (
	"errors"
	"fmt"

	"github.com/bexchange/bexchange/internal/base/ber"
)

const tagLinkedID = 0x80

// Component is an invoke, a reply to one, or a reject.
type Component struct {
	Type     ComponentType
	InvokeID int8
	// NoInvokeID marks the reject of a component whose identifier could not
	// be read.
	NoInvokeID bool
	// Linked marks an invoke that answers the peer's invoke LinkedID.
	Linked   bool
	LinkedID int8
	// Code is the local operation or error code. A result has one only if it
	// has a parameter.
	Code int32
	// GlobalCode, the contents of an object identifier, replaces Code.
	GlobalCode []byte
	// Parameter is one whole element, with its tag and length, or nil.
	Parameter []byte
	Problem   Problem // of a reject
}

// ComponentError is a component that cannot be read. Those after it are lost.
type ComponentError struct {
	Type ComponentType
	// Reject is the component that answers it.
	Reject Component
	Detail string
}

func (e *ComponentError) Error() string {
	return fmt.Sprintf("tcap: %v: %v: %s", e.Type, e.Reject.Problem, e.Detail)
}

// rejection returns the reject of c.
func (c Component) rejection(p Problem) Component {
	return Component{Type: Reject, InvokeID: c.InvokeID, NoInvokeID: c.NoInvokeID, Problem: p}
}

func parseComponent(b []byte) (Component, []byte, error) {
	e, rest, err := ber.Next(b)
	c := Component{Type: ComponentType(e.Tag), NoInvokeID: true}
	fail := func(p Problem, why error) (Component, []byte, error) {
		return c, nil, &ComponentError{Type: c.Type, Reject: c.rejection(p), Detail: why.Error()}
	}
	if componentNames[c.Type] == "" {
		return fail(UnrecognizedComponent, errors.New("unknown tag"))
	}
	parts, _ := ber.Split(e.Contents) // Check, below, reports the same faults
	if len(parts) > 0 && parts[0].Tag == ber.Integer {
		id, ok := invokeID(parts[0])
		c.InvokeID, c.NoInvokeID = id, !ok
	}
	if err == nil {
		err = ber.Check(e.Contents)
	}
	if err != nil {
		return fail(BadlyStructuredComponent, err)
	}
	null := len(parts) > 0 && parts[0].Tag == ber.Null && len(parts[0].Contents) == 0
	if c.NoInvokeID && (c.Type != Reject || !null) {
		return fail(MistypedComponent, errors.New("no invoke identifier"))
	}
	if err := c.takeBody(parts[1:]); err != nil {
		return fail(MistypedComponent, err)
	}
	return c, rest, nil
}

func invokeID(e ber.Element) (int8, bool) {
	v, ok := ber.Int(e.Contents)
	if !ok || v != int32(int8(v)) {
		return 0, false
	}
	return int8(v), true
}

// takeBody reads what follows the invoke identifier.
func (c *Component) takeBody(parts []ber.Element) error {
	switch c.Type {
	case Reject:
		return c.takeProblem(parts)
	case ResultLast, ResultNotLast:
		if len(parts) == 0 {
			return nil
		}
		if len(parts) > 1 || parts[0].Tag != ber.Sequence {
			return errors.New("the result is not one sequence")
		}
		parts, _ = ber.Split(parts[0].Contents) // checked with the whole component
	case Invoke:
		if len(parts) > 0 && parts[0].Tag == tagLinkedID {
			if c.LinkedID, c.Linked = invokeID(parts[0]); !c.Linked {
				return errors.New("the linked identifier is not -128 to 127")
			}
			parts = parts[1:]
		}
	}
	return c.takeCodeAndParameter(parts)
}

func (c *Component) takeCodeAndParameter(parts []ber.Element) error {
	if len(parts) == 0 || len(parts) > 2 {
		return errors.New("wants a code and at most one parameter")
	}
	ok := false
	switch code := parts[0]; {
	case code.Tag == ber.Integer:
		c.Code, ok = ber.Int(code.Contents)
	case code.Tag == ber.ObjectID && len(code.Contents) > 0:
		c.GlobalCode, ok = code.Contents, true
	}
	if !ok {
		return errors.New("the code is neither a 32-bit integer nor an object identifier")
	}
	if len(parts) == 2 {
		c.Parameter = parts[1].Raw
	}
	return nil
}

func (c *Component) takeProblem(parts []ber.Element) error {
	if len(parts) != 1 || problemNames[parts[0].Tag].kind == "" {
		return errors.New("wants one problem code")
	}
	code, ok := ber.Int(parts[0].Contents)
	if !ok || code < 0 || code > 0xFF {
		return errors.New("the problem code is not 0 to 255")
	}
	c.Problem = Problem(parts[0].Tag)<<8 | Problem(code)
	return nil
}

// check reports why the component cannot be sent, if it cannot.
func (c Component) check() error {
	switch {
	case componentNames[c.Type] == "":
		return errors.New("not a component type")
	case c.Type == Reject && problemNames[c.Problem.tag()].kind == "":
		return errors.New("no problem code")
	case c.Type != Reject && c.NoInvokeID:
		return errors.New("no invoke identifier")
	case c.Parameter == nil:
		return nil
	}
	if _, rest, err := ber.Next(c.Parameter); err != nil || len(rest) > 0 {
		return errors.New("the parameter is not one element")
	}
	return nil
}

func (c Component) append(b []byte) []byte {
	body := []byte{ber.Null, 0}
	if !c.NoInvokeID {
		body = ber.AppendInt(nil, ber.Integer, int32(c.InvokeID))
	}
	switch c.Type {
	case Invoke:
		if c.Linked {
			body = ber.AppendInt(body, tagLinkedID, int32(c.LinkedID))
		}
		body = c.appendCodeAndParameter(body)
	case ResultLast, ResultNotLast:
		if c.Parameter != nil {
			body = ber.Append(body, ber.Sequence, c.appendCodeAndParameter(nil))
		}
	case ReturnError:
		body = c.appendCodeAndParameter(body)
	case Reject:
		body = ber.AppendInt(body, c.Problem.tag(), int32(c.Problem&0xFF))
	}
	return ber.Append(b, byte(c.Type), body)
}

func (c Component) appendCodeAndParameter(b []byte) []byte {
	if len(c.GlobalCode) > 0 {
		return append(ber.Append(b, ber.ObjectID, c.GlobalCode), c.Parameter...)
	}
	return append(ber.AppendInt(b, ber.Integer, c.Code), c.Parameter...)
}
