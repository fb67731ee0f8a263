package sccp

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/bexchange/bexchange/internal/base/mistake"
	"github.com/bexchange/bexchange/ss7/mtp"
)

// Mistake is one mistake in a configuration. Its Path is the field, and its Err
// says what is wrong. Every layer has this type.
type Mistake = mistake.Error

// FieldError is one mistake in a Config.
//
// Deprecated: look for each *[Mistake].
type FieldError struct {
	Path    string // the field in snake case, as in "translations[2].destinations[0].point_code"
	Problem string
}

func (e FieldError) Error() string { return e.Path + ": " + e.Problem }

// ConfigError is all the mistakes in a Config.
//
// Deprecated: look for each *[Mistake].
type ConfigError []FieldError

// Error gives a line for each mistake.
func (e ConfigError) Error() string {
	lines := make([]string, len(e))
	for i, f := range e {
		lines[i] = f.Error()
	}
	return strings.Join(lines, "\n")
}

// Unwrap gives a *[Mistake] for each.
func (e ConfigError) Unwrap() []error {
	var m mistake.List
	for _, f := range e {
		m.Add(f.Path, errors.New(f.Problem))
	}
	return m
}

const (
	minMessage = 64
	maxMessage = 4091 // of broadband MTP, after the routing label
	minTimer   = time.Millisecond
	maxTimer   = 24 * time.Hour
)

// Validate returns every mistake at once, each a *[Mistake], joined.
func (c Config) Validate() error {
	if v := validate(c); v.mistakes != nil {
		return v.mistakes
	}
	return nil
}

func validate(c Config) *validator {
	v := &validator{Config: c}
	v.node()
	v.subsystems()
	v.translations()
	v.paths()
	v.timers()
	return v
}

type validator struct {
	Config
	mistakes ConfigError
	local    [256]bool
}

func (v *validator) require(ok bool, path, format string, args ...any) {
	if !ok {
		v.mistakes = append(v.mistakes, FieldError{path, fmt.Sprintf(format, args...)})
	}
}

func (v *validator) pointCode(path string, pc mtp.PointCode) {
	limit := v.Profile.Variant().MaxPointCode()
	v.require(pc <= limit, path, "%d is above %d, the highest point code of profile %v", pc, limit, v.Profile)
}

func (v *validator) otherNode(path string, pc mtp.PointCode, seen map[mtp.PointCode]bool) {
	v.pointCode(path, pc)
	v.require(pc != v.PointCode, path, "%d is this node's own point code", pc)
	if seen != nil {
		v.require(!seen[pc], path, "%d is listed twice", pc)
		seen[pc] = true
	}
}

func (v *validator) messageSize(path string, n int) {
	limit := choose(v.Profile == NTT, ITU.narrowband(), maxMessage)
	v.require(n >= minMessage && n <= limit, path, "%d is outside %d to %d", n, minMessage, limit)
}

func (v *validator) node() {
	v.require(v.Profile <= NTT, "profile", "must be itu or ntt")
	v.pointCode("point_code", v.PointCode)
	v.require(v.NetworkIndicator <= mtp.NationalSpare, "network_indicator", "%d is above 3", v.NetworkIndicator)
	if v.HopCounter != 0 {
		// A counter of 1 would fail at the first translation.
		v.require(v.HopCounter >= 2 && v.HopCounter <= maxHopCounter, "hop_counter", "%d is outside 2 to 15", v.HopCounter)
		v.require(v.Profile != NTT || v.HopCounter == maxHopCounter, "hop_counter", "the NTT profile fixes it at 15")
	}
	v.require(v.MaxReassemblies >= 0, "max_reassemblies", "must not be negative")
	v.require(v.Profile != NTT || !v.InternationalAddresses, "international_addresses", "the NTT profile has national addresses only")
	v.require(v.Profile != NTT || len(v.Concerned) == 0, "concerned", "the NTT profile has no subsystem management")
	seen := map[mtp.PointCode]bool{}
	for i, pc := range v.Concerned {
		v.otherNode(fmt.Sprintf("concerned[%d]", i), pc, seen)
	}
}

