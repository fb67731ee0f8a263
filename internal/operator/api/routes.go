package api

import (
	"context"
	"errors"
	"io"
	"maps"
	"net/http"
	"os"
	"reflect"
	"slices"
	"strings"
	"time"

	"go.uber.org/zap"

	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/internal/operator/operation"
)

// The paths that are no operation.
const (
	EventsPath  = operation.Root + "events"
	OpenAPIPath = operation.Root + "openapi.json"
	RightsPath  = operation.Root + "rights"
	CapturePath = operation.Root + "trace/file"
	HealthPath  = "/healthz"
	MetricsPath = "/metrics"
)

const healthTimeout = 5 * time.Second

// methods are the handlers of one path. A handler that returns an error has
// written nothing.
type methods map[string]func(http.ResponseWriter, *http.Request) error

func (m methods) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	handle := m[r.Method]
	if r.Method == http.MethodHead && r.URL.Path != EventsPath {
		handle = m[http.MethodGet]
	}
	if handle == nil {
		allowed := strings.Join(slices.Sorted(maps.Keys(m)), ", ")
		w.Header().Set("Allow", allowed)
		writeError(w, errorf(WrongMethod, "this path takes %s, not %.20s", allowed, r.Method))
	} else if err := handle(w, r); err != nil {
		writeError(w, err)
	}
}

// routes returns the handlers by path.
func (s *Server) routes() map[string]methods {
	routes := map[string]methods{
		EventsPath:  {http.MethodGet: s.events},
		OpenAPIPath: {http.MethodGet: s.describe},
		RightsPath:  {http.MethodGet: s.rights},
		CapturePath: {http.MethodGet: s.capture},
		HealthPath:  {http.MethodGet: s.health},
		MetricsPath: {http.MethodGet: s.metrics(s.backend.Metrics())},
	}
	for _, op := range operation.All() {
		if routes[op.Path] == nil {
			routes[op.Path] = methods{}
		}
		routes[op.Path][op.Method] = func(w http.ResponseWriter, r *http.Request) error { return s.perform(w, r, op) }
	}
	return routes
}

func (s *Server) handler() http.Handler {
	mux := http.NewServeMux()
	for path, m := range s.routes() {
		mux.Handle(path, m)
	}
	unknown := http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		writeError(w, errorf(operation.NotFound, "there is no such route; %s lists them", OpenAPIPath))
	})
	mux.Handle("/api/", unknown)
	if s.config.Page == nil {
		mux.Handle("/", unknown)
	} else {
		mux.Handle("/", methods{http.MethodGet: s.page})
	}
	return s.guard(mux)
}

func (s *Server) page(w http.ResponseWriter, r *http.Request) error {
	allowWrite(w)
	s.config.Page.ServeHTTP(w, r)
	return nil
}

func (s *Server) perform(w http.ResponseWriter, r *http.Request, op *operation.Operation) error {
	if err := s.authorize(r, op.ReadOnly); err != nil {
		return err
	}
	room, sort := s.actions, "actions"
	if op.ReadOnly {
		room, sort = s.queries, "queries"
	}
	if !room.take() {
		return errorf(Busy, "%d %s are under way already; try again", cap(room), sort)
	}
	defer room.give()
	// A whole file takes much memory, so few may be held at once.
	switch {
	case takesFile(op) && (r.ContentLength < 0 || r.ContentLength > maxBody):
		if !s.uploads.take() {
			return errorf(Busy, "another large file is being imported; try again when that is done")
		}
		defer s.uploads.give()
	case op.Reply == reflect.TypeFor[operation.Export]():
		if !s.exports.take() {
			return errorf(Busy, "%d exports are under way already; try again", maxExports)
		}
		defer s.exports.give()
	}
	request, err := readRequest(w, r, op)
	if err != nil {
		return err
	}
	reply, err := s.backend.Perform(r.Context(), op, request)
	if err != nil && r.Context().Err() != nil {
		switch {
		case !errors.Is(context.Cause(r.Context()), errStopping):
			err = errorf(operation.Cancelled, "the client stopped waiting")
		case errors.Is(err, context.Canceled) || err.Error() == engine.ErrCancelled.Error():
			err = errorf(operation.Cancelled, "%v", errStopping)
		} // any other error says why it is stopping, such as a full disk
	}
	if !op.ReadOnly {
		s.logAction(r, op.Line(request), reply, err)
	}
	if err == nil {
		writeJSON(w, http.StatusOK, reply)
	}
	return err
}

