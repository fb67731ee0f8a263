package node

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"reflect"
	"slices"

	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/internal/operator/operation"
)

// command is an operation between its request and its reply.
type command struct {
	op      *operation.Operation
	request any
	token   engine.Token // the loop's
	replied chan engine.Reply
}

// Perform runs an operation, whose request is a pointer to a value of
// op.Request. It returns a value of op.Reply once that is on disk, or an
// *operation.Error. Ending ctx cancels the wait: a load then stops and gives its
// report, and anything else that was started goes on.
func (n *Node) Perform(ctx context.Context, op *operation.Operation, request any) (any, error) {
	if v := reflect.ValueOf(request); !v.IsValid() || v.Type() != reflect.PointerTo(op.Request) || v.IsNil() {
		return nil, &operation.Error{Kind: operation.Invalid, Message: op.Name + " needs a *" + op.Request.String()}
	}
	reply, err := n.perform(ctx, op, request)
	if !op.ReadOnly {
		outcome := cmp.Or(operation.Failure(reply), "done")
		if err != nil {
			outcome = err.Error()
		}
		n.log.Info("operator action", said("command", op.Line(request)), said("outcome", outcome))
	}
	return reply, err
}

func (n *Node) perform(ctx context.Context, op *operation.Operation, request any) (any, error) {
	if op.Group == "cluster" && n.inGroup() {
		if err := op.Check(request); err != nil {
			return nil, err
		}
		return n.manage(ctx, request)
	}
	c := &command{op: op, request: request, replied: make(chan engine.Reply, 1)}
	if op.Provisions() {
		return n.provisionInTurn(ctx, c)
	}
	return n.await(ctx, c)
}

// await gives a command to the loop, and waits for its reply.
func (n *Node) await(ctx context.Context, c *command) (any, error) {
	if err := n.post(ctx, func() { n.begin(c) }); err != nil {
		return nil, err
	}
	for cancelled := ctx.Done(); ; {
		select {
		case r := <-c.replied:
			if errors.Is(r.Err, errStandby) {
				r.Err = n.standbyError(n.group.Members(true))
			}
			return r.Value, r.Err
		case <-cancelled:
			cancelled = nil
			_ = n.post(context.Background(), func() { n.cancel(c.token) }) // fails only once halted
		case <-n.halted:
			if len(c.replied) == 0 {
				return nil, n.haltedError()
			}
		}
	}
}

// post hands a task to the loop, which may yet halt without running it.
func (n *Node) post(ctx context.Context, task func()) error {
	if ctx.Err() == nil {
		select {
		case n.tasks <- task:
			return nil
		case <-n.halted:
			return n.haltedError()
		case <-ctx.Done():
		}
	}
	return operation.AsError(engine.ErrCancelled)
}

// ask returns what f finds, on the loop.
func ask[T any](ctx context.Context, n *Node, f func() T) (none T, _ error) {
	answer := make(chan T, 1)
	if err := n.post(ctx, func() { answer <- f() }); err != nil {
		return none, err
	}
	select {
	case value := <-answer:
		return value, nil
	case <-n.halted:
		return none, n.haltedError()
	case <-ctx.Done():
		return none, ctx.Err()
	}
}

// errStandby is completed off the loop, which must not wait for the other members.
var errStandby = errors.New("standby")

var errStopping = &operation.Error{Kind: operation.Cancelled, Message: "the exchange is stopping"}

func (n *Node) haltedError() error {
	if n.err != nil {
		return &operation.Error{Kind: operation.Cancelled, Message: n.err.Error()}
	}
	return errStopping
}

func (n *Node) begin(c *command) {
	if n.isStopping() {
		c.replied <- engine.Reply{Err: errStopping}
		return
	}
	if n.isStandby() && !slices.Contains(forStandby, c.op.Name) {
		c.replied <- engine.Reply{Err: errStandby}
		return
	}
	n.lastToken++
	c.token, n.commands[n.lastToken] = n.lastToken, c
	n.countLoad(c, +1)
	c.op.Run(n.now, n.engine, host{n}, c.token, c.request)
}

func (n *Node) reply(r engine.Reply) {
	c := n.commands[r.Token]
	if c == nil {
		return
	}
	delete(n.commands, r.Token)
	n.countLoad(c, -1)
	if r.Err != nil {
		r.Value, r.Err = nil, operation.AsError(r.Err)
	}
	c.replied <- r
}

func (n *Node) cancel(token engine.Token) {
	if n.commands[token] != nil {
		n.engine.Cancel(n.now, token)
	}
}

func (n *Node) cancelAll() {
	for _, token := range slices.Sorted(maps.Keys(n.commands)) {
		n.cancel(token)
	}
}

func (n *Node) countLoad(c *command, change int) {
	switch load, ok := c.request.(*operation.LoadRequest); {
	case !ok:
	case load.Rate > 0:
		n.watch.pacedLoads += change
	default:
		n.watch.unpacedLoads += change
	}
}
