package creditcall

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"
)

// maxListed bounds each list of an account.
const maxListed = 100

// Account is what an operator sets for a credit number, besides its PINs and
// its secret number.
type Account struct {
	Number string `json:"credit_number"`
	// ChargingNumber is the number that pays. If empty, it is Number.
	ChargingNumber string `json:"charging_number,omitempty"`
	// Origins and Destinations restrict the calling and called numbers. Each
	// entry is a prefix that is allowed or, after a "!", forbidden, and the
	// longest that matches decides. If none matches, a number is allowed only
	// when the list allows nothing by name. International numbers, and their
	// prefixes, start with a plus sign.
	Origins      []string `json:"origins,omitempty"`
	Destinations []string `json:"destinations,omitempty"`
	// Abbreviations gives the numbers for codes of 1 to 3 digits, which are
	// dialled after a star.
	Abbreviations map[string]string `json:"abbreviations,omitempty"`
	// Unpaid and Fraud bar the account.
	Unpaid bool `json:"unpaid,omitempty"`
	Fraud  bool `json:"fraud,omitempty"`
	// CallsPerDay refuses further calls in a day of UTC as fraud. 0 is no limit.
	CallsPerDay int `json:"calls_per_day,omitempty"`
}

// Validate reports the first thing that is wrong with the account.
func (a Account) Validate() error {
	switch {
	case !isNumber(a.Number):
		return fmt.Errorf("credit number %q is not 1 to %d digits", a.Number, maxDigits)
	case a.ChargingNumber != "" && !isNumber(a.ChargingNumber):
		return fmt.Errorf("charging number %q is not 1 to %d digits", a.ChargingNumber, maxDigits)
	case max(len(a.Origins), len(a.Destinations), len(a.Abbreviations)) > maxListed:
		return fmt.Errorf("an account has at most %d origins, destinations or abbreviations", maxListed)
	case a.CallsPerDay < 0:
		return errors.New("the calls per day are negative")
	}
	for _, rule := range slices.Concat(a.Origins, a.Destinations) {
		if !isE164(strings.TrimPrefix(rule, "!")) && rule != "+" && rule != "!+" {
			return fmt.Errorf("%q is not a prefix of 1 to %d digits, or ! and such a prefix", rule, maxDigits)
		}
	}
	for _, code := range slices.Sorted(maps.Keys(a.Abbreviations)) {
		if !isAbbreviationCode(code) || !isE164(a.Abbreviations[code]) {
			return fmt.Errorf("abbreviation %q is not 1 to 3 digits for a number of 1 to %d", code+"="+a.Abbreviations[code], maxDigits)
		}
	}
	return nil
}

func (a Account) clone() Account {
	a.Origins, a.Destinations = slices.Clone(a.Origins), slices.Clone(a.Destinations)
	a.Abbreviations = maps.Clone(a.Abbreviations)
	return a
}

// permits applies Origins or Destinations. Of two equal prefixes, the
// forbidding one wins.
func permits(rules []string, number string) bool {
	longest, verdict := 0, !slices.ContainsFunc(rules, func(rule string) bool { return rule[0] != '!' })
	for _, rule := range rules {
		prefix, forbids := strings.CutPrefix(rule, "!")
		if strings.HasPrefix(number, prefix) && (len(prefix) > longest || len(prefix) == longest && forbids) {
			longest, verdict = len(prefix), !forbids
		}
	}
	return verdict
}

// account is the durable record of a credit number.
type account struct {
	Account
	PINs            map[string]string `json:"pins,omitempty"` // hashes, by subaccount
	SecretHash      string            `json:"secret,omitempty"`
	InvalidAttempts int               `json:"invalid_attempts,omitempty"`
	InvalidSecrets  int               `json:"invalid_secrets,omitempty"`
	Day             int64             `json:"day,omitempty"` // that Calls counts
	Calls           int               `json:"calls,omitempty"`
}

func (a *account) chargingNumber() string {
	if a.ChargingNumber != "" {
		return a.ChargingNumber
	}
	return a.Number
}

// barred returns the announcement for an account that an operator barred, or 0.
func (a *account) barred() int32 {
	switch {
	case a.Fraud:
		return barredFraud
	case a.Unpaid:
		return barredUnpaid
	}
	return 0
}

func day(now time.Time) int64 { return now.Unix() / (24 * 60 * 60) }

// barring is barred with the usage limit too (3.2.1, fraud control).
func (a *account) barring(now time.Time) int32 {
	if a.barred() == 0 && a.CallsPerDay > 0 && a.Day == day(now) && a.Calls >= a.CallsPerDay {
		return barredFraud
	}
	return a.barred()
}

// countCall counts a call against the limit, and reports whether there is one.
func (a *account) countCall(now time.Time) bool {
	if a.CallsPerDay == 0 {
		return false
	}
	if a.Day != day(now) {
		a.Day, a.Calls = day(now), 0
	}
	a.Calls++
	return true
}

func (a *account) subaccountOf(hash string) (string, bool) {
	for subaccount, stored := range a.PINs { // no two are equal, so the order does not matter
		if sameHash(stored, hash) {
			return subaccount, true
		}
	}
	return "", false
}

// setPIN sets the PIN of a subaccount or, with none, of the lowest free one.
func (a *account) setPIN(subaccount, hash string, limit int) (string, error) {
	for n := 1; subaccount == ""; n++ {
		if free := fmt.Sprintf("%04d", n); a.PINs[free] == "" {
			subaccount = free
		}
	}
	other, known := a.subaccountOf(hash)
	switch {
	case !isSecret(subaccount):
		return "", fmt.Errorf("a subaccount is %d digits", secretDigits)
	case known && other != subaccount:
		return "", errors.New("two subaccounts cannot have the same PIN")
	case a.PINs[subaccount] == "" && len(a.PINs) >= limit:
		return "", fmt.Errorf("an account has at most %d PINs", limit)
	case a.PINs == nil:
		a.PINs = map[string]string{}
	}
	a.PINs[subaccount] = hash
	return subaccount, nil
}

// What a hash is of.
const hashPIN, hashSecret = "pin", "secret"

// mac is the keyed hash. It takes in the credit number, so equal PINs of two
// accounts do not look alike.
func (p *ControlPoint) mac(kind, credit, digits string) string {
	h := hmac.New(sha256.New, p.config.HashKey)
	h.Write([]byte(kind + "/" + credit + "/" + digits))
	return hex.EncodeToString(h.Sum(nil)[:16])
}

func sameHash(a, b string) bool { return hmac.Equal([]byte(a), []byte(b)) }
