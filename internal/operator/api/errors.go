package api

import (
	"encoding/json"
	"fmt"
	"net/http"
	"time"

	"github.com/bexchange/bexchange/internal/operator/operation"
)

// The kinds of error that HTTP adds to those of package operation.
const (
	Unauthorized     operation.Kind = "unauthorized"
	Forbidden        operation.Kind = "forbidden"
	WrongMethod      operation.Kind = "wrong-method"
	TooLarge         operation.Kind = "too-large"
	WrongContentType operation.Kind = "wrong-content-type"
	Busy             operation.Kind = "busy"
	Internal         operation.Kind = "internal"
	Unhealthy        operation.Kind = "unhealthy"
	// Unreachable is the Client's own: no reply came from an exchange.
	Unreachable operation.Kind = "unreachable"
)

var statuses = map[operation.Kind]int{
	Unauthorized:     http.StatusUnauthorized,
	Forbidden:        http.StatusForbidden,
	WrongMethod:      http.StatusMethodNotAllowed,
	TooLarge:         http.StatusRequestEntityTooLarge,
	WrongContentType: http.StatusUnsupportedMediaType,
	Busy:             http.StatusTooManyRequests,
	Internal:         http.StatusInternalServerError,
	Unhealthy:        http.StatusServiceUnavailable,
}

func errorf(kind operation.Kind, format string, args ...any) error {
	return &operation.Error{Kind: kind, Message: fmt.Sprintf(format, args...)}
}

func invalidf(format string, args ...any) error { return errorf(operation.Invalid, format, args...) }

func writeError(w http.ResponseWriter, err error) {
	e := operation.AsError(err)
	status, ours := statuses[e.Kind]
	if !ours {
		status = e.Status()
	}
	switch e.Kind {
	case Unauthorized:
		w.Header().Set("WWW-Authenticate", `Bearer realm="bexchange"`)
	case Busy:
		w.Header().Set("Retry-After", "1")
	default:
	}
	writeJSON(w, status, e)
}

func writeJSON(w http.ResponseWriter, status int, value any) {
	body, err := json.Marshal(value)
	if err != nil {
		writeError(w, errorf(Internal, "the reply cannot be put in JSON: %v", err))
		return
	}
	w.Header().Set("Content-Type", "application/json")
	allowWrite(w)
	w.WriteHeader(status)
	_, _ = w.Write(append(body, '\n')) // the client may have gone
}

// allowWrite bounds the time for what is written next. One bound for a whole
// request would end the long waits and the streams.
func allowWrite(w http.ResponseWriter) {
	_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(writeTimeout))
}
