package config

import (
	"errors"
	"fmt"
	"net/netip"
	"path/filepath"
	"regexp"
	"strings"
	"time"

	"golang.org/x/text/unicode/norm"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/cac"
	"github.com/bexchange/bexchange/internal/base/units"
	"github.com/bexchange/bexchange/ss7/sccp"
)

func value[T any](name string, parse func(string) (T, error)) *kind {
	return &kind{name: name, parse: func(_ *decoder, s string) (any, error) { return parse(s) }}
}

// positive refuses 0, which the layers would take for the default.
func positive[T int64 | float64 | time.Duration](name string, parse func(string) (T, error)) *kind {
	return value(name, func(s string) (T, error) {
		v, err := parse(s)
		if err == nil && v == 0 {
			err = errors.New("it must be more than 0: leave it out for the default")
		}
		return v, err
	})
}

func section(keys ...key) *kind { return &kind{name: "section", keys: keys} }

// shortSection may be written as the value of its first key alone.
func shortSection(keys ...key) *kind {
	return &kind{name: keys[0].kind.name + ", or section", keys: keys, short: true}
}

func listOf(item *kind) *kind { return &kind{name: "list: " + item.name, item: item} }

func tableOf(label, item *kind) *kind {
	return &kind{name: label.name + " → " + item.name, label: label, item: item}
}

func choose(s string, names []string) (int64, error) {
	for i, name := range names {
		if canonical(norm.NFKC.String(s)) == canonical(name) {
			return int64(i), nil
		}
	}
	return 0, fmt.Errorf("%.40q is not known: %s", s, hint(s, names))
}

// choice reads a name as its position, word as itself, and code takes a number too.
func choice(names ...string) *kind {
	return value(strings.Join(names, ", "), func(s string) (int64, error) { return choose(s, names) })
}

func word(names ...string) *kind {
	return value(strings.Join(names, ", "), func(s string) (string, error) {
		i, err := choose(s, names)
		return names[i], err
	})
}

func code(names ...string) *kind {
	return value(strings.Join(names, ", ")+", or number", func(s string) (int64, error) {
		if n, err := units.ParseNumber(s); err == nil {
			return n, nil
		}
		return choose(strings.ReplaceAll(s, ".", ""), names)
	})
}

// named reads one of all by the name that it prints.
func named[T fmt.Stringer](name string, all []T) *kind {
	names := collect(all, T.String)
	return value(name, func(s string) (T, error) {
		i, err := choose(s, names)
		return all[i], err
	})
}

var (
	tree = &kind{name: "any"} // kept as it is written

	number   = value("number", units.ParseNumber)
	count    = positive("number", units.ParseNumber)
	fraction = value("fraction", units.ParseFraction)
	factor   = positive("fraction", units.ParseFraction)
	rate     = value("rate", units.ParseRate)
	rateCap  = positive("rate", units.ParseRate)
	size     = positive("size", units.ParseSize)
	delay    = value("duration", units.ParseDuration)
	period   = positive("duration", units.ParseDuration)
	flag     = value("flag", parseFlag)
	nameKind = value("name", parseName)
	digits   = value("digits", parseDigits)
	hex      = value("hex digits", func(s string) (string, error) { return strings.ToLower(s), nil })
	address  = value("address", parseHost)
	timer    = named("timer", bisup.Timers())
	category = value("category", atm.ParseCategory)

	// inverse fills a field whose name starts with No.
	inverse = value("flag", func(s string) (bool, error) {
		on, err := parseFlag(s)
		return !on, err
	})

	periodOrOff = value("duration, or off", func(s string) (time.Duration, error) {
		if on, err := parseFlag(s); err == nil && !on {
			return -1, nil
		}
		d, err := units.ParseDuration(s)
		if d == 0 {
			d = -1
		}
		return d, err
	})

	fileName = &kind{name: "path", parse: func(d *decoder, s string) (any, error) {
		switch {
		case s == "" || strings.HasPrefix(s, "~"):
			return nil, errors.New("write a path in full, or relative to this file")
		case filepath.IsAbs(s):
			return filepath.Clean(s), nil
		}
		return filepath.Join(d.dir, s), nil
	}}

	pointCode = &kind{name: "point code", parse: func(d *decoder, s string) (any, error) { return d.pointCode(s) }}

	point = &kind{name: "name or point code", parse: func(d *decoder, s string) (any, error) { return d.point(s) }}

	sccpAddress = &kind{name: "SCCP address", parse: func(d *decoder, s string) (any, error) {
		return sccp.ParseAddress(s, d.draft.Profile.Variant())
	}}

	capacity = &kind{name: "rate, or section",
		parse: func(_ *decoder, s string) (any, error) {
			n, err := units.ParseRate(s)
			return cac.Bandwidth{Out: n, In: n}, err
		},
		keys: []key{
			{"out", "Out", rate, needed, "Towards the peer"},
			{"in", "In", rate, needed, "From the peer"},
		}}
)

func parseFlag(s string) (bool, error) {
	i := findName([]string{"false", "true", "no", "yes", "off", "on", "n", "y", "0", "1"}, norm.NFKC.String(s))
	if i < 0 {
		return false, fmt.Errorf("%.40q is neither true nor false", s)
	}
	return i%2 == 1, nil
}

const maxName = 64

// A name is also a file's name, a word on the console and a part of a URL.
var validName = regexp.MustCompile(`^[\pL\pN][\pL\pN\pM._-]*$`)

func parseName(s string) (string, error) {
	if s = norm.NFC.String(s); len(s) > maxName || !validName.MatchString(s) {
		return "", fmt.Errorf("%.80q is not a name: start with a letter or a digit, and use those, dots, dashes and underscores, up to %d octets", s, maxName)
	}
	return s, nil
}

var punctuation = strings.NewReplacer(" ", "", "-", "", "_", "", "(", "", ")", "")

// parseDigits keeps leading zeros. The layers check the digits.
func parseDigits(s string) (string, error) {
	out := punctuation.Replace(norm.NFKC.String(s))
	if s != "" && (out == "" || s[0] == '-') {
		return "", fmt.Errorf("%.40q is not digits", s)
	}
	return strings.ToUpper(out), nil
}

func parseHost(s string) (string, error) {
	if s == "" || strings.Contains(s, " ") {
		return "", fmt.Errorf("%.80q is not an address: write it without spaces, as in 127.0.0.1:2905", s)
	}
	if strings.Contains(s, "%") { // the name of an interface has a case
		return s, nil
	}
	return strings.ToLower(norm.NFKC.String(s)), nil
}

func parsePrefix(s string) (netip.Prefix, error) {
	if a, err := netip.ParseAddr(s); err == nil {
		return a.Prefix(a.BitLen())
	}
	p, err := netip.ParsePrefix(s)
	if err != nil {
		return p, fmt.Errorf("%.80q is not an IP address or a prefix such as 192.0.2.0/24", s)
	}
	return p.Masked(), nil
}

func parseRange(s string) ([2]uint16, error) {
	from, to, found := strings.Cut(strings.NewReplacer("–", "-", "..", "-").Replace(s), "-")
	if !found {
		to = from
	}
	first, err1 := units.ParseNumber(from)
	last, err2 := units.ParseNumber(to)
	if err1 != nil || err2 != nil || min(first, last) == 0 || max(first, last) > 65535 {
		return [2]uint16{}, fmt.Errorf("%.40q is not a range within 32-65535", s)
	}
	return [2]uint16{uint16(first), uint16(last)}, nil
}
