package trace

import (
	"encoding/hex"
	"fmt"

	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/internal/base/text"
	"github.com/bexchange/bexchange/ss7/m3ua"
	"github.com/bexchange/bexchange/ss7/mtp"
)

const malformed = "(malformed)"

// Decoder decodes messages. The zero value has the default codes and the ITU
// variant, and masks secrets. It keeps no hold on its input, and no state but Segments.
type Decoder struct {
	Codes   *bisup.Codes // nil for the default ones
	Variant mtp.Variant
	// ShowSecrets shows PINs and secret numbers, and the unreadable octets that
	// may hold one.
	ShowSecrets bool

	// Identifiers puts signalling and transaction identifiers in summaries.
	Identifiers bool
	// Parameters are given in full in summaries, routine or not.
	Parameters []bisup.ParameterName
	// Segments, if not nil, gathers SCCP segments from one message to the next.
	Segments Segments

	hop [2]mtp.PointCode // of the message in hand
}

func (d Decoder) codes() *bisup.Codes {
	if d.Codes == nil {
		return bisup.DefaultCodes()
	}
	return d.Codes
}

// Transfer decodes an MTP-TRANSFER primitive and the message in it.
func (d Decoder) Transfer(t mtp.Transfer) Message {
	var m Message
	d.hop = [2]mtp.PointCode{t.OPC, t.DPC}
	switch t.SI {
	case mtp.BISUP:
		m = d.BISUP(t.Data)
	case mtp.SCCP:
		m = d.SCCP(t.Data)
	default:
		m.Summary = userPart(uint8(t.SI)) + " " + size(len(t.Data))
		m.Octets = hex.EncodeToString(t.Data)
	}
	m.MTP = &MTP{
		OPC: t.OPC, DPC: t.DPC, SI: uint8(t.SI), NI: uint8(t.NI), Priority: t.Priority, SLS: t.SLS,
		OPCDashed: d.dashed(t.OPC), DPCDashed: d.dashed(t.DPC),
	}
	return m
}

func (d Decoder) dashed(pc mtp.PointCode) string {
	if pc > d.Variant.MaxPointCode() {
		return ""
	}
	return d.Variant.Dashed(pc)
}

// MTP3 decodes a message that starts with its service information octet.
func (d Decoder) MTP3(b []byte) Message {
	t, err := d.Variant.ParseMSU(b)
	if err != nil {
		return Unreadable("MTP3", err)
	}
	m := d.Transfer(t)
	m.misfit(d.labelFits(b))
	return m
}

// Unreadable stands for a message of which nothing could be read.
func Unreadable(layer string, err error) Message {
	m := Message{Summary: layer + " " + malformed}
	m.fail(layer, err)
	return m
}

// M3UA decodes an M3UA message of any kind.
func (d Decoder) M3UA(b []byte) Message {
	parsed, err := m3ua.Parse(b)
	if err != nil && len(b) < m3uaHeader {
		return Unreadable("M3UA", err)
	}
	var m Message
	if t, ok := parsed.Transfer(); ok && err == nil {
		m = d.Transfer(t)
		m.misfit(d.codesFit(t))
	} else {
		m.Summary = m3uaSummary(parsed, err)
		m.fail("M3UA", err)
	}
	m.M3UA = &Layer{Type: parsed.Kind.String(), Fields: []text.Field{}}
	for _, p := range parsed.Parameters {
		m.M3UA.Fields = append(m.M3UA.Fields, text.Field{Name: p.Tag.String(), Value: d.m3uaText(parsed.Kind, p)})
	}
	return m
}

const (
	m3uaHeader = 8
	// dataHeaders is the least that comes before the user's octets in a DATA:
	// the common header, a parameter header and the label (RFC 4666 3.3.1).
	dataHeaders = m3uaHeader + 4 + 12
)

// m3uaText masks the two places where a user's message can show as plain
// octets: quoted in an ERR, and in a DATA under a damaged tag.
func (d Decoder) m3uaText(kind m3ua.Kind, p m3ua.Parameter) string {
	text := p.Text()
	switch {
	case d.ShowSecrets || text != hex.EncodeToString(p.Value):
		return text
	case p.Tag == m3ua.TagDiagnostic:
		return maskFrom(p.Value, dataHeaders)
	case kind == m3ua.DATA:
		return maskFrom(p.Value, 0)
	}
	return text
}

func m3uaSummary(m m3ua.Message, err error) string {
	line := words{m.Kind.String()}
	if err != nil {
		return line.with(malformed).String()
	}
	for _, p := range m.Parameters {
		switch p.Tag {
		case m3ua.TagErrorCode, m3ua.TagStatus, m3ua.TagAffectedPointCode, m3ua.TagUserCause:
			line = line.with(p.Text())
		case m3ua.TagCongestion:
			line = line.with("level=" + p.Text())
		}
	}
	return line.String()
}

// userParts are the service indicators of Q.704 14.2.1.
var userParts = map[uint8]string{
	0: "SNM", 1: "SNT", 3: "SCCP", 4: "TUP", 5: "ISUP", 6: "DUP", 7: "DUP", 8: "MTUP", 9: "B-ISUP", 10: "S-ISUP",
}

func userPart(si uint8) string {
	if name, ok := userParts[si]; ok {
		return name
	}
	return fmt.Sprintf("SI-%d", si)
}

func size(n int) string {
	if n == 1 {
		return "1 octet"
	}
	return fmt.Sprintf("%d octets", n)
}
