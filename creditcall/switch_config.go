package creditcall

import (
	"cmp"
	"slices"
	"time"

	"github.com/bexchange/bexchange/internal/base/mistake"
	"github.com/bexchange/bexchange/ss7/sccp"
)

// SwitchConfig sets up the switching side. A zero field takes its default.
type SwitchConfig struct {
	// AccessCode is what callers dial to reach the service. It is needed.
	AccessCode string
	// Address is this side's own. By default it is subsystem 253 here.
	Address sccp.Address
	// ControlPoint is where queries and reports go. A global title with no
	// digits gets the access code and the credit number (7.3.2.2). The default
	// is such a title, of indicator 4 and translation type 249, and subsystem
	// 253.
	ControlPoint sccp.Address
	// ReturnOnError asks SCCP for undelivered messages back, so that a query
	// fails at once. The standard has them discarded (4.2.2).
	ReturnOnError bool

	Timers Timers
	// InputTimeout is how long a caller has to answer one prompt: 30 s.
	InputTimeout time.Duration
	// FollowOnTimeout is how long a caller has to ask for another call: 15 s.
	FollowOnTimeout time.Duration
	// NoFollowOn releases the caller with the call.
	NoFollowOn bool

	// ReportRepeats are the waits between the copies of an event report, which
	// nothing acknowledges. Nil means 5 s, 1 min and 15 min. Make it empty, not
	// nil, for a control point that would charge each copy.
	ReportRepeats []time.Duration

	// MaxSessions bounds the callers: 10,000. Dial fails beyond it.
	MaxSessions int
	// MaxReports bounds the reports that wait to be repeated: 100,000. Beyond
	// it the oldest loses its repeats.
	MaxReports int
	// MaxControls bounds the control list: 64, and at most 1,024. A gap beyond
	// it is not applied, and the overflow is reported.
	MaxControls int
}

const (
	defaultControls = 64
	mostControls    = 1024
)

// Mistake is one mistake in a configuration. Its Path is the field, and its Err
// says what is wrong. Every layer has this type.
type Mistake = mistake.Error

// Validate returns every mistake at once, each a *[Mistake], joined.
func (c SwitchConfig) Validate() error {
	var m mistake.List
	to := c.ControlPoint
	m.When(!allDigits(c.AccessCode, 1, 8), "AccessCode", "access code %q is not 1 to 8 digits", c.AccessCode)
	m.When(to != sccp.Address{} && !to.RouteOnSSN && to.Title.Indicator == 0, "ControlPoint", "the control point's address routes on a global title, and has none")
	m.When(min(c.InputTimeout, c.FollowOnTimeout) < 0, "InputTimeout", "the input or follow-on timeout is negative")
	m.When(len(c.ReportRepeats) > 16 || slices.ContainsFunc(c.ReportRepeats, func(d time.Duration) bool { return d <= 0 }),
		"ReportRepeats", "a report is repeated at most 16 times, each after a positive wait")
	m.When(min(c.MaxSessions, c.MaxReports) < 0, "MaxSessions", "the most sessions or reports is negative")
	m.When(c.MaxControls < 0 || c.MaxControls > mostControls, "MaxControls", "the control list holds 1 to %d gaps, not %d", mostControls, c.MaxControls)
	m.Add("Timers", c.Timers.validate())
	return m.Err()
}

func (c SwitchConfig) withDefaults() SwitchConfig {
	c.InputTimeout = cmp.Or(c.InputTimeout, 30*time.Second)
	c.FollowOnTimeout = cmp.Or(c.FollowOnTimeout, 15*time.Second)
	if c.ReportRepeats = slices.Clone(c.ReportRepeats); c.ReportRepeats == nil {
		c.ReportRepeats = []time.Duration{5 * time.Second, time.Minute, 15 * time.Minute}
	}
	c.MaxSessions = cmp.Or(c.MaxSessions, 10_000)
	c.MaxReports = cmp.Or(c.MaxReports, 100_000)
	c.MaxControls = cmp.Or(c.MaxControls, defaultControls)
	return c
}

// Destination returns the address of the control point for a credit number.
func (c SwitchConfig) Destination(credit string) sccp.Address {
	to := cmp.Or(c.ControlPoint, sccp.TitleAddress(sccp.GlobalTitle{
		Indicator: 4, TranslationType: TranslationType, Plan: sccp.PlanE164, Nature: sccp.NatureNational,
	}, SSN))
	if to.Title.Indicator != 0 && to.Title.Digits == "" {
		to.Title.Digits = c.AccessCode + credit
	}
	return to
}
