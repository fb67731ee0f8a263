package operation

import (
	"cmp"
	"strings"

	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/ss7/sccp"
)

var sccpOperations = []*Operation{
	define("show subsystems", "GET sccp/subsystems", "List the local and remote subsystems", sccpList((*sccp.Node).Subsystems)),
	define("show points", "GET sccp/points", "List the other SCCP nodes", sccpList((*sccp.Node).Points)),
	define("show translations", "GET sccp/translations", "List the global title translations, and their state", sccpList((*sccp.Node).Translations)),
	define("show titles", "GET sccp/titles", "List the titles that are prohibited or congested", sccpList((*sccp.Node).Titles)),
	define("show sccp", "GET sccp", "Show the counters of SCCP", onSCCP(showSCCP)),
	define("translate", "GET sccp/translate", "Say where a message for an address would go, and why", onSCCP(translate)),
	define("send data", "POST sccp/data", "Send test data from a local subsystem", onSCCP(sendData)),
	define("show data", "GET sccp/data", "List the test data that came, or came back", func(c *command, _ *None) ([]engine.Data, error) { return c.engine.TestData(), nil }),
	define("subsystem", "PUT sccp/subsystems/{ssn}", "Put a local subsystem in or out of service, or hand over to its replica", onSCCP(setSubsystem)),
	define("title", "PUT sccp/titles", "Mark global titles as prohibited or congested, in the NTT profile", onSCCP(setTitle)),
	define("sccp congestion", "PUT sccp/congestion", "Declare this node's SCCP congested", onSCCP(sccpCongestion)),
}

func onSCCP[Q, R any](run func(*command, *sccp.Node, *Q) (R, error)) func(*command, *Q) (R, error) {
	return func(c *command, q *Q) (reply R, err error) {
		if c.engine.SCCP() == nil {
			return reply, errorf(WrongState, "this signalling point has no SCCP in its configuration")
		}
		reply, err = run(c, c.engine.SCCP(), q)
		return reply, invalid(err)
	}
}

func sccpList[T any](list func(*sccp.Node) []T) func(*command, *None) ([]T, error) {
	return onSCCP(func(_ *command, n *sccp.Node, _ *None) ([]T, error) { return append([]T{}, list(n)...), nil })
}

func parseAddress(n *sccp.Node, text string) (sccp.Address, error) {
	return sccp.ParseAddress(text, n.Config().Profile.Variant())
}

// SCCPStatus is the state and the counters of SCCP.
type SCCPStatus struct {
	Profile      string `json:"profile" help:"itu or ntt"`
	Relay        bool   `json:"relay" help:"whether it sends other nodes' messages on"`
	Congestion   int    `json:"congestion" help:"the level that the operator set"`
	Reassemblies int    `json:"reassemblies" help:"messages that wait for more segments"`
	sccp.Counters
	Causes map[string]uint64 `json:"causes" help:"undeliverable messages, by the name of the return cause"`
}

func showSCCP(_ *command, n *sccp.Node, _ *None) (SCCPStatus, error) {
	s := SCCPStatus{n.Config().Profile.String(), n.Config().Relay, n.Congestion(), n.Reassemblies(), n.Counters(), map[string]uint64{}}
	for cause, count := range s.Undeliverable {
		if count > 0 {
			s.Causes[sccp.ReturnCause(cause).String()] = count
		}
	}
	return s, nil
}

// TranslateRequest is a dry run of SCCP routing.
type TranslateRequest struct {
	Address string `json:"address" arg:"ADDRESS" help:"the called address, such as gt=1615550100,tt=249,np=1,nai=3 or pc=200,ssn=8"`
	SLS     uint8  `json:"sls,omitempty" help:"the link selection, which decides between a pair that shares load"`
}

// Decision says where a message would go.
type Decision struct {
	Routed    bool     `json:"routed" help:"whether it would go anywhere"`
	PointCode uint32   `json:"point_code,omitempty" help:"the node that it would go to"`
	Called    string   `json:"called,omitempty" help:"the address as it would leave"`
	Cause     string   `json:"cause,omitempty" help:"or why it would not"`
	Steps     []string `json:"steps" help:"how the choice was made"`
}

func translate(_ *command, n *sccp.Node, q *TranslateRequest) (Decision, error) {
	to, err := parseAddress(n, q.Address)
	if err != nil {
		return Decision{}, err
	}
	d, err := n.Translate(to, q.SLS)
	reply := Decision{Routed: d.Routed, Steps: append([]string{}, d.Steps...)}
	if d.Routed {
		reply.PointCode, reply.Called = uint32(d.DPC), d.Called.String()
	} else {
		reply.Cause = d.Cause.String()
	}
	return reply, err
}