func (s *Server) logAction(r *http.Request, line string, reply any, err error) {
	outcome := "done"
	if err != nil {
		outcome = err.Error()
	} else if failure := operation.Failure(reply); failure != "" {
		outcome = failure
	}
	s.config.Log.Info("operator action", zap.String("command", line), zap.String("outcome", outcome), zap.String("client", r.RemoteAddr))
}

// Rights is what the token of a request allows.
type Rights struct {
	ReadOnly bool `json:"read_only" help:"whether the token is good for GET alone"`
}

func (s *Server) rights(w http.ResponseWriter, r *http.Request) error {
	if err := s.authorize(r, true); err != nil {
		return err
	}
	writeJSON(w, http.StatusOK, Rights{ReadOnly: s.authorize(r, false) != nil})
	return nil
}

// Health is the reply of a signalling point that can do its work.
type Health struct {
	Status string `json:"status" help:"ok; or standby, if the query has standby=ok"`
}

func (s *Server) health(w http.ResponseWriter, r *http.Request) error {
	ctx, cancel := context.WithTimeout(r.Context(), healthTimeout)
	defer cancel()
	err := s.backend.Health(ctx)
	switch {
	case err == nil:
		writeJSON(w, http.StatusOK, Health{"ok"})
		return nil
	case operation.AsError(err).Kind == operation.Standby && r.URL.Query().Get("standby") == "ok":
		writeJSON(w, http.StatusOK, Health{"standby"})
		return nil
	case operation.AsError(err).Kind == operation.Standby:
		return errorf(operation.Standby, "this member is a standby")
	case local(r) || s.authorize(r, true) == nil:
		return errorf(Unhealthy, "%v", err)
	}
	return errorf(Unhealthy, "the exchange cannot do its work; ask with a token for the reason")
}

func (s *Server) metrics(handler http.Handler) func(http.ResponseWriter, *http.Request) error {
	return func(w http.ResponseWriter, r *http.Request) error {
		if err := s.authorize(r, true); err != nil && !local(r) {
			return err
		}
		if !s.queries.take() {
			return errorf(Busy, "%d queries are under way already; try again", maxQueries)
		}
		defer s.queries.give()
		allowWrite(w)
		handler.ServeHTTP(w, r)
		return nil
	}
}

func (s *Server) describe(w http.ResponseWriter, r *http.Request) error {
	if err := s.authorize(r, true); err != nil {
		return err
	}
	w.Header().Set("Content-Type", "application/json")
	allowWrite(w)
	_, _ = w.Write(OpenAPI())
	return nil
}

// capture needs the full token, since the file has whatever callers have dialled.
func (s *Server) capture(w http.ResponseWriter, r *http.Request) error {
	if err := s.authorize(r, false); err != nil {
		return err
	}
	reply, err := s.backend.Perform(r.Context(), operation.Named("show status"), &operation.None{})
	if err != nil {
		return err
	}
	status, _ := reply.(operation.Status)
	f, err := os.Open(status.Trace.File)
	if err != nil {
		return errorf(operation.NotFound, "there is no capture: trace on starts one")
	}
	defer func() { _ = f.Close() }()
	w.Header().Set("Content-Type", "application/octet-stream")
	for allowWrite(w); err == nil; allowWrite(w) {
		_, err = io.CopyN(w, f, 1<<20)
	}
	return nil
}
