// Package units reads and prints quantities as people write them: numbers with
// separators, cell rates, sizes and durations. What could mean two things is
// refused, with both readings.
package units

import (
	"fmt"
	"math/big"
	"regexp"
	"strconv"
	"strings"
	"time"

	"golang.org/x/text/unicode/norm"
)

// CellBits is the length of an ATM cell, header included.
const CellBits = 53 * 8

const maxText = 64

var (
	quantity = regexp.MustCompile(`^\+?([0-9.][0-9.,_' ]*?(?:e[+-]?[0-9]{1,2})?) *([^0-9.,_' ].*)?$`)
	plain    = regexp.MustCompile(`^([0-9]+(_[0-9]+)*(\.[0-9]+)?|\.[0-9]+)(e[+-]?[0-9]+)?$`)
	grouped  = regexp.MustCompile(`^[1-9][0-9]{0,2}([,' ][0-9]{3})+(\.[0-9]+)?$`)
	dotted   = regexp.MustCompile(`^[1-9][0-9]{0,2}\.[0-9]{3}$`)

	separators = strings.NewReplacer(",", "", "_", "", "'", "", " ", "")
)

// fold gives full-width digits and odd spaces their plain forms.
func fold(s string) string {
	return strings.TrimSpace(strings.NewReplacer("’", "'", "−", "-").Replace(norm.NFKC.String(s)))
}

// split returns the exact number at the start of s, and its unit in lower case.
func split(s string) (*big.Rat, string, error) {
	text := strings.ToLower(fold(s))
	m := quantity.FindStringSubmatch(text)
	switch {
	case strings.HasPrefix(text, "-"):
		return nil, "", fmt.Errorf("%.40q cannot be negative", s)
	case m == nil || len(text) > maxText:
		return nil, "", fmt.Errorf("%.40q is not a number", s)
	case !plain.MatchString(m[1]) && !grouped.MatchString(m[1]):
		return nil, "", fmt.Errorf("%q is not a number: group digits in threes, as in 100,000, and use a point for a fraction", s)
	case m[2] == "" && dotted.MatchString(m[1]):
		return nil, "", fmt.Errorf("%q could be a fraction or %s: write it without the point", s, strings.ReplaceAll(m[1], ".", ""))
	}
	n, ok := new(big.Rat).SetString(separators.Replace(m[1]))
	if !ok {
		return nil, "", fmt.Errorf("%q is not a number", s)
	}
	return n, strings.ReplaceAll(m[2], " ", ""), nil
}

// scale returns n times factor, rounded up if round is set.
func scale(s string, n, factor *big.Rat, round bool) (int64, error) {
	n.Mul(n, factor)
	whole := new(big.Int).Quo(n.Num(), n.Denom())
	if !n.IsInt() {
		if !round {
			return 0, fmt.Errorf("%q is not a whole number", s)
		}
		whole.Add(whole, big.NewInt(1))
	}
	if !whole.IsInt64() {
		return 0, fmt.Errorf("%q is too large", s)
	}
	return whole.Int64(), nil
}

// ParseNumber reads a whole number that is not negative, such as 100000,
// 100,000, 100_000 or 0x1F. A leading zero never means octal.
func ParseNumber(s string) (int64, error) {
	if digits, ok := strings.CutPrefix(strings.ToLower(fold(s)), "0x"); ok {
		n, err := strconv.ParseUint(digits, 16, 63)
		if err != nil {
			return 0, fmt.Errorf("%.40q is not a hexadecimal number", s)
		}
		return int64(n), nil
	}
	return parseWhole(s, map[string]int64{"": 1}, "a number")
}

func parseWhole(s string, units map[string]int64, kind string) (int64, error) {
	n, unit, err := split(s)
	if err != nil {
		return 0, err
	}
	if units[unit] == 0 {
		return 0, fmt.Errorf("%q is not %s", s, kind)
	}
	return scale(s, n, big.NewRat(units[unit], 1), false)
}

// ParseFraction reads a factor or a probability, such as 1.5, 80% or 1e-6.
func ParseFraction(s string) (float64, error) {
	text, percent := strings.CutSuffix(fold(s), "%")
	text = strings.ToLower(strings.TrimSpace(text))
	f, err := strconv.ParseFloat(text, 64)
	if err != nil || !plain.MatchString(text) {
		return 0, fmt.Errorf("%.40q is not a number such as 0.8, 80%% or 1e-6", s)
	}
	if percent {
		f /= 100
	}
	return f, nil
}

var rateUnit = regexp.MustCompile(`^([kmg]?)(?:(bits?/s(?:ec)?|bps|bits?|b/s|bytes?/s|octets?/s)|cells?/s|cells|cps)?$`)

