package console

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/bexchange/bexchange/internal/operator/operation"
)

// binding is a word, or a flag and its value, and the field that it is for.
type binding struct {
	field *operation.Field // nil if there is no such flag or argument
	flag  string           // empty for an argument
	value string
	// open says that the words ended before the flag's value.
	open bool
}

func fieldsWhere(op *operation.Operation, positional bool) (fields []*operation.Field) {
	for i := range op.Fields {
		if f := &op.Fields[i]; (f.Arg != "") == positional {
			fields = append(fields, f)
		}
	}
	return fields
}

func flagsOf(op *operation.Operation) (flags []string) {
	for _, f := range fieldsWhere(op, false) {
		flags = append(flags, f.Flag())
	}
	return flags
}

// bind matches words with fields, and judges nothing: parsing, completion and
// masking all start from it. It also returns the arguments that are not given.
func bind(op *operation.Operation, words []string) (all []binding, missing []*operation.Field) {
	missing, literal := fieldsWhere(op, true), false
	for i := 0; i < len(words); i++ {
		switch word := words[i]; {
		case word == "--" && !literal:
			literal = true
		case strings.HasPrefix(word, "--") && !literal:
			flag, value, given := strings.Cut(word, "=")
			b := binding{flag: flag, value: value}
			b.field = optionOf(op, strings.ToLower(strings.ReplaceAll(flag[2:], "-", "_")))
			switch {
			case given || b.field == nil:
			case b.field.Switch():
				b.value = "true"
			case i+1 < len(words) && !strings.HasPrefix(words[i+1], "--"):
				i++
				b.value = words[i]
			default:
				b.open = true
			}
			all = append(all, b)
		case len(missing) > 0:
			all, missing = append(all, binding{field: missing[0], value: word}), missing[1:]
		default:
			all = append(all, binding{value: word})
		}
	}
	return all, missing
}

// optionOf finds the option of that name, or the only one that starts so.
func optionOf(op *operation.Operation, name string) *operation.Field {
	fits := slices.DeleteFunc(fieldsWhere(op, false), func(f *operation.Field) bool { return name == "" || !strings.HasPrefix(f.Name, name) })
	for _, f := range fits {
		if f.Name == name || len(fits) == 1 {
			return f
		}
	}
	return nil
}

type parser struct {
	op       *operation.Operation
	request  any
	readFile func(string) ([]byte, error)
}

func (p *parser) usagef(format string, args ...any) error {
	return usagef("%s; usage: %s", fmt.Sprintf(format, args...), usage(p.op))
}

func (p *parser) parse(words []string) error {
	bindings, missing := bind(p.op, words)
	for i, b := range bindings {
		again := slices.ContainsFunc(bindings[:i], func(earlier binding) bool { return earlier.field == b.field })
		switch {
		case b.field == nil:
			return p.stray(b)
		case b.open:
			return usagef("%s needs a value: %s", b.flag, b.field.Help)
		case again && !b.field.Repeated():
			return usagef("%s is given twice", b.flag)
		}
		if err := p.set(b); err != nil {
			return err
		}
	}
	if len(missing) > 0 && missing[0].Required {
		return p.usagef("%s is missing: %s", missing[0].Arg, missing[0].Help)
	}
	if err := p.complete(); err != nil {
		return p.usagef("%v", err)
	}
	return nil
}

// complete refuses what lacks a part that the tags cannot call required.
func (p *parser) complete() error {
	noTarget := func(s *operation.CallSpec) bool { return s.To == "" && s.AESA == "" && !s.Overlap }
	errNoTarget := errors.New("TO is missing: the called number")
	switch q := p.request.(type) {
	case *operation.CallRequest:
		if noTarget(&q.CallSpec) {
			return errNoTarget
		}
	case *operation.CallSpec:
		if noTarget(q) {
			return errNoTarget
		}
	case *operation.ModifyRequest:
		if q.Rates == (operation.Rates{}) {
			return errors.New("the new rate is missing, as in --pcr 2000")
		}
	case *operation.LoadRequest:
		if q.Calls == 0 {
			return errors.New("say how many calls, as in --calls 1000")
		}
	case *operation.ResetRequest:
		if q.VPCI == nil && q.LocalSID == nil && q.RemoteSID == nil {
			return errors.New("VPCI is missing: the VPC to reset")
		}
	}
	return p.op.Check(p.request)
}

// stray explains a word that fits nowhere, without its digits.
func (p *parser) stray(b binding) error {
	flags, word := flagsOf(p.op), b.flag
	if word == "" {
		word, _, _ = strings.Cut("--"+strings.TrimLeft(b.value, "-"), "=")
		if slices.Contains(flags, word) {
			return usagef("an option starts with two dashes, as in %s", word)
		}
		return p.usagef("there is a word too many")
	}
	if near := nearest(word, flags); near != "" {
		return usagef("%s has no option %q; did you mean %s?", p.op.Name, withoutDigits(word), near)
	}
	return usagef("%s has no option %q; help %s lists them", p.op.Name, withoutDigits(word), p.op.Name)
}

func (p *parser) set(b binding) error {
	if b.field.File {
		if p.readFile == nil {
			return usagef("no file can be read here")
		}
		content, err := p.readFile(b.value)
		if err != nil {
			return err
		}
		b.value = string(content)
	}
	err := b.field.Set(p.request, b.value)
	switch {
	case err == nil:
		return nil
	case b.flag != "":
		return usagef("%s: %v", b.flag, err)
	}
	return p.usagef("%s: %v", b.field.Arg, err)
}
