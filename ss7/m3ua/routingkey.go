package m3ua

import (
	"fmt"
	"slices"
	"time"

	"github.com/bexchange/bexchange/internal/base/text"
	"github.com/bexchange/bexchange/ss7/mtp"
)

// routingKey is what an association's traffic is known by: a routing context,
// configured or registered (RFC 4666 4.4), and a network appearance.
type routingKey struct {
	code           mtp.PointCode
	routingContext *uint32
	registered     bool
	dataScope      []byte // the parameters of scope, encoded
}

func (a *asp) setContext(context *uint32) {
	a.routingContext = context
	a.dataScope = encoded(a.scope()...)
}

func (a *asp) context() []Parameter { return optional(TagRoutingContext, a.routingContext) }

// scope returns the parameters that begin DATA and network management (3.3.1, 3.4).
func (a *asp) scope() []Parameter {
	return append(optional(TagNetworkAppearance, a.cfg.NetworkAppearance), a.context()...)
}

// contextFor returns the routing context of the acknowledgement of m.
func (a *asp) contextFor(m *Message) []Parameter {
	if contexts, named := m.Find(TagRoutingContext); named && a.routingContext == nil {
		return []Parameter{{TagRoutingContext, contexts}}
	}
	return a.context()
}

// foreignContexts returns those that m names, and that are not this link's. A link
// that connects and has none takes the one that its gateway has put it in.
func (a *asp) foreignContexts(m *Message) (foreign []uint32) {
	if a.routingContext == nil && a.connects() {
		return nil
	}
	for rest, _ := m.Find(TagRoutingContext); len(rest) > 0; rest = rest[4:] {
		if context := be.Uint32(rest); a.routingContext == nil || context != *a.routingContext {
			foreign = append(foreign, context)
		}
	}
	return foreign
}

func (a *asp) checkScope(m *Message) *fault {
	if got, named := m.word(TagNetworkAppearance); named && a.cfg.NetworkAppearance != nil && got != *a.cfg.NetworkAppearance {
		return faultf(invalidAppearance, "%v names network appearance %d, and this link has %d", m.Kind, got, *a.cfg.NetworkAppearance)
	}
	contexts, _ := m.Find(TagRoutingContext)
	switch foreign := a.foreignContexts(m); {
	case foreign == nil || len(foreign) < len(contexts)/4:
		return nil
	case a.routingContext == nil:
		return faultf(invalidRoutingContext, "%v names routing context %d, and this link has none", m.Kind, foreign[0])
	default:
		return faultf(invalidRoutingContext, "%v names routing context %d, and this link has %d", m.Kind, foreign[0], *a.routingContext)
	}
}

// localKey is our name for the one key that we register.
const localKey = 1

// keyParameter asks for all traffic to this point (3.6.1).
func (a *asp) keyParameter() Parameter {
	return Parameter{tagRoutingKey, encoded(slices.Concat(
		[]Parameter{words(tagLocalKeyIdentifier, localKey)}, a.context(), modeParameter(a.cfg.TrafficMode),
		[]Parameter{words(tagDestinationCode, uint32(a.code))}, optional(TagNetworkAppearance, a.cfg.NetworkAppearance))...)}
}

// registrationStatus is the result of a registration (3.6.2).
type registrationStatus uint8

const alreadyRegistered registrationStatus = 12

func (s registrationStatus) String() string {
	return text.Name(s, "error ", "registered", "unknown error", "invalid DPC", "invalid network appearance", "invalid routing key",
		"permission denied", "cannot support unique routing", "routing key not currently provisioned", "insufficient resources",
		"unsupported routing key parameter field", "unsupported traffic handling mode", "routing key change refused", "routing key already registered")
}

func (a *asp) registrationAnswered(now time.Time, m *Message) *fault {
	if m.Kind == DEREGRsp || a.nextRequest() != REGReq || a.state != aspInactive {
		return nil
	}
	result := Message{Kind: m.Kind}
	value, _ := m.Find(tagRegistrationResult)
	if f := result.parseParameters(value); f != nil {
		return f
	}
	code, hasStatus := result.word(tagRegistrationStatus)
	context, hasContext := result.word(TagRoutingContext)
	switch status := registrationStatus(min(code, 255)); {
	case hasStatus && status != 0 && status != alreadyRegistered:
		a.out.Faults = append(a.out.Faults, Cause{ReasonRefused, fmt.Sprintf("the peer answered REG REQ with %q", status), now})
		a.requests = 0
	case !hasStatus || !hasContext:
		return faultf(missingParameter, "REG RSP lacks its status or its routing context")
	default:
		a.registered, a.requests = true, 0
		a.setContext(&context)
		a.request(now)
	}
	return nil
}

// forgetRegistration follows ASP Down, which ends it (4.3.4.2).
func (a *asp) forgetRegistration() {
	a.registered = false
	a.setContext(a.cfg.RoutingContext)
}
