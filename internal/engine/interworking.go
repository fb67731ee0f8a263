package engine

import (
	"bytes"
	"encoding/binary"
	"iter"
	"slices"
	"strings"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/uni/ilmi"
	"github.com/bexchange/bexchange/uni/q2931"
)

// This is the mapping between Q.2931 and B-ISUP. It is the project's own: the text
// of Q.2650 was not available.

type messagePair struct {
	access q2931.Type
	trunk  bisup.MessageType
}

// messagePairs pairs the messages. Of two for one message, the first is the one that is sent.
var messagePairs = []messagePair{
	{q2931.Setup, bisup.IAM}, {q2931.CallProceeding, bisup.IAA}, {q2931.Alerting, bisup.ACM}, {q2931.Alerting, bisup.CPG},
	{q2931.Progress, bisup.CPG}, {q2931.Notify, bisup.CPG}, {q2931.Connect, bisup.ANM}, {q2931.Release, bisup.REL}, {q2931.Release, bisup.IAR},
	{q2931.ModifyRequest, bisup.MOD}, {q2931.ModifyAcknowledge, bisup.MOA}, {q2931.ModifyReject, bisup.MOR}, {q2931.ConnectionAvailable, bisup.COA},
}

type types = []bisup.MessageType

var (
	inSetUp  = types{bisup.IAM}
	bothWays = types{bisup.IAM, bisup.ANM}
	anyStep  = types{bisup.IAM, bisup.ACM, bisup.CPG, bisup.ANM}
)

// A crossing is an element whose parameter is its second octet and its content.
type crossing struct {
	element   q2931.ID
	parameter bisup.ParameterName
	in        types
	since40   bool // the exchange may make it itself, and a subscriber of UNI 3.1 gets none
}

var crossings = []crossing{
	{q2931.BearerCapability, bisup.BroadbandBearer, inSetUp, false},
	{q2931.QualityOfService, bisup.QualityOfService, inSetUp, false},
	{q2931.ExtendedQoS, bisup.ExtendedQoS, bothWays, true},
	{q2931.ABRSetup, bisup.ATCSetup, bothWays, true},
	{q2931.ReportType, bisup.ReportType, types{bisup.IAM, bisup.ANM, bisup.MOA, bisup.COA}, true},
	{q2931.AALParameters, bisup.AALParameters, bothWays, false},
	{q2931.AALParameters, bisup.AALPrimeParameters, inSetUp, true},
	{q2931.HighLayer, bisup.BroadbandHighLayer, inSetUp, false},
	{q2931.LowLayer, bisup.BroadbandLowLayer, bothWays, false},
	{q2931.CalledSubaddress, bisup.CalledSubaddress, inSetUp, false},
	{q2931.CallingSubaddress, bisup.CallingSubaddress, inSetUp, false},
	{q2931.OAMTrafficDescriptor, bisup.OAMTrafficDescriptor, bothWays, false},
	{q2931.LinkLayerCore, bisup.LinkLayerCore, bothWays, false},
	{q2931.LinkLayerProtocol, bisup.LinkLayerProtocol, bothWays, false},
	{q2931.NarrowbandBearer, bisup.NarrowbandBearer, anyStep, false},
	{q2931.NarrowbandLowLayer, bisup.NarrowbandLowLayer, bothWays, false},
	{q2931.NarrowbandHighLayer, bisup.NarrowbandHighLayer, anyStep, false},
	{q2931.ProgressIndicator, bisup.ProgressIndicator, append(types{bisup.REL}, anyStep...), false},
	{q2931.UserUser, bisup.UserToUserInformation, append(types{bisup.REL}, anyStep...), false},
	{q2931.NotificationIndicator, bisup.Notification, append(types{bisup.MOD, bisup.MOA, bisup.MOR, bisup.COA}, anyStep...), false},
}

// The elements that have no parameter, and the repeats of those that have one, cross
// whole in an application transport parameter that begins with this mark.
const parcelMark = "Q.2931"

// parcelled reports whether an element may cross in that way. Those that the exchange
// acts on or vouches for may not.
func parcelled(e q2931.Element) bool {
	return !slices.Contains([]q2931.ID{
		q2931.Cause, q2931.CallState, q2931.ConnectionIdentifier, q2931.EndpointReference, q2931.SendingComplete, q2931.TransitNetwork,
		q2931.CalledNumber, q2931.CallingNumber, q2931.ConnectedNumber, q2931.BearerCapability, q2931.TrafficDescriptor, q2931.MinimumTraffic,
		q2931.AlternativeTraffic, q2931.ABRSetup, q2931.ExtendedQoS, q2931.TransitDelay, q2931.CDVT,
	}, e.ID)
}