func (v *validator) subsystems() {
	for i, s := range v.Subsystems {
		path := fmt.Sprintf("subsystems[%d]", i)
		v.require(s.SSN > ManagementSSN && s.SSN < 255, path+".ssn", "%d is outside 2 to 254", s.SSN)
		v.require(!v.local[s.SSN], path+".ssn", "%d is listed twice", s.SSN)
		v.local[s.SSN] = true
		v.require(s.HasReplica || s.Replica == 0, path+".replica", "is set without HasReplica")
		if s.HasReplica {
			v.require(v.Profile != NTT, path+".replica", "the NTT profile has no subsystem management")
			v.otherNode(path+".replica", s.Replica, nil)
		}
	}
}

func (v *validator) translations() {
	first := map[GlobalTitle]int{}
	for i, t := range v.Translations {
		path := fmt.Sprintf("translations[%d]", i)
		v.match(path+".match", t.Match)
		earlier, repeated := first[t.Match]
		v.require(!repeated, path+".match", "is the same as that of translations[%d]", earlier)
		if !repeated {
			first[t.Match] = i
		}
		want := choose(t.Mode == Solitary, 1, 2)
		v.require(t.Mode <= LoadShared, path+".mode", "must be solitary, dominant or load-shared")
		v.require(t.Mode > LoadShared || len(t.Destinations) == want, path+".destinations",
			"mode %v takes %d, not %d", t.Mode, want, len(t.Destinations))
		for j, d := range t.Destinations {
			at := fmt.Sprintf("%s.destinations[%d]", path, j)
			v.destination(at, d)
			v.require(j == 0 || d != t.Destinations[0], at, "is the same as the first")
		}
	}
}

func (v *validator) match(path string, t GlobalTitle) {
	switch err := t.validateSelector(); {
	case t.Indicator < 1 || t.Indicator > 4:
		v.require(false, path+".indicator", "%d is outside 1 to 4", t.Indicator)
	case v.Profile == NTT && t.Indicator != 2:
		v.require(false, path+".indicator", "the NTT profile has indicator 2 only")
	case t.Encoding != EncodingBCD:
		v.require(false, path+".encoding", "plays no part in translation: leave it out")
	default:
		v.require(err == nil, path, "%v", err)
	}
	err := validateDigits(t.Digits)
	v.require(err == nil, path+".digits", "%v", err)
}

func (v *validator) destination(path string, d Destination) {
	v.pointCode(path+".point_code", d.PointCode)
	switch {
	case d.SSN == ManagementSSN || d.SSN == 255:
		v.require(false, path+".ssn", "%d is not the number of a user", d.SSN)
	case d.PointCode == v.PointCode && d.SSN != 0:
		v.require(v.local[d.SSN], path+".ssn", "this node has no subsystem %d", d.SSN)
	case d.PointCode == v.PointCode:
		v.require(len(v.Subsystems) > 0, path+".point_code", "is this node, which has no subsystems")
	}
}

func (v *validator) paths() {
	if v.MaxMessage != 0 {
		v.messageSize("max_message", v.MaxMessage)
	}
	seen := map[mtp.PointCode]bool{}
	for i, p := range v.Paths {
		v.otherNode(fmt.Sprintf("paths[%d].point_code", i), p.PointCode, seen)
		v.messageSize(fmt.Sprintf("paths[%d].max_message", i), p.MaxMessage)
	}
}

func (v *validator) timers() {
	for _, t := range v.Timers.settings() {
		d := *t.value
		v.require(d == 0 || d >= minTimer && d <= maxTimer, "timers."+t.name, "%v is outside 1ms to 24h", d)
	}
	t := v.complete().Timers
	v.require(t.StatusTestMax < minTimer || t.StatusTestMax >= t.StatusTest, "timers.status_test_max", "is shorter than status_test, %v", t.StatusTest)
}
