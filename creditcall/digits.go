package creditcall

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"time"
)

const (
	maxDigits    = 16 // an address number has ten octets at most, two of them its header
	secretDigits = 4  // a PIN, a secret number and a subaccount have two octets

	// signals are the number elements of 6.2.2: ? is spare, and F ends a number.
	signals = "0123456789???*#F"

	oddDigits           = 0x80
	natureNational      = 3
	natureInternational = 4
	planE164            = 1

	// longestCall is the most that a connection time's six digits can say.
	longestCall = 100*time.Hour - time.Second
)

func allDigits(s string, least, most int) bool {
	return len(s) >= least && len(s) <= most && strings.Trim(s, "0123456789") == ""
}

func isNumber(s string) bool { return allDigits(s, 1, maxDigits) }
func isSecret(s string) bool { return allDigits(s, secretDigits, secretDigits) }

// abbreviation returns the code of an abbreviated number: a star and a code.
func abbreviation(called string) (string, bool) { return strings.CutPrefix(called, "*") }

func isAbbreviationCode(s string) bool { return allDigits(s, 1, 3) }

// isE164 also takes an international number, which is written behind a plus sign.
func isE164(s string) bool { return isNumber(strings.TrimPrefix(s, "+")) }

func isCalled(s string) bool {
	code, abbreviated := abbreviation(s)
	return isE164(s) || abbreviated && isAbbreviationCode(code)
}

// appendDigits packs digits two to an octet, the first in the low half.
func appendDigits(b []byte, digits string) []byte {
	for i := range len(digits) {
		signal := byte(strings.IndexByte(signals, digits[i]))
		if i%2 == 0 {
			b = append(b, signal)
		} else {
			b[len(b)-1] |= signal << 4
		}
	}
	return b
}

func unpackDigits(b []byte) string {
	digits := make([]byte, 0, 2*len(b))
	for _, octet := range b {
		digits = append(digits, signals[octet&0xF], signals[octet>>4])
	}
	return string(digits)
}

// appendAddress writes an address number, which is national unless it says otherwise.
func appendAddress(b []byte, digits string, nature uint8) []byte {
	digits, international := strings.CutPrefix(digits, "+")
	if international {
		nature = natureInternational
	}
	return appendDigits(append(b, byte(len(digits)%2)*oddDigits|cmp.Or(nature, natureNational), planE164), digits)
}

// parseAddress reads an address number (6.2.2).
func parseAddress(b []byte) (digits string, nature uint8, err error) {
	if len(b) < 3 || len(b) > 2+maxDigits/2 {
		return "", 0, fmt.Errorf("has %d octets, not 3 to 10", len(b))
	}
	digits = unpackDigits(b[2:])
	if b[0]&oddDigits != 0 {
		digits = digits[:len(digits)-1]
	}
	digits = strings.TrimSuffix(digits, "F")
	if digits == "" || strings.ContainsAny(digits, "?F") {
		return "", 0, errors.New("has no digits, or a spare code among them")
	}
	return digits, b[0] &^ oddDigits, nil
}

// connectionTime writes seconds as the six digits of hours, minutes and seconds.
func connectionTime(seconds int32) string {
	return fmt.Sprintf("%02d%02d%02d", seconds/3600, seconds/60%60, seconds%60)
}

func parseConnectionTime(digits string) (seconds int32, ok bool) {
	if !allDigits(digits, 6, 6) || digits[2] > '5' || digits[4] > '5' {
		return 0, false
	}
	for i := 0; i < 6; i += 2 {
		seconds = seconds*60 + int32(digits[i]-'0')*10 + int32(digits[i+1]-'0')
	}
	return seconds, true
}
