package bisup

import "fmt"

// ParameterName names a parameter. Its value is not the code on the wire:
// [Codes] holds that.
type ParameterName uint16

// The parameters of the basic call, and those of the supplementary services,
// which an exchange carries without acting on them.
const (
	OriginationSID ParameterName = iota + 1
	DestinationSID
	AALParameters
	AALPrimeParameters
	AccessDelivery
	AdditionalCellRate
	AlternativeCellRate
	ApplicationTransport
	ATCSetup
	ATMCellRate
	AutomaticCongestionLevel
	AutomaticRerouting
	BackwardInterworking
	BroadbandBearer
	BroadbandHighLayer
	BroadbandLowLayer
	CallDiversion
	CallHistory
	CalledAESA
	CalledIndicators
	CalledNumber
	CalledSubaddress
	CallingAESA
	CallingCategory
	CallingNumber
	CallingSubaddress
	CauseIndicators
	CDVT
	ChargeIndicator
	ClosedUserGroup
	ConnectedLineRequest
	ConnectedNumber
	ConnectionElement
	ConsistencyCheckResult
	EchoControl
	ExclusiveConnectionElement
	ExtendedQoS
	ForwardInterworking
	HopCounter
	InBandInformation
	LinkLayerCore
	LinkLayerProtocol
	LocationNumber
	MaximumTransitDelay
	MinimumCellRate
	MLPPPrecedence
	MLPPUserInformation
	NarrowbandBearer
	NarrowbandHighLayer
	NarrowbandLowLayer
	NationalInternational
	NetworkManagementControls
	Notification
	OAMTrafficDescriptor
	OriginalCalledNumber
	OriginationISC
	ProgressIndicator
	PropagationDelay
	QualityOfService
	RedirectingNumber
	RedirectionInformation
	RedirectionNumber
	RedirectionRestriction
	ReportType
	ReportTypePrime
	ResourceIdentifier
	SegmentationIndicator
	SubsequentNumber
	SuspendResume
	TransitDelayOrigin
	TransitNetworkSelection
	UserToUserIndicators
	UserToUserInformation
	parameterNames
)

// The parameter instructions, after the principles of appendix II and the
// cases of 2.1.2.4 and 2.9.
var (
	// No exchange can go on without it.
	mandatory = Instructions{EndNode: true, ReleaseCall: true, Narrowband: Release}
	// Every exchange interprets it, and can do without.
	optional = Instructions{EndNode: true, DiscardParameter: true, Narrowband: DiscardParameter}
	// Only the ends interpret it, and narrowband ISUP has no such thing.
	endToEnd = Instructions{NotPossible: DiscardParameter, Narrowband: DiscardParameter}
	// Narrowband ISUP has the same parameter.
	shared = Instructions{NotPossible: DiscardParameter}
	// It stands for a mandatory parameter of narrowband ISUP.
	narrowband = Instructions{NotPossible: DiscardParameter, Narrowband: Release}
)

