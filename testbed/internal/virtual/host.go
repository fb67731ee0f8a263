package virtual

import (
	"errors"
	"fmt"

	"github.com/bexchange/bexchange/internal/fabric"
	"github.com/bexchange/bexchange/internal/operator/operation"
)

var errNoFiles = errors.New("a node on virtual time has no files")

// host is the shell that operations see around a node's engine.
type host struct{ *Node }

func (host) Status() operation.HostStatus { return operation.HostStatus{Version: "virtual"} }

func (h host) Fabric() fabric.Fabric { return h.fabric() }

func (host) Backup(_ string, done func(operation.Backup, error)) {
	done(operation.Backup{}, errNoFiles)
}

func (host) Trace(operation.TraceRequest) (operation.Trace, error) {
	return operation.Trace{}, errNoFiles
}

func (h host) Links() []operation.Link {
	links := []operation.Link{}
	for _, c := range h.Config.M3UA.Links {
		view := operation.Link{Name: c.Name, Transport: "virtual", State: "down", LastFault: "nobody is at the other end", LeadsTo: h.Config.Behind(c.Name)}
		if e := h.ends[c.Name]; e != nil {
			view.Remote, view.Sent, view.Received = e.far.node.Name, e.sent, e.received
			view.Since, view.LastDown, view.LastFault = e.link.since, e.link.lastDown, e.link.fault()
			if e.link.up {
				view.State = "active"
			} else if e.outOfService {
				view.State = "out-of-service"
			}
		}
		links = append(links, view)
	}
	return links
}

func (h host) SetLink(name string, inService bool) error {
	e := h.ends[name]
	if e == nil {
		return fmt.Errorf("nobody is at the other end of link %s", name)
	}
	e.outOfService = !inService
	h.net.refresh()
	return nil
}

func (host) Log() []operation.LogLine { return nil }