// rated pairs the elements whose parameters are their content alone.
var rated = []crossing{
	{q2931.TrafficDescriptor, bisup.ATMCellRate, types{bisup.IAM, bisup.ANM, bisup.MOD, bisup.MOA}, false},
	{q2931.MinimumTraffic, bisup.MinimumCellRate, types{bisup.IAM, bisup.MOD}, true},
	{q2931.AlternativeTraffic, bisup.AlternativeCellRate, types{bisup.IAM, bisup.MOD}, true},
	{q2931.CDVT, bisup.CDVT, bothWays, true},
	{q2931.Cause, bisup.CauseIndicators, types{bisup.REL, bisup.IAR, bisup.MOR}, false},
}

// The subfields of the end-to-end transit delay, each of two octets.
const cumulativeDelay, maximumDelay = 0x01, 0x03

// toTrunk maps a subscriber's message, all but its calling number. It returns nil for
// one that goes no further.
func toTrunk(from q2931.Message) *bisup.Message {
	i := slices.IndexFunc(messagePairs, func(s messagePair) bool { return s.access == from.Type })
	if i < 0 || from.Type == q2931.CallProceeding {
		return nil
	}
	m, parcel := new(bisup.Message).Reset(messagePairs[i].trunk), []byte(parcelMark)
	for _, e := range from.Elements {
		if !cross(m, e, rated, e.Content) && !cross(m, e, crossings, append([]byte{e.Instruction | 0x80}, e.Content...)) && parcelled(e) {
			parcel = e.Append(parcel)
		}
	}
	if len(parcel) > len(parcelMark) && slices.Contains(anyStep, m.Type) {
		bisup.Put(m, bisup.ApplicationTransport, bisup.Octets(parcel))
	}
	splitRates(m)
	switch m.Type {
	case bisup.ACM, bisup.CPG:
		bisup.Put(m, bisup.CalledIndicators, bisup.CalledStatus{Alerting: from.Type == q2931.Alerting, Category: 1})
	case bisup.IAM:
		putDestination(m, from)
		putDelays(m, from.Find(q2931.TransitDelay))
	}
	return m
}

// cross puts an element in the first free parameter that a table has for it, if its
// content is valid there.
func cross(m *bisup.Message, e q2931.Element, table []crossing, content []byte) bool {
	for _, c := range table {
		if p := bisup.NewParameter(c.parameter, content); c.element == e.ID && !m.Has(c.parameter) && slices.Contains(c.in, m.Type) && p.Check() == nil {
			m.Keep(p)
			return true
		}
	}
	return false
}

// splitRates leaves the peak rates in the ATM cell rate, and moves the others to the additional one.
func splitRates(m *bisup.Message) {
	p := m.Find(bisup.ATMCellRate)
	if p == nil {
		return
	}
	var peaks, others bisup.Octets
	for field := range rateFields(p.Content) {
		if field[0] >= 0x82 && field[0] <= 0x85 {
			peaks = append(peaks, field...)
		} else {
			others = append(others, field...)
		}
	}
	m.Remove(bisup.ATMCellRate)
	for i, fields := range [...]bisup.Octets{peaks, others} {
		if fields != nil {
			bisup.Put(m, [...]bisup.ParameterName{bisup.ATMCellRate, bisup.AdditionalCellRate}[i], fields)
		}
	}
}

const bestEffort, trafficOptions = 0xBE, 0xBF

func rateFields(b []byte) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		for len(b) > 0 {
			size := 4
			if b[0] == bestEffort || b[0] == trafficOptions {
				size = 1 + int(b[0]&1)
			}
			if size > len(b) || !yield(b[:size:size]) {
				return
			}
			b = b[size:]
		}
	}
}

func putDestination(m *bisup.Message, from q2931.Message) {
	called, _ := from.Number(q2931.CalledNumber)
	digits, international := strings.CutPrefix(called.Digits, "+")
	number := bisup.Number{Signals: digits, Nature: bisup.NationalNumber}
	if international {
		number.Nature = bisup.InternationalNumber
	}
	if bisup.Put(m, bisup.CalledNumber, number); !called.AESA.IsZero() {
		bisup.Put(m, bisup.CalledAESA, bisup.AESA(called.AESA))
	}
	if network := from.Find(q2931.TransitNetwork); len(network) > 1 && bisup.CheckSignals(string(network[1:])) == nil {
		bisup.Put(m, bisup.TransitNetworkSelection, bisup.Digits{Signals: string(network[1:])})
	}
}

func putDelays(m *bisup.Message, b []byte) {
	bisup.Put(m, bisup.PropagationDelay, bisup.Milliseconds(0))
	for ; len(b) >= 3; b = b[3:] {
		switch delay := bisup.Milliseconds(binary.BigEndian.Uint16(b[1:])); b[0] {
		case cumulativeDelay:
			bisup.Put(m, bisup.PropagationDelay, delay)
		case maximumDelay:
			bisup.Put(m, bisup.MaximumTransitDelay, delay)
		}
	}
}

