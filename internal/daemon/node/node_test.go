package node

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"reflect"
	"runtime"
	"strings"
	"testing"

	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/internal/operator/api"
	"github.com/bexchange/bexchange/internal/operator/operation"
	"github.com/bexchange/bexchange/ss7/m3ua"
	"github.com/bexchange/bexchange/store"
)

func TestRestartKeepsAnsweredCalls(t *testing.T) {
	alpha, beta := pair(t, "")
	kept := do[engine.CallView](alpha, "call 1001 2001 --pcr 500")
	beta.do("call 2001 1001 --pcr 70")
	alpha.do("block beta 2")
	tokens, vpcs := alpha.Tokens(), alpha.show("vpcs")
	must(t, alpha.Stop())
	eventually(t, "an alarm at the other end", func() bool { return beta.alarm(engine.LinkDown) != "" })

	ready(alpha.start(), beta)
	if calls := alpha.calls(); len(calls) != 2 || !reflect.DeepEqual(calls[0].Outgoing, kept.Outgoing) || alpha.show("vpcs") != vpcs {
		t.Fatalf("after the restart: %+v\n%s", calls, alpha.show("vpcs"))
	}
	if alpha.Tokens() != tokens || beta.alarm(engine.LinkDown) != "" {
		t.Error("the tokens have changed, or the alarm still stands")
	}
	alpha.do("modify %d --pcr 900", kept.ID)
	beta.do("release all")
	idle(alpha, beta)
}

func TestColdStartForgetsCalls(t *testing.T) {
	alpha, beta := pair(t, "")
	alpha.do("call 1001 2001")
	must(t, alpha.Stop())
	must(t, alpha.tryStart(true))
	idle(alpha, beta)
	must(t, alpha.Stop())
	if calls := alpha.start().calls(); len(calls) != 0 {
		t.Errorf("the store still has %+v", calls)
	}
}

func TestStartIsRefusedAndLeavesTheStore(t *testing.T) {
	busy, _ := occupy(t)
	for _, c := range []struct {
		name    string
		changes []string
		cold    bool
		want    string
	}{
		{"foreign", []string{"point_code: 100", "point_code: 101"}, true, store.ErrForeign.Error()},
		{"orphans", []string{"{vpci: 1, capacity: 100000}, {vpci: 2,", "{vpci: 3, capacity: 100000}, {vpci: 4,"}, false, "VPCI"},
		{"api port", []string{"api: 127.0.0.1:0", "api: " + busy}, true, busy},
		{"link port", []string{"links:\n", "links:\n  - {name: other, transport: tcp, listen: \"" + busy + "\"}\n"}, true, busy},
	} {
		t.Run(c.name, func(t *testing.T) {
			alpha, _ := pair(t, "")
			alpha.do("call 1001 2001")
			must(t, alpha.Stop())
			file, before := read(t, alpha.file), read(t, alpha.path("state.db"))
			alpha.edit(c.changes...)
			contains(t, alpha.tryStart(c.cold), c.want)
			if read(t, alpha.path("state.db")) != before {
				t.Error("the store has changed")
			}
			must(t, os.WriteFile(alpha.file, []byte(file), 0o600))
			if calls := alpha.start().calls(); len(calls) != 1 { // so nothing was left open either
				t.Errorf("calls: %+v", calls)
			}
		})
	}
}

func TestStoreInUseOrDamaged(t *testing.T) {
	alpha, _ := ends(t, "")
	if err := alpha.start().tryStart(true); !errors.Is(err, store.ErrInUse) {
		t.Errorf("a second start: %v", err)
	}
	contains(t, read(t, alpha.path(urlFile)), alpha.URL())
	must(t, alpha.Stop())
	damaged := read(t, alpha.path("state.db"))[:5000]
	must(t, os.WriteFile(alpha.path("state.db"), []byte(damaged), 0o600))
	if err := alpha.tryStart(true); !errors.Is(err, store.ErrDamaged) || read(t, alpha.path("state.db")) != damaged {
		t.Errorf("a damaged store: %v", err)
	}
}

