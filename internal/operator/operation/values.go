package operation

import (
	"encoding/json"
	"fmt"
	"math"
	"strings"
	"time"
	"unicode"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/internal/base/units"
)

// Scalar is a type of field that JSON gives as a number or a string, whatever
// its kind in Go. Syntax describes its text.
type Scalar interface{ Syntax() string }

// unmarshal reads a JSON number or string as text.
func unmarshal(b []byte, read func([]byte) error) error {
	text := string(b)
	if text == "null" {
		return nil
	}
	if strings.HasPrefix(text, `"`) {
		if err := json.Unmarshal(b, &text); err != nil {
			return err
		}
	}
	return read([]byte(text))
}

// Pair is a number for each direction of a call.
type Pair struct{ Forward, Backward uint32 }

// Syntax implements Scalar.
func (Pair) Syntax() string { return "N for both directions, or FORWARD:BACKWARD" }

func (p Pair) String() string {
	if p.Forward == p.Backward {
		return fmt.Sprint(p.Forward)
	}
	return fmt.Sprintf("%d:%d", p.Forward, p.Backward)
}

// MarshalJSON gives a number if the directions are alike, and else a string.
func (p Pair) MarshalJSON() ([]byte, error) {
	if p.Forward == p.Backward {
		return json.Marshal(p.Forward)
	}
	return json.Marshal(p.String())
}

// UnmarshalJSON reads a number or a string.
func (p *Pair) UnmarshalJSON(b []byte) error { return unmarshal(b, p.UnmarshalText) }

// UnmarshalText reads N or FORWARD:BACKWARD.
func (p *Pair) UnmarshalText(text []byte) error {
	return p.read(string(text), func(s string) (uint64, error) { return whole(s, atm.MaxRate) })
}

func (p *Pair) read(text string, number func(string) (uint64, error)) error {
	forward, backward, both := strings.Cut(text, ":")
	if !both {
		backward = forward
	}
	f, err := number(forward)
	if err != nil {
		return err
	}
	b, err := number(backward)
	*p = Pair{uint32(f), uint32(b)}
	return err
}

// Rate is a Pair of cells per second, which may be given as bit rates.
type Rate struct{ Pair }

// Each returns the rate of n cells per second each way.
func Each(n uint32) *Rate { return &Rate{Pair{n, n}} }

// Syntax implements Scalar.
func (Rate) Syntax() string {
	return "cells/s, or a bit rate such as 2Mbit/s; FORWARD:BACKWARD if the directions differ"
}

// UnmarshalJSON reads a number or a string.
func (r *Rate) UnmarshalJSON(b []byte) error { return unmarshal(b, r.UnmarshalText) }

// UnmarshalText reads RATE or FORWARD:BACKWARD.
func (r *Rate) UnmarshalText(text []byte) error { return r.read(string(text), cellRate) }

// CellBits is what a cell counts for in a bit rate: all of its 53 octets.
const CellBits = 8 * atm.CellSize

func cellRate(text string) (uint64, error) {
	lower := strings.TrimSuffix(strings.ToLower(text), "cells/s")
	unit := strings.IndexFunc(lower, unicode.IsLetter)
	if unit < 0 {
		return whole(strings.TrimSpace(lower), atm.MaxRate)
	}
	cells, err := units.ParseRate(text)
	if err != nil {
		return 0, fmt.Errorf("%q is not a rate: give cells/s as in 1000, or bits as in 64kbit/s or 2Mbit/s", text)
	}
	if cells > atm.MaxRate {
		return 0, fmt.Errorf("%s is more than the %d cells/s that signalling carries", text, atm.MaxRate)
	}
	return uint64(cells), nil
}

// Duration is a time that JSON gives as "1.5s", or as a number of seconds.
type Duration time.Duration

const forever = Duration(math.MaxInt64)

// Syntax implements Scalar.
func (Duration) Syntax() string { return "a time such as 500ms, 30s or 5m; a bare number is seconds" }

func (d Duration) String() string {
	if d == forever {
		return "forever"
	}
	return time.Duration(d).String()
}

// MarshalText gives the form of String.
func (d Duration) MarshalText() ([]byte, error) { return []byte(d.String()), nil }

// UnmarshalJSON reads a number or a string.
func (d *Duration) UnmarshalJSON(b []byte) error { return unmarshal(b, d.UnmarshalText) }

// UnmarshalText reads a time that is not negative.
func (d *Duration) UnmarshalText(text []byte) error {
	s := strings.ToLower(string(text))
	if s == "forever" {
		*d = forever
		return nil
	}
	if !strings.ContainsFunc(s, unicode.IsLetter) {
		s += "s"
	}
	parsed, err := time.ParseDuration(s)
	if err != nil || parsed < 0 {
		return fmt.Errorf("%q is not a time such as 500ms, 30s or 5m", text)
	}
	*d = Duration(parsed)
	return nil
}

// Cause is a Q.850 cause value, which may be given by its name.
type Cause uint8

// Syntax implements Scalar.
func (Cause) Syntax() string { return "a number such as 17, or a name such as user-busy" }

// UnmarshalJSON reads a number or a string.
func (c *Cause) UnmarshalJSON(b []byte) error { return unmarshal(b, c.UnmarshalText) }

// UnmarshalText reads a number, a name, or a part of only one name.
func (c *Cause) UnmarshalText(text []byte) error {
	if n, err := whole(strings.TrimPrefix(string(text), "#"), 127); err == nil {
		*c = Cause(n)
		return nil
	}
	wanted, near := slug(string(text)), []string{}
	for _, known := range Causes() {
		if known.Name == wanted {
			*c = known.Cause
			return nil
		}
		if wanted != "" && strings.Contains(known.Name, wanted) {
			*c, near = known.Cause, append(near, known.Name)
		}
	}
	switch len(near) {
	case 0:
		return fmt.Errorf("%q is not a cause: give a number up to 127, or a name that show causes lists", text)
	case 1:
		return nil
	}
	return fmt.Errorf("%q could be %s", text, strings.Join(near, ", "))
}

// NamedCause is a cause value that has a name.
type NamedCause struct {
	Cause Cause  `json:"cause" help:"the Q.850 value"`
	Name  string `json:"name" help:"its name, as a command takes it"`
}

// Causes lists the cause values that have names.
func Causes() (all []NamedCause) {
	for v := range bisup.CauseValue(128) {
		if v.Name() != bisup.CauseValue(0).Name() {
			all = append(all, NamedCause{Cause(v), slug(v.Name())})
		}
	}
	return all
}

func slug(name string) string {
	apart := func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) }
	return strings.Join(strings.FieldsFunc(strings.ToLower(name), apart), "-")
}
