// Package console is the operator's language: words in, text out. It has no
// terminal and no HTTP, so that the console, scripts and scenario files all
// speak it alike:
//
//	words, err := console.Split(line)
//	command, err := console.Parse(words, os.ReadFile)
//	reply, err := command.Run(ctx, performer)
//	text := command.Render(reply, style)
//
// The grammar is derived from the table of package operation.
package console

import (
	"context"
	"fmt"

	"github.com/bexchange/bexchange/creditcall"
	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/internal/operator/operation"
)

// Performer performs operations, over HTTP or on an engine.
type Performer interface {
	// Perform takes a pointer to a value of op.Request, and returns a value of
	// op.Reply, not a pointer to one.
	Perform(ctx context.Context, op *operation.Operation, request any) (reply any, err error)
}

// UsageError is a mistake in the words themselves, for exit status 2.
type UsageError struct{ Message string }

func (e *UsageError) Error() string { return e.Message }

func usagef(format string, args ...any) error { return &UsageError{fmt.Sprintf(format, args...)} }

// Command is a line that has been understood. It has an Operation, Help or a
// Local word, or none of them if the line was empty.
type Command struct {
	Operation *operation.Operation
	Request   any
	// Help is the text to print.
	Help string
	// Local is "monitor" or "quit", which whoever has the terminal carries out.
	Local   string
	Monitor Monitor

	JSON bool // --json: print the reply as JSON, and whole lists
	Yes  bool // --yes: ask no Question
	// Paged says that the caller goes on with NextPage, so Render gives no hint.
	Paged bool

	filters []filter
}

// screenful is the page of a long list that people get, unless they ask for more.
// A pager gets more at once, since each page has its own column widths.
const screenful, pagerful = 50, 1000

// Run performs the command's operation. Without a --limit, a long list comes
// whole for JSON, page by page, and else as a screenful.
func (c *Command) Run(ctx context.Context, p Performer) (any, error) {
	switch q := c.Request.(type) {
	case *operation.CallsRequest:
		page := *q
		return list(ctx, c, p, &page, &page.Limit, func(v engine.CallView) bool { page.After = v.ID; return !q.Backwards() })
	case *operation.AccountsRequest:
		page := *q
		return list(ctx, c, p, &page, &page.Limit, func(a creditcall.AccountStatus) bool { page.After = a.Number; return true })
	case *operation.ChargesRequest:
		page := *q
		return list(ctx, c, p, &page, &page.Limit, func(v creditcall.Charge) bool { page.After = v.Serial; return !q.Open })
	}
	if c.Operation == nil {
		return nil, usagef("there is nothing to perform")
	}
	return p.Perform(ctx, c.Operation, c.Request)
}

// list asks for pages until it has the rows wanted. advance moves the request
// past a row, and reports whether that is possible.
func list[T any](ctx context.Context, c *Command, p Performer, request any, limit *uint32, advance func(T) bool) (any, error) {
	all, wanted := []T{}, c.rows(*limit)
	for {
		*limit = uint32(min(wanted-uint64(len(all)), operation.MaxPage))
		page, err := perform[[]T](ctx, p, c.Operation, request)
		if err != nil {
			return nil, err
		}
		all = append(all, page...)
		if len(page) < int(*limit) || uint64(len(all)) >= wanted || !advance(page[len(page)-1]) {
			return all, nil
		}
	}
}

// NextPage moves the request past a page of a long list, and reports
// whether more may follow.
func (c *Command) NextPage(reply any) bool {
	switch q := c.Request.(type) {
	case *operation.CallsRequest:
		return q.Limit == 0 && !q.Backwards() && past(reply, func(v engine.CallView) { q.After = v.ID })
	case *operation.AccountsRequest:
		return q.Limit == 0 && past(reply, func(v creditcall.AccountStatus) { q.After = v.Number })
	case *operation.ChargesRequest:
		return q.Limit == 0 && !q.Open && past(reply, func(v creditcall.Charge) { q.After = v.Serial })
	}
	return false
}

func past[T any](reply any, advance func(last T)) bool {
	rows, _ := reply.([]T)
	if len(rows) != pagerful {
		return false
	}
	advance(rows[len(rows)-1])
	return true
}

// rows returns how many rows of a long list the command wants.
func (c *Command) rows(limit uint32) uint64 {
	switch {
	case limit != 0:
		return uint64(limit)
	case c.JSON || c.Filtered():
		return 1 << 62
	case c.Paged:
		return pagerful
	}
	return screenful
}

func perform[R any](ctx context.Context, p Performer, op *operation.Operation, request any) (R, error) {
	reply, err := p.Perform(ctx, op, request)
	typed, ok := reply.(R)
	if err == nil && !ok {
		err = fmt.Errorf("%s replied with a %T", op.Name, reply)
	}
	return typed, err
}

// Question returns what to ask on a terminal before the command is run, or ""
// if it needs no confirmation.
func (c *Command) Question(ctx context.Context, p Performer) (string, error) {
	if c.Yes || c.Operation == nil {
		return "", nil
	}
	switch q := c.Request.(type) {
	case *operation.ResetRequest:
		if q.VPCI == nil || q.VCI != nil {
			return "", nil
		}
		vpcs, err := perform[[]operation.VPC](ctx, p, operation.Named("show vpcs"), &operation.VPCsRequest{Peer: q.Peer})
		for _, v := range vpcs {
			if v.VPCI == *q.VPCI && v.Connections > 0 {
				return fmt.Sprintf("Resetting VPCI %d to %s ends %s. Go on?", v.VPCI, Text(v.Peer), count(v.Connections, "call")), nil
			}
		}
		return "", err
	case *operation.ReleaseAllRequest:
		if q.Peer != "" {
			return fmt.Sprintf("Release every call to and from %s?", Text(q.Peer)), nil
		}
		return "Release every call?", nil
	case *operation.PurgeRequest:
		return fmt.Sprintf("Delete the charge records up to serial %d for good?", q.Through), nil
	case *operation.OnAccount:
		if c.Operation.Name == "account delete" {
			return fmt.Sprintf("Delete account %s and its PINs?", Text(q.Number)), nil
		}
	}
	return "", nil
}
