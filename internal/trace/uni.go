package trace

import (
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/internal/base/ber"
	"github.com/bexchange/bexchange/internal/base/text"
	"github.com/bexchange/bexchange/uni/q2931"
)

// Q2931 decodes a message of subscriber signalling.
func (d Decoder) Q2931(b []byte) Message {
	parsed, err := q2931.Parse(b)
	if errors.Is(err, q2931.ErrHeader) {
		return Unreadable("Q.2931", err)
	}
	reference := fmt.Sprintf("%d, %s the side that chose it", parsed.Reference&^q2931.Flag, [...]string{"from", "to"}[parsed.Reference>>23])
	m := Message{Octets: hex.EncodeToString(b), Q2931: &Layer{parsed.Type.String(), []text.Field{{Name: "call reference", Value: reference}}}}
	m.fail("Q.2931", err)
	line := words{arrowNames.Replace(parsed.Type.String())}
	for _, e := range parsed.Elements {
		m.Q2931.Fields = append(m.Q2931.Fields, text.Field{Name: e.ID.String(), Value: elementText(e)})
	}
	for _, brief := range []struct {
		id  q2931.ID
		key string
	}{{q2931.CalledNumber, ""}, {q2931.ConnectionIdentifier, "vc="}, {q2931.TrafficDescriptor, ""}, {q2931.Cause, "cause="}, {q2931.CallState, "state="}} {
		if content := parsed.Find(brief.id); content != nil {
			line = line.with(brief.key + elementBrief(q2931.Element{ID: brief.id, Content: content}))
		}
	}
	m.Summary = line.with(when(d.Identifiers, fmt.Sprint("reference=", uint32(parsed.Reference&^q2931.Flag))), when(err != nil, malformed)).String()
	return m
}

func elementBrief(e q2931.Element) string {
	if cause, err := bisup.ParseCause(e.Content); e.ID == q2931.Cause && err == nil {
		return fmt.Sprintf("%d (%s)", uint8(cause.Value), cause.Value.Name())
	}
	var m bisup.Message
	m.Keep(bisup.NewParameter(bisup.ATMCellRate, e.Content))
	if t, ok := m.Traffic(atm.Traffic{}, bisup.ATMCellRate); ok && e.ID == q2931.TrafficDescriptor {
		return fmt.Sprintf("pcr=%d", t.Forward.PCR) + when(t.Backward.PCR != t.Forward.PCR, fmt.Sprint("/", t.Backward.PCR)) + when(t.BestEffort, " best-effort")
	}
	return elementText(e)
}

// Some elements are coded as a parameter of B-ISUP is, and are read as that.
var (
	likeParameter = map[q2931.ID]bisup.ParameterName{
		q2931.TrafficDescriptor: bisup.AlternativeCellRate, q2931.MinimumTraffic: bisup.MinimumCellRate, q2931.AlternativeTraffic: bisup.AlternativeCellRate,
		q2931.Cause: bisup.CauseIndicators, q2931.CDVT: bisup.CDVT,
	}
	likeCarried = map[q2931.ID]bisup.ParameterName{
		q2931.BearerCapability: bisup.BroadbandBearer, q2931.QualityOfService: bisup.QualityOfService, q2931.ABRSetup: bisup.ATCSetup,
		q2931.ExtendedQoS: bisup.ExtendedQoS, q2931.AALParameters: bisup.AALParameters,
	}
)

func elementText(e q2931.Element) string {
	m := q2931.Message{Elements: []q2931.Element{e}}
	p := bisup.NewParameter(likeParameter[e.ID], e.Content)
	if name, carried := likeCarried[e.ID]; carried {
		p = bisup.NewParameter(name, append([]byte{0x80 | e.Instruction}, e.Content...))
	}
	number, isNumber := m.Number(e.ID)
	switch vpci, vci, named := m.Channel(); {
	case named:
		return fmt.Sprintf("%d/%d", vpci, vci)
	case isNumber && (e.ID == q2931.CalledNumber || e.ID == q2931.CallingNumber || e.ID == q2931.ConnectedNumber):
		return number.String()
	case e.ID == q2931.CallState && len(e.Content) == 1:
		return fmt.Sprint(e.Content[0] & 0x3F)
	case p.Name != 0 && p.Check() == nil:
		return p.Text()
	}
	return hex.EncodeToString(e.Content)
}

var sscopNames = [16]string{"", "BGN", "BGAK", "END", "ENDAK", "RS", "RSAK", "BGREJ", "SD", "ER", "POLL", "STAT", "USTAT", "UD", "MD", "ERAK"}

// SSCOP decodes a frame of the signalling channel, and any Q.2931 message in it.
func (d Decoder) SSCOP(b []byte) Message {
	if len(b) < 4 || len(b)%4 != 0 || b[len(b)-4]&0x0F == 0 {
		return Unreadable("SSCOP", fmt.Errorf("%s are no PDU", size(len(b))))
	}
	trailer := binary.BigEndian.Uint32(b[len(b)-4:])
	name := sscopNames[trailer>>24&0x0F]
	if name == "SD" {
		return d.Q2931(b[:max(len(b)-4-int(trailer>>30), 0)])
	}
	return Message{Summary: "SSCOP " + name, Octets: hex.EncodeToString(b)}
}

// ILMI decodes a frame of the management channel, as far as the kind of its SNMP message.
func (Decoder) ILMI(b []byte) Message {
	e, _, err := ber.Next(b)
	for rest, i := e.Contents, 0; err == nil && i < 3; i++ { // the version, the community, and the PDU
		e, rest, err = ber.Next(rest)
	}
	if err != nil {
		return Unreadable("ILMI", err)
	}
	return Message{Summary: "ILMI " + text.Name(e.Tag&0x0F, "PDU ", "get", "get-next", "response", "set", "trap"), Octets: hex.EncodeToString(b)}
}

// arrowNames make one short word of a message's name, for the arrow of a ladder.
var arrowNames = strings.NewReplacer("PROCEEDING", "PROC", "CONNECT ACKNOWLEDGE", "CONN-ACK", "ACKNOWLEDGE", "ACK", "RELEASE COMPLETE", "REL-COMP",
	"ENQUIRY", "ENQ", "REQUEST", "REQ", "REJECT", "REJ", "CONNECTION AVAILABLE", "CONN-AVAIL", " ", "-")
