package m3ua

import "fmt"

// Kind is a message's class, in the high octet, and its type (RFC 4666 3.1.2).
type Kind uint16

// The messages of RFC 4666, by the abbreviations of its clause 3.1.2.
const (
	ERR      Kind = 0x0000
	NTFY     Kind = 0x0001
	DATA     Kind = 0x0101
	DUNA     Kind = 0x0201
	DAVA     Kind = 0x0202
	DAUD     Kind = 0x0203
	SCON     Kind = 0x0204
	DUPU     Kind = 0x0205
	DRST     Kind = 0x0206
	ASPUP    Kind = 0x0301
	ASPDN    Kind = 0x0302
	BEAT     Kind = 0x0303
	ASPUPAck Kind = 0x0304
	ASPDNAck Kind = 0x0305
	BEATAck  Kind = 0x0306
	ASPAC    Kind = 0x0401
	ASPIA    Kind = 0x0402
	ASPACAck Kind = 0x0403
	ASPIAAck Kind = 0x0404
	REGReq   Kind = 0x0901
	REGRsp   Kind = 0x0902
	DEREGReq Kind = 0x0903
	DEREGRsp Kind = 0x0904
)

const (
	classTransfer = 1
	classASPTM    = 4
)

var kindNames = map[Kind]string{
	ERR: "ERR", NTFY: "NTFY", DATA: "DATA",
	DUNA: "DUNA", DAVA: "DAVA", DAUD: "DAUD", SCON: "SCON", DUPU: "DUPU", DRST: "DRST",
	ASPUP: "ASPUP", ASPDN: "ASPDN", BEAT: "BEAT", ASPUPAck: "ASPUP ACK", ASPDNAck: "ASPDN ACK", BEATAck: "BEAT ACK",
	ASPAC: "ASPAC", ASPIA: "ASPIA", ASPACAck: "ASPAC ACK", ASPIAAck: "ASPIA ACK",
	REGReq: "REG REQ", REGRsp: "REG RSP", DEREGReq: "DEREG REQ", DEREGRsp: "DEREG RSP",
}

// Class returns the message class.
func (k Kind) Class() uint8 { return uint8(k >> 8) }

// Type returns the message type within the class.
func (k Kind) Type() uint8 { return uint8(k) }

func (k Kind) String() string {
	if name, ok := kindNames[k]; ok {
		return name
	}
	return fmt.Sprintf("class %d type %d", k.Class(), k.Type())
}

// Tag identifies a parameter (RFC 4666 3.2).
type Tag uint16

// The parameters outside routing key management.
const (
	TagInfoString           Tag = 0x0004
	TagRoutingContext       Tag = 0x0006
	TagDiagnostic           Tag = 0x0007
	TagHeartbeatData        Tag = 0x0009
	TagTrafficMode          Tag = 0x000b
	TagErrorCode            Tag = 0x000c
	TagStatus               Tag = 0x000d
	TagASPIdentifier        Tag = 0x0011
	TagAffectedPointCode    Tag = 0x0012
	TagCorrelationID        Tag = 0x0013
	TagNetworkAppearance    Tag = 0x0200
	TagUserCause            Tag = 0x0204
	TagCongestion           Tag = 0x0205
	TagConcernedDestination Tag = 0x0206
	TagProtocolData         Tag = 0x0210
)

// The parameters of routing key management (RFC 4666 3.6).
const (
	tagRoutingKey         Tag = 0x0207
	tagRegistrationResult Tag = 0x0208
	tagLocalKeyIdentifier Tag = 0x020a
	tagDestinationCode    Tag = 0x020b
	tagRegistrationStatus Tag = 0x0212
)

var tagNames = map[Tag]string{
	TagInfoString: "info string", TagRoutingContext: "routing context", TagDiagnostic: "diagnostic information",
	TagHeartbeatData: "heartbeat data", TagTrafficMode: "traffic mode type", TagErrorCode: "error code",
	TagStatus: "status", TagASPIdentifier: "ASP identifier", TagAffectedPointCode: "affected point code",
	TagCorrelationID: "correlation ID", TagNetworkAppearance: "network appearance", TagUserCause: "user/cause",
	TagCongestion: "congestion indications", TagConcernedDestination: "concerned destination",
	TagProtocolData: "protocol data",

	tagRoutingKey: "routing key", tagRegistrationResult: "registration result", 0x0209: "deregistration result",
	tagLocalKeyIdentifier: "local routing key identifier", tagDestinationCode: "destination point code", 0x020c: "service indicators",
	0x020e: "originating point code list", tagRegistrationStatus: "registration status", 0x0213: "deregistration status",
}

func (t Tag) String() string {
	if name, ok := tagNames[t]; ok {
		return name
	}
	return fmt.Sprintf("parameter %#04x", uint16(t))
}

// errorCode is the cause in an ERR (RFC 4666 3.8.1).
type errorCode uint32

const (
	invalidVersion         errorCode = 0x01
	unsupportedClass       errorCode = 0x03
	unsupportedType        errorCode = 0x04
	unsupportedTrafficMode errorCode = 0x05
	unexpectedMessage      errorCode = 0x06
	protocolError          errorCode = 0x07
	invalidStream          errorCode = 0x09
	managementBlocking     errorCode = 0x0d
	invalidParameterValue  errorCode = 0x11
	parameterFieldError    errorCode = 0x12
	invalidAppearance      errorCode = 0x15
	missingParameter       errorCode = 0x16
	invalidRoutingContext  errorCode = 0x19
)

var errorNames = map[errorCode]string{
	invalidVersion: "invalid version", unsupportedClass: "unsupported message class",
	unsupportedType: "unsupported message type", unsupportedTrafficMode: "unsupported traffic mode type",
	unexpectedMessage: "unexpected message", protocolError: "protocol error",
	invalidStream: "invalid stream identifier", managementBlocking: "refused by management blocking",
	invalidParameterValue: "invalid parameter value", parameterFieldError: "parameter field error",
	missingParameter: "missing parameter", invalidRoutingContext: "invalid routing context",

	0x0e: "ASP identifier required", 0x0f: "invalid ASP identifier", 0x13: "unexpected parameter",
	0x14: "destination status unknown", invalidAppearance: "invalid network appearance", 0x1a: "no configured AS for ASP",
}

func (c errorCode) String() string {
	if name, ok := errorNames[c]; ok {
		return name
	}
	return fmt.Sprintf("error %d", uint32(c))
}

// notice is the status type and information of an NTFY (RFC 4666 3.8.2).
type notice uint32

const (
	asInactive         notice = 1<<16 | 2
	asActive           notice = 1<<16 | 3
	asPending          notice = 1<<16 | 4
	insufficientASPs   notice = 2<<16 | 1
	alternateASPActive notice = 2<<16 | 2
	aspFailure         notice = 2<<16 | 3
)

var noticeNames = map[notice]string{
	asInactive: "AS inactive", asActive: "AS active", asPending: "AS pending",
	insufficientASPs: "insufficient ASP resources", alternateASPActive: "alternate ASP active", aspFailure: "ASP failure",
}

func (n notice) String() string {
	if name, ok := noticeNames[n]; ok {
		return name
	}
	return fmt.Sprintf("type %d information %d", uint16(n>>16), uint16(n))
}
