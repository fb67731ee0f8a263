package trace

import (
	"encoding/hex"
	"fmt"
	"slices"
	"strings"

	"github.com/bexchange/bexchange/creditcall"
	"github.com/bexchange/bexchange/internal/base/ber"
	"github.com/bexchange/bexchange/internal/base/text"
	"github.com/bexchange/bexchange/ss7/sccp"
	"github.com/bexchange/bexchange/ss7/tcap"
)

// SCCP decodes an SCCP message that starts with its message type, and any
// TCAP message in it.
func (d Decoder) SCCP(b []byte) Message {
	described, err := sccp.Describe(b, d.Variant)
	m := Message{SCCP: &Layer{Type: described.Type, Fields: []text.Field{}}, Octets: hex.EncodeToString(b)}
	m.fail("SCCP", err)
	for _, f := range described.Fields[1:] { // the first is the type
		m.SCCP.Fields = append(m.SCCP.Fields, text.Field(f))
	}
	parsed, err := sccp.Parse(b, d.Variant)
	switch {
	case err != nil:
		m.Summary = described.Summary
		if len(b) == 0 || strings.Contains(described.Type, " ") { // no type that has a name
			m.Summary = "SCCP " + malformed
		}
		if !d.ShowSecrets { // nothing says whom it was for
			m.Octets = maskFrom(b, 1)
		}
	case described.Management != "":
		m.Summary = strings.TrimPrefix(described.Summary, described.Type+" ")
	case !connectionless(parsed.Type):
		m.Summary = described.Summary
	default:
		d.unitdata(&m, b, &parsed, described.UserData)
	}
	return m
}

func connectionless(t sccp.MessageType) bool {
	return returned(t) || t == sccp.UDT || t == sccp.XUDT || t == sccp.LUDT
}

func returned(t sccp.MessageType) bool { return t == sccp.UDTS || t == sccp.XUDTS || t == sccp.LUDTS }

// unitdata decodes the user's data. whole is that data unless it is a segment.
func (d Decoder) unitdata(m *Message, b []byte, parsed *sccp.Message, whole []byte) {
	if whole == nil && d.Segments != nil && parsed.Optional.Has(sccp.ParamSegmentation) && !returned(parsed.Type) {
		if whole = d.Segments.add(d.hop, parsed); whole != nil {
			m.Remark = "with the segments before it, the data has " + size(len(whole))
		}
	}
	credit := forCreditCall(parsed.Called) || forCreditCall(parsed.Calling) || holdsSecret(whole)
	if credit && !d.ShowSecrets {
		mask(m, b, parsed.Data)
	}
	var line words
	if returned(parsed.Type) {
		line = line.with(m.SCCP.Type, fmt.Sprintf("cause=%d (%v)", uint8(parsed.ReturnCause), parsed.ReturnCause))
	}
	if len(whole) > 0 && (credit || isTCAP(whole)) {
		m.Summary = line.with(d.tcap(m, whole, credit)...).String()
		return
	}
	if line == nil {
		line = line.with(m.SCCP.Type, "to", parsed.Called.String())
	}
	line = line.with(size(len(parsed.Data)))
	if s := parsed.Segmentation; parsed.Optional.Has(sccp.ParamSegmentation) {
		line = line.with(when(s.First, "first"), fmt.Sprintf("remaining=%d", s.Remaining))
	}
	m.Summary = line.String()
}

func forCreditCall(a sccp.Address) bool {
	return a.SSN == creditcall.SSN || a.Title.TranslationType == creditcall.TranslationType
}

// holdsSecret finds the service's operations behind addresses other than the
// standard's, which a configuration may choose.
func holdsSecret(data []byte) bool {
	if !isTCAP(data) {
		return false
	}
	return slices.ContainsFunc(creditcall.Describe(data, creditcall.DescribeOptions{}).Fields, func(f creditcall.Field) bool {
		return f.Value == "****"
	})
}

// mask hides the secrets of data in both places that show its octets.
func mask(m *Message, b, data []byte) {
	m.Octets = maskChanged(b, creditcall.MaskOctets(b, data))
	for i, f := range m.SCCP.Fields {
		if f.Name == sccp.ParamData.String() || f.Name == sccp.ParamLongData.String() {
			m.SCCP.Fields[i].Value = maskChanged(data, creditcall.MaskOctets(data, data))
		}
	}
}

// isTCAP reports whether data is one element with the tag of a TCAP message.
// SCCP does not say what protocol its user speaks.
func isTCAP(data []byte) bool {
	e, rest, err := ber.Next(data)
	types := []tcap.MessageType{tcap.Unidirectional, tcap.Begin, tcap.End, tcap.Continue, tcap.Abort}
	return err == nil && len(rest) == 0 && slices.Contains(types, tcap.MessageType(e.Tag))
}

// tcap adds the TCAP layer to m, and returns its summary.
func (d Decoder) tcap(m *Message, data []byte, credit bool) words {
	described := creditcall.Describe(data, creditcall.DescribeOptions{ShowSecrets: d.ShowSecrets, OtherUser: !credit})
	m.TCAP = &Layer{Type: described.Type, Fields: []text.Field{}}
	m.fail("TCAP", described.Err)
	for _, f := range described.Fields[1:] { // the first is the type
		m.TCAP.Fields = append(m.TCAP.Fields, text.Field(f))
	}
	line := words{described.Type}
	components := 0
	for _, f := range m.TCAP.Fields {
		if f.Name == "component" {
			line[len(line)-1] += when(components > 0, ",")
			components++
		}
		line = line.with(d.tcapBrief(f, m.TCAP.Fields))
	}
	return line.with(when(described.Err != nil, malformed))
}

// tcapKeys shortens the longest field names in summaries.
var tcapKeys = strings.NewReplacer(
	"_number", "", "information_request", "wanted", "notification_request", "wanted",
	"additional_announcement", "announce", "success_announcement", "announce", "failure_announcement", "announce",
	"_", "-",
)

func (d Decoder) tcapBrief(f text.Field, all []text.Field) string {
	switch f.Name {
	case "invoke_id", "linked_id", "dialogue_portion", "parameter":
		return ""
	case "otid", "dtid", "echo_number":
		if !d.Identifiers {
			return ""
		}
	case "component":
		return when(f.Value != tcap.Invoke.String(), f.Value)
	case "operation", "error":
		return f.Value
	case "operation_code", "error_code":
		if named(f, all) {
			return ""
		}
	}
	return tcapKeys.Replace(f.Name) + "=" + f.Value
}

// named reports whether a name follows the code of an operation or an error.
func named(code text.Field, all []text.Field) bool {
	i := slices.Index(all, code)
	return i+1 < len(all) && all[i+1].Name+"_code" == code.Name
}
