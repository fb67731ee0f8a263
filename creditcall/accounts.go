package creditcall

import (
	"errors"
	"fmt"
	"iter"
	"maps"
	"slices"
)

// ErrNoAccount is the error for a credit number that has no account.
var ErrNoAccount = errors.New("no such account")

// AccountStatus is a snapshot of an account. It has no PIN, secret number or
// hash.
type AccountStatus struct {
	Account
	Subaccounts     []string `json:"subaccounts"` // one for each PIN
	HasSecret       bool     `json:"has_secret"`
	InvalidAttempts int      `json:"invalid_attempts"`
	InvalidSecrets  int      `json:"invalid_secrets"`
	Locked          bool     `json:"locked"`         // by wrong PINs: no calls
	UpdatesLocked   bool     `json:"updates_locked"` // by wrong secret numbers
}

// Account returns one account.
func (p *ControlPoint) Account(number string) (AccountStatus, bool) {
	a := p.accounts[number]
	if a == nil {
		return AccountStatus{}, false
	}
	return AccountStatus{
		Account:     a.clone(),
		Subaccounts: append([]string{}, slices.Sorted(maps.Keys(a.PINs))...), HasSecret: a.SecretHash != "",
		InvalidAttempts: a.InvalidAttempts, InvalidSecrets: a.InvalidSecrets,
		Locked: p.locked(a.InvalidAttempts), UpdatesLocked: p.locked(a.InvalidSecrets),
	}, true
}

// Accounts returns every account, in the order of their numbers as text.
func (p *ControlPoint) Accounts() []AccountStatus {
	return slices.AppendSeq(make([]AccountStatus, 0, len(p.accounts)), p.AccountsFrom(""))
}

// AccountsFrom yields the accounts whose numbers, as text, are not below first, in
// that order. The control point must get no input meanwhile.
func (p *ControlPoint) AccountsFrom(first string) iter.Seq[AccountStatus] {
	return func(yield func(AccountStatus) bool) {
		for number := range p.numbers.from(first) {
			status, _ := p.Account(number)
			if !yield(status) {
				return
			}
		}
	}
}

// PutAccount adds an account, or replaces its settings. Its PINs, secret
// number and counts stay.
func (p *ControlPoint) PutAccount(settings Account) error {
	if err := settings.Validate(); err != nil {
		return err
	}
	a := p.accounts[settings.Number]
	if a == nil {
		if p.importing != nil {
			return ErrImporting
		}
		if err := p.roomFor(1); err != nil {
			return err
		}
		a = &account{}
	}
	a.Account = settings.clone()
	p.saveAccount(a)
	p.saveState() // with the hash key's fingerprint
	return nil
}

func (p *ControlPoint) roomFor(accounts int) error {
	if accounts > 0 && len(p.accounts)+accounts > p.config.MaxAccounts {
		return fmt.Errorf("the control point holds at most %d accounts", p.config.MaxAccounts)
	}
	return nil
}

func (p *ControlPoint) keepAccount(a *account) {
	if p.accounts[a.Number] == nil {
		p.numbers.add(a.Number)
	}
	p.accounts[a.Number] = a
}

func (p *ControlPoint) saveAccount(a *account) {
	p.keepAccount(a)
	p.out.put(AccountsTable, []byte(a.Number), a)
}

// DeleteAccount deletes an account. Its charge records stay, and its calls
// under way are still charged.
func (p *ControlPoint) DeleteAccount(number string) error {
	if p.accounts[number] == nil {
		return ErrNoAccount
	}
	if p.importing != nil {
		return ErrImporting
	}
	delete(p.accounts, number)
	p.numbers.remove(number)
	p.out.remove(AccountsTable, []byte(number))
	return nil
}

// change stores an account if edit succeeds. An edit that fails changes nothing.
func (p *ControlPoint) change(number string, edit func(*account) error) error {
	a := p.accounts[number]
	if a == nil {
		return ErrNoAccount
	}
	if err := edit(a); err != nil {
		return err
	}
	p.saveAccount(a)
	return nil
}

// SetPIN sets the PIN of a subaccount, of four digits each. With no
// subaccount it takes the lowest free one. It returns the subaccount.
func (p *ControlPoint) SetPIN(number, subaccount, pin string) (string, error) {
	if !isSecret(pin) {
		return "", errPIN
	}
	err := p.change(number, func(a *account) (err error) {
		subaccount, err = a.setPIN(subaccount, p.mac(hashPIN, number, pin), p.config.MaxPINs)
		return err
	})
	return subaccount, err
}

// RemovePIN removes the PIN of a subaccount.
func (p *ControlPoint) RemovePIN(number, subaccount string) error {
	return p.change(number, func(a *account) error {
		if a.PINs[subaccount] == "" {
			return errors.New("the account has no such subaccount")
		}
		delete(a.PINs, subaccount)
		return nil
	})
}

// SetSecret sets the secret number. With none, a caller can make no update.
func (p *ControlPoint) SetSecret(number, secret string) error {
	if secret != "" && !isSecret(secret) {
		return errSecret
	}
	return p.change(number, func(a *account) error {
		if a.SecretHash = ""; secret != "" {
			a.SecretHash = p.mac(hashSecret, number, secret)
		}
		return nil
	})
}

// SetBarring bars an account for non-payment or fraud, or lifts that.
func (p *ControlPoint) SetBarring(number string, unpaid, fraud bool) error {
	return p.change(number, func(a *account) error {
		a.Unpaid, a.Fraud = unpaid, fraud
		return nil
	})
}

// ResetAttempts clears the counts of wrong PINs, wrong secret numbers and the
// day's calls.
func (p *ControlPoint) ResetAttempts(number string) error {
	return p.change(number, func(a *account) error {
		a.InvalidAttempts, a.InvalidSecrets, a.Calls = 0, 0, 0
		return nil
	})
}
