package operation

import (
	"errors"
	"fmt"
	"net/http"

	"github.com/bexchange/bexchange/creditcall"
	"github.com/bexchange/bexchange/exchange"
	"github.com/bexchange/bexchange/internal/config"
	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/internal/fabric"
	"github.com/bexchange/bexchange/internal/provision"
)

// Kind says why an operation was not performed.
type Kind string

// The kinds of error.
const (
	NotFound   Kind = "not-found"
	Invalid    Kind = "invalid"
	WrongState Kind = "wrong-state"
	Refused    Kind = "refused"
	Cancelled  Kind = "cancelled"
	// Standby is the refusal of a member that is not the active one.
	Standby Kind = "standby"
)

// Error is why an operation was not performed. It never quotes a secret.
type Error struct {
	Kind    Kind   `json:"kind" help:"such as not-found, invalid, wrong-state, refused or cancelled"`
	Message string `json:"error" help:"the reason"`
}

func (e *Error) Error() string { return e.Message }

// Status returns the HTTP status that goes with the error.
func (e *Error) Status() int {
	switch e.Kind {
	case NotFound:
		return http.StatusNotFound
	case Invalid:
		return http.StatusBadRequest
	case WrongState:
		return http.StatusConflict
	case Cancelled, Standby:
		return http.StatusServiceUnavailable
	}
	return http.StatusUnprocessableEntity
}

func errorf(kind Kind, format string, args ...any) error {
	return &Error{kind, fmt.Sprintf(format, args...)}
}

var kinds = []struct {
	err  error
	kind Kind
}{
	{exchange.ErrNotFound, NotFound}, {creditcall.ErrNoSession, NotFound}, {creditcall.ErrNoAccount, NotFound},
	{config.ErrNoItem, NotFound}, {exchange.ErrInvalid, Invalid},
	{exchange.ErrWrongState, WrongState}, {creditcall.ErrOutOfSequence, WrongState}, {creditcall.ErrImporting, WrongState},
	{fabric.ErrNoPort, WrongState}, {fabric.ErrNoConnection, WrongState}, {fabric.ErrBusy, WrongState},
	{engine.ErrCancelled, Cancelled}, {provision.ErrEditedByHand, WrongState},
}

// AsError gives any error of a layer or a Host its kind: Refused, unless it is
// known to be another.
func AsError(err error) *Error { return classify(err, Refused) }

func classify(err error, otherwise Kind) *Error {
	if typed, ok := errors.AsType[*Error](err); ok {
		return typed
	}
	for _, k := range kinds {
		if errors.Is(err, k.err) {
			return &Error{k.kind, err.Error()}
		}
	}
	return &Error{otherwise, err.Error()}
}

// invalid is for a layer whose errors, if untyped, are about the request.
func invalid(err error) error {
	if err == nil {
		return nil
	}
	return classify(err, Invalid)
}

// done is the reply to an action that has succeeded, unless err says otherwise.
func done(err error, format string, args ...any) (Done, error) {
	return Done{Message: fmt.Sprintf(format, args...)}, err
}
