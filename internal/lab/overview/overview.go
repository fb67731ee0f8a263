// Package overview serves one map of a testbed's whole network, and follows a call
// across its exchanges. It only asks their APIs.
package overview

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/subtle"
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/bexchange/bexchange/exchange"
	"github.com/bexchange/bexchange/internal/config"
	"github.com/bexchange/bexchange/internal/daemon/node"
	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/internal/lab/processes"
	"github.com/bexchange/bexchange/internal/operator/api"
	"github.com/bexchange/bexchange/internal/operator/operation"
	"github.com/bexchange/bexchange/internal/operator/web"
)

// Exchange is a process on the map.
type Exchange struct {
	Name      string `json:"name"`
	Process   string `json:"process"`
	PointCode uint32 `json:"point_code"`
	Page      string `json:"page"` // signed in
	Role      string `json:"role,omitempty"`
	Problem   string `json:"problem,omitempty"` // why it does not answer
	Calls     int    `json:"calls"`
	Alarms    int    `json:"alarms"`

	Ways   []Way             `json:"ways"`
	Newest []engine.CallView `json:"newest"` // of the calls that began here
}

// Way is what an exchange has towards one neighbour.
type Way struct {
	To    uint32 `json:"to"`
	Up    bool   `json:"up"`
	Used  int64  `json:"used"` // cells/s, out
	Limit int64  `json:"limit"`
	// Of the VPCs that have ports: the cells sent in the last second, and the most that could be.
	Carried  int64 `json:"carried"`
	Capacity int64 `json:"capacity"`
}

// Journey is a call over all its hops.
type Journey struct {
	Lanes    []string             `json:"lanes"`
	Hops     []Hop                `json:"hops"`
	Messages []engine.MessageView `json:"messages"`
}

// Hop is a call at one exchange.
type Hop struct {
	Process string          `json:"process"`
	Call    engine.CallView `json:"call"`
}

// Server serves the map on a loopback port.
type Server struct {
	*http.Server
	// Page is its address, signed in.
	Page    string
	members []*config.Config
}

const patience = 2 * time.Second

// Serve starts a server, which Close stops.
func Serve(members []*config.Config) (*Server, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	token, mux := rand.Text(), http.NewServeMux()
	s := &Server{Page: fmt.Sprintf("http://%s/map.html#token=%s", listener.Addr(), token), members: members}
	query := func(path string, answer func(context.Context, url.Values) any) {
		mux.HandleFunc("GET "+operation.Root+path, func(w http.ResponseWriter, r *http.Request) {
			if subtle.ConstantTimeCompare([]byte(r.Header.Get("Authorization")), []byte("Bearer "+token)) != 1 {
				http.Error(w, `{"error": "open the address that testbed up has printed"}`, http.StatusUnauthorized)
				return
			}
			ctx, cancel := context.WithTimeout(r.Context(), patience)
			defer cancel()
			w.Header().Set("Content-Type", "application/json")
			_ = json.NewEncoder(w).Encode(answer(ctx, r.URL.Query())) // the page may have gone
		})
	}
	query("network", func(ctx context.Context, _ url.Values) any { return s.network(ctx) })
	query("journey", func(ctx context.Context, q url.Values) any {
		id, _ := strconv.ParseUint(q.Get("call"), 10, 64) // no call has the identifier 0
		return s.journey(ctx, q.Get("process"), exchange.CallID(id))
	})
	query("trunk", func(ctx context.Context, q url.Values) any { return s.trunk(ctx, q.Get("a"), q.Get("b")) })
	mux.Handle("GET /", web.Handler())
	s.Server = &http.Server{ReadHeaderTimeout: patience, Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		api.Protect(w)
		mux.ServeHTTP(w, r)
	})}
	go func() { _ = s.Serve(listener) }() // it ends at Close
	return s, nil
}

// place is that of a process among the members, or -1.
func (s *Server) place(process string) int {
	return slices.IndexFunc(s.members, func(c *config.Config) bool { return c.Process() == process })
}

// ask finds a process afresh each time, since it may have been started again.
func ask[R any](ctx context.Context, c *config.Config, name string, request any) (none R, _ error) {
	client, err := node.Client(c, "")
	if err != nil {
		return none, err
	}
	defer client.Close()
	op := operation.Named(name)
	reply, err := client.Perform(ctx, op, cmp.Or(request, op.NewRequest()))
	none, _ = reply.(R)
	return none, err
}

