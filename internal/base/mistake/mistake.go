// Package mistake has the two kinds of error that every layer gives its user: a
// mistake in a configuration, and the refusal of a command.
package mistake

import (
	"errors"
	"fmt"
)

// Error is one mistake in a configuration.
type Error struct {
	Path string // the field, such as "Peers[0].VPCs[1]"
	Err  error
}

func (e *Error) Error() string { return e.Path + ": " + e.Err.Error() }
func (e *Error) Unwrap() error { return e.Err }

// List gathers mistakes.
type List []error

// Add records err, if any, or each of the errors joined in it.
func (l *List) Add(path string, err error) {
	for _, e := range Each(err) {
		if e.Path != "" {
			*l = append(*l, &Error{path + "." + e.Path, e.Err})
		} else {
			*l = append(*l, &Error{path, e.Err})
		}
	}
}

// When records a mistake if wrong is true.
func (l *List) When(wrong bool, path, format string, args ...any) {
	if wrong {
		l.Add(path, fmt.Errorf(format, args...))
	}
}

// Err returns the mistakes joined, or nil.
func (l List) Err() error { return errors.Join(l...) }

// Each takes joined errors apart. One that is not an [Error] has no path.
func Each(err error) (all []*Error) {
	if joined, ok := err.(interface{ Unwrap() []error }); ok {
		for _, e := range joined.Unwrap() {
			all = append(all, Each(e)...)
		}
	} else if e, ok := errors.AsType[*Error](err); ok {
		all = append(all, e)
	} else if err != nil {
		all = append(all, &Error{Err: err})
	}
	return all
}

// Refuse returns an error that is of a kind, without repeating the kind's words.
func Refuse(kind error, format string, args ...any) error {
	return &refusal{kind, fmt.Sprintf(format, args...)}
}

type refusal struct {
	kind error
	text string
}

func (e *refusal) Error() string { return e.text }
func (e *refusal) Unwrap() error { return e.kind }
