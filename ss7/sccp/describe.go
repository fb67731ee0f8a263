package sccp

import (
	"encoding/hex"
	"fmt"
	"strconv"
	"strings"

	"github.com/bexchange/bexchange/internal/base/text"
	"github.com/bexchange/bexchange/ss7/mtp"
)

// Description is a message as text, for decoders, traces and ladders. It
// holds only printable ASCII, whatever the message held.
type Description struct {
	Type       string  // as "XUDT"
	Management string  // as "SSP", if the message is for SCCP management
	Summary    string  // one line
	Fields     []Field // in the order of the message's table; no name twice, but for unknown parameters

	// UserData is what a layer above may decode: the data of a connectionless
	// message, unless it is a segment or is for SCCP management.
	UserData []byte
}

// Field is one named value of a message: its Name and its Value.
type Field text.Field

// Describe decodes a message, and any management message inside it. With an
// error, the description has as much as could be read.
func Describe(b []byte, v mtp.Variant) (Description, error) {
	m, err := Parse(b, v)
	d := describer{variant: v}
	d.Type = choose(len(b) == 0, "empty", m.Type.String())
	d.add("type", d.Type)
	if err != nil {
		d.Summary = d.Type + " (malformed)"
		return d.Description, err
	}
	for _, name := range m.parameters() {
		d.parameter(&m, name)
	}
	for _, u := range m.Unknown {
		d.add(fmt.Sprintf("unknown parameter %#02x", uint8(u.Name)), hex.EncodeToString(u.Value))
	}
	d.Summary = strings.Join(append([]string{d.Type}, d.words...), " ")
	switch {
	case m.isSegment():
	case m.isManagement():
		err = d.management(m.Data)
	case m.Type.isUnitdata() || m.Type.isService():
		d.UserData = m.Data
	}
	return d.Description, err
}

type describer struct {
	Description
	variant mtp.Variant
	words   []string
}

func (d *describer) add(name, value string) {
	d.Fields = append(d.Fields, Field{Name: name, Value: value})
}

func (d *describer) number(name string, n uint8) { d.add(name, strconv.Itoa(int(n))) }

func (d *describer) yesNo(name string, yes bool) { d.add(name, choose(yes, "yes", "no")) }

func (d *describer) coded(name string, code uint8, meaning fmt.Stringer) {
	d.add(name, fmt.Sprintf("%d (%v)", code, meaning))
}

func (d *describer) pointCode(name string, pc mtp.PointCode) {
	d.add(name, fmt.Sprintf("%d (%s)", pc, d.variant.Dashed(pc)))
}

// say adds to the summary.
func (d *describer) say(format string, args ...any) {
	d.words = append(d.words, fmt.Sprintf(format, args...))
}

func (d *describer) parameter(m *Message, name Parameter) {
	switch name {
	case ParamDestinationReference:
		d.reference(name, "dlr", m.DestinationReference)
	case ParamSourceReference:
		d.reference(name, "slr", m.SourceReference)
	case ParamCalled:
		d.address("called", m.Called)
		d.say("to %v", m.Called)
	case ParamCalling:
		d.address("calling", m.Calling)
		d.say("from %v", m.Calling)
	case ParamClass:
		d.number("protocol class", m.Class)
		if m.Class < 2 {
			d.yesNo("return on error", m.ReturnOnError)
		}
		d.say("class %d", m.Class)
	case ParamSegmenting:
		d.yesNo("more data", m.More)
	case ParamReceiveSequence:
		d.number("P(R)", m.ReceiveSequence)
	case ParamSequencing:
		d.number("P(S)", m.SendSequence)
		d.number("P(R)", m.ReceiveSequence)
		d.yesNo("more data", m.More)
	case ParamData, ParamLongData:
		d.add(name.String(), hex.EncodeToString(m.Data))
		d.say("(%d %s)", len(m.Data), choose(len(m.Data) == 1, "octet", "octets"))
	case ParamSegmentation:
		d.segmentation(m)
	case ParamImportance:
		d.number("importance", m.Importance)
	case ParamCredit, ParamHopCounter:
		d.number(name.String(), *m.octet(name))
	default:
		cause := map[Parameter]fmt.Stringer{
			ParamReleaseCause: m.ReleaseCause, ParamReturnCause: m.ReturnCause, ParamResetCause: m.ResetCause,
			ParamErrorCause: m.ErrorCause, ParamRefusalCause: m.RefusalCause,
		}[name]
		d.coded(name.String(), *m.octet(name), cause)
		d.say("[%v]", cause)
	}
}

