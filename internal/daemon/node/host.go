package node

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"github.com/bexchange/bexchange/internal/base/files"
	"github.com/bexchange/bexchange/internal/daemon/cluster"
	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/internal/fabric"
	"github.com/bexchange/bexchange/internal/operator/operation"
	"github.com/bexchange/bexchange/internal/trace/capture"
)

// host is the node as operations see it, on the loop.
type host struct{ *Node }

func (h host) Fabric() engine.Fabric { return h.fabric }

func (h host) SetLink(name string, inService bool) error {
	return h.links.SetInService(name, inService)
}

func (h host) Status() operation.HostStatus {
	size, _ := h.store.Size() // zero if it cannot be had
	s := operation.HostStatus{Version: h.options.Version, StoreOctets: size, Trace: h.traceStatus()}
	if h.inGroup() {
		if s.Member, s.Role, s.Active = h.options.cluster.Member, cluster.Active, h.options.cluster.Member; h.isStandby() {
			s.Role, s.Active = cluster.Standby, h.group.Leader()
		}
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

// Backup copies off the loop, so calls go on.
func (h host) Backup(file string, done func(operation.Backup, error)) {
	if h.backingUp {
		done(operation.Backup{}, &operation.Error{Kind: operation.WrongState, Message: "a backup is being made already"})
		return
	}
	b := operation.Backup{File: h.inDataDir(file)}
	if file == "" {
		b.File = capture.Unused(h.inDataDir("backup-" + h.now.UTC().Format("20060102-150405") + ".db"))
	}
	h.backingUp = true
	h.copying.Go(func() {
		var err error
		b.Octets, err = h.copyStore(b.File)
		_ = h.post(context.Background(), func() { // a node that has halted has told the operator so
			h.backingUp = false
			h.engine.Touch(h.now)
			done(b, err)
		})
	})
}

// copyStore never overwrites a file, nor leaves half a copy under its name.
func (n *Node) copyStore(path string) (octets int64, err error) {
	claim, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return 0, fmt.Errorf("a backup needs a new file: %w", err)
	}
	if err = claim.Close(); err == nil {
		err = files.Replace(path, func(w io.Writer) (err error) {
			octets, err = n.store.Backup(w)
			return err
		})
	}
	if err != nil {
		return 0, errors.Join(err, os.Remove(path))
	}
	return octets, nil
}

func (h host) Trace(q operation.TraceRequest) (operation.Trace, error) {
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