var parameters = [parameterNames]struct {
	name         string
	code         uint8
	instructions Instructions
	format       format
}{
	OriginationSID:             {"origination-sid", 0x02, mandatory, view(ParseSID)},
	DestinationSID:             {"destination-sid", 0x03, mandatory, view(ParseSID)},
	AALParameters:              {"aal-parameters", 0x47, endToEnd, octets},
	AALPrimeParameters:         {"aal-prime-parameters", 0xF9, endToEnd, octets},
	AccessDelivery:             {"access-delivery", 0x2E, shared, flag("set-up message generated", "no set-up message generated")},
	AdditionalCellRate:         {"additional-atm-cell-rate", 0x5A, mandatory, rates},
	AlternativeCellRate:        {"alternative-atm-cell-rate", 0x57, optional, rates},
	ApplicationTransport:       {"application-transport", 0x78, shared, octets},
	ATCSetup:                   {"atc-setup-parameters", 0xFD, mandatory, view(ParseABRSetup)},
	ATMCellRate:                {"atm-cell-rate", 0x08, mandatory, rates},
	AutomaticCongestionLevel:   {"automatic-congestion-level", 0x27, optional, ranged(1, 2)},
	AutomaticRerouting:         {"automatic-rerouting", 0x96, shared, view(ParseRerouting)},
	BackwardInterworking:       {"backward-narrowband-interworking", 0x14, narrowband, octets},
	BroadbandBearer:            {"broadband-bearer-capability", 0x50, mandatory, view(ParseBearer)},
	BroadbandHighLayer:         {"broadband-high-layer", 0x46, endToEnd, octets},
	BroadbandLowLayer:          {"broadband-low-layer", 0x4F, endToEnd, octets},
	CallDiversion:              {"call-diversion-information", 0x36, shared, octets},
	CallHistory:                {"call-history", 0x2D, shared, view(ParseMilliseconds)},
	CalledAESA:                 {"called-party-aesa", 0x58, endToEnd, view(ParseAESA)},
	CalledIndicators:           {"called-party-indicators", 0x17, mandatory, view(ParseCalledStatus)},
	CalledNumber:               {"called-party-number", 0x04, mandatory, number(checkNumber, ParseNumber)},
	CalledSubaddress:           {"called-party-subaddress", 0x15, endToEnd, octets},
	CallingAESA:                {"calling-party-aesa", 0x59, endToEnd, view(ParseAESA)},
	CallingCategory:            {"calling-party-category", 0x09, mandatory, view(ParsePartyCategory)},
	CallingNumber:              {"calling-party-number", 0x0A, shared, number(checkNumber, ParseNumber)},
	CallingSubaddress:          {"calling-party-subaddress", 0x16, endToEnd, octets},
	CauseIndicators:            {"cause", 0x12, mandatory, view(ParseCause)},
	CDVT:                       {"cdvt", 0xFC, optional, format{view(ParseCDVT).check, func(b []byte) string { return cdvtFields.text(b) + " us" }}},
	ChargeIndicator:            {"charge-indicator", 0x19, endToEnd, octets},
	ClosedUserGroup:            {"closed-user-group", 0x1A, shared, octets},
	ConnectedLineRequest:       {"connected-line-identity-request", 0x1B, endToEnd, octets},
	ConnectedNumber:            {"connected-number", 0x21, shared, number(checkNumber, ParseNumber)},
	ConnectionElement:          {"connection-element-identifier", 0x06, mandatory, view(ParseCEI)},
	ConsistencyCheckResult:     {"consistency-check-result", 0x4A, mandatory, view(ParseCheckResult)},
	EchoControl:                {"echo-control", 0x37, shared, view(ParseEcho)},
	ExclusiveConnectionElement: {"exclusive-connection-element-identifier", 0xFE, optional, view(ParseVPCI)},
	ExtendedQoS:                {"extended-quality-of-service", 0xFA, optional, view(ParseExtendedQoS)},
	ForwardInterworking:        {"forward-narrowband-interworking", 0x1C, narrowband, octets},
	HopCounter:                 {"hop-counter", 0x3D, shared, view(ParseHops)},
	InBandInformation:          {"in-band-information", 0x1F, endToEnd, flag("no indication", "available")},
	LinkLayerCore:              {"link-layer-core-parameters", 0xF4, endToEnd, octets},
	LinkLayerProtocol:          {"link-layer-protocol-parameters", 0xF3, endToEnd, octets},
	LocationNumber:             {"location-number", 0x3F, shared, number(checkNumber, ParseNumber)},
	MaximumTransitDelay:        {"maximum-transit-delay", 0x07, optional, view(ParseMilliseconds)},
	MinimumCellRate:            {"minimum-atm-cell-rate", 0x52, optional, rates},
	MLPPPrecedence:             {"mlpp-precedence", 0x3A, shared, octets},
	MLPPUserInformation:        {"mlpp-user-information", 0x49, endToEnd, octets},
	NarrowbandBearer:           {"narrowband-bearer-capability", 0x1D, narrowband, octets},
	NarrowbandHighLayer:        {"narrowband-high-layer", 0x34, shared, octets},
	NarrowbandLowLayer:         {"narrowband-low-layer", 0x25, shared, octets},
	NationalInternational:      {"national-international-call", 0xF5, endToEnd, flag("national", "international")},
	NetworkManagementControls:  {"network-management-controls", 0x5B, shared, flag("no indication", "TAR controlled call")},
	Notification:               {"notification", 0x2C, shared, octets},
	OAMTrafficDescriptor:       {"oam-traffic-descriptor", 0x48, endToEnd, octets},
	OriginalCalledNumber:       {"original-called-number", 0x28, shared, number(checkNumber, ParseNumber)},
	OriginationISC:             {"origination-isc-point-code", 0x2B, shared, octets},
	ProgressIndicator:          {"progress-indicator", 0x35, shared, octets},
	PropagationDelay:           {"propagation-delay", 0x31, shared, view(ParseMilliseconds)},
	QualityOfService:           {"quality-of-service", 0xFB, endToEnd, view(ParseQoS)},
	RedirectingNumber:          {"redirecting-number", 0x0B, shared, number(checkNumber, ParseNumber)},
	RedirectionInformation:     {"redirection-information", 0x13, shared, octets},
	RedirectionNumber:          {"redirection-number", 0x0C, shared, number(checkNumber, ParseNumber)},
	RedirectionRestriction:     {"redirection-number-restriction", 0x40, shared, octets},
	ReportType:                 {"report-type", 0xF8, endToEnd, view(ParseReport)},
	ReportTypePrime:            {"report-type-prime", 0xF7, endToEnd, view(ParseReport)},
	ResourceIdentifier:         {"resource-identifier", 0x39, mandatory, view(ParseResource)},
	SegmentationIndicator:      {"segmentation-indicator", 0x3E, endToEnd, flag("no further segment", "a segment follows")},
	SubsequentNumber:           {"subsequent-number", 0x05, mandatory, number(checkDigits, ParseDigits)},
	SuspendResume:              {"suspend-resume", 0x22, shared, flag("subscriber initiated", "network initiated")},
	TransitDelayOrigin:         {"transit-delay-network-generated", 0xF6, endToEnd, flag("user generated", "network generated")},
	TransitNetworkSelection:    {"transit-network-selection", 0x23, shared, number(checkDigits, ParseDigits)},
	UserToUserIndicators:       {"user-to-user-indicators", 0x2A, shared, octets},
	UserToUserInformation:      {"user-to-user-information", 0x20, shared, octets},
}

// ParameterNames lists the parameters that have a name.
func ParameterNames() []ParameterName {
	all := make([]ParameterName, 0, parameterNames)
	for n := OriginationSID; n < parameterNames; n++ {
		all = append(all, n)
	}
	return all
}

// UnrecognisedParameter returns the name that is sent and received as code,
// without being understood.
func UnrecognisedParameter(code uint8) ParameterName { return unrecognised | ParameterName(code) }

// Known reports whether n is one of the named parameters.
func (n ParameterName) Known() bool { return n > 0 && n < parameterNames }

// String returns the name as configurations and traces spell it, or the code
// of an unrecognised parameter.
func (n ParameterName) String() string {
	if n.Known() {
		return parameters[n].name
	}
	return fmt.Sprintf("0x%02X", uint8(n))
}

// ParseParameterName reads what String gives, in any letter case.
func ParseParameterName(s string) (ParameterName, error) {
	return parseName(s, "parameter", ParameterNames())
}