func (s *Server) network(ctx context.Context) []Exchange {
	all := make([]Exchange, len(s.members))
	var asking sync.WaitGroup
	for i, c := range s.members {
		asking.Go(func() { all[i] = describe(ctx, c) })
	}
	asking.Wait()
	return all
}

// describe shows whatever a process will say: a standby refuses most of it.
func describe(ctx context.Context, c *config.Config) Exchange {
	x := Exchange{Name: c.Name, Process: c.Process(), PointCode: uint32(c.Exchange.PointCode), Ways: []Way{}, Newest: []engine.CallView{}}
	x.Page, _ = processes.Page(c)
	status, err := ask[operation.Status](ctx, c, "show status", nil)
	if x.Role, x.Calls, x.Alarms = status.Role, status.Calls, status.Alarms; err != nil {
		x.Problem = err.Error()
	}
	links, _ := ask[[]operation.Link](ctx, c, "show links", nil)
	peers, _ := ask[[]operation.Peer](ctx, c, "show peers", nil)
	vpcs, _ := ask[[]operation.VPC](ctx, c, "show vpcs", nil)
	for _, p := range c.Points {
		up := slices.ContainsFunc(links, func(l operation.Link) bool { return l.State == "active" && slices.Contains(l.LeadsTo, p.Name) })
		x.Ways = append(x.Ways, Way{To: uint32(p.PointCode), Up: up})
	}
	for _, p := range peers {
		way := Way{To: p.PointCode, Up: p.Available}
		for _, v := range vpcs {
			if v.Peer == p.Name {
				way.Used, way.Limit = way.Used+v.UsedOut, way.Limit+v.LimitOut
			}
			if v.Peer == p.Name && v.Port != "" {
				way.Carried += int64(v.CarriedOut)
				way.Capacity += v.CapacityOut
			}
		}
		x.Ways = append(x.Ways, way)
	}
	for _, call := range calls(ctx, c, operation.CallsRequest{Newest: true, Limit: 10}) {
		if call.Incoming == nil {
			x.Newest = append(x.Newest, call)
		}
	}
	return x
}

// calls lists both those that are held and those that have ended.
func calls(ctx context.Context, c *config.Config, q operation.CallsRequest) []engine.CallView {
	held, _ := ask[[]engine.CallView](ctx, c, "show calls", &q)
	q.Ended = true
	ended, _ := ask[[]engine.CallView](ctx, c, "show calls", &q)
	return append(held, slices.DeleteFunc(ended, func(e engine.CallView) bool {
		return slices.ContainsFunc(held, func(h engine.CallView) bool { return h.ID == e.ID })
	})...)
}

// journey goes from a call's origin onwards, by the identifiers that each trunk's ends share.
func (s *Server) journey(ctx context.Context, process string, id exchange.CallID) Journey {
	j := Journey{[]string{}, []Hop{}, []engine.MessageView{}}
	for at := s.place(process); at >= 0 && len(j.Hops) < 64; {
		c := s.members[at]
		call, err := ask[operation.CallDetail](ctx, c, "show call", &operation.OnCall{ID: id})
		if err != nil {
			break
		}
		j.add(c, &call)
		at, id = s.next(ctx, c, &call.CallView)
	}
	slices.SortStableFunc(j.Messages, func(a, b engine.MessageView) int { return a.Time.Compare(b.Time) })
	return j
}

// add takes each message between exchanges from its sender.
func (j *Journey) add(c *config.Config, call *operation.CallDetail) {
	j.Hops = append(j.Hops, Hop{c.Process(), call.CallView})
	for _, m := range call.Messages {
		if !m.Sent && m.Q2931 == nil {
			continue
		}
		j.Messages = append(j.Messages, m)
		for _, lane := range [...]string{m.Source, m.Destination} {
			if !slices.Contains(j.Lanes, lane) {
				j.Lanes = append(j.Lanes, lane)
			}
		}
	}
}

func (s *Server) next(ctx context.Context, from *config.Config, call *engine.CallView) (member int, _ exchange.CallID) {
	for i, c := range s.members {
		if call.Outgoing == nil || from.PointName(c.Exchange.PointCode) != call.Outgoing.Peer {
			continue
		}
		q := operation.CallsRequest{Peer: c.PointName(from.Exchange.PointCode), Newest: true, Limit: operation.MaxPage}
		for _, far := range calls(ctx, c, q) {
			if far.Incoming != nil && far.Incoming.Peer == q.Peer && far.Incoming.RemoteSID == call.Outgoing.LocalSID {
				return i, far.ID
			}
		}
	}
	return -1, 0
}
