package node

import (
	"cmp"
	"path/filepath"
	"time"

	"github.com/bexchange/bexchange/internal/fabric"
	"github.com/bexchange/bexchange/internal/operator/operation"
	"github.com/bexchange/bexchange/internal/trace/capture"
)

// host is the node as operations see it, on the loop.
type host struct{ *Node }

func (h host) Fabric() fabric.Fabric { return h.fabric }

func (h host) SetLink(name string, inService bool) error {
	return h.links.SetInService(name, inService)
}

func (h host) Status() operation.HostStatus {
	size, _ := h.store.Size() // zero if it cannot be had
	s := operation.HostStatus{Version: h.options.Version, StoreOctets: size, Trace: h.traceStatus(), CellTrace: h.cellTrace.status()}
	if h.inGroup() {
		h.describeRole(&s)
	}
	return s
}

func (h host) Links() []operation.Link {
	var links []operation.Link
	for _, l := range h.links.Links() {
		links = append(links, operation.Link{
			Name: l.Name, Transport: l.Transport.String(), State: l.State.String(), Since: l.Since, Local: l.Local, Remote: l.Remote,
			Sent: l.Counters.Sent, Received: l.Counters.Received, Queued: l.Queued, Congestion: l.Congestion,
			LastDown: causeText(l.LastDown), LastFault: causeText(l.LastFault), Trouble: l.Trouble, Standby: l.Standby,
			LeadsTo: h.config.Behind(l.Name),
		})
	}
	return links
}

// inDataDir anchors a file that an operator names, whose working directory is
// not the node's.
func (n *Node) inDataDir(file string) string {
	if filepath.IsAbs(file) {
		return file
	}
	return filepath.Join(n.config.DataDir, file)
}

func (h host) Trace(q operation.TraceRequest) (operation.Trace, error) {
	if q.Call != 0 {
		return h.traceCells(q)
	}
	if q.State != "on" {
		err := h.stopTrace()
		return h.traceStatus(), err
	}
	if now := h.traceStatus(); now.On {
		if q.File == "" && q.Megabytes == 0 {
			return now, nil
		}
		return now, &operation.Error{Kind: operation.WrongState, Message: "a capture to " + now.File + " is running: turn it off first"}
	}
	path := h.inDataDir(q.File)
	if q.File == "" {
		path = capture.Unused(h.config.Trace.File)
	}
	recorder, err := capture.Record(path, cmp.Or(int64(q.Megabytes)<<20, h.config.Trace.MaxSize))
	if err != nil {
		return operation.Trace{}, err
	}
	_ = h.stopTrace() // one that had failed, which its alarm has told
	h.recorder = recorder
	h.links.SetTrace(recorder.Trace)
	return h.traceStatus(), nil
}

// stopTrace closes the capture, and keeps it for its status.
func (n *Node) stopTrace() error {
	if n.recorder == nil {
		return nil
	}
	n.links.SetTrace(nil)
	err := n.recorder.Close()
	if err != nil {
		n.recorder = nil
		n.engine.ClearAlarm(n.now, traceFailure, "trace")
	}
	return err
}

func (n *Node) traceStatus() operation.Trace {
	if n.recorder == nil {
		return operation.Trace{}
	}
	s := n.recorder.Status()
	return operation.Trace{On: s.On, File: s.File, Packets: s.Messages}
}

func (n *Node) traceFrame(f fabric.Frame, sent bool) {
	if n.recorder != nil {
		n.recorder.TraceFrame(capture.Frame{Time: time.Now(), Exchange: n.config.Exchange.PointCode, Port: f.Port, Sent: sent, VCI: f.VCI, SDU: []byte(f.SDU)})
	}
}
