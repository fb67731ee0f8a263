package sccp

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/bexchange/bexchange/internal/base/text"
	"github.com/bexchange/bexchange/ss7/mtp"
)

// Profile chooses the procedures of a node.
type Profile uint8

const (
	// ITU has 14-bit point codes, all connectionless messages, and subsystem
	// management.
	ITU Profile = iota
	// NTT has 16-bit point codes, XUDT and XUDTS only, global title indicator
	// 2 only, and global title management.
	NTT
)

var profileNames = []string{"itu", "ntt"}

func (p Profile) String() string { return text.Name(p, "profile #", profileNames...) }

// ParseProfile reads the name that String gives, in any letter case.
func ParseProfile(s string) (Profile, error) { return parseName[Profile](s, "profile", profileNames) }

// Variant returns the MTP variant that the profile runs on.
func (p Profile) Variant() mtp.Variant { return choose(p == NTT, mtp.Japan, mtp.ITU) }

// narrowband returns what a 272-octet signalling information field leaves
// after the routing label.
func (p Profile) narrowband() int { return choose(p == NTT, 267, 268) }

// Mode says how a translation uses its destinations (E.1).
type Mode uint8

const (
	// Solitary has one destination.
	Solitary Mode = iota
	// Dominant has a primary, and a backup for while it cannot be reached.
	Dominant
	// LoadShared has two that back each other up. An even SLS prefers the
	// first, an odd SLS the second.
	LoadShared
)

var modeNames = []string{"solitary", "dominant", "load-shared"}

func (m Mode) String() string { return text.Name(m, "mode #", modeNames...) }

// ParseMode reads the name that String gives, in any letter case.
func ParseMode(s string) (Mode, error) { return parseName[Mode](s, "mode", modeNames) }

func parseName[T ~uint8](s, kind string, names []string) (T, error) {
	for i, name := range names {
		if strings.EqualFold(s, name) {
			return T(i), nil
		}
	}
	return 0, fmt.Errorf("%q is not a %s: use one of %s", s, kind, strings.Join(names, ", "))
}

// Config provisions a node. A zero field has the default that its comment gives.
type Config struct {
	Profile          Profile
	PointCode        mtp.PointCode
	NetworkIndicator mtp.NetworkIndicator

	// Relay lets messages from other nodes be translated and sent on. Without
	// it, they are delivered here or returned.
	Relay bool

	Subsystems   []Subsystem
	Translations []Translation

	// Concerned are told by SSA and SSP when a subsystem changes state: a
	// local one, or a remote one whose own node reports it. ITU only.
	Concerned []mtp.PointCode

	// MaxMessage is the longest SCCP message that MTP carries: by default 268
	// octets, or 267 in the NTT profile. Above 268, up to 4091, data too long
	// for a UDT goes as an LUDT if it fits. Paths holds the exceptions.
	MaxMessage int
	Paths      []Path

	// AlwaysXUDT sends XUDT where UDT would do, so that the hop counter
	// guards against loops. The NTT profile always does.
	AlwaysXUDT bool
	// InternationalAddresses refuses requests that fail [CheckInternational].
	InternationalAddresses bool

	HopCounter      int // of messages that start here: 2 to 15; default 15
	MaxReassemblies int // in progress at once, each of up to MaxData octets; default 1000

	Timers Timers
}

// Subsystem is a user of the node. It starts in service.
type Subsystem struct {
	SSN uint8
	// Replica is the node whose subsystem of the same number takes over in a
	// coordinated withdrawal. ITU only.
	HasReplica bool
	Replica    mtp.PointCode
}

// Translation says where the titles that start with Match go. Match has the
// selector (indicator, translation type, plan and nature), and its Digits are
// a prefix, which may be empty. The longest prefix wins.
type Translation struct {
	Match        GlobalTitle
	Mode         Mode
	Destinations []Destination
}

