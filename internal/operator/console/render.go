package console

import (
	"bytes"
	"encoding/json"
	"fmt"
	"reflect"
	"strings"
	"unicode"
	"unicode/utf16"

	"github.com/bexchange/bexchange/creditcall"
	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/internal/operator/operation"
	"github.com/bexchange/bexchange/ss7/sccp"
)

// Render draws the reply of [Command.Run], as JSON if the command asks for that.
// The text ends with a newline. That of a failure says why; [operation.Failure]
// tells whether it is one.
func (c *Command) Render(reply any, s Style) string {
	if c.Filtered() { // each row on one line, and no colour for a pattern to meet
		s = Style{}
	}
	return c.filter(c.render(reply, s), reply)
}

func (c *Command) render(reply any, s Style) string {
	if c.JSON {
		return JSON(reply)
	}
	if v := reflect.ValueOf(reply); v.Kind() == reflect.Slice && v.Len() == 0 {
		if c.Operation.Name == "show cluster" {
			return "this exchange runs alone\n"
		}
		return "no " + strings.TrimPrefix(c.Operation.Name, "show ") + "\n"
	}
	text := s.render(reply)
	if _, told := reply.(operation.CallReply); !told && operation.Failure(reply) != "" {
		text += string(s.paint(red, operation.Failure(reply))) + "\n"
	}
	return text + c.more(reply)
}

// JSON gives a value on one line, with every character escaped that a terminal
// could take for an order.
func JSON(value any) string {
	var encoded bytes.Buffer
	encoder := json.NewEncoder(&encoded)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(value); err != nil {
		return JSON(operation.AsError(err))
	}
	var b strings.Builder
	for _, r := range encoded.String() {
		if r == '\n' || unicode.IsGraphic(r) {
			b.WriteRune(r)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			fmt.Fprintf(&b, `\u%04x`, unit)
		}
	}
	return b.String()
}

// more says how to get the next page, after one that is full.
func (c *Command) more(reply any) string {
	hint := func(rows int, limit uint32, after any) string {
		if uint64(rows) != c.rows(limit) || c.Paged && limit == 0 {
			return ""
		}
		return fmt.Sprintf("there may be more: add --after %s, or --limit N; --json gives all\n", cell(after))
	}
	switch rows := reply.(type) {
	case []engine.CallView:
		if q, ok := c.Request.(*operation.CallsRequest); ok && !q.Backwards() {
			return hint(len(rows), q.Limit, rows[len(rows)-1].ID)
		} else if ok && q.Limit == 0 && uint64(len(rows)) == c.rows(0) {
			return fmt.Sprintf("there may be older ones: add --before %d\n", rows[0].ID)
		}
	case []creditcall.AccountStatus:
		if q, ok := c.Request.(*operation.AccountsRequest); ok {
			return hint(len(rows), q.Limit, rows[len(rows)-1].Number)
		}
	case []creditcall.Charge:
		if q, ok := c.Request.(*operation.ChargesRequest); ok && !q.Open {
			return hint(len(rows), q.Limit, rows[len(rows)-1].Serial)
		}
	}
	return ""
}

func (s Style) render(reply any) string {
	switch r := reply.(type) {
	case operation.Done:
		return Text(r.Message) + "\n"
	case operation.Reloaded:
		return Lines(strings.Join(append([]string{strings.Join(append([]string{r.Message}, r.Changes...), "\n  ")}, r.Warnings...), "\nwarning: ")) + "\n"
	case operation.Settings:
		return Lines(r.YAML)
	case []operation.LogLine:
		return s.log(r)
	case operation.Export:
		return Lines(strings.TrimPrefix(r.CSV, "\uFEFF"))
	case operation.CheckReply:
		return string(s.state(r.Result)) + "\n"
	case operation.CallReply:
		return s.callReply(&r)
	case operation.CallDetail:
		return s.callDetail(&r)
	case []engine.CallView:
		return s.calls(r)
	case []engine.MessageView:
		return s.ladder(r)
	case operation.Explanation:
		return s.explanation(&r)
	case operation.LoadReply:
		return s.load(&r.LoadReport)
	case []engine.LoadReport:
		return table(s, "LOAD|CALLS|ATTEMPTED|ANSWERED|FAILED|SECONDS", r, func(l engine.LoadReport) []any {
			return []any{l.ID, l.Calls, l.Attempted, l.Answered, l.Failed, l.Seconds}
		})
	}
	return s.renderState(reply)
}

func (s Style) renderState(reply any) string {
	switch r := reply.(type) {
	case []operation.Peer:
		return s.peers(r)
	case []operation.Link:
		return s.links(r)
	case []engine.Access:
		return s.accesses(r)
	case []operation.Member:
		return s.members(r)
	case []operation.VPC:
		return s.vpcs(r) + s.carried(r)
	case []operation.CellCount:
		return s.cellCounts(r)
	case operation.TrafficReply:
		return s.traffic(&r)
	case []operation.Route:
		return table(s, "PREFIX|AESA|TRANSIT|VIA|MIN DIGITS|DIVERTED TO", r, routeRow)
	case []operation.Port:
		return s.ports(r)
	case operation.Status:
		return s.status(&r)
	case operation.Counters:
		return s.counters(r)
	case []sccp.TranslationStatus:
		return s.translations(r)
	case operation.Decision:
		return s.decision(&r)
	case []creditcall.AccountStatus:
		return s.accounts(r)
	case []creditcall.Charge:
		return table(s, "SERIAL|ACCOUNT|SUBACCOUNT|PAYER|CALLING|CALLED|ALLOWED|OUTCOME|SECONDS|CAUSE", r, func(c creditcall.Charge) []any {
			return []any{c.Serial, c.CreditNumber, c.Subaccount, c.ChargingNumber, c.Calling, c.Called, c.Allowed, c.Outcome, c.Seconds, c.Cause}
		})
	}
	return s.plain(reply)
}
