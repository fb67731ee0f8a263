package operation

import (
	"errors"
	"io"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/bexchange/bexchange/creditcall"
	"github.com/bexchange/bexchange/internal/engine"
)

func onPoint[Q, R any](run func(*command, *creditcall.ControlPoint, *Q) (R, error)) func(*command, *Q) (R, error) {
	return func(c *command, q *Q) (reply R, err error) {
		if c.engine.ControlPoint() == nil {
			return reply, errorf(WrongState, "this signalling point is not a control point: accounts and charges are kept there")
		}
		reply, err = run(c, c.engine.ControlPoint(), q)
		if errors.Is(err, errLater) {
			return reply, err
		}
		return reply, invalid(err)
	}
}

// AccountsRequest lists accounts, in the order of their numbers as text.
type AccountsRequest struct {
	Prefix string `json:"prefix,omitempty" arg:"[PREFIX]" help:"only credit numbers that start so"`
	After  string `json:"after,omitempty" help:"start after this credit number"`
	Limit  uint32 `json:"limit,omitempty" help:"the most rows"`
}

func showAccounts(_ *command, p *creditcall.ControlPoint, q *AccountsRequest) ([]creditcall.AccountStatus, error) {
	size, err := pageSize(q.Limit)
	page := []creditcall.AccountStatus{}
	for a := range p.AccountsFrom(max(q.After, q.Prefix)) {
		if len(page) == size || !strings.HasPrefix(a.Number, q.Prefix) {
			break
		}
		if a.Number != q.After {
			page = append(page, a)
		}
	}
	return page, err
}

// OnAccount names an account.
type OnAccount struct {
	Number string `json:"number" arg:"NUMBER" names:"account" help:"the credit number"`
}

func showAccount(_ *command, p *creditcall.ControlPoint, q *OnAccount) (creditcall.AccountStatus, error) {
	a, ok := p.Account(q.Number)
	if !ok {
		return a, errorf(NotFound, "there is no account %q", q.Number)
	}
	return a, nil
}

// AccountRequest adds or changes an account. An empty value clears a setting.
type AccountRequest struct {
	OnAccount
	ChargingNumber *string `json:"charging_number,omitempty" help:"the number that pays; the credit number if empty"`
	Origins        *string `json:"origins,omitempty" help:"allowed calling prefixes, and forbidden ones after !, between commas"`
	Destinations   *string `json:"destinations,omitempty" help:"likewise for called numbers"`
	Abbreviations  *string `json:"abbreviations,omitempty" help:"CODE=NUMBER, between commas"`
	CallsPerDay    *uint32 `json:"calls_per_day,omitempty" help:"the most calls in a day; 0 for any"`
}

func items(list string) []string {
	return strings.FieldsFunc(list, func(r rune) bool { return r == ',' || r == ' ' })
}

func setAccount(c *command, p *creditcall.ControlPoint, q *AccountRequest) (creditcall.AccountStatus, error) {
	a, _ := p.Account(q.Number)
	a.Number, a.Abbreviations = q.Number, maps.Clone(a.Abbreviations)
	if q.ChargingNumber != nil {
		a.ChargingNumber = *q.ChargingNumber
	}
	if q.Origins != nil {
		a.Origins = items(*q.Origins)
	}
	if q.Destinations != nil {
		a.Destinations = items(*q.Destinations)
	}
	if q.CallsPerDay != nil {
		a.CallsPerDay = int(min(*q.CallsPerDay, math.MaxInt32))
	}
	if q.Abbreviations != nil {
		a.Abbreviations = map[string]string{}
		for _, item := range items(*q.Abbreviations) {
			code, number, _ := strings.Cut(item, "=")
			a.Abbreviations[code] = number
		}
	}
	if err := p.PutAccount(a.Account); err != nil {
		return a, err
	}
	return showAccount(c, p, &q.OnAccount)
}

func deleteAccount(_ *command, p *creditcall.ControlPoint, q *OnAccount) (Done, error) {
	return done(p.DeleteAccount(q.Number), "account %s is deleted", q.Number)
}

// PINRequest sets a PIN.
type PINRequest struct {
	OnAccount
	PIN        string `json:"pin" arg:"PIN" secret:"true" help:"four digits"`
	Subaccount string `json:"subaccount,omitempty" help:"four digits; by default the lowest that is free"`
}

// PINReply names the subaccount that got a PIN.
type PINReply struct {
	Subaccount string `json:"subaccount" help:"the subaccount that the PIN charges"`
}

func setPIN(_ *command, p *creditcall.ControlPoint, q *PINRequest) (PINReply, error) {
	subaccount, err := p.SetPIN(q.Number, q.Subaccount, q.PIN)
	return PINReply{subaccount}, err
}

// OnSubaccount names a subaccount.
type OnSubaccount struct {
	OnAccount
	Subaccount string `json:"subaccount" arg:"SUBACCOUNT" help:"the subaccount, as show account lists it"`
}

