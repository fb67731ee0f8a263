package engine

import (
	"bytes"
	"errors"
	"iter"
	"maps"
	"reflect"
	"slices"
	"time"

	"github.com/bexchange/bexchange/creditcall"
	"github.com/bexchange/bexchange/exchange"
	"github.com/bexchange/bexchange/internal/base/record"
	"github.com/bexchange/bexchange/ss7/mtp"
	"github.com/bexchange/bexchange/ss7/sccp"
	"github.com/bexchange/bexchange/uni/ilmi"
)

// Config provisions a signalling point. A relay or a control point has an
// exchange with no lines or peers.
type Config struct {
	Name     string
	Exchange exchange.Config
	SCCP     *sccp.Config
	// Switch and ControlPoint exclude each other, and need SCCP. Their
	// subsystem is added to it.
	Switch       *creditcall.SwitchConfig
	ControlPoint *creditcall.ControlPointConfig
	// Versions has the UNI of each line that signals, by number. It is 4.0 by default.
	Versions map[string]ilmi.Version
	// Permanent has the call that is kept up from each line, by number.
	Permanent map[string]exchange.CallRequest
	// Names names signalling points other than peers, for ladders.
	Names map[mtp.PointCode]string
}

// Validate reports what is wrong with each layer, and between them.
func (c *Config) Validate() error { return errors.Join(c.Exchange.Validate(), c.validateServices()) }

func (c *Config) validateServices() error {
	var errs []error
	switch {
	case c.Switch != nil && c.ControlPoint != nil:
		errs = append(errs, errors.New("a signalling point is a credit-call switch or a control point, not both"))
	case c.SCCP == nil && (c.Switch != nil || c.ControlPoint != nil):
		errs = append(errs, errors.New("credit calling needs SCCP"))
	case c.Switch != nil:
		errs = append(errs, c.Switch.Validate())
	case c.ControlPoint != nil:
		errs = append(errs, c.ControlPoint.Validate())
	}
	if c.SCCP != nil {
		errs = append(errs, c.sccp().Validate())
		if c.SCCP.PointCode != c.Exchange.PointCode {
			errs = append(errs, errors.New("the exchange and its SCCP must have one point code"))
		}
	}
	return errors.Join(errs...)
}

func (c *Config) sccp() sccp.Config {
	s := *c.SCCP
	listed := slices.ContainsFunc(s.Subsystems, func(u sccp.Subsystem) bool { return u.SSN == c.ServiceSSN() })
	if c.ServiceSSN() != 0 && !listed {
		s.Subsystems = append(slices.Clone(s.Subsystems), sccp.Subsystem{SSN: c.ServiceSSN()})
	}
	return s
}

// ServiceSSN returns the subsystem of credit calling, or zero if there is none.
func (c *Config) ServiceSSN() uint8 {
	switch {
	case c.Switch != nil && c.Switch.Address.SSN != 0:
		return c.Switch.Address.SSN
	case c.ControlPoint != nil && c.ControlPoint.Address.SSN != 0:
		return c.ControlPoint.Address.SSN
	case c.Switch != nil || c.ControlPoint != nil:
		return creditcall.SSN
	}
	return 0
}

// serviceTables are those that are not the exchange's.
var serviceTables = []string{subscriberTable, sessionTable, creditcall.SwitchTable, creditcall.ControlPointTable, creditcall.AccountsTable, creditcall.ChargesTable}

// Tables lists the tables that an engine keeps its records in.
func Tables() []string { return slices.Concat(exchange.Tables(), serviceTables) }

// ColdStartTables lists the tables to empty for a cold start. Those of credit
// calling stay: the calls that are lost must still be reported and charged.
func ColdStartTables() []string { return exchange.ColdStartTables() }

// setAside yields the exchange's records, and copies the others to service.
func setAside(stored iter.Seq[record.Record], service *[]record.Record) iter.Seq[record.Record] {
	if stored == nil {
		return nil
	}
	return func(yield func(record.Record) bool) {
		for r := range stored {
			if slices.Contains(serviceTables, r.Table) {
				*service = append(*service, record.Record{Table: r.Table, Key: bytes.Clone(r.Key), Value: bytes.Clone(r.Value)})
			} else if !yield(r) {
				return
			}
		}
	}
}

// CheckConfig says why [Engine.Reconfigure] would refuse c.
func (e *Engine) CheckConfig(c Config) error {
	if err := c.validateServices(); err != nil { // the exchange validates its own part, which may be long
		return err
	}
	if !reflect.DeepEqual(c.Switch, e.config.Switch) || !reflect.DeepEqual(c.ControlPoint, e.config.ControlPoint) {
		return errors.New("a change to the settings of credit calling needs a restart")
	}
	if c.SCCP != nil && e.sccp != nil && c.SCCP.Profile != e.config.SCCP.Profile {
		return errors.New("a change of the SCCP profile needs a restart")
	}
	return e.exchange.CheckConfig(c.Exchange)
}

// Reconfigure applies c without touching calls, or refuses it whole.
func (e *Engine) Reconfigure(now time.Time, c Config) error {
	e.Touch(now)
	if err := e.CheckConfig(c); err != nil {
		return err
	}
	// SCCP goes first: it alone can still refuse, and then changes nothing.
	if err := e.reconfigureSCCP(&c); err != nil {
		return err
	}
	if err := e.exchange.Reconfigure(now, c.Exchange); err != nil {
		return err
	}
	e.config = c
	e.provisionSubscribers(nil)
	e.provisionPermanent()
	e.hastenPermanent()
	for _, p := range e.exchange.Peers() {
		if !p.Reachable && e.reachable[p.PointCode] { // a new peer behind a link that is up
			e.exchange.Status(now, mtp.Status{Kind: mtp.Resume, Affected: p.PointCode})
		}
	}
	e.checkControlPoint()
	return nil
}

func (e *Engine) reconfigureSCCP(c *Config) error {
	if c.SCCP == nil {
		e.sccp = nil
		return nil
	}
	if e.sccp != nil {
		return e.sccp.Reconfigure(e.now, c.sccp())
	}
	node, err := sccp.New(c.sccp())
	if err != nil {
		return err
	}
	for _, pc := range slices.Sorted(maps.Keys(e.reachable)) {
		node.Status(e.now, mtp.Status{Kind: mtp.Resume, Affected: pc})
	}
	e.sccp = node
	return nil
}
