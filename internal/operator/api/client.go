package api

import (
	"bufio"
	"bytes"
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"reflect"
	"strings"
	"time"

	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/internal/operator/operation"
)

// The bounds of a client. An action has no timeout: its operation has.
const (
	dialTimeout  = 10 * time.Second
	queryTimeout = time.Minute
	maxReply     = 1 << 30
	maxEvent     = 4 << 20
)

// Client performs operations on a Server. It is safe for many goroutines.
type Client struct {
	url, token string
	http       *http.Client
}

// NewClient returns a client of the server at an address such as
// https://host:8701. It connects only when it is used. secure may be nil, to
// trust the system's authorities.
func NewClient(address, token string, secure *tls.Config) (*Client, error) {
	base, err := baseURL(address)
	if err != nil {
		return nil, err
	}
	if !wellFormed(token) {
		return nil, errors.New("a token is one word of ASCII")
	}
	return &Client{base, token, &http.Client{
		// Neither a proxy nor a redirection gets the token.
		Transport: &http.Transport{
			DialContext: (&net.Dialer{Timeout: dialTimeout}).DialContext, TLSClientConfig: secure,
			TLSHandshakeTimeout: dialTimeout, IdleConnTimeout: idleTimeout / 2, MaxIdleConnsPerHost: 8,
		},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}, nil
}

// URL returns the server's address.
func (c *Client) URL() string { return c.url }

// Close closes the connections that are not in use.
func (c *Client) Close() { c.http.CloseIdleConnections() }

// Perform takes a pointer to a value of op.Request, and returns a value of
// op.Reply. An error is an *operation.Error, or that of ctx.
func (c *Client) Perform(ctx context.Context, op *operation.Operation, request any) (any, error) {
	if err := op.Check(request); err != nil {
		return nil, err
	}
	target, body, err := encode(op, request)
	if err != nil {
		return nil, invalidf("%v", err)
	}
	if op.ReadOnly {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeoutCause(ctx, queryTimeout, errorf(Unreachable, "the exchange at %s has not replied in %v", c.url, queryTimeout))
		defer cancel()
	}
	response, err := c.send(ctx, op.Method, target, body, "application/json")
	if err != nil {
		return nil, err
	}
	defer func() { _ = response.Body.Close() }()
	data, err := io.ReadAll(io.LimitReader(response.Body, maxReply))
	if err != nil {
		return nil, c.explain(ctx, err)
	}
	reply := reflect.New(op.Reply)
	if err := json.Unmarshal(data, reply.Interface()); err != nil {
		return nil, errorf(Internal, "the reply of %s cannot be read; it may run another version: %v", c.url, err)
	}
	return reply.Elem().Interface(), nil
}

// encode is the reverse of bind.
func encode(op *operation.Operation, request any) (target string, body []byte, err error) {
	var members map[string]json.RawMessage
	if body, err = json.Marshal(request); err == nil {
		err = json.Unmarshal(body, &members)
	}
	if err != nil {
		return "", nil, err
	}
	target, query := op.Path, url.Values{}
	for i := range op.Fields {
		f := &op.Fields[i]
		switch values := f.Values(request); placeOf(op, f) {
		case inPath:
			// Dots are escaped too, lest ".." name another route.
			segment := strings.ReplaceAll(url.PathEscape(strings.Join(values, "")), ".", "%2E")
			target = strings.Replace(target, "{"+f.Name+"}", segment, 1)
			delete(members, f.Name)
		case inQuery:
			query[f.Name] = values
			delete(members, f.Name)
		case inBody:
		}
	}
	if encoded := query.Encode(); encoded != "" {
		target += "?" + encoded
	}
	if len(members) == 0 {
		return target, nil, nil
	}
	body, err = json.Marshal(members)
	return target, body, err
}

// send returns a response with status 200 and that media type, or an error.
func (c *Client) send(ctx context.Context, method, target string, body []byte, media string) (*http.Response, error) {
	r, err := http.NewRequestWithContext(ctx, method, c.url+target, bytes.NewReader(body))
	if err != nil {
		return nil, invalidf("%v", err)
	}
	r.Header.Set("Authorization", "Bearer "+c.token)
	if body != nil {
		r.Header.Set("Content-Type", "application/json")
	}
	response, err := c.http.Do(r)
	if err != nil {
		return nil, c.explain(ctx, err)
	}
	if response.StatusCode == http.StatusOK && strings.HasPrefix(response.Header.Get("Content-Type"), media) {
		return response, nil
	}
	defer func() { _ = response.Body.Close() }()
	data, _ := io.ReadAll(io.LimitReader(response.Body, maxBody))
	var refusal operation.Error
	switch {
	case json.Unmarshal(data, &refusal) == nil && refusal.Kind != "" && refusal.Message != "":
		return nil, &refusal
	case bytes.Contains(data, []byte("HTTPS server")):
		return nil, errorf(Unreachable, "%s uses TLS: give its address with https://", c.url)
	}
	return nil, errorf(Unreachable, "%s is not the API of an exchange: it replied with HTTP status %d", c.url, response.StatusCode)
}

// explain puts a failure of the transport in an operator's words. It leaves out
// the request's URL, whose query may hold dialled digits.
func (c *Client) explain(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		if own, ok := errors.AsType[*operation.Error](context.Cause(ctx)); ok {
			return own
		}
		return ctx.Err()
	}
	if wrapped, ok := errors.AsType[*url.Error](err); ok {
		err = wrapped.Err
	}
	if dial, ok := errors.AsType[*net.OpError](err); ok && dial.Op == "dial" {
		return errorf(Unreachable, "no exchange is running at %s (%v)", c.url, dial.Err)
	}
	if unverified, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return errorf(Unreachable, "the certificate of %s is not trusted: %v", c.url, unverified.Err)
	}
	if errors.Is(err, http.ErrSchemeMismatch) {
		return errorf(Unreachable, "%s does not use TLS: give its address with http://", c.url)
	}
	return errorf(Unreachable, "the connection to the exchange at %s was lost (%v)", c.url, err)
}

