package console

import (
	"strings"
	"testing"
	"time"

	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/internal/operator/operation"
)

func TestWaitingCommandsAreBoundedAndQueriesGoOn(t *testing.T) {
	alpha := newNetwork(t).node("alpha")
	const first = engine.Token(1 << 20)
	for i := range engine.Token(engine.MaxWaits) {
		alpha.engine.Await(first+i, &engine.Wait{Subject: engine.Subject{}, Timeout: time.Hour})
	}
	if got := alpha.say("call 1001 2001", true); !strings.Contains(got, "10000 commands are waiting") {
		t.Errorf("an action: %s", got)
	}
	if got := alpha.say("show calls --json", true); got != "[]\n" {
		t.Errorf("a query: %s", got)
	}
	alpha.engine.Cancel(alpha.now, first)
	if got := alpha.say("call 1001 2001 --json", true); !strings.Contains(got, `"state":"answered"`) {
		t.Errorf("once there is room: %s", got)
	}
}

func TestAPageIsBounded(t *testing.T) {
	alpha := newNetwork(t).node("alpha")
	_, err := alpha.Perform(t.Context(), operation.Named("show calls"), &operation.CallsRequest{Limit: operation.MaxPage + 1})
	if err == nil || operation.AsError(err).Kind != operation.Invalid {
		t.Errorf("got %v", err)
	}
}
