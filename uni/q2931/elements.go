package q2931

import (
	"cmp"
	"fmt"
	"slices"
)

// ID identifies an information element.
type ID uint8

// The information elements of Q.2931 4.5, of its supplements, and of UNI 4.0.
const (
	NarrowbandBearer      ID = 0x04
	Cause                 ID = 0x08
	CallState             ID = 0x14
	ProgressIndicator     ID = 0x1E
	NotificationIndicator ID = 0x27
	TransitDelay          ID = 0x42
	ConnectedNumber       ID = 0x4C
	ConnectedSubaddress   ID = 0x4D
	EndpointReference     ID = 0x54
	AALParameters         ID = 0x58
	TrafficDescriptor     ID = 0x59
	ConnectionIdentifier  ID = 0x5A
	OAMTrafficDescriptor  ID = 0x5B
	QualityOfService      ID = 0x5C
	HighLayer             ID = 0x5D
	BearerCapability      ID = 0x5E
	LowLayer              ID = 0x5F
	SendingComplete       ID = 0x62
	RepeatIndicator       ID = 0x63
	CallingNumber         ID = 0x6C
	CallingSubaddress     ID = 0x6D
	CalledNumber          ID = 0x70
	CalledSubaddress      ID = 0x71
	TransitNetwork        ID = 0x78
	RestartIndicator      ID = 0x79
	NarrowbandLowLayer    ID = 0x7C
	NarrowbandHighLayer   ID = 0x7D
	UserUser              ID = 0x7E
	GenericIdentifier     ID = 0x7F
	MinimumTraffic        ID = 0x81
	AlternativeTraffic    ID = 0x82
	ABRSetup              ID = 0x84
	CDVT                  ID = 0x86
	ReportType            ID = 0x89
	LinkLayerCore         ID = 0xDD
	LinkLayerProtocol     ID = 0xDE
	ABRAdditional         ID = 0xE4
	ExtendedQoS           ID = 0xEC
)

// definition is what is known of an element without interpreting it.
type definition struct {
	name        string
	least, most int // octets of content
	repeats     int // how often it may come again
	valid       func(content []byte) bool
}

var definitions = map[ID]definition{
	NarrowbandBearer: {"narrowband bearer capability", 2, 10, 2, nil}, Cause: {"cause", 2, 30, 1, nil},
	CallState: {"call state", 1, 1, 0, nil}, ProgressIndicator: {"progress indicator", 2, 2, 1, nil},
	NotificationIndicator: {"notification indicator", 1, 128, 1, nil}, TransitDelay: {"end-to-end transit delay", 3, 9, 0, nil},
	ConnectedNumber: {"connected number", 1, 22, 0, nil}, ConnectedSubaddress: {"connected subaddress", 1, 21, 0, nil},
	EndpointReference: {"endpoint reference", 3, 3, 0, nil}, AALParameters: {"AAL parameters", 1, 20, 1, nil},
	TrafficDescriptor: {"ATM traffic descriptor", 4, 64, 0, validRates}, ConnectionIdentifier: {"connection identifier", 5, 5, 0, nil},
	OAMTrafficDescriptor: {"OAM traffic descriptor", 1, 2, 0, nil}, QualityOfService: {"quality of service", 2, 2, 1, nil},
	HighLayer: {"broadband high layer information", 1, 9, 0, nil}, BearerCapability: {"broadband bearer capability", 2, 3, 0, validBearer},
	LowLayer: {"broadband low layer information", 1, 16, 2, nil}, SendingComplete: {"broadband sending complete", 0, 1, 0, nil},
	RepeatIndicator: {"broadband repeat indicator", 1, 1, 3, nil}, CallingNumber: {"calling party number", 1, 34, 0, validNumber},
	CallingSubaddress: {"calling party subaddress", 1, 21, 1, nil}, CalledNumber: {"called party number", 2, 33, 0, validNumber},
	CalledSubaddress: {"called party subaddress", 1, 21, 1, nil}, TransitNetwork: {"transit network selection", 2, 5, 0, nil},
	RestartIndicator:   {"restart indicator", 1, 1, 0, func(b []byte) bool { return b[0]&7 <= restartAll }},
	NarrowbandLowLayer: {"narrowband low layer compatibility", 2, 16, 1, nil}, NarrowbandHighLayer: {"narrowband high layer compatibility", 2, 3, 1, nil},
	UserUser: {"user-user", 1, 129, 0, nil}, GenericIdentifier: {"generic identifier transport", 1, 59, 2, nil},
	MinimumTraffic: {"minimum acceptable traffic descriptor", 4, 64, 0, validRates}, AlternativeTraffic: {"alternative traffic descriptor", 4, 64, 0, validRates},
	ABRSetup: {"ABR set-up parameters", 4, 32, 0, nil}, CDVT: {"CDVT descriptor", 4, 40, 0, nil},
	ReportType: {"broadband report type", 1, 1, 1, nil}, LinkLayerCore: {"link layer core parameters", 1, 32, 0, nil},
	LinkLayerProtocol: {"link layer protocol parameters", 1, 16, 0, nil}, ABRAdditional: {"ABR additional parameters", 5, 10, 0, nil},
	ExtendedQoS: {"extended QoS parameters", 1, 21, 0, nil},
}

