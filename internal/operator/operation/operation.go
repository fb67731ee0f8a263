// Package operation is the one table of all that an operator can ask of a
// signalling point. The HTTP routes, the OpenAPI file and the console's grammar,
// help and completion are derived from it.
//
// A request is a struct whose tags say how it is given:
//
//	json    its name; the console's flag has - for _
//	help    what it means
//	arg     a positional argument, in brackets if it is optional
//	enum    the values allowed, between commas
//	names   what completes it: peer, vpci, call, line, link, port, session, account, prefix
//	secret  "true" is masked whole, and "dialled" from its first #
//	file    the console reads it from the file of that name
//
// [Operation.Run] does no I/O of its own: what needs the shell goes to a [Host].
package operation

import (
	"errors"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/bexchange/bexchange/exchange"
	"github.com/bexchange/bexchange/internal/engine"
)

// Root is what every path starts with.
const Root = "/api/v1/"

// Operation is one action or query.
type Operation struct {
	Name    string // the console's words, such as "show calls"
	Group   string // the subject, for help and OpenAPI tags
	Summary string
	// Path starts with Root, and has {name} for the field of that name. The
	// other fields are in the query for GET and DELETE, and else in a JSON body.
	Method, Path string
	ReadOnly     bool
	// Request is a struct. Reply is a struct, or a slice that is never nil.
	Request, Reply reflect.Type
	Fields         []Field // of Request

	run func(*command, any) (any, error)
}

var table = slices.Concat(
	group("calls", callOperations), group("maintenance", maintenanceOperations), group("cells", cellOperations),
	group("system", systemOperations), group("provisioning", provisioningOperations),
	group("cluster", clusterOperations), group("sccp", sccpOperations), group("credit", creditOperations),
)

func group(name string, ops []*Operation) []*Operation {
	for _, op := range ops {
		op.Group = name
	}
	return ops
}

// All returns the operations, by group. They must not be changed.
func All() []*Operation { return table }

// Named returns the operation of that name, or nil.
func Named(name string) *Operation {
	if i := slices.IndexFunc(table, func(op *Operation) bool { return op.Name == name }); i >= 0 {
		return table[i]
	}
	return nil
}

// define makes a row of the table. The route is a method and a path below Root.
func define[Q, R any](name, route, summary string, run func(*command, *Q) (R, error)) *Operation {
	method, path, _ := strings.Cut(route, " ")
	return &Operation{
		Name: name, Summary: summary, Method: method, Path: Root + path, ReadOnly: method == "GET",
		Request: reflect.TypeFor[Q](), Reply: reflect.TypeFor[R](), Fields: fieldsOf(reflect.TypeFor[Q]()),
		run: func(c *command, request any) (any, error) {
			q, ok := request.(*Q)
			if !ok {
				return nil, errorf(Invalid, "%s does not take a %T", name, request)
			}
			return run(c, q)
		},
	}
}

// NewRequest returns a pointer to an empty request.
func (op *Operation) NewRequest() any { return reflect.New(op.Request).Interface() }

// Run performs a request, which is a pointer to a value of op.Request. Exactly
// one [engine.Reply] with the token follows, from the next Drain or a later one.
// It has a value of op.Reply, or an error for [AsError]. [engine.Engine.Cancel]
// brings it on.
func (op *Operation) Run(now time.Time, e *engine.Engine, host Host, token engine.Token, request any) {
	e.Settle(now)
	value, err := op.start(&command{now, e, e.Exchange(), host, token}, request)
	switch {
	case errors.Is(err, errLater):
	case err != nil:
		e.Reply(token, nil, AsError(err))
	default:
		e.Reply(token, value, nil)
	}
}

func (op *Operation) start(c *command, request any) (any, error) {
	if err := op.Check(request); err != nil {
		return nil, err
	}
	if !op.ReadOnly && c.engine.Crowded() {
		return nil, errorf(Refused, "%d commands are waiting already", engine.MaxWaits)
	}
	return op.run(c, request)
}

// command is one run of an operation.
type command struct {
	now      time.Time
	engine   *engine.Engine
	exchange *exchange.Exchange
	host     Host
	token    engine.Token
}

// errLater says that a command will reply by itself.
var errLater = errors.New("the reply comes later")

func (c *command) reply(value any) { c.engine.Reply(c.token, value, nil) }

// await keeps the command until event replies, or else replies with what
// expired returns.
func await[R any](c *command, about engine.Subject, timeout time.Duration, event func(*engine.Event), expired func() R) (none R, _ error) {
	c.engine.Await(c.token, &engine.Wait{Subject: about, Timeout: timeout, Event: event, Expired: func() { c.reply(expired()) }})
	return none, errLater
}

// None is the request of an operation that takes nothing.
type None struct{}

// Outcome is part of every reply that can count as a failure.
type Outcome struct {
	Failure string `json:"failure,omitempty" help:"why this counts as a failure; absent on success"`
}

func (o Outcome) failure() string { return o.Failure }

// Failure says why a reply counts as a failure, for exit status 1. It is empty
// on success.
func Failure(reply any) string {
	if o, ok := reply.(interface{ failure() string }); ok {
		return o.failure()
	}
	return ""
}

// Done is the reply of an action that has nothing more to report.
type Done struct {
	Message string `json:"message" help:"what was done"`
	Outcome
}
