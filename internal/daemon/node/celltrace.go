package node

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/exchange"
	"github.com/bexchange/bexchange/internal/base/files"
	"github.com/bexchange/bexchange/internal/fabric"
	"github.com/bexchange/bexchange/internal/operator/operation"
	"github.com/bexchange/bexchange/internal/trace/capture"
)

// cellTrace is the latest capture of a call's cells. One runs at a time.
type cellTrace struct {
	*capture.CellRecorder // nil before the first
	call                  exchange.CallID
}

func (t cellTrace) status() operation.Trace {
	if t.CellRecorder == nil {
		return operation.Trace{}
	}
	s := t.Status()
	return operation.Trace{On: s.On, File: s.File, Packets: s.Messages, Call: t.call, Dropped: s.Dropped}
}

func (n *Node) traceCells(q operation.TraceRequest) (operation.Trace, error) {
	n.endCellTraceWithItsCall()
	now := n.cellTrace.status()
	switch {
	case q.State != "on" && now.Call != q.Call:
		return now, &operation.Error{Kind: operation.WrongState, Message: fmt.Sprintf("call %d is not being captured", q.Call)}
	case q.State != "on":
		err := n.stopCellTrace()
		return n.cellTrace.status(), err
	case now.On && now.Call == q.Call && q.File == "" && q.Megabytes == 0:
		return now, nil
	case now.On:
		why := fmt.Sprintf("a capture of call %d to %s is running: turn it off first", now.Call, now.File)
		return now, &operation.Error{Kind: operation.WrongState, Message: why}
	}
	err := n.startCellTrace(q)
	return n.cellTrace.status(), err
}

func (n *Node) startCellTrace(q operation.TraceRequest) error {
	path := n.inDataDir(q.File)
	if q.File == "" {
		path = capture.Unused(files.Beside(n.config.Trace.File, fmt.Sprintf("-call%d", q.Call)))
	}
	recorder, err := capture.RecordCells(path, cmp.Or(int64(q.Megabytes)<<20, n.config.Trace.MaxSize))
	if err != nil {
		return err
	}
	_ = n.stopCellTrace() // one that had failed, which its alarm has told
	err = n.fabric.SetTap(uint64(q.Call), func(now time.Time, d fabric.Direction, cell atm.Cell) {
		recorder.TraceCell(now, d == fabric.Backward, cell)
	})
	if err != nil {
		return errors.Join(err, recorder.Close(), os.Remove(path)) // it is new, and empty
	}
	n.cellTrace = cellTrace{recorder, q.Call}
	return nil
}

// stopCellTrace closes the capture, and keeps it for its status.
func (n *Node) stopCellTrace() error {
	if n.cellTrace.CellRecorder == nil {
		return nil
	}
	_ = n.fabric.SetTap(uint64(n.cellTrace.call), nil) // the call may have ended
	err := n.cellTrace.Close()
	if err != nil {
		n.cellTrace = cellTrace{}
		n.engine.ClearAlarm(n.now, traceFailure, cellTraceObject)
	}
	return err
}

const cellTraceObject = "cell trace"

func (n *Node) endCellTraceWithItsCall() {
	if !n.cellTrace.status().On {
		return
	}
	if _, connected := n.fabric.Connection(uint64(n.cellTrace.call)); !connected {
		n.cellTrace.Stop()
	}
}

func (n *Node) inspectCellTrace() {
	if n.cellTrace.CellRecorder != nil {
		n.endCellTraceWithItsCall()
		n.engine.KeepAlarm(n.now, traceFailure, cellTraceObject, n.cellTrace.Status().Error)
	}
}
