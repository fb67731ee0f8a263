package scenario

import (
	"cmp"
	"errors"
	"math"
	"strings"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/internal/operator/operation"
)

// reader turns the text of a value into a parameter's content.
type reader func(d *draft, text string) (bisup.Value, error)

var typed = map[string]struct {
	name bisup.ParameterName
	read reader
}{
	"osid":       {bisup.OriginationSID, readSID},
	"dsid":       {bisup.DestinationSID, readSID},
	"cei":        {bisup.ConnectionElement, func(_ *draft, text string) (bisup.Value, error) { return readCEI(text) }},
	"vpci":       {bisup.ExclusiveConnectionElement, numeric[bisup.VPCI](math.MaxUint16)},
	"resource":   {bisup.ResourceIdentifier, readResource},
	"cause":      {bisup.CauseIndicators, readCause},
	"called":     {bisup.CalledNumber, readNumber},
	"calling":    {bisup.CallingNumber, readNumber},
	"digits":     {bisup.SubsequentNumber, readDigits},
	"category":   {bisup.CallingCategory, numeric[bisup.PartyCategory](math.MaxUint8)},
	"hops":       {bisup.HopCounter, numeric[bisup.Hops](bisup.MaxHops)},
	"delay":      {bisup.PropagationDelay, numeric[bisup.Milliseconds](math.MaxUint16)},
	"congestion": {bisup.AutomaticCongestionLevel, numeric[bisup.Octet](math.MaxUint8)},
	"report":     {bisup.ReportType, numeric[bisup.Report](math.MaxInt8)},
}

func numeric[V interface {
	bisup.Value
	~uint8 | ~uint16
}](most int64) reader {
	return func(_ *draft, text string) (bisup.Value, error) {
		n, err := number(text, most)
		return V(n), err
	}
}

func readOctets(_ *draft, text string) (bisup.Value, error) {
	b, err := octets(text)
	return bisup.Octets(b), err
}

func (d *draft) sid(text string) (bisup.SID, error) {
	if text == "last" {
		return d.lastSID()
	}
	n, err := number(text, math.MaxUint32)
	return bisup.SID(n), err
}

func readSID(d *draft, text string) (bisup.Value, error) { return d.sid(text) }

func readCEI(text string) (bisup.CEI, error) {
	path, channel, _ := strings.Cut(text, "/")
	vpci, notVPCI := number(path, math.MaxUint16)
	vci, notVCI := number(channel, math.MaxUint16)
	if notVPCI != nil || notVCI != nil {
		return bisup.CEI{}, errors.New("a connection element is VPCI/VCI, as in 1/32")
	}
	return bisup.CEI{VPCI: bisup.VPCI(vpci), VCI: uint16(vci)}, nil
}

func readResource(d *draft, text string) (bisup.Value, error) {
	if kind, id, ok := strings.Cut(text, ":"); ok {
		sid, err := d.sid(id)
		which, known := map[string]bisup.ResourceKind{"local-sid": bisup.LocalSID, "remote-sid": bisup.RemoteSID}[kind]
		if !known {
			err = errors.New("a resource is VPCI, VPCI/VCI, local-sid:ID or remote-sid:ID")
		}
		return bisup.Resource{Kind: which, SID: sid}, err
	}
	if strings.Contains(text, "/") {
		cei, err := readCEI(text)
		return bisup.Resource{Kind: bisup.Channel, CEI: cei}, err
	}
	vpci, err := number(text, math.MaxUint16)
	return bisup.Resource{Kind: bisup.Path, CEI: bisup.CEI{VPCI: bisup.VPCI(vpci)}}, err
}

func readCause(_ *draft, text string) (bisup.Value, error) {
	value, digits, _ := strings.Cut(text, ":")
	var cause operation.Cause
	notCause := cause.UnmarshalText([]byte(value))
	diagnostics, notHex := octets(digits)
	return bisup.Cause{Value: bisup.CauseValue(cause), Location: bisup.AtTransitNetwork, Diagnostics: diagnostics}, cmp.Or(notCause, notHex)
}

func readNumber(_ *draft, text string) (bisup.Value, error) {
	n := bisup.Number{Nature: bisup.NationalNumber, Indicators: bisup.PlanE164}
	text, more := strings.CutSuffix(text, "...")
	text, international := strings.CutPrefix(text, "+")
	if n.Signals, n.Complete = text, !more; international {
		n.Nature = bisup.InternationalNumber
	}
	return n, bisup.CheckSignals(text)
}

func readDigits(_ *draft, text string) (bisup.Value, error) {
	text, more := strings.CutSuffix(text, "...")
	return bisup.Digits{Signals: text, Complete: !more}, bisup.CheckSignals(text)
}

var rateFields = map[string]func(*atm.Flow) *uint32{
	"pcr":  func(f *atm.Flow) *uint32 { return &f.PCR },
	"pcr0": func(f *atm.Flow) *uint32 { return &f.PCR0 },
	"scr":  func(f *atm.Flow) *uint32 { return &f.SCR },
	"mbs":  func(f *atm.Flow) *uint32 { return &f.MBS },
	"mcr":  func(f *atm.Flow) *uint32 { return &f.MCR },
	"rm":   func(f *atm.Flow) *uint32 { return &f.RM },
}

// rateKey knows the keys that set one value of a cell rate parameter, and leave
// its others. The reader is nil for any other key.
func rateKey(key string) (bisup.ParameterName, reader) {
	name := bisup.AdditionalCellRate
	if rest, ok := strings.CutPrefix(key, "min-"); ok {
		name, key = bisup.MinimumCellRate, rest
	} else if rest, ok := strings.CutPrefix(key, "alt-"); ok {
		name, key = bisup.AlternativeCellRate, rest
	} else if strings.HasPrefix(key, "pcr") {
		name = bisup.ATMCellRate
	}
	field := rateFields[key]
	if field == nil {
		return 0, nil
	}
	return name, func(d *draft, text string) (bisup.Value, error) {
		var rate operation.Rate
		err := rate.UnmarshalText([]byte(text))
		traffic, _ := d.Traffic(atm.Traffic{}, name)
		*field(&traffic.Forward), *field(&traffic.Backward) = rate.Forward, rate.Backward
		return bisup.Rates{Traffic: traffic, Name: name, ABR: key == "mcr"}, err
	}
}
