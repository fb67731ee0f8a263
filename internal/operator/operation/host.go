package operation

import (
	"cmp"
	"time"

	"github.com/bexchange/bexchange/exchange"
	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/internal/fabric"
	"github.com/bexchange/bexchange/internal/provision"
)

// Host is the shell around an engine. Its methods are called on the goroutine
// that drives the engine, and may give the engine inputs but not drain it. An
// error of theirs counts as Refused, unless it is an *Error.
type Host interface {
	// Status describes the shell.
	Status() HostStatus
	Links() []Link
	// SetLink takes a link, which is one of Links, out of service or puts it back.
	SetLink(name string, inService bool) error
	// Fabric is never nil: one without ports does only signalling.
	Fabric() fabric.Fabric
	// Settings returns the configuration in force.
	Settings() Settings
	// Provision applies all of a change or none. It calls done once, now or later, on the
	// engine's goroutine, and before the batch that has the change is drained.
	Provision(q provision.Request, done func(Reloaded, error))
	// Log returns the latest lines of the log, oldest first.
	Log() []LogLine
	// Backup copies the store to a new file, or with no name to one that it
	// names. It calls done once, now or later, on the engine's goroutine.
	Backup(file string, done func(Backup, error))
	// Trace starts or stops the capture of signalling, or of a call's cells.
	Trace(TraceRequest) (Trace, error)
}

// awaitHost keeps a command until the work that start gives the host is done.
func awaitHost[R any](c *command, what string, start func(done func(R, error))) (none R, _ error) {
	c.engine.Await(c.token, &engine.Wait{Timeout: longestWait, Expired: func() {
		c.engine.Reply(c.token, nil, errorf(Refused, "%s has not finished in %v", what, longestWait))
	}})
	start(func(reply R, err error) {
		switch {
		case !c.engine.Waiting(c.token):
		case err != nil:
			c.engine.Reply(c.token, nil, AsError(err))
		default:
			c.reply(reply)
		}
	})
	return none, errLater
}

// HostStatus is what the shell knows of itself.
type HostStatus struct {
	Version     string `json:"version" help:"the program's version"`
	StoreOctets int64  `json:"store_octets" help:"the size of the store"`
	Trace       Trace  `json:"trace" help:"the packet capture"`
	CellTrace   Trace  `json:"cell_trace,omitzero" help:"the latest capture of a call's cells"`
	Member      string `json:"member,omitempty" help:"in a group, which member this is"`
	Role        string `json:"role,omitempty" help:"in a group, its role as show cluster gives it"`
	Reason      string `json:"reason,omitempty" help:"in a group, why it is neither active nor a standby"`
	Active      string `json:"active,omitempty" help:"in a group, the active member, if there is one"`
}

// Link is a signalling link.
type Link struct {
	Name       string    `json:"name" help:"its name"`
	Transport  string    `json:"transport" help:"sctp, tcp, or virtual"`
	State      string    `json:"state" help:"how far it has come; only an active link carries traffic"`
	Since      time.Time `json:"since,omitzero" help:"when it last went up or down"`
	Local      string    `json:"local,omitempty" help:"this end's address"`
	Remote     string    `json:"remote,omitempty" help:"the far end's address"`
	Sent       uint64    `json:"sent" help:"messages sent"`
	Received   uint64    `json:"received" help:"messages received"`
	Queued     int       `json:"queued,omitempty" help:"octets that wait to be sent"`
	Congestion uint8     `json:"congestion,omitempty" help:"its congestion level, 0 to 3"`
	LastDown   string    `json:"last_down,omitempty" help:"why it last went down"`
	LastFault  string    `json:"last_fault,omitempty" help:"why it has not come up since"`
	Trouble    string    `json:"trouble,omitempty" help:"why it cannot carry calls, though it is active"`
	Standby    bool      `json:"standby,omitempty" help:"another ASP of its application server has the traffic"`
	LeadsTo    []string  `json:"leads_to,omitempty" help:"the peers and other points behind it"`
}

// Why says why the link cannot carry calls, or nothing if it can or stands by.
func (l Link) Why() string {
	if l.State == "active" || l.Standby {
		return l.Trouble
	}
	return cmp.Or(l.LastFault, l.LastDown, "it is "+l.State)
}

// Backup is a copy of the store.
type Backup struct {
	File   string `json:"file" help:"where it is, on the exchange's host"`
	Octets int64  `json:"octets" help:"its size"`
}

// TraceRequest starts or stops the packet capture.
type TraceRequest struct {
	State     string `json:"state" arg:"STATE" enum:"on,off" help:"whether to capture"`
	File      string `json:"file,omitempty" arg:"[FILE]" help:"the capture file on the exchange's host; by default in its data directory"`
	Megabytes uint32 `json:"megabytes,omitempty" help:"the bound on its size"`

	Call exchange.CallID `json:"call,omitempty" names:"call" help:"capture the cells and frames of this call, in place of signalling"`
}

// Trace is the state of the packet capture.
type Trace struct {
	On      bool   `json:"on" help:"whether it is running"`
	File    string `json:"file,omitempty" help:"the file, on the exchange's host"`
	Packets uint64 `json:"packets" help:"packets written"`

	Call    exchange.CallID `json:"call,omitempty" help:"the call, for a capture of cells"`
	Dropped uint64          `json:"dropped,omitempty" help:"cells and frames that the disk was too slow for"`
}
