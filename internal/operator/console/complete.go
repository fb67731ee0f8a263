package console

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/bexchange/bexchange/creditcall"
	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/internal/operator/operation"
)

// Names lists the names of a kind, as in [operation.Field.Names]. For VPCIs,
// peer is the one named so far, if any.
type Names func(kind, peer string) []string

// Complete takes a line up to the cursor. It returns where the last word starts,
// and in order the words that could replace it. names may be nil.
func Complete(line string, names Names) (start int, choices []string) {
	if i := strings.LastIndexFunc(line, unicode.IsSpace); i >= 0 {
		_, size := utf8.DecodeRuneInString(line[i:])
		start = i + size
	}
	words, err := Split(line[:start])
	if err != nil {
		return start, nil
	}
	words, _ = new(Command).takeCommon(words)
	if len(words) > 0 {
		words, _, _ = translate(words) // what is not understood has no choices
		if len(words) == 0 {
			return start, nil
		}
	}
	partial := line[start:]
	for _, word := range candidates(words, partial, names) {
		if strings.HasPrefix(strings.ToLower(word), strings.ToLower(partial)) {
			choices = append(choices, operation.Quote(word))
		}
	}
	slices.Sort(choices)
	return start, slices.Compact(choices)
}

func candidates(words []string, partial string, names Names) (all []string) {
	if len(words) > 0 && words[len(words)-1] == "|" {
		return filterNames[:4]
	}
	help := len(words) > 0 && strings.EqualFold(words[0], "help")
	if help {
		words = words[1:]
	}
	if len(words) > 0 && !help && strings.EqualFold(words[0], "monitor") {
		return monitorWords()
	}
	if len(words) < 2 {
		all = following(strings.ToLower(strings.Join(words, "")))
	}
	op, rest := lookUp(words)
	if op == nil || help {
		return all
	}
	bindings, missing := bind(op, rest)
	peer := ""
	for _, b := range bindings {
		if b.field != nil && b.field.Names == "peer" {
			peer = b.value
		}
	}
	switch n := len(bindings); {
	case n > 0 && bindings[n-1].open:
		return valuesOf(bindings[n-1].field, peer, names)
	case strings.HasPrefix(partial, "-"):
		return append(flagsOf(op), "--json")
	case len(missing) > 0:
		return append(all, valuesOf(missing[0], peer, names)...)
	}
	return append(all, flagsOf(op)...)
}

func valuesOf(f *operation.Field, peer string, names Names) []string {
	if f.Name == "cause" {
		return named(operation.Causes(), func(c operation.NamedCause) any { return c.Name })
	}
	if f.Names != "" && names != nil {
		return names(f.Names, peer)
	}
	return f.Enum
}

func named[T any](rows []T, name func(T) any) (names []string) {
	for _, row := range rows {
		names = append(names, fmt.Sprint(name(row)))
	}
	return names
}

// NamesFrom asks an exchange for names. Of calls it gives the newest 100, and
// after an error none.
func NamesFrom(ctx context.Context, p Performer) Names {
	return func(kind, peer string) []string {
		switch kind {
		case "peer":
			return ask(ctx, p, "show peers", nil, func(v operation.Peer) any { return v.Name })
		case "vpci":
			return ask(ctx, p, "show vpcs", &operation.VPCsRequest{Peer: peer}, func(v operation.VPC) any { return v.VPCI })
		case "call":
			return ask(ctx, p, "show calls", &operation.CallsRequest{Newest: true, Limit: 100}, func(v engine.CallView) any { return v.ID })
		case "line":
			return ask(ctx, p, "show lines", nil, func(v operation.Line) any { return v.Number })
		case "member":
			return ask(ctx, p, "show cluster", nil, func(v operation.Member) any { return v.Name })
		case "link":
			return ask(ctx, p, "show links", nil, func(v operation.Link) any { return v.Name })
		case "port":
			return ask(ctx, p, "show ports", nil, func(v operation.Port) any { return v.Name })
		case "prefix":
			return ask(ctx, p, "show routes", nil, func(v operation.Route) any { return prefixText(v.Prefix) })
		case "session":
			return ask(ctx, p, "show sessions", nil, func(v creditcall.Session) any { return v.ID })
		case "account":
			return ask(ctx, p, "show accounts", nil, func(v creditcall.AccountStatus) any { return v.Number })
		}
		return nil
	}
}

func ask[T any](ctx context.Context, p Performer, query string, request any, name func(T) any) []string {
	op := operation.Named(query)
	if request == nil {
		request = op.NewRequest()
	}
	rows, _ := perform[[]T](ctx, p, op, request)
	return named(rows, name)
}