func TestSCTPStartsOrSaysWhyNot(t *testing.T) {
	alpha, _ := ends(t, "")
	alpha.edit("transport: tcp", "transport: sctp")
	if err := alpha.tryStart(false); m3ua.ProbeSCTP() == nil {
		must(t, err)
	} else if !errors.Is(err, m3ua.ErrNoSCTP) || !strings.Contains(err.Error(), "tcp") {
		t.Errorf("without SCTP: %v", err)
	}
}

func TestDataDirectoryIsPrivateAndLeadsToTheAPI(t *testing.T) {
	alpha, _ := pair(t, "")
	for name, want := range map[string]fs.FileMode{"": 0o700, "state.db": 0o600, api.TokenFile: 0o600, api.ReadOnlyTokenFile: 0o600} {
		info, err := os.Stat(alpha.path(name))
		must(t, err)
		if info.Mode().Perm() != want && runtime.GOOS != "windows" {
			t.Errorf("%q has mode %v", name, info.Mode())
		}
	}
	client, err := Client(alpha.load(), "")
	must(t, err)
	defer client.Close()
	call := alpha.parse("call 1001 2001")
	reply, err := client.Perform(t.Context(), call.Operation, call.Request)
	contains(t, fmt.Sprint(reply, err), "answered")
	must(t, alpha.Health(t.Context()))
	must(t, alpha.Stop())
	if n := strings.Count(alpha.said.String(), "call 1001 2001"); n != 1 {
		t.Errorf("the action is logged %d times:\n%s", n, &alpha.said)
	}
	if _, err := os.Stat(alpha.path(urlFile)); err == nil || alpha.Health(t.Context()) == nil {
		t.Error("a stopped node looks alive")
	}
}

func TestCancellingAndStoppingEndALoad(t *testing.T) {
	for _, how := range []string{"cancel", "stop"} {
		alpha, beta := pair(t, "")
		ctx, cancel := context.WithCancel(t.Context())
		load, replied := alpha.parse("load 1001 2001 --calls 50 --hold 1h"), make(chan any)
		go func() {
			reply, err := alpha.Perform(ctx, load.Operation, load.Request)
			replied <- fmt.Sprintf("%+v %v", reply, err)
		}()
		eventually(t, "calls held", func() bool { return alpha.counters().Answered == 50 })
		if how == "stop" {
			must(t, alpha.Stop())
			_, err := alpha.try("show status")
			contains(t, err, "stopping")
		}
		cancel()
		contains(t, <-replied, "Answered:50", "Cancelled:true")
		idle(beta)
	}
}

func TestRequestOfTheWrongType(t *testing.T) {
	alpha, _ := ends(t, "")
	alpha.start()
	for _, request := range []any{nil, (*operation.LoadRequest)(nil), new(operation.None)} {
		_, err := alpha.Perform(t.Context(), operation.Named("load"), request)
		contains(t, err, "load needs")
	}
}

func TestLinkAlarm(t *testing.T) {
	alpha, beta := pair(t, "")
	alpha.do("link down main")
	eventually(t, "the alarm", func() bool { return alpha.alarm(engine.LinkDown) != "" })
	contains(t, alpha.alarm(engine.LinkDown), m3ua.ReasonOutOfService.String())
	contains(t, alpha.show("links"), m3ua.ReasonOutOfService.String())
	alpha.do("link up main")
	eventually(t, "its clearing", func() bool { return alpha.alarm(engine.LinkDown) == "" })
	ready(alpha, beta)
	alpha.do("call 1001 2001")
}

func TestBackupOpensAsAStore(t *testing.T) {
	alpha, _ := pair(t, "")
	alpha.do("call 1001 2001")
	backup := do[operation.Backup](alpha, "backup")
	copied := read(t, backup.File)
	if int64(len(copied)) != backup.Octets || do[operation.Backup](alpha, "backup").File == backup.File {
		t.Errorf("%+v has %d octets, or its name was used again", backup, len(copied))
	}
	for _, file := range []string{"state.db", "no/such/directory"} {
		_, err := alpha.try("backup " + file)
		contains(t, err, "a backup needs a new file")
	}
	alpha.do("release all")
	must(t, alpha.Stop())
	must(t, os.Rename(backup.File, alpha.path("state.db")))
	if calls := alpha.start().calls(); len(calls) != 1 {
		t.Errorf("the backup has %+v", calls)
	}
}
