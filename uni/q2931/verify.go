package q2931

import "slices"

// The causes that the procedures give.
const (
	causeNoUserResponding = 18
	causeNoAnswer         = 19
	causeOutOfOrder       = 27
	causeStatusEnquiry    = 30
	causeUnspecified      = 31
	causeAssignment       = 36
	causeTemporary        = 41
	causeNoResources      = 47
	causeNoSuchCall       = 81
	causeNoSuchChannel    = 82
	causeMissing          = 96
	causeUnknownMessage   = 97
	causeUnknownElement   = 99
	causeInvalidContent   = 100
	causeWrongState       = 101
	causeTimer            = 102
)

// action is what is done about a fault, from the mildest to the gravest (5.7).
type action uint8

const (
	proceed action = iota
	proceedAndReport
	discard
	discardAndReport
	clearCall
)

// verdict is the action that a message's faults call for, and the cause to give.
type verdict struct {
	action
	cause       uint8
	diagnostics []byte
}

func (v *verdict) raise(a action, cause uint8, id ID) {
	if a > v.action {
		*v = verdict{action: a, cause: cause}
	}
	if a == v.action && cause == v.cause && len(v.diagnostics) < 28 {
		v.diagnostics = append(v.diagnostics, byte(id))
	}
}

// explicit is the flag that puts an instruction in force.
const explicit = 0x10

// instructed returns the action that a faulty element asks for, or else the standard one.
func (e Element) instructed(standard action) action {
	if e.Instruction&explicit == 0 {
		return standard
	}
	return [8]action{clearCall, proceed, proceedAndReport, proceedAndReport, proceedAndReport, discard, discardAndReport, proceedAndReport}[e.Instruction&7]
}

// instructed returns the action for a message that is unknown or unexpected.
func (m Message) instructed() action {
	if m.Instruction&explicit == 0 {
		return discardAndReport
	}
	return [4]action{clearCall, discard, discardAndReport, discardAndReport}[m.Instruction&3]
}

// verify takes the faulty elements out of m, and judges it (5.6.6 to 5.6.8).
func verify(m *Message, alsoMandatory ...ID) (v verdict) {
	f, seen := formats[m.Type], map[ID]int{}
	mandatory, lacking := slices.Concat(f.mandatory, alsoMandatory), discardAndReport
	if m.Type == Setup {
		lacking = clearCall
	}
	var sound []Element
	for _, e := range m.Elements {
		d, size, needed := definitions[e.ID], len(e.Content), slices.Contains(mandatory, e.ID)
		switch {
		case !needed && !slices.Contains(f.optional, e.ID) && !slices.Contains(everywhere, e.ID):
			v.raise(e.instructed(proceed), causeUnknownElement, e.ID)
		case seen[e.ID] > d.repeats, size == 0 && d.least > 0: // an empty element counts as absent
		case size >= d.least && size <= d.most && (d.valid == nil || d.valid(e.Content)):
			sound = append(sound, e)
			seen[e.ID]++
		case needed:
			v.raise(max(e.instructed(lacking), discard), causeInvalidContent, e.ID)
			seen[e.ID]++
		default:
			v.raise(e.instructed(proceedAndReport), causeInvalidContent, e.ID)
		}
	}
	for _, id := range mandatory {
		if seen[id] == 0 {
			v.raise(lacking, causeMissing, id)
		}
	}
	m.Elements = sound
	return v
}