func removePIN(_ *command, p *creditcall.ControlPoint, q *OnSubaccount) (Done, error) {
	return done(p.RemovePIN(q.Number, q.Subaccount), "subaccount %s of %s has no PIN now", q.Subaccount, q.Number)
}

// SecretRequest sets a secret number.
type SecretRequest struct {
	OnAccount
	Secret string `json:"secret,omitempty" arg:"[SECRET]" secret:"true" help:"four digits; with none, a caller can make no update"`
}

func setSecret(_ *command, p *creditcall.ControlPoint, q *SecretRequest) (Done, error) {
	if q.Secret == "" {
		return done(p.SetSecret(q.Number, ""), "account %s has no secret number now", q.Number)
	}
	return done(p.SetSecret(q.Number, q.Secret), "the secret number of %s is set", q.Number)
}

// BarRequest sets the barring of an account.
type BarRequest struct {
	OnAccount
	Reason string `json:"reason" arg:"REASON" enum:"unpaid,fraud,both,none" help:"why it is barred; none lifts the barring"`
}

func bar(c *command, p *creditcall.ControlPoint, q *BarRequest) (creditcall.AccountStatus, error) {
	both := q.Reason == "both"
	if err := p.SetBarring(q.Number, both || q.Reason == "unpaid", both || q.Reason == "fraud"); err != nil {
		return creditcall.AccountStatus{}, err
	}
	return showAccount(c, p, &q.OnAccount)
}

func resetAttempts(_ *command, p *creditcall.ControlPoint, q *OnAccount) (Done, error) {
	return done(p.ResetAttempts(q.Number), "the attempts of %s are reset", q.Number)
}

// ImportRequest carries a CSV file.
type ImportRequest struct {
	CSV []byte `json:"csv" arg:"FILE" file:"true" help:"the CSV file as it was saved; in JSON, base64"`
}

func importAccounts(c *command, _ *creditcall.ControlPoint, q *ImportRequest) (creditcall.Imported, error) {
	c.engine.ImportAccounts(c.token, q.CSV, invalid)
	return creditcall.Imported{}, errLater
}

// Export is a CSV file.
type Export struct {
	CSV string `json:"csv" help:"the file"`
}

func exportAccounts(c *command, p *creditcall.ControlPoint, _ *None) (Export, error) {
	return export(c, p.NewAccountExport)
}

func export(c *command, start func(io.Writer) *creditcall.Export) (Export, error) {
	var file strings.Builder
	work := start(&file)
	c.engine.StartJob(c.token, &engine.Job{Step: func() (bool, any, error) {
		done, err := work.Step()
		return done, Export{file.String()}, err
	}})
	return Export{}, errLater
}

// ChargesAfter picks the closed charge records after a serial.
type ChargesAfter struct {
	After uint64 `json:"after,omitempty" help:"start after this serial"`
}

// ChargesRequest lists charge records.
type ChargesRequest struct {
	Number string `json:"number,omitempty" arg:"[NUMBER]" names:"account" help:"only those of this credit number"`
	Open   bool   `json:"open,omitempty" help:"list those that await a report instead, all in one page"`
	ChargesAfter
	Limit uint32 `json:"limit,omitempty" help:"the most rows"`
}

func showCharges(_ *command, p *creditcall.ControlPoint, q *ChargesRequest) ([]creditcall.Charge, error) {
	size, err := pageSize(q.Limit)
	all := p.ChargesAfter(q.After)
	if q.Open { // they have no serial to page by
		all, size = slices.Values(p.OpenCharges()), math.MaxInt
	}
	page := []creditcall.Charge{}
	for c := range all {
		if len(page) == size {
			break
		}
		if q.Number == "" || c.CreditNumber == q.Number {
			page = append(page, c)
		}
	}
	return page, err
}

func exportCharges(c *command, p *creditcall.ControlPoint, q *ChargesAfter) (Export, error) {
	return export(c, func(w io.Writer) *creditcall.Export { return p.NewChargeExport(w, q.After) })
}

// PurgeRequest deletes charge records.
type PurgeRequest struct {
	Through uint64 `json:"through" arg:"SERIAL" help:"the last serial to delete"`
}

// purgeStep is how many serials one step of a purge covers.
const purgeStep = 2048

func purgeCharges(c *command, p *creditcall.ControlPoint, q *PurgeRequest) (Done, error) {
	through := min(q.Through, p.LastSerial()) // nobody can have exported a record that closes later
	deleted := 0
	c.engine.StartJob(c.token, &engine.Job{Step: func() (bool, any, error) {
		end := through
		for oldest := range p.ChargesAfter(0) {
			end = min(through, oldest.Serial+purgeStep-1)
			break
		}
		deleted += p.PurgeCharges(end)
		reply, err := done(nil, "charge records deleted: %d", deleted)
		return end == through, reply, err
	}})
	return Done{}, errLater
}