// Destination is a result of translation. The node's own point code delivers
// the message here.
type Destination struct {
	PointCode mtp.PointCode
	// RouteOnSSN makes this the last translation. Without it, the next node
	// translates again.
	RouteOnSSN bool
	SSN        uint8 // replaces the called subsystem number, unless 0
}

// Path gives the longest message that MTP carries to one node.
type Path struct {
	PointCode  mtp.PointCode
	MaxMessage int
}

// Timers are the durations of a node's timers.
type Timers struct {
	Reassembly time.Duration // T(reassembly); 10 s

	// ITU.
	StatusTest    time.Duration // T(stat info), before the first SST; 10 s
	StatusTestMax time.Duration // the interval doubles up to this; 10 min
	Coordination  time.Duration // T(coord chg), the wait for SOG; 1 min
	IgnoreTest    time.Duration // T(ignore SST), from SOG to out of service; 30 s
	Attack        time.Duration // Ta, for which further MTP congestion is ignored; 300 ms
	Decay         time.Duration // Td, after which MTP congestion falls a step; 5 s
	Congestion    time.Duration // Tcon, after which an SSC's level falls by one; 5 s

	// NTT.
	ProhibitInfo time.Duration // T(prohibit info), for which a GTP holds; 30 s
	CongestInfo  time.Duration // T(congest info), for which a GTC holds; 20 s
	TFC          time.Duration // T(TFC), for which MTP congestion holds; 10 s
}

type timerSetting struct {
	name     string
	value    *time.Duration
	standard time.Duration
}

func (t *Timers) settings() []timerSetting {
	return []timerSetting{
		{"reassembly", &t.Reassembly, 10 * time.Second},
		{"status_test", &t.StatusTest, 10 * time.Second},
		{"status_test_max", &t.StatusTestMax, max(10*time.Minute, t.StatusTest)},
		{"coordination", &t.Coordination, time.Minute},
		{"ignore_test", &t.IgnoreTest, 30 * time.Second},
		{"attack", &t.Attack, 300 * time.Millisecond},
		{"decay", &t.Decay, 5 * time.Second},
		{"congestion", &t.Congestion, 5 * time.Second},
		{"prohibit_info", &t.ProhibitInfo, 30 * time.Second},
		{"congest_info", &t.CongestInfo, 20 * time.Second},
		{"tfc", &t.TFC, 10 * time.Second},
	}
}

// complete returns a copy that shares no memory and has its defaults.
func (c Config) complete() Config {
	c.Subsystems, c.Concerned, c.Paths = slices.Clone(c.Subsystems), slices.Clone(c.Concerned), slices.Clone(c.Paths)
	c.Translations = slices.Clone(c.Translations)
	for i := range c.Translations {
		c.Translations[i].Destinations = slices.Clone(c.Translations[i].Destinations)
	}
	c.MaxMessage = cmp.Or(c.MaxMessage, c.Profile.narrowband())
	c.HopCounter = cmp.Or(c.HopCounter, maxHopCounter)
	c.MaxReassemblies = cmp.Or(c.MaxReassemblies, 1000)
	for _, t := range c.Timers.settings() {
		*t.value = cmp.Or(*t.value, t.standard)
	}
	return c
}

// RemotePointCodes lists, in ascending order, the other nodes that the
// configuration names. Each needs an MTP route.
func (c Config) RemotePointCodes() []mtp.PointCode {
	list := slices.Clone(c.Concerned)
	for _, s := range c.Subsystems {
		if s.HasReplica {
			list = append(list, s.Replica)
		}
	}
	for _, t := range c.Translations {
		for _, d := range t.Destinations {
			list = append(list, d.PointCode)
		}
	}
	for _, p := range c.Paths {
		list = append(list, p.PointCode)
	}
	slices.Sort(list)
	return slices.DeleteFunc(slices.Compact(list), func(pc mtp.PointCode) bool { return pc == c.PointCode })
}
