package sccp

import (
	"github.com/bexchange/bexchange/internal/base/text"
)

// Originator says who ended or reset a connection (Q.713 annex A).
type Originator uint8

// The originators.
const (
	OriginatorUndefined Originator = iota
	OriginatorUser
	OriginatorProvider
)

func (o Originator) String() string {
	return text.Name(o, "originator #", "undefined", "network service user", "network service provider")
}

// Reason is the originator and reason of an N-DISCONNECT or N-RESET primitive.
type Reason struct {
	Originator Originator
	Text       string
}

func byUser(text string) []Reason     { return []Reason{{OriginatorUser, text}} }
func byProvider(text string) []Reason { return []Reason{{OriginatorProvider, text}} }

// Reasons returns the rows of Q.713 table A.1 for the cause: several for
// "unqualified", none for a cause that the table lacks.
func (c RefusalCause) Reasons() []Reason {
	switch c {
	case RefusalEndUserOriginated, RefusalEndUserCongestion, RefusalEndUserFailure, RefusalSCCPUserOriginated,
		RefusalAccessFailure, RefusalAccessCongestion, RefusalSubsystemCongestion:
		return byUser(c.String())
	case RefusalIncompatibleUserData:
		return byUser("incompatible information in NSDU")
	case RefusalDestinationUnknown, RefusalNoTranslationForNature:
		return byProvider("destination address unknown, non-transient")
	case RefusalDestinationInaccessible:
		return byProvider("destination inaccessible, transient")
	case RefusalSubsystemFailure, RefusalUnequippedUser:
		return byProvider("destination inaccessible, non-transient")
	case RefusalQoSUnavailable, RefusalQoSUnavailableTransient, RefusalHopCounterViolation:
		return byProvider(c.String())
	case RefusalEstablishmentTimerExpired:
		return byProvider("reason unspecified, transient")
	case RefusalUnqualified:
		return []Reason{
			{OriginatorUser, "reason unspecified, transient"},
			{OriginatorProvider, "reason unspecified, non-transient"},
			{OriginatorUndefined, "undefined"},
		}
	default:
		return nil
	}
}

// Reasons returns the rows of Q.713 table A.2 for the cause.
func (c ReleaseCause) Reasons() []Reason {
	switch c {
	case ReleaseEndUserOriginated:
		return byUser("normal condition")
	case ReleaseEndUserCongestion, ReleaseEndUserFailure, ReleaseSCCPUserOriginated,
		ReleaseAccessFailure, ReleaseAccessCongestion, ReleaseSubsystemCongestion:
		return byUser(c.String())
	case ReleaseRemoteProcedureError, ReleaseInconsistentConnectionData, ReleaseSubsystemFailure, ReleaseMTPFailure,
		ReleaseNetworkCongestion, ReleaseResetTimerExpired, ReleaseInactivityTimerExpired, ReleaseSCCPFailure:
		return byProvider("abnormal condition, transient")
	case ReleaseUnqualified:
		return []Reason{{OriginatorUser, "abnormal condition"}, {OriginatorProvider, "undefined"}, {OriginatorUndefined, "undefined"}}
	default:
		return nil
	}
}

// Reasons returns the rows of Q.713 table A.3 for the cause.
func (c ResetCause) Reasons() []Reason {
	switch c {
	case ResetEndUserOriginated, ResetSCCPUserOriginated, ResetRemoteEndUserOperational, ResetAccessOperational:
		return byUser("user synchronization")
	case ResetIncorrectSendSequence, ResetIncorrectReceiveSequence, ResetOutOfWindow,
		ResetIncorrectAfterInitialization, ResetRemoteProcedureError, ResetNetworkOperational:
		return byProvider("unspecified")
	case ResetNetworkCongestion:
		return byProvider(c.String())
	case ResetUnqualified:
		return []Reason{{OriginatorProvider, "unspecified"}, {OriginatorUndefined, "undefined"}}
	default:
		return nil
	}
}