// Stream is a stream of events from a Server.
type Stream struct {
	lines   *bufio.Scanner
	explain func(error) error
	// silence ends a stream that has lost even its heartbeat.
	silence *time.Timer
	close   func()
}

// Events opens a stream of those kinds, or with none of all but messages. It has
// every event that follows the return, until ctx ends or it is closed.
func (c *Client) Events(ctx context.Context, kinds ...engine.EventKind) (*Stream, error) {
	target := EventsPath
	if len(kinds) > 0 {
		target += "?kinds=" + url.QueryEscape(joinKinds(kinds, ","))
	}
	ctx, cancel := context.WithCancelCause(ctx)
	silence := time.AfterFunc(3*heartbeat, func() { cancel(errorf(Unreachable, "the exchange at %s has gone silent", c.url)) })
	response, err := c.send(ctx, http.MethodGet, target, nil, "text/event-stream") //nolint:bodyclose // by Stream.Close
	silence.Stop()
	if err != nil {
		cancel(nil)
		return nil, err
	}
	s := &Stream{
		lines: bufio.NewScanner(response.Body), silence: silence,
		explain: func(err error) error { return c.explain(ctx, err) },
		close:   func() { cancel(nil); _ = response.Body.Close() },
	}
	s.lines.Buffer(nil, maxEvent)
	return s, nil
}

// Next waits for an event.
func (s *Stream) Next() (*Event, error) {
	defer s.silence.Stop()
	for s.silence.Reset(3 * heartbeat); s.lines.Scan(); s.silence.Reset(3 * heartbeat) {
		data, ok := bytes.CutPrefix(s.lines.Bytes(), []byte("data:"))
		if !ok {
			continue
		}
		var e Event
		if err := json.Unmarshal(data, &e); err != nil {
			if s.lines.Err() != nil { // cut short
				break
			}
			return nil, errorf(Internal, "an event cannot be read: %v", err)
		}
		if !e.whole() {
			return nil, errorf(Internal, "an event of the kind %.40q lacks its content", e.Kind)
		}
		return &e, nil
	}
	if err := s.lines.Err(); err != nil {
		return nil, s.explain(err)
	}
	return nil, errorf(Unreachable, "the exchange has stopped")
}

// whole reports whether an event has the part that its kind promises.
func (e *Event) whole() bool {
	has, known := map[engine.EventKind]bool{
		engine.CallEvent: e.Call != nil, engine.MessageEvent: e.Message != nil, engine.AlarmEvent: e.Alarm != nil,
		engine.NoticeEvent: e.Notice != nil, engine.CreditEvent: e.Action != nil, engine.ChargeEvent: e.Charge != nil,
		engine.DataEvent: e.Data != nil, engine.LoadEvent: e.Load != nil,
	}[e.Kind]
	return has || !known
}

// Text says in one line what happened. It may hold a peer's or a user's text.
func (e *Event) Text() string {
	if e.Kind == MissedEvent {
		return fmt.Sprintf("%d events were missed: they came faster than they were read", e.Missed)
	}
	return e.EventView.Text()
}

// Close ends the stream.
func (s *Stream) Close() { s.close() }
