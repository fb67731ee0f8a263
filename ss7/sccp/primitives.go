package sccp

import (
	"github.com/bexchange/bexchange/internal/base/text"
	"github.com/bexchange/bexchange/ss7/mtp"
)

// UnitdataRequest is the N-UNITDATA request: a user's data to send.
type UnitdataRequest struct {
	Called Address
	// Calling names the sender. Its SSN is the subsystem that gets a Notice.
	Calling Address
	// InSequence asks for protocol class 1: requests with the same called
	// address and SequenceControl arrive in order.
	InSequence      bool
	SequenceControl uint32
	// ReturnOnError asks for a Notice if the data cannot be delivered.
	ReturnOnError bool
	// Importance, 0 to 7, decides what congestion drops first. Without
	// HasImportance it is 4.
	HasImportance bool
	Importance    uint8
	Priority      uint8 // MTP message priority, 0 to 3, in national networks
	Data          []byte
}

// Indication is a primitive for the users of a node. Tell them apart with a
// type switch.
type Indication interface{ indication() }

// UnitdataIndication is the N-UNITDATA indication: data for the local
// subsystem Called.SSN. Calling is complete enough to be the called address
// of an answer.
type UnitdataIndication struct {
	Called, Calling Address
	InSequence      bool
	SequenceControl uint32 // the SLS that the message came with
	ReturnOnError   bool
	HasImportance   bool
	Importance      uint8
	OPC             mtp.PointCode // the last node that handled the message
	Data            []byte
}

// NoticeIndication is the N-NOTICE indication: data that the local subsystem
// Calling.SSN sent has come back. The addresses are in the direction of the
// request, so Called is who was not reached. Of segmented data, only the
// first segment returns.
type NoticeIndication struct {
	Called, Calling Address
	Cause           ReturnCause
	Data            []byte
}

func (UnitdataIndication) indication() {}
func (NoticeIndication) indication()   {}

// StateIndication is the N-STATE indication: a subsystem, local or remote,
// has gone out of service or come back.
type StateIndication struct {
	PointCode mtp.PointCode
	SSN       uint8
	InService bool
}

// PointIndication is the N-PCSTATE indication: the new state of a remote node.
type PointIndication struct {
	PointCode     mtp.PointCode
	Accessible    bool  // MTP reaches it
	SCCPAvailable bool  // and its SCCP is there
	Restriction   uint8 // data of less importance than this is not sent to it
}

// CoordinationIndication is the N-COORD primitive, for a local subsystem.
type CoordinationIndication struct {
	SSN    uint8
	Result CoordinationResult
}

// CoordinationResult is how a coordinated withdrawal went.
type CoordinationResult uint8

// The results of a coordinated withdrawal.
const (
	WithdrawalGranted CoordinationResult = iota + 1 // the replica takes over
	WithdrawalDenied                                // no SOG came: the subsystem stays in service
	ReplicaWithdraws                                // the replica asked, and this subsystem takes over
)

func (r CoordinationResult) String() string {
	return text.Name(r, "result #", "", "granted", "denied", "replica withdraws")
}

// TitleIndication is the N-GT-PAUSE, N-GT-RESUME or N-GT-STATUS indication of
// the NTT profile (E.2.2). It is about the titles that start with Title, or
// all that go to other nodes.
type TitleIndication struct {
	Kind      TitleEvent
	Title     GlobalTitle
	AllTitles bool
}

// TitleEvent is what became of a global title.
type TitleEvent uint8

// N-GT-PAUSE, N-GT-RESUME, and the two values of N-GT-STATUS.
const (
	TitlePaused TitleEvent = iota + 1
	TitleResumed
	TitleCongested
	TitleNormal
)

func (e TitleEvent) String() string {
	return text.Name(e, "event #", "", "paused", "resumed", "congested", "normal")
}

func (StateIndication) indication()        {}
func (PointIndication) indication()        {}
func (CoordinationIndication) indication() {}
func (TitleIndication) indication()        {}