// DataRequest sends test data.
type DataRequest struct {
	Address    string `json:"address" arg:"ADDRESS" help:"the called address, as for translate"`
	Text       string `json:"text,omitempty" arg:"[TEXT]" help:"the data; by default a test pattern"`
	Size       uint16 `json:"size,omitempty" help:"the octets of the pattern; 16 by default, and at most 3952"`
	From       string `json:"from,omitempty" help:"the calling address; by default the first local subsystem that is not credit calling"`
	InSequence bool   `json:"in_sequence,omitempty" help:"use protocol class 1"`
	Sequence   uint32 `json:"sequence,omitempty" help:"the sequence control of class 1"`
	NoReturn   bool   `json:"no_return,omitempty" help:"do not ask for it back if it cannot be delivered"`
	Importance *uint8 `json:"importance,omitempty" help:"0 to 7; 4 by default"`
	Priority   uint8  `json:"priority,omitempty" help:"the MTP priority, 0 to 3"`
}

func (q *DataRequest) calling(c *command, n *sccp.Node) (sccp.Address, error) {
	if q.From != "" {
		return parseAddress(n, q.From)
	}
	for _, s := range n.Config().Subsystems {
		if s.SSN != c.engine.Config().ServiceSSN() {
			return sccp.SubsystemAddress(n.Config().PointCode, s.SSN), nil
		}
	}
	return sccp.Address{}, errorf(WrongState, "there is no local subsystem to send from: configure one, or give a calling address")
}

func sendData(c *command, n *sccp.Node, q *DataRequest) (Done, error) {
	called, notCalled := parseAddress(n, q.Address)
	calling, notCalling := q.calling(c, n)
	if err := cmp.Or(notCalled, notCalling); err != nil {
		return Done{}, err
	}
	r := sccp.UnitdataRequest{
		Called: called, Calling: calling, InSequence: q.InSequence, SequenceControl: q.Sequence,
		ReturnOnError: !q.NoReturn, Priority: q.Priority, Data: []byte(q.Text),
	}
	if q.Text == "" {
		r.Data = engine.Pattern(int(cmp.Or(q.Size, 16)))
	} else if q.Size != 0 {
		return Done{}, errorf(Invalid, "give a text or a size, not both")
	}
	if q.Importance != nil {
		r.HasImportance, r.Importance = true, *q.Importance
	}
	before := n.Counters()
	if err := n.Send(c.now, r); err != nil {
		return Done{}, err
	}
	for cause, count := range n.Counters().Undeliverable {
		if count > before.Undeliverable[cause] {
			return Done{"the data did not leave", Outcome{sccp.ReturnCause(cause).String()}}, nil
		}
	}
	return done(nil, "%d octets went to %v", len(r.Data), called)
}

// SubsystemRequest changes the state of a local subsystem.
type SubsystemRequest struct {
	SSN   uint8  `json:"ssn" arg:"SSN" help:"the subsystem number"`
	State string `json:"state" arg:"STATE" enum:"up,down,withdraw" help:"withdraw asks its replica to take over first"`
}

func setSubsystem(c *command, n *sccp.Node, q *SubsystemRequest) (Done, error) {
	if q.State == "withdraw" {
		return done(n.Withdraw(c.now, q.SSN), "subsystem %d has asked its replica to take over", q.SSN)
	}
	return done(n.SetSubsystem(c.now, q.SSN, q.State == "up"), "subsystem %d is %s", q.SSN, q.State)
}

// TitleRequest marks global titles.
type TitleRequest struct {
	Title string `json:"title" arg:"TITLE" help:"how the titles start, such as gt=0077,tt=0xE8"`
	State string `json:"state" arg:"STATE" enum:"prohibited,allowed,congested,uncongested" help:"the mark to set or lift"`
}

func setTitle(c *command, n *sccp.Node, q *TitleRequest) (Done, error) {
	a, err := parseAddress(n, q.Title)
	switch {
	case err != nil:
	case strings.HasSuffix(q.State, "congested"):
		err = n.CongestTitle(c.now, a.Title, q.State == "congested")
	default:
		err = n.ProhibitTitle(c.now, a.Title, q.State == "prohibited")
	}
	return done(err, "titles %v are %s", a.Title, q.State)
}

// SCCPCongestionRequest sets the congestion level of SCCP.
type SCCPCongestionRequest struct {
	Level uint8 `json:"level" arg:"LEVEL" help:"1 to 8, or 0 for none"`
}

func sccpCongestion(c *command, n *sccp.Node, q *SCCPCongestionRequest) (Done, error) {
	return done(n.SetCongestion(c.now, int(q.Level)), "the congestion level of SCCP is %d", q.Level)
}
