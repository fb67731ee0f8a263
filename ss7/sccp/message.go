package sccp

import (
	"github.com/bexchange/bexchange/internal/base/text"
)

// MessageType is the first octet of a message (Q.713 2.1).
type MessageType uint8

// The message types.
const (
	CR    MessageType = iota + 1 // connection request
	CC                           // connection confirm
	CREF                         // connection refused
	RLSD                         // released
	RLC                          // release complete
	DT1                          // data form 1
	DT2                          // data form 2
	AK                           // data acknowledgement
	UDT                          // unitdata
	UDTS                         // unitdata service
	ED                           // expedited data
	EA                           // expedited data acknowledgement
	RSR                          // reset request
	RSC                          // reset confirm
	ERR                          // protocol data unit error
	IT                           // inactivity test
	XUDT                         // extended unitdata
	XUDTS                        // extended unitdata service
	LUDT                         // long unitdata
	LUDTS                        // long unitdata service
)

func (t MessageType) String() string {
	if f := t.format(); f != nil {
		return f.name
	}
	return text.Name(t, "message type #")
}

func (t MessageType) isUnitdata() bool { return t == UDT || t == XUDT || t == LUDT }
func (t MessageType) isService() bool  { return t == UDTS || t == XUDTS || t == LUDTS }

// Parameter is the name code of a parameter (Q.713 3).
type Parameter uint8

// The parameters.
const (
	paramEnd Parameter = iota
	ParamDestinationReference
	ParamSourceReference
	ParamCalled
	ParamCalling
	ParamClass
	ParamSegmenting
	ParamReceiveSequence
	ParamSequencing
	ParamCredit
	ParamReleaseCause
	ParamReturnCause
	ParamResetCause
	ParamErrorCause
	ParamRefusalCause
	ParamData
	ParamSegmentation
	ParamHopCounter
	ParamImportance
	ParamLongData
)

func (p Parameter) String() string {
	return text.Name(p, "parameter #", []string{
		"end of optional parameters", "destination local reference", "source local reference",
		"called party address", "calling party address", "protocol class", "segmenting/reassembling",
		"receive sequence number", "sequencing/segmenting", "credit", "release cause", "return cause",
		"reset cause", "error cause", "refusal cause", "data", "segmentation", "hop counter", "importance",
		"long data",
	}...)
}

// ParameterSet is a set of the parameters that Q.713 defines.
type ParameterSet uint32

// Parameters returns the set of the given parameters.
func Parameters(list ...Parameter) ParameterSet {
	var s ParameterSet
	for _, p := range list {
		s |= 1 << p
	}
	return s
}

// Has reports whether p is in the set.
func (s ParameterSet) Has(p Parameter) bool { return s&(1<<p) != 0 }

// MaxData is the most user data that one LUDT, or one request, can carry
// (Q.713 3.20).
const MaxData = 3952

// Message is a message of any type. The type says which fields count: its
// mandatory parameters, and those optional ones that are in Optional.
type Message struct {
	Type MessageType

	// Local references have 24 bits, and go on the wire low octet first.
	DestinationReference, SourceReference uint32

	Class         uint8 // protocol class, 0 to 3
	ReturnOnError bool  // with classes 0 and 1
	HopCounter    uint8

	Called, Calling Address

	SendSequence, ReceiveSequence uint8 // P(S) and P(R), 0 to 127
	More                          bool  // the M bit
	Credit                        uint8

	ReleaseCause ReleaseCause
	ReturnCause  ReturnCause
	ResetCause   ResetCause
	ErrorCause   ErrorCause
	RefusalCause RefusalCause

	Segmentation Segmentation
	Importance   uint8  // 0 to 7
	Data         []byte // the data or long data parameter

	Optional ParameterSet       // the optional parameters that are present
	Unknown  []UnknownParameter // optional parameters that this type does not define
}

// Segmentation places an XUDT among the segments of its data (Q.713 3.17).
type Segmentation struct {
	First      bool
	InSequence bool   // the user asked for class 1
	Remaining  uint8  // segments after this one, 0 to 15
	Reference  uint32 // 24 bits, low octet first
}

// UnknownParameter is an optional parameter that is carried without being
// understood.
type UnknownParameter struct {
	Name  Parameter
	Value []byte
}

// isSegment reports whether the message holds only part of its user's data.
func (m *Message) isSegment() bool {
	return m.Optional.Has(ParamSegmentation) && (!m.Segmentation.First || m.Segmentation.Remaining > 0)
}

func (m *Message) isLaterSegment() bool { return m.isSegment() && !m.Segmentation.First }

func (m *Message) isManagement() bool { return m.Type.isUnitdata() && m.Called.SSN == ManagementSSN }
