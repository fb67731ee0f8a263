package operation

import (
	"cmp"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/exchange"
	"github.com/bexchange/bexchange/internal/engine"
)

// ReleaseAllRequest releases every call.
type ReleaseAllRequest struct {
	Peer  string `json:"peer,omitempty" names:"peer" help:"only the calls to or from this peer"`
	Cause Cause  `json:"cause,omitempty" help:"the cause; 16, normal clearing, by default"`
}

// Released is the reply to releasing every call.
type Released struct {
	Released    int `json:"released" help:"calls released"`
	Unconfirmed int `json:"unconfirmed" help:"those of them that a peer had yet to confirm"`
}

func releaseAll(c *command, q *ReleaseAllRequest) (Released, error) {
	if err := c.knownPeer(q.Peer); err != nil {
		return Released{}, err
	}
	chosen := func(call *exchange.Call) bool {
		return call.State < exchange.Releasing && (q.Peer == "" || call.Incoming.Peer == q.Peer || call.Outgoing.Peer == q.Peer)
	}
	c.engine.Sweep(c.token, chosen, bisup.CauseValue(q.Cause), func(released, unconfirmed int) { c.reply(Released{released, unconfirmed}) })
	return Released{}, errLater
}

// LoadRequest generates calls.
type LoadRequest struct {
	From        string   `json:"from" arg:"FROM" names:"line" secret:"dialled" help:"the calling line"`
	To          string   `json:"to" arg:"TO" secret:"dialled" help:"the called number"`
	Calls       uint32   `json:"calls" help:"how many calls, exactly"`
	Rate        float64  `json:"rate,omitempty" help:"calls per second; as fast as they complete by default"`
	Hold        Duration `json:"hold,omitempty" help:"how long each call is held; by default it is released once answered"`
	PCR         *Rate    `json:"pcr,omitempty" help:"peak cell rate of each call; 1 by default"`
	Poisson     bool     `json:"poisson,omitempty" help:"calls arrive at random, at that mean rate"`
	Exponential bool     `json:"exponential,omitempty" help:"holding times are exponential, with that mean"`
	Keep        bool     `json:"keep,omitempty" help:"leave the calls held; release all ends them"`
	Held        uint32   `json:"held,omitempty" help:"hold this many calls, and release a random one for each further answer"`
	Mix         []string `json:"mix,omitempty" help:"a kind of call, as CLASS,weight=N and any options of call as NAME=VALUE"`
	Window      uint32   `json:"window,omitempty" help:"without a rate, the calls under way at once; 1024, or what fits the VPC"`
	Seed        uint64   `json:"seed,omitempty" help:"the seed of the random draws"`
}

// LoadReply is the report of a load. Failed calls are a measurement: it counts
// as a failure only if none was answered, or it was stopped.
type LoadReply struct {
	engine.LoadReport
	Outcome
}

// ReplyOfLoad judges the final report of a load.
func ReplyOfLoad(r engine.LoadReport) LoadReply {
	reply := LoadReply{LoadReport: r}
	if r.Cancelled {
		reply.Failure = "the load was stopped"
	} else if r.Answered == 0 {
		reply.Failure = "no call was answered"
	}
	return reply
}

func load(c *command, q *LoadRequest) (LoadReply, error) {
	plan := engine.Load{
		Calls: int(min(q.Calls, math.MaxInt32)), Rate: q.Rate, Poisson: q.Poisson, Hold: time.Duration(q.Hold),
		Exponential: q.Exponential, Keep: q.Keep, Held: int(min(q.Held, math.MaxInt32)),
		Window: int(min(q.Window, math.MaxInt32)), Seed: q.Seed,
	}
	if q.Calls == 0 {
		return LoadReply{}, errorf(Invalid, "say how many calls, as in --calls 1000")
	}
	mix := q.Mix
	if len(mix) == 0 {
		mix = []string{"dbr"}
	}
	for _, text := range mix {
		class, err := q.class(text, c.codes())
		if err != nil {
			return LoadReply{}, errorf(Invalid, "the kind of call %q: %v", text, err)
		}
		plan.Classes = append(plan.Classes, class)
	}
	_, err := c.engine.StartLoad(c.now, c.token, plan, func(r engine.LoadReport) { c.reply(ReplyOfLoad(r)) })
	return LoadReply{}, cmp.Or(err, errLater)
}

// class reads a kind of call, such as "sbr,weight=3,pcr=100,scr=20".
func (q *LoadRequest) class(text string, codes *bisup.Codes) (class engine.LoadClass, err error) {
	parts := strings.Split(text, ",")
	spec, fields := &CallSpec{From: q.From, To: q.To, Class: parts[0], Rates: Rates{PCR: q.PCR}}, fieldsOf(reflect.TypeFor[CallSpec]())
	class = engine.LoadClass{Name: text, Weight: 1}
	for _, part := range parts[1:] {
		name, value, _ := strings.Cut(part, "=")
		i := slices.IndexFunc(fields, func(f Field) bool { return f.Flag() == "--"+name && f.Arg == "" })
		switch {
		case name == "weight":
			if class.Weight, err = strconv.ParseFloat(value, 64); err != nil {
				err = fmt.Errorf("%q is not a weight", value)
			}
		case i < 0:
			err = fmt.Errorf("call has no option %q", name)
		default:
			err = fields[i].Set(spec, cmp.Or(value, "true"))
		}
		if err != nil {
			return class, err
		}
	}
	class.Request, err = spec.request(codes, 1)
	return class, err
}

// OnLoad names a load.
type OnLoad struct {
	ID uint64 `json:"id" arg:"ID" help:"the load, as show loads lists it"`
}

func stopLoad(c *command, q *OnLoad) (Done, error) {
	for _, l := range c.engine.Loads() {
		if l.ID == q.ID {
			c.engine.Cancel(c.now, l.Token)
			return done(nil, "load %d is stopping", q.ID)
		}
	}
	return Done{}, errorf(NotFound, "there is no load %d", q.ID)
}
