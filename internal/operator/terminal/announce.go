package terminal

import (
	"context"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/internal/operator/console"
)

// maxUnannounced bounds what waits for the next prompt.
const maxUnannounced = 20

// announcer shows news above the line that is being typed, or else at the next prompt.
type announcer struct {
	mu      sync.Mutex
	editor  io.Writer // nil while a command runs
	waiting []string
}

func (a *announcer) say(line string) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.editor != nil {
		fmt.Fprintln(a.editor, line)
	} else if a.waiting = append(a.waiting, line); len(a.waiting) > maxUnannounced {
		a.waiting = append(a.waiting[:maxUnannounced-1], "% There is more: show alarms --all lists it.")
	}
}

func (a *announcer) use(editor io.Writer) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.editor = editor; editor != nil {
		for _, line := range a.waiting {
			fmt.Fprintln(editor, line)
		}
		a.waiting = nil
	}
}

// announceAlarms follows the alarms, a fallen link among them, until ctx ends. It
// calls following once none can be missed.
func (s *session) announceAlarms(ctx context.Context, following func()) {
	for {
		stream, err := s.client.Events(ctx, engine.AlarmEvent)
		if following(); err == nil {
			for event, err := stream.Next(); err == nil; event, err = stream.Next() {
				s.screen.news.say("% " + console.Text(event.Text()))
			}
			stream.Close()
		}
		select { // the exchange may be restarting
		case <-ctx.Done():
			return
		case <-time.After(time.Second):
		}
	}
}
