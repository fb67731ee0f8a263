package engine

import (
	"time"

	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/exchange"
	"github.com/bexchange/bexchange/internal/base/mistake"
)

// The bounds of the load generator.
const (
	MaxLoads      = 16   // at once
	DefaultWindow = 1024 // calls
	loadStep      = 256  // calls that one Advance places for a load, and releases
	longestHold   = 1000 * time.Hour
)

// Load asks for calls.
type Load struct {
	Classes []LoadClass
	Calls   int
	// Rate is in calls per second. With zero, calls go as fast as Window allows.
	Rate    float64
	Poisson bool
	// Hold is the holding time, or with Exponential its mean. With zero, a call
	// is released as soon as it is answered. Keep leaves the calls held instead.
	Hold        time.Duration
	Exponential bool
	Keep        bool
	// Held, instead of a holding time, is how many calls stay up: each further
	// answer releases one of them, at random. Keep then leaves the last ones.
	Held int
	// Window bounds the calls that are being set up or cleared, without a Rate.
	// Zero is DefaultWindow, or as many as fit the first VPC if that is less.
	Window int
	Seed   uint64
}

// LoadClass is one kind of call in a load.
type LoadClass struct {
	Name    string
	Weight  float64 // its share, against the sum of the weights
	Request exchange.CallRequest
}

// LoadReport says how far a load has come. At its end, Attempted is Answered
// plus Failed.
type LoadReport struct {
	ID        uint64        `json:"id" help:"the load's identifier"`
	Token     Token         `json:"-"`
	Calls     int           `json:"calls" help:"calls asked for"`
	Attempted int           `json:"attempted" help:"calls placed"`
	Answered  int           `json:"answered" help:"calls answered"`
	Failed    int           `json:"failed" help:"calls released before an answer"`
	Dropped   int           `json:"dropped" help:"answered calls that something else released"`
	Seconds   float64       `json:"seconds" help:"time since the start"`
	Rate      float64       `json:"rate" help:"answered calls per second"`
	Latency   Latency       `json:"latency_ms" help:"from when a call was due until its answer was on disk"`
	Causes    []CauseCount  `json:"causes" help:"the failures by cause"`
	Classes   []ClassReport `json:"classes" help:"the counts by kind of call"`
	Cancelled bool          `json:"cancelled" help:"whether it was stopped early"`
	Done      bool          `json:"done" help:"whether it has ended"`
}

// CauseCount counts the failures with one cause.
type CauseCount struct {
	Cause uint8  `json:"cause" help:"the Q.850 cause value"`
	Name  string `json:"name" help:"the cause in words"`
	Count uint64 `json:"count" help:"calls"`
}

// CountCauses lists the causes that have a count.
func CountCauses(failures *[128]uint64) []CauseCount {
	counts := []CauseCount{}
	for cause, n := range failures {
		if n > 0 {
			counts = append(counts, CauseCount{uint8(cause), bisup.CauseValue(cause).Name(), n})
		}
	}
	return counts
}

// ClassReport counts the calls of one LoadClass.
type ClassReport struct {
	Name      string `json:"name" help:"the kind of call"`
	Attempted int    `json:"attempted" help:"calls placed"`
	Answered  int    `json:"answered" help:"calls answered"`
	Failed    int    `json:"failed" help:"calls released before an answer"`
}

// check refuses a load that makes no sense. It is written so that NaN fails.
func (p *Load) check() error {
	problem := ""
	switch {
	case p.Calls < 1:
		problem = "a load needs at least one call"
	case len(p.Classes) == 0:
		problem = "a load needs a kind of call"
	case p.Rate != 0 && !(p.Rate >= 0.001 && p.Rate <= 1e9):
		problem = "the rate must be from 0.001 to 1,000,000,000 calls a second"
	case p.Poisson && p.Rate == 0:
		problem = "Poisson arrivals need a rate"
	case p.Hold < 0 || p.Hold > longestHold:
		problem = "the holding time must be from 0 to 1000h"
	case p.Exponential && p.Hold == 0:
		problem = "exponential holding needs a mean holding time"
	case p.Keep && p.Hold != 0:
		problem = "calls that are kept have no holding time"
	case p.Held < 0 || p.Held > 0 && p.Hold != 0:
		problem = "give a positive number of calls to hold, or a holding time, not both"
	case p.Window < 0 || p.Window > 0 && p.Rate != 0:
		problem = "a window is a positive number, for a load without a rate"
	}
	for _, c := range p.Classes {
		if !(c.Weight > 0 && c.Weight <= 1e9) {
			problem = "each kind of call needs a weight above 0"
		}
	}
	if problem != "" {
		return mistake.Refuse(exchange.ErrInvalid, "%s", problem)
	}
	return nil
}

// fittingWindow tries each kind of call dry, and returns a window that does not
// by itself fill the VPC that they would take.
func (e *Engine) fittingWindow(classes []LoadClass, held int64) (int, error) {
	window := int64(DefaultWindow)
	for _, c := range classes {
		if err := e.CheckDialled(c.Request.To); err != nil {
			return 0, err
		}
		x, err := e.exchange.Explain(c.Request)
		if err != nil {
			return 0, err
		}
		peak := int64(max(c.Request.Traffic.Forward.PCR, c.Request.Traffic.Backward.PCR, 1))
		for _, v := range e.exchange.VPCs() {
			for _, choice := range x.Choices {
				if choice.Chosen && choice.Peer == v.Peer && (!choice.HasVPCI || choice.VPCI == v.VPCI) {
					room := min(v.Limit.Out-v.Used.Out, v.Limit.In-v.Used.In) / peak
					if room > held { // else the held calls need other VPCs anyway
						room -= held
					}
					window = min(window, room)
				}
			}
		}
	}
	return int(max(window, 1)), nil
}