// toAccess maps a message for a subscriber, all but its numbers. It reports false for
// one that goes no further.
func toAccess(m *bisup.Message, version ilmi.Version) (to q2931.Message, ok bool) {
	i := slices.IndexFunc(messagePairs, func(s messagePair) bool { return s.trunk == m.Type })
	if i < 0 {
		return to, false
	}
	to.Type = messagePairs[i].access
	for _, c := range slices.Concat(crossings, rated) {
		p := m.Find(c.parameter)
		if p == nil || len(p.Content) == 0 || !slices.Contains(c.in, m.Type) || c.since40 && version < ilmi.UNI40 {
			continue
		}
		e := q2931.Element{ID: c.element, Content: p.Content}
		if !slices.ContainsFunc(rated, func(r crossing) bool { return r.parameter == c.parameter }) {
			e.Instruction, e.Content = p.Content[0], p.Content[1:]
		}
		to.Elements = append(to.Elements, e)
	}
	if p := m.Find(bisup.ApplicationTransport); p != nil && bytes.HasPrefix(p.Content, []byte(parcelMark)) {
		parcel, _ := q2931.ParseElements(p.Content[len(parcelMark):]) // what could be read of it
		to.Elements = append(to.Elements, slices.DeleteFunc(parcel, func(e q2931.Element) bool { return !parcelled(e) })...)
	}
	completeForAccess(&to, m, version)
	if to.Type != q2931.Alerting {
		return to, true
	}
	switch status, _ := bisup.Get(m, bisup.CalledIndicators, bisup.ParseCalledStatus); {
	case status.Alerting:
	case to.Find(q2931.ProgressIndicator) != nil:
		to.Type = q2931.Progress
	case to.Find(q2931.NotificationIndicator) != nil:
		to.Type = q2931.Notify
	default:
		return to, false
	}
	return to, version >= ilmi.UNI40 // UNI 3.1 has none of the three
}

// completeForAccess adds what has no parameter of its own, and speaks the subscriber's version.
func completeForAccess(to *q2931.Message, m *bisup.Message, version ilmi.Version) {
	to.Elements = slices.DeleteFunc(to.Elements, func(e q2931.Element) bool { return e.ID == q2931.TrafficDescriptor })
	if rates := joinRates(m, version); rates != nil && (version >= ilmi.UNI40 || m.Type == bisup.IAM) {
		to.Elements = append(to.Elements, q2931.Element{ID: q2931.TrafficDescriptor, Content: rates})
	}
	if cei, ok := bisup.Get(m, bisup.ConnectionElement, bisup.ParseCEI); ok {
		to.Elements = append(to.Elements, q2931.NewChannel(uint16(cei.VPCI), cei.VCI))
	}
	if to.Type == q2931.Release && to.Cause() == 0 {
		to.Elements = append(to.Elements, q2931.NewCause(uint8(bisup.AtLocalNetwork), uint8(bisup.NormalUnspecified)))
	}
	if m.Type != bisup.IAM {
		return
	}
	if to.Find(q2931.QualityOfService) == nil {
		to.Elements = append(to.Elements, q2931.Element{ID: q2931.QualityOfService, Content: []byte{0, 0}})
	}
	if most, ok := bisup.Get(m, bisup.MaximumTransitDelay, bisup.ParseMilliseconds); ok && version >= ilmi.UNI40 {
		sofar, _ := bisup.Get(m, bisup.PropagationDelay, bisup.ParseMilliseconds)
		to.Elements = append(to.Elements, q2931.Element{ID: q2931.TransitDelay, Content: most.Append(append(sofar.Append([]byte{cumulativeDelay}), maximumDelay))})
	}
	if bearer := to.Find(q2931.BearerCapability); len(bearer) == 3 {
		if older, changed := olderCapabilities[version][atm.Capability(bearer[1]&0x7F)]; changed {
			bearer[1] = 0x80 | byte(older)
		}
	}
}

func joinRates(m *bisup.Message, version ilmi.Version) (b []byte) {
	for _, name := range [...]bisup.ParameterName{bisup.ATMCellRate, bisup.AdditionalCellRate} {
		if p := m.Find(name); p != nil {
			b = append(b, p.Content...)
		}
	}
	fields := slices.SortedStableFunc(rateFields(b), func(x, y []byte) int { return int(x[0]) - int(y[0]) })
	for _, field := range fields {
		if field[0] == trafficOptions && version < ilmi.UNI40 {
			field[1] &= 0x03 // it has tagging, and no frame discard
		}
	}
	return slices.Concat(fields...)
}

// olderCapabilities gives the transfer capabilities that a version of the UNI lacks,
// and what it has for them.
var olderCapabilities = map[ilmi.Version]map[atm.Capability]atm.Capability{
	ilmi.UNI40: {atm.CapabilitySBR2: atm.CapabilitySBRUntimed, atm.CapabilitySBR3: atm.CapabilitySBRUntimed},
	ilmi.UNI31: {
		atm.CapabilitySBR2: atm.CapabilitySBRUntimed, atm.CapabilitySBR3: atm.CapabilitySBRUntimed, atm.CapabilitySBR1: atm.CapabilitySBRUntimed,
		atm.CapabilitySBR1Timed: atm.CapabilitySBRTimed, atm.CapabilityDBR: atm.CapabilityDBROlder,
	},
}
