package provision

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/bexchange/bexchange/internal/config"
	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/internal/fabric"
	"github.com/bexchange/bexchange/ss7/m3ua"
)

const alpha = `name: alpha
point_code: 100
ports: [{name: p, local: "127.0.0.1:1"}]
lines: [1001] # the desk
`

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// open returns a process that has read a file, which is up to date.
func open(text string) (*State, File) {
	c := must(config.Parse("f.yaml", []byte(text)))
	f := File{"f.yaml", []byte(text), Record{Revision: 1, Shared: c.Shared()}}
	return Open(f.Path, c, f.Copied), f
}

func edit(verb, thing, id string, options ...[2]string) Request {
	return Request{Edit: &config.Edit{Verb: verb, Thing: thing, ID: id, Options: options}}
}

func numbers(s *State) (text string) {
	for _, l := range s.Config.Exchange.Lines {
		text += l.Number + " "
	}
	return text
}

func TestAStartAloneTakesTheFileAndWhatACrashKeptFromIt(t *testing.T) {
	s, f := open(alpha)
	stored := must(Decode(must(s.Prepare(f, edit("add", "line", "1002"))).After.Record.Encode()))
	edited := must(config.Parse(f.Path, []byte(strings.Replace(alpha, "1001", "1003", 1))))
	for want, backup := range map[string]bool{"1003 1002 ": false, "1003 ": true} {
		resumed := must(Open(f.Path, edited, f.Copied).Resume(*stored, backup))
		if numbers(resumed) != want || resumed.Record.Revision <= stored.Revision {
			t.Errorf("revision %d has %s, want %s", resumed.Record.Revision, numbers(resumed), want)
		}
	}
}

func TestAReloadOfACopyThatIsBehindUndoesNothing(t *testing.T) {
	s, behind := open(alpha)
	s = must(s.Prepare(behind, edit("add", "line", "1002"))).After
	if c := must(s.Prepare(behind, Request{})); c.Shares() || numbers(c.After) != "1001 1002 " {
		t.Errorf("it gives %v", c.Differences)
	}
}

func TestOnlyACommandMovesAnotherMembersAddress(t *testing.T) {
	s, f := open(alpha)
	other, otherFile := open(strings.Replace(alpha, ":1", ":2", 1))
	local := func(to Record) string {
		inFile := must(config.Parse("f.yaml", must(otherFile.Follow(to)).Content)).Fabric.Ports[0].Local
		if inForce := must(other.Follow(to, nil)).Config.Fabric.Ports[0].Local; inForce != inFile {
			t.Errorf("%s is in force, and %s in the file", inForce, inFile)
		}
		return inFile
	}
	f.Content = []byte(strings.NewReplacer(":1", ":3", "1001", "1004").Replace(alpha))
	s = must(s.Prepare(f, Request{})).After
	if got := local(s.Record); got != "127.0.0.1:2" {
		t.Errorf("after a reload it has %s", got)
	}
	f = must(f.Follow(s.Record))
	s = must(s.Prepare(f, edit("set", "port", "p", [2]string{"local", "127.0.0.1:3"}))).After
	if got := local(s.Record); got != "127.0.0.1:3" {
		t.Errorf("after a set it has %s", got)
	}
	s = must(s.Prepare(f, edit("remove", "port", "p"))).After
	if len(s.Record.Moves) > 0 {
		t.Errorf("%v outlast their port", s.Record.Moves)
	}
}

func TestAStandbysReloadChangesNothingShared(t *testing.T) {
	s, f := open(alpha)
	f.Content = []byte(strings.Replace(alpha, "1001", "1002", 1) + "log: debug\n")
	c := must(s.PrepareAtStandby(f, Request{}, true))
	if !c.Pending || c.Shares() || numbers(c.After) != "1001 " || c.After.Config.Log.Level != "debug" {
		t.Errorf("%+v has %s", c, c.After.Config.Settings())
	}
	if _, err := c.After.Prepare(f, edit("add", "line", "1003")); !errors.Is(err, ErrEditedByHand) {
		t.Errorf("an edit over that file gives %v", err)
	}
}

func TestAStandbyThatIsBehindItsFileKeepsTheAddressInIt(t *testing.T) {
	s, f := open(alpha)
	later := must(s.Prepare(f, edit("add", "port", "q", [2]string{"local", "127.0.0.1:5"}))).After.Record
	f = must(f.Follow(later))
	f.Content = []byte(strings.Replace(string(f.Content), ":5", ":6", 1))
	s = must(must(s.PrepareAtStandby(f, Request{}, true)).After.Follow(later, nil))
	if got := s.Config.Port("q").Local; got != "127.0.0.1:6" {
		t.Errorf("it has %q", got)
	}
}

func TestAPortInEveryFileKeepsEachMembersAddress(t *testing.T) {
	s, f := open(alpha)
	with := func(address string) []byte {
		return []byte(strings.Replace(alpha, "}]", "}, {name: q, local: '"+address+"'}]", 1))
	}
	f.Content = with("127.0.0.1:5")
	stored := must(s.Prepare(f, Request{})).After.Record
	if got := must(s.Follow(stored, with("127.0.0.1:6"))).Config.Port("q").Local; got != "127.0.0.1:6" {
		t.Errorf("a standby that has not reloaded binds %s", got)
	}
}

func TestAFileWithNoRecordTakesOnlyTheFarEndsAddress(t *testing.T) {
	s, f := open(alpha)
	moved := edit("set", "port", "p", [2]string{"local", "127.0.0.1:5"}, [2]string{"remote", "127.0.0.1:6"})
	stored := must(s.Prepare(f, moved)).After.Record
	f.Copied = Record{Shared: f.Copied.Shared, Assumed: true}
	if p := must(config.Parse(f.Path, must(f.Follow(stored)).Content)).Port("p"); p.Local != "127.0.0.1:1" || p.Remote != "127.0.0.1:6" {
		t.Errorf("it has %+v", p)
	}
}

// layers refuses every link, and counts its ports.
type layers struct{ ports int }

func (l *layers) ConfigureFabric(c fabric.Config) (bool, error) {
	l.ports = len(c.Ports)
	return false, nil
}

func (*layers) ConfigureLinks(c m3ua.Config) error {
	if len(c.Links) > 0 {
		return errors.New("no links here")
	}
	return nil
}

func TestAChangeIsStoredWholeOrPutBack(t *testing.T) {
	s, f := open(alpha)
	now, shell := time.Unix(0, 0), &layers{ports: 1}
	e := must(engine.New(now, s.Config.Engine(nil), nil))
	e.Drain()
	refused := f
	refused.Content = []byte("name: alpha\npoint_code: 100\nlinks: [{name: l, listen: '127.0.0.1:1'}]\n")
	err := must(s.Prepare(refused, Request{})).Apply(now, e, shell)
	if refusals, _ := errors.AsType[Refusals](err); len(refusals) != 1 || refusals[0].Key != "links" || shell.ports != 1 || len(e.Drain().Records) > 0 {
		t.Errorf("%v, with %d ports", err, shell.ports)
	}
	c := must(s.Prepare(f, edit("add", "line", "1002")))
	err = c.Apply(now, e, shell)
	if records := e.Drain().Records; err != nil || len(records) != 1 || !must(Decode(records[0].Value)).Same(c.After.Record) {
		t.Errorf("%v, with %v", err, records)
	}
}