func (d *describer) reference(name Parameter, short string, r uint32) {
	d.add(name.String(), fmt.Sprintf("0x%06x", r))
	d.say("%s 0x%06x", short, r)
}

func (d *describer) segmentation(m *Message) {
	s := m.Segmentation
	d.yesNo("first segment", s.First)
	d.number("segment class", flag(s.InSequence, 1))
	d.number("remaining segments", s.Remaining)
	d.add("segmentation reference", fmt.Sprintf("0x%06x", s.Reference))
	if m.isSegment() {
		d.say("%ssegment, %d to come", choose(s.First, "first ", ""), s.Remaining)
	}
}

func (d *describer) address(party string, a Address) {
	d.add(party+" routing", choose(a.RouteOnSSN, "subsystem", "global title"))
	if a.National {
		d.yesNo(party+" national use", true)
	}
	if a.HasPointCode {
		d.pointCode(party+" point code", a.PointCode)
	}
	if a.HasSSN {
		d.subsystem(party+" subsystem", a.SSN)
	}
	if a.hasTitle() {
		d.title(party, a.Title)
	}
}

// subsystemNames are the numbers that Q.713 3.4.2.2 assigns.
var subsystemNames = [256]string{
	"not known", "SCCP management", "", "ISUP", "OMAP", "MAP", "HLR", "VLR", "MSC", "EIC", "AUC",
	"ISDN supplementary services", "", "B-ISDN edge-to-edge", "TC test responder",
}

func (d *describer) subsystem(name string, ssn uint8) {
	if subsystemNames[ssn] == "" {
		d.number(name, ssn)
		return
	}
	d.add(name, fmt.Sprintf("%d (%s)", ssn, subsystemNames[ssn]))
}

func (d *describer) title(party string, t GlobalTitle) {
	d.number(party+" global title indicator", t.Indicator)
	if t.hasType() {
		d.number(party+" translation type", t.TranslationType)
	}
	if t.hasPlan() {
		d.coded(party+" numbering plan", uint8(t.Plan), t.Plan)
		d.add(party+" encoding scheme", t.Encoding.String())
	}
	if t.hasNature() {
		d.coded(party+" nature of address", uint8(t.Nature), t.Nature)
	}
	d.add(party+" digits", t.Digits)
	if d.variant == mtp.Japan && t.isManaged() && len(t.Digits) >= carrierDigits {
		d.add(party+" carrier", t.Digits[:carrierDigits])
	}
}

func (d *describer) management(data []byte) error {
	m, err := ParseManagement(data, d.variant)
	d.Management = m.Type.String()
	d.add("management", d.Management)
	var about string
	switch {
	case err != nil:
		about = "(malformed)"
	case m.AllTitles:
		about = "all titles"
		d.add("affected titles", "all")
	case m.Type.aboutTitle():
		about = m.Title.String()
		d.title("affected", m.Title)
	default:
		about = SubsystemAddress(m.PointCode, m.SSN).String()
		d.subsystem("affected subsystem", m.SSN)
		d.pointCode("affected point code", m.PointCode)
		d.number("subsystem multiplicity", m.Multiplicity)
		if m.Type == SSC {
			about += fmt.Sprintf(" level %d", m.Level)
			d.number("congestion level", m.Level)
		}
	}
	d.Summary = fmt.Sprintf("%s %s %s", d.Type, d.Management, about)
	return err
}
