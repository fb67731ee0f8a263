package sccp

import (
	"github.com/bexchange/bexchange/internal/base/text"
)

// ReturnCause says why connectionless data was not delivered (Q.713 3.12).
type ReturnCause uint8

// The return causes.
const (
	ReturnNoTranslationForNature ReturnCause = iota
	ReturnNoTranslationForAddress
	ReturnSubsystemCongestion
	ReturnSubsystemFailure
	ReturnUnequippedUser
	ReturnMTPFailure
	ReturnNetworkCongestion
	ReturnUnqualified
	ReturnErrorInTransport
	ReturnErrorInLocalProcessing
	ReturnCannotReassemble
	ReturnSCCPFailure
	ReturnHopCounterViolation
	ReturnSegmentationNotSupported
	ReturnSegmentationFailure
)

func (c ReturnCause) String() string {
	return text.Name(c, "return cause #", []string{
		"no translation for an address of such nature", "no translation for this specific address",
		"subsystem congestion", "subsystem failure", "unequipped user", "MTP failure", "network congestion",
		"unqualified", "error in message transport", "error in local processing",
		"destination cannot perform reassembly", "SCCP failure", "hop counter violation",
		"segmentation not supported", "segmentation failure",
	}...)
}

// ReleaseCause says why a connection was released (Q.713 3.11).
type ReleaseCause uint8

// The release causes.
const (
	ReleaseEndUserOriginated ReleaseCause = iota
	ReleaseEndUserCongestion
	ReleaseEndUserFailure
	ReleaseSCCPUserOriginated
	ReleaseRemoteProcedureError
	ReleaseInconsistentConnectionData
	ReleaseAccessFailure
	ReleaseAccessCongestion
	ReleaseSubsystemFailure
	ReleaseSubsystemCongestion
	ReleaseMTPFailure
	ReleaseNetworkCongestion
	ReleaseResetTimerExpired
	ReleaseInactivityTimerExpired
	_
	ReleaseUnqualified
	ReleaseSCCPFailure
)

func (c ReleaseCause) String() string {
	return text.Name(c, "release cause #", []string{
		"end user originated", "end user congestion", "end user failure", "SCCP user originated",
		"remote procedure error", "inconsistent connection data", "access failure", "access congestion",
		"subsystem failure", "subsystem congestion", "MTP failure", "network congestion",
		"expiration of reset timer", "expiration of receive inactivity timer", "", "unqualified", "SCCP failure",
	}...)
}

// ResetCause says why a connection was reset (Q.713 3.13).
type ResetCause uint8

// The reset causes.
const (
	ResetEndUserOriginated ResetCause = iota
	ResetSCCPUserOriginated
	ResetIncorrectSendSequence
	ResetIncorrectReceiveSequence
	ResetOutOfWindow
	ResetIncorrectAfterInitialization
	ResetRemoteProcedureError
	ResetRemoteEndUserOperational
	ResetNetworkOperational
	ResetAccessOperational
	ResetNetworkCongestion
	_
	ResetUnqualified
)

func (c ResetCause) String() string {
	return text.Name(c, "reset cause #", []string{
		"end user originated", "SCCP user originated", "incorrect P(S)", "incorrect P(R)", "message out of window",
		"incorrect P(S) after initialization", "remote procedure error", "remote end user operational",
		"network operational", "access operational", "network congestion", "", "unqualified",
	}...)
}

// ErrorCause names a protocol error on a connection (Q.713 3.14).
type ErrorCause uint8

// The error causes.
const (
	ErrorUnassignedDestinationReference ErrorCause = iota
	ErrorInconsistentSourceReference
	ErrorPointCodeMismatch
	ErrorServiceClassMismatch
	ErrorUnqualified
)

func (c ErrorCause) String() string {
	return text.Name(c, "error cause #", []string{
		"unassigned destination local reference", "inconsistent source local reference",
		"point code mismatch", "service class mismatch", "unqualified",
	}...)
}

// RefusalCause says why a connection was refused (Q.713 3.15).
type RefusalCause uint8

// The refusal causes.
const (
	RefusalEndUserOriginated RefusalCause = iota
	RefusalEndUserCongestion
	RefusalEndUserFailure
	RefusalSCCPUserOriginated
	RefusalDestinationUnknown
	RefusalDestinationInaccessible
	RefusalQoSUnavailable
	RefusalQoSUnavailableTransient
	RefusalAccessFailure
	RefusalAccessCongestion
	RefusalSubsystemFailure
	RefusalSubsystemCongestion
	RefusalEstablishmentTimerExpired
	RefusalIncompatibleUserData
	_
	RefusalUnqualified
	RefusalHopCounterViolation
	RefusalSCCPFailure
	RefusalNoTranslationForNature
	RefusalUnequippedUser
)

func (c RefusalCause) String() string {
	return text.Name(c, "refusal cause #", []string{
		"end user originated", "end user congestion", "end user failure", "SCCP user originated",
		"destination address unknown", "destination inaccessible", "QoS not available, non-transient",
		"QoS not available, transient", "access failure", "access congestion", "subsystem failure",
		"subsystem congestion", "expiration of the connection establishment timer", "incompatible user data",
		"", "unqualified", "hop counter violation", "SCCP failure",
		"no translation for an address of such nature", "unequipped user",
	}...)
}
