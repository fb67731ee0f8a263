package creditcall

import (
	"errors"
	"fmt"

	"github.com/bexchange/bexchange/internal/base/ber"
	"github.com/bexchange/bexchange/ss7/tcap"
)

// syntax is the type of an argument or a result (5.2): one parameter, or a
// constructed element of members.
type syntax struct {
	parameter *parameter
	mandatory bool
	tag       byte
	members   []syntax
}

func must(p *parameter) syntax { return syntax{parameter: p, mandatory: true} }
func may(p *parameter) syntax  { return syntax{parameter: p} }

func sequence(members ...syntax) syntax { return syntax{tag: ber.Sequence, members: members} }

// operation is a row of table 5-1.
type operation struct {
	name             string
	invoker          role
	argument, result syntax
	failure          int32 // the error that it may return; 0 in class 4
}

var operations = map[int32]operation{
	opProvide: {
		name: "provide-instructions", invoker: atSwitch, failure: errInstructionFailure,
		argument: sequence(may(pCredit), may(pPIN), may(pCalling), may(pCalled)),
		result:   sequence(must(pCharging), may(pSubaccount), may(pCalled), may(pChargingInfo)),
	},
	opPrompt: {
		name: "prompt", invoker: atControlPoint, failure: errSendFailure,
		argument: sequence(must(pWanted), may(pAdditional)),
		result: sequence(may(pPIN), syntax{tag: tagPINPair, members: []syntax{must(pFirstPIN), must(pSecondPIN)}},
			may(pCalling), may(pCalled)),
	},
	opNotify: {name: "notify", invoker: atControlPoint, argument: sequence(must(pNotify), must(pEcho))},
	opEvent: {
		name: "event", invoker: atSwitch,
		argument: sequence(must(pIndicator), may(pEcho), may(pTime),
			sequence(must(pFailureCause), sequence(must(pInitiator), must(pProblem)))),
	},
	opGap: {
		name: "call-gap", invoker: atControlPoint,
		argument: sequence(must(pGapCause), must(pGapDuration), must(pGapInterval), must(pControl)),
	},
	opUpdate: {
		name: "update", invoker: atSwitch, failure: errInstructionFailure,
		argument: sequence(must(pInstruction), must(pSecret), must(pCredit)),
		result:   must(pSuccess),
	},
}

// failures are the errors of table 5-2.
var failures = map[int32]struct {
	name      string
	parameter *parameter
}{
	errInstructionFailure: {"instruction-failure", pFailure},
	errSendFailure:        {"send-failure", pSendFailure},
}

// syntaxOf returns the name of a component's operation or error, and the type
// of its parameter. The name is empty if the service has no such thing.
func syntaxOf(c tcap.Component) (string, syntax) {
	op := operations[c.Code]
	switch {
	case c.GlobalCode != nil:
	case c.Type == tcap.Invoke:
		return op.name, op.argument
	case c.Type == tcap.ReturnError:
		return failures[c.Code].name, must(failures[c.Code].parameter)
	case op.failure != 0:
		return op.name, op.result
	}
	return "", syntax{}
}

// encode writes vs as s, in the order of s. An inner element with nothing in
// it is left out.
func (s syntax) encode(vs values) []byte {
	if s.parameter != nil {
		if v, ok := vs.find(s.parameter); ok {
			return v.append(nil)
		}
		return nil
	}
	var contents []byte
	for _, member := range s.members {
		if b := member.encode(vs); member.parameter != nil || len(b) > 2 {
			contents = append(contents, b...)
		}
	}
	return ber.Append(nil, s.tag, contents)
}

// decode reads the parameter of a component. The members may be in any order,
// because the tables and the ASN.1 of 5.2 disagree on it.
func (s syntax) decode(b []byte) (values, error) {
	e, _, err := ber.Next(b)
	if err != nil {
		return nil, errors.New("the parameter is missing")
	}
	if !s.matches(e.Tag) {
		return nil, fmt.Errorf("the parameter has tag 0x%02X", e.Tag)
	}
	return s.read(e, nil)
}

func (s syntax) matches(tag byte) bool {
	if s.parameter != nil {
		return s.parameter.matches(tag)
	}
	return tag == s.tag
}

func (s syntax) read(e ber.Element, vs values) (values, error) {
	if s.parameter != nil {
		if vs.has(s.parameter) {
			return nil, fmt.Errorf("%s is repeated", s.parameter.name)
		}
		v, err := s.parameter.parse(e)
		return append(vs, v), err
	}
	elements, err := ber.Split(e.Contents)
	if err != nil {
		return nil, err
	}
	for _, e := range elements {
		member, ok := s.member(e.Tag)
		if !ok {
			return nil, fmt.Errorf("tag 0x%02X does not belong here", e.Tag)
		}
		if vs, err = member.read(e, vs); err != nil {
			return nil, err
		}
	}
	for _, member := range s.members {
		if member.mandatory && !vs.has(member.parameter) {
			return nil, fmt.Errorf("%s is missing", member.parameter.name)
		}
	}
	return vs, nil
}

// member finds what a tag stands for in s. It looks into inner sequences too:
// the event's table lists flat what its ASN.1 nests (5.2.4).
func (s syntax) member(tag byte) (syntax, bool) {
	for _, m := range s.members {
		if m.matches(tag) {
			return m, true
		}
		if m.tag == ber.Sequence {
			if inner, ok := m.member(tag); ok {
				return inner, true
			}
		}
	}
	return syntax{}, false
}
