package api

import (
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/internal/operator/operation"
)

// MissedEvent stands in a stream for the events that a slow reader has lost.
const MissedEvent engine.EventKind = "missed"

// Event is an item of the stream.
type Event struct {
	engine.EventView
	Missed uint64 `json:"missed,omitempty" help:"with the kind missed: how many events were dropped here"`
}

// parseKinds reads kinds of event between commas.
func parseKinds(list string) (kinds []engine.EventKind, _ error) {
	for word := range strings.SplitSeq(list, ",") {
		kind := engine.EventKind(strings.ToLower(strings.TrimSpace(word)))
		if !slices.Contains(operation.EventKinds(), kind) {
			return nil, invalidf("%.40q is no kind of event; the kinds are %s", word, joinKinds(operation.EventKinds(), ", "))
		}
		kinds = append(kinds, kind)
	}
	return kinds, nil
}

func joinKinds(kinds []engine.EventKind, between string) string {
	words := make([]string, len(kinds))
	for i, kind := range kinds {
		words[i] = string(kind)
	}
	return strings.Join(words, between)
}

// wantedKinds reads the query of a stream. Messages come only on request, since
// decoding them costs the exchange time.
func wantedKinds(query string) ([]engine.EventKind, error) {
	values, err := url.ParseQuery(query)
	if err != nil {
		return nil, invalidf("the query is malformed: %v", err)
	}
	for _, name := range slices.Sorted(maps.Keys(values)) {
		if name != "kinds" && name != "messages" {
			return nil, invalidf("unknown key %.40q in the query; the stream takes kinds, messages", name)
		}
	}
	kinds := slices.DeleteFunc(operation.EventKinds(), func(k engine.EventKind) bool { return k == engine.MessageEvent })
	if values.Has("kinds") {
		if kinds, err = parseKinds(strings.Join(values["kinds"], ",")); err != nil {
			return nil, err
		}
	}
	if text := values.Get("messages"); values.Has("messages") {
		on, err := strconv.ParseBool(text)
		if text != "" && err != nil {
			return nil, invalidf("messages: %.40q is neither true nor false", text)
		}
		if on || text == "" {
			kinds = append(kinds, engine.MessageEvent)
		}
	}
	slices.Sort(kinds)
	return slices.Compact(kinds), nil
}

// heartbeat is how often a quiet stream sends a comment, so that both ends and
// any proxy know it to be alive.
const heartbeat = 15 * time.Second

func (s *Server) events(w http.ResponseWriter, r *http.Request) error {
	if err := s.authorize(r, true); err != nil {
		return err
	}
	kinds, err := wantedKinds(r.URL.RawQuery)
	if err != nil {
		return err
	}
	if !s.streams.take() {
		return errorf(Busy, "%d event streams are open already; try again", maxStreams)
	}
	defer s.streams.give()
	subscription := s.backend.Subscribe(kinds)
	defer subscription.Close()
	ticker := time.NewTicker(heartbeat)
	defer ticker.Stop()

	w.Header().Set("Content-Type", "text/event-stream")
	allowWrite(w)
	_, err = io.WriteString(w, ": subscribed\n\n")
	for err == nil && http.NewResponseController(w).Flush() == nil && r.Context().Err() == nil {
		select {
		case <-ticker.C:
			allowWrite(w)
			_, err = io.WriteString(w, ":\n\n")
		case <-subscription.Ready():
			err = writeEvents(w, subscription)
		case <-r.Context().Done():
			err = writeEvents(w, subscription) // the last ones, if it is the server that stops
		}
	}
	return nil
}

func writeEvents(w http.ResponseWriter, subscription *Subscription) error {
	allowWrite(w)
	events, missed := subscription.Take()
	for _, view := range events {
		if err := writeEvent(w, &Event{EventView: *view}); err != nil {
			return err
		}
	}
	if missed == 0 {
		return nil
	}
	gap := Event{EventView: engine.EventView{Kind: MissedEvent}, Missed: missed}
	if n := len(events); n > 0 {
		gap.Time, gap.Node = events[n-1].Time, events[n-1].Node
	}
	return writeEvent(w, &gap)
}

func writeEvent(w io.Writer, e *Event) error {
	data, err := json.Marshal(e)
	if err == nil {
		_, err = fmt.Fprintf(w, "event: %s\ndata: %s\n\n", e.Kind, data)
	}
	return err
}