func (id ID) String() string {
	if d, known := definitions[id]; known {
		return d.name
	}
	return fmt.Sprintf("element 0x%02X", uint8(id))
}

// validRates takes rates of three octets, best effort, and the options.
func validRates(b []byte) bool {
	for len(b) > 0 {
		size := 4
		switch b[0] {
		case 0xBE:
			size = 1
		case 0xBF:
			size = 2
		default:
			if !slices.Contains([]byte{0x82, 0x84, 0x88, 0x90, 0x92, 0xA0, 0xB0, 0xC0}, b[0]&^1) {
				return false
			}
		}
		if size > len(b) {
			return false
		}
		b = b[size:]
	}
	return true
}

// validBearer wants octet 5a exactly where octet 5 announces it.
func validBearer(b []byte) bool { return (b[0]&extension == 0) == (len(b) == 3) }

func validNumber(b []byte) bool {
	_, ok := parseNumber(b)
	return ok
}

// format is a message's name and its elements.
type format struct {
	name                string
	mandatory, optional []ID
}

var (
	everywhere = []ID{NotificationIndicator, ProgressIndicator, UserUser, GenericIdentifier, EndpointReference, RepeatIndicator}
	layers     = []ID{
		AALParameters, LowLayer, NarrowbandBearer, NarrowbandLowLayer, NarrowbandHighLayer, OAMTrafficDescriptor, LinkLayerCore, LinkLayerProtocol,
		ConnectionIdentifier, TransitDelay, ExtendedQoS, ABRSetup, ABRAdditional, CDVT, ReportType,
	}
	backward = []ID{ConnectionIdentifier, NarrowbandBearer, NarrowbandHighLayer, ReportType}
)

var formats = map[Type]format{
	Setup: {"SETUP", []ID{TrafficDescriptor, BearerCapability, CalledNumber}, slices.Concat(layers, []ID{
		HighLayer, QualityOfService, CalledSubaddress, CallingNumber, CallingSubaddress, SendingComplete, TransitNetwork, MinimumTraffic, AlternativeTraffic,
	})},
	CallProceeding: {"CALL PROCEEDING", nil, backward}, Alerting: {"ALERTING", nil, backward}, Progress: {"PROGRESS", []ID{ProgressIndicator}, backward},
	Connect:            {"CONNECT", nil, slices.Concat(layers, []ID{TrafficDescriptor, ConnectedNumber, ConnectedSubaddress})},
	ConnectAcknowledge: {"CONNECT ACKNOWLEDGE", nil, nil}, Release: {"RELEASE", []ID{Cause}, nil}, ReleaseComplete: {"RELEASE COMPLETE", nil, []ID{Cause}},
	Restart: {"RESTART", []ID{RestartIndicator}, []ID{ConnectionIdentifier}}, RestartAcknowledge: {"RESTART ACKNOWLEDGE", []ID{RestartIndicator}, []ID{ConnectionIdentifier}},
	Notify: {"NOTIFY", []ID{NotificationIndicator}, nil}, StatusEnquiry: {"STATUS ENQUIRY", nil, nil}, Status: {"STATUS", []ID{CallState, Cause}, nil},
	ModifyRequest:     {"MODIFY REQUEST", []ID{TrafficDescriptor}, []ID{MinimumTraffic, AlternativeTraffic}},
	ModifyAcknowledge: {"MODIFY ACKNOWLEDGE", nil, []ID{TrafficDescriptor, ReportType}}, ModifyReject: {"MODIFY REJECT", []ID{Cause}, nil},
	ConnectionAvailable: {"CONNECTION AVAILABLE", nil, []ID{ReportType}},
}

// ordered sorts elements as UNI 3.1 lists them. The order is free, but a repeat
// indicator must stand before the low layer information that it is about.
func ordered(elements []Element) []Element {
	order := []ID{
		Cause, CallState, AALParameters, TrafficDescriptor, BearerCapability, HighLayer, RepeatIndicator, LowLayer, CalledNumber,
		CalledSubaddress, CallingNumber, CallingSubaddress, ConnectionIdentifier, QualityOfService,
	}
	rank := func(e Element) uint { return uint(slices.Index(order, e.ID)) } // the others last
	return slices.SortedStableFunc(slices.Values(elements), func(a, b Element) int { return cmp.Compare(rank(a), rank(b)) })
}