// ParseRate reads cells per second, as in 4717 or 4,717 cells/s, or a bit rate
// such as 2Mbit/s or 2Mb/s; 2MB/s is bytes. A bit rate counts all 53 octets of a cell, and is rounded up.
func ParseRate(s string) (int64, error) {
	n, unit, err := split(s)
	if err != nil {
		return 0, err
	}
	m := rateUnit.FindStringSubmatch(unit)
	if m == nil || unit != "" && unit == m[1] { // "2M" could be bits or cells
		return 0, fmt.Errorf("%q is not a rate: write cells/s, as in 4717, or a bit rate, as in 2Mbit/s", s)
	}
	prefix := map[string]int64{"": 1, "k": 1e3, "m": 1e6, "g": 1e9}[m[1]]
	if m[2] == "" {
		return scale(s, n, big.NewRat(prefix, 1), false)
	}
	if inOctets.MatchString(fold(s)) {
		prefix *= 8
	}
	return scale(s, n, big.NewRat(prefix, CellBits), true)
}

var (
	inOctets = regexp.MustCompile(`(?:B(?:ps|/s)|(?i:(?:bytes?|octets?)/s))$`)
	capitalB = regexp.MustCompile(`B(?i:ps|/s)$`)
)

// RateDoubt names both readings of a rate whose B may have been meant for either bits or bytes.
func RateDoubt(s string) string {
	at := capitalB.FindStringIndex(fold(s))
	if at == nil {
		return ""
	}
	number := fold(s)[:at[0]]
	read, other := number+"bit/s", number+"byte/s"
	if inOctets.MatchString(fold(s)) {
		read, other = other, read
	}
	return fmt.Sprintf("%q is read as %s, and could also mean %s: write one of those", s, read, other)
}

var sizeUnits = map[string]int64{
	"": 1, "b": 1, "octets": 1, "bytes": 1,
	"kb": 1e3, "mb": 1e6, "gb": 1e9, "kib": 1 << 10, "mib": 1 << 20, "gib": 1 << 30,
}

// ParseSize reads a number of octets, such as 4091, 100MB or 16MiB.
func ParseSize(s string) (int64, error) {
	return parseWhole(s, sizeUnits, "a size such as 4091, 100MB or 16MiB")
}

var durationUnits = map[string]time.Duration{
	"ns": 1, "us": time.Microsecond, "μs": time.Microsecond, "ms": time.Millisecond,
	"s": time.Second, "sec": time.Second, "second": time.Second, "seconds": time.Second,
	"m": time.Minute, "min": time.Minute, "minute": time.Minute, "minutes": time.Minute,
	"h": time.Hour, "hour": time.Hour, "hours": time.Hour, "d": 24 * time.Hour,
}

// ParseDuration reads a time such as 4s, 1.5 min or 1m30s. Only 0 needs no unit.
func ParseDuration(s string) (time.Duration, error) {
	if d, err := time.ParseDuration(strings.ToLower(fold(s))); err == nil && d >= 0 {
		return d, nil
	}
	n, unit, err := split(s)
	switch {
	case err == nil && unit == "":
		return 0, fmt.Errorf("%q needs a unit, as in %ss or %[2]sms", s, fold(s))
	case err != nil || durationUnits[unit] == 0:
		return 0, fmt.Errorf("%.40q is not a duration such as 300ms, 4s or 2min", s)
	}
	d, err := scale(s, n, big.NewRat(int64(durationUnits[unit]), 1), true)
	return time.Duration(d), err
}

// Number prints n with a comma between thousands.
func Number(n int64) string {
	s := strconv.FormatInt(n, 10)
	for i := len(s) - 3; i > 0 && s[i-1] != '-'; i -= 3 {
		s = s[:i] + "," + s[i:]
	}
	return s
}

// BitRate prints cells per second as bits, to four figures: "42.4 Mbit/s".
func BitRate(cells int64) string {
	bits, unit := float64(cells)*CellBits, "bit/s"
	for _, next := range []string{"kbit/s", "Mbit/s", "Gbit/s", "Tbit/s"} {
		if bits >= 999.95 {
			bits, unit = bits/1000, next
		}
	}
	return strconv.FormatFloat(bits, 'g', 4, 64) + " " + unit
}

// Rate prints a rate both ways: "100,000 cells/s (42.4 Mbit/s)".
func Rate(cells int64) string { return Number(cells) + " cells/s (" + BitRate(cells) + ")" }

// Size prints octets exactly, in the largest unit that divides them.
func Size(n int64) string {
	for _, unit := range []string{"GiB", "GB", "MiB", "MB", "KiB", "kB"} {
		if f := sizeUnits[strings.ToLower(unit)]; n != 0 && n%f == 0 {
			return Number(n/f) + " " + unit
		}
	}
	return Number(n) + " B"
}

// Duration prints d without its empty parts: "2m", not "2m0s".
func Duration(d time.Duration) string {
	s := d.String()
	if strings.HasSuffix(s, "m0s") {
		s = s[:len(s)-2]
	}
	if strings.HasSuffix(s, "h0m") {
		s = s[:len(s)-2]
	}
	return s
}
